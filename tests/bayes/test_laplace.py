import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import altlib as alt
from tests.cases import survivors

EXPONENTIAL, VAGUE = alt.Model(alt.Exponential()), {"scale": alt.ReciprocalPrior()}


def test_the_error_falls_as_the_square_of_the_number_of_failures():
    def error(n):
        approximation = alt.tierney_kadane(EXPONENTIAL, alt.LifeData(2.0, count=n), VAGUE)
        return approximation.estimate("scale") / stats.invgamma.mean(n, scale=2 * n) - 1

    assert abs(error(20)) < 1 / 20**2
    assert error(20) / error(80) == approx(16, rel=0.1)


@pytest.mark.parametrize("q", [-2, 0.5, 3])
def test_general_entropy_matches_the_inverse_gamma(q):
    approximation = alt.tierney_kadane(EXPONENTIAL, alt.LifeData(2.0, count=30), VAGUE)
    exact = 60 * special.poch(30, q) ** (-1 / q)
    assert approximation.estimate("scale", alt.GeneralEntropy(q)) == approx(exact, rel=2e-4)


@pytest.mark.parametrize("slower", [0.25, 1.0, 4.0])
def test_a_parameter_of_either_sign_has_a_mean(slower):
    model = alt.Model(alt.Exponential(), alt.InversePower(1))
    data = alt.LifeData([1, slower], count=[20, 10], stress=[1, np.e])
    approximation = alt.tierney_kadane(model, data, VAGUE | {"exponent": alt.NormalPrior(0, 1e3)})
    # The exponent is a difference of the logs of two gamma rates.
    exact = special.digamma(10) - np.log(10 * slower) - special.digamma(20) + np.log(20)
    assert approximation.estimate("exponent") == approx(exact, abs=0.002)
    with pytest.raises(ValueError, match="positive parameter"):
        approximation.estimate("exponent", alt.GeneralEntropy(1))


def test_a_mean_that_does_not_exist_is_not_a_number():
    approximation = alt.tierney_kadane(EXPONENTIAL, survivors([5], 3, 10), VAGUE)
    with pytest.warns(alt.InferenceWarning, match="no peak"):
        assert np.isnan(approximation.estimate("scale"))
    draws = alt.posterior(EXPONENTIAL, survivors([5], 3, 10), VAGUE, "importance", seed=1)
    assert draws.summary().loc["scale", "mean"] == np.inf
