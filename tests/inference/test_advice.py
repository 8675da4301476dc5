"""Each test meets a warning or an error, and then does as it says."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt
from tests.cases import ARRHENIUS, OVENS, WEIBULL
from tests.inference.test_awkward_cases import Lognormal3

FIVE = alt.LifeData([410, 620, 790, 1050, 1600])


def test_run_the_other_levels_longer():
    data = alt.LifeData([210, 340, 455, 1000], [1, 1, 1, 0], [1, 1, 1, 10], [150, 150, 150, 125])
    with pytest.warns(alt.InferenceWarning, match='Run the other levels longer.*side="lower"'):
        fit = alt.fit(ARRHENIUS, data)
    assert 1000 < alt.life(fit, 0.1, method="profile", side="lower").lower < np.inf
    longer = alt.LifeData([2600, 3000], [1, 0], [1, 9], 125)
    assert alt.fit(ARRHENIUS, alt.combine([data.at(150), longer])).converged


def test_rescale_further_below_the_end_of_the_range():
    model, data = alt.Model(alt.GPUHLG(), alt.InversePower(20)), alt.datasets.insulating_fluid()
    with pytest.warns(alt.InferenceWarning, match="Rescale the times further below"):
        alt.fit(model, data.rescaled(5e-4))
    assert alt.fit(model, data.rescaled(5e-10)).converged


def test_assume_a_threshold():
    model, data = alt.Model(Lognormal3()), alt.LifeData([100, 101, 104, 130, 900])
    with pytest.warns(alt.InferenceWarning, match='Assume a threshold with fixed={"start"'):
        alt.fit(model, data)
    fit = alt.fit(model, data, fixed={"start": 50})
    assert fit.params["mu"] == approx(np.log(data.time - 50).mean(), rel=1e-6)


def test_take_more_resamples():
    fit = alt.fit(WEIBULL, FIVE)
    with pytest.warns(alt.InferenceWarning, match="use size=2000"):
        alt.life(alt.bootstrap(fit, size=50, seed=1), 0.1)
    assert alt.life(alt.bootstrap(fit, size=2000, seed=1), 0.1).left_out == 0


def test_too_little_information_to_calibrate():
    data = alt.LifeData([300, 1000], [1, 0], [1, 19])
    with pytest.warns(alt.InferenceWarning, match='resamples gave no estimate.*"chi-square"'):
        alt.life(alt.bootstrap(alt.fit(WEIBULL, data), size=400, seed=1, warn=False), 0.1)
    known = alt.fit(WEIBULL, data, fixed={"shape": 1})
    found = alt.interval(known, "scale", "chi-square")
    assert found == approx(38_600 / stats.chi2.ppf([0.975, 0.025], [4, 2]))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: alt.life(alt.bootstrap(fit, size=20, seed=1), 0.1),
        lambda fit: alt.interval(fit, "threshold", "wald"),
        lambda fit: alt.life(fit, 0.1, method="chi-square"),
    ],
)
def test_a_threshold_on_the_first_failure_takes_the_profile(ask):
    fit = alt.fit(alt.Model(alt.NewPareto()), FIVE)
    with pytest.raises(ValueError, match='method="profile"'):
        ask(fit)
    found, threshold = alt.life(fit, 0.1, method="profile"), alt.interval(fit, "threshold")
    assert 0 < found.lower < found.value < found.upper < np.inf
    assert 0 < threshold.lower < threshold.upper == 410


def test_a_pivot_needs_exact_times():
    data = FIVE.changed(since=[None, None, None, 900, 1200])
    fit = alt.fit(alt.Model(alt.NewPareto()), data)
    with pytest.raises(ValueError, match='pivot needs.*method="profile"'):
        alt.interval(fit, "threshold", "pivot")
    assert 0 < alt.interval(fit, "threshold", "profile").lower < 410


def test_chi_square_limits_need_a_multiple_of_the_hazard():
    fit = alt.fit(alt.Model(alt.Lognormal()), FIVE, fixed={"sigma": 0.5})
    with pytest.raises(ValueError, match='method="profile" or a bootstrap'):
        alt.life(fit, 0.5, method="chi-square")
    exact = stats.gmean(FIVE.time) * np.exp(-1.96 * 0.5 / np.sqrt(5))
    assert alt.life(fit, 0.5, method="profile", warn=False).lower == approx(exact, rel=1e-4)
    assert alt.life(alt.bootstrap(fit, size=2000, seed=1), 0.5).lower == approx(exact, rel=0.04)


def test_a_fixed_parameter_has_no_profile():
    with pytest.raises(ValueError, match="fit again without it"):
        alt.profile(alt.fit(WEIBULL, FIVE, fixed={"shape": 2}), "shape", 2)
    known = alt.fit(WEIBULL, FIVE, fixed={"shape": 2})
    assert alt.profile(alt.fit(WEIBULL, FIVE), "shape", 2) == approx(known.loglik)


def test_labels_take_a_factor():
    data = OVENS.changed(stress=["old", "new"] * 6)
    with pytest.raises(ValueError, match="labels take a Factor"):
        alt.fit(ARRHENIUS, data)
    assert alt.fit(alt.Model(alt.Weibull(), alt.Factor("old")), data).converged


def test_take_more_draws():
    prior = {"shape": alt.GammaPrior(1, 0.1), "scale": alt.GammaPrior(1, 1e-4)}
    with pytest.warns(alt.InferenceWarning, match="Take more of them"):
        alt.posterior(WEIBULL, FIVE, prior, seed=1, draws=32)
    assert alt.posterior(WEIBULL, FIVE, prior, seed=1).status == "converged"
