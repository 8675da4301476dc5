"""Step 3, table to roles: every column is used, is known to be harmless, or is asked about."""

from __future__ import annotations

import re

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Column, text_of
from altlib.reading.hints import Casting, ask, counts_up, hint_of, is_flag, is_whole
from altlib.reading.names import flag_meaning, role_of, same_name, says, side_of
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import TALLIES, Keywords
from altlib.reading.readpoints import group_ids, series_of
from altlib.reading.report import Log
from altlib.reading.spans import cast_times
from altlib.reading.spare import settle_spare
from altlib.reading.statuses import likely_failures
from altlib.reading.stresses import cast_stresses
from altlib.reading.tables import Table

Roles = dict[str, list[Column]]


def choose_columns(table: Table, keywords: Keywords, log: Log) -> Roles:
    """The columns that take each role."""
    cast = Casting(keywords, log)
    named = {_called(name, table.columns): role for name, role in keywords.roles.items()}
    if len(named) < len(keywords.roles):
        raise ValueError(f"one column cannot have two roles, as in {dict(keywords.roles)}")
    for column, role in named.items():
        cast.give("status" if role in ("failed", "censored") else role, column)
    noted = [name for name in keywords.ignore if any(n.startswith(name) for n in table.notes)]
    noted = [name for name in noted if not any(same_name(name, c.name) for c in table.columns)]
    ignored = [_called(name, table.columns) for name in keywords.ignore if name not in noted]
    for column in table.columns:
        if column in ignored and column not in named:
            cast.leave(column, "ignore")
        elif column not in named:
            cast.spare[column] = hint_of(column)
    _drop_empty(cast, table.notes)

    cast_times(cast)
    _cast_status(cast, table.notes)
    failed = likely_failures(cast.roles.get("status", []), keywords, cast.roles.get("time", []))
    _cast_mode(cast, failed)
    _find_size(cast)
    cast_stresses(cast, failed)
    cast.roles["label"] = [c for c in cast.having("label", None) if c.filled().all()] + [
        column for column in ignored if len(column.rows) == len(_end(cast).rows)
    ]
    _cast_tallies(cast)
    _cast_count(cast, failed)
    settle_spare(cast, failed, table.notes)
    return cast.roles


def _called(name: str, columns: list[Column]) -> Column:
    found = [column for column in columns if column.name == name]
    found = found or [column for column in columns if same_name(column.name, name)]
    if len(found) != 1:
        problem = "is not a column" if not found else "matches several columns"
        listed = ", ".join(repr(column.name[:60]) for column in columns[:20])
        raise ValueError(f"{name!r} {problem}; the columns are {listed}")
    return found[0]


def _end(cast: Casting) -> Column:
    return cast.one("time" if cast.has("time") else "end")


def _drop_empty(cast: Casting, notes: list[str]) -> None:
    for column in cast.having("empty"):
        if role_of(column.name) == "status" and side_of(column.name) != "censored":
            if len(column.name.split()) < 4 and "=" not in column.name:
                cast.spare[column] = "status"
                continue
        del cast.spare[column]
        if not re.fullmatch(r"column \d+|Unnamed: \d+", column.name):
            cast.log.left_out[repr(column.name[:60])] = "empty"
            notes += [column.name] * (len(column.name.split()) > 3 or "=" in column.name)


def _cast_status(cast: Casting, notes: list[str]) -> None:
    if cast.was_named("failed", "censored", "failures", "cumulative failures"):
        return
    statuses = cast.having("status")
    # Beside a plain status, a "Result" that is empty for survivors names the mode.
    plain = [c for c in statuses if c.filled().all() and len(c.values) <= 2]
    for column in statuses if plain else ():
        if column not in plain and not column.numeric and not _has_verdicts(column):
            cast.spare[column] = None
    cast.give("status", *(cast.having("status") or cast.having("verdict")[:1]))
    for column in cast.having("verdict"):
        cast.spare[column] = None
    tallies = cast.having(*TALLIES, "fraction")
    if not cast.has("status") and len(tallies) == 1 and is_flag(tallies[0]):
        rising = (np.diff(_end(cast).numbers) > 0).all()
        listed = any(says(column.name, "unit") for column in cast.having("label"))
        if (listed or not rising or side_of(tallies[0].name) == "censored") and not cast.having(
            "count", "number"
        ):
            cast.give("status", *[c for c in tallies if flag_meaning(c.name) is not None])


def _has_verdicts(column: Column) -> bool:
    known = (
        len(text) == 1 or outcome_of(text) == "censored" for text in map(text_of, column.stated)
    )
    return any(known)


def _cast_mode(cast: Casting, failed: Array | None) -> None:
    if cast.has("mode"):
        found = []
    elif failed is None or failed.all():
        found = cast.having("mode")
    else:  # A mode is given for failures and not for survivors, whatever its header says.
        found = [c for c in cast.having("mode") if not _is_shared(c, failed)]
        for column in cast.having(None) * (not found):
            texts = [text_of(cell) for cell in column.stated]
            damage = any(outcome_of(text) == "damaged" for text in texts)
            repeats = 1 < len(texts) < failed.sum() and max(len(t.split()) for t in texts) < 4
            if not column.numeric and (damage or repeats) and not _is_shared(column, failed):
                filled = column.filled()
                quiet = all(outcome_of(text_of(c)) for c in column.cells[filled & ~failed][:99])
                found += [column] * bool(quiet and filled[failed].mean() > 0.7)
    cast.give("mode", *found[:1])
    for column in cast.having("mode"):
        cast.spare[column] = "comment" if found else None
    tallied = cast.having(*TALLIES, "fraction") or cast.has(*TALLIES)
    if cast.has("mode") and failed is None and not tallied and not cast.has("status"):
        mode, times = cast.one("mode"), _end(cast)
        survivors = [
            c
            for c in mode.stated
            if outcome_of(text_of(c)) in ("censored", "taken off") or c in ("0", 0)
        ]
        if times.filled().all() and (survivors or not mode.filled().all()):
            cast.roles["status"] = [mode]


def _is_shared(column: Column, failed: Array) -> bool:
    """Whether survivors have the labels that failures have, as under "Operating mode"."""
    filled = column.filled()
    theirs = set(column.cells[filled & ~failed][:999].tolist())
    return bool(filled[~failed].all()) and theirs <= set(column.cells[failed][:999].tolist())


def _find_size(cast: Casting) -> None:
    """Find, whatever their headers, a number on test that falls by each row's failures."""
    flags = [c for c in cast.roles.get("status", []) if is_flag(c) and side_of(c.name) == "failed"]
    failures = cast.having("failures") + flags + cast.roles.get("failures", [])
    sizes = cast.having("on test", "survivors", "count", "number")
    unknown = [column for column in cast.having(None) if is_whole(column)]
    rising = np.diff(_end(cast).numbers) > 0
    if failures and not sizes:
        pairs = [(size, failures[0], size, "count") for size in unknown]
    elif sizes and not failures and not cast.has("status"):
        pairs = [(sizes[0], column, column, "failures") for column in unknown]
    else:
        return
    for size, lost, column, hint in pairs:
        drops, tally = -np.diff(size.numbers)[rising], np.nan_to_num(lost.numbers)
        chained = any((drops == part[rising]).all() for part in (tally[:-1], tally[1:]))
        if len(drops) > 1 and drops.any() and chained:
            cast.spare[column] = hint


def _cast_tallies(cast: Casting) -> None:
    """Tell a table of read points from a list of units, and place the columns that count."""
    status = cast.roles.get("status", [])
    flags = [column for column in status if is_flag(column) and side_of(column.name) == "failed"]
    tallies = [column for column in cast.having(*TALLIES, "fraction")]
    if len(flags) == 1 and not cast.was_named("count"):
        counted = [c for c in tallies if not _is_group_size(c) and cast.spare[c] != "failures"]
        counted += [c for role in TALLIES if role != "removed" for c in cast.roles.get(role, [])]
        others = [column for column in status if column not in flags]
        if all(map(is_flag, others)) and (
            (counted and not cast.was_named("failed")) or (not others and _is_chain(cast, flags[0]))
        ):
            cast.roles["status"] = flags
            cast.recast("status", "failures")
            for column in others:
                cast.log.roles.pop(column.name)
                cast.give("removed", column)
    if cast.has("status"):
        for column in tallies:
            _cast_beside_status(cast, column)
        return
    for column in tallies:
        hint, numbers = str(cast.spare[column]), column.numbers
        if hint == "survivors" and _comes_and_goes(numbers):
            hint = "removed"
        cast.give(hint, column)
    if cast.has("failures", "cumulative failures", "survivors", "fraction"):
        sizes = [c for c in cast.having("count", "number") if not counts_up(c)]
        if cast.has("count"):
            cast.recast("count", "units")
        cast.give("units", *sizes[:1] * (not cast.has("on test", "units", "fraction")))
    elif (
        cast.has("on test")
        and not _is_group_size(cast.one("on test"))
        and not cast.was_named("on test")
    ):
        size = cast.one("on test")
        if len(size.values) > len(
            np.unique(group_ids(cast.roles.get("stress", []), len(size.rows)))
        ):
            raise ask(
                size,
                "no column gives the failures",
                survivors="it counts the units still working at each time",
                count="it counts the failures in each row",
            )


def _comes_and_goes(numbers: Array) -> bool:
    """Whether a tally is empty in some rows and not in later ones, unlike a running number."""
    none = ~(numbers > 0)
    return (
        bool(none[0] or np.isnan(numbers).any() or (none[1:] & none[:-1]).any()) and not none.all()
    )


def _is_group_size(column: Column) -> bool:
    """Whether each value is the number of rows that have it, as a sample size on every row is."""
    sizes, rows = np.unique(column.numbers, return_counts=True)
    return bool((sizes > 1).all() and (rows % sizes == 0).all())


def _is_chain(cast: Casting, flag: Column) -> bool:
    """Whether a 0/1 column and a count are in truth the failures and the units on test."""
    counts = [c for c in cast.having("count", "number") if is_whole(c, 1) and not counts_up(c)]
    if len(counts) != 1 or cast.has("since", "entry") or not (counts[0].numbers > 1).all():
        return False
    sizes, lost = counts[0].numbers, np.nan_to_num(flag.numbers)
    groups = group_ids(cast.roles.get("stress", []), len(sizes))
    series = series_of(_end(cast).numbers, groups, cast.roles["label"])
    steps = [(-np.diff(sizes[rows]), lost[rows]) for rows in series if len(rows) > 1]
    if not steps or any((drops < 0).any() or (drops > sizes.max() / 2).any() for drops, _ in steps):
        return False
    exact = any(all((d == f[part]).all() for d, f in steps) for part in (slice(-1), slice(1, None)))
    steady = not any(drops.any() for drops, _ in steps)
    if (exact and sizes.min() > 3 and len(sizes) > 2) or (
        steady and sizes.min() > 9 and len(sizes) > 2
    ):
        return True
    if exact or sizes[lost > 0].min(initial=99) > 3:
        read_points = {"roles": {counts[0].name: "on test", flag.name: "failures"}}
        raise counts[0].error(
            sizes > 0,
            "this may be the number on test at each read point, or the number of units in the row",
            ("each row is a read point", read_points),
            ("each row is a group of like units", {"count": counts[0].name, "failed": flag.name}),
        )
    return False


def _cast_beside_status(cast: Casting, column: Column) -> None:
    hint = cast.spare[column]
    counted = cast.has("count") or cast.having("count")
    if hint == "cumulative failures":
        cast.leave(column, "follows from the other columns")
    elif hint == "on test" and not counted and is_whole(column, 1) and (column.numbers == 1).any():
        cast.give("count", column)
    elif hint == "on test":
        cast.give("on test", column)
    elif hint == "failures" and not counted and is_whole(column, 1) and column.filled().all():
        cast.give("count", column)
    elif hint == "fraction" or not is_whole(column):
        cast.spare[column] = None
    else:
        status = [c.name for c in cast.roles["status"]]
        raise column.error(
            column.numbers > 0,
            f"column {column.name!r} seems to list or count failures or survivors, beside a status",
            ("it counts more units, removed at each time", {"roles": {column.name: "removed"}})
            if hint != "failures"
            else (
                "it counts the failures at each time",
                {"roles": {column.name: "failures"}, "ignore": status},
            ),
            ("it has no bearing", {"ignore": [column.name]}),
        )


def _cast_count(cast: Casting, failed: Array | None) -> None:
    if cast.has("failures", "cumulative failures", "survivors", "fraction"):
        return
    counts = cast.having("count") * (not cast.has("count"))
    if len(counts) > 1:
        names = ", ".join(repr(column.name) for column in counts)
        answers = (("it is the count", {"count": column.name}) for column in counts)
        raise counts[0].error(
            counts[0].filled(), f"columns {names} may each be the count", *answers
        )
    size = len(_end(cast).rows)
    groups = group_ids(cast.roles.get("stress", []), size)
    for column in cast.having("number") * (not cast.has("count")) * (not counts):
        counts += [column] * (not counts and _counts_units(cast, column, groups, failed))
    for column in counts:
        numbers = column.numbers
        steady = len(np.unique(np.c_[groups, numbers][:9999], axis=0)) == len(
            np.unique(groups[:9999])
        )
        doubt = {"count": "it counts the units in each row"}
        if numbers.min() > 2 and size > 2:
            lives = failed is None or failed.sum() > groups.max() + 2
            if steady and lives and (failed is not None or _is_group_size(column)):
                raise ask(
                    column,
                    "this may be the size of the whole group",
                    **doubt,
                    on_test="it is the number put on test at that stress",
                )
            falling = all(
                (np.diff(numbers[groups == g]) <= 0).all() for g in range(min(groups.max() + 1, 99))
            )
            if failed is None and not cast.has("since") and falling and numbers.min() > 4:
                raise ask(
                    column,
                    "this may be a running number",
                    **doubt,
                    survivors="it counts the units still working at each time",
                )
        cast.give("count", column)


def _counts_units(cast: Casting, column: Column, groups: Array, failed: Array | None) -> bool:
    """Whether a column such as "No." counts the units in each row, or numbers them."""
    numbers, size = column.numbers, len(groups)
    if not is_whole(column) or np.isnan(numbers).any():
        return False
    plain = column.name.casefold() in ("n", "units")  # These more often count than number.
    alike = [_end(cast).numbers, groups, np.zeros(size) if failed is None else failed]
    alike += [
        group_ids([c], size)
        for role in ("since", "entry", "mode")
        for c in cast.roles.get(role, [])
    ]
    twins = len(np.unique(np.column_stack(alike)[:9999], axis=0)) < min(size, 9999)
    distinct = len(np.unique(np.c_[groups, numbers][:9999], axis=0)) == min(size, 9999)
    steps = np.diff(numbers)
    restarts = size > 3 and ((steps == 1) | ((numbers[1:] == 1) & (steps < -1))).all()
    dense = distinct and (
        numbers.max() - numbers.min() < size or numbers.max() <= np.bincount(groups).max()
    )
    if (
        (dense and size > 1 and not (plain and size < 3))
        or restarts
        or (distinct and twins and not plain)
    ):
        return False
    bulk = (
        failed is not None
        and not failed.all()
        and numbers[~failed].max() > numbers[failed].max(initial=0)
    )
    across = len(column.values) < size
    if (not dense or size == 1) and (
        plain
        or (not distinct and (not twins or numbers.min() == 1))
        or (across and bulk)
        or size == 1
    ):
        return True
    if (
        distinct
        and not plain
        and (
            numbers.min() > 20
            or ((steps > 0).all() and steps.max() <= 3)
            or (size > 11 and not across)
        )
    ):
        return False
    raise ask(
        column,
        "this may count the units in each row, or number them",
        count="it counts them",
        ignore="it numbers them",
    )
