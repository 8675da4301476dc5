"""A safeguarded Newton method for a batch of small problems, which says how each one ended.

Near a peak, Newton steps shrink to nothing. On a ridge that rises toward a limit they keep their
length while their gain vanishes. That difference is how a boundary is told from a maximum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.derivatives import Derivatives

STATUSES = ("converged", "boundary", "unidentified", "failed")
CONVERGED, BOUNDARY, UNIDENTIFIED, FAILED = range(4)

# In the loop these stand for array methods, whose wrappers are a tenth of a single fit's time.
_largest, _least, _total, _count = (
    np.maximum.reduce,
    np.minimum.reduce,
    np.add.reduce,
    np.count_nonzero,
)


class Objective(Protocol):
    """A function to maximise, separately for each sample of a batch."""

    @property
    def units(self) -> Array:
        """For each coordinate, the size of a change that matters."""

    @property
    def exact(self) -> bool:
        """Whether the derivatives come from formulas."""

    def value(self, point: Array) -> Array: ...

    def derivatives(self, point: Array, free: Sequence[int]) -> Derivatives: ...

    def take(self, index: Array) -> Self:
        """The same function for some of the samples."""


class Optimum(NamedTuple):
    """Where each search ended. The batch is the last axis of every field."""

    point: Array
    value: Array
    #: The inverse of minus the Hessian; zero for a coordinate that was held.
    covariance: Array
    #: The direction of the ridge that the search was on, or else of its journey; zero at a peak.
    heading: Array
    status: Array
    iterations: Array

    @classmethod
    def at(cls, start: Array) -> Optimum:
        """Searches that have yet to get anywhere."""
        count, size = start.shape
        zeros = np.zeros((count, count, size)), np.zeros((count, size))
        return cls(
            np.array(start), np.empty(size), *zeros, np.full(size, FAILED), np.zeros(size, int)
        )

    @classmethod
    def joined(cls, parts: Sequence[Optimum]) -> Optimum:
        """The optimum of a sum of functions that share no coordinate."""
        point, value, covariances, heading, status, iterations = zip(*parts, strict=True)
        whole, start = cls.at(np.concatenate(point)), 0
        for covariance in covariances:
            span = slice(start, start := start + len(covariance))
            whole.covariance[span, span] = covariance
        whole.value[:], whole.status[:] = np.sum(value, axis=0), np.max(status, axis=0)
        whole.iterations[:] = np.sum(iterations, axis=0)
        whole.heading[:] = np.concatenate(
            [h * (s == BOUNDARY) for h, s in zip(heading, status, strict=True)]
        )
        return whole

    def within(self, span: slice) -> Optimum:
        """The same search, in some of its coordinates."""
        covariance = self.covariance[span, span]
        return self._replace(
            point=self.point[span], covariance=covariance, heading=self.heading[span]
        )

    def take(self, index: Array) -> Optimum:
        return Optimum(*(field[..., index] for field in self))

    @property
    def running(self) -> Array:
        """For each coordinate: 1 or -1 if it is running off at a boundary, otherwise 0."""
        size = np.abs(self.heading)
        running = (size > tol.RUNNING * size.max(axis=0)) & (self.status == BOUNDARY)
        return np.where(running, np.sign(self.heading), 0.0)

    @property
    def limit(self) -> Array:
        """Where each search ended, with a coordinate that is running off put at infinity."""
        running = self.running
        return np.where(running == 0, self.point, np.copysign(np.inf, running))

    def update(self, index: Array, other: Optimum, chosen: Array | slice = slice(None)) -> None:
        """Overwrite the samples ``index[chosen]`` with those of a search over ``index``."""
        for mine, theirs in zip(self, other, strict=True):
            mine[..., index[chosen]] = theirs[..., chosen]


#: From sample indices, points, values and the rise still expected: which searches to give up.
GiveUp = Callable[[Array, Array, Array, Array], Array]


class _State(NamedTuple):
    """Searches in progress. The batch is the last axis of every field; lengths are in units."""

    sample: Array
    point: Array
    value: Array
    journey: Array
    step: Array
    inverse: Array
    definite: Array
    length: Array
    gain: Array
    #: Whether it has settled on a point, is on level ground, or cannot go on.
    settled: Array
    level: Array
    lost: Array
    iterations: Array

    def take(self, index: Array) -> _State:
        return _State(*(field.take(index, axis=-1) for field in self))


def maximise(
    objective: Objective, start: Array, held: Sequence[int] = (), give_up: GiveUp | None = None
) -> Optimum:
    """Climb from ``start``, keeping the coordinates in ``held`` where they are."""
    count, size = start.shape
    free = [i for i in range(count) if i not in held]
    if not free or not size:
        value = objective.value(start)
        status = np.where(value > -np.inf, CONVERGED, FAILED)
        return Optimum.at(start)._replace(value=value, status=status)

    moving = np.array(free) if len(free) < count else slice(None)
    units = objective.units[moving, None]
    minus_areas, ended = units * -units[:, None], []
    active, point, radius = np.arange(size), start, np.full(size, tol.FIRST_RADIUS)
    origin = start[moving]
    value, gradient, hessian = objective.derivatives(point, free)
    for iteration in range(tol.ITERATIONS + 1):
        slope = gradient * units
        step, inverse, definite = _newton_step(slope, hessian * minus_areas)
        length, gain = _largest(np.abs(step)), _total(step * slope)
        journey, slight = (point[moving] - origin) / units, gain < tol.NO_GAIN
        settled = level = slight
        if _count(slight):
            settled = slight & (length < tol.SETTLED)
            level = slight & (gain < tol.FLAT * length**2) & (definite | (gain < tol.NO_GAIN**2))
        near = _largest(np.abs(journey)) < tol.HORIZON
        lost = ~(near & (radius > tol.COLLAPSED_RADIUS) & np.isfinite(gain + value))
        done = settled | level | lost if iteration < tol.ITERATIONS else np.ones_like(lost)
        if give_up is not None:
            done |= give_up(active, point, value, np.where(definite, gain, np.inf))

        if _count(done):
            facts = definite, length, gain, settled, level, lost, np.full(len(done), iteration)
            state = _State(active, point, value, journey, step, inverse, *facts)
            if _count(done) == len(done):
                ended.append(state)
                break
            ended.append(state.take(done.nonzero()[0]))
            (keep,) = (~done).nonzero()
            objective = objective.take(keep)
            active, point, origin, radius, value, gradient, hessian, step, length = (
                array.take(keep, axis=-1)
                for array in (active, point, origin, radius, value, gradient, hessian, step, length)
            )

        reach, trial = np.minimum(length, radius), point.copy()
        trial[moving] += step * (reach / length) * units
        new_value, new_gradient, new_hessian = objective.derivatives(trial, free)
        sound = np.isfinite(new_value + _total(new_hessian, (0, 1)))
        better = sound & (new_value >= value - tol.ROUNDING * (1 + np.abs(value)))
        radius = np.minimum(np.maximum(2 * reach, radius), tol.LARGEST_RADIUS)
        if _count(better) < len(better):
            (worse,) = (~better).nonzero()
            radius[worse] = reach[worse] / 4
            trial[:, worse], new_value[worse] = point[:, worse], value[worse]
            new_gradient[:, worse] = gradient[:, worse]
            new_hessian[..., worse] = hessian[..., worse]
        point, value, gradient, hessian = trial, new_value, new_gradient, new_hessian

    if len(ended) > 1:
        state = _State(*(np.concatenate(field, axis=-1) for field in zip(*ended, strict=True)))
        state = state.take(np.argsort(state.sample, kind="stable"))
    return _conclude(state, np.array(free), units)


def _conclude(end: _State, free: Array, units: Array) -> Optimum:
    """Say how each search ended, and take the last step of those at a peak."""
    result, variance = Optimum.at(end.point), end.inverse.diagonal().T
    # Rounding in the objective can stall a search that is as good as there.
    stalled = end.lost & (end.gain < tol.STALLED_GAIN) & (end.length < tol.STALLED_STEP)
    arrived = end.settled | stalled
    peak = arrived & end.definite & (variance.max(axis=0) < 1 / tol.FLAT)
    on_ridge = end.level & end.definite & (end.length > tol.RIDGE_STEP)
    result.status[arrived | end.level] = UNIDENTIFIED
    result.status[on_ridge | (np.abs(end.journey).max(axis=0) > tol.DRIFT)] = BOUNDARY
    result.status[peak] = CONVERGED
    result.point[free] += np.where(peak, end.step * units, 0.0)
    result.covariance[free[:, None], free] = end.inverse * (units * units[:, None])
    if not peak.all():
        result.heading[free] = _heading(end.journey, end.step, on_ridge, variance) * ~peak
    height = np.where(peak, end.value + end.gain / 2, end.value)
    return result._replace(
        value=np.where(height < np.inf, height, -np.inf), iterations=end.iterations
    )


def sweep(matrix: Array) -> tuple[Array, Array]:
    """Invert symmetric matrices of shape (n, n, batch); also return their pivots.

    A matrix is positive definite when its pivots are positive, and its determinant is their
    product. LAPACK takes many times longer on matrices this small.
    """
    inverse, pivots = matrix.copy(), np.empty(matrix.shape[1:])
    for k in range(len(matrix)):
        row = inverse[k]
        pivots[k] = pivot = row[k]
        column = row / pivot
        corner = -1 / pivot
        inverse -= row[:, None] * column
        column[k] = corner
        inverse[k] = inverse[:, k] = column
    return -inverse, pivots


def _heading(journey: Array, step: Array, on_ridge: Array, variance: Array) -> Array:
    """Where a search was bound. Far along a ridge, the sign of a step is only rounding."""
    forward = np.where((step * journey).sum(axis=0) < 0, -step, step)
    # A coordinate that has settled is going nowhere, however far it has come.
    settled = np.abs(variance) < tol.SETTLED_VARIANCE * np.minimum(
        np.abs(variance).max(axis=0), 100 / tol.FLAT
    )
    return np.where(on_ridge, forward, np.where(settled, 0.0, journey))


def _newton_step(gradient: Array, information: Array) -> tuple[Array, Array, Array]:
    inverse, pivots = sweep(information)
    definite = _least(pivots) > 0
    step = _total(inverse * gradient, 1)
    if _count(definite) < len(definite):
        (saddle,) = (~definite).nonzero()
        step[:, saddle] = _uphill_step(gradient.take(saddle, -1), information.take(saddle, -1))
    return step, inverse, definite


def _uphill_step(gradient: Array, information: Array) -> Array:
    """Where the surface bends upward, the size of the bend still sets a sensible step.

    This is Gaussian elimination with each pivot's sign dropped. It runs backwards, since the
    first parameter is the one that bends the wrong way.
    """
    if len(gradient) == 0:
        return gradient
    pivot = information[-1, -1]
    size = np.abs(pivot) + tol.LEAST_CURVATURE
    column = information[-1, :-1] / size
    schur = information[:-1, :-1] - column * information[:-1, -1:] * np.sign(pivot)
    rest = _uphill_step(gradient[:-1] - column * gradient[-1], schur)
    own = np.clip(gradient[-1] / size, -tol.UPHILL_STEP, tol.UPHILL_STEP)
    return np.vstack([rest, own - (column * rest).sum(axis=0)])
