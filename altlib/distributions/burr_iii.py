"""The Burr III distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.distributions.base import Coordinates
from altlib.distributions.standard import FAR, Jet, Standardised, keeps_form, within

# Below this, 1 - survival keeps eleven digits, which is plenty for a search.
_NEAR_ONE = 1 - 1e-5


class BurrIII(Standardised):
    """Distribution function ``(1 + t ** -inner_shape) ** -outer_shape``.

    It has no scale parameter, so a fit depends on the unit of time.
    """

    parameters = ("inner_shape", "outer_shape")
    roles = ("slope", "shape")

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        # Outside these limits the functions are straight lines, which are added back below.
        extreme = not within(z, -FAR, FAR)
        inside = np.clip(z, -FAR, FAR + np.log(np.maximum(shape, 1))) if extreme else z
        odds = np.exp(-inside)
        softplus = np.log1p(odds)
        if extreme:
            softplus = softplus + np.maximum(inside - z, 0)
        log_cdf = softplus * -shape
        survival = -np.expm1(log_cdf)
        if derivatives and survival.max() < _NEAR_ONE:
            cdf, cumulative = 1 - survival, -np.log(survival)
        else:  # the bracket restores the digits that rounding takes from a survival near 1
            cdf = np.exp(log_cdf)
            cumulative = (cdf - (1 - survival)) - np.log(survival)
        log_hazard = log_cdf + cumulative
        log_hazard -= softplus
        log_hazard -= np.minimum(z, inside) if extreme else z
        log_hazard += np.log(shape)
        if extreme:
            cumulative = cumulative + np.maximum(z - inside, 0)
        if not derivatives:
            return Jet(log_hazard), Jet(cumulative)

        # Arrays are reused once they are spent, which keeps a block within the cache.
        upper = 1 / (1 + odds)
        lower = np.multiply(odds, upper, out=odds)
        log_cdf_z = lower * shape
        cdf_odds = np.divide(cdf, survival, out=cdf)
        h_z, h_k = cdf_odds * log_cdf_z, np.multiply(cdf_odds, log_cdf, out=survival)
        a_z, a_k = h_z + log_cdf_z, h_k + log_cdf
        a_z -= upper
        a_k += 1
        h_zz, h_zk, h_kk = h_z * a_z, np.multiply(h_z, a_k, out=cdf_odds), h_k * a_k
        lower += log_cdf_z
        lower *= upper
        a_zz = np.subtract(h_zz, lower, out=lower)
        log_cdf_z += h_zk
        log_cdf += h_kk
        return (
            Jet(log_hazard, a_z, a_zz, a_k, log_cdf_z, log_cdf),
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
        slope = np.where(shift > 0, 1.3 + 0.5 / (1 + shift), 1.8 - 2 * shift) / spread * share
        guesses = np.array([slope, slope / 3, slope / 10, 10 * slope])
        z = np.minimum(guesses * centre, FAR)
        log_outer = np.log(-log_middle / np.logaddexp(0, -z)) + (guesses * centre - z)
        return list(zip(np.log(guesses), log_outer, strict=True))

    def _stretched_(self, point: Array, log_factor: Array, undo: bool = False) -> Array:
        if not keeps_form(self, BurrIII):
            return super()._stretched_(point, log_factor, undo)
        # Well above time 1 this is a Fréchet distribution, in which the outer shape is a scale.
        inner, outer = np.broadcast_arrays(point[0], point[1] + 0 * log_factor)
        return np.array([inner, outer + (-1 if undo else 1) * np.exp(inner) * log_factor])

    def limit(self, heading: Mapping[str, int]) -> str | None:
        if heading["inner_shape"] > 0 and heading["outer_shape"] < 0:
            return "a power law that ends at time 1; try another unit of time"
        return None
