"""Step 3, table to roles: every column is used, is known to be harmless, or is asked about."""

from __future__ import annotations

import re

import numpy as np

from altlib.data import Array
from altlib.reading.cells import text_of
from altlib.reading.column import Column
from altlib.reading.counts import cast_count, cast_tallies, find_chain, find_size
from altlib.reading.hints import Casting, hint_of, is_flag
from altlib.reading.names import flag_meaning, role_of, same_name, says, side_of
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import TALLIES, Keywords
from altlib.reading.report import Log
from altlib.reading.settings import cast_stresses
from altlib.reading.spans import cast_times
from altlib.reading.spare import settle_spare
from altlib.reading.statuses import likely_failures, verdict_of
from altlib.reading.tables import Table

Roles = dict[str, list[Column]]


def choose_columns(table: Table, keywords: Keywords, log: Log) -> Roles:
    """The columns that take each role. Those that are surest go first, and help judge the rest."""
    cast = Casting(keywords, log)
    ignored = _cast_named(cast, table)
    _drop_empty(cast, table.notes)
    cast_times(cast)
    _cast_status(cast)
    failed = likely_failures(cast.roles.get("status", []), keywords, [cast.end])
    _cast_mode(cast, failed)
    find_chain(cast)
    find_size(cast, table.notes)
    cast_stresses(cast, failed)
    labels = [c for c in cast.having("label", None) + ignored if len(c.rows) == len(cast.end.rows)]
    cast.roles["label"] = [column for column in labels if column.filled.all()]
    cast_tallies(cast)
    cast_count(cast, failed)
    settle_spare(cast, failed, table.notes)
    return cast.roles


def _cast_named(cast: Casting, table: Table) -> list[Column]:
    """Give the roles that the caller named, and return the columns to ignore."""
    keywords = cast.keywords
    named = {_called(name, table.columns): role for name, role in keywords.roles.items()}
    if len(named) < len(keywords.roles):
        raise ValueError(f"one column cannot have two roles, as in {dict(keywords.roles)}")
    for column, role in named.items():
        if role in TALLIES and hint_of(column) == "fraction":
            role = "fraction"
        cast.give("status" if role in ("failed", "censored") else role, column)
    ignored = [
        _called(name, table.columns)
        for name in keywords.ignore
        if any(same_name(name, column.name) for column in table.columns)
        or not any(note.startswith(name) for note in table.notes)
    ]
    for column in (column for column in table.columns if column not in named):
        if column in ignored:
            cast.leave(column, "ignore")
        else:
            cast.spare[column] = hint_of(column)
    return ignored


def _called(name: str, columns: list[Column]) -> Column:
    found = [column for column in columns if column.name == name]
    found = found or [column for column in columns if same_name(column.name, name)]
    if len(found) != 1:
        problem = "is not a column" if not found else "matches several columns"
        listed = ", ".join(repr(column.name[:60]) for column in columns[:20])
        raise ValueError(f"{name!r} {problem}; the columns are {listed}")
    return found[0]


def _drop_empty(cast: Casting, notes: list[str]) -> None:
    for column in cast.having("empty"):
        is_note = len(column.name.split()) > 3 or "=" in column.name
        if role_of(column.name) == "status" and side_of(column.name) != "censored" and not is_note:
            cast.spare[column] = "status"  # No unit is known to have failed.
        elif re.fullmatch(r"column \d+|Unnamed: \d+", column.name):
            del cast.spare[column]
        else:
            cast.leave(column, "empty")
            notes += [column.name] if is_note else []


def _cast_status(cast: Casting) -> None:
    if cast.was_named("failed", "censored", "failures", "cumulative failures"):
        return
    statuses = cast.having("status")
    # Beside a plain status, a "Result" that never tells of survival is something else.
    if cast.having("verdict"):
        odd = [c for c in statuses if not (c.numeric or side_of(c.name))]
        cast.spare |= dict.fromkeys(c for c in odd if True not in map(verdict_of, c.texts))
    if any(column.filled.all() and len(column.values) <= 2 for column in statuses):
        texts = {c: c.texts for c in statuses if not c.numeric}
        for column, values in texts.items():
            verdicts = (len(t) == 1 or outcome_of(t) in ("censored", "failed") for t in values)
            if not any(verdicts) and not (column.filled.all() and len(values) <= 2):
                cast.spare[column] = None
    cast.give("status", *cast.having("status") or cast.having("verdict")[:1])
    cast.spare |= {
        c: "label" if role_of(c.name) == "label" else None for c in cast.having("verdict")
    }
    # "Failures" or "Passed", with only 0 and 1 and no number of units, flags each unit.
    tallies = cast.having(*TALLIES, "fraction", "count", "number")
    tallies = [c for c in tallies if not (np.diff(c.numbers) == 1).all() or is_flag(c)]
    if not cast.has("status") and len(tallies) == 1 and is_flag(tallies[0]):
        meaning, rising = flag_meaning(tallies[0].name), (np.diff(cast.end.numbers) > 0).all()
        named = any(says(column.name, "unit") for column in cast.having("label"))
        if meaning is False or (meaning and (named or not rising)):
            cast.give("status", *tallies)


def _cast_mode(cast: Casting, failed: Array | None) -> None:
    found = cast.having("mode")
    if failed is not None and not failed.all():
        found = [column for column in found if not _is_shared(column, failed)]
        found = found or [c for c in cast.having(None, "label") if _names_modes(c, failed)]
    if not cast.has("mode"):
        cast.give("mode", *found[:1])
    cast.spare |= dict.fromkeys(cast.having("mode"), "comment" if found else None)
    tallied = cast.having(*TALLIES, "fraction") or cast.has(*TALLIES)
    if cast.has("mode") and failed is None and not tallied and cast.end.filled.all():
        mode = cast.roles["mode"][0]
        survived = ("censored", "taken off")
        texts = mode.texts
        if not mode.filled.all() or any(t == "0" or outcome_of(t) in survived for t in texts):
            cast.roles["status"] = [mode]


def _is_shared(column: Column, failed: Array) -> bool:
    """Whether survivors have the labels that failures have, as under "Operating mode"."""
    theirs = set(column.cells[~failed][:999].tolist())
    return bool(column.filled[~failed].all()) and theirs <= set(column.cells[failed][:999].tolist())


def _names_modes(column: Column, failed: Array) -> bool:
    """Whether an unfamiliar column has short labels for failures, and none for survivors."""
    texts = column.texts
    theirs = map(text_of, column.cells[column.filled & ~failed][:99].tolist())
    if not failed.any() or column.numeric or not all(outcome_of(t) == "censored" for t in theirs):
        return False
    if all(verdict_of(text) is not None for text in texts):
        return False
    repeats = len(texts) < column.filled.sum()
    if role_of(column.name) == "label" and (not repeats or not says(column.name, "place")):
        return False
    labels = all(len(t.split()) < 4 and (repeats or not re.search(r"\d", t)) for t in texts)
    labels &= repeats or any(outcome_of(text) in ("damaged", "failed") for text in texts)
    return labels and len(texts) > 1 and bool(column.filled[failed].mean() > 0.7)
