"""The likelihood of a model, given rows of data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from altlib.data import Array, LifeData, Samples
from altlib.derivatives import Derivatives, differentiate
from altlib.likelihood.exact import Chain
from altlib.likelihood.ledger import Ledger, chosen, weighted_sum
from altlib.likelihood.moments import least_squares, moments
from altlib.model import Model, Params
from altlib.stress import DesignMatrix
from altlib.tolerances import CROWDING, CURVATURE_STEP, NARROW, SHEAR

_BY_SAMPLE = ("log_time", "failures", "leaving", "log_since", "log_entry", "log_scale")


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of each sample's log times, which is the same in any unit of time.

    ``offset`` turns it into that of the times. The arrays of rows are as in ``Samples``.
    """

    model: Model
    log_time: Array
    failures: Array
    leaving: Array
    stress: Array
    log_since: Array | None
    log_entry: Array | None
    #: What each failure adds to ``offset``, where that is not just minus its log time.
    log_scale: Array | None
    design: DesignMatrix | None
    #: The known parameters, as working coordinates by their position.
    fixed: Mapping[int, float]
    #: For each coordinate, a change that matters, and a step for numerical derivatives.
    units: Array
    steps: Array
    ledger: Ledger
    ledger_stress: Array
    #: The exact derivatives, if there are any.
    chain: Chain | None

    #: Whether the function is smooth and falls away as a threshold nears the first failure.
    regular: ClassVar[bool] = False

    @classmethod
    def of(cls, model: Model, data: LifeData | Samples, fixed: Params | None = None) -> Self:
        """Check that the model covers the data, and take logs once."""
        if not isinstance(model, Model):
            raise ValueError(f"expected a Model, such as Model(Weibull()), not {model!r}")
        samples = Samples.of(data)
        if len(samples) == 0:
            raise ValueError("the batch has no samples")
        if not isinstance(fixed, Mapping | None):
            raise ValueError(f"fixed must be a dict such as {{'shape': 2.0}}, not {fixed!r}")
        model, stress = model._for_data_(samples.stress, fixed or ())
        _check_support(model, data)
        with np.errstate(all="ignore"):
            log_time, log_since, log_scale = _log_intervals(samples)
            log_entry = None if samples.entry is None else np.log(samples.entry)
            design, units = None, np.ones(len(model.space))
            if model.stress is not None and not any(model._parts_()):
                design = model.stress._design_matrix_(stress)
                units[model._split_ :] = model.stress._search_units_(stress, log_time)
            rows = (log_time, samples.failures, samples.leaving, stress, log_since, log_entry)
            known, laid_out = _coordinates(model, fixed), cls._lay_out(model, design, *rows)
            result = cls(model, *rows, log_scale, design, known, units, units, *laid_out)
            return result if result.exact else result._scaled()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "ledger" not in state:  # pickled by altlib 0.1.0
            rows = (state[name] for name in ("failures", "leaving", "stress"))
            state = vars(self.of(state["model"], Samples(np.exp(state["log_time"]), *rows)))
        vars(self).update(state)

    def refitted(self, samples: Samples) -> Self:
        """The same function, with the same known parameters, for other samples."""
        space = self.model.space
        known = {space[i].name: space[i].value(np.array(x)) for i, x in self.fixed.items()}
        return replace(type(self).of(self.model, samples, known), fixed=self.fixed)

    def with_rows(self, source: Any, **rows: Any) -> Self:
        """The function of other rows, whose stresses are those of the rows ``source``."""
        design = self.design and self.design.at(source)
        rows = {"stress": self.stress[source], "log_since": None, "log_entry": None} | rows
        ledger, stress, chain = self._lay_out(self.model, design, **rows)
        rows |= {"ledger": ledger, "ledger_stress": stress, "chain": chain}
        return replace(self, **rows, design=design, log_scale=None)

    @classmethod
    def _lay_out(
        cls,
        model: Model,
        design: DesignMatrix | None,
        log_time: Array,
        failures: Array,
        leaving: Array,
        stress: Array,
        log_since: Array | None,
        log_entry: Array | None,
    ) -> tuple[Ledger, Array, Chain | None]:
        ledger, source = Ledger.of(log_time, failures, leaving, log_since, log_entry)
        stress = stress[source]
        if cls.regular or (design is None and model.stress is not None):
            return ledger, stress, None
        return (
            ledger,
            stress,
            Chain.of(model.distribution, design and design.at(source), len(stress)),
        )

    def _scaled(self) -> Self:
        """With units and steps to suit the data, for coordinates that carry a unit of time."""
        structure, rough = self.model.distribution._structure_, self.rough
        log_age = rough.log_age(self.placed(self.regression))
        found = np.array(moments(log_age, rough.failures, rough.leaving)[:2])
        found = found[:, np.isfinite(found).all(axis=0)]
        centre, spread = np.median(found, axis=1) if found.size else (0.0, 1.0)
        units, steps = self.units.copy(), np.ones_like(self.units)
        for i in structure.moving:
            if structure.powers[i]:
                units[i] = np.exp(structure.powers[i] * centre) * min(spread, 1)
            else:
                steps[i] = min(1, CROWDING * spread)
        if self.design is not None:  # far from use, a small step in a coefficient moves every age
            x = self.design.columns
            near = SHEAR * np.ptp(x, axis=1) / np.abs(x).max(axis=1)
            steps[self.model._split_ :] = np.where(near > 0, np.minimum(near, 1), 1)
        return replace(self, units=units, steps=steps * units)

    def parts(self) -> Iterator[tuple[Likelihood, slice]]:
        """Any independent terms, each with its place among the coordinates."""
        return iter(())

    def __len__(self) -> int:
        return len(self.log_time)

    @property
    def exact(self) -> bool:
        return self.chain is not None

    @property
    def held(self) -> list[int]:
        return list(self.fixed)

    @property
    def offset(self) -> Array:
        scale = -self.log_time if self.log_scale is None else self.log_scale
        return weighted_sum(scale, self.failures)

    @property
    def rough(self) -> Self:
        """A plainer test to guess from: no late entry, and each failure amid its interval."""
        return self if self.log_since is None and self.log_entry is None else self._rough

    @cached_property
    def _rough(self) -> Self:
        log_time = self.log_time
        if self.log_since is not None:
            middle = np.logaddexp(self.log_since, log_time) - np.log(2)
            log_time = np.where(np.isnan(middle), log_time, middle)
        return self.with_rows(
            slice(None), log_time=log_time, failures=self.failures, leaving=self.leaving
        )

    @property
    def regression(self) -> Array:
        """The stress coordinates that least squares gives from the failures, or else zero."""
        split = self.model._split_
        if self.design is None or self.design.on_hazard:
            return np.zeros((len(self.units) - split, len(self)))
        known = {i - split: value for i, value in self.fixed.items() if i >= split}
        return least_squares(self.design, self.rough.ledger, known)

    @cached_property
    def moves_ages(self) -> bool:
        """Whether stress changes the time that the distribution sees."""
        if self.design is not None or self.model.stress is None:
            return self.design is not None and not self.design.on_hazard
        return bool(np.any(self.log_age(self.units[:, None] / 3) != self.log_time))

    @cached_property
    def support_movers(self) -> list[int]:
        """The free coordinates that move the start of the support."""
        model = self.model
        if model.distribution.threshold is None:
            return []
        stress = range(model._split_, len(model.space)) if self.moves_ages else ()
        return [
            i for i in (model.index(model.distribution.threshold), *stress) if i not in self.fixed
        ]

    @cached_property
    def range_movers(self) -> list[int]:
        """The free coordinates that move either end of it."""
        bounded = self.model.distribution.support_end < np.inf and self.moves_ages
        stress = range(self.model._split_, len(self.units)) if bounded else ()
        return sorted({*self.support_movers, *stress} - set(self.fixed))

    @cached_property
    def edges(self) -> list[int]:
        """The support movers that an exact failure can stop dead, leaving no standard error."""
        stoppable = self.support_movers and self.model.distribution._structure_.jumps
        return self.support_movers if stoppable and self.ledger.exact.any() else []

    def take(self, index: Any) -> Self:
        if len(self) == 1:
            return self
        rows = {name: chosen(getattr(self, name), index) for name in _BY_SAMPLE}
        plain = self.ledger.log_time is self.log_time
        ledger = Ledger(*list(rows.values())[:3]) if plain else self.ledger.take(index)
        return replace(self, **rows, ledger=ledger)

    def placed(self, coefficients: Array, own: Any = 0.0) -> Array:
        """A point from the stress model's coordinates and the distribution's, but for the known."""
        point = np.empty((len(self.units), coefficients.shape[1]))
        point[: self.model._split_], point[self.model._split_ :] = own, coefficients
        for i, value in self.fixed.items():
            point[i] = value
        return point

    def log_age(self, point: Array) -> Array:
        """Each row's log time as the distribution sees it."""
        if self.design is None:
            return self.model._log_age_(self.log_time, self.stress, point[:, :, None])
        if self.design.on_hazard:
            return self.log_time
        return self.log_time + self.design.log_factor(point[self.model._split_ :])

    def first_failure(self, point: Array) -> Array:
        """The smallest log age at failure, which a threshold cannot exceed."""
        if not self.moves_ages:
            return self._first_log_time
        log_age = self.model._log_age_(self.log_time, self.stress, point[:, :, None])
        return np.where(self.failures > 0, log_age, np.inf).min(axis=1)

    @cached_property
    def _first_log_time(self) -> Array:
        return np.where(self.failures > 0, self.log_time, np.inf).min(axis=1)

    def value(self, point: Array) -> Array:
        """The function at each point; minus infinity where the data are impossible."""
        if self.chain is not None and self.ledger.found is None:
            value = self.chain.parts(self.ledger, point).value
        else:
            value = np.empty(point.shape[1])
            for block in self.ledger.blocks(len(value)):
                some = self.ledger.take(block)
                terms = self.model.terms(some.log_time, self.ledger_stress, point[:, block, None])
                value[block] = self._total(some, *terms)
        return np.where(value < np.inf, value, -np.inf)

    def derivatives(self, point: Array, free: Sequence[int]) -> Derivatives:
        if self.chain is not None:
            return self.chain.derivatives(self.ledger, point, free)
        steps = CURVATURE_STEP * self.steps
        if len(self) > 1:
            return differentiate(self.value, point, free, steps)

        def at_once(points: Array) -> Array:
            return self.value(points.reshape(len(points), -1)).reshape(points.shape[1:])

        return differentiate(at_once, point, free, steps, stacked=True)

    def _total(self, ledger: Ledger, log_rate: Array, cumulative: Array) -> Array:
        return ledger.total(log_rate, cumulative)


def _log_intervals(samples: Samples) -> tuple[Array, Array | None, Array | None]:
    """The logs of ``time`` and ``since``, with a very narrow interval as an exact time."""
    log_time = np.log(samples.time)
    if samples.since is None:
        return log_time, None, None
    width = np.log1p((samples.time - samples.since) / samples.since)
    log_since, log_scale = np.log(samples.since), np.where(np.isnan(width), -log_time, 0.0)
    if (narrow := width < NARROW).any():
        log_time = np.where(narrow, log_time - width / 2, log_time)
        log_since = np.where(narrow, np.nan, log_since)
        log_scale = np.where(narrow, np.log(width), log_scale)
    return log_time, log_since, log_scale


def _coordinates(model: Model, fixed: Params | None) -> dict[int, float]:
    known = {}
    for name, value in (fixed or {}).items():
        if np.ndim(value):
            raise ValueError(f"a fixed {name} must be one number, not {value!r}")
        known[model.index(name)] = float(model.space[model.index(name)].coordinate(value))
    return known


def _check_support(model: Model, data: LifeData | Samples) -> None:
    end = model.distribution.support_end
    if end == np.inf or not isinstance(data, LifeData):
        return
    # A failure may be found after the end, if it was still to come at the last look.
    alive = data.time if data.since is None else np.fmin(data.since, data.time)
    if alive.max() >= end:
        row = int(np.argmax(alive >= end))
        raise ValueError(
            f"{model.distribution.name} needs times inside (0, {end:g}), but row {row + 1} has "
            f"{alive[row]:g}; rescale the data, for example with data.rescaled(factor)"
        )
