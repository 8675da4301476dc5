"""Questions at the edge of what a test can answer, and the advice given there."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import altlib as alt
from tests.cases import ARRHENIUS, OVENS, WEIBULL, case

TWO_MODES = alt.Series({"a": WEIBULL, "b": WEIBULL})
TRUTH = {"a.shape": 1, "a.scale": 10, "b.shape": 3, "b.scale": 6}


class Lognormal3(alt.Distribution):
    parameters, real, threshold = ("mu", "sigma", "start"), ("mu",), "start"

    def log_hazard(self, t, mu, sigma, start):
        z = (np.log(t - start) - mu) / sigma
        return -(z**2 + np.log(2 * np.pi)) / 2 - np.log(sigma * (t - start)) - special.log_ndtr(-z)

    def log_survival(self, t, mu, sigma, start):
        return special.log_ndtr((mu - np.log(np.maximum(t - start, 0))) / sigma)

    def quantile(self, p, mu, sigma, start):
        return start + np.exp(mu + sigma * special.ndtri(p))


@pytest.mark.parametrize("method", ["profile", "log-wald", "wald"])
def test_reliability_before_an_estimated_threshold_is_in_doubt(method):
    times = 500 + np.random.default_rng(5).lognormal(6, 0.5, 40)
    fit = alt.fit(alt.Model(Lognormal3()), alt.LifeData(times))
    assert alt.interval(fit, "start").lower < 620 < fit.params["start"]
    found = alt.reliability(fit, [0, 200, 620], method=method)
    assert [*found.value, *found.upper, *found.lower[:2]] == [1] * 8

    def minus_loglik(x):  # with the reliability at 620 held at its limit
        sigma, start = np.exp(x[0]), 620 - np.exp(x[1])
        scale = np.exp(x[1] + sigma * special.ndtri(found.lower[2]))
        return -stats.lognorm.logpdf(times, sigma, start, scale).sum()

    held = optimize.minimize(minus_loglik, [-0.7, 4])
    assert fit.loglik + held.fun == approx(1.9207, abs=2e-3)


def test_a_threshold_between_inspections_is_in_doubt():
    data = alt.LifeData([20, 35, 50, 50], [1, 1, 1, 0], [3, 2, 1, 4], since=[10, 20, 35, None])
    fit = alt.fit(alt.Model(alt.NewPareto()), data)
    lower = alt.reliability(fit, 8, method="profile", warn=False).lower
    assert lower < 0.95
    assert alt.life(fit, 1 - lower, method="profile", warn=False).lower == approx(8, rel=1e-3)


@pytest.mark.parametrize("law", [alt.Weibull(), alt.Lognormal()])
def test_inspections_that_do_not_show_the_shape(law):
    data, shape = alt.LifeData([500, 1000], count=[4, 6], since=[168, 500]), law.parameters[0]
    with pytest.warns(alt.InferenceWarning, match=f'fixed={{"{shape}".*method="profile"'):
        fit = alt.fit(alt.Model(law), data)
    # Four in ten by 500 rule out one in ten by then, but any earlier B10 fits as well as can be.
    assert alt.life(fit, 0.1, method="profile").upper == approx(500, rel=1e-4)
    assert alt.fit(alt.Model(law), data, fixed={shape: 1.5}).converged


def test_a_reliability_that_rounds_to_one_has_a_limit():
    data = alt.LifeData([1000, 1000], [1, 0], [2, 18], since=[500, None])
    fit = alt.fit(alt.Model(alt.Lognormal()), data, warn=False)
    found = alt.reliability(fit, 300, method="profile")
    assert (found.value, found.upper) == (1, 1)
    assert alt.life(fit, 1 - found.lower, method="profile").lower == approx(300, rel=1e-3)


@pytest.mark.parametrize("level", [0.1, 0.3, 0.6])
def test_chi_square_limits_at_low_levels(level):
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([400, 1000], [1, 0], [1, 19]))
    lower = alt.interval(fit, "scale", "chi-square", level, side="lower").lower
    upper = alt.interval(fit, "scale", "chi-square", level, side="upper").upper
    assert [lower, upper] == approx(38_800 / stats.chi2.ppf([level, 1 - level], [4, 2]))


def test_a_level_is_one_number():
    with pytest.raises(ValueError, match="level must be one number"):
        alt.life(alt.fit(ARRHENIUS, OVENS), 0.1, level=[0.9, 0.95])


@pytest.mark.parametrize(
    "law", [alt.Lognormal, alt.Lomax, alt.ParetoIV, alt.BurrIII, alt.NewPareto, alt.GPUHLG]
)
def test_the_advice_after_no_failures_works(law):
    data = alt.LifeData(0.5, 0, 22)
    with pytest.raises(ValueError, match="no failures") as caught:
        alt.fit(alt.Model(law()), data)
    advice = str(caught.value)
    fixed = eval(advice.partition("fixed=")[2].partition(", then")[0].replace("...", "1.5"))
    fit = alt.fit(
        WEIBULL if "use Weibull" in advice else alt.Model(law()), data, fixed=fixed, warn=False
    )
    found = alt.reliability(fit, 0.5, method="chi-square", level=0.9, side="lower")
    assert found.lower == approx(0.1 ** (1 / 22))


def test_a_known_acceleration_after_no_failures():
    fixed = {"shape": 2, "activation_energy": 0.7}
    fit = alt.fit(ARRHENIUS, alt.LifeData(1000, 0, 77, 125), fixed=fixed, warn=False)
    found = alt.acceleration(fit, 125, "chi-square")
    assert [found.value, found.lower, found.upper] == approx([254.143] * 3, rel=1e-5)


def test_em_with_nothing_to_move():
    fit = alt.fit(
        alt.Model(alt.NewPareto()), alt.LifeData([1, 2, 3], [1, 1, 0]), "em", fixed={"shape": 2}
    )
    assert fit.params == {"shape": 2, "threshold": 1}


@pytest.mark.parametrize(
    ("rule", "stress", "fixed"),
    [
        ({"lot": alt.Factor("old")}, {"lot": "new"}, {"lot.new": np.log(3)}),
        (alt.HazardRatio(1), 2, {"acceleration": 3}),
    ],
)
def test_a_known_factor_needs_no_units_at_use(rule, stress, fixed):
    model, data = alt.Model(alt.Exponential(), rule), OVENS.changed(stress=stress)
    with pytest.raises(ValueError, match="is not in the data"):
        alt.fit(model, data)
    fit = alt.fit(model, data, fixed=fixed)
    assert fit.params["scale"] == approx(3 * OVENS.time.mean())
    assert alt.bootstrap(fit, size=20, seed=1).shares["converged"] == 1


def test_long_numbers_as_labels_stay_apart():
    data = OVENS.changed(stress={"lot": [20240101123001, 20240101123002] * 6})
    fit = alt.fit(alt.Model(alt.Weibull(), {"lot": alt.Factor(20240101123001)}), data)
    assert fit.model.names[-1] == "lot.20240101123002"


@pytest.mark.parametrize(("use", "levels"), [(20_000, [30, 35, 40]), (20, [3e4, 4e4, 5e4])])
def test_volts_for_kilovolts(use, levels):
    with pytest.warns(alt.InferenceWarning, match="same unit"):
        alt.fit(
            alt.Model(alt.Weibull(), alt.InversePower(use)),
            OVENS.changed(stress=np.repeat(levels, 4)),
        )


def test_a_high_dose_rate_is_no_slip():
    data = OVENS.changed(stress=np.repeat([100, 300, 1000], 4))
    assert alt.fit(alt.Model(alt.Weibull(), alt.InversePower(0.1)), data).doubts == []


def test_a_posterior_doubts_the_unit_too():
    prior = {"scale": alt.ReciprocalPrior()}
    fixed, data = {"shape": 3, "activation_energy": 0.7}, OVENS.changed(stress=OVENS.stress + 273)
    with pytest.warns(alt.InferenceWarning, match="look like kelvin"):
        alt.posterior(ARRHENIUS, data, prior, fixed=fixed, seed=1)


def test_a_rare_boundary_refit_is_counted_but_quiet():
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([500, 1000], [1, 0], [6, 24]))
    assert 0 < alt.bootstrap(fit, size=4000, seed=1).shares["boundary"] < 0.01


def test_cohorts_keep_their_own_ends():
    plan = [alt.LateEntry(age, alt.TypeI(40, age + 3)) for age in (2, 4, 6, 8, 10)]
    assert alt.plan_of(alt.simulate(WEIBULL, {"shape": 2, "scale": 12}, plan, 1, seed=1)[0]) == plan


def test_a_common_shape_of_thresholds():
    def peak(ratios):
        def minus_loglik(shape):
            return -np.sum(
                np.log(2 * shape) - shape * ratios - 2 * np.log1p(np.exp(-shape * ratios))
            )

        return -optimize.minimize_scalar(minus_loglik, bounds=(0.1, 50)).fun

    times = OVENS.time.reshape(3, 4) ** np.array([[1], [2], [1]])
    ratios = np.log(times / times[:, :1])
    model = alt.Model(alt.NewPareto(), ARRHENIUS.stress)
    table = alt.level_tests(alt.fit(model, OVENS.changed(time=times.ravel()), warn=False))
    assert table.statistic.iloc[0] == approx(2 * (sum(map(peak, ratios)) - peak(ratios)), abs=1e-5)
    assert table.df.iloc[0] == 2


def test_modes_by_number_and_at_several_stresses():
    modes = alt.fit_modes(ARRHENIUS, OVENS.changed(mode=[1, 2] * 6))
    assert modes[1] is modes["1"]
    assert modes.leading([0.1, 0.9], 125).tolist() == [modes.leading(p, 125) for p in (0.1, 0.9)]
    with pytest.raises(ValueError, match="one stress"):
        modes.table(0.1, [60, 140])
    with pytest.raises(ValueError, match=r"level_tests\(modes\['1'\]\)"):
        alt.level_tests(modes)
    assert alt.level_tests(modes["1"]).p.notna().all()


def test_a_unit_has_no_life_where_a_mode_has_no_estimate():
    samples = alt.simulate(TWO_MODES, TRUTH, alt.Inspections(8, [2, 4, 6]), 30, seed=1)
    modes = alt.fit_modes(TWO_MODES, samples)
    assert 0 < modes.shares["boundary"] < 1
    assert np.array_equal(np.isfinite(alt.life(modes, 0.1).value), modes.converged)


def test_modes_measure_the_bias_of_coarse_inspections():
    def fitted(n, looks):
        data = alt.simulate(TWO_MODES, TRUTH, alt.Inspections(n, looks), 1, seed=1)[0]
        return alt.fit_modes(TWO_MODES, data)

    with pytest.warns(alt.InferenceWarning, match="Inspect more often") as caught:
        modes = fitted(10**6, [3, 6, 9])
    error = np.array([modes.params[name] - value for name, value in TRUTH.items()])
    said = float(str(caught[0].message).partition("up to ")[2].split()[0])
    assert said == approx(np.sqrt(error @ np.linalg.solve(modes.covariance, error)), rel=0.1)
    assert fitted(500, np.arange(1, 10)).doubts == fitted(60, [3, 6, 9]).doubts == []


def test_a_plan_of_cohorts_must_have_room_for_the_survivors():
    fit = alt.fit(WEIBULL, alt.LifeData([120, 340, 560, 1000], [1, 1, 1, 0], [1, 1, 1, 27]))
    for other in (alt.Complete(15), alt.TypeI(15, 5000)):
        with pytest.warns(alt.InferenceWarning, match="27 survivors left at 1000.*ends for 15"):
            alt.bootstrap(fit, [alt.TypeI(15, 1000), other], 5, seed=1, warn=False)
    alt.bootstrap(fit, [alt.TypeI(28, 1000), alt.Complete(2)], 5, seed=1, warn=False)


def test_slips_under_a_ramp():
    faster_lasts_longer = alt.LifeData([4, 5, 6, 7, 12, 15, 18, 21], stress=np.repeat([1, 2], 4))
    with pytest.warns(alt.InferenceWarning, match="wrong sign"):
        alt.fit(
            alt.Model(alt.Weibull(), alt.CumulativeExposure(alt.InversePower(1))),
            faster_lasts_longer,
        )
    data, fixed = OVENS.changed(stress=None), {"activation_energy": 0.7}

    def from_start(start):
        rule = alt.CumulativeExposure(ARRHENIUS.stress, alt.Ramp(0.01, start))
        return alt.fit(alt.Model(alt.Weibull(), rule), data, fixed=fixed)

    assert from_start(25).doubts == from_start(85).doubts == []
    with pytest.warns(alt.InferenceWarning, match="look like kelvin"):
        from_start(358)


def test_one_side_of_a_posterior():
    data, prior = alt.LifeData([400, 1000], [1, 0], [3, 19]), {"scale": alt.ReciprocalPrior()}
    draws, exact = (
        alt.posterior(alt.Model(alt.Exponential()), data, prior, seed=2),
        stats.invgamma(3, scale=20_200),
    )
    assert draws.interval("scale", side="lower") == approx((exact.ppf(0.05), np.inf), rel=0.05)
    assert draws.interval("scale", side="upper") == approx((0, exact.ppf(0.95)), rel=0.05)


LOOKS = alt.Inspections(30, [1, 2, 3, 4, 6, 9, 14])
PARETO = alt.Model(alt.NewPareto())
INSPECTED = alt.simulate(PARETO, {"shape": 2, "threshold": 2.4}, LOOKS, seed=1)[0]


def held_peak(data, time, reliability):
    """The highest new Pareto log-likelihood with one reliability held, by brute force."""
    shape = np.geomspace(0.3, 30, 20_001)[:, None]
    threshold = time / (2 / reliability - 1) ** (1 / shape)

    def survival(t):
        return np.minimum(2 / (1 + (t / threshold) ** shape), 1)

    chances = np.where(data.failed, survival(data.since) - survival(data.time), survival(data.time))
    return np.max(np.log(chances + 1e-300) @ data.count)


def test_a_profile_limit_may_lie_on_the_corner_at_an_inspection():
    fit = alt.fit(PARETO, INSPECTED)
    found = alt.reliability(fit, [2.4, 3], method="profile")
    assert found.value[0] < found.upper[0] == 1
    for time, limit in ((2.4, found.lower[0]), (3, found.lower[1]), (3, found.upper[1])):
        assert fit.loglik - held_peak(INSPECTED, time, limit) == approx(1.9207, abs=2e-3)


def test_reliability_before_an_estimated_threshold_is_calibrated():
    fit = alt.fit(PARETO, INSPECTED)
    repeats = alt.bootstrap(fit, LOOKS, 499, seed=1)
    found = alt.reliability(repeats, 2, level=0.975, side="lower")
    assert (found.value, found.left_out) == (1, 0)
    # The same hypothesis, put as a life. Its calibrated and profile limits differ.
    life = alt.life(repeats, 1 - found.lower, level=0.975, side="lower")
    profile = alt.life(fit, 1 - found.lower, method="profile")
    assert abs(life.lower - 2) < abs(life.lower - profile.lower) / 3


def test_reliability_past_an_estimated_end_is_in_doubt():
    model, truth, _ = case("GPUHLG", "InversePower")
    data = alt.simulate(model, truth, dict.fromkeys((10, 20), alt.TypeII(12, 9)), seed=1)[0]
    fit = alt.fit(model, data)
    end = 0.1 ** fit.params["exponent"]
    found = alt.reliability(fit, [1.01 * end, 0.9], 100, "profile")
    assert [*found.value, *found.lower, found.upper[1]] == [0] * 5
    life = alt.life(fit, 1 - found.upper[0], 100, "profile")
    assert life.upper == approx(1.01 * end, rel=1e-3)


@pytest.mark.parametrize(("law", "shape"), [(alt.Weibull(), 2), (alt.Lognormal(), 0.5)])
def test_life_has_no_upper_limit_where_inspections_find_failures_only_at_the_top(law, shape):
    model = alt.Model(law, alt.InversePower(1))
    truth = {law.parameters[0]: shape, "scale": 200, "exponent": 2}
    plan = dict.fromkeys((2, 2.5, 3), alt.Inspections(10, [3, 6, 10, 15]))
    samples = alt.simulate(model, truth, plan, 500, seed=1)
    at_top = samples.failures[:, samples.stress < 3].sum(axis=1) == 0
    samples = samples[at_top & samples.failures.any(axis=1)][:30]
    found = alt.life(alt.fit(model, samples), 0.1, method="profile")
    assert np.all(found.upper == np.inf) and np.all(found.lower > 1)
