"""Step 4, last part: hold the rows against what the notes and the caller say of the whole test."""

from __future__ import annotations

import re

import numpy as np

from altlib.reading.cells import Column
from altlib.reading.columns import Roles
from altlib.reading.phrases import end_in, sizes_in, speaks_of_survivors, survivors_in
from altlib.reading.questions import TALLIES, Answer, Keywords, Question
from altlib.reading.report import Log
from altlib.reading.rows import Rows, started
from altlib.reading.strays import sums_up


def complete(rows: Rows, roles: Roles, notes: list[str], keywords: Keywords, log: Log) -> Rows:
    """The rows with any survivors that the table leaves out; a question if there may be some."""
    tallied = set(roles) & {*TALLIES, "fraction"} - {"on test", "removed"}
    if tallied and (rows.since is not None or not rows.failed.all()):
        return rows
    if keywords.on_test is not None or ("on test" in roles and not tallied):
        return _add_survivors(rows, roles.get("on test", [None])[0], keywords, log)
    for note in notes[:2000]:
        if not any(note.startswith(start) for start in keywords.ignore):
            _check_note(note, rows, "status" in roles, keywords, log)
    if not {"status", "count"} & set(roles) and rows.failed.all() and rows.since is None:
        _check_bare_times(rows, keywords, log)
    return rows


def _add_survivors(rows: Rows, sizes: Column | None, keywords: Keywords, log: Log) -> Rows:
    groups = rows.groups()
    listed = np.bincount(groups, rows.count)
    last = len(groups) - 1 - np.unique(groups[::-1], return_index=True)[1]
    if keywords.on_test is not None or sizes is None:
        missing = np.array([started(rows, row, keywords) for row in last]) - listed
        if (missing < 0).any():
            raise ValueError(
                f"on_test={keywords.on_test!r}, but {listed[missing < 0][0]:g} are listed"
            )
    elif len(sizes.rows) != len(groups) or (sizes.numbers == listed.sum()).all():
        return rows
    else:
        most = np.zeros(len(listed))
        np.fmax.at(most, groups, sizes.numbers)
        missing = np.maximum(most - listed, 0)
    if not missing.any():
        return rows
    if keywords.until is None:
        source = "on_test=" if sizes is None else f"column {sizes.name!r}"
        problem = f"by {source}, {missing.sum():g} units are not listed"
        other = [("it has no bearing", {"ignore": [sizes.name]})] if sizes else []
        raise Question(problem, ("they were still running at that time", {"until": ...}), *other)
    log.remarks.append(f"{missing.sum():g} survivors are added at {keywords.until:g}")
    until = np.full(len(last), float(keywords.until))
    return rows.with_survivors(last[missing > 0], missing[missing > 0], until[missing > 0])


def _check_note(note: str, rows: Rows, has_status: bool, keywords: Keywords, log: Log) -> None:
    sizes, others, end = sizes_in(note), survivors_in(note), end_in(note)
    speaks = speaks_of_survivors(note)
    if not (sizes or others or end or speaks):
        return
    groups = rows.groups()
    listed, working = (
        np.bincount(groups, rows.count),
        np.bincount(groups, rows.count * ~rows.failed),
    )
    total, each = listed.sum(), re.search(r"(?i)\b(per|each)\b", note)
    size = max(sizes, default=0)
    short = size > total or (bool(each) and size > listed.min() and size != total)
    short |= 0 < size < total and size > listed.min() and not working.any() and size not in listed
    ends_there = bool(end and (rows.time == end).any() and end == rows.time.max())
    if working.any():
        unlisted = re.search(
            r"(?i)\b(others?|remain\w*|rest|further|more|additional|not listed)\b", note
        )
        doubt = others and unlisted and others not in (working.sum(), *working)
        doubt = doubt or (short and re.search(r"(?i)test|sample|\bn\b|\b(per|each)\b", note))
    else:
        legend = has_status and "=" in note and not others
        doubt = (
            short or (speaks and not legend and size != total) or (ends_there and not has_status)
        )
    if not doubt or (keywords.until is not None and not short):
        if end and end > rows.time.max() and not working.any() and size != total and not has_status:
            log.cautions.append(
                f"every unit read is a failure, but a note says {note!r}; any survivors must be listed too"
            )
        return
    answers: list[Answer] = []
    if ends_there and not has_status:
        answers.append(("the units at that time were still running", {"until": _tidy(end)}))
    if short or others or not answers:
        began = size if short and size != others else total + others if others else ...
        began = (
            began
            if len(listed) == 1 or each
            else dict.fromkeys(map(rows.level, np.unique(groups, return_index=True)[1][:12]), ...)
        )
        case = "that many began, and those not listed were still running then"
        answers.insert(0, (case, {"on_test": _tidy(began), "until": _tidy(end or ...)}))
    raise Question(
        f"a note says {note[:300]!r}, but the table has {total:g} units, of which {working.sum():g} are survivors",
        *answers,
        ("the table is complete", {"ignore": [note[:40]]}),
    )


def _tidy(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _check_bare_times(rows: Rows, keywords: Keywords, log: Log) -> None:
    """Warn of survivors or a total that nothing marks."""
    longest = rows.time.max()
    ties = int((rows.time == longest).sum())
    others = rows.time[rows.time < longest][:9999]
    if ties > 2 and len(np.unique(others)) == len(others) > 1:
        log.cautions.append(
            f"{ties} units share the longest time, and all were read as failures; pass"
            f" until={_tidy(float(longest))!r} if they were still running"
        )
    if not rows.stress and len(rows.time) > 3 and sums_up(rows.time):
        log.cautions.append(
            f"the last time, {longest:g}, is the sum of the others, and was read as a unit; if it"
            " is a total, leave out its row with skip_rows="
        )
