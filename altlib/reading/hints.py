"""Step 3, first part: what one column suggests by its name and its values together."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from altlib.reading.cells import CLOCK, DATE, FRACTION, Column, text_of
from altlib.reading.names import role_of, says, side_of, words
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import TALLIES, Keywords, Question, naming
from altlib.reading.report import Log
from altlib.reading.statuses import LETTERS, code_of
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, levels_in, unit_called

_INDEX_NAMES = ("column 1", "Unnamed: 0")  # Row labels, as R and pandas save them.


@dataclass
class Casting:
    """Columns on their way to roles. ``spare`` holds the rest, each with its hint."""

    keywords: Keywords
    log: Log
    roles: dict[str, list[Column]] = field(default_factory=dict)
    spare: dict[Column, str | None] = field(default_factory=dict)

    def having(self, *hints: str | None) -> list[Column]:
        return [column for column, hint in self.spare.items() if hint in hints]

    def give(self, role: str, *columns: Column) -> None:
        for column in columns:
            self.spare.pop(column, None)
            self.roles.setdefault(role, []).append(column)
            self.log.roles.setdefault(column.name, role)

    def recast(self, old: str, new: str) -> None:
        for column in self.roles.pop(old):
            del self.log.roles[column.name]
            self.give(new, column)

    def leave(self, column: Column, reason: str) -> None:
        self.spare.pop(column, None)
        self.log.roles.pop(column.name, None)
        self.log.left_out[repr(column.name)] = reason

    def has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def one(self, role: str) -> Column:
        return self.roles[role][0]

    def was_named(self, *roles: str) -> bool:
        return bool(set(roles) & set(self.keywords.roles.values()))


def ask(column: Column, problem: str, **cases: str) -> Question:
    """A question about a column's role. Each of ``cases`` is a role, and when it is the right one."""
    answers = [(case, naming(column.name, role.replace("_", " "))) for role, case in cases.items()]
    return column.error(column.filled(), problem, *answers)


def hint_of(column: Column) -> str | None:
    """The role that a column's header suggests, corrected by what the column holds."""
    named, side = role_of(column.name), side_of(column.name)
    texts = [text_of(cell) for cell in column.stated]
    if not texts:
        return named if column.values and named == "status" else None if column.values else "empty"
    if _holds_units(column, texts):
        return "unit"
    if _most(DATE, texts) or (says(column.name, "date") and column.numeric and side):
        if named in ("start", "end", "since", "entry", "comment"):
            return "start" if named == "entry" else named
        return {"failed": "failure date", "censored": "end"}.get(side or "", "date")
    if _most(CLOCK, texts):
        return named if named in ("time", "start", "end") else "date"
    if _most(FRACTION, texts) and named not in ("stress", "label", "comment", "time"):
        if named or side or any(min(map(int, re.findall(r"\d+", t)), default=9) < 5 for t in texts):
            return "fraction"
    if column.name in _INDEX_NAMES and len(texts) == min(len(column.cells), 3000):
        return None if column.numeric and not counts_up(column) else "label"
    if not column.numeric or (
        named == "status" and np.isnan(column.numbers[column.filled()]).any() and not side
    ):
        return _hint_of_text(column, named, texts)
    if named == "status" and not is_flag(column):
        coded = set(column.numbers.tolist()[:5000]) <= {-1, 0, 1, 2, 3}
        if not side or (coded and words(column.name)[0] in ("event", "status")):
            return "status" if coded else None
        return (
            "failures"
            if side == "failed"
            else "removed"
            if says(column.name, "removal")
            else "survivors"
        )
    if named == "factor":
        return None
    return named


def _hint_of_text(column: Column, named: str | None, texts: list[str]) -> str | None:
    if named in ("comment", "mode", "status", "derived", "factor"):
        return named
    codes = {code_of(text) for text in texts[:50]}
    known = all(code in LETTERS or outcome_of(code) in ("failed", "censored") for code in codes)
    if named in TALLIES and codes <= {"yes", "no", "y", "n", "true", "false", "x"}:
        return "status"
    if known and column.filled().all() and named != "label" and (len(codes) > 1 or named):
        return "verdict"
    if named in ("time", "count", "stress", "label"):
        return "factor" if named == "stress" and not states_levels(column) else named
    return "label" if named == "number" else None


def _holds_units(column: Column, texts: list[str]) -> bool:
    if all(unit_called(text, TIME_UNITS) for text in texts):
        if texts not in (["S"], ["s"], ["D"], ["H"]) or says(column.name, "measure"):
            return bool(column.filled().all())
    stress = all(unit_called(text, STRESS_UNITS) for text in texts)
    return stress and (says(column.name, "measure") or any(len(text) > 1 for text in texts))


def _most(pattern: re.Pattern[str], texts: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def is_dated(column: Column) -> bool:
    return _most(DATE, [text_of(cell) for cell in column.stated])


def is_flag(column: Column) -> bool:
    """Whether a column holds only 0 and 1."""
    return bool(column.stated) and all(code_of(cell) in ("0", "1") for cell in column.stated)


def is_whole(column: Column, least: int = 0) -> bool:
    """Whether every number in a column is whole, and at least ``least``."""
    numbers = column.numbers[column.filled()] if column.numeric else np.array([np.nan])
    return bool(((numbers >= least) & (numbers == np.round(numbers))).all())


def counts_up(column: Column) -> bool:
    """Whether a column is like row numbers, from which a few may be missing."""
    steps = np.diff(column.numbers)
    return is_whole(column) and bool((steps > 0).all()) and 2 * (steps == 1).sum() >= len(steps)


def states_levels(column: Column) -> bool:
    """Whether every cell is a label that states the same stresses, as "85C/85%RH" does."""
    if not column.stated or not levels_in(text_of(column.stated[0]))[0]:
        return False
    return len({frozenset(levels_in(text_of(cell))[0]) for cell in column.stated}) == 1
