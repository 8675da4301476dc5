"""Life data: the rows that every test ends in, for one test or a batch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from altlib import columns
from altlib.columns import Array, require
from altlib.levels import (
    columns_of,
    described,
    distinct,
    is_unstressed,
    matches,
    names_of,
    opens_run,
    packed,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Array", "LifeData", "Samples", "combine"]

# The optional columns, and what each holds in a row that does not use it.
_BLANKS = {"since": np.nan, "entry": 0.0, "mode": None}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LifeData:
    """One life test, as rows in any order.

    A row says that ``count`` units under ``stress`` failed at ``time`` or, where ``failed`` is
    false, were last seen working then. Only ``time`` is required, and a single value stands for a
    whole column. Error messages count rows from 1.

    ``stress`` is one column of numbers, or a mapping from names to columns of numbers or labels.
    A failure found at an inspection lies in (``since``, ``time``], where ``since`` is 0 before the
    first inspection, and ``None`` or NaN for an exact time or a survivor. ``entry`` is the age at
    which watching began, and ``mode`` labels the cause of each failure.

    >>> LifeData([168, 500, 500], failed=[1, 1, 0], count=[2, 5, 70], since=[0, 168, None])
    LifeData(77 units, 7 failures)
    """

    time: Array
    failed: Array
    count: Array
    stress: Any
    since: Array | None = None
    entry: Array | None = None
    mode: Array | None = None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        stress: ArrayLike | Mapping[str, ArrayLike] | None = None,
        *,
        since: Any = None,
        entry: ArrayLike | None = None,
        mode: Any = None,
    ) -> None:
        times = columns.numbers("time", time)
        rows = len(times)
        if rows == 0:
            raise ValueError("time is empty: life data need at least one row")
        status = columns.numbers("failed", True if failed is None else failed, rows)
        counts = columns.numbers("count", 1 if count is None else count, rows)
        require("failed", status, (status == 0) | (status == 1), "1 or 0 (true or false)")
        require("time", times, np.isfinite(times) & (times > 0), "positive and finite")
        whole = (counts >= 1) & (counts < 2**53) & (counts == np.round(counts))
        require("count", counts, whole, "a whole number of units, at least 1")

        status = status.astype(bool)
        since = None if since is None else _checked_since(since, times, status)
        checked = {
            "time": times,
            "failed": status,
            "count": counts.astype(np.int64),
            "stress": None if stress is None else columns.stresses(stress, rows),
            "since": since,
            "entry": None if entry is None else _checked_entry(entry, times, since),
            "mode": None if mode is None else _checked_mode(mode, status),
        }
        for name, values in checked.items():
            for column in values.values() if isinstance(values, dict) else [values]:
                if column is not None:
                    column.flags.writeable = False
            object.__setattr__(self, name, values)

    @property
    def units(self) -> int:
        """The number of units on test."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of units seen to fail."""
        return int(self.count[self.failed].sum())

    @property
    def conditions(self) -> Array:
        """Each row's stress level as one array: structured if named, NaN if there is none."""
        if isinstance(self.stress, dict):
            return packed(self.stress)
        return np.full(len(self), np.nan) if self.stress is None else self.stress

    @property
    def levels(self) -> tuple[Any, ...]:
        """The distinct stresses in rising order: tuples if they are named, and empty if none."""
        return () if self.stress is None else tuple(distinct(self.conditions)[0].tolist())

    def at(self, *levels: Any, **named: Any) -> LifeData:
        """The rows tested at the given levels, or at the given values of named stresses."""
        wanted, conditions = (*levels, named) if named else levels, self.conditions
        found = [matches(conditions, level) for level in wanted]
        missing = [level for level, rows in zip(wanted, found, strict=True) if not rows.any()]
        if self.stress is None or missing or not found:
            raise ValueError(f"no rows at stress {missing}; the levels are {list(self.levels)}")
        return self.take(np.any(found, axis=0))

    def groups(self) -> dict[Any, LifeData]:
        """The data split by stress level; the only key is ``None`` when there is no stress."""
        if self.stress is None:
            return {None: self}
        return {level: self.at(level) for level in self.levels}

    def take(self, rows: Any) -> LifeData:
        """The rows that a mask, a slice or an index array picks."""
        return LifeData(**{name: column[rows] for name, column in self._columns().items()})

    def changed(self, **new: Any) -> LifeData:
        """The same test with some columns replaced; ``None`` removes one."""
        return LifeData(**self._columns() | new)

    def rescaled(self, factor: float) -> LifeData:
        """The same test with every time multiplied by ``factor``."""
        given = self._columns()
        return self.changed(
            **{n: given[n] * factor for n in ("time", "since", "entry") if n in given}
        )

    def to_frame(self) -> pd.DataFrame:
        """The rows as a pandas table, with a column for each named stress."""
        import pandas as pd

        table = self._columns()
        if self.mode is not None:  # pandas 2 would show None, and pandas 3 NaN
            table["mode"] = [np.nan if mode is None else mode for mode in self.mode]
        if isinstance(self.stress, dict):
            del table["stress"]
            table |= {f"stress.{n}" if n in table else n: c for n, c in self.stress.items()}
        return pd.DataFrame(table)

    def _columns(self) -> dict[str, Any]:
        given = {
            name: getattr(self, name) for name in ("time", "failed", "count", "stress", *_BLANKS)
        }
        return {
            n: self.conditions if n == "stress" else c for n, c in given.items() if c is not None
        }

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        levels = self.levels
        shown = ", ".join(map(described, levels[:8])) + (", ..." * (len(levels) > 8))
        stress = f", stress {shown}" if levels else ""
        if isinstance(self.stress, dict):
            stress = (
                f", {len(levels)} level{'s' * (len(levels) > 1)} of {' and '.join(self.stress)}"
            )
        return f"LifeData({self.units} units, {self.failures} failures{stress})"


def combine(parts: Iterable[LifeData]) -> LifeData:
    """Join the groups of one test, such as its use and accelerated halves.

    >>> import altlib as alt
    >>> use, hot = alt.LifeData([410, 620], stress=40), alt.LifeData([55, 90, 130], stress=80)
    >>> alt.combine([use, hot])
    LifeData(5 units, 5 failures, stress 40, 80)
    """
    tables = [part._columns() for part in parts]
    if not tables:
        raise ValueError("there is nothing to combine")
    stresses = [table.pop("stress") for table in tables if "stress" in table]
    if stresses and len(stresses) < len(tables):
        raise ValueError("some parts have a stress and some do not; give one to all or to none")
    if len(names := {tuple(sorted(names_of(stress))) for stress in stresses}) > 1:
        raise ValueError(f"the parts must name the same stresses, not {sorted(names)}")
    joined: dict[str, Any] = {
        name: np.concatenate([t.get(name, [_BLANKS.get(name)] * len(t["time"])) for t in tables])
        for name in {name for table in tables for name in table}
    }
    if stresses:
        named = {n: np.concatenate([s[n] for s in stresses]) for n in names_of(stresses[0])}
        joined["stress"] = named or np.concatenate(stresses)
    return LifeData(**joined)


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """A batch of tests run under one plan, as ``simulate`` returns them.

    ``samples[i]`` is a ``LifeData``; a slice, a mask or an index array gives a smaller batch.
    In row ``j`` of sample ``i``, ``leaving[i, j]`` units leave the test at ``time[i, j]`` and
    ``failures[i, j]`` of them fail. ``since`` and ``entry`` are as in ``LifeData``, and a row with
    a ``since`` holds failures only. What the plan fixes, but for ``time``, has a batch axis of
    length one. ``stress[j]`` is the same in every sample, and is NaN for a plan with no stress.
    ``modes`` shares out ``failures`` among any failure modes.
    """

    time: Array
    failures: Array
    leaving: Array
    stress: Array
    since: Array | None = None
    entry: Array | None = None
    modes: dict[str, Array] | None = None

    @classmethod
    def of(cls, data: LifeData | Samples) -> Samples:
        """One test as a batch of one, sorted, with rows merged that differ only in outcome."""
        if isinstance(data, Samples):
            return data
        if not isinstance(data, LifeData):
            raise ValueError(
                f"expected LifeData or a simulated batch, not {type(data).__name__}; "
                "wrap times with LifeData(time=...) or read a table with read_life_data"
            )
        stress = data.conditions
        since = None if data.since is None or np.isnan(data.since).all() else data.since
        entry = None if data.entry is None or not data.entry.any() else data.entry
        keys = [] if data.stress is None else columns_of(stress)
        keys += [key for key in (data.time, since, entry) if key is not None]
        order = np.lexsort(keys[::-1]) if len(keys) > 1 else np.argsort(data.time)
        first = np.flatnonzero(opens_run(*(key[order] for key in keys)))
        count, kept = data.count[order].astype(float), order[first]
        return cls(
            data.time[None, kept],
            np.add.reduceat(count * data.failed[order], first)[None],
            np.add.reduceat(count, first)[None],
            stress[kept],
            None if since is None else since[None, kept],
            None if entry is None else entry[None, kept],
        )

    @property
    def duration(self) -> Array:
        """How long each test ran, with its groups side by side."""
        on_test = self.time if self.entry is None else self.time - self.entry
        return np.where(self.leaving > 0, on_test, 0).max(axis=1)

    def __len__(self) -> int:
        return len(self.time)

    def __iter__(self) -> Iterator[LifeData]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        time = self.time[index]
        given = {name: getattr(self, name) for name in ("failures", "leaving", "since", "entry")}
        given = {name: column for name, column in given.items() if column is not None}
        if time.ndim == 2:
            chosen = {name: c if len(c) == 1 else c[index] for name, c in given.items()}
            modes = self.modes and {mode: count[index] for mode, count in self.modes.items()}
            return replace(self, time=time, modes=modes, **chosen)
        row = {name: c[0 if len(c) == 1 else index] for name, c in given.items()}
        failures, leaving = row.pop("failures"), row.pop("leaving")
        outcomes = [count[index] for count in self.modes.values()] if self.modes else [failures]
        count = np.column_stack([*outcomes, leaving - failures]).ravel()
        source, outcome = np.divmod(np.flatnonzero(count > 0), len(outcomes) + 1)
        stress = None if is_unstressed(self.stress) else self.stress[source]
        extras = {name: column[source] for name, column in row.items()}
        if self.modes:
            extras["mode"] = np.array([*self.modes, None])[outcome]
        return LifeData(time[source], outcome < len(outcomes), count[count > 0], stress, **extras)

    def __repr__(self) -> str:
        return f"Samples({len(self)} tests of {self.leaving[:1].sum():g} units)"


def _checked_since(values: Any, time: Array, failed: Array) -> Array:
    since = columns.numbers("since", values, len(time))
    if np.ndim(values) == 0:
        since[~failed] = np.nan
    exact = np.isnan(since)
    require("since", since, exact | failed, "None or NaN for a survivor")
    require("since", since, exact | (since >= 0), "zero or more")
    require("since", since, exact | (since < time), "before time, or None for an exact failure")
    return since


def _checked_entry(values: ArrayLike, time: Array, since: Array | None) -> Array:
    entry = columns.numbers("entry", values, len(time))
    require("entry", entry, entry >= 0, "an age, which is 0 for a unit watched from new")
    require("entry", entry, entry <= time, "no later than time")
    if since is not None:
        rule = "no later than since, which is the entry itself before a unit's first inspection"
        require("entry", entry, ~(entry > since), rule)
    return entry


def _checked_mode(values: Any, failed: Array) -> Array:
    mode = columns.labels("mode", values, len(failed))
    if np.ndim(values) == 0:
        mode[~failed] = None
    require("mode", mode, failed | np.equal(mode, np.array(None)), "None for a survivor")
    return mode
