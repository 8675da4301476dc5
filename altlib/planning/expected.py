"""Expected information and duration, by quadrature, for any model and plan.

Information accrues as failures do: each one seen at time t adds the outer product of the gradient
of ``log h(t)``. A scheme matters only through the chance that it sees the j-th of the failures
that its units would give if all were left to run.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.derivatives import gradient_of
from altlib.model import Model
from altlib.quadrature import hazard_knots, mean_time, panels
from altlib.schemes import Progressive, Scheme, StoppingRule


def non_regular(model: Model) -> list[int]:
    """The coordinates that move a threshold at which the hazard jumps, and have no information."""
    threshold, rule = model.distribution.threshold, model.stress
    if threshold is None or not model.distribution.structure.jumps:
        return []
    design = rule.design_matrix(model.levels(None)[None]) if rule and not rule.varies else None
    still = rule is None or (design is not None and design.on_hazard)
    return [model.index(threshold), *(() if still else range(model.split, len(model.space)))]


def rank_chances(removals: Array) -> tuple[Array, Array]:
    """For progressive schemes (one a row), the chance that each rank is seen, and is seen last.

    If every unit ran to failure, withdrawn or not, the next to fail would be equally likely to be
    any of those left. So the count of failures seen is a simple chain over the ranks.
    """
    on_test = np.cumsum(removals.T[::-1] + 1.0, axis=0)[::-1]
    failures, units = len(on_test), int(on_test[0, 0])
    state = np.zeros_like(on_test)
    state[0] = 1.0
    seen, last = np.zeros((2, units, len(removals)))
    for rank in range(units):
        band = slice(max(rank - (units - failures), 0), min(rank + 1, failures))
        moving = state[band] * on_test[band] / (units - rank)
        state[band] -= moving
        state[band.start + 1 : band.stop + 1] += moving[: failures - 1 - band.start]
        seen[rank] = moving.sum(axis=0)
        if band.stop == failures:
            last[rank] = moving[-1]
    return seen.T, last.T


@dataclass(frozen=True, eq=False)
class Group:
    """One scheme at one stress, under known parameters."""

    model: Model
    point: Array
    stress: Array
    scheme: Scheme

    @property
    def size(self) -> int:
        """Units that leave together at a first failure."""
        return self.scheme.group_size if isinstance(self.scheme, Progressive) else 1

    @property
    def ranks(self) -> Array:
        return np.arange(1, self.scheme.units // self.size + 1)

    @cached_property
    def log_breaks(self) -> Array:
        """Log times at which the test's rules or its stress change."""
        times = (
            [t for t, _ in self.scheme.allowance] if isinstance(self.scheme, StoppingRule) else []
        )
        if self.model.stress is not None:
            times += self.model.stress.changes(self.stress)
        return np.log([time for time in times if time < np.inf])

    @cached_property
    def log_knots(self) -> Array:
        knots = self.log_time_at(hazard_knots(len(self.ranks)))
        return np.sort(np.r_[knots, self.log_breaks[self.log_breaks < knots[-1]]])

    def log_time_at(self, cumulative: Array) -> Array:
        return self.model.log_time_at(cumulative / self.size, np.array(self.stress), self.point)

    def cumulative(self, log_time: Array) -> Array:
        return self.size * self.model.terms(log_time, np.array(self.stress), self.point)[1]

    @cached_property
    def _failure_grid(self) -> tuple[Array, Array, Array]:
        """Log times; for each rank, its probability at each; and a failure's information there."""
        breaks = self.cumulative(self.log_breaks)
        knots = np.r_[0, hazard_knots(len(self.ranks)), breaks]
        nodes, weights = panels(np.unique(knots[knots < 40]))
        before, units = self.ranks[:, None] - 1, len(self.ranks)
        log_density = before * np.log(-np.expm1(-nodes)) - (units - before) * nodes
        chances = np.exp(log_density - special.betaln(before + 1, units - before)) * weights

        log_time, level = self.log_time_at(nodes), np.array(self.stress)
        score = gradient_of(
            lambda x: self.model.terms(log_time, level, x)[0], self.point, np.ones(len(self.point))
        )
        score[non_regular(self.model)] = 0.0
        # Far into either tail a user's formulas may round to NaN, where no failure will be.
        score[:, (chances.sum(axis=0) < 1e-9) & ~np.isfinite(score).all(axis=0)] = 0.0
        return log_time, chances, np.einsum("it,jt->tij", score, score)

    def information_by_rank(self) -> Array:
        """The information in the failure of each rank, in working coordinates."""
        _, chances, gains = self._failure_grid
        return np.tensordot(chances, gains, 1)

    def expected(self) -> tuple[Array, float]:
        """The scheme's information in working coordinates, and its number of failures."""
        log_time, chances, gains = self._failure_grid
        if isinstance(self.scheme, Progressive):
            seen = rank_chances(np.array([self.scheme.removals]))[0].T
        else:
            seen = self.ranks[:, None] <= self._allowance(log_time)
        intensity = (chances * seen).sum(axis=0)
        return np.tensordot(intensity, gains, 1), float(intensity.sum())

    def log_pending(self, log_time: Array) -> Array:
        """For each rank, the log of the chance that its failure is still to come."""
        cumulative, before = self.cumulative(log_time), self.ranks[:, None] - 1
        units = len(self.ranks)
        ways = -np.log1p(units) - special.betaln(before + 1, units - before + 1)
        exactly = (
            ways + special.xlogy(before, -np.expm1(-cumulative)) - (units - before) * cumulative
        )
        return np.logaddexp.accumulate(exactly, axis=0)

    def log_running(self, log_time: Array) -> Array:
        """The log of the chance that the group is still on test."""
        pending = self.log_pending(log_time)
        if isinstance(self.scheme, Progressive):
            last = rank_chances(np.array([self.scheme.removals]))[1].T
            return np.logaddexp.reduce(pending + np.log(last), axis=0)
        allowed = self._allowance(log_time)
        return np.where(allowed > 0, pending[allowed - 1, np.arange(len(allowed))], -np.inf)

    def _allowance(self, log_time: Array) -> Array:
        if not isinstance(self.scheme, StoppingRule):
            raise ValueError(
                f"planning needs a stopping rule or a progressive scheme: {self.scheme}"
            )
        rules = self.scheme.allowance
        return np.select([log_time <= np.log(time) for time, _ in rules], [n for _, n in rules], 0)


def duration(groups: list[Group], ranked: Group | None = None) -> Array:
    """The expected time until every group has stopped.

    With ``ranked``, one value for each rank at which that further group might stop.
    """

    def log_running(log_time: Array) -> Array:
        total = ranked.log_pending(log_time) if ranked else np.full_like(log_time, -np.inf)
        for group in groups:
            other = group.log_running(log_time).clip(max=0)
            total = np.logaddexp(other, total + np.log(-np.expm1(other)))
        return total

    knots = [group.log_knots for group in (*groups, *([ranked] if ranked else []))]
    # A clock that stops the test beyond every knot still bounds a heavy tail.
    breaks = np.concatenate([np.empty(0), *(group.log_breaks for group in groups)])
    merged = np.unique(np.concatenate([*knots, breaks, breaks + 0.01]))
    return mean_time(log_running, merged)
