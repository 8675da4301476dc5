import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt

CLAIM = {"reliability": 0.98, "life": 1500, "confidence": 0.90, "shape": 1.8, "acceleration": 5}


def test_known_sizes():
    assert [alt.demonstration(**CLAIM, time=600, failures=r).units for r in (0, 1)] == [33, 56]
    success_runs = [alt.demonstration(r, 10, r, time=10).units for r in (0.90, 0.95, 0.99)]
    assert success_runs == [22, 59, 459]


@pytest.mark.parametrize("seed", range(20))
def test_the_fewest_units_and_the_shortest_time(seed):
    rng = np.random.default_rng(seed)
    reliability, confidence = 1 - 10 ** rng.uniform([-6, -3], [-0.5, -0.3])
    shape, time, failures = rng.uniform(0.5, 3), rng.uniform(20, 200), rng.integers(4)
    claim = {"reliability": reliability, "life": 300, "confidence": confidence, "shape": shape}
    claim |= {"acceleration": 3, "failures": failures}

    def passing(units, time):
        return stats.binom.cdf(failures, units, 1 - reliability ** ((time / 100) ** shape))

    test = alt.demonstration(**claim, time=time)
    assert passing(test.units, time) <= 1 - confidence < passing(test.units - 1, time)
    assert test.chance_of_passing(reliability) == approx(1 - test.confidence)
    assert test.confidence == approx(1 - passing(test.units, time))
    shortest = alt.demonstration(**claim, units=test.units).time
    assert passing(test.units, shortest) == approx(1 - confidence, rel=1e-5)
    assert alt.demonstration(**claim, time=shortest).units == test.units


def test_a_passed_test_shows_the_reliability_that_it_was_sized_for():
    test = alt.demonstration(**CLAIM, units=12)
    data = alt.LifeData(5 * test.time, 0, 12)
    fit = alt.fit(alt.Model(alt.Weibull()), data, fixed={"shape": 1.8}, warn=False)
    limit = alt.reliability(fit, 1500, method="chi-square", level=0.90, side="lower")
    assert limit.lower == approx(0.98)


def test_a_very_long_test_still_needs_a_unit_more_than_may_fail():
    assert alt.demonstration(**CLAIM, time=1e300, failures=2).units == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": None}, "either the time"),
        ({"units": 5}, "either the time"),
        ({"reliability": 98}, "reliability must lie between 0 and 1, not 98"),
        ({"reliability": 1}, "not 1"),
        ({"confidence": 0}, "confidence must be"),
        ({"shape": None}, "only a test of time 300"),
        ({"shape": -1}, "shape must be"),
        ({"acceleration": 0}, "acceleration must be"),
        ({"failures": 0.5}, "failures must be a whole number"),
        ({"time": 1e-9}, "too short"),
        ({"time": None, "units": 2, "failures": 2}, "always pass"),
    ],
)
def test_impossible_demonstrations(options, message):
    with pytest.raises(ValueError, match=message):
        alt.demonstration(**CLAIM | {"time": 600} | options)
