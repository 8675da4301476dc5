"""Schemes for units that are not watched all the time: inspections, and late entry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from altlib.data import Array, LifeData
from altlib.parameters import Seed, positive_number, require_kind, whole_number
from altlib.schemes import Law, Observed, Scheme
from altlib.tolerances import SAME_TIME


@dataclass(frozen=True)
class Inspections(Scheme):
    """Look at ``n`` units at each of ``times``, and stop at the last.

    A failure is known only to lie between two looks; one exactly at a look is found then.

    >>> Inspections(4, [24, 168]).censor([10, 100, 150, 900]).to_frame()
        time  failed  count  since
    0   24.0    True      1    0.0
    1  168.0    True      2   24.0
    2  168.0   False      1    NaN
    """

    n: int
    times: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number("n", self.n))
        if np.ndim(self.times) != 1 or len(self.times) == 0:
            raise ValueError(f"times must list the inspections, not {self.times!r}")
        times = tuple(positive_number(f"time {i}", t) for i, t in enumerate(self.times, start=1))
        if np.any(np.diff(times) <= 0):
            raise ValueError(f"times must rise, not {list(times)}")
        object.__setattr__(self, "times", times)

    @property
    def at_risk(self) -> Array:
        return np.arange(self.n, 0.0, -1)

    @property
    def _last_time_(self) -> float:
        return self.times[-1]

    def _observe_law_(self, law: Law, size: int, rng: np.random.Generator) -> Observed:
        cumulative = np.broadcast_to(
            law.cumulative_at(np.array(self.times)), (size, len(self.times))
        )
        chances = np.nan_to_num(-np.expm1(-np.diff(cumulative, prepend=0.0)), nan=1.0).clip(0, 1)
        found, running = np.empty(chances.shape), np.full(size, self.n)
        for look, chance in enumerate(chances.T):
            found[:, look] = failures = rng.binomial(running, chance)
            running = running - failures
        return self._rows(found)

    def observe(self, ordered: Array) -> Observed:
        by_then = (ordered[:, :, None] <= np.array(self.times)).sum(axis=1)
        return self._rows(np.diff(by_then, prepend=0.0))

    def record(self, failure_times: ArrayLike, stress: Any = None) -> LifeData:
        """Life data from the inspection at which each failure was found."""
        times = LifeData(failure_times).time if np.size(failure_times) else np.empty(0)
        if len(times) > self.n:
            raise ValueError(f"{self} cannot find {len(times)} failures")
        if (
            unseen := times[~np.isclose(times[:, None], self.times, SAME_TIME, 0).any(axis=1)]
        ).size:
            raise ValueError(f"{self} has no inspection at {unseen[0]:g}")
        return self._life_data(times * (1 - 2 * SAME_TIME), stress)

    def censor(
        self, lifetimes: ArrayLike, stress: Any = None, *, seed: Seed | None = None
    ) -> LifeData:
        return self._life_data(self._complete_sample(lifetimes), stress)

    def _rows(self, found: Array) -> Observed:
        failures = np.pad(found, ((0, 0), (0, 1)))
        leaving = np.column_stack([found, self.n - found.sum(axis=1)])
        time = np.tile([*self.times, self.times[-1]], (len(found), 1))
        return Observed(time, failures, leaving, np.array([[0.0, *self.times[:-1], np.nan]]))


@dataclass(frozen=True)
class LateEntry(Scheme):
    """Run ``scheme`` on units that have already survived to ``age``. Its times are ages too.

    >>> import altlib as alt
    >>> plan = alt.LateEntry(6, alt.TypeI(4, 9))  # four units, watched from age 6 to age 9
    >>> test = alt.simulate(alt.Model(alt.Weibull()), {"shape": 2, "scale": 12}, plan, seed=1)[0]
    >>> print(test.units, test.entry.min(), test.time.max())
    4 6.0 9.0
    """

    age: float
    scheme: Scheme

    def __post_init__(self) -> None:
        positive_number("age", self.age)
        require_kind("scheme", self.scheme, Scheme)
        first = self.scheme._last_time_
        if isinstance(self.scheme, Inspections):
            first = self.scheme.times[0]
        if first <= self.age:
            raise ValueError(f"{self.scheme} must start after the entry at age {self.age:g}")

    @property
    def at_risk(self) -> Array:
        return self.scheme.at_risk

    @property
    def _last_time_(self) -> float:
        return self.scheme._last_time_

    def _observe_law_(self, law: Law, size: int, rng: np.random.Generator) -> Observed:
        used = law.cumulative_at(np.array([self.age]))
        rest = Law(
            lambda cumulative: np.maximum(law.time_at(cumulative + used), self.age),
            lambda time: law.cumulative_at(time) - used,
        )
        return self._entered(self.scheme._observe_law_(rest, size, rng))

    def observe(self, ordered: Array) -> Observed:
        return self._entered(Observed(*self.scheme.observe(ordered)))

    def record(self, failure_times: ArrayLike, stress: Any = None) -> LifeData:
        return self._with_entry(self.scheme.record(failure_times, stress))

    def censor(
        self, lifetimes: ArrayLike, stress: Any = None, *, seed: Seed | None = None
    ) -> LifeData:
        LifeData(lifetimes, entry=self.age)  # each must have reached the entry
        return self._with_entry(self.scheme.censor(lifetimes, stress, seed=seed))

    def _entered(self, rows: Observed) -> Observed:
        since = None if rows.since is None else np.maximum(rows.since, self.age)
        return rows._replace(since=since, entry=np.full((1, rows.time.shape[1]), float(self.age)))

    def _with_entry(self, data: LifeData) -> LifeData:
        since = None if data.since is None else np.maximum(data.since, self.age)
        return data.changed(since=since, entry=self.age)
