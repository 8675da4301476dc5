"""The survival curve of one group, with no model: Kaplan-Meier's estimate and Turnbull's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from altlib.cautions import caution
from altlib.data import Array, LifeData
from altlib.parameters import require_kind

_SETTLED, _MOST_CYCLES = 1e-8, 5000


class Curve(NamedTuple):
    """Survival falls to ``survival`` somewhere in (``since``, ``time``], and is flat between.

    At an exact failure the two ends are equal.
    """

    since: Array
    time: Array
    survival: Array


def kaplan_meier(data: LifeData) -> tuple[Array, Array]:
    """The distinct failure times of one group, and the estimated survival just after each.

    A late entrant is at risk only after its entry. With inspections this is ``turnbull``'s
    estimate, at the end of each of its intervals.

    >>> import altlib as alt
    >>> alt.kaplan_meier(alt.LifeData([2, 5, 9], [1, 1, 0], [1, 2, 2], entry=[0, 0, 3]))
    (array([2., 5.]), array([0.66666667, 0.33333333]))
    """
    return turnbull(data)[1:]


def turnbull(data: LifeData) -> Curve:
    """The survival curve of greatest likelihood, for any mix of rows (Turnbull, 1976).

    With exact times it is Kaplan-Meier's. With late entry it is conditional on surviving to the
    earliest entry. Stress levels are pooled.

    >>> import altlib as alt
    >>> data = alt.LifeData([24, 168, 168], [1, 1, 0], [1, 2, 7], since=[0, 24, None])
    >>> alt.turnbull(data)
    Curve(since=array([ 0., 24.]), time=array([ 24., 168.]), survival=array([0.9, 0.7]))
    """
    require_kind("data", data, LifeData)
    since, time, hazard = _rises(data)
    survival = np.exp(-np.cumsum(hazard))
    if data.entry is not None and np.any(survival == 0):
        end = time[survival == 0][0]
        if np.any((data.entry >= end) & (data.time > end)):
            caution(
                f"Every unit under watch had failed by {end:g}, so the estimate stays at zero "
                "although others entered later. Estimate the survival of those alone, from "
                f"data.take(data.entry >= {float(end)!r})."
            )
    return Curve(since, time, survival)


def spells(data: LifeData) -> list[LifeData]:
    """The rows, split at each age through which no unit is known to have lived under watch."""
    if data.entry is None:
        return [data]
    alive = np.where(data.failed, np.nextafter(data.time, 0), data.time)
    if data.since is not None:
        alive = np.where(np.isnan(data.since), alive, data.since)
    order = np.argsort(data.entry, kind="stable")
    reach = np.maximum.accumulate(np.maximum(alive, data.entry)[order])
    breaks = np.flatnonzero(data.entry[order][1:] > reach[:-1]) + 1
    return [data.take(rows) for rows in np.split(order, breaks)]


def _rises(data: LifeData) -> tuple[Array, Array, Array]:
    """The intervals in which the estimated cumulative hazard rises, and by how much."""
    failed, count = data.failed, data.count.astype(float)
    since = data.time if data.since is None else np.fmin(data.since, data.time)
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    ages, rank = np.unique([entry, since, data.time], return_inverse=True)
    # Cut 2k lies just before the k-th age, and cut 2k + 1 just after. A unit lives from the cut
    # ``enters`` to the cut ``lives``, and if it fails, does so before the cut ``ends``.
    enters, lives, ends = 2 * rank.reshape(3, -1) + 1
    lives = lives - (failed & (since == data.time))
    enters = np.minimum(enters, lives)
    # Hazard anywhere else could move to a neighbour and raise the likelihood (Frydman, 1994).
    closing = np.r_[ends[failed], enters]
    cuts = np.unique(np.r_[lives, closing])
    inner = np.isin(cuts[:-1], lives) & np.isin(cuts[1:], closing)
    left, right = cuts[:-1][inner], cuts[1:][inner]
    enters, lives, ends = np.searchsorted(left, [enters, lives, ends])

    survivors = _covering(enters, lives, count, len(left))
    first, last, count = lives[failed], ends[failed], count[failed]
    possible = _covering(first, last, count, len(left)) > 0
    # Where none is known to have survived, the hazard is infinite and explains any failure.
    certain = possible & (survivors == 0)
    free = possible & ~certain
    passed, place = (np.r_[0, np.cumsum(which)] for which in (certain, free))
    open_rows = passed[first] == passed[last]
    hazard = np.where(certain, np.inf, 0.0)
    if open_rows.any():
        rows = place[first[open_rows]], place[last[open_rows]], count[open_rows]
        hazard[free] = _maximise(*rows, survivors[free])
    rising = hazard > 0
    return ages[left[rising] // 2], ages[right[rising] // 2], hazard[rising]


def _covering(first: Array, last: Array, weights: Array, size: int) -> Array:
    """For each place, the total weight of the ranges [first, last) that hold it."""
    steps = np.bincount(first, weights, size + 1) - np.bincount(last, weights, size + 1)
    return np.cumsum(steps)[:size]


@np.errstate(all="ignore")
def _maximise(first: Array, last: Array, count: Array, survivors: Array) -> Array:
    """The rises of hazard that maximise the likelihood, which is concave in them.

    EM alone crawls, so it alternates with the iterative convex minorant (Wellner and Zhan, 1997).
    """
    size = len(survivors)
    hazard = np.log1p(_covering(first, last, count / (last - first), size) / survivors)
    if np.all(last - first == 1):
        return hazard  # the product-limit estimate
    from scipy.optimize import isotonic_regression

    def gains(hazard: Array) -> Array:
        cumulative = np.r_[0, np.cumsum(hazard)]
        return cumulative[last] - cumulative[first]

    def loglik(hazard: Array) -> float:
        return float(count @ np.log(-np.expm1(-gains(hazard))) - survivors @ hazard)

    failing = _covering(first, last, count, size)
    for _ in range(_MOST_CYCLES):
        pull = count / np.expm1(gains(hazard))
        slope = _covering(first, last, pull, size) - survivors
        excess = slope / (survivors + failing)
        if np.all((excess < _SETTLED) & (np.abs(excess) * hazard < _SETTLED * hazard.max())):
            return np.where(hazard > _SETTLED * hazard.max(), hazard, 0.0)
        bend = pull * (1 + pull / count)
        weights = (np.bincount(first, bend, size + 1) + np.bincount(last, bend, size + 1))[1:]
        weights = np.maximum(weights, 1e-3 * weights[weights > 0].min())
        target = np.cumsum(hazard) - np.diff(slope, append=0) / weights
        step = np.diff(isotonic_regression(target, weights=weights).x.clip(0), prepend=0) - hazard
        floor = loglik(hazard) * (1 + 1e-14)
        trials = (hazard + step / 2**halvings for halvings in range(20))
        hazard = next((trial for trial in trials if loglik(trial) >= floor), hazard)
        expected = _covering(first, last, count / -np.expm1(-gains(hazard)), size)
        hazard = hazard * expected.clip(0) / (survivors + failing)
    caution(f"Turnbull's estimate had not settled after {_MOST_CYCLES} cycles.")
    return hazard
