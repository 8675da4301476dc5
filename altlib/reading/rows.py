"""Step 4, columns to rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Column, decimal_mark, read_counts
from altlib.reading.columns import Roles
from altlib.reading.names import says
from altlib.reading.questions import TALLIES, Keywords
from altlib.reading.readpoints import (
    ask_if_inspected,
    group_ids,
    is_inspected,
    read_tally,
    series_of,
)
from altlib.reading.report import Log
from altlib.reading.statuses import INTERVAL, LEFT, code_of, read_marks, read_modes, read_status
from altlib.reading.stresses import read_stresses, split_labels
from altlib.reading.tables import Table
from altlib.reading.times import Times, check_units, opens_at_zero, read_difference, read_times


@dataclass(frozen=True)
class Rows:
    """The columns of life data, before they are checked as a whole."""

    time: Array
    failed: Array
    count: Array
    stress: dict[str, Array]
    since: Array | None = None
    entry: Array | None = None
    mode: Array | None = None
    time_unit: str | None = None
    stress_units: dict[str, str | None] = field(default_factory=dict)

    def take(self, index: Array) -> Rows:
        names = ("time", "failed", "count", "since", "entry", "mode")
        parts = {n: getattr(self, n)[index] for n in names if getattr(self, n) is not None}
        return replace(self, **parts, stress={n: v[index] for n, v in self.stress.items()})

    def groups(self) -> Array:
        """A number for each row's stress level, from 0."""
        ids = np.zeros(len(self.time), np.int64)
        for values in self.stress.values():
            own = np.unique(values, return_inverse=True)[1]
            ids = np.unique(ids * (own.max() + 1) + own, return_inverse=True)[1]
        return ids

    def level(self, row: int) -> Any:
        level = tuple(values[row].item() for values in self.stress.values())
        return level[0] if len(level) == 1 else level

    def with_survivors(self, after: Array, count: Array, time: Array) -> Rows:
        """These rows with survivors added, each like the row that it comes ``after``."""
        index = np.sort(np.r_[np.arange(len(self.time)), after])
        added = np.r_[False, np.diff(index) == 0]
        rows, order = self.take(index), np.argsort(after)
        rows.failed[added], rows.count[added], rows.time[added] = False, count[order], time[order]
        if rows.since is not None:
            rows.since[added] = np.nan
        if rows.mode is not None:
            rows.mode[added] = None
        return rows


def read_rows(roles: Roles, table: Table, keywords: Keywords, log: Log) -> Rows:
    """The rows that columns with these roles describe."""
    measures, stresses = roles.get("unit", []), split_labels(roles.get("stress", []), log)
    numeric = ("time", "start", "end", "since", "entry", "count", "units", *TALLIES)
    used = [column for role in numeric for column in roles.get(role, [])] + stresses
    decimal = keywords.decimal or decimal_mark([c for c in used if c.numeric], table.decimal)
    column = roles.get("time", roles.get("end", []))[0]
    if "start" in roles:
        times = read_difference(roles["start"][0], column, decimal, keywords, log)
    elif "end" in roles:
        raise ValueError(f"column {column.name!r} is an end, so another must be the start")
    else:
        times = read_times(column, measures, decimal, keywords, log)
    bounds = {}
    for role in ("since", "entry"):
        for other in roles.get(role, [])[:1]:
            own = read_times(other, measures, decimal, keywords, log)
            check_units(other, own, times)
            other.require(~(own.time < 0), "a time cannot be negative")
            other.require(
                ~(own.time > times.time), f"it is after the time in {column.name!r}", skip=True
            )
            bounds[role], times = own.time, replace(times, unit=times.unit or own.unit)
    stress, units = read_stresses(stresses, measures, decimal, keywords, log)
    since = bounds.get("since", times.since)
    if "since" in bounds and times.since is not None:
        since = np.where(np.isnan(times.since), bounds["since"], times.since)
    entry = np.nan_to_num(bounds["entry"]) if "entry" in bounds else None
    size = len(times.time)
    rows = Rows(
        times.time,
        np.ones(size, bool),
        np.ones(size),
        stress,
        since,
        entry,
        None,
        times.unit,
        units,
    )
    if any(role in roles for role in ("failures", "cumulative failures", "survivors", "fraction")):
        return _from_read_points(rows, times, column, roles, decimal, table.notes, keywords, log)
    return _from_units(rows, times, column, roles, decimal, table, keywords, log)


def started(rows: Rows, row: int, keywords: Keywords) -> int | None:
    """The number of units that the caller says began the test at a row's stress."""
    if not isinstance(keywords.on_test, Mapping):
        return keywords.on_test
    if rows.level(row) not in keywords.on_test:
        raise ValueError(f"on_test= has no number for the stress {rows.level(row)!r}")
    return keywords.on_test[rows.level(row)]


def _from_read_points(
    rows: Rows,
    times: Times,
    column: Column,
    roles: Roles,
    decimal: str,
    notes: list[str],
    keywords: Keywords,
    log: Log,
) -> Rows:
    open_ended = (
        np.isnan(rows.time) if times.running is None else np.isnan(rows.time) | times.running
    )
    time = rows.time if rows.since is None else np.where(np.isnan(rows.time), rows.since, rows.time)
    column.require(time >= 0, "every read point needs a time", skip=True)
    series = series_of(
        np.where(open_ended, np.nextafter(time, np.inf), time),
        rows.groups(),
        roles["label"],
        "mode" in roles,
    )
    starts = [started(rows, own[0], keywords) for own in series]
    if open_ended.any() and not any(
        role in roles for role in ("on test", "units", "survivors", "removed")
    ):
        column.require(
            ~open_ended,
            "a tally of failures has no place for survivors",
            (
                "the tally counts the units in each row",
                {"count": next(iter(roles.get("failures", [column]))).name},
            ),
        )
    exact_list = (
        not any(starts)
        and rows.since is None
        and keywords.inspected is not True
        and set(roles) & {*TALLIES, "units", "fraction"} == {"failures"}
        and len(roles["failures"]) == 1
        and (roles["failures"][0].numbers >= 1).all()
        and not says(column.name, "read point")
        and np.mean(time % 24 * (time % 10) > 0) > 0.5
    )
    if exact_list:  # Timed failures, with ties.
        return replace(
            rows,
            count=read_counts(roles["failures"][0], decimal),
            mode=read_modes(roles["mode"][0], rows.failed, log) if "mode" in roles else None,
        )
    tally = read_tally(roles, time, series, starts, decimal, keywords, notes, log)
    lost = tally.failures.sum(axis=1) > 0
    column.require(~lost | (time > 0), "units cannot fail at time 0", skip=True)
    column.require(
        ~lost | ~open_ended, "failures need a time by which they had happened", skip=True
    )
    running = (
        any(
            role in roles
            for role in ("on test", "units", "survivors", "fraction", "cumulative failures")
        )
        or "removed" not in roles
    )
    since = None
    if rows.since is not None:
        since = np.where(
            np.isnan(rows.since), tally.before, np.where(rows.since < time, rows.since, np.nan)
        )
    elif is_inspected(column, time, tally, running, keywords):
        since = tally.before
    log.layout.append(
        "a row for each read point" if since is not None else "failures and removals at each time"
    )

    counts = np.column_stack([tally.failures, tally.removed * (time > 0)])
    order = np.concatenate(sorted(series, key=min))
    at, kind = np.nonzero(counts[order])
    index, failed = order[at], kind < counts.shape[1] - 1
    mode = np.array([*tally.modes, None], object)[kind] if tally.modes else None
    if "mode" in roles:
        mode = read_modes(roles["mode"][0].take(index), failed, Log())
    result = replace(rows, time=time, since=since).take(index)
    since = None if result.since is None else np.where(failed, result.since, np.nan)
    return replace(result, failed=failed, count=counts[index, kind], since=since, mode=mode)


def _from_units(
    rows: Rows,
    times: Times,
    column: Column,
    roles: Roles,
    decimal: str,
    table: Table,
    keywords: Keywords,
    log: Log,
) -> Rows:
    time, since, blank = rows.time, rows.since, np.isnan(rows.time)
    running = blank if times.running is None else blank | times.running
    if blank.any():
        time = time if since is None else np.where(blank, since, time)
        time = time if keywords.until is None else np.where(np.isnan(time), keywords.until, time)
        column.require(
            ~np.isnan(time),
            "the time is missing",
            ("it was still running at that time", {"until": ...}),
            skip=True,
        )
    count = rows.count
    if "count" in roles:
        tally = roles["count"][0]
        count = read_counts(tally, decimal, np.nan if (tally.numbers <= 1).any() else 1.0)
        tally.require(~np.isnan(count), "a count must be a whole number of units", skip=True)
    column.require((time > 0) | (count == 0), "a time must be positive", skip=True)
    failed = _read_outcomes(
        replace(rows, time=time), running, times.marks, column, roles, table, keywords, log
    )
    rows = replace(rows, time=time, failed=failed, count=count)

    status = roles.get("status", [None])[-1]
    if "mode" in roles or (status and "remark" not in roles and not says(status.name, "comment")):
        source = roles.get("mode", [status])[0]
        assert source is not None
        rows = replace(rows, mode=read_modes(source, failed, log, is_status="mode" not in roles))
    rows = replace(rows, since=_read_since(rows, column, roles, keywords, log))
    log.layout.append(f"a row for each {'group of like units' if 'count' in roles else 'unit'}")
    if "removed" in roles:
        removed = sum(read_counts(other, decimal, 0.0) for other in roles["removed"])
        after = np.flatnonzero(removed)
        log.layout.append("with the units removed at each time")
        rows = rows.with_survivors(after, np.asarray(removed)[after], time[after])
    elif "count" not in roles:
        rows = _last_of_each_unit(rows, roles, log)
    if not rows.count.all():
        log.remarks.append("rows with a count of 0 are left out")
        rows = rows.take(rows.count > 0)
    return rows


def _read_outcomes(
    rows: Rows,
    running: Array,
    marks: Array | None,
    column: Column,
    roles: Roles,
    table: Table,
    keywords: Keywords,
    log: Log,
) -> Array:
    """Whether each row is a failure, by all that the file says of it."""
    statuses, marked = roles.get("status", []), column
    if "mark" in roles:
        marked, marks = roles["mark"][0], roles["mark"][0].cells
    styled = [c for c in (column, *roles["label"], *roles.get("stress", [])) if c.looks is not None]
    for other in styled:
        looks = other.looks if other.looks is not None else np.array([])
        if (struck := np.array(["struck out" in look for look in looks.tolist()])).any() and (
            statuses or running.any()
        ):
            log.cautions.append(
                f"row {other.rows[np.argmax(struck)]} is struck out, but was read; pass skip_rows= to leave it out"
            )
            break
        if (
            marks is None
            and not statuses
            and not running.any()
            and _singles_out(looks, rows.groups())
        ):
            common = set.intersection(*(set(look.split(", ")) for look in set(looks.tolist())))
            own = {
                look: ", ".join(p for p in look.split(", ") if p not in common)
                for look in set(looks.tolist())
            }
            marked, marks = other, np.array([own[look] for look in looks.tolist()], object)
    if marks is not None:
        running = running | read_marks(marked, marks, keywords, table.notes, log, bool(statuses))
    elif keywords.codes and not statuses:
        raise ValueError("codes= needs a status column; name it with failed=")
    if keywords.until is not None and not statuses and "start" not in roles:
        running = running | (rows.time == keywords.until)
    failed = ~running
    for status in statuses:
        remarks = status in roles.get("remark", [])
        stated = read_status(status, keywords, table.notes, rows.time, remarks)
        if status is statuses[0]:
            column.require(~(stated & running), f"that unit is a failure in {status.name!r}")
            failed = stated
        answers = [("it is right", {"failed": other.name}) for other in (statuses[0], status)]
        status.require(
            stated == failed, f"{statuses[0].name!r} disagrees, and a row has one status", *answers
        )
    return failed


def _singles_out(looks: Array, groups: Array) -> bool:
    """Whether styles pick out some rows, unlike stripes or a colour for each stress."""
    kinds = np.unique(looks.astype(str), return_inverse=True)[1]
    striped = len(kinds) > 3 and (kinds[2:] == kinds[:-2]).all()
    return not striped and len(np.unique(np.c_[groups, kinds], axis=0)) > groups.max() + 1


def _read_since(
    rows: Rows, column: Column, roles: Roles, keywords: Keywords, log: Log
) -> Array | None:
    since, time, failed = rows.since, rows.time, rows.failed
    if "since" in roles and since is not None:
        since = np.where(opens_at_zero(roles["since"][0], since, time, failed, log), 0.0, since)
    for status in roles.get("status", []):
        codes = set(map(code_of, status.values))
        if any(map(LEFT.fullmatch, codes)):
            left = status.map(lambda cell: bool(LEFT.fullmatch(code_of(cell))))
            since = np.where(left & failed, 0.0, np.nan if since is None else since)
        if any(map(INTERVAL.fullmatch, codes)):
            between = status.map(lambda cell: bool(INTERVAL.fullmatch(code_of(cell)))) & failed
            known = np.zeros(len(time), bool) if since is None else since < time
            status.require(
                known | ~between, "an interval needs its start; name that column with since="
            )
    if since is None and failed.any():
        asked = keywords.inspected is None and "time" not in keywords.roles.values()
        if asked and says(column.name, "read point") and not _repeated_units(rows, roles):
            raise ask_if_inspected(column, failed)
        if keywords.inspected:
            since, groups = np.zeros(len(time)), rows.groups()
            for group in range(groups.max() + 1):
                points = np.r_[0.0, np.unique(time[groups == group])]
                since[groups == group] = points[np.searchsorted(points, time[groups == group]) - 1]
    if since is None:
        return None
    column.require(~(since > time), "a range must run from the earlier time to the later")
    if rows.entry is not None:
        since = np.where(since == 0, rows.entry, since)
        roles["entry"][0].require(
            ~(failed & (rows.entry > since)), "the unit was last seen working before that"
        )
    since = np.where(failed & (since < time), since, np.nan)
    return None if np.isnan(since).all() and "since" not in roles else since


def _repeated_units(rows: Rows, roles: Roles) -> tuple[Column, Array, Array] | None:
    """A column that names each unit at each of several checks; the rows in order, and the last."""
    for label in roles["label"] if "status" in roles and rows.since is None else ():
        if (
            not says(label.name, "unit")
            or says(label.name, "lot")
            or len(label.values) in (1, min(len(rows.time), 3000))
        ):
            continue
        ids = group_ids([label], len(rows.time)) * len(rows.time) + rows.groups()
        order = np.lexsort((rows.time, ids))
        again = np.diff(ids[order]) == 0
        failed, time = rows.failed[order], rows.time[order]
        recovers = again & failed[:-1] & ~failed[1:]
        checked = len(np.unique(time)) <= 0.6 * len(time) and (again & ~failed[:-1]).any()
        if checked and not recovers.any() and not (again & (np.diff(time) == 0)).any():
            return label, order, again
    return None


def _last_of_each_unit(rows: Rows, roles: Roles, log: Log) -> Rows:
    """A log of checks reduced to a row for each unit: its first failure, or its last pass."""
    if not (found := _repeated_units(rows, roles)):
        return rows
    label, order, again = found
    failed, time = rows.failed[order], rows.time[order]
    follows = np.r_[False, again]
    keep = np.where(failed, ~(follows & np.roll(failed, 1)), ~np.r_[again, False])
    since = np.where(failed, np.where(follows, np.roll(time, 1), 0.0), np.nan)
    log.layout[-1] = "a row for each check of each unit"
    log.left_out.pop(repr(label.name), None)
    log.roles[label.name] = "unit"
    return replace(rows.take(order[keep]), since=since[keep])
