"""What a lifetime distribution must provide, and what it gets in return."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from altlib.data import Array
from altlib.distributions import probes
from altlib.distributions.probes import Structure
from altlib.parameters import Parameter
from altlib.tolerances import ROUND_TRIP

Coordinates = Sequence[Array] | Array

# Past this cumulative hazard a probability is too near 1 to pass to ``quantile``.
_DEEP_TAIL = 15.0


class Paper(NamedTuple):
    """Probability paper: its name, and the height at which it draws a share failed."""

    name: str
    height: Callable[[Array], Array]


class Cliff(Protocol):
    """A limit with a sharp threshold, at the end of a ridge too narrow for a search to find."""

    name: str
    #: For each parameter, whether it runs up (1) or down (-1) along the ridge.
    heading: tuple[float, ...]

    def point(self, first: Array, excess: Array) -> Coordinates:
        """A point far along the ridge, from the first log age and the mean excess over it."""

    def nears(self, point: Array) -> Array:
        """Whether a search is bound for the ridge."""

    def retraces(self, point: Array, start: Array, end: Array) -> Array:
        """Whether a search is on ground that one from ``start`` to ``end`` has already covered."""


@dataclass(frozen=True)
class Distribution(ABC):
    """A lifetime distribution. Subclass it to define your own.

    Name the ``parameters`` and write ``log_hazard``, ``log_survival`` and ``quantile`` with NumPy,
    so that they broadcast. Each takes the parameters in order after its first argument. Every
    estimator then works through numerical derivatives.

    Parameters are positive unless they are listed in ``real``. If one of them is the earliest
    possible failure time, name it as ``threshold``. If lifetimes cannot reach some value, give it
    as ``support_end``. Plots use Weibull paper unless you give a ``_probability_paper_``.
    """

    parameters: ClassVar[tuple[str, ...]]
    real: ClassVar[tuple[str, ...]] = ()
    threshold: ClassVar[str | None] = None
    support_end: ClassVar[float] = np.inf
    #: Sets of parameters that can run off together while the likelihood stays above zero.
    ridges: ClassVar[tuple[tuple[str, ...], ...]] = ()
    #: The scale of its probability plots.
    _probability_paper_: ClassVar[Paper] = Paper("Weibull", lambda share: np.log(-np.log1p(-share)))

    @abstractmethod
    def log_hazard(self, time: Array, *args: Any, **kwargs: Any) -> Array:
        """The log of the hazard at ``time``."""

    @abstractmethod
    def log_survival(self, time: Array, *args: Any, **kwargs: Any) -> Array:
        """The log of the probability of surviving past ``time``."""

    @abstractmethod
    def quantile(self, probability: Array, *args: Any, **kwargs: Any) -> Array:
        """The time by which this share of units has failed."""

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        """Guesses in working coordinates, best first.

        They come from the mean and deviation of the log failure times, and the share of units that
        failed. With nothing known of its meaning, each parameter is tried as a pure number, a time
        and a rate; where it is known which of them are times, the rest are also tried as shapes.
        """
        zero, count = np.zeros_like(centre), len(self.parameters)
        blind: list[Coordinates] = list(product((zero, centre, -centre), repeat=count))
        if not self._structure_.follows_time or self.support_end < np.inf:
            return blind
        shapes = [(zero, -np.log(spread), np.log(spread))] * count
        for i, power in enumerate(self._structure_.powers):
            if power:
                shapes[i] = (zero + 1, spread, zero)
        return [*(self._stretched_(np.array(guess), centre) for guess in product(*shapes)), *blind]

    def _balanced_(self, point: Array, log_age: Array, leaving: Array, failures: Array) -> Array:
        """A guess improved by the rows themselves, where that is cheap."""
        return point

    def _stretched_(self, point: Array, log_factor: Array, undo: bool = False) -> Array:
        """The coordinates under which lives are ``exp(log_factor)`` times as long.

        That is exact for a family with a scale. Any other may give a smooth map that comes near.
        """
        shifts, powers, multiplier, _ = self._structure_
        way = -1 if undo else 1
        moved = point + np.zeros_like(log_factor)
        for i, (shift, power) in enumerate(zip(shifts, powers, strict=True)):
            moved[i] = (point[i] + way * shift * log_factor) * np.exp(way * power * log_factor)
        if multiplier and not self._structure_.scales:
            i, sign = multiplier
            unit = moved.copy()
            unit[i] = 0.0
            early, late = (self.terms(y, unit)[1] for y in (0 * log_factor, log_factor))
            change = np.log(early / late)  # not finite if either time is outside the support
            moved[i] += way * sign * np.where(np.isfinite(change), change, 0.0)
        return moved

    @property
    def _one_peak_(self) -> bool:
        """Whether the log-likelihood is concave in some coordinates, so that it has one peak."""
        return False

    @property
    def _cliff_(self) -> Cliff | None:
        return None

    @property
    def _mimics_powers_(self) -> bool:
        """Whether any power of a lifetime, times any constant, is known to be in the family."""
        return False

    @cached_property
    def _structure_(self) -> Structure:
        """How the parameters act. By default it is found by probing."""
        try:
            return probes.structure(self.terms, self.space, self.threshold, self.support_end)
        except Exception:  # a user's functions may refuse values that no fit would give them
            none = (0,) * len(self.space)
            return Structure(none, none, None, self.threshold is not None)

    def _disagreements_(self, point: Array) -> dict[str, str]:
        """The functions that contradict ``log_survival`` at one point, each with the evidence."""
        functions = (self.log_hazard, self.log_survival, self.quantile)
        try:
            return probes.disagreements(self.name, *functions, self._values(point))
        except Exception:  # a fit needs no quantile, nor one that broadcasts
            return {}

    def limit(self, heading: Mapping[str, int]) -> str | None:
        """Name the model reached as parameters run up (1) or down (-1) without end, if known."""
        return None

    @property
    def name(self) -> str:
        return type(self).__name__

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(n, -np.inf if n in self.real else 0.0) for n in self.parameters)

    def terms(self, log_time: Array, point: Coordinates) -> tuple[Array, Array]:
        """``log(t h(t))`` and the cumulative hazard: both are free of the unit of time."""
        time, values = np.exp(log_time), self._values(point)
        log_rate = self.log_hazard(time, *values) + log_time
        cumulative = -self.log_survival(time, *values)
        if self.threshold is not None:
            early = time < values[self.parameters.index(self.threshold)] * (1 - ROUND_TRIP)
            log_rate, cumulative = (
                np.where(early, -np.inf, log_rate),
                np.where(early, 0, cumulative),
            )
        if self.support_end < np.inf:
            cumulative = np.where(time >= self.support_end, np.inf, cumulative)
        return log_rate, cumulative

    def log_time_at(self, cumulative: Array, point: Coordinates) -> Array:
        """The log of the time at which the cumulative hazard reaches a value."""
        probability = -np.expm1(-np.minimum(cumulative, _DEEP_TAIL))
        log_time = np.array(np.log(self.quantile(probability, *self._values(point))))
        target, *point = np.broadcast_arrays(cumulative, *point)
        deep = target > _DEEP_TAIL
        if deep.any():
            there = [coordinate[deep] for coordinate in point]
            log_time[deep] = invert(lambda y: self.terms(y, there)[1], target[deep], log_time[deep])
        return log_time

    def _values(self, point: Coordinates) -> list[Array]:
        return [p.value(x) for p, x in zip(self.space, point, strict=True)]


def invert(rising: Callable[[Array], Array], target: Array, low: Array | float = -700.0) -> Array:
    """The log time at which a rising function reaches ``target``.

    Bisection, because these functions overflow and underflow over most of the range.
    """
    width = 700.0 - low
    for _ in range(62):
        width = width / 2
        low = np.where(rising(np.asarray(low + width)) < target, low + width, low)
    return np.asarray(low)
