"""Finding the highest point of a likelihood, not just a high one."""

from __future__ import annotations

from itertools import islice

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.distributions.base import Cliff
from altlib.likelihood import Likelihood
from altlib.optimise.newton import BOUNDARY, CONVERGED, FAILED, GiveUp, Optimum
from altlib.search.climbing import climb, climb_centred
from altlib.search.starts import cliff_point, starting_points
from altlib.search.verdicts import against_first_failure, overrule

# Samples searched together: enough to hide Python's overhead, few enough to stay in cache.
BATCH = 8192


@np.errstate(all="ignore")
def search(rows: Likelihood, start: Array | None = None) -> Optimum:
    """Maximise each sample's function. A given ``start`` replaces only the first guess."""
    if parts := [search(part) for part, _ in rows.parts()]:
        return Optimum.joined(parts)
    if len(rows) <= BATCH:
        return _search(rows, start)
    results = []
    for begin in range(0, len(rows), BATCH):
        block = slice(begin, begin + BATCH)
        results.append(_search(rows.take(block), None if start is None else start[:, block]))
    return Optimum(*(np.concatenate(field, axis=-1) for field in zip(*results, strict=True)))


def _search(rows: Likelihood, start: Array | None) -> Optimum:
    first = next(starting_points(rows)) if start is None else start
    limit = cliff_point(rows, first)
    cliff = None if limit is None else rows.model.distribution._cliff_
    floor = np.full(len(rows), -np.inf) if limit is None else rows.value(limit)
    best = climb(rows, first, give_up=None if cliff is None else _below(floor, floor, cliff))

    doubtful = np.flatnonzero((best.status != CONVERGED) | (best.covariance[0, 0] > tol.DOUBTFUL))
    if len(doubtful):
        some, lowest = rows.take(doubtful), floor[doubtful]
        covered = first[:, doubtful], best.point[:, doubtful]
        for other in islice(starting_points(some), 1 if start is None else 0, None):
            height = _merit(rows, best, doubtful)
            peak = np.where(best.status == CONVERGED, best.point, np.nan)[:, doubtful]
            give_up = _below(np.maximum(height, lowest), lowest, cliff, peak, covered)
            rival = climb(some, other, give_up=give_up)
            higher = (rival.value > height + tol.RIVAL_MARGIN) & ~against_first_failure(some, rival)
            best.update(doubtful, rival, higher)
        if cliff is None and not rows.edges:
            _look_again(rows, best, first)

    if cliff is not None and limit is not None:
        higher = floor > best.value
        best.point[:, higher], best.value[higher] = limit[:, higher], floor[higher]
        sharp = higher | ((best.status == FAILED) & cliff.nears(best.point))
        best.status[sharp], best.heading[:, sharp] = BOUNDARY, 0.0
        best.heading[: rows.model._split_, sharp] = np.array(cliff.heading)[:, None]
    overrule(rows, best)
    return best


def _merit(rows: Likelihood, best: Optimum, index: Array) -> Array:
    """The height that a rival must beat. A spike at the first failure is no estimate."""
    height = np.where(best.status == FAILED, best.value - 2 * tol.RIVAL_MARGIN, best.value)
    return np.where(against_first_failure(rows, best), -np.inf, height)[index]


def _look_again(rows: Likelihood, best: Optimum, start: Array) -> None:
    """Repeat, in centred coordinates, the searches that found no peak."""
    index = np.flatnonzero((best.status != CONVERGED) & np.isfinite(start).all(axis=0))
    if len(index):
        among, found = climb_centred(rows.take(index), start[:, index])
        index = index[among]
        as_high = found.value > _merit(rows, best, index) - tol.RIVAL_MARGIN
        best.update(index, found, as_high & (found.status <= BOUNDARY))


def _below(
    height: Array,
    floor: Array,
    cliff: Cliff | None,
    peak: Array | None = None,
    covered: tuple[Array, Array] | None = None,
) -> GiveUp:
    """Give up a search that cannot reach ``height``, or is bound for somewhere already known."""

    def give_up(index: Array, point: Array, value: Array, rise: Array) -> Array:
        reach = value + tol.RISE_FACTOR * rise + tol.RISE_MARGIN
        hopeless = (rise < tol.TRUSTED_RISE) & (reach < height[index])
        known = np.zeros_like(hopeless)
        if peak is not None:
            known |= np.abs(point - peak.take(index, axis=1)).max(axis=0) < tol.SAME_PEAK
        if cliff is not None:
            hopeless |= cliff.nears(point) & (value < floor[index])
            if covered is not None:
                known |= cliff.retraces(point, *(end.take(index, axis=1) for end in covered))
        return hopeless | (known & (value < height[index]))

    return give_up
