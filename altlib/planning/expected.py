"""Expected information and duration, by quadrature, for any model and plan.

Information accrues as failures do: each one seen at time t adds the outer product of the gradient
of ``log h(t)``. A scheme matters only through the chance that it sees the j-th of the failures
that its units would give if all were left to run.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.inspections import Inspections, LateEntry
from altlib.model import Model
from altlib.planning.counts import log_binomial, log_fewer, log_mean
from altlib.planning.scores import failure_scores, smooth_pieces, tidied
from altlib.planning.spans import Spans
from altlib.quadrature import hazard_knots, mean_time, panels
from altlib.schemes import Progressive, Scheme, StoppingRule
from altlib.stress import StressModel

# The log of a chance that differs from 1 by no more than rounding.
_SURE = -1e-15


def non_regular(model: Model) -> list[int]:
    """The coordinates that move a threshold at which the hazard jumps, and have no information."""
    if any(non_regular(mode) for _, mode, _ in model._parts_()):
        raise ValueError("planning for several failure modes needs models with no threshold")
    threshold, rule = model.distribution.threshold, model.stress
    if threshold is None or not model.distribution._structure_.jumps:
        return []
    design = rule._design_matrix_(model.levels(None)[None]) if rule and not varies(rule) else None
    still = rule is None or (design is not None and design.on_hazard)
    return [model.index(threshold), *(() if still else range(model._split_, len(model.space)))]


def varies(rule: StressModel) -> bool:
    """Whether a stress, or any of several, changes with time."""
    return any(part._varies_ for part in (rule.values() if isinstance(rule, Mapping) else [rule]))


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
        # The ratio first, so that a sure move leaves exactly 0: any residue would grow.
        moving = state[band] * (on_test[band] / (units - rank))
        state[band] -= moving
        state[band.start + 1 : band.stop + 1] += moving[: failures - 1 - band.start]
        seen[rank] = moving.sum(axis=0)
        if band.stop == failures:
            last[rank] = moving[-1]
    return seen.T, last.T


@dataclass(frozen=True, eq=False)
class Group:
    """One scheme at one stress, under known parameters.

    Its log times count from the start of the test, when its units are ``entry`` old.
    """

    model: Model
    point: Array
    stress: Array
    scheme: Scheme
    entry: float = 0.0

    @classmethod
    def of(cls, model: Model, point: Array, stress: Array, scheme: Scheme) -> Group:
        entry = 0.0
        while isinstance(scheme, LateEntry):
            entry, scheme = max(entry, scheme.age), scheme.scheme
        if not isinstance(scheme, StoppingRule | Progressive | Inspections):
            raise ValueError(
                f"planning needs a stopping rule, inspections or a progressive scheme: {scheme}"
            )
        return cls(model, point, stress, scheme, entry)

    @property
    def watched(self) -> bool:
        return not isinstance(self.scheme, Inspections)

    @property
    def size(self) -> int:
        """Units that leave together at a first failure."""
        return self.scheme.group_size if isinstance(self.scheme, Progressive) else 1

    @cached_property
    def count(self) -> int:
        return self.scheme.units // self.size

    @property
    def ranks(self) -> Array:
        return np.arange(1, self.count + 1)

    @cached_property
    def breaks(self) -> list[float]:
        """The ages at which the units are looked at, or the test's rules or its stress change."""
        if isinstance(self.scheme, Inspections):
            return list(self.scheme.times)
        ages = (
            {t for t, _ in self.scheme.allowance} if isinstance(self.scheme, StoppingRule) else ()
        )
        changes = self.model.stress._jump_times_(self.stress) if self.model.stress else ()
        end = self.scheme._last_time_
        return sorted(t for t in {*ages, *changes, end} if self.entry < t <= end)

    @property
    def by_clock(self) -> bool:
        """Whether each unit's end is settled beforehand, whatever the others do."""
        if isinstance(self.scheme, StoppingRule):
            return all(count == self.count for _, count in self.scheme.allowance)
        return not self.watched

    @property
    def log_breaks(self) -> Array:
        return np.log([age - self.entry for age in self.breaks if age < np.inf])

    @property
    def log_knots(self) -> Array:
        ages = self._log_age_at(hazard_knots(self.count))
        knots = ages + np.log1p(-np.exp(np.log(self.entry) - ages))
        return knots[np.isfinite(knots)]

    def cumulative(self, log_time: Array) -> Array:
        """The hazard that a unit, or a first-failure group, meets from the start of the test."""
        log_age = np.logaddexp(log_time, np.log(self.entry)) if self.entry else log_time
        return self.size * (self._at(log_age) - self._used).clip(0)

    def information_by_rank(self) -> Array:
        """The information in the failure of each rank, in working coordinates."""
        nodes, weights, _, gains = self._failure_grid
        log_chances = log_binomial(self.ranks[:, None] - 1, self.count - 1, nodes)
        return np.tensordot(np.exp(log_chances) * weights, gains, 1)

    def expected(self) -> tuple[Array, float]:
        """The scheme's information in working coordinates, and its number of failures."""
        if self.by_clock:
            return expected([self])
        nodes, weights, log_age, gains = self._failure_grid
        # Whether a failure is seen depends on how many of the other units fail before it.
        if isinstance(self.scheme, Progressive):
            log_seen = log_mean(self._rank_chances[0], self.count - 1, nodes)
        else:
            log_seen = log_fewer(self._allowance(log_age, 0.0), self.count - 1, nodes)
        intensity = weights * np.exp(log_seen)
        return np.tensordot(intensity, gains, 1), float(intensity.sum())

    def log_pending(self, log_time: Array) -> Array:
        """For each rank, the log of the chance that its failure is still to come."""
        exactly = log_binomial(self.ranks[:, None] - 1, self.count, self.cumulative(log_time))
        return np.logaddexp.accumulate(exactly, axis=0)

    def log_running(self, log_time: Array) -> Array:
        """The log of the chance that the group is still on test."""
        if isinstance(self.scheme, Progressive):
            later = np.cumsum(self._rank_chances[1][::-1])[::-1]
            return log_mean(later, self.count, self.cumulative(log_time))
        if isinstance(self.scheme, Inspections):
            looks = np.r_[-np.inf, self.log_breaks]
            done = np.searchsorted(looks, log_time) - 1
            allowed = np.where(done < len(looks) - 1, self.count, 0)
            return log_fewer(allowed, self.count, np.r_[0, self.cumulative(looks[1:])][done])
        allowed = self._allowance(log_time, self.entry)
        return log_fewer(allowed, self.count, self.cumulative(log_time))

    def _at(self, log_age: Array) -> Array:
        return self.model.terms(log_age, self.stress, self.point)[1]

    def _log_age_at(self, cumulative: Array) -> Array:
        return self.model.log_time_at(cumulative / self.size + self._used, self.stress, self.point)

    @cached_property
    def _used(self) -> float:
        return float(self._at(np.log(np.array([self.entry])))[0]) if self.entry else 0.0

    @cached_property
    def _rank_chances(self) -> list[Array]:
        assert isinstance(self.scheme, Progressive)
        return [chances[0] for chances in rank_chances(np.array([self.scheme.removals]))]

    @cached_property
    def _failure_grid(self) -> tuple[Array, Array, Array, Array]:
        """Hazards; the failures at each if all ran on; their log ages; and one's information."""
        breaks = self.cumulative(self.log_breaks)
        edges = np.unique(np.r_[0, np.geomspace(1 / self.count, 1, 3), breaks[breaks < 40]])
        low, hazard = self._used + edges / self.size, np.diff(edges, append=np.inf) / self.size
        stress = np.broadcast_to(self.stress, low.shape)
        cuts = smooth_pieces(self.model, self.point, stress, low, hazard)[1]
        cuts = (np.setdiff1d(cuts, low) - self._used) * self.size
        knots = np.r_[0, hazard_knots(self.count), breaks, cuts]
        nodes, weights = panels(np.unique(knots[knots < 40]))
        weights, log_age = self.count * np.exp(-nodes) * weights, self._log_age_at(nodes)
        score = failure_scores(self.model, log_age, self.stress, self.point)
        score = tidied(score, weights / self.count)
        return nodes, weights, log_age, np.einsum("mit,mjt->tij", score, score)

    def _allowance(self, log_time: Array, origin: float) -> Array:
        assert isinstance(self.scheme, StoppingRule)
        rules = self.scheme.allowance
        within = [log_time <= np.log(time - origin) for time, _ in rules]
        return np.select(within, [n for _, n in rules], 0)


def expected(groups: Sequence[Group]) -> tuple[Array, float]:
    """The information of groups together, in working coordinates, and their number of failures."""
    parts = [group.expected() for group in groups if not group.by_clock]
    for watched in (True, False):
        spans = [
            (group.stress, group.count, group.entry, *span)
            for group in groups
            if group.by_clock and group.watched == watched
            for span in pairwise([group.entry, *group.breaks])
        ]
        if spans:
            together = Spans(*map(np.array, zip(*spans, strict=True)))
            information, failures = together.expected(groups[0].model, groups[0].point, watched)
            parts.append((information.sum(axis=0), float(failures.sum())))
    return np.sum([part[0] for part in parts], axis=0), sum(part[1] for part in parts)


def duration(groups: list[Group], ranked: Group | None = None) -> Array:
    """The expected time until every group has stopped.

    With ``ranked``, one value for each rank at which that further group might stop.
    """
    groups = sorted(groups, key=lambda group: group.scheme._last_time_ - group.entry)
    ends = np.log([group.scheme._last_time_ - group.entry for group in groups])

    if not ranked and ends[-1] < np.inf and groups[-1].log_running(ends[-1:]) > _SURE:
        return np.array(groups[-1].scheme._last_time_ - groups[-1].entry)

    def log_running(log_time: Array) -> Array:
        total, open_ = np.full_like(log_time, -np.inf), np.arange(len(log_time))
        # From the longest down: once the test is sure to outlast a cohort, the rest are idle too.
        for group, end in zip(groups[::-1], ends[::-1], strict=True):
            here = open_[log_time[open_] <= end]
            if not here.size:
                break
            total[here] = _log_either(total[here], group.log_running(log_time[here]))
            open_ = here[total[here] < _SURE]
        return _log_either(ranked.log_pending(log_time), total) if ranked else total

    knots = [group.log_knots for group in (*_thinned(groups, 12), *([ranked] if ranked else []))]
    breaks = np.unique(np.concatenate([[], *(group.log_breaks for group in groups)]))
    # A clock that stops the test beyond every knot still bounds a heavy tail.
    merged = np.unique(np.concatenate([*knots, _thinned(breaks.tolist(), 500), breaks[-1:] + 0.01]))
    return mean_time(log_running, merged)


def _thinned(items: list[Any], most: int) -> list[Any]:
    """At most so many items, closest together at the end, where a test's length is decided."""
    if len(items) <= most:
        return items
    return [items[-i] for i in np.unique(np.geomspace(1, len(items), most).round().astype(int))]


def _log_either(first: Array, second: Array) -> Array:
    second = second.clip(max=0)
    return np.logaddexp(second, first + np.log(-np.expm1(second)))
