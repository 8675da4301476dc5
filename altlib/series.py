"""A unit with several independent failure modes, which fails at the first of them."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from altlib.data import Array, LifeData
from altlib.distributions.base import Coordinates, Distribution
from altlib.distributions.probes import Structure
from altlib.model import Model, Params
from altlib.parameters import Parameter, require_kind
from altlib.stress import Stresses, StressModel
from altlib.tolerances import ITERATIONS, ROUND_TRIP


@dataclass(frozen=True, init=False, repr=False)
class Series(Model):
    """A model for each failure mode. The unit's cumulative hazard is the sum of theirs.

    Its parameters are named as in "wear.shape". ``fit_modes`` makes one from the data; write one
    yourself to give each mode its own model, or to simulate a test.

    >>> import altlib as alt
    >>> Series({"seal": alt.Model(alt.Exponential()), "wear": alt.Model(alt.Weibull())}).names
    ('seal.scale', 'wear.shape', 'wear.scale')
    """

    modes: tuple[tuple[str, Model], ...] = ()

    def __init__(self, modes: Mapping[str, Model] | tuple[tuple[str, Model], ...]) -> None:
        parts = {str(mode): model for mode, model in dict(modes).items()}
        if not parts:
            raise ValueError("a Series needs a model for at least one failure mode")
        for mode, model in parts.items():
            require_kind(f"the model of {mode!r}", model, Model)
        object.__setattr__(self, "modes", tuple(parts.items()))
        object.__setattr__(self, "distribution", _FirstOf(self.modes))
        object.__setattr__(self, "stress", _shared_rule(parts))

    def __repr__(self) -> str:
        return f"Series({dict(self.modes)})"

    @property
    def name(self) -> str:
        return " + ".join(f"{mode} ({model.name})" for mode, model in self.modes)

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return self.distribution.space

    def _parts_(self) -> Iterator[tuple[str, Model, slice]]:
        start = 0
        for mode, model in self.modes:
            yield mode, model, slice(start, start := start + len(model.space))

    def _for_params_(self, params: Params) -> Series:
        return Series({mode: model._for_params_(own(mode, params)) for mode, model in self.modes})

    def _for_data_(
        self, stress: Array, known: Container[str] | None = None
    ) -> tuple[Series, Array]:
        bound = Series({mode: model._for_data_(stress)[0] for mode, model in self.modes})
        return bound, Model(bound.modes[0][1].distribution, bound.stress)._for_data_(stress)[1]

    def _predictor_(self, stress: Any, tested: Array | None = None) -> tuple[Series, Array]:
        levels = Model(self.modes[0][1].distribution, self.stress)._predictor_(stress, tested)[1]
        found = {
            mode: model._predictor_(self.share_of(model, stress))[0] for mode, model in self.modes
        }
        return Series(found), levels

    def share_of(self, mode: Model, stress: Any) -> Any:
        """As much of a stress level as one mode's model takes."""
        if isinstance(mode.stress, Stresses) and isinstance(self.stress, Stresses):
            return {n: v for n, v in self.stress.by_name(stress).items() if n in mode.stress}
        return stress if mode.stress else None

    def require_defined(self, stress: Array, point: Array) -> None:
        for _, model, span in self._parts_():
            model.require_defined(stress, point[span])

    def _log_age_(self, log_time: Array, stress: Array, point: Coordinates) -> Array:
        return log_time

    def each(self, log_time: Array, stress: Array, point: Coordinates) -> Array:
        """Every mode's ``terms``, of shape (2, modes, ...)."""
        terms = [model.terms(log_time, stress, point[span]) for _, model, span in self._parts_()]
        both = np.array(np.broadcast_arrays(*(term for pair in terms for term in pair)))
        return np.array([both[::2], both[1::2]])

    def terms(self, log_time: Array, stress: Array, point: Coordinates) -> tuple[Array, Array]:
        log_rates, cumulatives = self.each(log_time, stress, point)
        return np.logaddexp.reduce(log_rates, axis=0), cumulatives.sum(axis=0)

    def log_time_at(self, cumulative: Array, stress: Array, point: Coordinates) -> Array:
        def first_to(target: Array) -> Array:
            times = (model.log_time_at(target, stress, point[s]) for _, model, s in self._parts_())
            return np.min(np.broadcast_arrays(*times), axis=0)

        # Newton's method, between the times at which one mode has its share and has it all.
        low, high = first_to(cumulative / len(self.modes)), first_to(cumulative)
        log_time = high
        for _ in range(ITERATIONS):
            log_rate, reached = self.terms(log_time, stress, point)
            past = ~(reached < cumulative)
            low, high = np.where(past, low, log_time), np.where(past, log_time, high)
            step = np.log(cumulative / reached) * reached / np.exp(log_rate)
            inside = (low <= log_time + step) & (log_time + step <= high)
            last, log_time = log_time, np.where(inside, log_time + step, (low + high) / 2)
            if not np.any(np.abs(log_time - last) > ROUND_TRIP * (1 + np.abs(last))):
                break
        return log_time


def own(mode: str, params: Params) -> dict[str, Any]:
    """The entries that are named for one mode, under their own names."""
    prefix = f"{mode}."
    return {n.removeprefix(prefix): value for n, value in params.items() if n.startswith(prefix)}


def modes_of(data: LifeData) -> list[str]:
    """The failure modes in the data, which must give one for every failure."""
    if data.mode is None:
        raise ValueError("the data have no failure modes; give them as LifeData(..., mode=[...])")
    if (unknown := data.failed & np.equal(data.mode, np.array(None))).any():
        raise ValueError(
            f"the failure in row {np.argmax(unknown) + 1} has no mode; give it one, if only "
            '"unknown", or pool the modes with fit'
        )
    return sorted(set(data.mode[data.failed]))


@dataclass(frozen=True)
class _FirstOf(Distribution):
    """What general code may ask of a system's distribution. Its functions are the ``Series``'s."""

    modes: tuple[tuple[str, Model], ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", tuple(p.name for p in self.space))
        ends = (model.distribution.support_end for _, model in self.modes)
        object.__setattr__(self, "support_end", min(ends))

    @property
    def name(self) -> str:
        return " + ".join(model.distribution.name for _, model in self.modes)

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(f"{m}.{p.name}", p.lower) for m, of in self.modes for p in of.space)

    @cached_property
    def _structure_(self) -> Structure:
        return Structure((0,) * len(self.space), (0,) * len(self.space), None, False)

    def _disagreements_(self, point: Array) -> dict[str, str]:
        found: dict[str, str] = {}
        start = 0
        for _, model in self.modes:
            found |= model.distribution._disagreements_(point[start : start + model._split_])
            start += len(model.space)
        return found

    def log_hazard(self, time: Array, *args: Any, **kwargs: Any) -> NoReturn:
        raise ValueError("the modes of a Series each have their own stress model; ask the Series")

    log_survival = quantile = log_hazard  # type: ignore[assignment]


def _shared_rule(parts: Mapping[str, Model]) -> StressModel | None:
    """A rule that reads every stress of every mode. They must agree on what use is."""
    rules = [model.stress for model in parts.values() if model.stress is not None]
    if len({isinstance(rule, Stresses) for rule in rules}) > 1:
        raise ValueError("the modes' models must all name their stresses, or none of them")
    by_name: dict[str, StressModel] = {}
    for rule in rules:
        for name, part in rule.items() if isinstance(rule, Stresses) else [("stress", rule)]:
            uses = (by_name.setdefault(name, part)._predictor_(None)[0], part._predictor_(None)[0])
            if uses[0].reference != uses[1].reference:
                raise ValueError(
                    f"the modes disagree on the use level of {name}: {uses[0].reference} and "
                    f"{uses[1].reference}"
                )
    if rules and isinstance(rules[0], Stresses):
        return Stresses(tuple(by_name.items()))
    return rules[0] if rules else None
