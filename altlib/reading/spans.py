"""Step 3: which columns hold the times, and how they bound a life."""

from __future__ import annotations

import re
from itertools import pairwise, permutations

import numpy as np

from altlib.data import Array
from altlib.reading.column import Column
from altlib.reading.hints import Casting, ask, counts_up, is_dated
from altlib.reading.lists import find_lists, join_lists
from altlib.reading.names import role_of, says, side_of, unit_in, words
from altlib.reading.questions import TALLIES, Answer, Question
from altlib.reading.statuses import likely_failures
from altlib.reading.units import TIME_UNITS, unit_called

_SUMMED = r"(?i)\b(unit|device)-(hours|cycles|days)"
_EARLIER = {"since": "it is the last time seen working", "entry": "it is the age at entry"}


def cast_times(cast: Casting) -> None:
    """Give the role of "time", or those of "start" and "end", and any "since" or "entry"."""
    if not cast.has("time", "end", "failure times", "survivor times"):
        find_lists(cast)
    if not cast.has("time", "end", "failure times", "survivor times"):
        _find_time(cast)
    if cast.has("failure times", "survivor times"):
        join_lists(cast)
    if not cast.has("time", "end"):
        names = ", ".join(repr(column.name[:60]) for column in list(cast.spare)[:20])
        found = cast.numeric(None, "number", "start", "since", "end", "entry")[:4]
        spans = [(a, b) for a, b in permutations(found, 2) if (a.numbers < b.numbers).all()]
        raise Question(
            f"no column is clearly the time; name one of {names} with time=, or add a header row"
            " if there is none",
            *(("it is the time", {"time": column.name}) for column in found),
            *(_difference(*span) for span in spans[:2] if not counts_up(span[0])),
        )
    if is_dated(cast.end) and not cast.has("start"):
        cast.give("start", *cast.having("start")[:1])
    if not cast.has("start"):
        _find_start(cast)
    wrong, right = ("time", "end") if cast.has("start") else ("end", "time")
    if cast.has(wrong):
        cast.recast(wrong, right)


def _difference(start: Column, end: Column) -> Answer:
    return "a life is their difference", {"roles": {start.name: "start", end.name: "end"}}


def _failures(cast: Casting, *times: Column) -> Array | None:
    statuses = cast.roles.get("status") or cast.having("status", "verdict")
    return likely_failures(statuses, cast.keywords, list(times))


def _find_time(cast: Casting) -> None:
    times, ends = cast.numeric("time"), cast.numeric("end")
    starts = cast.numeric("start", "since") + cast.roles.get("since", [])
    unknown = [column for column in cast.numeric(None) if not counts_up(column)]
    if ends and not starts:
        times = [column for column in times if not says(column.name, "aside")]
        times += [c for c in ends if times and len(c.values) > 1 and not says(c.name, "aftermath")]
    if not (times or starts or ends):  # "Step (cycles)", or a symbol such as "t50"
        times = [column for column in cast.numeric(None) if unit_in(column.name, TIME_UNITS)]
        symbols = [c for c in unknown if re.fullmatch(r"[tT]_?\w{0,4}", c.name)]
        times = times or [
            c for c in symbols if len(symbols) == 1 and len(c.values) > 0.6 * len(c.rows)
        ]
    if len(times) == 1 and len(times[0].values) == 1 < len(times[0].rows):  # Lives would differ.
        times += [c for c in unknown if unit_in(c.name, TIME_UNITS) and len(c.values) > 1]
    if len(times) > 1:
        times = _rivals(cast, times)
    if starts:
        unknown = [column for column in unknown if _bounds(starts[0], column)]
    told = cast.has("status") or cast.having("status", "verdict", *TALLIES)
    if times and not (starts or told) and says(times[0].name, "removal"):
        problem = "no column gives failures"
        raise ask(times[0], problem, survivor_times="no unit failed", time="these are the failures")
    if times:
        cast.give("time", *times)
    elif _find_dates(cast):
        pass
    elif len(ends) == 1:
        cast.give("end", *ends)
    elif len(unknown) == 1 and (told or cast.having("fraction") or _is_usage(unknown[0])):
        cast.give("time", *[column for column in unknown if len(column.values) > 2])
    elif pairs := [p for p in pairwise(unknown) if not p[1].filled.all() and _bounds(*p)]:
        cast.give("since", pairs[0][0])
        cast.give("time", pairs[0][1])
    if not cast.has("time", "end", "failure times"):  # Whatever it holds is read, or explained.
        cast.give("time", *[c for c in cast.spare if role_of(c.name) == "time"][:1])


def _is_usage(column: Column) -> bool:
    """Whether a column counts uses, as "Lifts done" does, or marks some numbers as survivors'."""
    marked = column.parse(column.likely_decimal).where(lambda form: form.kind == ">" or form.mark)
    return bool(re.search(r"(?i)^\w{3,}s\b|s$", column.name) or 0 < marked.mean() < 1)


def _rivals(cast: Casting, times: list[Column]) -> list[Column]:
    """The one time among several, where the others are earlier checks or settings."""
    failed = _failures(cast, *times)
    found = [c for c in times if not any(_bounds(c, t, failed) for t in times if t is not c)]
    found = [
        c for c in found if not re.search(_SUMMED, c.name) and not says(c.name, "aside")
    ] or found
    if failed is not None:
        if any(column.filled.all() for column in found):  # With a status, every unit has its time.
            cast.spare |= dict.fromkeys(c for c in found if not c.filled.all())
            found = [column for column in found if column.filled.all()]
        settings = [c for c in found if len(c.values) <= min(4, len(c.rows) / 2)]
        varied = [c for c in found if len(c.values) > len(c.rows) / 2]
        if len(varied) == 1 and len(settings) == len(found) - 1:
            short = [c for c in settings if (c.numbers < varied[0].numbers).any()]  # as a dwell is
            cast.spare |= dict.fromkeys(c for c in short if not unit_called(c.name, TIME_UNITS))
            found = varied
    if len(found) != 1:
        names = ", ".join(repr(column.name) for column in times)
        answers: list[Answer] = [("it is the time", {"time": column.name}) for column in times]
        for low, high in permutations(times) if len(times) == 2 else ():
            if not (low.numbers > high.numbers).any():
                answers += [
                    (c, {role: low.name, "time": high.name}) for role, c in _EARLIER.items()
                ]
                answers.append(_difference(low, high))
            if failed is None and not (low.filled & high.filled).all():
                lists = {low.name: "failure times", high.name: "survivor times"}
                answers.append(("they are two lists", {"roles": lists}))
        raise Question(f"columns {names} may each be the time", *answers)
    return found


def _find_dates(cast: Casting) -> bool:
    """Find the dates between which each life ran, if there are any."""
    failures, plain = cast.having("failure date"), cast.having("date")
    starts = [c for c in cast.roles.get("start") or cast.having("start") if not c.numeric]
    ends = [column for column in cast.having("end", "since") if not column.numeric]
    if not (ends or failures):
        ends = plain
    starts = starts or plain
    pairs = [(start, end) for start in starts for end in failures + ends if start is not end]
    if pairs and max(map(len, (starts, ends, failures))) > 1:
        raise Question(
            "several pairs of dates may bound a life",
            *(("they do", {"roles": {a.name: "start", b.name: "end"}}) for a, b in pairs[:6]),
        )
    if pairs:
        cast.give("start", *[column for column in starts if column in cast.spare])
        cast.give("end", *ends)
        cast.give("failure times", *failures)
    return bool(pairs)


def _find_start(cast: Casting) -> None:
    """Find any earlier time, which opens an interval, marks a late entry or is the zero."""
    end, failed = cast.end, _failures(cast, cast.end)
    for column in cast.numeric("entry", "since", "start"):
        hint, low = str(cast.spare[column]), column.numbers
        spans = [c for c in cast.numeric("end") if np.allclose(c.numbers - low, end.numbers)]
        if hint == "start" and spans:
            cast.leave(column, f"{end.name!r} is the difference")
            cast.leave(spans[0], f"{end.name!r} is the difference")
        elif says(column.name, "aside"):
            cast.spare[column] = None
        elif hint == "start" and not cast.has("since", "start"):
            _cast_start(cast, column, failed)
        elif hint == "since" and not (cast.has(hint) or _is_check(column, end)):
            problem = f"it may be an earlier check, or use before {end.name!r} began to be watched"
            raise ask(column, problem, **_EARLIER, ignore="it has no bearing")
        elif hint != "start" and not cast.has(hint):
            cast.give(hint, column)
    if not cast.has("since", "start"):
        others = cast.numeric(None, "time", "end", "survivors")
        others = [column for column in others if not says(column.name, "aside")]
        cast.give("since", *[column for column in others if _bounds(column, end, failed)][:1])


def _is_check(column: Column, end: Column) -> bool:
    """Whether a "last" or "prior" time is that of a check, by its header or by its values."""
    worded = says(column.name, "read point") or says(column.name, "sighting")
    return bool(worded or side_of(column.name) == "censored" or _bounds(column, end))


def _cast_start(cast: Casting, start: Column, failed: Array | None) -> None:
    end, low, high = cast.end, start.numbers, cast.end.numbers
    meter, watched = says(start.name, "meter"), says(start.name, "watch")
    ordered, on_grid = not (low > high).any(), _bounds(start, end)
    worded = says(start.name, "bound")
    falling = len(low) > 2 and low[0] > low[-1] > 0 and (np.diff(low) * np.diff(high) <= 0).all()
    if failed is None and falling:
        problem, working = "it falls as time goes on", "it counts the units still working"
        raise ask(start, problem, survivors=working, since="it is the last time seen working")
    if failed is None:
        open_ended = np.isnan(high).any() or np.isnan(low).any()
        tallied = cast.having("failures", "cumulative failures", "fraction") or cast.has("failures")
        interval = bool(worded or open_ended or tallied or on_grid)
    elif (low < high)[~failed].any():  # A survivor with a span has run for it, or from its start.
        interval = worded and on_grid
    else:
        interval = worded or on_grid or not failed.all()
    alike = words(start.name)[:1] == words(end.name)[:1] and "to" not in words(end.name)
    paired = cast.has("end") or (alike and side_of(end.name))
    if meter and paired and not watched:
        cast.give("start", start)
    elif interval and ordered:
        cast.give("since", start)
    elif not np.nanmax(low):
        cast.leave(start, "always 0")
    elif watched and ordered:
        cast.give("entry", start)
    else:
        answers: list[Answer] = [
            ("each failure lies between the two", {"since": start.name, "time": end.name}),
            ("that is the age at which watching began", {"entry": start.name, "time": end.name}),
            _difference(start, end),
            start.no_bearing,
        ]
        problem = f"it and {end.name!r} can be read in several ways"
        raise start.error(start.filled, problem, *answers if ordered else answers[-1:])


def _bounds(low: Column, high: Column, failed: Array | None = None) -> bool:
    """Whether one column is, by its values, the inspection before the other."""
    first, second = low.numbers, high.numbers
    if (first > second).any() or (first < 0).any():
        return False
    opened = first < second
    starts = np.unique(first[opened & (first > 0)])
    shared = int(np.isin(starts, second).sum())
    if failed is not None and not failed.all() and not opened[~failed].any():
        closed = bool((first == second)[~failed].all()) or side_of(low.name) == "censored"
        return bool(2 * opened.sum() >= failed.sum() > 1 and len(starts) and (shared or closed))
    return shared >= (1 if np.isnan(second).any() else 2) and 2 * shared >= len(starts)
