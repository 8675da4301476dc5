"""The likelihood of failures with known modes: a sum over the modes, with the others censored."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from altlib.data import Array, LifeData, Samples
from altlib.derivatives import Derivatives
from altlib.levels import side_by_side
from altlib.likelihood.rows import Likelihood
from altlib.model import Model, Params
from altlib.series import modes_of, own


@dataclass(frozen=True, eq=False)
class Joint(Likelihood):
    """Its rows are those of the whole test, whatever the mode."""

    by_mode: tuple[Likelihood, ...] = ()

    @classmethod
    def around(cls, model: Model, data: LifeData | Samples, parts: Sequence[Likelihood]) -> Self:
        pooled = Likelihood.of(model, data)
        given = {field.name: getattr(pooled, field.name) for field in fields(pooled)}
        spans = (span for _, _, span in pooled.model._parts_())
        pairs = zip(spans, parts, strict=True)
        given["fixed"] = {s.start + i: x for s, part in pairs for i, x in part.fixed.items()}
        given["units"] = np.concatenate([part.units for part in parts])
        return cls(**given, by_mode=tuple(parts))

    def parts(self) -> Iterator[tuple[Likelihood, slice]]:
        return zip(self.by_mode, (span for _, _, span in self.model._parts_()), strict=True)

    def refitted(self, samples: Samples) -> Self:
        modes = zip(self.by_mode, self.model._parts_(), strict=True)
        parts = [part.refitted(of_mode(samples, mode)) for part, (mode, _, _) in modes]
        return self.around(self.model, samples, parts)

    @property
    def exact(self) -> bool:
        return all(part.exact for part in self.by_mode)

    @property
    def offset(self) -> Array:
        return np.sum([part.offset for part in self.by_mode], axis=0)

    def take(self, index: Any) -> Self:
        return replace(super().take(index), by_mode=tuple(p.take(index) for p in self.by_mode))

    def value(self, point: Array) -> Array:
        return np.sum([part.value(point[span]) for part, span in self.parts()], axis=0)

    def derivatives(self, point: Array, free: Sequence[int]) -> Derivatives:
        value, gradient = np.zeros(point.shape[1]), np.zeros((len(free), point.shape[1]))
        hessian = np.zeros((len(free), *gradient.shape))
        for part, span in self.parts():
            places = [k for k, i in enumerate(free) if span.start <= i < span.stop]
            if not places:
                value += part.value(point[span])
                continue
            own = [free[k] - span.start for k in places]
            height, gradient[places], hessian[np.ix_(places, places)] = part.derivatives(
                point[span], own
            )
            value += height
        return value, gradient, hessian


def likelihood_of(
    kind: type[Likelihood], model: Model, data: LifeData | Samples, fixed: Params | None = None
) -> Likelihood:
    """A ``kind`` of function for any model, with or without failure modes."""
    modes = list(model._parts_()) if isinstance(model, Model) else []
    if not modes:
        return kind.of(model, data, fixed)
    parts = [kind.of(part, of_mode(data, mode), own(mode, fixed or {})) for mode, part, _ in modes]
    return Joint.around(model, data, parts)


def of_mode(data: Any, mode: str) -> Any:
    """The test as one mode saw it: a unit that failed in another was withdrawn then.

    If that failure was found at an inspection, the unit is withdrawn in the middle of its interval,
    as in a life table. Either end would bias this mode's hazard.
    """
    middle = data.time if data.since is None else np.fmin((data.since + data.time) / 2, data.time)
    if isinstance(data, LifeData):
        modes_of(data)  # every failure must have one
        mine = data.failed & (data.mode == mode)
        since = None if data.since is None else np.where(mine, data.since, np.nan)
        time = np.where(mine, data.time, middle)
        return data.changed(time=time, failed=mine, since=since, mode=None)
    if data.modes is None or mode not in data.modes:
        raise ValueError(
            f"the batch has no failures by the mode {mode!r}; simulate it from a Series"
        )
    mine = data.modes[mode]
    if data.since is None:
        return replace(data, failures=mine, modes=None)
    others = (data.failures - mine) * ~np.isnan(data.since)
    return Samples(
        side_by_side([data.time, middle]),
        side_by_side([mine, 0 * mine]),
        side_by_side([data.leaving - others, others]),
        np.tile(data.stress, 2),
        side_by_side([data.since, np.nan * data.since]),
        None if data.entry is None else np.tile(data.entry, 2),
    )
