"""Cumulative exposure: life under a stress that changes with time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any, ClassVar, TypeGuard

import numpy as np
from scipy.special import exprel

from altlib.data import Array
from altlib.distributions.base import invert
from altlib.parameters import Parameter, positive_number, require_kind
from altlib.stress import Inverse, InversePower, StressModel, Terms, TimeScaling
from altlib.stress.base import overrides

Relation = StressModel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Ramp:
    """The stress ``start + rate * t``."""

    rate: float
    start: float = 0.0

    def __post_init__(self) -> None:
        positive_number("rate", self.rate)
        if not np.isfinite(self.start):
            raise ValueError(f"start must be finite, not {self.start!r}")

    def stress_at(self, time: Array) -> Array:
        return self.start + self.rate * time

    def check(self, relation: Relation) -> None:
        if self.start != 0:
            relation.check(np.array([self.start]))

    def log_exposure(self, relation: Relation, log_time: Array, value: Array) -> Array:
        """The log of the time at the use stress that does the same damage."""
        time = np.exp(log_time)
        if not _is_power(relation):
            stress = self.stress_at(time[..., None] * (_NODES + 1) / 2)
            speed = np.exp(_log_speed(relation, stress, value[..., None]))
            return log_time + np.log(speed @ _WEIGHTS / 2)
        if self.start == 0:
            return (
                (value + 1) * log_time + value * np.log(self.rate / relation.use) - np.log1p(value)
            )
        # This form stays accurate for short times and for an exponent near -1.
        growth = np.log1p(self.rate * time / self.start)
        at_start = value * np.log(self.start / relation.use) + np.log(self.start / self.rate)
        return at_start + np.log(growth * exprel((value + 1) * growth))


@dataclass(frozen=True)
class Steps:
    """The stress ``levels[0]`` until ``changes[0]``, then ``levels[1]``, and so on.

    The last level holds for ever, so ``Steps([30])`` is a constant stress.
    """

    levels: Sequence[float]
    changes: Sequence[float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", tuple(map(float, self.levels)))
        object.__setattr__(self, "changes", tuple(map(float, self.changes)))
        if len(self.levels) != len(self.changes) + 1:
            raise ValueError(
                f"{len(self.changes)} changes need {len(self.changes) + 1} levels, "
                f"not {len(self.levels)}"
            )
        if not np.all(np.diff([0, *self.changes, np.inf]) > 0):
            raise ValueError(f"changes must be positive, rising times, not {self.changes}")

    def stress_at(self, time: Array) -> Array:
        # A failure at a change belongs to the step that ends there, even after exp(log(t)).
        return np.asarray(self.levels)[np.searchsorted(self.changes, time * (1 - 1e-12))]

    def check(self, relation: Relation) -> None:
        relation.check(np.array(self.levels))

    def log_exposure(self, relation: Relation, log_time: Array, value: Array) -> Array:
        """The log of the time at the use stress that does the same damage."""
        time, edges = np.exp(log_time), (0.0, *self.changes, np.inf)
        speeds = np.exp(_log_speed(relation, np.array(self.levels), np.asarray(value)[..., None]))
        steps = enumerate(pairwise(edges))
        return np.log(sum(speeds[..., i] * np.clip(time - a, 0, b - a) for i, (a, b) in steps))


Profile = Ramp | Steps


@dataclass(frozen=True)
class CumulativeExposure(StressModel):
    """Damage builds up at the speed that ``relation`` gives to the stress of the moment.

    ``profiles`` says what each value in the data's stress column stands for: a mapping from value
    to ``Ramp`` or ``Steps``, or a function of the value. The default reads the column as the rates
    of ramps from zero. One profile alone applies to every unit, and needs no stress column.

    The distribution's parameters describe life at the relation's constant use stress.
    """

    relation: Relation
    profiles: Profile | Mapping[float, Profile] | Callable[[float], Profile] = Ramp
    _varies_: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not _sets_speed(self.relation):
            raise ValueError(
                "relation must be InversePower or Arrhenius or LogLinear, or another that only "
                f"sets the speed of time, not {self.relation!r}"
            )
        if isinstance(self.profiles, Mapping):
            for label, profile in self.profiles.items():
                require_kind(f"the profile of {label!r}", profile, Profile)
        elif not isinstance(self.profiles, Profile) and not callable(self.profiles):
            raise ValueError(
                f"profiles must be a Ramp, Steps, dict or function, not {self.profiles!r}"
            )

    @property
    def parameter(self) -> Parameter:
        return self.relation.parameter

    @property
    def reference(self) -> float:
        return np.nan

    def profile(self, label: float) -> Profile:
        """The profile that a value of the stress column stands for."""
        if isinstance(self.profiles, Profile):
            return self.profiles
        if np.isnan(label):
            raise ValueError("CumulativeExposure needs a stress to tell which profile applies")
        if not isinstance(self.profiles, Mapping):
            return self.profiles(label)
        if label not in self.profiles:
            raise ValueError(f"stress {label:g} has no profile; there are {list(self.profiles)}")
        return self.profiles[label]

    def check(self, stress: Array) -> None:
        for label in np.unique(stress):
            self.profile(label).check(self.relation)

    def _design_matrix_(self, stress: Array) -> None:
        return None

    def _predictor_(self, stress: Any) -> tuple[StressModel, Any]:
        if isinstance(stress, Profile):
            return replace(self, profiles=stress), None
        return self.relation, stress

    def _jump_times_(self, stress: Array) -> Sequence[float]:
        profile = self.profile(float(stress))
        return profile.changes if isinstance(profile, Steps) else ()

    def _require_defined_(self, stress: Array, x: Array) -> None:
        if not np.all(x > -1) and not np.all(self.log_age(np.zeros(()), stress, x) < np.inf):
            raise ValueError(f"a ramp from zero needs an {self.parameter.name} above -1")

    def _search_units_(self, stress: Array, log_time: Array) -> list[float]:
        if isinstance(self.relation, TimeScaling) and self.relation.typical is not None:
            return [self.relation.typical]
        return self.relation._search_units_(self._reached_(stress, log_time[0]), log_time)

    def _guesses_(self) -> list[Sequence[float]]:
        return [(0, 0.5, 1, 2, 4, 8)]

    def _without_contrast_(self, stress: Array, absorbs_powers: bool) -> list[int]:
        profile, *others = {self.profile(label) for label in np.unique(stress)}
        if isinstance(profile, Steps):
            alike = len(set(profile.levels)) == 1
        else:  # under an inverse power, one ramp from zero only raises time to a power
            alike = profile.start == 0 and _is_power(self.relation) and absorbs_powers
        return [0] if alike and not others else []

    def _doubts_(self, stress: Array, x: Any) -> list[str]:
        profiles = [self.profile(label) for label in np.unique(stress)]
        levels = [level for p in profiles if isinstance(p, Steps) for level in p.levels]
        if not levels:  # ramps rise without end, so judge them from where they pass the use stress
            low = max(
                self.relation.reference, min(p.start for p in profiles if isinstance(p, Ramp))
            )
            levels = [low, low + 1]
        return self.relation._doubts_(np.array(levels), x)

    def log_age(self, log_time: Array, stress: Array, x: Array) -> Array:
        log_time, x = np.asarray(log_time), np.asarray(x)
        return self._each(stress, lambda p: p.log_exposure(self.relation, log_time, x))

    def terms(self, base: Terms, log_time: Array, stress: Array, x: Array) -> tuple[Array, Array]:
        log_age = self.log_age(log_time, stress, x)
        log_rate, cumulative = base(log_age)
        now = self._reached_(stress, log_time)
        return log_rate + _log_speed(self.relation, now, x) + (log_time - log_age), cumulative

    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Array) -> Array:
        return invert(lambda log_time: self.log_age(log_time, stress, x), base(cumulative))

    def _reached_(self, stress: Array, log_time: Array) -> Array:
        return self._each(stress, lambda profile: profile.stress_at(np.exp(log_time)))

    def _each(self, stress: Array, evaluate: Callable[[Profile], Array]) -> Array:
        first, *others = np.unique(stress)
        result: Any = evaluate(self.profile(first)) + np.zeros(np.shape(stress))
        for label in others:
            result = np.where(stress == label, evaluate(self.profile(label)), result)
        return result


def _sets_speed(relation: Any) -> bool:
    """Whether a rule does nothing but change the speed of time, by one parameter."""
    if isinstance(relation, TimeScaling) and not overrides(relation, TimeScaling, "terms"):
        return not relation.offset
    if not isinstance(relation, StressModel) or not isinstance(relation.reference, Real):
        return False
    design = relation._design_matrix_(np.array([float(relation.reference) + 1]))
    return design is not None and not design.on_hazard and design.offsets == (0,)


def _is_power(relation: Relation) -> TypeGuard[InversePower]:
    """Whether time runs as a power of the stress, and that power is the working coordinate."""
    plain = isinstance(relation, InversePower) and not relation.parameter.bounded
    return plain and not overrides(relation, InversePower, "covariate", "log_age")


def _log_speed(relation: Relation, stress: Array, x: Array) -> Array:
    return relation._log_age_(np.zeros(()), stress, relation._own_([x]))
