"""Censoring schemes: the rules that decide when units leave a test."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from altlib.data import Array, LifeData, Samples
from altlib.parameters import Seed, positive_number, whole_number

Rows = tuple[Any, ...]


class Law(NamedTuple):
    """Life at one stress, with a row for each test of a batch or one for all."""

    #: The time at which the cumulative hazard reaches a value, and the reverse.
    time_at: Callable[[Array], Array]
    cumulative_at: Callable[[Array], Array]


class Observed(NamedTuple):
    """One group's columns of ``Samples``."""

    time: Array
    failures: Array
    leaving: Array
    since: Array | None = None
    entry: Array | None = None


class Scheme(ABC):
    """A rule for running one group of units."""

    @property
    @abstractmethod
    def at_risk(self) -> Array:
        """The number of units on test just before each failure that can be seen."""

    @abstractmethod
    def observe(self, ordered: Array) -> Rows:
        """The time, failures and leaving counts of ``Samples``, from ordered failure times."""

    @abstractmethod
    def record(self, failure_times: ArrayLike, stress: Any = None) -> LifeData:
        """Life data from the failure times that a test under this scheme recorded."""

    @abstractmethod
    def censor(
        self, lifetimes: ArrayLike, stress: Any = None, *, seed: Seed | None = None
    ) -> LifeData:
        """What a test under this scheme would have seen of a complete sample."""

    @property
    def units(self) -> int:
        """The number of units put on test."""
        return int(self.at_risk[0])

    @property
    def _last_time_(self) -> float:
        """The time past which the test never runs."""
        return np.inf

    def _observe_law_(self, law: Law, size: int, rng: np.random.Generator) -> Observed:
        """What ``size`` tests would see of units that follow a law."""
        return Observed(*self.simulate(law.time_at, size, rng))

    def simulate(self, time_at: Callable[[Array], Array], size: int, seed: Seed) -> Rows:
        """Run ``size`` tests of units whose inverse cumulative hazard is ``time_at``.

        On the cumulative hazard scale lives are exponential, so the gaps between failures are
        independent and nothing needs sorting.
        """
        gaps = np.random.default_rng(seed).standard_exponential((size, len(self.at_risk)))
        return self.observe(time_at(np.cumsum(gaps / self.at_risk, axis=1)))

    def _life_data(self, ordered: Array, stress: Any) -> LifeData:
        time, failures, leaving, *extras = self.observe(ordered[None])
        data = Samples(time, failures, leaving, np.full(time.shape[1], np.nan), *extras)[0]
        return data if stress is None or stress != stress else data.changed(stress=stress)

    def _complete_sample(self, lifetimes: ArrayLike) -> Array:
        times = LifeData(lifetimes).time
        if len(times) != self.units:
            raise ValueError(f"{self} needs {self.units} lifetimes, not {len(times)}")
        return times


Cohorts = Scheme | Sequence[Scheme]
Plan = Cohorts | Mapping[Any, Cohorts]


@dataclass(frozen=True)
class Progressive(Scheme):
    """At the i-th failure, withdraw ``removals[i]`` of the survivors at random.

    With ``group_size`` above 1 this is first-failure censoring: units run in groups, a group
    leaves at its first failure, and the removals count whole groups.

    >>> import altlib as alt
    >>> alt.Progressive([2, 0, 1]).record([12, 30, 47])
    LifeData(6 units, 3 failures)
    """

    removals: Sequence[int]
    group_size: int = 1

    def __post_init__(self) -> None:
        if np.ndim(self.removals) != 1 or len(self.removals) == 0:
            raise ValueError(f"removals must list a count for each failure, not {self.removals!r}")
        counts = (whole_number(f"removal {i}", r, 0) for i, r in enumerate(self.removals, start=1))
        object.__setattr__(self, "removals", tuple(counts))
        object.__setattr__(self, "group_size", whole_number("group_size", self.group_size))

    @property
    def at_risk(self) -> Array:
        return np.cumsum(self._leaving[::-1])[::-1]

    @property
    def _leaving(self) -> Array:
        return self.group_size * (np.array(self.removals) + 1.0)

    def observe(self, ordered: Array) -> Rows:
        return ordered, np.ones((1, len(self.removals))), self._leaving[None]

    def record(self, failure_times: ArrayLike, stress: Any = None) -> LifeData:
        times = np.sort(LifeData(failure_times).time)
        if len(times) != len(self.removals):
            raise ValueError(
                f"there are {len(times)} failure times but {len(self.removals)} removals; "
                "give one removal count, which may be 0, for each failure"
            )
        return self._life_data(times, stress)

    def censor(
        self, lifetimes: ArrayLike, stress: Any = None, *, seed: Seed | None = None
    ) -> LifeData:
        times = self._complete_sample(lifetimes)
        if seed is None and (self.group_size > 1 or any(self.removals[:-1])):
            raise ValueError("this scheme groups or withdraws units at random, so give a seed")
        rng = np.random.default_rng(seed)
        running = np.sort(rng.permutation(times).reshape(-1, self.group_size).min(axis=1))
        seen = []
        for removed in self.removals:
            seen.append(running[0])
            running = np.delete(running[1:], rng.choice(len(running) - 1, removed, replace=False))
        return self._life_data(np.array(seen), stress)


@dataclass(frozen=True)
class StoppingRule(Scheme):
    """A scheme that withdraws nothing until it stops the whole group of ``n`` units."""

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number("n", self.n))

    @property
    @abstractmethod
    def allowance(self) -> list[tuple[float, int]]:
        """Pairs (time, count): up to each time, the test runs until that many have failed."""

    @property
    def at_risk(self) -> Array:
        return np.arange(self.n, 0.0, -1)[: self.allowance[0][1]]

    @property
    def _last_time_(self) -> float:
        return max(time for time, _ in self.allowance)

    def stop(self, ordered: Array) -> tuple[Array, Array]:
        """When each test stops, and how many failures it has seen by then."""
        ends = [np.minimum(ordered[:, count - 1], time) for time, count in self.allowance]
        seen = [(ordered[:, :count] <= time).sum(axis=1) for time, count in self.allowance]
        return np.max(ends, axis=0), np.max(seen, axis=0)

    def observe(self, ordered: Array) -> Rows:
        end, seen = self.stop(ordered)
        # The last row carries every unit that fails in no test of the batch.
        rows = min(ordered.shape[1], int(seen.max()) + 1)
        leaving = np.ones((1, rows))
        leaving[0, -1] += self.n - rows
        failures = np.arange(rows) < (seen[:1] if np.ptp(seen) == 0 else seen)[:, None]
        return np.minimum(ordered[:, :rows], end[:, None]), failures.astype(float), leaving

    def record(self, failure_times: ArrayLike, stress: Any = None) -> LifeData:
        return self._life_data(self._recorded(failure_times), stress)

    def censor(
        self, lifetimes: ArrayLike, stress: Any = None, *, seed: Seed | None = None
    ) -> LifeData:
        ordered = np.sort(self._complete_sample(lifetimes))
        return self._life_data(ordered[: len(self.at_risk)], stress)

    def _recorded(self, failure_times: ArrayLike) -> Array:
        """The ordered failure times, infinite where unseen, if the scheme can have given them."""
        times = np.sort(LifeData(failure_times).time) if np.size(failure_times) else np.empty(0)
        ordered = np.r_[times, np.full(self.n, np.inf)][: len(self.at_risk)]
        (end,), (seen,) = self.stop(ordered[None])
        if seen > len(times):
            raise ValueError(f"{self} does not stop after only {len(times)} failures")
        if seen < len(times):
            raise ValueError(
                f"{self} stops at time {end:g} with {seen} failures, "
                f"so it cannot have seen failure {seen + 1} at {times[seen]:g}"
            )
        return ordered

    def _set_count(self, name: str) -> None:
        count = whole_number(name, getattr(self, name))
        if count > self.n:
            raise ValueError(f"{name} = {count} is more than the n = {self.n} units on test")
        object.__setattr__(self, name, count)


@dataclass(frozen=True)
class Complete(StoppingRule):
    """Run all ``n`` units to failure."""

    @property
    def allowance(self) -> list[tuple[float, int]]:
        return [(np.inf, self.n)]


@dataclass(frozen=True)
class TypeI(StoppingRule):
    """Stop at ``time``. A failure exactly then is seen."""

    time: float

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number("time", self.time)

    @property
    def allowance(self) -> list[tuple[float, int]]:
        return [(self.time, self.n)]


@dataclass(frozen=True)
class TypeII(StoppingRule):
    """Stop once ``failures`` units have failed."""

    failures: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_count("failures")

    @property
    def allowance(self) -> list[tuple[float, int]]:
        return [(np.inf, self.failures)]
