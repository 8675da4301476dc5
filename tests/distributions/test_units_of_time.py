"""A fit's status depends neither on the unit of time nor on the use stress."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt
from tests.cases import WEIBULL, RateWeibull, limits
from tests.distributions.test_user_defined import MyWeibull

HOURS = np.array([5210, 6030, 6480, 6900, 7150, 7420, 7800, 8150, 8600, 9400.0])
NARROW = alt.LifeData(
    [150, 210, 260, 330, 120, 170, 220, 270, 90, 140, 170, 230],
    stress=np.repeat([19950, 20000, 20050], 4),
)


class Normal(alt.Distribution):
    parameters, real = ("mean", "sd"), ("mean",)

    def log_hazard(self, t, mean, sd):
        return stats.norm.logpdf(t, mean, sd) - stats.norm.logsf(t, mean, sd)

    def log_survival(self, t, mean, sd):
        return stats.norm.logsf(t, mean, sd)

    def quantile(self, p, mean, sd):
        return stats.norm.ppf(p, mean, sd)


class Gompertz(alt.Distribution):
    parameters, real = ("level", "growth"), ("growth",)

    def log_hazard(self, t, level, growth):
        return np.log(level) + growth * t

    def log_survival(self, t, level, growth):
        return -level / growth * np.expm1(growth * t)

    def quantile(self, p, level, growth):
        return np.log1p(-np.log1p(-p) * growth / level) / growth


class Weibull3(alt.Distribution):
    parameters, threshold = ("shape", "scale", "start"), "start"

    def log_hazard(self, t, shape, scale, start):
        return np.log(shape / scale) + (shape - 1) * np.log((t - start) / scale)

    def log_survival(self, t, shape, scale, start):
        return -((np.maximum(t - start, 0) / scale) ** shape)

    def quantile(self, p, shape, scale, start):
        return start + scale * (-np.log1p(-p)) ** (1 / shape)


class Kumaraswamy(alt.Distribution):
    parameters, support_end = ("a", "b"), 1.0

    def log_hazard(self, t, a, b):
        return np.log(a * b) + (a - 1) * np.log(t) - np.log1p(-(t**a))

    def log_survival(self, t, a, b):
        return b * np.log1p(-(t**a))

    def quantile(self, p, a, b):
        return (1 - (1 - p) ** (1 / b)) ** (1 / a)


def spaced_weibull(shape):
    return 500 + 1000 * (-np.log(1 - (np.arange(60) + 0.5) / 60)) ** (1 / shape)


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-9, 3.6e6])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_own_normal_in_hours(unit, offset):
    times = (HOURS + offset) * unit
    fit = alt.fit(alt.Model(Normal()), alt.LifeData(times))
    assert fit.params == approx({"mean": times.mean(), "sd": times.std()}, rel=1e-6)
    assert fit.stderr["mean"] == approx(times.std() / np.sqrt(10), rel=1e-4)
    reach = times.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / 10))
    median = alt.life(fit, 0.5, method="profile", warn=False)
    for lower, upper in (alt.interval(fit, "mean", warn=False), (median.lower, median.upper)):
        assert [times.mean() - lower, upper - times.mean()] == approx([reach] * 2, rel=1e-4)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e7])
def test_a_rate_in_place_of_a_scale(unit):
    data = alt.LifeData(HOURS * unit)
    assert alt.fit(alt.Model(RateWeibull()), data).loglik == approx(alt.fit(WEIBULL, data).loglik)
    scale = stats.gompertz.fit(HOURS / 1e3, 0.002, floc=0, scale=1.2)[2]
    growth = alt.fit(alt.Model(Gompertz()), data).params["growth"]
    assert growth * unit * 1e3 == approx(1 / scale, rel=1e-3)


@pytest.mark.parametrize("use", [20000, 15000, 1000, 500])
@pytest.mark.parametrize("law", [alt.Weibull, MyWeibull])
def test_narrow_stresses_far_from_use(law, use):
    fit = alt.fit(alt.Model(law(), alt.InversePower(use)), NARROW, warn=False)
    found = [fit.params["shape"], fit.params["exponent"], fit.loglik]
    assert found == approx([3.81999, 76.777, -65.47654], rel=1e-5)
    near = alt.fit(alt.Model(alt.Weibull(), alt.InversePower(20000)), NARROW)
    assert alt.life(near, 0.1).value == approx(119.365, rel=1e-5)
    for method in ("log-wald", "profile"):
        expected = limits(alt.life(near, 0.1, method=method))
        assert limits(alt.life(fit, 0.1, 20000, method)) == approx(expected, rel=1e-3)
    assert alt.interval(fit, "exponent") == approx(alt.interval(near, "exponent"), rel=1e-3)


@pytest.mark.parametrize(
    "law", [alt.Lognormal, alt.Exponential, alt.Lomax, alt.ParetoIV, alt.NewPareto, Normal]
)
def test_the_use_stress_does_not_change_the_status(law):
    near, far = (
        alt.fit(alt.Model(law(), alt.InversePower(use)), NARROW, warn=False)
        for use in (20000, 5000)
    )
    assert (far.status, far.loglik) == (near.status, approx(near.loglik, abs=1e-3))


def test_a_factor_on_the_hazard_of_a_life_that_ends_at_one():
    fit = alt.fit(alt.Model(Kumaraswamy()), alt.datasets.flood())
    a, b = fit.params.values()
    assert b == approx(-1 / np.log1p(-(fit.data.time**a)).mean())
    assert fit.loglik == approx(12.8662, abs=1e-4)


def test_burr_iii_far_above_time_one():
    data = alt.LifeData([30000, 30500, 31000, 31200, 31900, 32300])
    fit = alt.fit(alt.Model(alt.BurrIII()), data)
    found = [fit.loglik, fit.params["inner_shape"], np.log(fit.params["outer_shape"])]
    assert found == approx([-48.6386, 44.29, 457.7], rel=2e-4)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_own_three_parameter_weibull(unit):
    fit = alt.fit(alt.Model(Weibull3()), alt.LifeData(np.round(spaced_weibull(3)) * unit))
    assert list(fit.params.values()) == approx([2.8797, 954.23 * unit, 542.30 * unit], rel=1e-4)
    assert fit.loglik + 60 * np.log(unit) == approx(-431.0466, abs=1e-4)
    assert np.isfinite(fit.stderr["start"])
    median = np.array(limits(alt.life(fit, 0.5, method="profile"))) / unit
    assert median == approx([1382.5, 1290.1, 1474.5], abs=0.1)


def test_a_threshold_under_an_endless_spike_is_no_estimate_until_it_is_fixed():
    data = alt.LifeData(spaced_weibull(0.7))
    with pytest.warns(alt.InferenceWarning, match='unbounded at the first failure.*fixed={"start"'):
        assert alt.fit(alt.Model(Weibull3()), data).loglik == np.inf
    fit = alt.fit(alt.Model(Weibull3()), data, fixed={"start": 500})
    assert fit.loglik == approx(alt.fit(WEIBULL, alt.LifeData(data.time - 500)).loglik)


class WrongQuantile(MyWeibull):
    def quantile(self, probability, shape, scale):
        return super().quantile(1 - probability, shape, scale)


class DensityForHazard(MyWeibull):
    def log_hazard(self, time, shape, scale):
        return super().log_hazard(time, shape, scale) + self.log_survival(time, shape, scale)


def test_own_distribution_disagrees_with_itself():
    with pytest.warns(alt.InferenceWarning, match="WrongQuantile.quantile contradicts"):
        fit = alt.fit(alt.Model(WrongQuantile()), alt.LifeData(HOURS))
    assert fit.params["scale"] == approx(7817, abs=1)
    prior = dict.fromkeys(fit.params, alt.ReciprocalPrior())
    for attempt in (
        lambda: alt.life(fit, 0.1),
        lambda: alt.bootstrap(fit, seed=1),
        lambda: alt.simulate(fit.model, fit.params, alt.Complete(5), seed=1),
        lambda: alt.posterior(fit.model, fit.data, prior, seed=1),
    ):
        with pytest.raises(ValueError, match="quantile contradicts"):
            attempt()
    with pytest.raises(ValueError, match="DensityForHazard.log_hazard contradicts"):
        alt.fit(alt.Model(DensityForHazard()), alt.LifeData(HOURS))
    mended = alt.fit(alt.Model(MyWeibull()), alt.LifeData(HOURS))
    assert alt.life(mended, 0.1, warn=False).value == approx(5648, abs=1)
