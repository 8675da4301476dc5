"""Means that do not exist, priors that overrule the data, and lives from a posterior."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt
from tests.cases import WEIBULL, limits

EXPONENTIAL, VAGUE = alt.Model(alt.Exponential()), alt.ReciprocalPrior()
LONG_LIVES = np.array([31000, 48000, 59000, 72000, 80000, 95000, 110000, 140000])


def after(failures, method="mcmc"):
    data = alt.LifeData([400, 1000], [1, 0], [failures, 19])
    law = stats.invgamma(failures, scale=400 * failures + 19_000)
    return alt.posterior(EXPONENTIAL, data, {"scale": VAGUE}, method, seed=2), law


@pytest.mark.parametrize("method", ["mcmc", "importance"])
def test_posterior_mean_that_does_not_exist(method):
    draws, law = after(1, method)
    assert draws.summary().loc["scale", ["mean", "sd"]].tolist() == [np.inf, np.inf]
    with pytest.warns(alt.InferenceWarning, match="mean of scale is infinite.*median"):
        assert draws.estimate("scale") == np.inf
    assert draws.median("scale") == approx(law.median(), rel=0.03)
    assert limits(alt.life(draws, 0.10)) == approx([2949, 554, 80_733], rel=0.08)
    found = alt.reliability(draws, 500, side="lower")
    assert (found.lower, found.upper) == approx((np.exp(-500 / law.ppf(0.05)), 1), rel=0.005)


def test_moments_appear_one_failure_at_a_time():
    (two, _), (six, law) = after(2), after(6)
    assert (np.isfinite(two.estimate("scale")), two.sd("scale")) == (True, np.inf)
    assert [six.estimate("scale"), six.sd("scale")] == approx([law.mean(), law.std()], rel=0.05)


@pytest.mark.parametrize("copies", [1, 100])
@pytest.mark.parametrize("law", [alt.Weibull, alt.Lognormal])
def test_a_scale_beside_a_free_shape_never_has_a_mean_under_the_reciprocal_prior(law, copies):
    model, data = alt.Model(law()), alt.LifeData(LONG_LIVES, count=copies)
    prior = dict.fromkeys(model.names, VAGUE)
    means = alt.posterior(model, data, prior, "importance", seed=1).summary()["mean"]
    assert np.isfinite(means).tolist() == [True, False]
    with pytest.warns(alt.InferenceWarning, match="infinite.*a prior with a mean"):
        assert alt.tierney_kadane(model, data, prior).estimate("scale") == np.inf
    proper = prior | {"scale": alt.GammaPrior(1, 1e-6)}
    assert alt.tierney_kadane(model, data, proper).estimate("scale") < 1e6


@pytest.mark.parametrize("unit", [1, 0.3, 1e3])
def test_wide_gamma_is_not_wide(unit):
    data, wide = alt.LifeData(LONG_LIVES * unit), alt.GammaPrior(0.001, 0.001)
    with pytest.warns(alt.InferenceWarning, match=r"conflict.*scale.*GammaPrior\(1, 1 / largest\)"):
        alt.posterior(WEIBULL, data, {"shape": wide, "scale": wide}, "importance", seed=1)
    advised = {"shape": alt.GammaPrior(1, 1 / 20), "scale": alt.GammaPrior(1, 1e-6 / unit)}
    draws = alt.posterior(WEIBULL, data, advised, "importance", seed=1)
    assert draws.median("scale") == approx(89_598 * unit, rel=0.05)


def test_the_usual_gamma_is_quiet_where_it_is_wide():
    prior = dict.fromkeys(WEIBULL.names, alt.GammaPrior(0.001, 0.001))
    draws = alt.posterior(WEIBULL, alt.LifeData(LONG_LIVES / 1e3), prior, "importance", seed=1)
    assert draws.median("scale") == approx(89.6, rel=0.05)


def test_a_known_shape_and_a_batch():
    samples = alt.simulate(WEIBULL, {"shape": 2, "scale": 9}, alt.Complete(6), 3, seed=1)
    draws = alt.posterior(
        WEIBULL, samples, {"scale": VAGUE}, "importance", seed=1, draws=20_000, fixed={"shape": 2}
    )
    squared = stats.invgamma.ppf([[0.5], [0.025], [0.975]], 6, scale=(samples.time**2).sum(axis=1))
    assert np.array(limits(alt.life(draws, 0.5))) == approx(np.sqrt(np.log(2) * squared), rel=0.02)
