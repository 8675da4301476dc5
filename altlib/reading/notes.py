"""Step 4, last part: hold the rows against what the notes and the caller say of the whole test."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.reading.column import MANY, Column
from altlib.reading.columns import Roles
from altlib.reading.phrases import end_in, sizes_in, speaks_of_survivors, survivors_in
from altlib.reading.questions import READ_POINTS, Answer, Keywords, Question, typed
from altlib.reading.records import Rows
from altlib.reading.report import Log
from altlib.reading.strays import sums_up
from altlib.reading.units import TIME_UNITS, levels_in, times_in, unit_called

_EACH = r"(?i)\b(per|each)\b"
_MORE = r"(?i)\b(others?|remain\w*|rest|further|more|additional|not listed)\b"
_CHECKS = r"(?i)\b(inspect|check|read.?(out|point|ing)|examin|measured|looked)"
_PERIOD = r"\b(?:(?:every|each|once a|per) ([\d.]+)? ?|(?=\w+ly\b))([a-z]+?)(?:ly)?\b"
_SIZE = r"(?<![\w.,-])(\d{1,3})(?: [^\W\d]{4}|(?<=[:=] \d\d)$)"  # "7 Teile", "Anzahl: 10"


def complete(rows: Rows, roles: Roles, notes: list[str], keywords: Keywords, log: Log) -> Rows:
    """The rows with any survivors that the table leaves out; a question if there may be some."""
    if set(roles) & set(READ_POINTS):
        return rows
    if keywords.on_test is not None or "on test" in roles:
        return _add_survivors(rows, roles.get("on test", [None])[0], keywords, log)
    notes = [note for note in notes[:MANY] if not note.startswith(keywords.ignore)]
    exact = rows.since is None and keywords.inspected is None
    for note in notes if exact else ():
        _check_step(note, rows, log)
    end = next(filter(None, map(end_in, notes)), None)
    telling = [
        n for n in notes if sizes_in(n) or survivors_in(n) or end_in(n) or speaks_of_survivors(n)
    ]
    groups = rows.groups() if telling else np.zeros(0)
    for note in telling:
        _check_note(note, end_in(note) or end, rows, groups, "status" in roles, log)
    if not {"status", "count"} & set(roles) and rows.failed.all() and rows.since is None:
        _check_bare_times(rows, [note for note in notes if note not in telling], log)
    for text in (text for text in log.comments[:MANY] if text in notes and text not in telling):
        log.cautions.append(
            f"the comment {text!r} on a cell was not used; pass ignore={[text]}"
            " if it has no bearing"
        )
    return rows


def _add_survivors(rows: Rows, sizes: Column | None, keywords: Keywords, log: Log) -> Rows:
    groups = rows.groups()
    listed = np.bincount(groups, rows.count)
    last = len(groups) - 1 - np.unique(groups[::-1], return_index=True)[1]
    if sizes is None or keywords.on_test is not None:
        missing = np.array([rows.began(row, keywords) for row in last]) - listed
        if (missing < 0).any():
            raise ValueError(
                f"on_test={keywords.on_test!r}, but {listed[missing < 0][0]:g} are listed"
            )
    else:
        most = np.zeros(len(listed))
        if len(sizes.rows) == len(groups):
            np.fmax.at(most, groups, sizes.numbers)
        missing = np.maximum(most - listed, 0)
    if not missing.any():
        return rows
    if keywords.until is None:
        source = f"column {sizes.name!r}" if sizes else "on_test="
        raise Question(
            f"by {source}, {missing.sum():g} units are not listed",
            ("they were still running at that time", {"until": ...}),
            *([sizes.no_bearing] if sizes else []),
        )
    log.remarks.append(f"{missing.sum():g} survivors are added at {keywords.until}")
    some = missing > 0
    until = np.full(some.sum(), float(keywords.until))
    return rows.with_survivors(last[some], missing[some], until)


def _check_note(
    note: str, end: float | None, rows: Rows, groups: Array, status: bool, log: Log
) -> None:
    """Ask about a note that tells of more units, or more survivors, than the table shows."""
    end = end if end and end >= rows.time.min() else None
    size, others = max(sizes_in(note), default=0), survivors_in(note)
    listed, working = (np.bincount(groups, rows.count * w) for w in (1, ~rows.failed))
    total, each = int(listed.sum()), bool(re.search(_EACH, note))
    by_group = each or (not working.any() and size not in listed)
    short = size > total or (by_group and listed.min() < size != total)
    ends_there = not status and not working.any() and end == rows.time.max()
    if working.any():
        more = re.search(_MORE, note)
        doubt = bool(more and others and others not in (working.sum(), *working))
        doubt |= short and bool(re.search(rf"{_EACH}|test|sample|\bn\b", note))
    else:
        legend = status and "=" in note and not others
        doubt = short or ends_there or (speaks_of_survivors(note) and not legend and size != total)
    if not doubt:
        if end and end > rows.time.max() and not (working.any() or status or size == total):
            log.cautions.append(f"every unit read is a failure, but a note says {note!r}")
        return
    until = ... if end is None else int(end) if end.is_integer() else end
    answers: list[Answer] = []
    if short or others or not ends_there:
        began: object = size if short and size != others else total + others if others else ...
        if re.search(rf"(?i)\b{size} (further|more|additional|other)\b", note):
            began = total + size
        elif not short and (others in rows.time or re.search(r"(?i)\bof the\b|\d and \d", note)):
            began = ...  # The number may be a time, the whole sample or a unit's name.
        if len(listed) > 1 and not each:
            firsts = np.unique(groups, return_index=True)[1]
            began = dict.fromkeys(map(rows.level, firsts[:12]), ...)
        case = "that many began, and those not listed were still running then"
        answers.append((case, {"on_test": began, "until": until}))
    if ends_there:
        answers.append(("the units at that time were still running", {"until": until}))
    elif note in log.comments and not (status or working.any()):
        longest = {"until": float(rows.time.max())}
        answers.append(("just the units at the longest time were still running", longest))
    raise Question(
        f"a note says {note[:300]!r}, but the table has {total} units, of which"
        f" {working.sum():g} are survivors",
        *answers,
        ("the table is right as it is", {"ignore": [" ".join(note.split(" ")[:5])]}),
    )


def _check_step(note: str, rows: Rows, log: Log) -> None:
    """Ask about a note that gives a schedule of checks on which every failure falls."""
    lives, worded = np.unique(rows.time[rows.failed]), re.search(_CHECKS, note)
    steps = [step for step in times_in(note) if step > 1]
    unit = unit_called(rows.time_unit or "hours", TIME_UNITS)
    for size, word in re.findall(_PERIOD, note.casefold().replace("daily", "dayly")):
        period = unit_called(word, TIME_UNITS)
        if unit and period and unit.quantity == period.quantity:
            steps.append(float(size or 1) * period.size / unit.size)
    listed = sorted({float(number) for number in re.findall(r"\d+(?:\.\d+)?", note)})
    fitting: list[Any] = [step for step in steps if step and not np.round(lives % step, 9).any()]
    fitting += [listed] if worded and len(listed) > 1 and np.isin(lives, listed).all() else []
    if not fitting or len(lives) < (1 if worded else 3):
        return
    found = "they were found at those checks", {"inspected": fitting[0]}
    problem = f"a note says {note[:300]!r}, and every failure falls on that schedule"
    if worded and fitting[0] != 1:
        raise Question(problem, found, ("the times are exact", {"inspected": False}))
    log.cautions.append(
        f"{problem}; they were read as exact, so pass {typed(found[1])} if {found[0]}"
    )


def _check_bare_times(rows: Rows, texts: list[str], log: Log) -> None:
    """Warn of survivors or a total that nothing marks, but that the values or ``texts`` suggest."""
    longest = rows.time.max()
    ties = int((rows.time == longest).sum())
    others = rows.time[:MANY][rows.time[:MANY] < longest]
    for text in texts:  # In any language: the end of the test, more units, or a word on a cell.
        sizes = re.findall(_SIZE, levels_in(text)[1])
        ends, larger = times_in(text), max(map(int, sizes), default=0) > len(rows.time)
        if max(ends, default=0) >= longest or (larger and not ends):
            log.cautions.append(f"every unit read is a failure, but a note says {text!r}")
    planned = any(not longest % s and 2 * (others % s == 0).sum() <= len(others) for s in (10, 100))
    if ties > 2 - planned and len(np.unique(others)) == len(others) > 1:
        log.cautions.append(
            f"{ties} units share the longest time, and all were read as failures; pass"
            f" until={longest:.15g} if they were still running"
        )
    if not rows.stress and sums_up(rows.time):
        log.cautions.append(
            f"the last time, {longest:g}, is the sum of the others, and was read as a unit; if it"
            " is a total, leave out its row with skip_rows="
        )
