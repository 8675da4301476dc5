"""Analyses that would give a confident wrong answer, and honest ones that must stay quiet."""

import numpy as np
import pytest
from pytest import approx

import altlib as alt
from tests.cases import ARRHENIUS, OVENS, WEIBULL, limits


def fit_at(use, unit, levels):
    model = alt.Model(alt.Weibull(), alt.Arrhenius(use, unit))
    return alt.fit(model, OVENS.changed(stress=np.repeat(levels, 4)))


@pytest.mark.parametrize(
    ("use", "unit", "levels", "message"),
    [
        (40, "C", [358.15, 378.15, 398.15], "look like kelvin"),
        (25, "C", [298, 358, 423], "look like kelvin"),
        (104, "F", [358.15, 378.15, 398.15], None),
        (313.15, "K", [85, 105, 125], "look like degrees Celsius"),
        (40, "K", [85, 105, 125], "look like degrees Celsius"),
        (403, "K", [190, 220, 260], "far above all those tested"),
        (55, "K", [358, 378, 398], "looks like degrees Celsius"),
        (313.15, "C", [85, 105, 125], "far above all those tested"),
        (500, "C", [550, 600, 650], None),
        (105, "C", [275, 300, 325], None),
        (313.15, "K", [358.15, 378.15, 398.15], None),
        (150, "C", [85, 105, 125], None),
    ],
)
def test_kelvin_called_celsius(use, unit, levels, message):
    if message is None:
        assert fit_at(use, unit, levels).doubts == []
    else:
        with pytest.warns(alt.InferenceWarning, match=f"{message}.*Check the unit"):
            fit_at(use, unit, levels)


@pytest.mark.parametrize(("unit", "zero", "slip"), [("C", 0, 333.15), ("K", 273.15, 60)])
def test_a_question_in_the_other_unit(unit, zero, slip):
    fit = fit_at(40 + zero, unit, np.array([85, 105, 125]) + zero)
    with pytest.warns(alt.InferenceWarning, match=f"{slip}, looks like.*Check the unit"):
        alt.life(fit, 0.1, slip)
    expected = alt.fit(ARRHENIUS, OVENS)
    found = alt.life(fit, 0.1, [60 + zero, 200 + zero]).value
    assert found == approx(ARRHENIUS.quantile(0.1, expected.params, [60, 200]))


def test_the_right_unit_is_quiet():
    assert alt.life(alt.fit(ARRHENIUS, OVENS), 0.10).value == approx(32_790, rel=1e-4)


def test_a_use_stress_in_another_unit():
    with pytest.warns(alt.InferenceWarning, match="same unit"):
        alt.fit(alt.Model(alt.Weibull(), alt.InversePower(0.04)), OVENS)


@pytest.mark.parametrize(
    "rule", [ARRHENIUS.stress, alt.InversePower(40), {"heat": ARRHENIUS.stress}]
)
def test_life_rises_with_stress(rule):
    with pytest.warns(alt.InferenceWarning, match="Life rises with stress") as caught:
        fit = alt.fit(alt.Model(alt.Weibull(), rule), OVENS.changed(stress=OVENS.stress[::-1]))
    assert fit.converged
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "data",
    [
        alt.LifeData([1000, 1000], [1, 0], [1, 19]),
        alt.LifeData([500] * 5),
        alt.LifeData([90, 400], [0, 1], [7, 3]),
    ],
)
@pytest.mark.parametrize("law", [alt.Weibull, alt.Lognormal])
def test_an_unbounded_likelihood_gives_no_limits(law, data):
    with pytest.warns(alt.InferenceWarning, match="share one time.*fixed=.*since="):
        fit = alt.fit(alt.Model(law()), data)
    with pytest.warns(alt.InferenceWarning, match="limits are NaN"):
        found = [alt.reliability(fit, 300, method="profile"), alt.life(fit, 0.1, method="profile")]
        assert np.isnan([*limits(found[0]), *limits(found[1]), *alt.interval(fit, "scale")]).all()


def test_only_failure_at_the_end():
    data = alt.LifeData([1000, 1000], [1, 0], [1, 19])
    fit = alt.fit(WEIBULL, data, fixed={"shape": 2})
    assert fit.params["scale"] == approx(np.sqrt(20) * 1000)
    assert limits(alt.life(fit, 0.1, method="profile", warn=False)) == approx(
        [1451.6, 691.8, 6077.0], rel=1e-4
    )
    with pytest.warns(alt.InferenceWarning, match='method="profile"'):
        inspected = alt.fit(WEIBULL, data.changed(since=[500, None]))
    # At the last look the limits are binomial: 19 log R + log(1 - R) falls by 1.92.
    found = alt.reliability(inspected, 1000, method="profile")
    assert (found.lower, found.upper) == approx((0.7978, 0.99709), abs=2e-4)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, **how: alt.life(fit, 0.1, **how),
        lambda fit, **how: alt.life(fit, 0.1, method="profile", **how),
        lambda fit, **how: alt.reliability(fit, 20_000, **how),
        lambda fit, **how: alt.acceleration(fit, 125, **how),
        lambda fit, **how: alt.interval(fit, "scale", **how),
    ],
)
def test_few_failures_give_a_call_that_works(ask):
    fit = alt.fit(
        ARRHENIUS, OVENS.changed(time=np.minimum(OVENS.time, 4500), failed=OVENS.time < 4500)
    )
    with pytest.warns(alt.FewFailuresWarning, match="only 11 failures") as caught:
        bold = ask(fit)
    call = str(caught[0].message).partition(" use ")[2].rpartition(", with")[0]
    assert eval(call, {"alt": alt, "fit": fit}).lower < bold.lower == ask(fit, warn=False).lower
