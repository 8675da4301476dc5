"""Where a profile falls to a given height: by Newton's method, or by walking and bracketing.

Each problem has a signed *root*: the profile must fall by half its square, on the side of its sign.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.optimise.constraints import Quantity, expand
from altlib.optimise.newton import BOUNDARY, FAILED, GiveUp, Objective, Optimum, sweep

#: Given target values, starting points and sample indices, the best points with those values.
Solver = Callable[[Array, Array, Array], Optimum]


def newton_limits(
    objective: Objective,
    quantity: Quantity,
    index: Array,
    best: Optimum,
    free: Sequence[int],
    roots: Array,
    first_step: Array,
) -> Array:
    """Solve for the height and for stationarity at once, as Venzon and Moolgavkar (1988) do.

    It starts at the Wald limit, and gives NaN where it does not arrive. It follows one branch of
    the profile, so it suits an objective with one peak.
    """
    found, active = np.full_like(best.point, np.nan), np.arange(len(index))
    point, peak, side, depth = best.point + first_step, best.value, np.sign(roots), np.abs(roots)
    covariance = best.covariance[list(free)][:, list(free)]
    for _ in range(tol.LIMIT_ITERATIONS):
        value, gradient, hessian = objective.derivatives(point, free)
        _, slope, bend = expand(quantity, point, index[active], free, objective.units)
        pull = (covariance[..., active] * slope).sum(axis=1)
        variance = (pull * slope).sum(axis=0)
        multiplier = (pull * gradient).sum(axis=0) / variance
        # The last term changes no step, but makes the matrix definite across the profile.
        information = multiplier * bend - hessian + slope * slope[:, None] / variance
        inverse, pivots = sweep(information)
        tangent, rise = (inverse * slope).sum(axis=1), (inverse * gradient).sum(axis=1)
        tangent /= (tangent * slope).sum(axis=0)
        across = rise - tangent * (rise * slope).sum(axis=0)
        gain, descent = (across * gradient).sum(axis=0), -(tangent * gradient).sum(axis=0)
        root = np.sqrt(2 * np.maximum(peak - value - gain / 2, 0))
        along = (depth - root) * root / descent
        length = np.sqrt(np.abs(gain) + along**2 / variance)
        point[free] += (across + along * tangent) * np.minimum(1, (1 + depth) / length)

        sound = (pivots.min(axis=0) > 0) & (descent * side > 0) & (root > 0) & np.isfinite(length)
        arrived = sound & (length < tol.LIMIT_SETTLED)
        found[:, active[arrived]] = point[:, arrived]
        keep = np.flatnonzero(sound & ~arrived)
        if not len(keep):
            break
        if len(keep) < len(active):
            objective, point = objective.take(keep), point[:, keep]
            active, peak, side, depth = active[keep], peak[keep], side[keep], depth[keep]
    return found


@dataclass(frozen=True)
class Walk:
    """Steps away from the estimate until the profile has fallen far enough."""

    best: Optimum
    solve: Solver
    #: For each problem, the index that ``solve`` knows it by.
    index: Array
    centre: Array
    #: How the point is expected to move as the quantity does.
    tangent: Array
    error: Array
    unit: float
    #: Whether the profile can truly jump. Otherwise a jump means that a search went astray.
    cliffs: Array
    #: An upper end past this is as good as open.
    ceiling: float

    def ends(self, roots: Array, unbounded: Array) -> tuple[Array, Array]:
        """The point at each end, NaN where a search failed, and whether the end is open."""
        from scipy.optimize import elementwise

        best, unbounded, side, drop = self.best, unbounded.copy(), np.sign(roots), roots**2 / 2
        inside, tangent, near = best.point.copy(), self.tangent.copy(), self.centre.copy()
        far, fallen = np.full_like(near, np.nan), np.zeros_like(near)
        stride = np.minimum(np.abs(roots) * self.error, self.unit)

        def attempt(target: Array, index: Array) -> Optimum:
            start = inside[:, index] + tangent[:, index] * (target - near[index])
            return self.solve(target, start, self.index[index])

        active = np.flatnonzero((best.status <= BOUNDARY) & np.isfinite(near) & ~unbounded)
        for _ in range(tol.STRIDES):
            unbounded[active] = (near[active] >= self.ceiling) & (side[active] > 0)
            if not len(active := active[~unbounded[active]]):
                break
            target = np.minimum(near[active] + (side * stride)[active], self.ceiling)
            found = attempt(target, active)
            fall = best.value[active] - found.value
            crossed = ~(fall < drop[active])
            far[active[crossed]] = target[crossed]
            active, target, fall = active[~crossed], target[~crossed], fall[~crossed]
            point = found.point[:, ~crossed]
            tangent[:, active] = (point - inside[:, active]) / (target - near[active])
            # A profile that has levelled out below its peak will never cross.
            levelled = (np.abs(fall - fallen[active]) < tol.LEVELLED * fall) & (fall > tol.FALLEN)
            inside[:, active], near[active], fallen[active] = point, target, fall
            unbounded[active[levelled]] = True
            active = active[~levelled]
            longest = np.where(fallen > tol.FALLEN, np.inf, tol.PLATEAU_STRIDE * self.unit)
            stride = np.minimum(2 * stride, longest)
        unbounded[active] = True

        # The root finder has one tolerance for all, so each problem comes in a unit of its own.
        step = self.unit * np.where(
            self.cliffs & (best.status == BOUNDARY), tol.JUMP_STEP, tol.ROOT_STEP
        )

        def excess(steps: Array, index: Array) -> Array:
            fall = np.clip(best.value[index] - attempt(steps * step[index], index).value, 0, 1e4)
            return np.sqrt(fall) - np.sqrt(drop[index])

        end = np.where(unbounded, inside, np.nan)
        index = np.flatnonzero(np.isfinite(far))
        if len(index):
            bracket = np.sort([near[index], far[index]], axis=0) / step[index]
            tolerances = {"xatol": 1.0, "fatol": tol.ROOT_HEIGHT}
            root = elementwise.find_root(excess, bracket, args=(index,), tolerances=tolerances)
            # At a threshold's cliff the root is a jump: keep to the side that the data allow.
            allowed = np.where(root.f_bracket[0] < 0, *root.bracket)
            exact = np.abs(root.f_x) < tol.ROOT_JUMP
            found = attempt(np.where(exact, root.x, allowed) * step[index], index)
            sound = root.success & (exact | self.cliffs[index]) & ~unfinished(found)
            end[:, index] = np.where(sound, found.point, np.nan)
        return end, unbounded


def better_half(both: Optimum) -> Optimum:
    """Choose between searches from a warm start and from a cold one, stacked in that order.

    A warm start that has slid far along a ridge loses precision, so a tie goes to the cold one.
    """
    warm, cold = np.where(both.status == FAILED, both.value - tol.FALLEN, both.value).reshape(2, -1)
    return both.take(np.arange(len(warm)) + len(warm) * (cold >= warm - tol.TIE))


def outrun(size: int) -> GiveUp:
    """For such pairs of searches on one peak: drop the warm one once the cold one is at the top.

    From far along a ridge, it would take hundreds of steps to come down to the same place.
    """
    top = np.full(2 * size, -np.inf)

    def give_up(index: Array, point: Array, value: Array, rise: Array) -> Array:
        there = (index >= size) & (rise < tol.NO_GAIN)
        top[index[there] - size] = value[there]
        return value + tol.RISE_FACTOR * np.where(rise < np.inf, rise, 0) < top[index] - tol.FALLEN

    return give_up


def unfinished(found: Optimum) -> Array:
    return (found.status == FAILED) & (found.value > -np.inf)
