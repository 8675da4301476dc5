import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import altlib as alt
from tests.planning.examples import BOND, TEST, VALUES

EXPONENTIAL, MEAN = alt.Model(alt.Exponential()), {"scale": 5.0}


def test_an_exponential_test_delivers_what_its_gamma_law_says():
    trial = alt.rehearse(EXPONENTIAL, MEAN, alt.TypeII(9, 5), size=40_000, seed=1)

    def within(factor):
        return np.ptp(stats.gamma(5, scale=1 / 5).cdf([1 / factor, factor]))

    assert trial.promised == approx(np.exp(stats.norm.ppf(0.975) / np.sqrt(5)))
    assert trial.within == approx(within(trial.promised), abs=0.004)
    assert trial.factor == approx(optimize.brentq(lambda f: within(f) - 0.95, 1, 9), rel=0.02)
    assert (trial.life, trial.no_estimate) == (approx(-5 * np.log(0.9)), 0)


@pytest.mark.parametrize("inspections", [None, 3])
def test_a_large_test_keeps_its_promise(inspections):
    best = alt.best_levels(BOND, VALUES, **TEST | {"units": 1200}, inspections=inspections)
    trial = alt.rehearse(BOND, VALUES, best.plan, size=2000, seed=1)
    assert len(np.unique(trial.estimates)) > 1990
    assert trial.promised == approx(best.factor)
    assert trial.within == approx(0.95, abs=0.015)


def test_the_estimates_are_those_of_the_seeded_fits():
    plan = {90: alt.TypeI(20, 183), 120: alt.TypeI(10, 183)}
    fits = alt.fit(BOND, alt.simulate(BOND, VALUES, plan, 200, seed=3))
    lives = np.where(fits.converged, alt.life(fits, 0.5, 70).value, np.nan)
    trial = alt.rehearse(BOND, VALUES, plan, 0.5, 200, seed=3, stress=70)
    assert trial.estimates == approx(lives, nan_ok=True)


def test_a_test_with_no_estimate_is_a_miss():
    scheme = alt.TypeI(10, 2.0)
    planned, longer = (
        alt.rehearse(EXPONENTIAL, MEAN, scheme, size=20_000, seed=1, truth=truth)
        for truth in (None, {"scale": 20})
    )
    assert (longer.promised, longer.life) == approx((planned.promised, 4 * planned.life))
    assert [planned.no_estimate, longer.no_estimate] == approx(list(np.exp([-4, -1])), abs=0.012)
    assert planned.factor < longer.factor == np.inf
    assert longer.within <= 1 - longer.no_estimate


def test_a_wrong_known_value_biases_every_fit():
    plan, known = {120: alt.TypeI(300, 183)}, {"activation_energy": 0.8}
    trial = alt.rehearse(BOND, VALUES, plan, size=300, seed=1, fixed=known, truth=VALUES)
    bias = np.exp((0.8 - VALUES["activation_energy"]) * BOND.stress.covariate(120))
    assert np.median(trial.estimates) / trial.life == approx(bias, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plan": {120: alt.TypeI(9, 183)}}, "cannot tell shape, scale, activation_energy apart"),
        ({"truth": {"slope": 1}}, "slope"),
        ({"truth": {"scale": -1}}, "not -1"),
        ({"truth": 2.0}, "truth must be"),
        ({"size": 0}, "size must be"),
    ],
)
def test_rehearsals_that_cannot_run(options, message):
    plan = {90: alt.Complete(3), 120: alt.Complete(3)}
    with pytest.raises(ValueError, match=message):
        alt.rehearse(BOND, VALUES, **{"plan": plan, "seed": 1} | options)
