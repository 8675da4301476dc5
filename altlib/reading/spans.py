"""Step 3, second part: which columns hold the times, and how they bound a life."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Column, constant, joined
from altlib.reading.hints import Casting, counts_up, is_dated, is_flag, is_whole
from altlib.reading.names import is_timed, role_of, says, side_of, stated_unit
from altlib.reading.questions import Question
from altlib.reading.statuses import likely_failures
from altlib.reading.units import TIME_UNITS

_SIDED = ("failures", "removed", "survivors")


def cast_times(cast: Casting) -> None:
    """Give the role of "time", or those of "start" and "end", and any "since" or "entry"."""
    if not cast.has("time", "end", "failure times", "survivor times"):
        _find_lists(cast)
    if cast.has("failure times") or cast.has("survivor times"):
        _join_lists(cast)
    if not cast.has("time", "end"):
        _find_time(cast)
    if not cast.has("time", "end"):
        numeric = [column for column in cast.having(None, "number", "stress") if column.numeric]
        names = ", ".join(repr(column.name[:60]) for column in list(cast.spare)[:20])
        raise Question(
            f"no column is clearly the time; name one of {names} with time=, or add a header row"
            " if there is none",
            *(("it is the time", {"time": column.name}) for column in numeric[:3]),
        )
    _find_start(cast)


def _find_time(cast: Casting) -> None:
    times = [column for column in cast.having("time") if column.numeric]
    starts = [c for c in cast.having("start", "since") if c.numeric] + cast.roles.get("since", [])
    ends = [column for column in cast.having("end") if column.numeric]
    if len(times) > 1:  # One may be the last check of another, or the length of the test.
        times = [
            c for c in times if not any(bounds(c, other) for other in times if other is not c)
        ] or times
        stated = cast.having("status", "verdict")
        times = [c for c in times if len(c.values) > 1 or not stated] or times
    if len(times) > 1:
        names = ", ".join(repr(column.name) for column in times)
        answers = (("it is the time", {"time": column.name}) for column in times)
        raise Question(f"columns {names} may each be the time", *answers)
    lone = [c for c in cast.having(None, *_SIDED) if c.numeric and not counts_up(c)]
    lone = [
        c
        for c in lone
        if cast.spare[c] is None or (starts and not is_whole(c, 0) | False) or starts
    ]
    if times:
        cast.give("time", *times)
    elif dated := [c for c in cast.having("start") + cast.roles.get("start", []) if not c.numeric]:
        _find_dates(cast, dated)
    elif len(ends) == 1 or (ends and starts):
        cast.give("end" if starts or cast.has("start") else "time", ends[0])
    elif starts and (later := [c for c in lone if not (c.numbers < starts[0].numbers).any()]):
        cast.give("time", later[0])
    elif len(starts) == 1 and role_of(starts[0].name) == "since" and cast.having("status"):
        cast.give("time", *starts)
    elif len(lone) == 1 and cast.spare[lone[0]] is None and len(lone[0].values) > 2:
        if cast.having("status", "verdict", "fraction", *_SIDED, "cumulative failures"):
            cast.give("time", *lone)
    if not cast.has("time", "end"):  # Whatever it holds will be read, or explained.
        cast.give(
            "time",
            *(cast.having("time") or [c for c in cast.spare if role_of(c.name) == "time"])[:1],
        )


def _find_dates(cast: Casting, starts: list[Column]) -> None:
    failures, ends = cast.having("failure date"), cast.having("end", "since")
    ends = [column for column in ends if not column.numeric] or cast.having("date") * (not failures)
    if len(starts) > 1 or len(ends) > 1 or len(failures) > 1:
        columns = [(start, end) for start in starts for end in failures + ends]
        raise Question(
            "several pairs of dates may bound a life",
            *(("they do", {"roles": {a.name: "start", b.name: "end"}}) for a, b in columns[:6]),
        )
    if ends or failures:
        cast.give("start", *[column for column in starts if column in cast.spare])
        cast.give("end", *ends)
        cast.give("failure times", *failures)
        if failures:
            _join_lists(cast)


def _find_lists(cast: Casting) -> None:
    """Find failure times and survivors' times in columns of their own."""
    numeric = [column for column in cast.spare if column.numeric and not is_flag(column)]
    timed = [column for column in numeric if cast.spare[column] in ("time", "end")]
    failures = [column for column in timed if side_of(column.name) == "failed"]
    survivors = [column for column in timed if side_of(column.name) == "censored"]
    others = [column for column in timed if column not in failures + survivors]
    if cast.having("start", "since") and not (failures and survivors + others):
        return
    bare = [c for c in numeric if cast.spare[c] in _SIDED and not says(c.name, "number")]
    bare = [column for column in bare if not (column.numbers <= 0).any()]
    if not timed:
        unknown = [column for column in cast.having(None) if column.numeric]
        tallied = cast.having("on test", "cumulative failures", "date")
        listed = [c for c in cast.having("stress") if len(c.values) == len(c.cells)]
        if tallied or (all(c.filled().all() and is_whole(c) for c in bare) and (unknown or listed)):
            return
    if not others or survivors:
        failures = failures or [column for column in bare if cast.spare[column] == "failures"]
    if not survivors and not others:
        survivors = [c for c in bare if cast.spare[c] != "failures" and not _is_tally(c, failures)]
    if len(failures) == 1 and len(others) == 1 and not survivors:
        blank = ~failures[0].filled()
        if blank.any() and others[0].filled()[blank].all():
            cast.give("failure times", *failures)
            cast.give("end", *others)
        return
    if len(survivors) == len(others) == 1 and not failures:
        failures = others if not (others[0].filled() & survivors[0].filled()).any() else []
        others = [] if failures else others
    if (
        len(failures) != 1
        or len(survivors) > 1
        or others
        or (not survivors and failures[0] in timed)
    ):
        return
    units = [
        c
        for c in cast.having("label", "status")
        if says(c.name, "unit") or cast.spare[c] == "status"
    ]
    if survivors and units and (failures[0].filled() & survivors[0].filled()).any():
        first, second = failures[0].name, survivors[0].name
        raise survivors[0].error(
            failures[0].filled() & survivors[0].filled(),
            f"that row has a time in {first!r} too",
            ("they are two lists", {"roles": {first: "failure times", second: "survivor times"}}),
            ("each row is one unit", {"roles": {first: "failure times", second: "end"}}),
        )
    cast.give("failure times", *failures)
    cast.give("survivor times", *survivors)


def _is_tally(column: Column, failures: list[Column]) -> bool:
    """Whether a column counts the units removed at each failure, and does not list their times."""
    if not failures or not is_whole(column) or (column.filled() & ~failures[0].filled()).any():
        return False
    packed = not (column.filled()[1:] & ~column.filled()[:-1]).any()
    return not packed or (says(column.name, "withdrawal") and np.nanmax(column.numbers) < 50)


def _join_lists(cast: Casting) -> None:
    """Turn columns of failure times and of survivors' times into a time and a status."""
    lists = cast.roles.pop("failure times", []) + cast.roles.pop("survivor times", [])
    failed = [cast.log.roles[column.name] == "failure times" for column in lists]
    units = {stated_unit(c.name, TIME_UNITS) for c in lists + cast.roles.get("end", [])} - {None}
    if len(units) > 1:
        raise ValueError(f"the times in {[c.name for c in lists]} are in more than one unit")
    name = next((c.name for c in lists if stated_unit(c.name, TIME_UNITS)), lists[0].name)
    if cast.has("end", "start"):
        known = lists[0].filled()
        ends = cast.roles.pop("end", lists)[0]
        cells = np.where(known, lists[0].cells.astype(object), ends.cells.astype(object))
        starts = cast.has("start") or any(c.numeric for c in cast.having("start"))
        cast.roles["end" if starts else "time"] = [replace(lists[0], cells=cells)]
        status = Column(name, np.where(known, "failed", "censored").astype(object), ends.rows)
        cast.roles.setdefault("status", []).append(status)
        return
    cast.log.layout.append("failures and survivors in columns of their own")
    used = [column.filled() for column in lists]
    counts = _counts_of(lists, failed, cast)
    index = np.concatenate([np.flatnonzero(rows) for rows in used])
    cast.spare = {column.take(index): hint for column, hint in cast.spare.items()}
    cast.roles = {role: [c.take(index) for c in group] for role, group in cast.roles.items()}
    cast.roles["time"] = [joined(name, [c.take(rows) for c, rows in zip(lists, used, strict=True)])]
    words = [
        constant("", "failed" if f else "censored", c.rows[rows])
        for c, f, rows in zip(lists, failed, used, strict=True)
    ]
    cast.roles.setdefault("status", []).append(joined(name, words))
    if any(counts):
        parts = []
        for column, count, rows in zip(lists, counts, used, strict=True):
            if count:
                count.require(
                    rows | ~(count.numbers > 0), f"{column.name!r} has no time for it", skip=True
                )
            parts.append((count or constant("", 1.0, column.rows)).take(rows))
        cast.roles["count"] = [joined(next(filter(None, counts)).name, parts)]


def _counts_of(lists: list[Column], failed: list[bool], cast: Casting) -> list[Column | None]:
    """The column that counts the units at each list's times, where it has one of its own."""
    counts: list[Column | None] = []
    for column, side in zip(lists, failed, strict=True):
        sided = cast.having("failures") if side else cast.having("removed", "survivors")
        plain = [c for c in cast.spare if c.numeric and role_of(c.name) in ("count", "number")]
        fitting = [c for c in plain if (c.filled() == column.filled()).all()]
        alone = len(plain) == 1 and not any(counts) and len(lists) > 1 and plain[0].filled().all()
        found = sided or [c for c in fitting if not (alone and cast.spare[c] == "number")]
        counts.append(
            found[0]
            if found and not (len(found) == 1 and counts_up(found[0]) and not sided)
            else None
        )
        if counts[-1]:
            cast.give(f"count of {'failures' if side else 'survivors'}", found[0])
    return counts


def _find_start(cast: Casting) -> None:
    """Decide whether an earlier time opens an interval, marks a late entry or is the zero."""
    end = cast.one("time" if cast.has("time") else "end")
    if cast.has("start"):
        if cast.has("time"):
            cast.recast("time", "end")
        return
    if is_dated(end):
        cast.give("start", *cast.having("start")[:1])
        cast.recast("time", "end") if cast.has("time") and cast.has("start") else None
        return
    failed = likely_failures(
        cast.roles.get("status") or cast.having("status", "verdict"), cast.keywords
    )
    for column in [c for c in cast.having("entry", "since", "start") if c.numeric]:
        hint, low = cast.spare[column], column.numbers
        others = [other for other in cast.having("end") if other.numeric]
        if hint == "start" and (
            spans := [c for c in others if np.allclose(c.numbers - low, end.numbers)]
        ):
            cast.leave(column, f"{end.name!r} is the difference")
            cast.leave(spans[0], f"{end.name!r} is the difference")
        elif hint != "start" and not (low > end.numbers).any() and not cast.has(str(hint)):
            cast.give(str(hint), column)
        elif hint == "start" and not cast.has("since"):
            _cast_start(cast, column, end, failed)
        elif is_timed(column.name) or 2 * (low <= end.numbers).sum() > (~np.isnan(low)).sum():
            cast.give(str(hint), column) if not cast.has(str(hint)) and hint != "start" else None
        else:
            cast.spare[column] = None
    if cast.has("end") and not cast.has("start"):
        cast.recast("end", "time")
    if not cast.has("since"):
        found = [
            c
            for c in cast.having(None, "time", *_SIDED, "status")
            if c.numeric and bounds(c, end, failed)
        ]
        cast.give("since", *found[:1])


def _cast_start(cast: Casting, start: Column, end: Column, failed: Array | None) -> None:
    low, high = start.numbers, end.numbers
    tallied = cast.having("failures", "cumulative failures", "fraction") or cast.has("failures")
    watched = says(start.name, "watch")
    if says(start.name, "meter") and cast.has("end") and not watched:
        cast.give("start", start)
        return
    if failed is None:
        ordered = says(start.name, "bound") or np.isnan(high).any() or np.isnan(low).any()
        interval = ordered or tallied or (bounds(start, end) and not says(start.name, "meter"))
    else:
        ran = ~failed & (low < high)
        interval = not ran.any() and (
            says(start.name, "bound") or not failed.all() or bounds(start, end)
        )
        interval = interval or (says(start.name, "bound") and bounds(start, end))
    if not np.nanmax(low) and not interval:
        cast.leave(start, "always 0")
    elif interval and not (low > high).any():
        cast.give("since", start)
    elif watched and not (low > high).any():
        cast.give("entry", start)
    else:
        difference = {"roles": {start.name: "start", end.name: "end"}}
        answers = [
            ("each failure lies between the two", {"since": start.name, "time": end.name}),
            ("that is the age at which watching began", {"entry": start.name, "time": end.name}),
            ("a life is their difference", difference),
        ]
        unrelated = ("it has no bearing", {"ignore": [start.name]})
        problem = f"it and {end.name!r} can be read in several ways"
        raise start.error(start.filled(), problem, *answers * (not (low > high).any()), unrelated)


def bounds(low: Column, high: Column, failed: Array | None = None) -> bool:
    """Whether one column is, by its values, the inspection before the other."""
    first, second = low.numbers, high.numbers
    if (first > second).any() or (first < 0).any():
        return False
    opened = first < second if failed is None else (first < second) & failed
    starts = np.unique(first[opened & (first > 0)])
    shared = np.isin(starts, second).sum()
    closed = failed is not None and not failed.all() and not (first < second)[~failed].any()
    if closed and opened.sum() >= max(failed.sum() / 2, 2) if failed is not None else False:
        return bool(
            (shared > 0 or (len(starts) > 1 and (first == second)[~failed].all())) and len(starts)
        )
    return bool(shared >= 2 and 2 * shared >= len(starts))
