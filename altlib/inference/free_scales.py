"""The model that contains a fitted one, and gives each stress level a scale of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from altlib.data import Array, Samples
from altlib.distributions.base import Coordinates, Distribution
from altlib.distributions.probes import Structure
from altlib.inference.fitting import Fit
from altlib.levels import distinct, names_of, packed
from altlib.likelihood import Likelihood
from altlib.model import Model
from altlib.parameters import Parameter
from altlib.stress import Factor, HazardRatio, Stresses, StressModel

_EVEN = 1e-6
_HAZARDS = np.array([[0.05], [0.3], [1.0], [2.5]])


class Untestable(Exception):
    """Why a test cannot be made."""


@dataclass(frozen=True)
class FreeScales:
    """How to free the scales: on time, or ``on_hazard``, and what is still known then."""

    distribution: Distribution
    fixed: dict[str, float]
    on_hazard: bool = False
    #: The rules that must stay, because they change stress with time.
    profiled: tuple[tuple[str, StressModel], ...] = ()

    @classmethod
    def of(cls, fit: Fit, rows: Likelihood) -> FreeScales:
        """Find out from the model's own curves how its stress acts."""
        model, distribution = rows.model, rows.model.distribution
        structure, point = distribution._structure_, _some_point(fit, rows)
        own, levels = point[: model._split_], distinct(rows.stress)[0]
        base = distribution.log_time_at(_HAZARDS, own)
        power_law = _is_even(np.diff(base, axis=0) / np.diff(np.log(_HAZARDS), axis=0))
        on_hazard = rows.design is not None and rows.design.on_hazard
        profiled = tuple(part for part in _parts(model.stress) if part[1]._varies_)
        if model.stress is not None and rows.design is None:
            times = model.log_time_at(_HAZARDS, levels, point)
            powers = np.diff(times, axis=0) / np.diff(base, axis=0)
            if profiled:
                # A ramp from zero raises time to a power, which a free shape may absorb.
                shaped = not any(i < model._split_ for i in rows.fixed)
                ramps = not any(len(model.stress._jump_times_(level)) for level in levels)
                if ramps and shaped and distribution._mimics_powers_ and _is_even(powers.ravel()):
                    profiled = ()
            elif not _is_even(times - base):
                on_hazard = True
                if not _is_even(np.log(distribution.terms(times, own)[1] / _HAZARDS)):
                    raise Untestable("stress does more here than scale time or the hazard")

        multiplier = list((structure.multiplier or ())[:1])
        scale = structure.moving or (multiplier if power_law else [])
        if on_hazard and not power_law:
            if not (scale := multiplier):
                raise Untestable(f"a multiple of a {distribution.name} hazard is not one itself")
        else:
            on_hazard = False
        names = [model.names[i] for i in scale]
        if len(names) > 1 and any(name in fit.fixed for name in names):
            raise Untestable(f"{' and '.join(names)} make up the scale, and part of it is fixed")
        kept = [name for name in distribution.parameters if name not in names]
        fixed = {name: fit.fixed[name] for name in kept if name in fit.fixed}
        for name, rule in profiled:
            given = f"{name}.{rule.parameter.name}"
            for known in {given, rule.parameter.name} & set(fit.fixed):
                fixed[given] = fit.fixed[known]
        if not scale:
            if distribution.support_end < np.inf or distribution.threshold:
                raise Untestable(f"{distribution.name} has a fixed range, and no scale to set free")
            distribution = _Scaled(distribution)
        return cls(distribution, fixed, on_hazard, profiled)

    def likelihood(self, samples: Samples, place: Array) -> Likelihood:
        """The likelihood of rows that each have a ``place`` among the levels, counted from 0."""
        rules, stress = dict(self.profiled), samples.stress
        columns = {name: stress[name] if names_of(stress) else stress for name in rules}
        if self.on_hazard:
            for k in range(1, place.max() + 1):
                rules[f"(level {k})"], columns[f"(level {k})"] = HazardRatio(0), 1.0 * (place == k)
        elif place.any():
            rules["(level)"], columns["(level)"] = Factor(0), 1.0 * place
        model = Model(self.distribution, Stresses(tuple(rules.items())) if rules else None)
        stress = packed(columns) if columns else np.full(len(place), np.nan)
        return Likelihood.of(model, replace(samples, stress=stress), self.fixed)


@dataclass(frozen=True)
class _Scaled(Distribution):
    """A distribution that lacks a scale, with one added as its last parameter."""

    inner: Distribution

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return (*self.inner.space, Parameter("(scale)"))

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(parameter.name for parameter in self.space)

    @cached_property
    def _structure_(self) -> Structure:
        none = (0,) * len(self.inner.space)
        return Structure((*none, 1), (*none, 0), None, False)

    def log_hazard(self, time: Array, *values: Any) -> Array:
        return self.inner.log_hazard(time / values[-1], *values[:-1]) - np.log(values[-1])

    def log_survival(self, time: Array, *values: Any) -> Array:
        return self.inner.log_survival(time / values[-1], *values[:-1])

    def quantile(self, probability: Array, *values: Any) -> Array:
        return self.inner.quantile(probability, *values[:-1]) * values[-1]

    def terms(self, log_time: Array, point: Coordinates) -> tuple[Array, Array]:
        return self.inner.terms(log_time - point[-1], point[:-1])


def _parts(rule: StressModel | None) -> tuple[tuple[str, StressModel], ...]:
    if isinstance(rule, Stresses):
        return rule.parts
    return () if rule is None else (("stress", rule),)


def _some_point(fit: Fit, rows: Likelihood) -> Array:
    """Ordinary coordinates at which to probe the model: not a point far along a ridge."""
    converged = np.atleast_1d(fit.converged)
    if converged.any():
        return fit.optimum.point[:, converged.argmax()]
    return rows.placed(rows.units[rows.model._split_ :, None] / 3, 0.1)[:, 0]


def _is_even(values: Array) -> bool:
    """Whether nothing changes along the first axis."""
    return bool(np.all(np.ptp(values, axis=0) < _EVEN))
