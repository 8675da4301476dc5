"""The Burr III distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.distributions.base import Coordinates
from altlib.distributions.standard import FAR, Jet, Standardised


class BurrIII(Standardised):
    """Distribution function ``(1 + t ** -inner_shape) ** -outer_shape``.

    It has no scale parameter, so a fit depends on the unit of time.
    """

    parameters = ("inner_shape", "outer_shape")
    roles = ("slope", "shape")

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        # Outside these limits the functions are straight lines, which are added back below.
        extreme = not np.max(np.abs(z), initial=0.0) < FAR
        inside = np.clip(z, -FAR, FAR + np.log(np.maximum(shape, 1))) if extreme else z
        odds = np.exp(-inside)
        softplus = np.log1p(odds)
        if extreme:
            softplus = softplus + np.maximum(inside - z, 0)
        log_cdf = softplus * -shape
        cdf, survival = np.exp(log_cdf), -np.expm1(log_cdf)
        # The bracket restores the digits that rounding takes from a survival near 1.
        cumulative = (cdf - (1 - survival)) - np.log(survival)
        below = np.minimum(z, inside) if extreme else z
        log_hazard = (log_cdf + cumulative) - (below + softplus) + np.log(shape)
        if extreme:
            cumulative = cumulative + np.maximum(z - inside, 0)
        if not derivatives:
            return Jet(log_hazard), Jet(cumulative)

        upper = 1 / (1 + odds)
        lower = odds * upper
        log_cdf_z = lower * shape
        cdf_odds = cdf / survival
        h_z, h_k = cdf_odds * log_cdf_z, cdf_odds * log_cdf
        a_z = h_z + log_cdf_z - upper
        a_k = h_k + log_cdf + 1
        h_zz, h_zk, h_kk = h_z * a_z, h_z * a_k, h_k * a_k
        a_zz = h_zz - (log_cdf_z + lower) * upper
        return (
            Jet(log_hazard, a_z, a_zz, a_k, h_zk + log_cdf_z, h_kk + log_cdf),
            Jet(cumulative, h_z, h_zz, h_k, h_zk, h_kk),
        )

    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        inside = np.minimum(cumulative, FAR)
        survival, cdf = np.exp(-inside), -np.expm1(-inside)
        softplus = (np.log(cdf) + ((1 - cdf) - survival)) / -shape
        return (cumulative - inside) - softplus - np.log(-np.expm1(-softplus))

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        # Match the deviation of log time, then put the middle failure at its mean. Heavy censoring
        # needs a gentler slope, and times below 1 may prefer the power-law limit.
        shift, log_middle = centre / spread, np.log(share / 2)
        slope = (
            np.where(shift > 0, 1.3 + 0.5 / (1 + shift), 1.8 - 2 * shift) / spread * np.sqrt(share)
        )
        guesses = np.array([slope, slope / 3, slope / 10, 10 * slope])
        z = np.minimum(guesses * centre, FAR)
        log_outer = np.log(-log_middle / np.logaddexp(0, -z)) + (guesses * centre - z)
        return list(zip(np.log(guesses), log_outer, strict=True))

    def stretched(self, point: Array, log_factor: Array, undo: bool = False) -> Array:
        # Well above time 1 this is a Fréchet distribution, in which the outer shape is a scale.
        inner, outer = np.broadcast_arrays(point[0], point[1] + 0 * log_factor)
        return np.array([inner, outer + (-1 if undo else 1) * np.exp(inner) * log_factor])

    def limit(self, heading: Mapping[str, int]) -> str | None:
        if heading["inner_shape"] > 0 and heading["outer_shape"] < 0:
            return "a power law that ends at time 1; try another unit of time"
        return None
