import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import altlib as alt

OVERLAPPING = alt.LifeData(
    [3, 5, 6, 3, 8, 4, 6, 10, 7, 9, 4, 12],
    [1, 1, 1, 1, 1, 1, 0, 1, 1, 0, 0, 1],
    [2, 1, 3, 1, 2, 2, 3, 1, 1, 2, 1, 2],
    since=[0, 0, 2, None, 4, 1, None, 5, None, None, None, 8],
)


def mixed_rows(seed, late, n=25):
    """Whole-number ages, so that entries, inspections and exact failures often tie."""
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 4, n) * (rng.random(n) < 0.5) * late
    since = entry + rng.integers(0, 6, n)
    time, kind = since + rng.integers(1, 5, n), rng.choice(3, n, p=[0.6, 0.2, 0.2])
    since = np.where(kind == 0, since, np.nan)
    return alt.LifeData(time, kind < 2, rng.integers(1, 4, n), since=since, entry=entry)


def loglik(data, ages, masses):
    """The log-likelihood of any distribution with these masses at these ages."""
    time, since, entry = data.time[:, None], data.since[:, None], data.entry[:, None]
    fails = np.where(np.isnan(since), ages == time, (since < ages) & (ages <= time))
    seen = np.where(data.failed[:, None], fails, ages > time)
    return data.count @ np.log((seen @ masses) / ((ages > entry) @ masses))


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_distribution_is_more_likely_than_turnbulls(seed, late):
    data, grid = mixed_rows(seed, late), np.arange(0.5, 14, 0.5)
    since, time, survival = alt.turnbull(data)
    masses = -np.diff(np.r_[1, survival, 0])
    ours = loglik(data, np.r_[(since + time) / 2, 99], masses)
    best = optimize.minimize(lambda x: -loglik(data, grid, special.softmax(x)), 0 * grid)
    assert -1e-7 < ours + best.fun < 1e-3


def test_overlapping_intervals_match_survfit_of_r():
    _, time, survival = alt.turnbull(OVERLAPPING)
    assert list(time) == [3, 7, 10]
    assert survival == approx([0.5710, 0.3266, 0], abs=1e-3)  # R stops its EM at about this error


def test_late_entry_matches_survfit_of_r():
    data = alt.LifeData(
        [14, 19, 23, 26, 31, 35, 35, 40, 19],
        [1, 1, 1, 0, 1, 1, 0, 0, 1],
        entry=[5, 12, 8, 20, 25, 18, 30, 22, 14],
    )
    time, survival = alt.kaplan_meier(data)
    assert list(time) == [14, 19, 23, 31, 35]
    assert survival == approx([2 / 3, 1 / 3, 1 / 4, 3 / 16, 1 / 8])


def test_shared_inspections_give_the_life_table():
    data = alt.LifeData(
        [10, 10, 20, 40, 40], [1, 0, 1, 1, 0], [2, 3, 1, 2, 2], since=[0, None, 10, 30, None]
    )
    assert np.array(alt.turnbull(data)) == approx(
        np.array([[0, 10, 30], [10, 20, 40], [0.8, 0.64, 0.32]])
    )


def test_shrinking_intervals_and_entry_at_zero_give_kaplan_meier():
    exact = OVERLAPPING.changed(since=None)
    narrow = exact.changed(since=np.where(exact.failed, exact.time - 1e-9, np.nan), entry=0)
    assert np.array(alt.kaplan_meier(narrow)) == approx(np.array(alt.kaplan_meier(exact)))


def test_units_seen_once_give_the_isotonic_regression():
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(0.1, 2, 3000))
    failed = rng.weibull(2, 3000) < time
    _, ends, survival = alt.turnbull(alt.LifeData(time, failed, since=0))
    expected = optimize.isotonic_regression(1.0 * failed).x
    assert 1 - np.r_[1, survival][np.searchsorted(ends, time, "right")] == approx(
        expected, abs=1e-6
    )


def test_an_estimate_that_dies_before_others_enter_warns_with_advice_that_works():
    data = alt.LifeData([2, 8, 9], [1, 1, 0], entry=[0, 5, 5])
    with pytest.warns(alt.InferenceWarning, match=r"data.take\(data.entry >= 2.0\)"):
        assert list(alt.turnbull(data).survival) == [0, 0]
    assert alt.turnbull(data.take(data.entry >= 2.0)).survival == approx([0.5])
