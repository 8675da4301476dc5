"""Step 3, first part: what one column suggests by its name and its values together."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from altlib.data import Array
from altlib.reading.cells import CLOCK, DATE, FRACTION, text_of
from altlib.reading.column import MANY, Column, group_ids
from altlib.reading.names import is_timed, role_of, says, side_of, words
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import TALLIES, Keywords, Question, naming
from altlib.reading.report import Log
from altlib.reading.statuses import code_of, is_yes_or_no, verdict_of
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, levels_in, unit_called

_SERIAL = re.compile(r"(\w+ )?\S*\d\S*|(\w+[- ])?[A-Za-z]")  # "SN-104", "oil A1", "hose B"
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
            if self.log.roles.get(column.name) == old:
                del self.log.roles[column.name]
            self.give(new, column)

    def leave(self, column: Column, reason: str) -> None:
        self.spare.pop(column, None)
        self.log.roles.pop(column.name, None)
        self.log.left_out[repr(column.name)] = reason

    def has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def numeric(self, *hints: str | None) -> list[Column]:
        return [column for column in self.having(*hints) if column.numeric]

    @property
    def end(self) -> Column:
        """The column that gives the end of each life."""
        return self.roles["time" if self.has("time") else "end"][0]

    def groups(self) -> Array:
        """A number for each row's stress level, from 0."""
        return group_ids(self.roles.get("stress", []), len(self.end.rows))

    def was_named(self, *roles: str) -> bool:
        return bool(set(roles) & set(self.keywords.roles.values()))


def ask(column: Column, problem: str, **cases: str) -> Question:
    """A question about a column's role. Each of ``cases`` is a role, and when it is right."""
    answers = [(case, naming(column.name, role.replace("_", " "))) for role, case in cases.items()]
    return column.error(column.filled, problem, *answers)


def hint_of(column: Column) -> str | None:
    """The role that a column's header suggests, corrected by what the column holds."""
    named, side = role_of(column.name), side_of(column.name)
    texts = column.texts
    if not texts:
        starred = "*" in column.values
        return (named if named == "status" else None) if starred else "empty"
    if _holds_units(column, texts):
        return "unit"
    if is_dated(column) or (says(column.name, "date") and named == "label" and side):
        if named in ("start", "end", "since", "entry"):
            return "start" if named == "entry" else named
        return {"failed": "failure date", "censored": "end"}.get(side or "", "date")
    if _most(CLOCK, texts):
        return named if named in ("time", "start", "end") else "date"
    if _most(FRACTION, texts) and named not in ("stress", "label", "comment", "time"):
        least = min(int(number) for text in texts for number in re.findall(r"\d+", text))
        if named or side or least < 5:
            return "fraction"
    if column.numeric:
        return _hint_of_numbers(column, named, side)
    return _hint_of_text(column, named, texts)


def _hint_of_numbers(column: Column, named: str | None, side: str | None) -> str | None:
    ordinal = side and words(column.name)[-1:] in (["no"], ["nr"], ["number"], ["#"])
    ordinal = ordinal or (named in ("time", "entry") and not is_timed(column.name))
    if ordinal and column.filled.sum() > 2 and counts_up(column.take(column.filled), gaps=False):
        return "label"  # "Failure no." numbers the failures, and "Check" the checks.
    if side and named != "time" and 0 < np.nanmin(column.numbers) < 1 >= np.nanmax(column.numbers):
        return "derived" if side == "censored" and named == "status" else named
    numbers = column.parse(column.likely_decimal)
    if named in (None, "status", "failures") and numbers.low is not None:  # ranges
        return "time" if any(unit_called(f.unit, TIME_UNITS) for f in numbers.forms) else None
    if named in (None, "factor"):
        indexed = column.name in _INDEX_NAMES
        numbered = counts_up(column, gaps=indexed or len(column.rows) > 5)
        return "label" if numbered and (indexed or len(column.rows) > 2) else None
    if named != "status" or is_flag(column):
        return named
    coded = len(column.values) < 6 and not (abs(column.numbers) > 3).any()
    if not side or (coded and words(column.name)[0] in ("event", "status")):
        return "status" if coded else None
    if side == "failed":
        return "failures"
    return "removed" if says(column.name, "removal") else "survivors"


def _hint_of_text(column: Column, named: str | None, texts: list[str]) -> str | None:
    verdicts = [verdict_of(text) for text in texts[:50]]
    if named in ("status", *TALLIES) and side_of(column.name):
        worded = all(len(text) > 2 and not is_yes_or_no(text) for text in texts)
        unheard = worded and verdicts.count(None) == len(verdicts)
        return "mode" if unheard and side_of(column.name) == "failed" else "status"
    if named in ("comment", "mode", "status", "derived", "factor", "time", "count"):
        return named
    if False in verdicts:  # Beside "intact", "snapped" is a failure.
        verdicts = [outcome_of(text) == "damaged" or verdict_of(text) for text in texts[:50]]
    both = {True, False} == set(verdicts) or (True in verdicts and named is None)
    if both and None not in verdicts and column.filled.all():
        return "verdict"
    if named in ("stress", "label") or words(column.name)[-1:] in (["no"], ["#"]):
        return named if named == "stress" else "label"
    distinct = len(texts) == min(len(column.rows), MANY) and not states_levels(column)
    serials = len(texts) > 2 and all(_SERIAL.fullmatch(t) and not verdict_of(t) for t in texts)
    indexed = column.name in _INDEX_NAMES and not any(map(outcome_of, texts[:50]))
    return "label" if named == "number" or (distinct and (serials or indexed)) else None


def _holds_units(column: Column, texts: list[str]) -> bool:
    spelled = says(column.name, "measure") or any(len(text) > 1 for text in texts)
    if all(unit_called(text, TIME_UNITS) for text in texts):
        return bool(column.filled.all()) and (spelled or texts in (["h"], ["d"]))
    return spelled and all(unit_called(text, STRESS_UNITS) for text in texts)


def _most(pattern: re.Pattern[str], texts: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def is_dated(column: Column) -> bool:
    return _most(DATE, column.texts)


def is_flag(column: Column) -> bool:
    """Whether a column holds only 0 and 1."""
    return bool(column.stated) and all(code_of(cell) in ("0", "1") for cell in column.stated)


def is_whole(column: Column, least: int = 0) -> bool:
    """Whether every number in a column is whole, and at least ``least``."""
    numbers = column.numbers[column.filled] if column.numeric else np.array([np.nan])
    return bool(((numbers >= least) & (numbers == np.round(numbers))).all())


def counts_up(column: Column, gaps: bool = True) -> bool:
    """Whether a column is like row numbers, which may start afresh or, if allowed, have gaps."""
    numbers = column.numbers[:MANY]
    steps = np.diff(numbers)
    restarts = (numbers[1:] == numbers[0]) & (steps < -1) & (len(numbers) > 3)
    steady = (steps == 1) | restarts | (gaps & (steps > 1))
    return bool(steady.all() and 2 * (steps == 1).sum() >= len(steps) > 0)


def is_slashed(column: Column) -> bool:
    """Whether every cell is as many levels joined by slashes, as "85/85" is."""
    texts = column.texts
    slashed = all(re.fullmatch(r"-?[\d.]+( ?/ ?-?[\d.]+)+", text) for text in texts)
    return slashed and len({text.count("/") for text in texts}) == 1


def states_levels(column: Column) -> bool:
    """Whether every cell is a label that states the same stresses, as "85C/85%RH" does."""
    if not column.stated or not levels_in(column.texts[0])[0]:
        return False
    return len({frozenset(levels_in(text_of(cell))[0]) for cell in column.stated}) == 1
