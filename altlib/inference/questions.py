"""The quantities that limits are put on, each on a scale with no bounds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.distributions.base import invert
from altlib.likelihood import Likelihood
from altlib.model import Model
from altlib.optimise.newton import Optimum
from altlib.search.profiles import Profile
from altlib.tolerances import IDENTITY, ROUNDS_TO_ONE


@dataclass(frozen=True, eq=False)
class Question:
    """``function(argument, stress, point)``, for arguments and stresses that broadcast together."""

    #: How to ask it of a bootstrap, for advice.
    call: str
    function: Callable[[Array, Array, Array], Array]
    argument: Array
    stress: Array
    #: Given a target first, the log of the factor on every life that meets it.
    shortfall: Callable[[Array, Array, Array, Array], Array] | None = None
    #: Given if the quantity is one of the working coordinates.
    coordinate: int | None = None
    #: -1 if it is minus the log of a positive quantity, not the log.
    sense: int = 1
    #: For a system: the same question of each failure mode.
    parts: tuple[Question, ...] = ()
    #: For a reliability: the model whose lives ``as_life`` asks about.
    model: Model | None = None

    @classmethod
    def parameter(cls, model: Model, name: str) -> Question:
        i, nothing = model.index(name), np.zeros(())
        call = f'{{}}.interval("{name}", "calibrated")'
        return cls(call, lambda _, __, point: point[i], nothing, nothing, coordinate=i)

    @classmethod
    def life(cls, model: Model, cumulative: Array, stress: Array) -> Question:
        """The log of the time at which the cumulative hazard reaches a value."""

        def shortfall(target: Array, cumulative: Array, stress: Array, point: Array) -> Array:
            return target - model.log_time_at(cumulative, stress, point)

        call = f"alt.life({{}}, {_shown(-np.expm1(-cumulative), 'probability')})"
        parts = tuple(cls.life(mode, cumulative, stress) for _, mode, _ in model._parts_())
        pin = _if_steady(model, stress, shortfall)
        return cls(call, model.log_time_at, cumulative, stress, pin, parts=parts)

    @classmethod
    def reliability(cls, model: Model, log_time: Array, stress: Array) -> Question:
        """Minus the log of the cumulative hazard, which rises with the reliability."""

        def function(log_time: Array, stress: Array, point: Array) -> Array:
            cumulative = model.terms(log_time, stress, point)[1]
            cumulative = np.where(log_time > -np.inf, cumulative, 0 * point[0])
            return -np.log(np.clip(cumulative, 1e-300, 1e300))

        def shortfall(target: Array, log_time: Array, stress: Array, point: Array) -> Array:
            return log_time - model.log_time_at(np.exp(-target), stress, point)

        call = f"alt.reliability({{}}, {_shown(np.exp(log_time), 'time')})"
        parts = tuple(cls.reliability(mode, log_time, stress) for _, mode, _ in model._parts_())
        pin = _if_steady(model, stress, shortfall) if _inverts(model, stress) else None
        return cls(call, function, log_time, stress, pin, sense=-1, parts=parts, model=model)

    def as_life(self, point: Array) -> Question:
        """For a flattened reliability, the life that has the reliability given by ``point``.

        Holding either is one hypothesis, but a life is not flat beyond an end of the support.
        """
        assert self.model is not None
        life, terms = (
            Question.life(self.model, np.exp(-self.at(point)), self.stress),
            self.model.terms,
        )

        def bisected(cumulative: Array, stress: Array, point: Array) -> Array:
            return invert(lambda y: terms(y, stress, point)[1], cumulative)

        if _inverts(self.model, self.stress):
            return life
        return replace(life, function=bisected, shortfall=None, parts=())

    def spread_over(self, fits: int | None) -> tuple[Question, Array, tuple[int, ...]]:
        """The question flattened, the fit that each entry is about, and the answer's shape.

        ``fits`` is the size of a batch, which is the answer's last axis, or ``None`` for one fit.
        """
        if fits and np.broadcast(self.argument, self.stress).shape[-1:] not in ((), (1,)):
            raise ValueError("for a batch, give one value at a time, or a column of them")
        owner = np.arange(fits) if fits else np.array(0)
        argument, stress, owner = np.broadcast_arrays(self.argument, self.stress, owner)
        flat = replace(self, argument=argument.ravel(), stress=stress.ravel())
        return flat, owner.ravel(), owner.shape

    def take(self, index: Array) -> Question:
        return replace(self, argument=self.argument[index], stress=self.stress[index])

    def at(self, point: Array, index: Any = slice(None)) -> Array:
        """A flattened question's quantity, with one point for each entry."""
        return self.function(self.argument[index], self.stress[index], point)

    def profile(self, rows: Likelihood, best: Optimum, frozen: Any = ()) -> Profile:
        """The profile of a flattened question, with one sample and peak for each entry."""

        def shortfall(point: Array, target: Array, index: Array) -> Array:
            assert self.shortfall is not None
            return self.shortfall(target, self.argument[index], self.stress[index], point)

        pin = None if self.shortfall is None else shortfall
        branches = []
        for part, (own, span) in zip(self.parts, rows.parts(), strict=False):
            asked = replace(part, argument=self.argument, stress=self.stress)
            branches.append((asked.profile(own, best.within(span), own.edges), span))
        ceiling = ROUNDS_TO_ONE if self.sense < 0 else np.inf
        return Profile(rows, best, self.at, self.coordinate, pin, frozen, branches, ceiling)


def _if_steady(model: Model, stress: Array, shortfall: Any) -> Any:
    """Stretching the distribution stretches lives alike only under a steady stress."""
    rule = model.stress
    return shortfall if rule is None or rule._design_matrix_(stress.ravel()) is not None else None


def _inverts(model: Model, stress: Array) -> bool:
    """Whether the model's quantiles are exact and broadcast, which a reliability may not assume."""
    cumulative, levels = np.array([0.1, 0.7]), stress.reshape(-1, 1)[:1]
    point = np.outer(0.31 / np.arange(1, len(model.space) + 1), [1, 0.9])
    try:
        found = model.terms(model.log_time_at(cumulative, levels, point), levels, point)[1]
    except Exception:
        return False
    return bool(np.all(np.abs(found / cumulative - 1) < IDENTITY))


def _shown(values: Array, name: str) -> str:
    return name if np.ndim(values) else f"{values:.6g}"
