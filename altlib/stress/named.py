"""Several stresses, each under its name, and factors, whose levels are labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from altlib.columns import is_missing, label
from altlib.data import Array
from altlib.levels import is_unstressed, names_of, packed
from altlib.parameters import Parameter
from altlib.stress.base import COORDINATE, DesignMatrix, Inverse, StressModel, Terms


class SeveralParameters(StressModel):
    """A rule whose ``x`` holds a coordinate for each parameter of its ``space``."""

    @property
    def parameter(self) -> Parameter:
        (only,) = self.space
        return only

    def own(self, coordinates: Sequence[Any] | Array) -> Any:
        return coordinates


@dataclass(frozen=True)
class Factor(SeveralParameters):
    """Time runs ``exp(value)`` times as fast at each other label as at ``use``.

    Each of the ``others`` names a parameter. Left out, they are taken from the data.
    """

    use: Any
    others: Sequence[Any] = ()
    accelerates: ClassVar[bool] = False
    labelled: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if np.ndim(self.use) or is_missing(self.use):
            raise ValueError(f"use must be the label of the use level, not {self.use!r}")
        others = {_text(other) for other in self.others} - {_text(self.use)}
        object.__setattr__(self, "others", tuple(sorted(others)))

    @property
    def space(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(other, -np.inf) for other in self.others)

    @property
    def reference(self) -> Any:
        return self.use

    def for_levels(self, stress: Array) -> Factor:
        return self.for_names(np.unique(stress).tolist())

    def for_names(self, names: Iterable[str]) -> Factor:
        return self if self.others else replace(self, others=tuple(names))

    def read_levels(self, stress: Any) -> Array:
        levels = np.asarray(self.use if stress is None else stress)
        return levels.astype(float if levels.dtype.kind in "fiub" else str)

    def select(self, stress: Array) -> Array:
        return stress

    def check(self, stress: Array) -> None:
        known = [_text(self.use), *self.others]
        if unknown := [text for text in _texts(stress)[0] if text not in known]:
            raise ValueError(f"there is no label {unknown[0]!r}; there are {known}")

    def check_tested(self, stress: Array, known: Any) -> None:
        if _text(self.use) not in (labels := _texts(stress)[0]) and not any(known):
            raise ValueError(f"the use label {self.use!r} is not in the data, which have {labels}")
        self.check(stress)

    def design_matrix(self, stress: Array) -> DesignMatrix:
        texts, place = _texts(stress)
        columns = np.array([[text == other for text in texts] for other in self.others], float)
        count = len(self.others)
        columns = columns.reshape(count, len(texts))[:, place]
        return DesignMatrix(columns, (COORDINATE,) * count, (0.0,) * count)

    def log_age(self, log_time: Array, stress: Array, x: Any) -> Array:
        columns = self.design_matrix(stress).columns
        return log_time + sum(value * column for value, column in zip(x, columns, strict=True))

    def terms(self, base: Terms, log_time: Array, stress: Array, x: Any) -> tuple[Array, Array]:
        return base(self.log_age(log_time, stress, x))

    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Any) -> Array:
        return base(cumulative) - self.log_age(np.zeros(()), stress, x)


@dataclass(frozen=True)
class Stresses(SeveralParameters, Mapping[str, StressModel]):
    """A rule for each named stress; their factors multiply. ``Model`` makes one from a mapping.

    A level is a mapping by name, in which a stress left out stays at use, or a tuple in this order.
    """

    parts: tuple[tuple[str, StressModel], ...]

    def __post_init__(self) -> None:
        if not self.parts:
            raise ValueError("a mapping of stresses needs at least one; for none, leave it out")
        for name, rule in self.parts:
            if not isinstance(name, str) or not isinstance(rule, StressModel):
                raise ValueError(
                    f"expected a name and a stress model such as Arrhenius(50, 'C'), not "
                    f"{name!r} and {rule!r}"
                )
        if len(varying := [name for name, rule in self.parts if rule.varies]) > 1:
            raise ValueError(f"only one stress may change with time, not {' and '.join(varying)}")

    def __getitem__(self, name: str) -> StressModel:
        return dict(self.parts)[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self.parts)

    def __len__(self) -> int:
        return len(self.parts)

    def __repr__(self) -> str:
        return repr(dict(self.parts))

    @property
    def title(self) -> str:
        return " and ".join(f"{rule.title} {name}" for name, rule in self.parts)

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return tuple(
            replace(p, name=f"{name}.{p.name}") for name, rule in self.parts for p in rule.space
        )

    @property
    def reference(self) -> tuple[Any, ...]:
        return tuple(rule.reference for _, rule in self.parts)

    def accelerating(self) -> list[bool]:
        return [each for _, rule in self.parts for each in rule.accelerating()]

    def for_levels(self, stress: Array) -> Stresses:
        return Stresses(tuple((n, rule.for_levels(stress[n])) for n, rule in self.parts))

    def for_names(self, names: Iterable[str]) -> Stresses:
        def own(prefix: str) -> list[str]:
            return [str(n).removeprefix(prefix) for n in names if str(n).startswith(prefix)]

        return Stresses(tuple((n, rule.for_names(own(f"{n}."))) for n, rule in self.parts))

    def read_levels(self, stress: Any) -> Array:
        given, columns = self.by_name(stress), {}
        for name, rule in self.parts:
            try:
                columns[name] = rule.read_levels(given.get(name))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            if rule.varies and name not in given:  # one profile for all needs no label
                rule.check(columns[name])
                columns[name] = np.zeros(())
        return packed(columns)

    def select(self, stress: Array) -> Array:
        given = {name: stress[name] for name in names_of(stress)}
        needed = [name for name, rule in self.parts if not rule.varies] or list(self)
        # A lone stress needs no name, in the data or in the model.
        if len(needed) == 1 and not given and not is_unstressed(stress):
            given = {needed[0]: stress}
        elif needed == ["stress"] and len(given) == 1:
            given = {"stress": stress[names_of(stress)[0]]}
        for name, rule in self.parts:
            if name not in given and not rule.varies:
                held = ", ".join(given) or "no named stress"
                raise ValueError(f"the model needs the stress {name!r}, but the data have {held}")
        levels = self.read_levels({name: given[name] for name in self if name in given})
        return np.broadcast_to(levels, stress.shape)

    def check(self, stress: Array) -> None:
        self._ask_each("check", stress)

    def check_tested(self, stress: Array, known: Any) -> None:
        self._ask_each("check_tested", stress, {n: own for n, _, own in self._inside_out(known)})

    def check_predicted(self, stress: Array, tested: Array) -> None:
        self._ask_each("check_predicted", stress, tested)

    def predictor(self, stress: Any) -> tuple[Stresses, Any]:
        given = self.by_name(stress)
        found = {name: rule.predictor(given.get(name)) for name, rule in self.parts}
        levels = {name: level for name, (_, level) in found.items() if level is not None}
        return Stresses(tuple((name, rule) for name, (rule, _) in found.items())), levels

    def design_matrix(self, stress: Array) -> DesignMatrix | None:
        found = [rule.design_matrix(stress[name]) for name, rule in self.parts]
        designs = [design for design in found if design is not None]
        if len(designs) < len(found) or len({design.on_hazard for design in designs}) > 1:
            return None
        return DesignMatrix(
            np.concatenate([design.columns for design in designs]),
            tuple(link for design in designs for link in design.links),
            tuple(offset for design in designs for offset in design.offsets),
            designs[0].on_hazard,
        )

    def log_age(self, log_time: Array, stress: Array, x: Any) -> Array:
        for name, rule, own in reversed(self._inside_out(x)):
            log_time = rule.log_age(log_time, stress[name], own)
        return log_time

    def terms(self, base: Terms, log_time: Array, stress: Array, x: Any) -> tuple[Array, Array]:
        for name, rule, own in self._inside_out(x):
            base = partial(_applied, rule.terms, base, stress[name], own)
        return base(log_time)

    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Any) -> Array:
        for name, rule, own in self._inside_out(x):
            base = partial(_applied, rule.log_time_at, base, stress[name], own)
        return base(cumulative)

    def jump_times(self, stress: Array) -> Sequence[float]:
        return [time for name, rule in self.parts for time in rule.jump_times(stress[name])]

    def require_defined(self, stress: Array, x: Any) -> None:
        for name, rule, own in self._inside_out(x):
            rule.require_defined(stress[name], own)

    def search_units(self, stress: Array, log_time: Array) -> list[float]:
        return [u for name, rule in self.parts for u in rule.search_units(stress[name], log_time)]

    def guesses(self) -> list[Sequence[float]]:
        return [guesses for _, rule in self.parts for guesses in rule.guesses()]

    def without_contrast(self, stress: Array, absorbs_powers: bool) -> list[int]:
        return [
            int(np.atleast_1d(own)[j])
            for name, rule, own in self._inside_out(range(len(self.space)))
            for j in rule.without_contrast(stress[name], absorbs_powers)
        ]

    def doubts(self, stress: Array, x: Any) -> list[str]:
        parts = self._inside_out(x)
        return [f"{n}: {text}" for n, rule, own in parts for text in rule.doubts(stress[n], own)]

    def _inside_out(self, x: Any) -> list[tuple[str, StressModel, Any]]:
        """Each rule with its coordinates. One that varies comes last: it must see the clock."""
        found, start = [], 0
        for name, rule in self.parts:
            found.append((name, rule, rule.own(x[start : start + len(rule.space)])))
            start += len(rule.space)
        return sorted(found, key=lambda part: part[1].varies)

    def _ask_each(self, method: str, *by_name: Any) -> None:
        for name, rule in self.parts:
            try:
                getattr(rule, method)(*(each[name] for each in by_name))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None

    def by_name(self, stress: Any) -> Mapping[str, Any]:
        """The stresses that a level gives, however it is written."""
        names = list(self)
        if isinstance(stress, np.ndarray | np.void) and stress.dtype.names:
            stress = {name: stress[name] for name in stress.dtype.names}
        if stress is None or isinstance(stress, Mapping):
            if unknown := [name for name in stress or () if name not in names]:
                raise ValueError(f"there is no stress {unknown[0]!r}; there are {', '.join(names)}")
            return stress or {}
        several = isinstance(stress, list) and all(isinstance(s, tuple) for s in stress)
        if len(names) == 1 and not several and not (isinstance(stress, tuple) and len(stress) == 1):
            return {names[0]: stress}
        for level in stress if several else [stress]:
            if not isinstance(level, tuple) or len(level) != len(names):
                raise ValueError(
                    f"a level is a mapping by name, or a tuple ({', '.join(names)}), not {level!r}"
                )
        return dict(zip(names, zip(*stress, strict=True) if several else stress, strict=True))


def _applied(method: Any, base: Any, stress: Array, x: Any, argument: Array) -> Any:
    return method(base, argument, stress, x)


def _text(value: Any) -> str:
    """A label as text, with 2, 2.0 and "2" the same."""
    try:
        return label(float(value))
    except ValueError:
        return str(value)


def _texts(stress: Array) -> tuple[list[str], Array]:
    values, place = np.unique(stress, return_inverse=True)
    return [_text(value) for value in values.tolist()], place.reshape(np.shape(stress))
