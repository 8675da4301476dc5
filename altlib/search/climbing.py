"""One local search of a likelihood, which may have a threshold's edge or corners."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.likelihood import Likelihood, weighted_sum
from altlib.optimise.constraints import Mapped
from altlib.optimise.limits import unfinished
from altlib.optimise.newton import (
    BOUNDARY,
    CONVERGED,
    FAILED,
    UNIDENTIFIED,
    GiveUp,
    Objective,
    Optimum,
    maximise,
    sweep,
)


def climb(
    rows: Likelihood, start: Array, held: Sequence[int] = (), give_up: GiveUp | None = None
) -> Optimum:
    """Climb from ``start``, holding the known parameters and ``held``."""
    held = [*held, *rows.held]
    edges = [i for i in rows.edges if i not in held]
    if rows.regular or not rows.range_movers:
        return maximise(rows, start, held, give_up)
    if len(edges) > 1 or (edges and edges[0] >= rows.model._split_):
        return _climb_kinked(rows, start, held, edges[-1])
    best = (
        _climb_edge(rows, start, held, edges[0]) if edges else maximise(rows, start, held, give_up)
    )

    index = np.flatnonzero(best.status != CONVERGED)
    if (corners := _corners(rows, held)) and len(index):
        some = rows.take(index)
        found = _with_curvature(some, _climb_kinked(some, start[:, index], held, corners[-1]), held)
        best.update(index, found, found.value > best.value[index] - tol.RIVAL_MARGIN)
    return best


def past_corners(rows: Likelihood, tied: Objective, best: Optimum, held: Sequence[int]) -> None:
    """Finish, in place, the searches of a constrained likelihood that stalled at a corner."""
    index = np.flatnonzero(unfinished(best))
    if not (corners := _corners(rows, held)) or not len(index):
        return

    def given(point: Array, among: Array) -> Optimum:
        some = tied.take(index[among])
        found = maximise(some, point, [*held, corners[0]])
        # A stress coefficient stalls on a corner of its own, which leaves the rest to settle.
        again = np.flatnonzero(unfinished(found))
        found.update(again, maximise(some.take(again), found.point[:, again], [*held, *corners]))
        return found

    found = _along(given, best.point[:, index], corners[0], rows.units[corners[0]])
    best.update(index, found, found.value > best.value[index] - tol.RIVAL_MARGIN)


def climb_centred(rows: Likelihood, start: Array) -> tuple[Array, Optimum]:
    """Search in coordinates that describe the middle of the data, not time 1 at the use stress.

    Far from there, a true peak can be too long and thin to tell from a ridge. This returns the
    samples for which that is so, and their results.
    """
    distribution, split = rows.model.distribution, rows.model._split_

    def centre(point: Array, index: Array) -> Array:
        some = rows.rough.take(index)
        log_age = rows.model._log_age_(some.log_time, some.stress, point[..., None])
        return weighted_sum(log_age, some.failures) / some.failures.sum(axis=1)

    def move(point: Array, index: Array, undo: bool = False) -> Array:
        own = distribution._stretched_(point[:split], centre(point, index), undo)
        return np.concatenate([own, point[split:]])

    everyone, free = np.arange(len(rows)), [i for i in range(len(start)) if i not in rows.fixed]
    origin, units = move(start, everyone, undo=True), rows.units.copy()
    units[np.flatnonzero(distribution._structure_.powers)] = 1.0
    slopes = Mapped(rows, move, everyone, units).expansion(origin, free)[1]
    sheared = np.abs(slopes * units[free, None, None] / rows.units[:, None]).max(axis=(0, 1))
    keeps_known = np.all(origin[rows.held] == start[rows.held], axis=0)
    index = np.flatnonzero((sheared > tol.SHEAR) & keeps_known)
    centred = Mapped(rows.take(index), move, index, units)
    if not len(index):
        return index, Optimum.at(start[:, index])
    found = maximise(centred, origin[:, index], rows.held)
    point, slopes, _ = centred.expansion(found.point, range(len(start)))
    covariance = np.einsum("kib,klb,ljb->ijb", slopes, found.covariance, slopes)
    return index, found._replace(point=point, covariance=covariance)


def _climb_edge(rows: Likelihood, start: Array, held: Sequence[int], edge: int) -> Optimum:
    start = start.copy()
    start[edge] = rows.first_failure(start)
    best = maximise(rows, start, [*held, edge])
    # The likelihood nearly always rises right up to the first failure. Where not, step inside.
    inside = best.point.copy()
    inside[edge] -= tol.EDGE_PROBE
    index = np.flatnonzero(rows.value(inside) > best.value + tol.EDGE_RISE)
    if len(index):
        inside[edge] -= tol.EDGE_CLEARANCE
        some, inside = rows.take(index), inside[:, index]
        found = maximise(some, inside, held)
        if rows.log_since is not None and np.any(found.status != CONVERGED):
            found = _with_curvature(some, _climb_kinked(some, inside, held, edge), held)
        best.update(index, found)
    return best


def _climb_kinked(rows: Likelihood, start: Array, held: Sequence[int], edge: int) -> Optimum:
    def given(point: Array, index: Array) -> Optimum:
        return climb(rows.take(index), point, [*held, edge])

    best = _along(given, start, edge, rows.units[edge])
    if rows.log_since is None:
        # Where some coefficient gives every failure the same age, the peak is an endless spike.
        last = np.where(rows.failures > 0, rows.log_age(best.point), -np.inf).max(axis=1)
        best.status[last - rows.first_failure(best.point) < tol.SPIKE_WIDTH] = BOUNDARY
    return best


def _along(
    given: Callable[[Array, Array], Optimum], start: Array, edge: int, unit: float
) -> Optimum:
    """Search one coordinate without derivatives, since its peak is usually a corner.

    ``given`` searches the rest, from points and the indices of their samples.
    """
    from scipy.optimize import elementwise

    def at(coordinate: Array, index: Array) -> Optimum:
        point = start[:, index]
        point[edge] = coordinate
        return given(point, index)

    def depth(coordinate: Array, index: Array) -> Array:
        return np.minimum(-at(coordinate, index).value, 1e100)

    everyone, middle = np.arange(start.shape[1]), np.nan_to_num(start[edge])
    around = {"xl0": middle - unit / 4, "xr0": middle + unit / 4}
    found = elementwise.bracket_minimum(depth, middle, **around, args=(everyone,), maxiter=7)
    tolerances = {"xatol": tol.CORNER * unit, "xrtol": 0.0}
    peak = elementwise.find_minimum(depth, found.bracket, args=(everyone,), tolerances=tolerances)
    best = at(np.where(found.success, peak.x, found.bracket[1]), everyone)
    best.status[~(found.success & peak.success)] = FAILED
    return best


def _corners(rows: Likelihood, held: Sequence[int]) -> list[int]:
    """The likelihood has a corner as a limit of life, where the density jumps, passes a look."""
    law = rows.model.distribution
    kinked = law._structure_.jumps if law.threshold else rows.log_since is not None
    if rows.regular or not kinked or rows.ledger.exact.any():
        return []
    return [i for i in rows.range_movers if i not in held]


def _with_curvature(rows: Likelihood, best: Optimum, held: Sequence[int]) -> Optimum:
    """A corner at an inspection is an accident of the sample: take the curvature just past it."""
    free = [i for i in range(len(best.point)) if i not in held]
    beside = best.point.copy()
    threshold = rows.model.distribution.threshold
    i = rows.model.index(threshold) if threshold else rows.range_movers[0]
    beside[i] += tol.EDGE_CLEARANCE * (1 if threshold else rows.units[i])
    covariance, pivots = sweep(-rows.derivatives(beside, free)[2])
    peaked = (pivots.min(axis=0) > 0) & (np.einsum("iib->ib", covariance) < 1 / tol.FLAT).all(
        axis=0
    )
    best.covariance[np.ix_(free, free)] = covariance
    best.status[(best.status == CONVERGED) & ~peaked] = UNIDENTIFIED
    return best
