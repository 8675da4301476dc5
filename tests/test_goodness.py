import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import altlib as alt
from tests.cases import case, fluid, sample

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
