"""The new Pareto-type distribution."""

from typing import Any

import numpy as np

from altlib.data import Array
from altlib.distributions.base import Coordinates
from altlib.distributions.standard import FAR, Jet, Standardised, within

_LOG_2 = np.log(2.0)
# This lets a failure at the threshold survive rounding.
_MARGIN = 1e-12


class NewPareto(Standardised):
    """Survival ``2 / (1 + (t / threshold) ** shape)`` from ``threshold`` on, and 1 before it.

    The threshold is not a regular parameter: it has no standard error, and ``interval`` gives it
    limits from the law of the first failure.
    """

    parameters = ("shape", "threshold")
    roles = ("slope", "location")
    threshold = "threshold"

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        extreme = not within(z, 0, FAR)
        excess = np.expm1(np.clip(z, 0, FAR) if extreme else z)
        log_hazard, cumulative = z - _LOG_2, np.log1p(0.5 * excess)
        if extreme:
            early = z < -_MARGIN
            cumulative = np.maximum(cumulative, log_hazard)
            log_hazard = np.where(early, -np.inf, log_hazard)
        log_hazard -= cumulative
        if not derivatives:
            return Jet(log_hazard), Jet(cumulative)
        excess += 2
        rest = np.reciprocal(excess, out=excess)
        hazard = np.where(early, 0, 1 - rest) if extreme else 1 - rest
        rise = hazard * rest
        return Jet(log_hazard, rest, -rise), Jet(cumulative, hazard, rise)

    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        return cumulative + np.log1p(-np.expm1(-cumulative))

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        # The failures of a censored test scatter far less than its long tail would.
        return [(np.log(0.9 * share**1.8 / spread), centre)]
