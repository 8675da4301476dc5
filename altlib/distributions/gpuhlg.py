"""The generalized power unit half-logistic geometric distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.distributions.base import Coordinates
from altlib.distributions.standard import FAR, Jet, Standardised, within


class GPUHLG(Standardised):
    """A lifetime in (0, 1) whose odds of failure by ``t`` are ``2 u / (tilt * (1 - u))``.

    Here ``u = t ** shape``. A tilt of 2 gives the power law ``F(t) = t ** shape``.
    """

    parameters = ("tilt", "shape")
    roles = ("shape", "slope")
    support_end = 1.0
    ridges = (("tilt", "shape"),)

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        extreme = not within(z, -FAR, 0)
        power = 1 / np.expm1(np.abs(np.minimum(z, 0)) if extreme else -z)
        stretch, odds = 1 + power, power * (2 / shape)
        cumulative = np.log1p(odds)
        if extreme:  # the odds may underflow, but their log does not
            log_hazard = z + 2 * np.log(stretch) - cumulative + np.log(2 / shape)
        else:
            log_hazard = np.log(odds * stretch) - cumulative
        if not derivatives:
            return Jet(log_hazard), Jet(cumulative)

        # Signs are folded in early, and spent arrays reused, to save passes over the rows.
        a_k = -1 / (1 + odds)
        h_k = np.multiply(odds, a_k, out=odds)
        h_kk, h_z = h_k * a_k, -h_k * stretch
        a_zk = h_kk * stretch
        h_zz = a_zk * stretch
        h_zz += h_z * power
        a_z = stretch + power
        a_z -= h_z
        a_zz = np.multiply(power, 2 * stretch, out=power)
        a_zz -= h_zz
        return (
            Jet(log_hazard, a_z, a_zz, a_k, a_zk, -h_kk),
            Jet(cumulative, h_z, h_zz, h_k, -a_zk, h_kk),
        )

    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        return -np.log1p(2 / shape / np.expm1(cumulative))

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        # Match the deviation of log time, then put the middle failure near its mean.
        slope = np.clip(-0.85 * centre / spread, 0.3, 1.8) / spread
        z = np.clip(slope * (centre + 0.2 * spread), -600, -0.05)
        return [(np.log(2 * (2 / share - 1) / np.expm1(-z)), np.log(slope))]

    def limit(self, heading: Mapping[str, int]) -> str | None:
        if heading["tilt"] > 0 and heading["shape"] < 0:
            return "a one-parameter distribution in which only tilt * shape matters"
        return None
