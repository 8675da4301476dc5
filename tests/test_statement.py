"""The closing statement agrees with its parts, and doubts what it should and nothing else."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from altlib.reporting.words import figures

HEAT = alt.Model(alt.Weibull(), alt.Arrhenius(100, "C"))
PLAIN = alt.Model(alt.Weibull())


def ideal(scales, shapes=2.0, units=20):
    """Failures at the quantiles of each level's Weibull, so that no doubt comes by chance."""
    hazards = -np.log1p(-(np.arange(units) + 0.5) / units)
    shapes = np.broadcast_to(shapes, len(scales))
    times = [scale * hazards ** (1 / b) for scale, b in zip(scales.values(), shapes, strict=True)]
    return alt.LifeData(np.concatenate(times), stress=np.repeat(list(scales), units))


def arrhenius(*levels):
    return {x: 1e4 * np.exp(0.7 * 11604.518 * (1 / (x + 273.15) - 1 / 373.15)) for x in levels}


def stated(model, data, fixed=None, **options):
    fit = alt.fit(model, data, fixed=fixed, warn=False)
    return alt.statement(fit, seed=1, **{"size": 200} | options)


HONEST = ideal(arrhenius(110, 130, 150))


def test_an_honest_test_has_no_doubts_and_the_limits_of_its_bootstrap():
    fit = alt.fit(HEAT, HONEST)
    report, repeats = (
        alt.statement(fit, 0.2, 0.9, seed=1, size=200),
        alt.bootstrap(fit, None, 200, seed=1),
    )
    assert (report.doubts, report.method) == ({}, "calibrated")
    assert report.life.lower == alt.life(repeats, 0.2, level=0.9, side="lower").lower
    assert report.acceleration.upper == alt.acceleration(repeats, 150, level=0.9).upper
    assert report.acceleration.value == pytest.approx(1e4 / arrhenius(150)[150], rel=0.01)
    assert f"90% confidence is at least {figures(report.life.lower, True)} (" in report.findings
    assert "B20 life at 100 °C" in report.findings


def test_the_lower_limit_is_the_exact_one_of_a_complete_lognormal_sample():
    logs = np.log([410, 620, 790, 1050, 1600, 880])
    factor = stats.nct.ppf(0.95, 5, stats.norm.ppf(0.9) * 6**0.5) / 6**0.5
    report = stated(alt.Model(alt.Lognormal()), alt.LifeData(np.exp(logs)), size=8000)
    assert report.life.lower == pytest.approx(np.exp(logs.mean() - factor * logs.std(ddof=1)), 0.04)


TWO_HUMPS = alt.LifeData(np.r_[np.linspace(10, 12, 15), np.linspace(100, 120, 15)])


@pytest.mark.parametrize(
    ("doubt", "model", "data", "fixed"),
    [
        ("common shape", HEAT, ideal(arrhenius(110, 130, 150), [1, 2, 4]), None),
        ("relation", HEAT, ideal({110: 5000, 130: 4000, 150: 400}), None),
        ("distribution", PLAIN, TWO_HUMPS, None),
        ("assumed values", HEAT, HONEST, {"activation_energy": 1.2}),
        ("the fit", HEAT, HONEST.changed(stress=HONEST.stress + 273.15), None),
        ("pooled stresses", PLAIN, HONEST, None),
        ("pooled modes", HEAT, HONEST.changed(mode=["a", "b"] * 30), None),
        ("long extrapolation", HEAT, ideal(arrhenius(200, 220, 240)), None),
        ("choice of model", HEAT, ideal(arrhenius(200, 220, 240)), None),
        ("a better model", alt.Model(alt.Exponential(), HEAT.stress), HONEST, None),
        ("tied times", HEAT, HONEST.changed(time=np.ceil(HONEST.time / 2000) * 2000), None),
        ("few failures", PLAIN, ideal({1: 100}, units=6), None),
        ("the early tail", PLAIN, ideal({1: 100}, units=4), None),
    ],
)
def test_each_fault_is_doubted_in_the_text(doubt, model, data, fixed):
    report = stated(model, data, fixed)
    assert report.doubts[doubt] in " ".join(repr(report).split())


@pytest.mark.parametrize(("bend", "doubted"), [(0, False), (2, True)])
def test_a_relation_is_tested_with_one_unit_at_each_level(bend, doubted):
    x, noise = np.linspace(0, 1, 24), ideal({1: 1}, 5, 24).time[np.arange(24) * 7 % 24]
    data = alt.LifeData(np.exp(8 - 4 * x + bend * x**2) * noise, stress=10 * np.exp(x))
    report = stated(alt.Model(alt.Weibull(), alt.InversePower(10)), data)
    assert "curved" in report.checks.loc["relation", "note"]
    assert ("relation" in report.doubts) == doubted


def test_with_no_failures_the_limit_is_weibayes():
    fixed = {"shape": 2, "activation_energy": 0.7}
    report = stated(HEAT, alt.LifeData(1000, 0, 77, 150), fixed)
    at_use = 1000 * 1e4 / arrhenius(150)[150]
    assert report.method == "chi-square"
    assert report.life.lower == pytest.approx(at_use * (77 * np.log(0.9) / np.log(0.05)) ** 0.5)
    assert report.acceleration.value == pytest.approx(at_use / 1000)
    assert "assuming shape = 2 and activation_energy = 0.7" in report.findings
    assert report.rivals["lower"].idxmin() in report.doubts["assumed values"]


@pytest.mark.parametrize(("failing", "words"), [(150, "is at least"), (110, "no lower limit")])
def test_failures_at_one_level_give_a_profile_limit_or_say_there_is_none(failing, words):
    stress = [failing] * 4 + [110, 150]
    data = alt.LifeData(
        [100, 220, 300, 450, 1000, 1000], [1, 1, 1, 1, 0, 0], [1] * 4 + [8] * 2, stress
    )
    report = stated(HEAT, data)
    assert report.method == "profile"
    assert "has no estimate" in report.findings
    assert words in report.findings
    assert "one level" in report.doubts["no finite estimate"]


def test_units_come_from_the_caller_or_the_file_or_are_left_out():
    def read(time, stress):
        return alt.read_life_data(pd.DataFrame({time: HONEST.time, stress: HONEST.stress}))

    power, marked = alt.Model(alt.Weibull(), alt.InversePower(100)), read("Minutes", "Voltage (kV)")
    bare = stated(power, read("time", "stress"))
    estimate = f"is estimated at {figures(bare.life.value)}"
    assert f"at stress 100 {estimate}, and" in bare.findings
    assert f"at 100 kV {estimate} minutes," in stated(power, marked).findings
    assert f"at 100 V {estimate} s," in stated(power, HONEST, unit="s", stress_unit="V").findings
    assert "in kV, the model in °C" in stated(HEAT, marked).doubts["units"]


def test_a_caution_about_the_limit_joins_the_doubts():
    assert "too few" in stated(HEAT, HONEST, size=20).doubts["caution"]


def test_a_users_text_stays_text():
    page = stated(HEAT, HONEST, unit="<b>$x$")._repr_html_()
    assert "&lt;b&gt;<span>$</span>x" in page


def test_a_lower_limit_is_never_rounded_up():
    assert [figures(x, down=True) for x in (14099, 0.29, 999.9)] == ["14,000", "0.29", "999"]


def test_what_has_no_statement_is_refused():
    with pytest.raises(ValueError, match="share one time"):
        stated(PLAIN, alt.LifeData([5, 5, 5]))
    with pytest.raises(ValueError, match="not a batch"):
        stated(PLAIN, alt.simulate(PLAIN, {"shape": 2, "scale": 1}, alt.Complete(9), 3, seed=1))
    with pytest.raises(ValueError, match="constant stresses"):
        stated(alt.Model(alt.Weibull(), alt.CumulativeExposure(alt.InversePower(100))), HONEST)


def test_a_known_acceleration_has_no_limits():
    report = stated(HEAT, HONEST, {"activation_energy": 0.7})
    assert f"is taken to be {figures(1e4 / arrhenius(150)[150])}." in report.findings
