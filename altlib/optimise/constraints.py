"""Objectives made from another: in other coordinates, or with a quantity held at a target."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from altlib.data import Array
from altlib.derivatives import Derivatives, differentiate
from altlib.optimise.newton import Objective
from altlib.tolerances import COMPOSITE_STEP, CURVATURE_STEP

#: A function of points, for the samples that an index array picks from the batch. The points may
#: have further axes before the batch.
Quantity = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Mapped:
    """An objective in other coordinates, which ``move`` turns into its own."""

    inner: Objective
    move: Quantity
    index: Array
    units: Array

    @property
    def exact(self) -> bool:
        return self.inner.exact

    def take(self, index: Array) -> Self:
        return replace(self, inner=self.inner.take(index), index=self.index[index])

    def value(self, point: Array) -> Array:
        return self.inner.value(self.move(point, self.index))

    def expansion(self, point: Array, free: Sequence[int]) -> Derivatives:
        """The moved point, and its derivatives of shape (free, [free,] coordinates, batch)."""
        moved, slopes, bends = differentiate(
            lambda x: self.move(x, self.index), point, free, COMPOSITE_STEP * self.units, True
        )
        return moved, slopes, bends

    def derivatives(self, point: Array, free: Sequence[int]) -> Derivatives:
        if not self.exact:  # differences are only sound in the better coordinates
            return differentiate(self.value, point, free, COMPOSITE_STEP * self.units)
        moved, slopes, bends = self.expansion(point, free)
        value, gradient, hessian = self.inner.derivatives(moved, range(len(moved)))
        hessian = np.einsum("ikb,jkb->ijb", np.einsum("ikb,klb->ilb", slopes, hessian), slopes)
        return value, (slopes * gradient).sum(axis=1), hessian + (bends * gradient).sum(axis=2)


@dataclass(frozen=True)
class Spring:
    """An objective with a spring that pulls a quantity toward a target.

    Wherever the spring lets the quantity settle, the point is exactly on its profile.
    """

    inner: Objective
    quantity: Quantity
    index: Array
    target: Array
    stiffness: Array

    @property
    def units(self) -> Array:
        return self.inner.units

    @property
    def exact(self) -> bool:
        return self.inner.exact

    def take(self, index: Array) -> Self:
        chosen = {name: getattr(self, name)[index] for name in ("index", "target", "stiffness")}
        return replace(self, inner=self.inner.take(index), **chosen)

    def value(self, point: Array) -> Array:
        stretch = self.quantity(point, self.index) - self.target
        return self.inner.value(point) - self.stiffness * stretch**2 / 2

    def derivatives(self, point: Array, free: Sequence[int]) -> Derivatives:
        value, gradient, hessian = self.inner.derivatives(point, free)
        height, slope, bend = expand(self.quantity, point, self.index, free, self.units)
        pull = self.stiffness * (height - self.target)
        hessian = hessian - pull * bend - self.stiffness * slope * slope[:, None]
        return value - pull * (height - self.target) / 2, gradient - pull * slope, hessian


def expand(
    quantity: Quantity, point: Array, index: Array, free: Sequence[int], units: Array
) -> Derivatives:
    """A quantity and its first two derivatives."""
    return differentiate(lambda x: quantity(x, index), point, free, CURVATURE_STEP * units, True)
