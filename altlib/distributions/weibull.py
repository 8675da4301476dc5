"""The Weibull distribution, and the exponential as its special case."""

from typing import Any

import numpy as np

from altlib.data import Array
from altlib.distributions.base import Coordinates
from altlib.distributions.standard import Jet, Standardised, keeps_form


class ExtremeValueKernel(Standardised):
    """Cumulative hazard ``exp(z)``."""

    @property
    def _one_peak_(self) -> bool:
        return keeps_form(self, ExtremeValueKernel)

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        cumulative = np.exp(z)
        if not derivatives:
            return Jet(z), Jet(cumulative)
        zero = np.zeros(z.shape)
        return Jet(z, zero + 1, zero), Jet(cumulative, cumulative, cumulative)

    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        return np.log(cumulative)


def _mean_z(share: Array) -> Array:
    """Roughly, the mean ``z`` of the first ``share`` of units to fail."""
    return np.log(-np.log1p(-0.43 * share))


class Weibull(ExtremeValueKernel):
    """Survival ``exp(-(t / scale) ** shape)``."""

    parameters = ("shape", "scale")
    roles = ("slope", "location")

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        return [(np.log(1.2 / spread), centre - _mean_z(share) * spread / 1.2)]

    def _balanced_(self, point: Array, log_age: Array, leaving: Array, failures: Array) -> Array:
        if not keeps_form(self, Weibull):
            return point
        # Given the shape, the best scale makes the expected failures equal those seen.
        shape = np.exp(point[0])
        z = shape[:, None] * (log_age - point[1, :, None])
        top = z.max(axis=1)
        expected = np.vecdot(np.exp(z - top[:, None]), leaving)
        point[1] += (top + np.log(expected / failures)) / shape
        return point


class Exponential(ExtremeValueKernel):
    """Survival ``exp(-t / scale)``: a constant hazard, with mean life ``scale``."""

    parameters = ("scale",)
    roles = ("location",)

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        return [(centre - _mean_z(share),)]
