"""Step 4 for tables of read points, whose rows tally one group of units again and again."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import FRACTION, Column, read_counts, text_of
from altlib.reading.names import bare, says, side_of, words
from altlib.reading.phrases import sizes_in
from altlib.reading.questions import Keywords, Question
from altlib.reading.report import Log

# What a column of unit numbers may count at each read point, likeliest first.
_MEANINGS = {
    "on test": ("on test", "at the start"),
    "units": ("on test", "at the start", "survivors"),
    "survivors": ("survivors", "survivors after removals"),
}


@dataclass(frozen=True)
class Tally:
    """What became of the units at each row of a table. ``failures`` has a column for each mode."""

    failures: Array
    removed: Array
    before: Array  # the time of the read point before
    modes: list[str]


def group_ids(columns: list[Column], size: int) -> Array:
    """A number for each row, from 0, which rows share where they agree in every column."""
    ids = np.zeros(size, np.int64)
    for column in columns:
        known: dict[object, int] = {}
        own = column.map(lambda cell, known=known: known.setdefault(cell, len(known)), np.int64)
        ids = (
            own
            if column is columns[0]
            else np.unique(ids * len(known) + own, return_inverse=True)[1]
        )
    return ids


def series_of(
    time: Array, groups: Array, labels: list[Column], by_mode: bool = False
) -> list[Array]:
    """The rows of each group of units that is followed through time, in order of time."""

    def repeats(ids: Array) -> int:
        return len(ids) - len(np.unique(np.c_[ids, time], axis=0))

    for label in labels:
        finer = np.unique(
            np.c_[groups, group_ids([label], len(time))], axis=0, return_inverse=True
        )[1]
        lots = says(label.name, "lot") and not label.name.casefold().endswith(("order", "size"))
        if lots or (
            repeats(finer) < repeats(groups) and len(label.values) < len(time) and not by_mode
        ):
            groups = finer
    order = np.argsort(groups, kind="stable")
    found = []
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        own = time[rows]
        if by_mode or len(np.unique(own)) == len(own):
            found.append(rows[np.argsort(own, kind="stable")])
        elif (np.diff(own) < 0).any():
            found += np.split(rows, np.flatnonzero(np.diff(own) <= 0) + 1)
        else:
            turn = np.arange(len(own)) - np.searchsorted(own, own)
            found += [rows[turn == k] for k in range(turn.max() + 1)]
    return found


def read_tally(
    roles: Mapping[str, list[Column]],
    time: Array,
    series: list[Array],
    starts: list[int | None],
    decimal: str,
    keywords: Keywords,
    notes: list[str],
    log: Log,
) -> Tally:
    """Find the one account of the units that agrees with every column.

    ``starts`` holds the number that each series began with, where the caller has said.
    """
    columns = {
        role: [
            (c, read_counts(c, decimal, 0.0 if role in ("failures", "removed") else np.nan))
            for c in roles.get(role, [])
        ]
        for role in ("failures", "cumulative failures", "removed", *_MEANINGS)
    }
    for column in roles.get("fraction", []):
        lost, size = _read_fractions(column)
        cumulative = re.search(r"(?i)\b(ac)?cum", column.name)
        columns["cumulative failures" if cumulative else "failures"].append((column, lost))
        columns["on test"].append((column, size))
    sizes = [(c, values, _MEANINGS[role]) for role in _MEANINGS for c, values in columns[role]]
    removed = sum((values for _, values in columns["removed"]), np.zeros(len(time)))
    if not sizes and len(columns["removed"]) == 1 and (removed > 0).all() and len(time) > 2:
        if all((np.diff(removed[rows]) <= 0).all() for rows in series) and says(
            columns["removed"][0][0].name, "censoring"
        ):
            running = [(columns["removed"][0][0], removed, ("survivors",))]
            options = _failures(columns, series, keywords, notes, log)[0]
            if any(
                _account(f.sum(axis=1), removed * 0, running, series, False) is not None
                for f in options.values()
            ):
                sizes, removed = running, removed * 0
    if not columns["failures"] and not columns["cumulative failures"]:
        columns["failures"], sizes = _from_survivors(
            sizes, removed, time, series, starts, notes, log
        )
    options, modes = _failures(columns, series, keywords, notes, log)
    main = (columns["failures"] or columns["cumulative failures"])[0][0]
    if not sizes and (
        not columns["removed"]
        or all(starts)
        or (not all(removed[rows[-1]] for rows in series)
        and _claims(notes))
    ):
        sizes = _stated_sizes(main, starts, series, notes, log, len(time))

    lenient = bool(set(keywords.roles.values()) & {"on test", "survivors"})
    accounts = {
        meaning: (failures, found)
        for strict in ([False, True] if lenient else [False])[::-1]
        for meaning, failures in options.items()
        if (found := _account(failures.sum(axis=1), removed, sizes, series, strict)) is not None
    }
    if not accounts:
        raise _mismatch(main, sizes, options, removed, series)
    if len({failures.tobytes() for failures, _ in accounts.values()}) > 1:
        raise main.error(
            options["failures"].sum(axis=1) > 0,
            "these may be the new failures at each time, or the total so far",
            *(
                (f"they are {case}", {"roles": {main.name: role}})
                for role, case in (("failures", "new"), ("cumulative failures", "totals"))
            ),
        )
    meaning, (failures, removed) = next(iter(accounts.items()))
    if main.name in log.roles and not roles.get("fraction") and log.roles[main.name] == "failures":
        log.roles[main.name] = meaning
    before = np.zeros(len(time))
    for rows in series:
        points = np.r_[0.0, np.unique(time[rows])]
        before[rows] = points[np.maximum(np.searchsorted(points, time[rows]) - 1, 0)]
    return Tally(failures, removed, before, modes)


def _read_fractions(column: Column) -> tuple[Array, Array]:
    """The failures and the units in cells such as "2/80", in the order that the header gives."""
    found = column.map(lambda cell: bool(FRACTION.fullmatch(text_of(cell))))
    column.require(found, "it must be failed/tested, as 2/80 is", skip=True)
    first, second = (
        column.map(lambda cell, at=at: float(re.findall(r"\d+", cell)[at]), float) for at in (0, 1)
    )
    legend = re.search(r"([^\W\d_]+)\W*/\W*(?:no\.? )?([^\W\d_]+)", column.name)
    sides = [
        side_of({"f": "fail", "p": "pass"}.get(w.casefold(), w))
        for w in (legend.groups() if legend else (column.name, ""))
    ]
    if sides == ["failed", "censored"] or sides == ["censored", "failed"]:
        return first if sides[0] == "failed" else second, first + second
    part, whole = (
        (second, first) if (first >= second).all() and (first > second).any() else (first, second)
    )
    column.require(part <= whole, "more units failed than were tested")
    passes = "censored" in sides or (
        "failed" not in sides and part[0] == whole[0] and len(part) > 1
    )
    if (
        not passes
        and "failed" not in sides
        and part[0] > whole[0] / 2
        and (np.diff(part) <= 0).all()
    ):
        raise column.error(
            found, "this may be passed/tested or failed/tested; say which in the header"
        )
    return whole - part if passes else part, whole


def _failures(
    columns: dict[str, list[tuple[Column, Array]]],
    series: list[Array],
    keywords: Keywords,
    notes: list[str],
    log: Log,
) -> tuple[dict[str, Array], list[str]]:
    """The new failures under each reading that the columns allow, and the names of any modes."""

    def increments(totals: Array) -> Array:
        new = np.zeros_like(totals)
        for rows in series:
            new[rows] = np.diff(totals[rows], axis=0, prepend=0)
        return new

    found = list(columns["failures"] or columns["cumulative failures"])
    if not found:
        return {}, []
    for column, values in [
        *found[::-1],
        *columns["cumulative failures"] * bool(columns["failures"]),
    ]:
        rest = [v for c, v in found if c is not column]
        total = np.sum(rest, axis=0)
        agrees = bool(rest) and ((values == total).all() or (increments(values) == total).all())
        agrees = agrees and (
            len(rest) > 1
            or "total" in words(column.name)
            or (values != total).any()
            or len(rest) == len(found)
        )
        if agrees:
            found = [(c, v) for c, v in found if c is not column]
            keywords = (
                replace(keywords, roles={**keywords.roles, "": "failures"})
                if (values != total).any()
                else keywords
            )
        elif len(rest) == len(found):
            raise column.error(
                increments(values) != total,
                "it is not the running total of the failures",
                ("it has no bearing", {"ignore": [column.name]}),
            )
    table = np.column_stack([values for _, values in found])
    name = found[0][0].name
    modes = [
        re.sub(r"(?i)\b(fail\w*|rejects?|number|no\.?|of|cum\w*)(?!\w)", "", c.name).strip(" -:()")
        or c.name
        for c, _ in found
    ]
    new, totals = {"failures": table}, {"cumulative failures": increments(table)}
    rising = (totals["cumulative failures"] >= 0).all()
    said = " ".join([name, *notes]).casefold()
    if not columns["failures"]:
        fallen = ~(totals["cumulative failures"] >= 0).all(axis=1)
        found[0][0].require(
            ~fallen,
            "a running total of failures cannot fall or be empty",
            ("these are new failures", {"roles": {name: "failures"}}),
            skip=True,
        )
        options = totals
    elif (
        not rising
        or "failures" in keywords.roles.values()
        or re.search(
            r"\b(new|newly|additional|incremental|interval|this)\b|(not|non).?cumul",
            said if "cumul" in said else name.casefold(),
        )
    ):
        options = new
    else:
        options = (
            totals
            if re.search(r"cumul|running total|total|to date|so far", name.casefold())
            or "cumul" in said
            else new | totals
        )
    return options, modes * (len(modes) > 1)


def _from_survivors(
    sizes: list[tuple[Column, Array, tuple[str, ...]]],
    removed: Array,
    time: Array,
    series: list[Array],
    starts: list[int | None],
    notes: list[str],
    log: Log,
) -> tuple[list[tuple[Column, Array]], list[tuple[Column, Array, tuple[str, ...]]]]:
    """The failures that a count of survivors implies."""
    column, working, _ = sizes[-1]
    column.require(~np.isnan(working), "every read point needs its number", skip=True)
    lost, claims = np.zeros(len(time)), _claims(notes)
    for rows, start in zip(series, starts, strict=True):
        own = working[rows]
        first = (
            sizes[0][1][rows[0]]
            if len(sizes) > 1
            else start or (own[0] if time[rows[0]] == 0 else None)
        )
        first = first or (
            claims[0] if len(claims) == 1 and (len(series) == 1 or claims[0] < 2 * own[0]) else None
        )
        if not first and len(own) > 1 and own[0] == own[1]:
            first = own[0]
            log.remarks.append(
                f"{first:g} units are taken to have started, as at the first two read points"
            )
        if not first:
            raise column.error(
                np.arange(len(time)) == rows[0],
                "nothing says how many units began the test",
                ("none failed before this (or give the true number)", {"on_test": int(own[0])}),
            )
        lost[rows] = -np.diff(own, prepend=first) - removed[rows]
        if len(sizes) > 1 and np.ptp(sizes[0][1][rows]) > 0:
            lost[rows] = sizes[0][1][rows] - own
    column.require(lost >= 0, "the number of survivors cannot rise", skip=True)
    return [(replace(column, name=f"{column.name} (new failures)"), lost)], sizes


def _claims(notes: list[str]) -> list[int]:
    return sorted({size for note in notes for size in sizes_in(note)})


def _stated_sizes(
    main: Column,
    starts: list[int | None],
    series: list[Array],
    notes: list[str],
    log: Log,
    size: int,
) -> list[tuple[Column, Array, tuple[str, ...]]]:
    """The numbers that the series began with, from the caller or from a note."""
    claims = _claims(notes)
    each = any(sizes_in(note) and re.search(r"(?i)\b(per|each)\b", note) for note in notes)
    if not all(starts) and len(claims) == 1 and (len(series) == 1 or each):
        starts = [claims[0]] * len(series)
        log.remarks.append(f"{claims[0]} units began{' in each group' * each}, as a note says")
    if not all(starts):
        flag = set(map(text_of, main.stated)) <= {"0", "1"}
        raise main.error(
            main.filled(),
            "this counts failures, but nothing says how many units began the test",
            (f"that many began{' in each group' * (len(series) > 1)}", {"on_test": ...}),
            *[("each row is one unit, and 1 is a failure", {"failed": main.name})] * flag,
        )
    values = np.zeros(size)
    for rows, start in zip(series, starts, strict=True):
        values[rows] = start
    return [(main, values, ("at the start",))]


def _leavers(failures: Array, removed: Array, size: Array, meaning: str) -> Array:
    """The units that leave unfailed at each read point of one series, under one meaning of size."""
    if meaning == "at the start":
        steady = np.nanmax(size, initial=0) == np.nanmin(size, initial=np.inf)
        before = size[0] - np.r_[0, np.cumsum(failures + removed)[:-1]] if steady else size * np.nan
    else:
        before = size + (meaning != "on test") * failures + meaning.endswith("removals") * removed
    return before - failures - np.r_[before[1:], 0]


def _account(
    failures: Array,
    removed: Array,
    sizes: list[tuple[Column, Array, tuple[str, ...]]],
    series: list[Array],
    lenient: bool,
) -> Array | None:
    """The units that leave unfailed at each row, if every column of sizes agrees on them."""

    def readings(size: Array, meanings: tuple[str, ...]) -> Iterator[Array]:
        for loose in [False, True][: 1 + lenient]:
            for meaning in meanings:
                left = np.zeros(len(size))
                for rows in series:
                    left[rows] = _leavers(failures[rows], removed[rows], size[rows], meaning)
                last = np.isin(np.arange(len(size)), [rows[-1] for rows in series])
                if ((left == removed) | ((last | loose) & (left > removed))).all():
                    yield left

    found = [next(readings(size, meanings), None) for _, size, meanings in sizes] or [removed]
    agreed = all(left is not None and (left == found[0]).all() for left in found)
    return found[0] if agreed else None


def _mismatch(
    main: Column,
    sizes: list[tuple[Column, Array, tuple[str, ...]]],
    options: dict[str, Array],
    removed: Array,
    series: list[Array],
) -> Question:
    column, size, meanings = sizes[0]
    failures = next(iter(options.values())).sum(axis=1)
    odd = np.zeros(len(size), bool)
    for rows in series:
        left = _leavers(failures[rows], removed[rows], size[rows], meanings[0])
        odd[rows] = np.r_[False, left[:-1] != removed[rows][:-1]] | ~(left >= 0)
    role = "survivors" if meanings[0] == "survivors" else "on test"
    answers = []
    for meaning, table in options.items():
        if _account(table.sum(axis=1), removed, sizes, series, True) is not None:
            named = {column.name: role} | ({main.name: meaning} if main is not column else {})
            answers.append(("the missing units were taken off unfailed", {"roles": named}))
    return column.error(
        odd,
        f"the numbers of units do not add up with the failures in {bare(main.name)!r}",
        *answers[:1],
        skip=not answers,
    )


def is_inspected(
    column: Column, time: Array, tally: Tally, running: bool, keywords: Keywords
) -> bool:
    """Whether failures were found at inspections, and not timed. ``running`` sizes suggest so."""
    if keywords.inspected is not None:
        return keywords.inspected
    failures = tally.failures.sum(axis=1)
    if says(column.name, "read point") or (failures + tally.removed == 0).any():
        return True
    times = time[failures > 0]
    planned = np.mean((times % 24 == 0) | (times % 50 == 0)) > 0.7 if len(times) else True
    singly = np.mean(failures[failures > 0] == 1) >= 0.5 if len(times) else False
    steps = np.diff(np.unique(time))
    regular = len(steps) > 1 and (
        np.ptp(steps) == 0 or (time % 5 == 0).all() or (steps == np.unique(time)[:-1]).all()
    )
    if running and (planned or regular or not singly):
        return True
    if not planned and not regular and (singly or side_of(column.name) == "failed"):
        return False
    raise ask_if_inspected(column, failures > 0)


def ask_if_inspected(column: Column, where: Array) -> Question:
    return column.error(
        where,
        "a failure may have happened at this time, or have been found then",
        ("failures were found at these read points", {"inspected": True}),
        ("the times are exact", {"inspected": False}),
    )
