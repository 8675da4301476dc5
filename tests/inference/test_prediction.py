import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import altlib as alt
from tests import plain
from tests.cases import ONE_SIDED, TRUTH, case, fluid, plan, sample, survivors

METHODS = ["log-wald", "wald", "profile"]
DROP = stats.chi2.ppf(0.95, 1) / 2


def parts(prediction):
    return np.array([prediction.value, prediction.lower, prediction.upper])


def plain_life_profile(fit, probability, life, start):
    """The best likelihood with the scale chosen to give this life at the use stress."""
    model, i = fit.model, fit.model.index("scale")
    unit_life = {
        "Weibull": lambda shape: (-np.log1p(-probability)) ** (1 / shape),
        "Lognormal": lambda sigma: np.exp(sigma * stats.norm.ppf(probability)),
        "Lomax": lambda shape: np.expm1(-np.log1p(-probability) / shape),
    }[model.distribution.name]
    return plain.maximum(
        lambda rest: plain.loglik(model, fit.data, np.insert(rest, i, life / unit_life(rest[0]))),
        start,
        np.delete(plain.lower_bounds(model), i),
    )[1]


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (alt.Model(alt.Weibull(), alt.Arrhenius(130, "C")), alt.datasets.motorettes()),
        (alt.Model(alt.Lognormal(), alt.InversePower(5)), alt.datasets.insulating_fluid()),
        (alt.Model(alt.Lomax(), alt.HazardRatio(32)), fluid(32, 36)),
        (alt.Model(alt.Weibull()), survivors([20, 37, 46, 63, 63], 1500, 75)),
    ],
)
@pytest.mark.filterwarnings("ignore::altlib.FewFailuresWarning")
def test_profile_limits_match_scipy_and_agree_between_life_and_reliability(model, data):
    fit, shares = alt.fit(model, data), np.array([0.001, 0.1, 0.9])
    start = [value for name, value in fit.params.items() if name != "scale"]
    life = alt.life(fit, shares, method="profile")
    for ends in (life.lower, life.upper):
        heights = [plain_life_profile(fit, *pair, start) for pair in zip(shares, ends, strict=True)]
        assert fit.loglik - np.array(heights) == approx(DROP, abs=1e-3)
    surviving = alt.reliability(fit, [life.lower, life.upper], method="profile")
    assert 1 - surviving.lower[0] == approx(shares, rel=1e-3)
    assert 1 - surviving.upper[1] == approx(shares, rel=1e-3)


@pytest.mark.parametrize(
    "data",
    [alt.LifeData(np.arange(1, 11)), *(survivors([1, 2, 3, 4, 5], n, 5) for n in (10, 100, 1000))],
)
@pytest.mark.filterwarnings("ignore::altlib.FewFailuresWarning")
def test_limits_at_a_boundary_contain_those_of_the_limit_model(data):
    fit, shares = alt.fit(alt.Model(alt.Lomax()), data, warn=False), [0.1, 0.9]
    life = alt.life(fit, shares, method="profile")
    limit = alt.life(alt.fit(alt.Model(alt.Exponential()), data), shares, method="profile")
    assert np.all((life.lower < 1.001 * limit.lower) & (life.upper > 0.999 * limit.upper))
    for share, end in zip(shares * 2, [*life.lower, *life.upper], strict=True):
        heights = [plain_life_profile(fit, share, min(end, 1e300), [k]) for k in (0.005, 1, 100)]
        drop = fit.loglik - max(heights)
        # A limit beyond the largest float is rightly infinite.
        assert drop < DROP if end == np.inf else drop == approx(DROP, abs=0.01)


def test_no_failures_at_use_gives_a_lower_limit_only():
    fit = alt.fit(alt.Model(alt.Weibull(), alt.InversePower(10)), ONE_SIDED, warn=False)
    life = alt.life(fit, 0.1, method="profile")
    assert life.value == life.upper == np.inf
    assert fit.loglik - plain_life_profile(fit, 0.1, life.lower, [2, 2]) == approx(DROP, abs=1e-3)
    with pytest.raises(ValueError, match="no finite estimate"):
        alt.life(fit, 0.1)


def test_wald_limits_have_their_closed_forms_for_the_exponential():
    fit = alt.fit(alt.Model(alt.Exponential()), survivors(np.arange(1, 17), 4, 16))
    mean, spread = 200 / 16, np.array([0, -1, 1]) * stats.norm.ppf(0.95) / 4
    b10, hazard = -np.log(0.9) * mean, 5 / mean
    assert parts(alt.life(fit, 0.1, level=0.9)) == approx(b10 * np.exp(spread), rel=1e-5)
    assert parts(alt.life(fit, 0.1, None, "wald", 0.9)) == approx(b10 * (1 + spread), rel=1e-5)
    expected = np.exp(-hazard * np.exp(-spread))
    assert parts(alt.reliability(fit, 5, level=0.9)) == approx(expected, rel=1e-5)
    expected = np.exp(-hazard) * (1 + hazard * spread)
    assert parts(alt.reliability(fit, 5, None, "wald", 0.9)) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore::altlib.FewFailuresWarning")
def test_reliability_limits_stay_within_zero_and_one(method):
    fit = alt.fit(alt.Model(alt.Weibull()), survivors([20, 37, 46, 63, 63], 1500, 75))
    value, lower, upper = parts(alt.reliability(fit, [0, 1e-9, 720, 1e5, 1e300], method=method))
    assert np.all((lower >= 0) & (lower <= value) & (value <= upper) & (upper <= 1))
    assert value[0] == lower[0] == upper[0] == 1
    assert value[2] == approx(np.exp(-((720 / 1967.6) ** 1.74629)), rel=1e-4)
    assert lower[2] < 0.5 and upper[2] > 0.98


@pytest.mark.parametrize("method", METHODS)
def test_life_limits_stay_inside_a_bounded_support(method):
    fit = alt.fit(alt.Model(alt.GPUHLG()), alt.datasets.flood())
    life = alt.life(fit, 0.999, method=method)
    assert 0 < life.lower < life.value < life.upper <= 1


@pytest.mark.parametrize("law", TRUTH)
def test_life_and_reliability_limits_cover_the_truth(law):
    model, truth, levels = case(law, "HazardRatio")
    samples = alt.simulate(model, truth, plan(model, truth, levels, "TypeII", 150), 500, seed=1)
    fits, b10 = alt.fit(model, samples), model.quantile(0.1, truth)
    for limits, true in [(alt.life(fits, 0.1), b10), (alt.reliability(fits, b10), 0.9)]:
        assert 0.92 < np.mean((limits.lower < true) & (true < limits.upper)) < 0.98


def test_limits_just_above_a_threshold_allow_for_its_uncertainty():
    model, truth, _ = case("NewPareto")
    fits = alt.fit(model, alt.simulate(model, truth, alt.Complete(40), 500, seed=1))
    life, true = alt.life(fits, 0.002), model.quantile(0.002, truth)
    assert np.mean((life.lower < true) & (true < life.upper)) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_arrays_and_batches_equal_single_predictions(method):
    model, truth, levels = case("Weibull", "InversePower")
    samples = alt.simulate(model, truth, plan(model, truth, levels, "TypeI", 10), 2, seed=1)
    fit = alt.fit(model, samples[1])
    expected = approx(parts(alt.life(fit, 0.5, 7, method)), rel=1e-5)
    assert parts(alt.life(alt.fit(model, samples), 0.5, 7, method))[:, 1] == expected
    assert parts(alt.life(fit, [[0.1], [0.5]], [7, 9, 11], method))[:, 1, 0] == expected


def test_a_ramp_test_predicts_at_a_constant_stress_or_under_another_profile():
    model, _, data = sample("Weibull", "CumulativeExposure")
    fit = alt.fit(model, data)
    shape, scale, exponent = fit.params.values()
    at_use = stats.weibull_min.ppf(0.1, shape, scale=scale)
    assert alt.life(fit, 0.1).value == approx(at_use)
    assert alt.life(fit, 0.1, 6).value == approx(at_use / 3**exponent)
    assert parts(alt.life(fit, 0.1, alt.Steps([6]))) == approx(parts(alt.life(fit, 0.1, 6)))
    ramped = (at_use * (exponent + 1) / 3**exponent) ** (1 / (exponent + 1))
    assert alt.life(fit, 0.1, alt.Ramp(6)).value == approx(ramped)


def fit_near(model, truth, level=1.0):
    """A fit to evenly spaced quantiles, which lands near the truth."""
    times = model.quantile((np.arange(400) + 0.5) / 400, truth, level)
    return alt.fit(model, alt.LifeData(times))


@pytest.mark.parametrize(
    ("law", "truth", "mean"),
    [
        ("Weibull", (0.1, 3), lambda k, s: stats.weibull_min.mean(k, scale=s)),
        ("Weibull", (100, 1e9), lambda k, s: stats.weibull_min.mean(k, scale=s)),
        ("Lognormal", (4, 1e-6), lambda sigma, s: s * np.exp(sigma**2 / 2)),
        ("Lognormal", (10, 1), lambda sigma, s: s * np.exp(sigma**2 / 2)),
        ("Lomax", (1.05, 3), lambda k, s: s / (k - 1)),
        ("ParetoIV", (2, 1.5, 3), lambda k, g, s: stats.burr12.mean(1 / g, k, scale=s)),
        ("BurrIII", (1.1, 2), stats.burr.mean),
        (
            "GPUHLG",
            (0.5, 2),
            lambda *p: integrate.quad(lambda t: np.exp(plain.gpuhlg(t, *p)[1]), 0, 1)[0],
        ),
        ("Lomax", (0.95, 3), lambda *_: np.inf),
        ("Lomax", (0.05, 3), lambda *_: np.inf),
        ("ParetoIV", (1, 1.2, 3), lambda *_: np.inf),
        ("BurrIII", (0.95, 2), lambda *_: np.inf),
        ("NewPareto", (0.95, 2), lambda *_: np.inf),
    ],
)
def test_mean_life_is_exact_or_infinite(law, truth, mean):
    model = case(law)[0]
    fit = fit_near(model, dict(zip(model.names, truth, strict=True)))
    assert alt.mean_life(fit) == approx(mean(*fit.params.values()), rel=1e-4)


def test_acceleration_can_give_a_heavy_tail_a_mean():
    fit = alt.fit(alt.Model(alt.Lomax(), alt.HazardRatio(32)), fluid(32, 36))
    assert alt.mean_life(fit) == np.inf
    accelerated = 6.94665 / (0.772582 * 3.13214 - 1)
    assert alt.mean_life(fit, [32, 36]) == approx([np.inf, accelerated], rel=1e-4)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda fit: alt.life(fit, 10), "probability must lie between 0 and 1, not 10"),
        (lambda fit: alt.life(fit, 0.1, stress=30), "cannot predict at stress 30"),
        (lambda fit: alt.life(fit, 0.1, alt.Ramp(1)), "needs a CumulativeExposure"),
        (lambda fit: alt.life(fit, 0.1, method="exact"), "not 'exact'"),
        (lambda fit: alt.reliability(fit, -1), "not negative, not -1"),
        (lambda fit: alt.life(fit.model, 0.1), "Fit"),
    ],
)
def test_predictions_that_cannot_be_made(attempt, message):
    fit = alt.fit(alt.Model(alt.Lomax(), alt.HazardRatio(32)), fluid(32, 36))
    with pytest.raises(ValueError, match=message):
        attempt(fit)
