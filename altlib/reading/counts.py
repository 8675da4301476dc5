"""Step 3: the columns that count units, in a list of groups or in a table of read points."""

from __future__ import annotations

import re
from itertools import islice, product

import numpy as np

from altlib.data import Array
from altlib.reading.column import Column, combined, group_ids
from altlib.reading.hints import Casting, ask, counts_up, is_flag, is_whole
from altlib.reading.names import role_of, says, side_of, unit_in, words
from altlib.reading.phrases import sizes_in
from altlib.reading.questions import READ_POINTS, TALLIES, naming
from altlib.reading.readpoints import series_of
from altlib.reading.units import STRESS_UNITS

_VERDICT = re.compile(r"(?im)^(pass\w*|fail\w*|ok|ng|nok|p|f|accept\w*|reject\w*)$")
_COUNTED = r"(n|num|number|no|qty|#)( of)? [a-z]+|how many (units|of them|are)\b.*"
_ENOUGH = 10_000  # rows by which to judge a pattern


def find_chain(cast: Casting) -> None:
    """Find, whatever their headers, a number on test that falls by each row's failures."""
    failures = cast.having("failures") + _flags(cast) + cast.roles.get("failures", [])
    sizes = cast.having("on test", "survivors", "count", "number")
    unknown = [column for column in cast.numeric(None) if is_whole(column)][:9]
    if (failures and sizes) or (cast.has("status") and not failures):
        return
    rising = np.diff(cast.end.numbers) > 0
    for size, lost in product(sizes[:1] or unknown, failures[:1] or unknown):
        drops, tally = -np.diff(size.numbers)[rising], np.nan_to_num(lost.numbers)
        chained = any((drops == part[rising]).all() for part in (tally[:-1], tally[1:]))
        if (
            len(drops) > 1 + (not failures + sizes)
            and drops.any()
            and chained
            and not is_flag(size)
        ):
            cast.spare |= {
                c: hint for c, hint in [(size, "count"), (lost, "failures")] if c in unknown
            }


def find_size(cast: Casting, notes: list[str]) -> None:
    """Take the one unfamiliar column that could be the size which a tally of failures lacks."""
    sized = cast.having("on test", "survivors", "removed", "count", "number", "fraction")
    stated = cast.keywords.on_test or cast.has("status", "on test", "survivors", "count")
    if not cast.having("failures", "cumulative failures") or sized or stated:
        return
    rising, found = np.diff(cast.end.numbers) > 0, []
    for column in (column for column in cast.numeric(None) if is_whole(column, 1)):
        steps = np.diff(column.numbers)[rising]
        measured = unit_in(column.name, STRESS_UNITS)
        plural = re.search(r"(?i)[a-z]{3}s\b", column.name) and not measured
        found += [column] if (steps <= 0).all() and (plural or steps.any()) else []
    if len(found) == 1 and not any(map(sizes_in, notes[:_ENOUGH])):
        cast.spare[found[0]] = "count"


def _flags(cast: Casting) -> list[Column]:
    """The statuses that might, being 0 or 1 under "Failed", be numbers of failures."""
    return [c for c in cast.roles.get("status", []) if is_flag(c) and side_of(c.name) == "failed"]


def cast_tallies(cast: Casting) -> None:
    """Tell a table of read points from a list of units, and place the columns that tally."""
    flags, statuses = _flags(cast), cast.roles.get("status", [])
    tallies = cast.having(*TALLIES, "fraction")
    for status in [c for c in statuses if _follows_tally(cast, c) and c not in flags]:
        cast.leave(status, "follows from the other columns")
        statuses.remove(status)
    if cast.has("status") and not statuses:
        del cast.roles["status"]
    if len(flags) == 1 and all(map(is_flag, statuses)) and not cast.was_named("count"):
        tallied = [c for c in tallies if not _is_group_size(c) and cast.spare[c] != "failures"]
        sized = cast.has("on test", "survivors") or (tallied and not cast.was_named("failed"))
        if sized or (statuses == flags and _is_chain(cast, flags[0])):
            _as_failures(cast, flags[0])
    for column in tallies:
        hint, none = str(cast.spare[column]), ~(column.numbers > 0)
        if cast.has("status"):
            _cast_beside_status(cast, column)
        elif hint == "survivors" and (none[:-1].any() or not column.filled.all()):
            stays_zero = column.filled.all() and not none[0] and not (none[:-1] & none[1:]).any()
            cast.give(hint if stays_zero else "removed", column)
        else:
            cast.give(hint, column)
    if cast.has("removed") and not (cast.has("status", *READ_POINTS) or cast.was_named("removed")):
        _rule_out_runouts(cast, cast.roles["removed"][0])
    if cast.has(*READ_POINTS) and not cast.has("on test", "count", "fraction"):
        cast.give("units", *[c for c in cast.having("count", "number") if not counts_up(c)][:1])
    elif cast.has("on test") and not cast.has("status", *READ_POINTS):
        size = cast.roles["on test"][0]
        if len(size.values) > cast.groups().max() + 1 and not cast.was_named("on test"):
            raise ask(
                size,
                "no column gives the failures",
                survivors="it counts the units still working at each time",
                count="it counts the failures in each row",
            )


def _rule_out_runouts(cast: Casting, column: Column) -> None:
    """Ask whether a row that counts survivors is a failure too, as in a progressive test."""
    early = (column.numbers > 0) & (cast.end.numbers < np.nanmax(cast.end.numbers))
    progressive = says(column.name, "withdrawal") and early.any()
    if (column.numbers > 0).any() and not (progressive or side_of(cast.end.name) == "failed"):
        raise column.error(
            column.numbers > 0,
            "a unit may or may not have failed at that time too",
            ("such a row holds only survivors", naming(column.name, "runouts")),
            ("every row is a failure, at which these left", naming(column.name, "removed")),
        )


def _follows_tally(cast: Casting, status: Column) -> bool:
    """Whether a status is just the verdict, pass or fail, on each row's tally."""
    sized = cast.having("on test", "survivors") or _sizes(cast)
    if cast.was_named("failed", "censored") or not status.search(_VERDICT).all():
        return False
    fractions = [c for c in cast.having("fraction") if role_of(c.name) or side_of(c.name)]
    failures = cast.having("failures", "cumulative failures") + _flags(cast)
    return bool(fractions or (sized and failures))


def _sizes(cast: Casting, least: int = 2) -> list[Column]:
    return [c for c in cast.having("count", "number") if is_whole(c, least) and not counts_up(c)]


def _as_failures(cast: Casting, flag: Column) -> None:
    for column in cast.roles.pop("status"):
        del cast.log.roles[column.name]
        cast.give("failures" if column is flag else "removed", column)


def _is_group_size(column: Column) -> bool:
    """Whether each value is the number of rows that have it, as a sample size on every row is."""
    sizes, rows = np.unique(column.numbers, return_counts=True)
    return bool((sizes > 1).all() and (rows % sizes == 0).all())


def _is_chain(cast: Casting, flag: Column) -> bool:
    """Whether a 0/1 column and a count are in truth the failures and the units on test."""
    counts = _sizes(cast, least=1)
    few = len(counts) != 1 or counts[0].numbers.max() < 3
    if few or cast.has("entry") or len(flag.rows) > _ENOUGH:
        return False
    sizes, lost = counts[0].numbers, np.nan_to_num(flag.numbers)
    series = series_of(cast.end.numbers, cast.groups(), cast.roles["label"])
    steps = [(-np.diff(sizes[rows]), lost[rows]) for rows in series if len(rows) > 1]
    if any((drops < 0).any() or (drops > sizes.max() / 2).any() for drops, _ in steps):
        return False
    exact = any(all((d == f[part]).all() for d, f in steps) for part in (slice(-1), slice(1, None)))
    steady = not any(drops.any() for drops, _ in steps)
    if steps and (exact or steady) and sizes.min() > (3 if exact and len(sizes) > 2 else 9):
        return True
    crowded = sizes.min() > 1 and lost.any() and sizes[lost > 0].min() > (3 if steps else 9)
    in_order = all((np.diff(rows) > 0).all() for rows in series) and not counts_up(counts[0])
    listed = any(says(c.name, "unit") and len(c.values) == len(c.rows) for c in cast.roles["label"])
    falls = steps and exact and (sizes.min() > 1 or len(sizes) > 2) and len(series) < len(sizes) / 2
    if in_order and not listed and (crowded or falls):
        points = {"roles": {counts[0].name: "on test", flag.name: "failures"}}
        raise counts[0].error(
            sizes > 0,
            "this may be the number on test at each read point, or the number of units in the row",
            ("each row is a read point", points),
            ("each row is a group of like units", {"count": counts[0].name, "failed": flag.name}),
        )
    return False


def _cast_beside_status(cast: Casting, column: Column) -> None:
    hint = cast.spare[column]
    may_count = not (cast.has("count") or cast.having("count")) and is_whole(column, 1)
    if hint == "cumulative failures":
        cast.leave(column, "follows from the other columns")
    elif hint == "on test":
        cast.give("count" if may_count and (column.numbers == 1).any() else "on test", column)
    elif hint == "failures" and may_count and column.filled.all() and not _has_twins(cast):
        cast.give("count", column)
    elif (hint != "fraction" and not is_whole(column)) or (
        hint == "fraction" and not (role_of(column.name) or side_of(column.name))
    ):
        cast.spare[column] = None
    else:
        answer = "it counts more units, removed at each time", naming(column.name, "removed")
        if hint in ("failures", "fraction"):
            statuses = [status.name for status in cast.roles["status"]]
            answer = "it counts failures", {"roles": {column.name: "failures"}, "ignore": statuses}
        problem = f"{column.name!r} seems to list or count failures or survivors, beside a status"
        raise column.error(
            column.filled & (column.numbers != 0), problem, answer, column.no_bearing
        )


def cast_count(cast: Casting, failed: Array | None) -> None:
    """Find the column that gives the number of like units in each row."""
    if cast.has("count", *READ_POINTS):
        return
    counts = cast.having("count")
    if len(counts) > 1:
        names = ", ".join(repr(column.name) for column in counts)
        answers = (("it is the count", {"count": column.name}) for column in counts)
        raise counts[0].error(counts[0].filled, f"columns {names} may each be the count", *answers)
    numbers = sorted(cast.having("number"), key=lambda column: not says(column.name, "plural"))
    counts = counts or list(islice((c for c in numbers if _counts_units(cast, c, failed)), 1))
    counts = counts or [c for c in cast.numeric(None) if _groups_units(cast, c, failed)][:1]
    if counts and counts[0].numbers.min() > 2 and len(counts[0].rows) > 2:
        _rule_out_sizes(cast, counts[0], failed)
    cast.give("count", *counts)


def _groups_units(cast: Casting, column: Column, failed: Array | None) -> bool:
    """Whether an unfamiliar column is a count, by its values and by the rows' being all unlike."""
    if not (is_whole(column, 1) and column.filled.all()) or counts_up(column):
        return False
    if any(says(label.name, "unit") for label in cast.roles["label"]) or _has_twins(cast):
        return False
    counted = re.fullmatch(_COUNTED, " ".join(words(column.name)))
    plural = counted or re.fullmatch(r"(?i)\w+[^su]s|weight|wt", column.name)
    if _is_ranged(cast) and (plural or (failed is None and len(cast.having(None)) == 1)):
        return bool(plural) or len(column.rows) > 3 > column.numbers.min()
    if failed is None or failed.all() or not failed.any():
        return bool(counted and column.numbers.min() == 1 and not cast.has("status"))
    few, many = column.numbers[failed], column.numbers[~failed]
    named = len(column.values) == len(failed) and many.max() < 2 * len(failed)  # as by a slot
    bulk = many.max() > 2 * few.max() and few.max() < 10 and (plural or not named)
    signs = [few.min() == 1, plural, many.min() > few.max()]
    return bool(bulk and len(few) > 1 and sum(map(bool, signs)) > 1)


def _has_twins(cast: Casting) -> bool:
    """Whether like units are listed one by one."""
    roles = ("since", "entry", "mode", "status", "stress")
    columns = [cast.end, *(column for role in roles for column in cast.roles.get(role, []))]
    size = min(len(cast.end.rows), _ENOUGH)
    return bool(group_ids([c.take(slice(size)) for c in columns], size).max() + 1 < size)


def _rule_out_sizes(cast: Casting, column: Column, failed: Array | None) -> None:
    """Ask about a count that looks like the size of its group, or like a number still working."""
    numbers, groups = column.numbers, cast.groups()
    count = "it counts the units in each row"
    steady = combined([groups, numbers], len(groups)).max() == groups.max()
    if steady and (_is_group_size(column) if failed is None else failed.sum() > groups.max() + 2):
        on_test = "it is the number put on test at that stress"
        raise ask(column, "this may be the size of the whole group", count=count, on_test=on_test)
    order = np.argsort(groups, kind="stable")
    falling = ((np.diff(numbers[order]) <= 0) | (np.diff(groups[order]) > 0)).all()
    if failed is None and not _is_ranged(cast) and falling and numbers.min() > 4:
        survivors = "it counts the units still working at each time"
        raise ask(column, "this may be a running number", count=count, survivors=survivors)


def _counts_units(cast: Casting, column: Column, failed: Array | None) -> bool:
    """Whether a column such as "No." counts the units in each row, or numbers them."""
    if not is_whole(column):
        return False
    plural = says(column.name, "plural")
    if not column.filled.all():  # Only a count is left empty for single failures.
        return failed is not None and bool(column.filled[~failed].all()) and not failed.all()
    numbers, groups = column.numbers[:_ENOUGH], cast.groups()[:_ENOUGH]
    size, sizes, ranged = len(numbers), np.bincount(groups), _is_ranged(cast)
    twins = _has_twins(cast)
    distinct = combined([groups, numbers], size).max() + 1 == size
    repeats = len(np.unique(numbers)) < size
    bulk = failed is not None and not failed[numbers.argmax()]  # Survivors come in numbers.

    in_turn = counts_up(column, gaps=False)
    run = np.ptp(numbers) < size and not (plural and repeats)
    shuffled = distinct and (run or (numbers <= sizes[groups]).all())
    if (numbers == 1).all():
        return True
    if in_turn and size > (5 if ranged and not twins else 1 + plural):
        return False
    if distinct and (twins or numbers.min() > 20) and (shuffled or not plural):
        return False
    numbered = any(counts_up(c) for c in cast.numeric("number", "label") if c is not column)
    even = len(sizes) > 1 and np.ptp(np.bincount(groups, numbers)) == 0  # as many at each stress
    if not (in_turn or (shuffled and not (plural and numbered))):
        if plural or size == 1 or (not distinct and numbers.min() == 1):
            return True
        if not twins and (ranged or not distinct or (bulk and (repeats or numbered or even))):
            return True
    if plural and not (in_turn or (run and size > 3)):
        return True
    serial = shuffled or size > 11 or counts_up(column)
    if (
        serial
        and distinct
        and size > 4 - (run and not bulk)
        and not (ranged or plural or (bulk and size < 9))
    ):
        return False
    problem = "this may count the units in each row, or number them"
    raise ask(column, problem, count="it counts them", ignore="it numbers them")


def _is_ranged(cast: Casting) -> bool:
    """Whether the rows give intervals."""
    return cast.has("since") or cast.end.parse(cast.end.likely_decimal).low is not None
