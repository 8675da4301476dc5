import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import altlib as alt
from tests.cases import RateWeibull, case, fluid, sample, three_stresses

WEIBULL, PARAMS = alt.Model(alt.Weibull()), {"shape": 1.2, "scale": 14.0}
LAW = stats.weibull_min(1.2, scale=14)
CENSORED = alt.LifeData([2, 5, 8, 9, 9, 20, 30], [1, 0, 1, 1, 0, 1, 0], [1, 4, 3, 2, 2, 1, 7])


def textbook(u):
    """The three statistics of a complete sample, from its fitted probabilities."""
    u, odd = np.sort(u), np.arange(1, 2 * len(u), 2)
    return {
        "KS": stats.kstest(u, "uniform").statistic,
        "CvM": stats.cramervonmises(u, "uniform").statistic,
        "AD": -len(u) - np.mean(odd * np.log(u * (1 - u[::-1]))),
    }


def scipy_survival(data):
    time, failed = np.repeat(data.time, data.count), np.repeat(data.failed, data.count)
    return stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf.evaluate


def test_kaplan_meier_matches_scipy_with_ties_and_grouped_rows():
    time, survival = alt.kaplan_meier(CENSORED)
    assert list(time) == [2, 8, 9, 20]
    assert survival == approx(scipy_survival(CENSORED)(time))
    assert [len(part) for part in alt.kaplan_meier(alt.LifeData([5], False))] == [0, 0]


@pytest.mark.parametrize("times", [alt.datasets.insulating_fluid(34).time, [3, 3, 3, 8, 20, 20]])
def test_a_complete_sample_has_the_textbook_statistics(times):
    assert alt.distances(WEIBULL, alt.LifeData(times), PARAMS) == approx(textbook(LAW.cdf(times)))


def test_levels_are_pooled_on_the_probability_scale_or_taken_alone():
    model, data = alt.Model(alt.Weibull(), alt.HazardRatio(32)), fluid(32, 36)
    params = PARAMS | {"acceleration": 3.0}
    u = 1 - LAW.sf(data.time) ** np.where(data.stress == 36, 3, 1)
    assert alt.distances(model, data, params) == approx(textbook(u))
    assert alt.distances(model, data, params, 36) == approx(textbook(u[data.stress == 36]))


def test_censored_statistics_are_integrals_up_to_the_last_observation():
    survival, corners = scipy_survival(CENSORED), LAW.cdf([2, 8, 9, 20])

    def gap(u):
        return 1 - survival(LAW.ppf(u)) - u

    def integral(weight):
        return integrate.quad(lambda u: gap(u) ** 2 * weight(u), 0, LAW.cdf(30), points=corners)[0]

    expected = {
        "KS": np.abs(gap(np.r_[corners - 1e-9, corners + 1e-9, LAW.cdf(30)])).max(),
        "CvM": 20 * integral(lambda u: 1),
        "AD": 20 * integral(lambda u: 1 / (u * (1 - u))),
    }
    assert alt.distances(WEIBULL, CENSORED, PARAMS) == approx(expected)


def test_a_batch_equals_its_samples_one_by_one():
    samples = alt.simulate(WEIBULL, PARAMS, alt.TypeI(8, 20.0), 10, seed=1)
    together = alt.distances(WEIBULL, samples, alt.fit(WEIBULL, samples).params)
    for i, data in enumerate(samples):
        alone = alt.distances(WEIBULL, data, alt.fit(WEIBULL, data).params)
        assert {name: values[i] for name, values in together.items()} == approx(alone, rel=1e-5)


def test_p_values_allow_for_estimated_parameters_as_scipy_does():
    data = alt.datasets.insulating_fluid(32)
    table = alt.goodness_of_fit(alt.fit(alt.Model(alt.Lognormal()), data), size=4999, seed=1)
    rng, logs = np.random.default_rng(2), np.log(data.time)

    def statistics(x):
        u = np.sort(stats.norm.cdf(stats.zscore(x, axis=-1)), axis=-1)
        return stats.ks_1samp(u, stats.uniform.cdf, axis=-1, method="asymp").statistic

    expected = np.mean(statistics(rng.standard_normal((2000, 15))) >= statistics(logs))
    assert table.loc["all", "KS"] == approx(statistics(logs))
    assert table.loc["all", "KS p"] == approx(expected, abs=0.04)
    assert table.loc["all", "KS p"] < stats.kstest(stats.zscore(logs), "norm").pvalue - 0.2


def test_p_values_are_uniform_under_progressive_censoring():
    model, scheme = alt.Model(alt.Exponential()), alt.Progressive([4, 0, 0, 3, 0, 0, 0, 5])
    rng = np.random.default_rng(1)
    p_values = [
        alt.goodness_of_fit(alt.fit(model, data), scheme, 19, seed=rng).filter(like=" p").iloc[0]
        for data in alt.simulate(model, {"scale": 3}, scheme, 100, seed=rng)
    ]
    # With 19 repeats, each of 1/20, 2/20, ..., 1 is equally likely.
    assert np.mean(p_values, axis=0) == approx([0.525] * 3, abs=0.08)
    assert np.std(p_values, axis=0) == approx([0.288] * 3, abs=0.04)


def test_a_wrong_model_is_rejected_at_each_level():
    model, _, data = sample("Lognormal", "HazardRatio", "TypeII", n=100)
    plan = dict.fromkeys(data.levels, alt.TypeII(100, 75))
    right, wrong = (
        alt.goodness_of_fit(alt.fit(candidate, data), plan, 99, seed=1).filter(like=" p")
        for candidate in (model, case("Exponential", "HazardRatio")[0])
    )
    assert list(wrong.index) == ["1", "2", "all"]
    assert wrong.to_numpy().max() == 0.01 < right.to_numpy().min()


def test_a_fitted_threshold_leaves_anderson_darling_finite():
    fit = alt.fit(alt.Model(alt.NewPareto()), alt.datasets.insulating_fluid(30))
    table = alt.goodness_of_fit(fit, size=49, seed=1)
    assert table.loc["all", "KS"] == approx(0.2146, abs=1e-4)
    assert np.isfinite(table.to_numpy()).all()


def test_repeats_with_no_estimate_are_counted():
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([3, 10], [1, 0], [1, 19]))
    table = alt.goodness_of_fit(fit, alt.TypeI(20, 10), 19_999, seed=1)
    assert table.loc["all", "left out"] == approx(np.exp(-200 / 193), abs=0.012)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: alt.distances(WEIBULL, CENSORED, PARAMS, stress=5), "no rows at stress 5"),
        (lambda: alt.distances(WEIBULL, CENSORED, {"shape": [1, 2], "scale": 1}), None),
    ],
)
def test_checks_that_cannot_be_made(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_a_narrow_interval_and_entry_at_zero_change_nothing():
    expected = alt.distances(WEIBULL, CENSORED, PARAMS)
    for width in (1e-4, 1e-7, 1e-12):
        since = np.where(CENSORED.failed, CENSORED.time - width, np.nan)
        data = CENSORED.changed(since=since, entry=0)
        assert alt.distances(WEIBULL, data, PARAMS) == approx(expected, rel=1e-3)


@pytest.mark.parametrize("entry", [0, 1.5])
def test_shared_inspections_compare_turnbulls_estimate_with_the_model(entry):
    since = [entry, None, 4, 9, None]
    data = alt.LifeData(
        [4, 4, 9, 25, 25], [1, 0, 1, 1, 0], [3, 2, 9, 4, 2], since=since, entry=entry
    )
    _, looks, survival = alt.turnbull(data)
    u = np.r_[0, 1 - LAW.sf(looks) / LAW.sf(entry)]
    gaps = u - np.r_[0, 1 - survival]

    def integral(weight):
        return integrate.quad(lambda x: np.interp(x, u, gaps) ** 2 * weight(x), 0, u[-1], points=u)

    expected = {"KS": np.abs(gaps).max(), "CvM": 20 * integral(lambda x: 1)[0]}
    expected["AD"] = 20 * integral(lambda x: 1 / (x * (1 - x)))[0]
    assert alt.distances(WEIBULL, data, PARAMS) == approx(expected)


def test_overlapping_intervals_are_spread_as_the_model_would():
    since, time = np.array([[0, 2, 5, 3, 12], [6, 9, 30, 4, 40]])
    grid = np.unique([since, time])[:, None]
    shares = ((LAW.cdf(grid) - LAW.cdf(since)) / (LAW.cdf(time) - LAW.cdf(since))).clip(0, 1)
    found = alt.distances(WEIBULL, alt.LifeData(time, since=since), PARAMS)
    assert found["KS"] == approx(np.abs(shares.mean(axis=1) - LAW.cdf(grid[:, 0])).max())


def test_a_named_level_is_picked_by_tuple_or_by_name():
    model, params, data = three_stresses(alt.Inspections(20, [200, 600, 1500]))
    level, alone = data.levels[0], data.at(data.levels[0]).changed(stress=None)
    scale = model.quantile(1 - np.exp(-1), params, level)
    expected = alt.distances(WEIBULL, alone, {"shape": 2, "scale": scale})
    assert alt.distances(model, data, params, level) == approx(expected)
    assert alt.distances(model, data, params, {"heat": 80, "volts": 10}) == approx(expected)
    table = alt.goodness_of_fit(alt.fit(model, data), size=19, seed=1)
    assert list(table.index[[0, -1]]) == ["80, 10, a", "all"]


LOOKS = [8, 16, 25, 35, 50, 70]
STEPS = alt.CumulativeExposure(alt.InversePower(10), alt.Steps([10, 15], [20]))
KINDS = {
    "inspections": (None, alt.Inspections(60, LOOKS)),
    "late entry": (None, [alt.LateEntry(age, alt.TypeI(20, age + 40)) for age in (2, 15, 30)]),
    "cohorts": (None, [alt.TypeI(30, 60), alt.LateEntry(5, alt.Inspections(30, LOOKS))]),
    "stresses": (
        {"volts": alt.InversePower(10), "maker": alt.Factor("a")},
        dict.fromkeys([(10, "a"), (12, "b"), (15, "a")], alt.Inspections(25, LOOKS)),
    ),
    "steps": (STEPS, alt.Inspections(60, LOOKS)),
    "ramp": (
        alt.CumulativeExposure(alt.InversePower(10), alt.Ramp(0.1, 9)),
        alt.Inspections(60, LOOKS),
    ),
}


def simulated(kind, size):
    stress, plan = KINDS[kind]
    params = {"shape": 2.5, "scale": 40.0}
    if isinstance(stress, dict):
        params |= {"volts.exponent": 1.0, "maker.b": 0.2}
    known = {"exponent": 1.0} if kind in ("steps", "ramp") else {}
    model = alt.Model(alt.Weibull(), stress)
    return model, known, plan, alt.simulate(model, params | known, plan, size, seed=1)


@pytest.mark.parametrize("kind", KINDS)
def test_p_values_are_uniform_under_the_model_and_small_under_another(kind):
    model, known, plan, samples = simulated(kind, 300)

    def p_values(fixed):
        table = alt.goodness_of_fit(alt.fit(model, samples, fixed=fixed), plan, 19, seed=2)
        return table.xs("all", level="stress").filter(like=" p")

    right = p_values(known)
    assert list(right.mean()) == approx([0.525] * 3, abs=0.05)
    assert list(right.std()) == approx([0.288] * 3, abs=0.03)
    assert (p_values(known | {"shape": 1.0}) <= 0.05).mean().min() > 0.7


@pytest.mark.parametrize("kind", KINDS)
def test_a_batch_of_any_kind_equals_its_samples(kind):
    model, known, _, samples = simulated(kind, 3)
    together = alt.goodness_of_fit(alt.fit(model, samples, fixed=known), size=2, seed=1)
    for i, data in enumerate(samples):
        fit = alt.fit(model, data, fixed=known)
        alone = alt.distances(model, data, fit.params)
        assert together.loc[(i, "all"), list(alone)].to_dict() == approx(alone, rel=1e-4)


def test_a_users_distribution_gets_the_same_p_values():
    data = simulated("cohorts", 1)[-1][0]
    ours, theirs = (
        alt.goodness_of_fit(alt.fit(alt.Model(law), data), size=49, seed=1).to_numpy()
        for law in (alt.Weibull(), RateWeibull())
    )
    assert theirs == approx(ours, rel=1e-4)


def test_a_model_that_must_match_its_inspections_is_not_passed():
    data = alt.LifeData([10, 20, 20], [1, 1, 0], [5, 9, 16], since=[0, 10, None])
    with pytest.warns(alt.InferenceWarning, match="cannot be tested"):
        table = alt.goodness_of_fit(alt.fit(WEIBULL, data), size=19, seed=1)
    assert table.filter(like=" p").isna().all(axis=None)


def test_a_level_at_which_no_failure_is_expected_passes():
    model, _, data = three_stresses(alt.Inspections(20, [200, 600, 1500]))
    cool = alt.LifeData(0.1, 0, 5, {"heat": 20, "volts": 5, "maker": "a"})
    table = alt.goodness_of_fit(alt.fit(model, alt.combine([data, cool])), size=19, seed=1)
    assert table.loc["20, 5, a", "KS p"] >= 0.05


def test_survivors_of_many_ages_need_no_plan_and_refuse_a_wrong_one():
    time = [120, 340, 560, 410, 700, 880, 1000, 230, 610]
    fit = alt.fit(WEIBULL, alt.LifeData(time, [1, 1, 1, 0, 0, 1, 0, 0, 1]))
    assert alt.goodness_of_fit(fit, size=99, seed=1).loc["all", "AD p"] > 0.1
    with pytest.warns(alt.InferenceWarning, match="a survivor left at 230"):
        alt.goodness_of_fit(fit, alt.TypeI(9, 1000), 19, seed=1)


def test_a_plan_with_the_wrong_end_warns():
    fit = alt.fit(WEIBULL, alt.LifeData([120, 340, 560, 1000], [1, 1, 1, 0], [1, 1, 1, 27]))
    with pytest.warns(alt.InferenceWarning, match="left at 1000"):
        alt.goodness_of_fit(fit, alt.TypeI(30, 100000), 19, seed=1)
