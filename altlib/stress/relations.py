"""How one constant stress changes life. Each relation adds one parameter."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from altlib.cautions import caution
from altlib.data import Array
from altlib.parameters import Parameter, one_of, positive_number
from altlib.stress.base import (
    COORDINATE,
    DesignMatrix,
    Inverse,
    StressModel,
    Terms,
    overrides,
    refuse_untested,
)

_BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # eV per kelvin, exact in the SI
_ZERO_CELSIUS = 273.15
# Factors between use and the nearest level tested that suggest volts for kilovolts, or the like.
_FAR_STRESS, _FAR_SPEED = 50, 1e6


@dataclass(frozen=True)
class HazardRatio(StressModel):
    """The hazard at the one other level is ``acceleration`` times the hazard at ``use``.

    This is the partially accelerated test. It says nothing about any third level.
    """

    use: float

    def __post_init__(self) -> None:
        if not isinstance(self.use, Real) or not np.isfinite(float(self.use)):
            raise ValueError(f"use must be the number that marks the use level, not {self.use!r}")

    @property
    def parameter(self) -> Parameter:
        return Parameter("acceleration")

    @property
    def reference(self) -> float:
        return self.use

    def covariate(self, stress: Array) -> Array:
        return np.not_equal(stress, self.use).astype(float)

    def _design_matrix_(self, stress: Array) -> DesignMatrix | None:
        if overrides(self, HazardRatio, "terms"):
            return super()._design_matrix_(stress)
        return DesignMatrix(self.covariate(stress)[None], (COORDINATE,), (0.0,), on_hazard=True)

    def log_age(self, log_time: Array, stress: Array, x: Array) -> Array:
        return log_time

    def _check_tested_(self, stress: Array, known: Any) -> None:
        if self.use not in stress and not known:
            raise ValueError(
                f"the use level {self.use:g} is not in the data, whose levels are "
                f"{np.unique(stress)[:8].tolist()}"
            )
        self.check(stress)

    def _check_predicted_(self, stress: Array, tested: Array) -> None:
        refuse_untested(stress[stress != self.use], tested)

    def check(self, stress: Array) -> None:
        others = np.unique(stress[stress != self.use])
        if len(others) > 1:
            raise ValueError(
                f"HazardRatio compares two levels, the use level {self.use:g} and one other, but "
                f"there are also {others[:8].tolist()}; keep one of them, or use InversePower or "
                "Arrhenius"
            )

    def terms(self, base: Terms, log_time: Array, stress: Array, x: Array) -> tuple[Array, Array]:
        log_rate, cumulative = base(log_time)
        log_ratio = x * self.covariate(stress)
        return log_rate + log_ratio, cumulative * np.exp(log_ratio)

    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Array) -> Array:
        return base(cumulative * np.exp(-x * self.covariate(stress)))


class TimeScaling(StressModel):
    """Stress makes time run ``exp(value * covariate + offset * coordinate)`` times as fast."""

    offset: ClassVar[float] = 0.0
    #: A typical size of the parameter, to scale a search that the data cannot scale.
    typical: ClassVar[float | None] = 2.0

    @abstractmethod
    def covariate(self, stress: Array) -> Array:
        """The function of stress in which log life is a straight line."""

    def _design_matrix_(self, stress: Array) -> DesignMatrix | None:
        if overrides(self, TimeScaling, "terms", "log_age"):
            return super()._design_matrix_(stress)
        return DesignMatrix(self.covariate(stress)[None], (self.parameter,), (self.offset,))

    def check(self, stress: Array) -> None:
        if not np.all(stress > 0):
            bad = stress[~(stress > 0)].flat[0]
            raise ValueError(f"{type(self).__name__} needs a positive stress, not {bad:g}")

    def log_age(self, log_time: Array, stress: Array, x: Array) -> Array:
        return log_time + (self.parameter.value(x) * self.covariate(stress) + self.offset * x)

    def terms(self, base: Terms, log_time: Array, stress: Array, x: Array) -> tuple[Array, Array]:
        return base(self.log_age(log_time, stress, x))

    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Array) -> Array:
        return base(cumulative) - self.log_age(np.zeros(()), stress, x)


@dataclass(frozen=True)
class InversePower(TimeScaling):
    """Time runs ``(stress / use) ** exponent`` times as fast as at ``use``.

    For relative humidity this is Peck's law.
    """

    use: float

    def __post_init__(self) -> None:
        positive_number("use", self.use)

    @property
    def parameter(self) -> Parameter:
        return Parameter("exponent", -np.inf)

    @property
    def reference(self) -> float:
        return self.use

    def covariate(self, stress: Array) -> Array:
        return np.log(stress / self.use)

    def _doubts_(self, stress: Array, x: Any) -> list[str]:
        gap = np.abs(self.covariate(stress)).min()
        # A use of 1 only names the scale, and a dose rate can be far from use at a low power.
        if self.use == 1 or not (gap > np.log(_FAR_STRESS) and abs(x) * gap > np.log(_FAR_SPEED)):
            return super()._doubts_(stress, x)
        return [
            f"The stresses, {stress.min():g} to {stress.max():g}, are far from the use stress, "
            f"{self.use:g}. Check that they are in the same unit; if they are, the test says "
            "little about use."
        ]


@dataclass(frozen=True)
class LogLinear(TimeScaling):
    """Time runs ``exp(slope * (stress - use))`` times as fast as at ``use``.

    On a column that holds the product of two stresses, it is their interaction.
    """

    use: float
    typical: ClassVar[float | None] = None
    _accelerates_: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not isinstance(self.use, Real) or not np.isfinite(float(self.use)):
            raise ValueError(f"use must be a finite number, not {self.use!r}")

    @property
    def parameter(self) -> Parameter:
        return Parameter("slope", -np.inf)

    @property
    def reference(self) -> float:
        return self.use

    def covariate(self, stress: Array) -> Array:
        return stress - self.use

    def check(self, stress: Array) -> None:
        return None


@dataclass(frozen=True)
class Arrhenius(TimeScaling):
    """Time runs ``exp(activation_energy * (1 / T_use - 1 / T) / k)`` times as fast as at ``use``.

    The activation energy is in eV. ``unit`` is "C", "K" or "F", for ``use`` and the data alike.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> fit = alt.fit(model, alt.datasets.motorettes())
    >>> print(f"{fit.params['activation_energy']:.2f} eV")
    0.84 eV
    """

    use: float
    unit: str
    typical: ClassVar[float | None] = 0.2

    def __post_init__(self) -> None:
        one_of("unit", self.unit, ("C", "K", "F"))
        if not isinstance(self.use, Real):
            raise ValueError(f"use must be a temperature, not {self.use!r}")
        self.check(np.array([self.use]))

    @property
    def parameter(self) -> Parameter:
        return Parameter("activation_energy", -np.inf)

    @property
    def reference(self) -> float:
        return self.use

    def covariate(self, stress: Array) -> Array:
        return (1 / self._kelvin(self.use) - 1 / self._kelvin(stress)) / _BOLTZMANN

    def check(self, stress: Array) -> None:
        valid = np.isfinite(stress) & (self._kelvin(stress) > 0)
        if not np.all(valid):
            bad = stress[~valid].flat[0]
            raise ValueError(f"{bad:g} {self.unit} is not a temperature above absolute zero")

    def _doubts_(self, stress: Array, x: Any) -> list[str]:
        if overrides(self, Arrhenius, "covariate"):  # it may read its stresses in another way
            return super()._doubts_(stress, x)
        coolest, hottest = stress.min(), stress.max()
        span = f"{coolest:g} to {hottest:g} {self.unit}" if coolest < hottest else f"{coolest:g}"
        # Little is used above 200 C, tested below 200 K, or tested 60 degrees below its use.
        if self.unit == "C" and self.use < 200 and coolest - _ZERO_CELSIUS > self.use - 1:
            slip = f"The stresses, {span}, look like kelvin beside a use stress of {self.use:g} C"
        elif self.unit == "K" and hottest < 200:
            slip = f"The stresses, {span}, look like degrees Celsius"
        elif self.unit == "K" and self.use < 150:
            slip = f"The use stress, {self.use:g} K, looks like degrees Celsius"
        elif self._kelvin(self.use) > self._kelvin(hottest) + 60:
            slip = (
                f"The use stress, {self.use:g} {self.unit}, is far above all those tested, {span}"
            )
        else:
            return super()._doubts_(stress, x)
        return [f"{slip}. Check the unit: Arrhenius takes use and the data both in {self.unit}."]

    def _check_predicted_(self, stress: Array, tested: Array) -> None:
        if overrides(self, Arrhenius, "covariate"):
            return
        if self.unit == "C" and self.use < 200:
            slips, other = (stress > _ZERO_CELSIUS) & (stress > np.max(tested) + 100), "kelvin"
        else:
            slips, other = (stress < 200) & (self.unit == "K" and self.use > 200), "degrees Celsius"
        if np.any(slips):
            caution(
                f"The stress asked about, {stress[slips].flat[0]:g}, looks like {other}. Check the "
                f"unit: this model takes every temperature in {self.unit}."
            )

    def _kelvin(self, temperature: Any) -> Any:
        if self.unit == "F":
            return (temperature - 32) / 1.8 + _ZERO_CELSIUS
        return temperature + (_ZERO_CELSIUS if self.unit == "C" else 0.0)


@dataclass(frozen=True)
class RampRate(TimeScaling):
    """At ramp rate ``r`` the scale is ``scale * (exponent + 1) * (first / r) ** exponent``.

    The stress column holds the rate, and the exponent lies above -1. This is a regression of life
    on the rate: it predicts other ramps, never a constant stress. ``CumulativeExposure`` does.
    """

    first: float
    offset: ClassVar[float] = -1.0
    _accelerates_: ClassVar[bool] = False

    def __post_init__(self) -> None:
        positive_number("first", self.first)

    @property
    def parameter(self) -> Parameter:
        return Parameter("exponent", -1.0)

    @property
    def reference(self) -> float:
        return self.first

    def covariate(self, stress: Array) -> Array:
        return np.log(stress / self.first)
