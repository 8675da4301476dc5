"""Several stresses, each under its name, and factors, whose levels are labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from altlib.columns import is_missing, is_number, label
from altlib.data import Array
from altlib.levels import is_unstressed, names_of, packed
from altlib.parameters import Parameter
from altlib.stress.base import COORDINATE, DesignMatrix, Inverse, StressModel, Terms


class SeveralParameters(StressModel):
    """A rule whose ``x`` holds a coordinate for each parameter of its ``_space_``."""

    @property
    def parameter(self) -> Parameter:
        (only,) = self._space_
        return only

    def _own_(self, coordinates: Sequence[Any] | Array) -> Any:
        return coordinates


@dataclass(frozen=True)
class Factor(SeveralParameters):
    """Time runs ``exp(value)`` times as fast at each other label as at ``use``.

    Each of the ``others`` names a parameter. Left out, they are taken from the data.
    Labels are as written, so "01" and "1" may be two; where only one is known, either finds it.
    """

    use: Any
    others: Sequence[Any] = ()
    _accelerates_: ClassVar[bool] = False
    _labelled_: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if np.ndim(self.use) or is_missing(self.use):
            raise ValueError(f"use must be the label of the use level, not {self.use!r}")
        others = {label(other) for other in self.others} - {label(self.use)}
        object.__setattr__(self, "others", tuple(sorted(others)))

    @property
    def _space_(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(other, -np.inf) for other in self.others)

    @property
    def reference(self) -> Any:
        return self.use

    def _for_levels_(self, stress: Array) -> Factor:
        labels = _texts(stress)[0]
        return self._for_names_(set(labels) - {_among(label(self.use), labels)})

    def _for_names_(self, names: Iterable[str]) -> Factor:
        return self if self.others else replace(self, others=tuple(names))

    def _read_levels_(self, stress: Any) -> Array:
        levels = np.asarray(self.use if stress is None else stress)
        return levels.astype(float if levels.dtype.kind in "fiub" else str)

    def _select_(self, stress: Array) -> Array:
        return stress

    def check(self, stress: Array) -> None:
        texts, known = _texts(stress)[0], [label(self.use), *self.others]
        found = [_among(text, known) for text in texts]
        for text, match in zip(texts, found, strict=True):
            if text not in known and (match not in known or found.count(match) > 1):
                raise ValueError(f"there is no label {text!r}; there are {known}")

    def _check_tested_(self, stress: Array, known: Any) -> None:
        labels = _texts(stress)[0]
        if _among(label(self.use), labels) not in labels and not any(known):
            raise ValueError(f"the use label {self.use!r} is not in the data, which have {labels}")
        self.check(stress)

    def _design_matrix_(self, stress: Array) -> DesignMatrix:
        texts, place = _texts(stress)
        texts = [_among(text, [label(self.use), *self.others]) for text in texts]
        columns = np.array([[text == other for text in texts] for other in self.others], float)
        count = len(self.others)
        columns = columns.reshape(count, len(texts))[:, place]
        return DesignMatrix(columns, (COORDINATE,) * count, (0.0,) * count)

    def log_age(self, log_time: Array, stress: Array, x: Any) -> Array:
        columns = self._design_matrix_(stress).columns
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
        if len(varying := [name for name, rule in self.parts if rule._varies_]) > 1:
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
    def _title_(self) -> str:
        return " and ".join(f"{rule._title_} {name}" for name, rule in self.parts)

    @cached_property
    def _space_(self) -> tuple[Parameter, ...]:
        return tuple(
            replace(p, name=f"{name}.{p.name}") for name, rule in self.parts for p in rule._space_
        )

    @property
    def reference(self) -> tuple[Any, ...]:
        return tuple(rule.reference for _, rule in self.parts)

    def _accelerating_(self) -> list[bool]:
        return [each for _, rule in self.parts for each in rule._accelerating_()]

    def _for_levels_(self, stress: Array) -> Stresses:
        return Stresses(tuple((n, rule._for_levels_(stress[n])) for n, rule in self.parts))

    def _for_names_(self, names: Iterable[str]) -> Stresses:
        def own(prefix: str) -> list[str]:
            return [str(n).removeprefix(prefix) for n in names if str(n).startswith(prefix)]

        return Stresses(tuple((n, rule._for_names_(own(f"{n}."))) for n, rule in self.parts))

    def _read_levels_(self, stress: Any) -> Array:
        given, columns = self.by_name(stress), {}
        for name, rule in self.parts:
            try:
                columns[name] = rule._read_levels_(given.get(name))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            if rule._varies_ and name not in given:  # one profile for all needs no label
                rule.check(columns[name])
                columns[name] = np.zeros(())
        return packed(columns)

    def _select_(self, stress: Array) -> Array:
        given = {name: stress[name] for name in names_of(stress)}
        needed = [name for name, rule in self.parts if not rule._varies_] or list(self)
        # A lone stress needs no name, in the data or in the model.
        if len(needed) == 1 and not given and not is_unstressed(stress):
            given = {needed[0]: stress}
        elif needed == ["stress"] and len(given) == 1:
            given = {"stress": stress[names_of(stress)[0]]}
        for name, rule in self.parts:
            if name not in given and not rule._varies_:
                held = ", ".join(given) or "no named stress"
                raise ValueError(f"the model needs the stress {name!r}, but the data have {held}")
        levels = self._read_levels_({name: given[name] for name in self if name in given})
        return np.broadcast_to(levels, stress.shape)

    def check(self, stress: Array) -> None:
        self._ask_each("check", stress)

    def _check_tested_(self, stress: Array, known: Any) -> None:
        self._ask_each("_check_tested_", stress, {n: own for n, _, own in self._inside_out(known)})

    def _check_predicted_(self, stress: Array, tested: Array) -> None:
        self._ask_each("_check_predicted_", stress, tested)

    def _predictor_(self, stress: Any) -> tuple[Stresses, Any]:
        given = self.by_name(stress)
        found = {name: rule._predictor_(given.get(name)) for name, rule in self.parts}
        levels = {name: level for name, (_, level) in found.items() if level is not None}
        return Stresses(tuple((name, rule) for name, (rule, _) in found.items())), levels

    def _design_matrix_(self, stress: Array) -> DesignMatrix | None:
        found = [rule._design_matrix_(stress[name]) for name, rule in self.parts]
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
            log_time = rule._log_age_(log_time, stress[name], own)
        return log_time

    def terms(self, base: Terms, log_time: Array, stress: Array, x: Any) -> tuple[Array, Array]:
        for name, rule, own in self._inside_out(x):
            base = partial(_applied, rule.terms, base, stress[name], own)
        return base(log_time)

    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Any) -> Array:
        for name, rule, own in self._inside_out(x):
            base = partial(_applied, rule.log_time_at, base, stress[name], own)
        return base(cumulative)

    def _jump_times_(self, stress: Array) -> Sequence[float]:
        return [time for name, rule in self.parts for time in rule._jump_times_(stress[name])]

    def _require_defined_(self, stress: Array, x: Any) -> None:
        for name, rule, own in self._inside_out(x):
            rule._require_defined_(stress[name], own)

    def _search_units_(self, stress: Array, log_time: Array) -> list[float]:
        return [u for name, rule in self.parts for u in rule._search_units_(stress[name], log_time)]

    def _guesses_(self) -> list[Sequence[float]]:
        return [guesses for _, rule in self.parts for guesses in rule._guesses_()]

    def _without_contrast_(self, stress: Array, absorbs_powers: bool) -> list[int]:
        return [
            int(np.atleast_1d(own)[j])
            for name, rule, own in self._inside_out(range(len(self._space_)))
            for j in rule._without_contrast_(stress[name], absorbs_powers)
        ]

    def _doubts_(self, stress: Array, x: Any) -> list[str]:
        parts = self._inside_out(x)
        return [f"{n}: {text}" for n, rule, own in parts for text in rule._doubts_(stress[n], own)]

    def _inside_out(self, x: Any) -> list[tuple[str, StressModel, Any]]:
        """Each rule with its coordinates. One that varies comes last: it must see the clock."""
        found, start = [], 0
        for name, rule in self.parts:
            found.append((name, rule, rule._own_(x[start : start + len(rule._space_)])))
            start += len(rule._space_)
        return sorted(found, key=lambda part: part[1]._varies_)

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


def _among(text: str, labels: Sequence[str]) -> str:
    """The one label that is the same number as ``text``, as "2" is "2.0"; or else the text."""
    if text in labels or not is_number(text):
        return text
    same = [other for other in labels if is_number(other) and float(other) == float(text)]
    return same[0] if len(same) == 1 else text


def _texts(stress: Array) -> tuple[list[str], Array]:
    values, place = np.unique(stress, return_inverse=True)
    return [label(value) for value in values.tolist()], place.reshape(np.shape(stress))
