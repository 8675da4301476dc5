"""Step 4 for tables of read points, whose rows tally one group of units again and again.

The columns are read in each way that their headers allow: failures as new or cumulative, and a
number of units as on test, at the start or surviving. Only readings whose numbers add up are kept.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from altlib.data import Array
from altlib.reading.cells import FRACTION, text_of
from altlib.reading.column import Column, combined, group_ids, read_counts
from altlib.reading.languages import in_english
from altlib.reading.names import says, side_of, without_side
from altlib.reading.phrases import sizes_in
from altlib.reading.questions import TALLIES, Answer, Keywords, Question
from altlib.reading.records import Job
from altlib.reading.report import Log

NEW, TOTAL = "failures", "cumulative failures"
_MEANINGS = {  # what a number of units may count, likeliest first
    "count": ("at the start",),
    "fraction": ("on test", "at the start"),
    "on test": ("on test", "at the start", "survivors"),
    "units": ("on test", "at the start", "survivors"),
    "survivors": ("survivors", "survivors after removals"),
}


class Counts(NamedTuple):
    column: Column
    values: Array
    role: str


@dataclass(frozen=True)
class Points:
    """The read points: each row's time, the rows of each series, and any size stated for it."""

    time: Array
    series: list[Array]
    starts: list[int | None]

    def increments(self, totals: Array) -> Array:
        new = np.zeros_like(totals)
        for rows in self.series:
            new[rows] = np.diff(totals[rows], axis=0, prepend=0)
        return new

    def before(self, looks: Any = None) -> Array:
        """The time of the read point before each. ``looks`` may list more, or give their step."""
        if isinstance(looks, Real) and not isinstance(looks, bool):
            return (np.ceil(np.round(self.time / looks, 9)) - 1) * looks
        found = np.zeros(len(self.time))
        for rows in self.series:
            times = np.unique(np.r_[0.0, self.time[rows], looks if np.ndim(looks) else []])
            found[rows] = times[np.maximum(np.searchsorted(times, self.time[rows]) - 1, 0)]
        return found


def series_of(time: Array, groups: Array, labels: list[Column], modes: bool = False) -> list[Array]:
    """The rows of each group of units that is followed through time, in order of time."""
    size = len(time)
    for label in sorted(labels, key=lambda label: not says(label.name, "lot")):
        finer = combined([groups, group_ids([label], size)], size)
        separates = combined([finer, time], size).max() > combined([groups, time], size).max()
        if says(label.name, "lot") or (separates and len(label.values) < size and not modes):
            groups = finer
    order = np.argsort(groups, kind="stable")
    found = []
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        own = time[rows]
        if modes or len(np.unique(own)) == len(own):
            found.append(rows[np.argsort(own, kind="stable")])
        elif (np.diff(own) < 0).any():
            found += np.split(rows, np.flatnonzero(np.diff(own) <= 0) + 1)
        else:
            turn = np.arange(len(own)) - np.searchsorted(own, own)
            found += [rows[turn == k] for k in range(turn.max() + 1)]
    return found


def read_tally(job: Job, points: Points) -> tuple[Array, Array, list[str]]:
    """Each row's new failures (a column for each mode) and units leaving unfailed; the modes."""
    roles, keywords, notes, log = job.roles, job.keywords, job.notes, job.log
    found = [
        Counts(c, read_counts(c, job.decimal, 0.0 if role in (NEW, "removed") else np.nan), role)
        for role in (*TALLIES, "units", "count")
        for c in roles.get(role, [])
    ]
    for column in roles.get("fraction", []):
        found += _read_fractions(column, keywords)
    if len(roles.get("fraction", [])) > 1:
        second = roles["fraction"][1]
        raise second.error(
            second.filled, "only one column can give failed/tested", second.no_bearing
        )
    failures = [counts for counts in found if counts.role in (NEW, TOTAL)]
    sizes = sorted((c for c in found if c.role in _MEANINGS), key=lambda c: c.role == "survivors")
    removals = [counts for counts in found if counts.role == "removed"]
    removed = sum((counts.values for counts in removals), np.zeros(len(points.time)))
    if not failures:
        failures, sizes = [_from_survivors(sizes, removed, points, notes, log)], sizes[-1:]
    failures, checked = _without_totals(failures, points)
    main = failures[0].column
    options = _readings(failures, checked, sizes, points, job)
    if removals and not sizes and len(removed) > 2 and removed.all():
        running = [removals[0]._replace(role="survivors")]  # "Suspended" may be all still running.
        if any(_leaving(f, 0 * removed, running, points) is not None for f in options.values()):
            sizes, removed = running, 0 * removed
    closed = removals and (all(removed[rows[-1]] for rows in points.series) or not _claims(notes))
    if not sizes and (all(points.starts) or not closed):
        sizes = [_stated_sizes(main, points, notes, log)]

    named = bool({"on test", "survivors"} & set(keywords.roles.values()))
    accounts = {role: _leaving(f, removed, sizes, points, named) for role, f in options.items()}
    valid = {role: left for role, left in accounts.items() if left is not None}
    if not valid:
        raise _mismatch(main, options, removed, sizes, points)
    if len({options[role].tobytes() for role in valid}) > 1:
        raise main.error(
            options[NEW].sum(axis=1) > 0,
            "these may be the new failures at each time, or the total so far",
            ("they are new", {"roles": {main.name: NEW}}),
            ("they are totals", {"roles": {main.name: TOTAL}}),
        )
    role = next(iter(valid))
    if log.roles.get(main.name) == NEW:
        log.roles[main.name] = role
    modes = [without_side(counts.column.name) for counts in failures]
    return options[role], valid[role], modes if len(modes) > 1 else []


def _read_fractions(column: Column, keywords: Keywords) -> list[Counts]:
    """The failures and the units in cells such as "2/80", in the order that the header gives."""
    matches = column.map(lambda cell: FRACTION.fullmatch(text_of(cell)), object)
    column.require(matches.astype(bool), "it must be failed/tested, as 2/80 is", skip=True)
    first, second = np.array([match.groups() for match in matches], float).T
    legend = re.search(r"([^\W\d_]+)\W*/\W*(?:no\.? )?([^\W\d_]+)", column.name.casefold())
    names = legend.groups() if legend else (column.name,)
    sides = [side_of({"f": "fail", "p": "pass"}.get(name, name)) for name in names]
    part, whole = (second, first) if (first >= second).all() else (first, second)
    if set(sides) == {"failed", "censored"}:
        part, whole = first if sides[0] == "failed" else second, first + second
    elif "censored" in sides or ("failed" not in sides and part[0] == whole[0] and len(part) > 1):
        part = whole - part
    elif "failed" not in sides and part[0] > whole[0] / 2 and (np.diff(part) <= 0).all():
        problem = "this may be passed/tested or failed/tested; say which in the header"
        raise column.error(column.filled, problem)
    column.require((part >= 0) & (part <= whole), "more units failed than were tested")
    total = TOTAL in keywords.roles.values() or re.search(r"(?i)\b(ac)?cum", column.name)
    return [Counts(column, part, TOTAL if total else NEW), Counts(column, whole, "fraction")]


def _from_survivors(
    sizes: list[Counts], removed: Array, points: Points, notes: list[str], log: Log
) -> Counts:
    """The failures that a count of survivors implies."""
    column, working, _ = sizes[-1]
    column.require(~np.isnan(working), "every read point needs its number", skip=True)
    lost, claims = np.zeros(len(working)), _claims(notes)
    for rows, start in zip(points.series, points.starts, strict=True):
        own, tested = working[rows], sizes[0].values[rows]
        first = tested[0] if len(sizes) > 1 or points.time[rows[0]] == 0 else start
        if not first and len(claims) == 1 and (len(points.series) == 1 or claims[0] < 2 * own[0]):
            first = claims[0]
        if not first and len(own) > 1 and own[0] == own[1]:
            first = own[0]
            log.remarks.append(
                f"{first:g} units are taken to have begun, as at the first two times"
            )
        if not first:
            raise column.error(
                np.arange(len(working)) == rows[0],
                "nothing says how many units began the test",
                ("none had failed by then", {"on_test": int(own[0])}),
                ("that many began", {"on_test": ...}),
            )
        falling = len(sizes) > 1 and np.ptp(tested) > 0
        lost[rows] = tested - own if falling else -np.diff(own, prepend=first) - removed[rows]
    column.require(lost >= 0, "the number of survivors cannot rise", skip=True)
    return Counts(column, lost, "implied")


def _without_totals(failures: list[Counts], points: Points) -> tuple[list[Counts], bool]:
    """The tallies less any that sums the others; and whether one was their running total."""
    checked = False
    for counts in failures[::-1]:
        rest = [other for other in failures if other is not counts]
        if not rest:
            break
        total = np.sum([other.values for other in rest], axis=0)
        agrees = points.increments(counts.values) == total
        if agrees.all() or (len(rest) > 1 and (counts.values == total).all()):
            failures, checked = rest, checked or bool(agrees.all())
        elif counts.role == TOTAL and rest[0].role == NEW:
            problem = "it is not the running total of failures"
            raise counts.column.error(~agrees, problem, counts.column.no_bearing)
    return failures, checked


def _readings(
    failures: list[Counts], checked: bool, sizes: list[Counts], points: Points, job: Job
) -> dict[str, Array]:
    """The new failures under each reading that the headers and notes allow."""
    (column, _, role), keywords, notes = failures[0], job.keywords, job.notes
    table = np.column_stack([counts.values for counts in failures])
    new, totals = {NEW: table}, {TOTAL: points.increments(table)}
    rising = np.asarray((totals[TOTAL] >= 0).all(axis=1))
    if role == TOTAL:
        answer = ("these are new failures", {"roles": {column.name: NEW}})
        column.require(rising, "a running total cannot fall or be empty", answer, skip=True)
        return totals
    telling = (note for note in notes if re.search(r"cumul|new(ly)? fail", in_english(note)))
    said = in_english(" ".join([column.name, *telling]))
    is_new = re.search(r"\b(new|newly|additional|incremental|interval|this)\b|no[tn].?cumul", said)
    if role != NEW or checked or is_new or NEW in keywords.roles.values() or not rising.all():
        return new
    if "cumul" in said or ("total" in said and not job.has("fraction")):
        return totals
    tested = [counts.values for counts in sizes if counts.role != "survivors"]
    falling = any(np.ptp(values[rows]) for values in tested for rows in points.series)
    if falling and _leaving(table, np.zeros(len(table)), sizes, points) is not None:
        return new  # A number on test that falls goes with the failures since the last.
    return new | totals


def _claims(notes: list[str]) -> list[int]:
    return sorted({size for note in notes for size in sizes_in(note)})


def _stated_sizes(main: Column, points: Points, notes: list[str], log: Log) -> Counts:
    """The numbers that the series began with, from the caller or from a note."""
    starts, claims, several = points.starts, _claims(notes), len(points.series) > 1
    each = any(sizes_in(note) and re.search(r"(?i)\b(per|each)\b", note) for note in notes)
    if not all(starts) and len(claims) == 1 and (each or not several):
        starts = [claims[0]] * len(starts)
        log.remarks.append(f"{claims[0]} units began{' in each group' * several}, as a note says")
    if not all(starts):
        answers: list[Answer] = [(f"that many began{' in each group' * several}", {"on_test": ...})]
        if set(main.texts) <= {"0", "1"}:
            answers.append(("each row is one unit, and 1 is a failure", {"failed": main.name}))
        elif (main.numbers > 0).all():
            answers.append(("all failed, at just these times", {"count": main.name}))
        if (points.increments(main.numbers) <= 0).sum() == len(main.rows) - len(starts):
            answers.append(("it counts survivors", {"roles": {main.name: "survivors"}}))
        problem = "this counts failures, but nothing says how many units began the test"
        raise main.error(main.filled, problem, *answers)
    values = np.zeros(len(points.time))
    for rows, start in zip(points.series, starts, strict=True):
        values[rows] = start
    return Counts(main, values, "count")


def _left(failures: Array, removed: Array, size: Array, meaning: str, points: Points) -> Array:
    """The units that leave unfailed at each read point, under one meaning of ``size``."""
    before = size + (meaning != "on test") * failures + meaning.endswith("removals") * removed
    left = np.zeros(len(size))
    for rows in points.series:
        own = before[rows]
        if meaning == "at the start":
            gone = np.r_[0, np.cumsum((failures + removed)[rows])[:-1]]
            steady = np.isnan(size[rows]) | (size[rows] == size[rows[0]])
            own = np.where(steady, size[rows[0]] - gone, np.nan)
        left[rows] = own - failures[rows] - np.r_[own[1:], 0]
    return left


def _leaving(
    failures: Array, removed: Array, sizes: list[Counts], points: Points, loose: bool = False
) -> Array | None:
    """The units that leave unfailed, if all sizes agree. ``loose`` allows unrecorded removals."""
    last = np.isin(np.arange(len(removed)), [rows[-1] for rows in points.series])
    found: list[Array] = []
    for _, size, role in sizes:
        options = [_left(failures.sum(axis=1), removed, size, m, points) for m in _MEANINGS[role]]
        fitting = [n for n in options if ((n == removed) | (last & (n > removed))).all()]
        fitting += [left for left in options if loose and (left >= removed).all()]
        if not fitting or (found and (found[0] != fitting[0]).any()):
            return None
        found.append(fitting[0])
    return found[0] if found else removed


def _mismatch(
    main: Column, options: dict[str, Array], removed: Array, sizes: list[Counts], points: Points
) -> Question:
    column, size, role = sizes[0]
    meaning, failures = next(iter(options.items()))
    left, odd = _left(failures.sum(axis=1), removed, size, _MEANINGS[role][0], points), size * 0 > 0
    for rows in points.series:
        odd[rows] = np.r_[False, (left != removed)[rows][:-1]] | ~(left[rows] >= 0)
    answers: list[Answer] = []
    if _leaving(failures, removed, sizes, points, loose=True) is not None:
        named = {column.name: "survivors" if role == "survivors" else "on test"}
        named = {**named, main.name: meaning} if main is not column else named
        answers.append(("the missing units were taken off unfailed", {"roles": named}))
    if role in ("on test", "units") and main is not column:
        answers.append(("each row is a sample of its own", {"count": column.name}))
    problem = f"the numbers of units do not add up with the failures in {main.name!r}"
    return column.error(odd, problem, *answers, skip=not answers)
