"""The EM algorithm for any model, with the expectation taken by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.levels import distinct, side_by_side
from altlib.likelihood import Likelihood
from altlib.optimise.newton import CONVERGED, FAILED, Optimum, maximise, sweep
from altlib.search.starts import starting_points

# A survivor has a standard exponential amount of cumulative hazard still to come. This
# double-exponential rule averages over it, and copes with the log singularities at zero.
_GRID = np.arange(-3.0, 3.6, 0.25)
_EXTRA = np.exp(_GRID - np.exp(-_GRID))
_WEIGHTS = _EXTRA * (1 + np.exp(-_GRID)) * np.exp(-_EXTRA)
_WEIGHTS /= _WEIGHTS.sum()


@np.errstate(all="ignore")
def expectation_maximisation(rows: Likelihood, newton: Optimum) -> tuple[Optimum, Array]:
    """Run EM from the default start; also return the objective after each cycle.

    EM crawls toward a boundary without ever showing it, and gives no information matrix, so it
    takes both from the direct search ``newton``. It cannot move an end of the support either,
    and holds a parameter that does at that estimate.
    """
    best = Optimum(*(field.copy() for field in newton))
    held = [*rows.range_movers, *rows.held]
    if len(held) == len(rows.units):
        return best, best.value[None]
    active = np.flatnonzero(newton.status == CONVERGED)
    point = next(starting_points(rows))
    point[held] = newton.point[held]
    point, rows = point[:, active], rows.take(active)
    best.status[active] = FAILED
    best.value[active] = rows.value(point)
    history = [best.value.copy()]
    reach = np.full(len(active), 4.0)

    for cycle in range(1, tol.EM_CYCLES + 1):
        if not len(active):
            break
        once = em_step(rows, point, held)
        twice = em_step(rows, once, held)
        # Extrapolate as in SQUAREM, and keep the leap only where it beats the plain steps.
        change, bend = once - point, twice - 2 * once + point
        speedup = np.sqrt((change**2).sum(axis=0) / (bend**2).sum(axis=0))
        stride = np.clip(np.nan_to_num(speedup), 1, reach)
        leap = em_step(rows, point + 2 * stride * change + stride**2 * bend, held)
        plain_value, leap_value = rows.value(twice), rows.value(leap)
        good = leap_value >= plain_value - tol.EM_ROUNDING
        point = np.where(good, leap, twice)
        reach = np.where(good, np.maximum(reach, 4 * stride), np.maximum(stride / 4, 2))
        best.point[:, active], best.iterations[active] = point, 3 * cycle
        best.value[active] = np.where(good, leap_value, plain_value)
        history.append(best.value.copy())

        # Small steps say little when EM is slow; the distance left is a Newton step.
        free = [i for i in range(len(point)) if i not in held]
        _, gradient, hessian = rows.derivatives(point, free)
        left = (sweep(hessian)[0] * gradient).sum(axis=1)
        there = np.abs(left / rows.units[free, None]).max(axis=0, initial=0.0) < tol.EM_SETTLED
        on_top = best.value[active] > newton.value[active] - tol.EM_SHORTFALL
        best.status[active[there & on_top]] = CONVERGED
        keep = np.flatnonzero(~there & (best.value[active] > -np.inf))
        active, point, reach, rows = active[keep], point[:, keep], reach[keep], rows.take(keep)
    return best, np.array(history)


def em_step(rows: Likelihood, point: Array, held: Sequence[int] = ()) -> Array:
    """Spread each unseen failure over its possible times, and fit that complete sample."""
    model, at = rows.model, point[:, :, None]
    inspected = np.zeros((1, 1), bool) if rows.log_since is None else ~np.isnan(rows.log_since)
    exact = rows.failures * ~inspected
    unseen = rows.leaving - exact
    censored, seen = np.flatnonzero(unseen.any(axis=0)), np.flatnonzero(exact.any(axis=0))
    if not len(censored):
        return maximise(rows, point, held).point
    future, chances = _expectation(rows, censored, at)
    copies = np.repeat(censored, future.shape[-1])
    future, chances = (each.reshape(point.shape[1], -1) for each in (future, chances))
    possible = np.any(chances > 0, axis=0)
    copies, future, chances = copies[possible], future[:, possible], chances[:, possible]
    imputed = model.log_time_at(future, rows.stress[copies], at)

    weights = side_by_side([exact[:, seen], unseen[:, copies] * chances])
    source = np.r_[seen, copies]
    complete = rows.with_rows(
        source,
        log_time=side_by_side([rows.log_time[:, seen], imputed]),
        failures=weights,
        leaving=weights,
        log_entry=None if rows.log_entry is None else rows.log_entry[:, source],
    )
    return maximise(complete, point, held).point


def _expectation(rows: Likelihood, unseen: Array, at: Array) -> tuple[Array, Array]:
    """The cumulative hazards at which some rows' units may fail, and the chance of each."""
    model, stress = rows.model, rows.stress[unseen]

    def reached(log_time: Array) -> Array:
        return np.where(log_time > -np.inf, model.terms(log_time, stress, at)[1], 0)[..., None]

    first = reached(rows.log_time[:, unseen])
    last = np.full_like(first, np.inf)
    if rows.log_since is not None:
        survived = np.isnan(log_since := rows.log_since[:, unseen])[..., None]
        first, last = np.where(survived, [first, last], [reached(log_since), first])
    # The rule needs a smooth function, so each span is cut wherever a step makes the hazard jump.
    levels, rule = distinct(stress)[0], model.stress
    jumps = (
        {t for i in range(len(levels)) for t in rule._jump_times_(levels[i, ...])} if rule else ()
    )
    cuts = [reached(np.log([[time]])).clip(first, last) for time in sorted(jumps)]
    start, stop = (np.stack(ends, axis=2) for ends in ([first, *cuts], [*cuts, last]))
    # Within a piece it is the same exponential, cut off at the piece's end.
    within = np.nan_to_num(-np.expm1(start - stop))
    extra = np.where(within < 1, np.minimum(-np.log1p(np.expm1(-_EXTRA) * within), _EXTRA), _EXTRA)
    chance = np.nan_to_num(np.exp(first[..., None] - start)) * within
    total = chance.sum(axis=2, keepdims=True)
    chance = np.where(total > 0, chance / total, 1 / chance.shape[2]) * _WEIGHTS
    return (start + extra).reshape(*first.shape[:2], -1), chance.reshape(*first.shape[:2], -1)
