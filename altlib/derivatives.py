"""Numerical derivatives of functions of a *point*, whose first axis holds its coordinates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from altlib.data import Array
from altlib.tolerances import SLOPE_STEP

#: Value (batch,), gradient (free, batch) and Hessian (free, free, batch).
Derivatives = tuple[Array, Array, Array]
Function = Callable[[Array], Array]


def differentiate(
    function: Function, point: Array, free: Sequence[int], steps: Array, stacked: bool = False
) -> Derivatives:
    """Central differences at two step sizes, extrapolated to fourth order.

    The extra accuracy is what tells a nearly flat ridge from a peak. A ``stacked`` function takes
    every trial point at once, as (coordinates, trials, batch), and may add leading axes of its own.
    """
    moves, first, second = _stencil(len(free))
    sizes, shifts = steps[list(free)], np.zeros((len(point), len(moves), 1))
    shifts[list(free), :, 0] = (moves * sizes).T
    if stacked:
        values = function(point[:, None] + shifts).swapaxes(-2, 0)
    else:
        values = np.array([function(point + shift) for shift in shifts.swapaxes(0, 1)])
    value = values[0]
    changes = (values - value).reshape(len(moves), -1)
    gradient = (first / sizes[:, None]) @ changes
    hessian = (second / np.outer(sizes, sizes)[:, :, None]) @ changes
    return (
        value,
        gradient.reshape(-1, *value.shape),
        hessian.reshape(*second.shape[:2], *value.shape),
    )


def gradient_of(function: Function, point: Array, units: Array) -> Array:
    """The gradient of a smooth function of the coordinates, along the first axis."""
    steps = SLOPE_STEP * units
    moves = np.diag(steps).reshape(len(point), len(point), *[1] * (point.ndim - 1))
    return np.array(
        [
            (function(point + move) - function(point - move)) / (2 * step)
            for move, step in zip(moves, steps, strict=True)
        ]
    )


@cache
def _stencil(count: int) -> tuple[Array, Array, Array]:
    """Trial moves in steps, and the weights that turn changes there into derivatives."""
    axes, pairs = np.eye(count), list(combinations(range(count), 2))
    lines = [*axes, *(axes[i] + axes[j] for i, j in pairs)]
    moves = np.array([np.zeros(count), *(k * line for line in lines for k in (1, -1, 2, -2))])
    slope, bend = (
        np.pad(np.kron(np.eye(len(lines)), weights), ((0, 0), (1, 0))) / 12
        for weights in ([8, -8, -1, 1], [16, 16, -1, -1])
    )
    second = np.zeros((count, count, len(moves)))
    second[range(count), range(count)] = bend[:count]
    for (i, j), both in zip(pairs, bend[count:], strict=True):
        second[i, j] = second[j, i] = (both - bend[i] - bend[j]) / 2
    return moves, slope[:count], second
