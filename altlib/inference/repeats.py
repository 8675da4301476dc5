"""Simulated repeats of a fitted test, which can be drawn again instead of being kept."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from altlib.cautions import caution
from altlib.data import Array, LifeData
from altlib.inference.fitting import Fit
from altlib.likelihood import Likelihood
from altlib.optimise.newton import CONVERGED
from altlib.parameters import Seed
from altlib.recorded import mismatch, plan_of
from altlib.schemes import Plan
from altlib.simulation import simulate_at

_RESAMPLES_AT_ONCE = 8192
_UNITS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Repeats:
    """``size`` repeats for each fit."""

    fit: Fit
    #: Each plan, with the fits that it serves.
    plans: list[tuple[Plan, Array]]
    size: int
    at_once: int
    rng: np.random.Generator

    @classmethod
    def of(cls, fit: Fit, plan: Plan | None, size: int, seed: Seed) -> Repeats:
        """With no plan, each fit's own is read from its data."""
        if fit.slip:
            raise ValueError(fit.slip)
        usable = np.flatnonzero((fit.optimum.status == CONVERGED) | fit.single)
        if plan is None:
            plans = [(plan_of(fit.model._view_(_test(fit, i[0]))), i) for i in usable[:, None]]
            at_once = np.clip(
                _UNITS_AT_ONCE // fit.objective.leaving[0].sum(), 1, _RESAMPLES_AT_ONCE
            )
            return cls(fit, plans, size, int(at_once), np.random.default_rng(seed))
        if reason := mismatch(fit.model, _test(fit, 0), plan):
            caution(
                f"The plan cannot have given these data, so the results will mislead: {reason}."
            )
        return cls(fit, [(plan, usable)], size, _RESAMPLES_AT_ONCE, np.random.default_rng(seed))

    def copy(self) -> Repeats:
        """Repeats that will draw what these would draw next."""
        return replace(self, rng=deepcopy(self.rng))

    def __iter__(self) -> Iterator[tuple[Array, Likelihood]]:
        return self.at(self.fit.optimum.point)

    def at(self, truth: Array) -> Iterator[tuple[Array, Likelihood]]:
        """Blocks of repeats under a point for each fit, with their places among all the repeats.

        A fit whose point is NaN gets none.
        """
        for plan, owners in self.plans:
            owners = owners[~np.isnan(truth[:, owners]).any(axis=0)]
            slots = (owners[:, None] * self.size + np.arange(self.size)).ravel()
            for begin in range(0, len(slots), self.at_once):
                index = slots[begin : begin + self.at_once]
                point = truth.take(index // self.size, axis=1)
                samples = simulate_at(self.fit.model, point, plan, len(index), self.rng)
                yield index, self.fit.objective.refitted(samples)


def _test(fit: Fit, index: int) -> LifeData:
    return fit.data if isinstance(fit.data, LifeData) else fit.data[index]
