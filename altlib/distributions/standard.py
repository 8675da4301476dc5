"""The form that all built-in distributions share, which gives them exact derivatives.

Each is a fixed *kernel* in ``z = slope * (log t - location)``, with perhaps a ``shape`` of its own
and a ``multiplier`` on its hazard. A distribution says which role each parameter plays and
differentiates its kernel; the chain rule is written once, in ``altlib.likelihood.exact``.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from altlib.data import Array
from altlib.distributions.base import Coordinates, Distribution
from altlib.distributions.probes import Structure

# Beyond this, exp(z) swamps 1 in double precision but its square is still finite.
FAR = 300.0


class Jet(NamedTuple):
    """A function's value, and its derivatives in ``z`` and in the log shape ``k``."""

    value: Array
    z: Any = None
    zz: Any = None
    k: Any = None
    zk: Any = None
    kk: Any = None


def within(z: Array, low: float, high: float) -> bool:
    """Whether every value is in a range, so that a kernel can skip its guards."""
    z = np.asarray(z)
    return bool(z.size == 0 or (low <= z.min() and z.max() < high))


def keeps_form(law: Standardised, parent: Any) -> bool:
    """Whether a subclass has its parent's kernel and roles, so that what is known of it holds."""
    return type(law).kernel is parent.kernel and law.roles == getattr(parent, "roles", law.roles)


class Standardised(Distribution):
    """A distribution given by its kernel."""

    #: For each parameter: "location", "slope", "spread" (1 / slope), "shape" or "multiplier".
    roles: ClassVar[tuple[str, ...]]

    @abstractmethod
    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        """The log hazard and the cumulative hazard of ``z``."""

    @abstractmethod
    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        """The ``z`` at which the kernel's cumulative hazard reaches a value."""

    @cached_property
    def _structure_(self) -> Structure:
        shifts = tuple(int(role == "location") for role in self.roles)
        multiplier = (self.roles.index("multiplier"), 1) if "multiplier" in self.roles else None
        return Structure(shifts, (0,) * len(shifts), multiplier, self.threshold is not None)

    @property
    def _mimics_powers_(self) -> bool:
        return "location" in self.roles and not {"slope", "spread"}.isdisjoint(self.roles)

    def _disagreements_(self, point: Array) -> dict[str, str]:
        return {}  # all three functions come from the one kernel

    def by_role(self, point: Coordinates) -> tuple[Any, Any, Any, Any]:
        """The location, and the logs of the slope, shape and multiplier; zero where absent."""
        given = dict(zip(self.roles, point, strict=True))
        log_slope = -given["spread"] if "spread" in given else given.get("slope", 0.0)
        location, log_shape = given.get("location", 0.0), given.get("shape", 0.0)
        return location, log_slope, log_shape, given.get("multiplier", 0.0)

    def terms(self, log_time: Array, point: Coordinates) -> tuple[Array, Array]:
        location, log_slope, log_shape, log_multiplier = self.by_role(point)
        z = np.exp(log_slope) * (log_time - location)
        hazard, cumulative = self.kernel(z, np.exp(log_shape), derivatives=False)
        return hazard.value + (log_slope + log_multiplier), cumulative.value * np.exp(
            log_multiplier
        )

    def log_time_at(self, cumulative: Array, point: Coordinates) -> Array:
        location, log_slope, log_shape, log_multiplier = self.by_role(point)
        z = self.kernel_inverse(cumulative * np.exp(-log_multiplier), np.exp(log_shape))
        return location + z * np.exp(-log_slope)

    @np.errstate(all="ignore")
    def log_hazard(self, time: ArrayLike, *args: Any, **kwargs: Any) -> Array:
        log_time = np.log(time)
        return self.terms(log_time, self._point(args, kwargs))[0] - log_time

    @np.errstate(all="ignore")
    def log_survival(self, time: ArrayLike, *args: Any, **kwargs: Any) -> Array:
        return -self.terms(np.log(time), self._point(args, kwargs))[1]

    @np.errstate(all="ignore")
    def quantile(self, probability: ArrayLike, *args: Any, **kwargs: Any) -> Array:
        cumulative = -np.log1p(np.negative(probability))
        return np.exp(self.log_time_at(cumulative, self._point(args, kwargs)))

    def _point(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Array]:
        given = dict(zip(self.parameters, args, strict=False)) | kwargs
        if set(given) != set(self.parameters) or len(args) + len(kwargs) != len(given):
            raise ValueError(f"{self.name} takes the parameters {', '.join(self.parameters)}")
        return [parameter.coordinate(given[parameter.name]) for parameter in self.space]


class LogLogisticKernel(Standardised):
    """Survival ``1 / (1 + exp(z))``, the kernel of the Pareto family."""

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        odds = np.exp(np.minimum(z, FAR))
        cumulative = np.maximum(np.log1p(odds), z)
        if not derivatives:
            return Jet(z - cumulative), Jet(cumulative)
        survival = 1 / (1 + odds)
        hazard = odds * survival
        density = hazard * survival
        return Jet(z - cumulative, survival, -density), Jet(cumulative, hazard, density)

    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        return cumulative + np.log(-np.expm1(-cumulative))
