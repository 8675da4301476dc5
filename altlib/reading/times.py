"""Step 4: the times, from numbers, ranges, clock times, or pairs of dates or readings."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from altlib.data import Array
from altlib.reading.cells import CLOCK, DATE, Cell, Column, is_nothing, text_of
from altlib.reading.hints import is_dated
from altlib.reading.names import role_of, says, stated_unit, unit_in
from altlib.reading.questions import Keywords
from altlib.reading.report import Log
from altlib.reading.units import TIME_UNITS, Unit, unit_called

_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d{2,4}\b")


@dataclass(frozen=True)
class Times:
    """Each row's time (NaN if none), and what its cell says besides."""

    time: Array
    unit: str | None
    since: Array | None = None  # the start of a range typed in the cell
    running: Array | None = None  # whether the cell says "more than"
    marks: Array | None = None


def read_times(
    column: Column, measures: list[Column], decimal: str, keywords: Keywords, log: Log
) -> Times:
    """The times in one column. ``measures`` are columns that hold units."""
    wanted = unit_called(keywords.time_unit or "", TIME_UNITS)
    numbers = column.parse(decimal)
    text = numbers.where(lambda form: form.kind == "text")
    if text.any() and all(CLOCK.fullmatch(text_of(cell)) for cell in column.stated):
        return _read_clock(column, wanted)
    column.require(~text, column.why_not(text, "time", decimal), skip=True)
    column.require(~np.isinf(numbers.value) | ~column.filled(), "the time must be finite")

    header = unit_in(column.name, TIME_UNITS)
    forms = [form for form in numbers.forms if form.kind != "nothing"]
    # "500 F" and "900 S" are a failure and a suspension, unless every time is in seconds.
    seconds = all(form.unit in ("s", "S") for form in forms) or header == TIME_UNITS["s"]
    seconds |= any(form.unit.casefold() in TIME_UNITS.keys() - {"s"} for form in forms)
    shared = (
        {form.mark for form in forms}
        if len(forms) == 1 and forms[0].mark.isalpha() and len(forms[0].mark) > 3
        else set()
    )
    units = [
        unit_called(f.unit, TIME_UNITS) if seconds or f.unit not in ("s", "S") else None
        for f in numbers.forms
    ]
    marks = [
        f.mark * (f.mark not in shared) or ("" if unit else f.unit)
        for f, unit in zip(numbers.forms, units, strict=True)
    ]
    which = numbers.form
    for measure in measures:
        spelled = [unit_called(text_of(cell), TIME_UNITS) for cell in measure.values]
        if all(spelled) and not any(units):
            units, which = spelled, measure.map(measure.values.index, int)
            if len(set(units)) > 1 and not wanted:
                problem = "the times are in more than one unit"
                raise measure.error(
                    which > 0,
                    problem,
                    ("they are to be converted", {"time_unit": measure.values[0]}),
                )
    used = {
        at: units[at] or header or wanted
        for at in np.unique(which[~np.isnan(numbers.value)]).tolist()
    }
    first = next((unit for unit in used.values() if unit), None)
    if len(set(used.values())) > 1 and not wanted and first:
        odd = np.isin(which, [at for at, unit in used.items() if unit != next(iter(used.values()))])
        case = "they are to be converted" + " and bare numbers are in that unit" * (
            None in used.values()
        )
        raise column.error(
            odd, f"its unit differs from row {column.rows[0]}'s", (case, {"time_unit": first.name})
        )
    factors = np.ones(len(units))
    for at, unit in used.items():
        if wanted and unit and unit != wanted:
            column.require(
                (which != at) | (unit.quantity == wanted.quantity),
                f"{unit.name} cannot be converted to {wanted.name}",
            )
            factors[at] = unit.size / wanted.size
            log.remarks.append(f"{unit.name} in {column.name!r} converted to {wanted.name}")
    scale = factors[which] if (factors != 1).any() else None
    time, since = numbers.value, numbers.low
    if (below := numbers.where(lambda form: form.kind == "<")).any():
        since = np.where(below, 0.0, np.nan if since is None else since)
    if scale is not None:
        time, since = time * scale, None if since is None else since * scale
    name = wanted or (first if first != header else None)
    return Times(
        time,
        name.name if name else stated_unit(column.name, TIME_UNITS) or max(shared, default=None),
        since,
        numbers.where(lambda form: form.kind == ">"),
        np.array(marks, object)[numbers.form] if any(marks) else None,
    )


def _read_clock(column: Column, wanted: Unit | None) -> Times:
    if not wanted or wanted.quantity != "time":
        raise column.error(
            column.filled(),
            "dates and clock times are not lives, but this may be an elapsed time",
            ("it is hours:minutes, with or without seconds", {"time_unit": "hours"}),
        )
    return Times(column.map(_seconds, float) / wanted.size, wanted.name)


def _seconds(cell: Cell) -> float:
    match = CLOCK.fullmatch(text_of(cell))
    parts = zip(match.groups(), (86_400, 3600, 60, 1), strict=True) if match else ()
    return sum(float(part or 0) * size for part, size in parts) if match else np.nan


def read_difference(
    start: Column, end: Column, decimal: str, keywords: Keywords, log: Log
) -> Times:
    """The times from ``start`` to ``end``. ``running`` marks the rows that have no end."""
    start.require(start.filled(), "every row needs its start", skip=True)
    running = ~end.filled()
    if running.any():
        if keywords.until is None:
            raise end.error(
                running,
                "this unit has no end",
                ("it was still running then", {"until": ...}),
                skip=True,
            )
        until = keywords.until if isinstance(keywords.until, int | float) else str(keywords.until)
        end = replace(
            end,
            cells=np.where(
                running,
                np.array(until if isinstance(until, str) else float(until), object),
                end.cells.astype(object),
            ),
        )
    if is_dated(start) or is_dated(end):
        first, last = _read_dates([start, end], keywords)
        clocked = (first % 86_400).any() or (last % 86_400).any()
        unit = unit_called(keywords.time_unit or ("hours" if clocked else "days"), TIME_UNITS)
        if not unit or unit.quantity != "time":
            raise ValueError(f"dates cannot be converted to {keywords.time_unit}")
        times = Times((last - first) / unit.size, unit.name)
    else:
        if not start.numeric:
            raise start.error(
                start.filled(), "a clock time needs its date; give dates or elapsed times"
            )
        low, times = (read_times(column, [], decimal, keywords, log) for column in (start, end))
        check_units(start, low, times)
        dated = "days" if says(start.name, "date") else None
        times = replace(
            times, time=np.round(times.time - low.time, 10), unit=times.unit or low.unit or dated
        )
    end.require(times.time > 0, f"it is not after {start.name!r}", skip=True)
    log.layout.append(f"lives from {start.name!r} to {end.name!r}")
    return replace(times, running=running if times.running is None else running | times.running)


def check_units(column: Column, own: Times, main: Times) -> None:
    """Refuse a second column of times whose unit is not the first's."""
    units = [unit_called(times.unit or "", TIME_UNITS) for times in (own, main)]
    if units[0] and units[1] and units[0] != units[1]:
        problem = f"it is in {own.unit}, and the times are in {main.unit}"
        raise column.error(
            column.filled(), problem, ("it is to be converted", {"time_unit": main.unit})
        )


def _read_dates(columns: list[Column], keywords: Keywords) -> list[Array]:
    """Each column's dates, in seconds."""
    from dateutil import parser

    found = [
        (c, m) for c in columns for cell in c.stated if (m := _NUMERIC_DATE.match(text_of(cell)))
    ]
    proofs = {int(m[1]) > 12 for _, m in found if max(int(m[1]), int(m[3])) > 12}
    proofs = proofs or {True for _, match in found if match[2] == "."}
    dayfirst = keywords.dayfirst
    if dayfirst is None and found and len(proofs) != 1:
        column, match = found[0]
        if proofs:
            raise column.error(column.filled(), "some dates have the day first, and some the month")
        raise column.error(
            column.cells == match.string,
            "the day or the month may come first",
            ("the day does", {"dayfirst": True}),
            ("the month does", {"dayfirst": False}),
        )
    dayfirst = bool(max(proofs, default=False) if dayfirst is None else dayfirst)

    def seconds(cell: Cell) -> float:
        text = text_of(cell)
        if is_nothing(text) or not DATE.fullmatch(text):
            return np.nan
        try:
            when = parser.parse(text, dayfirst=dayfirst and not text[:4].isdigit())
        except (ValueError, OverflowError):
            return np.nan
        return (when - datetime(1970, 1, 1, tzinfo=when.tzinfo)).total_seconds() - (
            offset.total_seconds() if (offset := when.utcoffset()) else 0
        )

    dates = [column.map(seconds, float) for column in columns]
    for column, values in zip(columns, dates, strict=True):
        column.require(~np.isnan(values), "that is not a date", skip=True)
    return dates


def opens_at_zero(column: Column, since: Array, time: Array, failed: Array, log: Log) -> Array:
    """The failures whose empty lower bound means "before the first inspection", and not "exact"."""
    blank = np.isnan(since) & failed
    if role_of(column.name) == "start" or not blank.any():
        return blank
    if (
        column.name.casefold() == "since"
        or (since == 0).any()
        or not (failed & (since < time)).any()
    ):
        return blank & False
    first = blank & (time <= since[since > 0].min())
    if first.any():
        log.remarks.append(f"an empty {column.name!r} at the first inspection is read as 0")
    return first
