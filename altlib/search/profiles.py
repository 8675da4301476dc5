"""Profiles of a likelihood: the best that the data allow once one quantity is held."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.derivatives import gradient_of
from altlib.likelihood import Likelihood
from altlib.optimise.constraints import Mapped, Quantity, Spring
from altlib.optimise.limits import Walk, better_half, newton_limits, outrun
from altlib.optimise.newton import BOUNDARY, CONVERGED, GiveUp, Optimum, maximise
from altlib.search.climbing import climb, past_corners
from altlib.search.starts import cliff_point, starting_points

#: Given points, targets and sample indices, the log of the factor on every life that meets them.
Shortfall = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Profile:
    """The profile of one quantity for each sample of ``rows``, whose peaks are ``best``."""

    rows: Likelihood
    best: Optimum
    quantity: Quantity
    #: Given if the quantity is itself a coordinate.
    coordinate: int | None = None
    #: Given if stretching time can meet any target, which is surer than pulling with a spring.
    shortfall: Shortfall | None = None
    #: Coordinates to leave at their estimates.
    frozen: Sequence[int] = ()
    #: For a system: each mode's own profile of the quantity, and its place among the coordinates.
    branches: Sequence[tuple[Profile, slice]] = ()
    #: Values of the quantity above this are all one to the caller.
    ceiling: float = np.inf

    @cached_property
    def centre(self) -> Array:
        return self.quantity(self.best.point, self._everyone)

    @cached_property
    def variance(self) -> Array:
        """The quantity's large-sample variance; NaN without a peak."""
        variance = (self._pull * self._gradient).sum(axis=0)
        return np.where(self.best.status == CONVERGED, variance, np.nan)

    def hold(
        self, targets: Array, start: Array, index: Array, give_up: GiveUp | None = None
    ) -> Optimum:
        """From ``start``, the best points at which the quantity is at, or very near, its target."""
        rows, moving = self.rows.take(index), self._moving
        if self.coordinate is not None:
            start = start.copy()
            start[self.coordinate] = targets
            return climb(rows, start, [self.coordinate], give_up)
        if self.shortfall is None or not moving:
            spring, held = self._spring(targets, index), [*rows.held, *self.frozen]
            found = maximise(spring, start, held)
            past_corners(rows, spring, found, held)
            return found._replace(value=rows.value(found.point))

        def pin(point: Array, among: Array) -> Array:
            return self._pinned(point, targets[among], index[among])

        everyone = np.arange(len(index))
        pinned = Mapped(rows, pin, everyone, rows.units)
        found = maximise(pinned, start, [moving[0], *rows.held], give_up)
        return found._replace(point=pin(found.point, everyone))

    def hold_all(self, targets: Array, feasible: Array) -> Optimum:
        """``hold`` for every sample, given points that already meet the targets."""
        if not self._one_peak:
            return self.hold(targets, feasible, self._everyone)
        # The tangent is the quicker start, but after few failures it can overshoot onto a ledge
        # that passes for a boundary.
        tangent = self.best.point + self._pull * (targets - self.centre) / self.variance
        found = self.hold(targets, tangent, self._everyone)
        if len(astray := np.flatnonzero(found.status != CONVERGED)):
            found.update(astray, self.hold(targets[astray], feasible[:, astray], astray))
        return found

    def solve(self, targets: Array, start: Array, index: Array) -> Optimum:
        """The better of ``hold`` from ``start`` and from a fresh guess."""
        fresh = self._fresh[:, index]
        if self.ceiling < np.inf:  # a reliability of exactly 1 gives a spring nothing to pull on
            fresh = np.where(self.quantity(fresh, index) > tol.CERTAIN, start, fresh)
        ridge = (self.best.status[index] == BOUNDARY) & (self.rows.log_since is not None)
        if ridge.any() and self.shortfall and self._moving:
            # Far along a plateau the guess needs the walk's effect of stress, but not its shape,
            # which grows until rounding makes a false cliff.
            rows, split = self.rows.take(index), self.rows.model._split_
            mixed = np.concatenate([fresh[:split], start[split:]])
            ours, theirs = (rows.value(self._pinned(x, targets, index)) for x in (mixed, fresh))
            fresh = np.where(ridge & (ours > theirs), mixed, fresh)
        starts = np.hstack([start, fresh])
        give_up = outrun(len(index)) if self._one_peak else None
        found = better_half(self.hold(np.tile(targets, 2), starts, np.tile(index, 2), give_up))
        # Any one mode may be to blame for a short life, however little it adds at the estimate.
        for branch, span in self.branches:
            start, spring = self.best.point[:, index], self._spring(targets, index)
            start[span] = branch.solve(targets, start[span], index).point
            rival = self.hold(targets, start, index)
            higher = spring.value(rival.point) > spring.value(found.point) + tol.RIVAL_MARGIN
            found.update(np.arange(len(index)), rival, higher)
        return found

    def ends(self, roots: Array) -> tuple[Array, Array]:
        """The points where the signed root of the likelihood ratio is ``roots`` (2, batch).

        They have shape (coordinates, 2, batch), and come with whether each end is open.
        """
        rows, index = self.rows, np.tile(self._everyone, 2)
        roots = np.broadcast_to(roots, (2, len(self._everyone))).ravel()
        roots = np.copysign(np.maximum(np.abs(roots), tol.LIMIT_SETTLED), roots)
        best, variance = self.best.take(index), self.variance[index]
        tangent = np.where(variance > 0, self._pull[:, index] / variance, 0.0)
        constant = (variance < tol.CONSTANT) & (self.coordinate not in rows.edges)
        points, unbounded = np.where(constant, best.point, np.nan), np.zeros(len(index), bool)

        smooth = np.flatnonzero((variance >= tol.CONSTANT) & np.isfinite(roots) & self._one_peak)
        if len(smooth):
            free = [i for i in range(len(points)) if i not in rows.fixed]
            first_step = (tangent * roots * np.sqrt(variance))[:, smooth]
            problem = (index[smooth], best.take(smooth), free, roots[smooth], first_step)
            points[:, smooth] = newton_limits(rows.take(index[smooth]), self.quantity, *problem)

        rest = np.flatnonzero(np.isnan(points[0]) & np.isfinite(roots))
        rest = rest[~reaches_cliff(rows.take(index[rest]), best.take(rest), roots[rest])]
        if len(rest):
            unit = 1.0
            if (i := self.coordinate) is not None:
                running, unit = best.running[i], rows.units[i]
                unbounded[rest] = (running == np.sign(roots))[rest]
                tangent = np.where(running != 0, best.heading / best.heading[i], tangent)
            jumps = bool(rows.support_movers) or rows.model.distribution.support_end < np.inf
            # As a shape grows without end, a life stops dead at an inspection.
            cliffs = jumps | ((best.status[rest] == BOUNDARY) & (rows.log_since is not None))
            course = self.centre[index[rest]], tangent[:, rest], self._error[index[rest]], unit
            walk = Walk(best.take(rest), self.solve, index[rest], *course, cliffs, self.ceiling)
            points[:, rest], unbounded[rest] = walk.ends(roots[rest], unbounded[rest])
        return points.reshape(len(points), 2, -1), unbounded.reshape(2, -1)

    def limits(self, roots: Array, points: Array, unbounded: Array) -> Array:
        """The estimate and the two limits, stacked, from their ``ends``.

        At a boundary the estimate is infinite if it runs off with the ridge, and NaN if it is free.
        """
        far = np.copysign(np.inf, roots)
        limits = np.where(unbounded, far, self.quantity(points, self._everyone))
        estimate, level = self.centre, unbounded & (self.best.status == BOUNDARY)
        for side in np.flatnonzero(level.any(axis=1)):
            free = level[side] & (self.rows.value(points[:, side]) > self.best.value - tol.FALLEN)
            estimate = estimate + np.where(free, far[side], 0.0)
        return np.array([estimate, *limits])

    def _pinned(self, point: Array, targets: Array, index: Array) -> Array:
        """The point with time stretched to meet the target."""
        assert self.shortfall is not None
        model, log_factor = self.rows.model, self.shortfall(point, targets, index)
        own = model.distribution._stretched_(point[: model._split_], log_factor)
        return np.concatenate([own, point[model._split_ :]])

    def _spring(self, targets: Array, index: Array) -> Spring:
        stiffness = tol.STIFFNESS / np.minimum(self._error[index], 1) ** 2
        return Spring(self.rows.take(index), self.quantity, index, targets, stiffness)

    @cached_property
    def _everyone(self) -> Array:
        return np.arange(len(self.best.value))

    @cached_property
    def _gradient(self) -> Array:
        gradient = gradient_of(
            lambda point: self.quantity(point, self._everyone), self.best.point, self.rows.units
        )
        gradient[[*self.frozen, *self.rows.held]] = 0.0
        return gradient

    @cached_property
    def _pull(self) -> Array:
        return (self.best.covariance * self._gradient).sum(axis=1)

    @cached_property
    def _error(self) -> Array:
        unit = 1.0 if self.coordinate is None else self.rows.units[self.coordinate]
        return np.where(self.variance > 0, np.sqrt(self.variance), tol.BLIND_STRIDE * unit)

    @cached_property
    def _fresh(self) -> Array:
        fresh = next(starting_points(self.rows)) + np.zeros_like(self.best.point)
        fresh[list(self.frozen)] = self.best.point[list(self.frozen)]
        return fresh

    @property
    def _one_peak(self) -> bool:
        rows = self.rows
        return rows.exact and rows.model.distribution._one_peak_ and rows.log_entry is None

    @property
    def _moving(self) -> list[int]:
        """The coordinates that stretch time, if all of them are free to."""
        rows = self.rows
        moving = rows.model.distribution._structure_.moving
        return [] if rows.support_movers or any(i in rows.fixed for i in moving) else moving


def reaches_cliff(rows: Likelihood, best: Optimum, roots: Array) -> Array:
    """Whether the confidence region takes in the ridge to the distribution's cliff.

    No search can follow the likelihood there, and chi-squared does not apply.
    """
    limit = cliff_point(rows, best.point) if len(best.value) else None
    if limit is None:
        return np.zeros(len(best.value), bool)
    return rows.value(limit) > best.value - roots**2 / 2
