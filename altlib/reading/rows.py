"""Step 4, columns to rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import text_of
from altlib.reading.column import Column, decimal_mark, read_counts
from altlib.reading.columns import Roles
from altlib.reading.names import role_of, says, side_of
from altlib.reading.outcomes import read_outcomes
from altlib.reading.phrases import units_named
from altlib.reading.questions import READ_POINTS, TALLIES, Keywords
from altlib.reading.readpoints import Points, read_tally, series_of
from altlib.reading.records import Job, Rows, ask_if_inspected
from altlib.reading.report import Log
from altlib.reading.statuses import read_modes
from altlib.reading.stresses import read_stresses, split_labels
from altlib.reading.tables import Table
from altlib.reading.times import Times, check_units, read_difference, read_times


def read_rows(roles: Roles, table: Table, keywords: Keywords, log: Log) -> Rows:
    """The rows that columns with these roles describe."""
    _drop_unread(roles, log)
    stresses = [part for column in roles.get("stress", []) for part in split_labels(column, log)]
    numeric = ("time", "start", "end", "since", "entry", "count", "units", *TALLIES)
    used = [column for role in numeric for column in roles.get(role, [])] + stresses
    decimal = keywords.decimal or decimal_mark([c for c in used if c.numeric], table.decimal)
    job = Job(roles, table.notes, decimal, keywords, log)
    measures = roles.get("unit", [])
    if "start" in roles:
        times = read_difference(roles["start"][0], job.time, decimal, keywords, log)
    else:
        times = read_times(job.time, measures, decimal, keywords, log)
    bounds = {}
    for role in ("since", "entry"):
        for column in roles.get(role, []):
            own = read_times(column, measures, decimal, keywords, log)
            check_units(column, own, times)
            problem = f"it must lie between 0 and {job.time.name!r}"
            valid = ~((own.time < 0) | (own.time > times.time))
            column.require(valid, problem, column.no_bearing, skip=True)
            bounds[role], times = own.time, replace(times, unit=times.unit or own.unit)
    since = bounds.get("since", times.since)
    if "since" in bounds and times.since is not None:
        since = np.where(np.isnan(times.since), bounds["since"], times.since)
    entry = np.nan_to_num(bounds["entry"]) if "entry" in bounds else None
    stress, units = read_stresses(stresses, measures, decimal, keywords, log)
    failed, count = np.ones(len(times.time), bool), np.ones(len(times.time), np.int64)
    rows = Rows(times.time, failed, count, stress, since, entry, None, times.unit, units)
    if _is_plain_count(rows, times, job):
        roles["count"] = roles.pop("failures")
        log.roles[roles["count"][0].name] = "count"
    if job.has(*READ_POINTS):
        return _from_read_points(rows, times, job)
    return _from_units(rows, times, job)


def _drop_unread(roles: Roles, log: Log) -> None:
    """Leave out the read points that are listed but have not been read."""
    tallies = [column for role in (*READ_POINTS, "removed") for column in roles.get(role, [])]
    if not set(roles) & set(READ_POINTS):
        return
    unread = np.all([column.cells == "" for column in tallies], axis=0)
    if "failures" in roles and not (roles["failures"][0].numbers == 0).any():  # Empty may mean 0.
        sizes = [c.cells == "" for role in ("on test", "units") for c in roles.get(role, [])]
        unread &= np.all(sizes, axis=0) if sizes else False
    log.left_out |= {f"row {row}": "no result" for row in tallies[0].rows[unread]}
    roles |= {role: [column.take(~unread) for column in group] for role, group in roles.items()}


def _is_plain_count(rows: Rows, times: Times, job: Job) -> bool:
    """Whether a lone tally of "failures" counts the units in each row, timed or open-ended."""
    tallies = [c for r in (*TALLIES, "units", "count", "fraction") for c in job.roles.get(r, [])]
    if len(tallies) != 1 or not job.has("failures") or job.keywords.on_test is not None:
        return False
    if times.open_ended.any():
        return True
    timed = rows.since is None and not (job.keywords.inspected or says(job.time.name, "read point"))
    numbers = tallies[0].numbers
    running = len(numbers) > 3 and numbers[-1] > 3 and (np.diff(numbers) >= 0).all()
    return timed and bool((numbers >= 1).all()) and not running and not _are_planned(rows.time)


def _are_planned(times: Array) -> bool:
    """Whether times are round or regular, as read points are and lives are not."""
    times = np.unique(times)
    steps = np.diff(times)
    regular = len(steps) > 1 and (np.ptp(steps) == 0 or (steps == times[:-1]).all())
    coarse = times % (5 * 10 ** np.floor(np.log10(np.maximum(times, 1)) - 2)) == 0  # 1250, not 8420
    round_ = (times % 24 == 0) | (coarse & ((times % 10 == 0) | (times % 25 == 0)))
    return bool(regular or round_.mean() > 0.7)


def _from_read_points(rows: Rows, times: Times, job: Job) -> Rows:
    column, open_ended = job.time, times.open_ended
    time = rows.time if rows.since is None else np.where(np.isnan(rows.time), rows.since, rows.time)
    column.require(time >= 0, "every read point needs a time", skip=True)
    order = np.where(open_ended, np.nextafter(time, np.inf), time)
    series = series_of(order, rows.groups(), job.roles["label"], job.has("mode"))
    if job.has("count"):  # Each row is a sample of its own.
        series = list(np.arange(len(time))[:, None])
    points = Points(time, series, [rows.began(own[0], job.keywords) for own in series])
    failures, left, modes = read_tally(job, points)
    lost = failures.sum(axis=1)
    column.require((lost == 0) | (time > 0), "units cannot fail at time 0", skip=True)
    column.require((lost == 0) | ~open_ended, "failures need a time to be found at", skip=True)
    since = None
    if rows.since is not None:
        since = np.where(np.isnan(rows.since), points.before(job.keywords.inspected), rows.since)
    elif _is_inspected(job, time, lost, left):
        since = points.before(job.keywords.inspected)
    layout = "failures and removals at each time" if since is None else "a row for each read point"
    job.log.layout.append(layout)

    counts = np.column_stack([failures, left * (time > 0)])
    order = np.concatenate(sorted(series, key=min))
    at, kind = np.nonzero(counts[order])
    index, failed = order[at], kind < failures.shape[1]
    mode = np.array([*modes, None], object)[kind] if modes else None
    if job.has("mode"):
        mode = read_modes(job.roles["mode"][0].take(index), failed, Log())
    if since is not None:
        since = np.where(failed & (since < time)[index], since[index], np.nan)
    found = replace(rows, time=time).take(index)
    return replace(found, failed=failed, count=counts[index, kind], since=since, mode=mode)


def _is_inspected(job: Job, time: Array, lost: Array, left: Array) -> bool:
    """Whether failures were found at read points, and not timed."""
    if job.keywords.inspected is not None:
        return bool(job.keywords.inspected)
    if says(job.time.name, "read point") or not lost.any():
        return True
    if (lost + left == 0).any() and not job.has("count"):  # Only a check records that all is well.
        return True
    planned, singly = _are_planned(time[lost > 0]), np.mean(lost[lost > 0] == 1) >= 0.5
    followed = not job.has("removed", "count") or job.has("on test", "units", "survivors")
    risks = any(says(column.name, "risk") for column in job.roles.get("on test", []))
    curve = risks and any(says(name, "curve") for name in [*job.log.left_out, *job.notes[:99]])
    if job.has("fraction") or (followed and (planned or not singly) and not curve):
        return True  # A Kaplan-Meier table looks the same, but its times are exact.
    timed = singly or side_of(job.time.name) == "failed"
    if not planned and (risks or job.has("removed", "count")) and timed:
        return False
    raise ask_if_inspected(job.time, lost > 0)


def _from_units(rows: Rows, times: Times, job: Job) -> Rows:
    time, until = rows.time, job.keywords.until
    if np.isnan(time).any():
        time = time if rows.since is None else np.where(np.isnan(time), rows.since, time)
        time = time if until is None else np.where(np.isnan(time), float(until), time)
        answer = ("the unit was still running at that time", {"until": ...})
        job.time.require(~np.isnan(time), "the time is missing", answer, skip=True)
    count = _read_count(job.roles["count"][0], job.decimal) if job.has("count") else rows.count
    job.time.require((time > 0) | (count == 0), "a time must be positive", skip=True)
    job.log.layout.append(f"a row for each {'group of like units' if job.has('count') else 'unit'}")
    rows = read_outcomes(replace(rows, time=time, count=count), times, job)
    for column in job.roles.get("runouts", []):  # A row without any is one failure.
        runouts = read_counts(column, job.decimal, 0.0)
        rows = replace(rows, failed=runouts == 0, count=np.maximum(runouts, 1))
    if job.has("removed"):
        removed = np.sum([read_counts(c, job.decimal, 0.0) for c in job.roles["removed"]], axis=0)
        after = np.flatnonzero(removed)
        job.log.layout.append("with the units removed at each time")
        rows = rows.with_survivors(after, removed[after], time[after])
    if not rows.count.all():
        job.log.remarks.append("rows with a count of 0 are left out")
        rows = rows.take(rows.count > 0)
    return rows


def _read_count(column: Column, decimal: str) -> Array:
    """An empty count is one unit, where no row troubles to say 1."""
    if role_of(column.name) == "label" and any(units_named(text_of(c)) > 1 for c in column.stated):
        return column.map(lambda cell: units_named(text_of(cell)), float)
    count = read_counts(column, decimal, np.nan if (column.numbers <= 1).any() else 1.0)
    column.require(~np.isnan(count), "a count must be a whole number of units", skip=True)
    return count
