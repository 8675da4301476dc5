"""What the parts of step 4 pass among themselves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.reading.column import Column, combined
from altlib.reading.questions import Keywords, Question
from altlib.reading.report import Log


@dataclass(frozen=True)
class Job:
    """The columns by role, and all else that is known of the file."""

    roles: dict[str, list[Column]]
    notes: list[str]
    decimal: str
    keywords: Keywords
    log: Log

    @property
    def time(self) -> Column:
        return self.roles["time" if "time" in self.roles else "end"][0]

    def has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)


@dataclass(frozen=True)
class Rows:
    """The columns of life data, before they are checked as a whole."""

    time: Array
    failed: Array
    count: Array
    stress: dict[str, Array]
    since: Array | None = None
    entry: Array | None = None
    mode: Array | None = None
    time_unit: str | None = None
    stress_units: dict[str, str | None] = field(default_factory=dict)

    def take(self, index: Array) -> Rows:
        names = ("time", "failed", "count", "since", "entry", "mode")
        parts = {n: getattr(self, n)[index] for n in names if getattr(self, n) is not None}
        return replace(self, **parts, stress={n: v[index] for n, v in self.stress.items()})

    def groups(self) -> Array:
        """A number for each row's stress level, from 0."""
        return combined(list(self.stress.values()), len(self.time))

    def level(self, row: int) -> Any:
        level = tuple(values[row].item() for values in self.stress.values())
        return level[0] if len(level) == 1 else level

    def began(self, row: int, keywords: Keywords) -> int | None:
        """The number of units that the caller says began the test at a row's stress."""
        if not isinstance(keywords.on_test, Mapping):
            return keywords.on_test
        if self.level(row) not in keywords.on_test:
            raise ValueError(f"on_test= has no number for the stress {self.level(row)!r}")
        return keywords.on_test[self.level(row)]

    def with_survivors(self, after: Array, count: Array, time: Array) -> Rows:
        """These rows with survivors added, each like the row that it comes ``after``."""
        index = np.sort(np.r_[np.arange(len(self.time)), after])
        added = np.r_[False, np.diff(index) == 0]
        rows, order = self.take(index), np.argsort(after)
        rows.failed[added], rows.count[added], rows.time[added] = False, count[order], time[order]
        if rows.since is not None:
            rows.since[added] = np.nan
        if rows.mode is not None:
            rows.mode[added] = None
        return rows


def ask_if_inspected(column: Column, where: Array) -> Question:
    return column.error(
        where,
        "a failure may have happened at this time, or have been found then",
        ("failures were found at these read points", {"inspected": True}),
        ("the times are exact", {"inspected": False}),
    )
