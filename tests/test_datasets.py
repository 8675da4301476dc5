import numpy as np
import pytest
from scipy import stats

import altlib as alt
from altlib import datasets


@pytest.mark.parametrize(
    ("load", "groups"),
    [
        (datasets.insulating_fluid, {30: (11, 11), 32: (15, 15), 34: (19, 19), 36: (15, 15)}),
        (datasets.light_bulbs, {2.01: (62, 62), 2.015: (61, 61)}),
        (datasets.flood, {None: (20, 20)}),
        (datasets.motorettes, {150: (10, 0), 170: (10, 7), 190: (10, 5), 220: (10, 5)}),
        (datasets.cracks, {None: (167, 94)}),
        (datasets.capacitor, {(c, v): (8, 4) for c in (170, 180) for v in (200, 250, 300, 350)}),
        (datasets.lomax_example, {1: (100, 20), 2: (100, 30)}),
        (datasets.lomax_first_failure, {32: (15, 4), 36: (15, 4)}),
        (datasets.new_pareto_example, {1: (60, 40), 2: (60, 42)}),
        (datasets.gpuhlg_example, {None: (60, 50)}),
    ],
)
def test_units_and_failures_at_each_stress(load, groups):
    found = {level: (part.units, part.failures) for level, part in load().groups().items()}
    assert found == groups


def loglik(data, log_density, log_survival):
    return data.count @ np.where(data.failed, log_density, log_survival)


# A log-likelihood computed elsewhere from the printed sample checks every time and count at once.
@pytest.mark.parametrize(
    ("data", "shape", "scale", "acceleration", "expected"),
    [
        (datasets.lomax_example(), 0.15593, 1.90769, 1.29704, -239.59655),
        (datasets.insulating_fluid([32, 36]), 0.772582, 6.94665, 3.13214, -104.37677),
        (datasets.lomax_first_failure(), 0.335432, 5.03384, 3.31502, -29.9289),
    ],
)
def test_lomax_log_likelihoods(data, shape, scale, acceleration, expected):
    law = stats.lomax(np.where(data.stress > data.levels[0], acceleration, 1) * shape, scale=scale)
    found = loglik(data, law.logpdf(data.time), law.logsf(data.time))
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("data", "shape", "acceleration", "expected"),
    [
        (datasets.new_pareto_example(), 0.454475, 1.69042, -279.69402),
        (datasets.insulating_fluid([30, 32]), 0.299921, 1.41954, -135.31558),
    ],
)
def test_new_pareto_log_likelihoods(data, shape, acceleration, expected):
    ratio = np.where(data.stress > data.levels[0], acceleration, 1)
    power = (data.time / data.time.min()) ** shape
    log_survival = ratio * np.log(2 / (1 + power))
    log_hazard = np.log(ratio * shape * power / (1 + power) / data.time)
    found = loglik(data, log_hazard + log_survival, log_survival)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("data", "tilt", "shape", "expected"),
    [
        (datasets.flood(), 0.00537479, 6.49764, 15.73296),
        (datasets.gpuhlg_example(), 0.420795, 1.93545, 4.79919),
    ],
)
def test_gpuhlg_log_likelihoods(data, tilt, shape, expected):
    power = data.time**shape
    below = tilt + (2 - tilt) * power
    density = 2 * tilt * shape * power / data.time / below**2
    found = loglik(data, np.log(density), np.log(tilt * (1 - power) / below))
    assert found == pytest.approx(expected, abs=1e-4)


def test_light_bulb_log_likelihood():
    data, exponent = datasets.light_bulbs(), 138.813
    scale = 0.432122 * (exponent + 1) * (2.01 / data.stress) ** exponent
    found = stats.weibull_min.logpdf(data.time, 3.04804, scale=scale).sum()
    assert found == pytest.approx(-522.9762, abs=1e-4)


# From survreg in R's survival 3.5-3, on the package's own copies: the log-likelihood, the scale of
# log life, and B10 with Wald limits from predict(type = "uquantile", p = 0.1, se.fit = TRUE).
def assert_matches_survreg(fit, expected, spread, b10):
    life = alt.life(fit, 0.10)
    assert fit.loglik == pytest.approx(expected, abs=1e-6)
    assert (fit.params.get("sigma") or 1 / fit.params["shape"]) == pytest.approx(spread, rel=1e-5)
    assert (life.value, life.lower, life.upper) == pytest.approx(b10, rel=1e-5)


# Surv(c(NA, days), c(days, NA), type = "interval2") ~ 1, with weights c(fail, 167 - sum(fail))
@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (alt.Weibull(), (-309.6311809, 0.6735061, (479.31737, 363.42287, 632.17028))),
        (alt.Lognormal(), (-311.8822544, 0.9990000, (474.44629, 377.48306, 596.31624))),
    ],
)
def test_cracks_match_survreg(distribution, expected):
    assert_matches_survreg(alt.fit(alt.Model(distribution), datasets.cracks()), *expected)


# Surv(time, status) ~ I(1 / (8.617333262e-5 * (temperature + 273.15))) + log(voltage)
@pytest.mark.parametrize(
    ("distribution", "slopes", "expected"),
    [
        (
            alt.Weibull(),
            (0.5357059, 1.6233379),
            (-243.6284744, 0.3553965, (4179.8731, 1690.4132, 10335.543)),
        ),
        (
            alt.Lognormal(),
            (0.4966827, 1.7277013),
            (-243.0331038, 0.5159997, (4367.8320, 1574.7596, 12114.837)),
        ),
    ],
)
def test_capacitors_match_survreg(distribution, slopes, expected):
    stresses = {"temperature": alt.Arrhenius(150, "C"), "voltage": alt.InversePower(100)}
    fit = alt.fit(alt.Model(distribution, stresses), datasets.capacitor())
    found = fit.params["temperature.activation_energy"], fit.params["voltage.exponent"]
    assert found == pytest.approx(slopes, rel=1e-5)
    assert_matches_survreg(fit, *expected)


def test_voltages_can_be_chosen():
    assert datasets.insulating_fluid(kv=34).levels == (34,)
    assert datasets.insulating_fluid(kv=[36, 32]).levels == (32, 36)


@pytest.mark.parametrize(("kv", "message"), [([32, 33], "33"), ([], "empty")])
def test_a_bad_choice_of_voltage_is_refused(kv, message):
    with pytest.raises(ValueError, match=message):
        datasets.insulating_fluid(kv=kv)


def test_path_finds_a_file_or_lists_the_choices():
    assert datasets.path("flood").read_text().startswith("time,")
    assert datasets.path("flood.csv") == datasets.path("flood")
    with pytest.raises(ValueError, match="'floods'.*motorettes"):
        datasets.path("floods")
