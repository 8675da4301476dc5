"""The Pareto IV distribution."""

from collections.abc import Mapping

import numpy as np

from altlib.data import Array
from altlib.distributions.base import Cliff, Coordinates
from altlib.distributions.standard import LogLogisticKernel, keeps_form
from altlib.tolerances import SAME_PEAK


class _ParetoI:
    """The limit in which the kernel is a hinge, placed just under the first failure.

    In small samples it is often the highest ground.
    """

    name = "Pareto I"
    heading: tuple[float, ...] = (-1.0, -1.0, 0.0)
    # A shape this small is the limit to nine digits, and 20 inequalities clear the hinge's bend.
    shape, clearance = 1e-9, 20
    # Below this log shape, a search is on its way there.
    brink = -5.0

    def point(self, first: Array, excess: Array) -> Coordinates:
        inequality = self.shape * excess
        log_shape = np.full_like(excess, np.log(self.shape))
        return log_shape, np.log(inequality), first - self.clearance * inequality

    def nears(self, point: Array) -> Array:
        return point[0] < self.brink

    def retraces(self, point: Array, start: Array, end: Array) -> Array:
        # Between its two limits, Pareto IV hides no peak among shapes that a search has crossed.
        low, high = np.minimum(start[0], end[0]), np.maximum(start[0], end[0])
        return (low - SAME_PEAK < point[0]) & (point[0] < high + SAME_PEAK)


class ParetoIV(LogLogisticKernel):
    """Survival ``(1 + (t / scale) ** (1 / inequality)) ** -shape``, also known as Burr XII.

    It lies between two limits: Weibull as ``shape`` grows, and Pareto I, with its sharp threshold,
    as ``shape`` and ``inequality`` shrink together. Small samples often prefer one of them.
    """

    parameters = ("shape", "inequality", "scale")
    roles = ("multiplier", "spread", "location")
    ridges = (("shape", "scale"), ("shape", "inequality"))

    @property
    def _cliff_(self) -> Cliff | None:
        return _ParetoI() if keeps_form(self, ParetoIV) else None

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        zero = np.zeros_like(centre)
        log_logistic = (zero, np.log(spread / 1.81), centre)
        near_weibull = (zero + 3, np.log(spread / 1.3), centre + 2.7 * spread)
        near_pareto = (zero - 2, np.log(spread / 7), centre - 1.1 * spread)
        return [log_logistic, near_weibull, near_pareto]

    def limit(self, heading: Mapping[str, int]) -> str | None:
        if heading["shape"] > 0:
            return "the Weibull distribution; fit Weibull instead"
        if heading["shape"] < 0 and heading["inequality"] < 0:
            return "the Pareto I distribution, which allows no failure before a threshold"
        return None
