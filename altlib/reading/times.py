"""Step 4: the times, from numbers, ranges, clock times, or pairs of dates or readings."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from altlib.data import Array
from altlib.reading.cells import CLOCK, DATE, Cell, Form, as_cell, text_of
from altlib.reading.column import Column, read_numbers
from altlib.reading.hints import is_dated
from altlib.reading.names import says, stated_unit, unit_in
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import Keywords
from altlib.reading.report import Log
from altlib.reading.units import TIME_UNITS, Unit, unit_called

_NEW_YEAR = datetime(2000, 1, 1)  # A date with no day means the first, and not today's.
_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d{2,4}\b")


@dataclass(frozen=True)
class Times:
    """Each row's time (NaN if none), and what its cell says besides."""

    time: Array
    unit: str | None
    open_ended: Array  # whether the cell is empty, or says "more than"
    since: Array | None = None  # the start of a range typed in the cell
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
    if text.any():  # "No failure" is a survivor whose time is not given.
        text &= ~column.map(
            lambda c: (
                len(text_of(c)) < 30
                and not re.search(r"\d", text_of(c))
                and outcome_of(text_of(c)) == "censored"
            )
        )
    infinite = np.isinf(read_numbers(column, "time", decimal, text))
    column.require(~(infinite & column.filled), "the time must be finite")
    time = np.where(infinite, np.nan, numbers.value) if infinite.any() else numbers.value
    since = numbers.low
    if (below := numbers.where(lambda form: form.kind == "<")).any():
        since = np.where(below, 0.0, np.nan if since is None else since)

    header = unit_in(column.name, TIME_UNITS)
    units, marks, name = _units_and_marks(numbers.forms, header)
    which, source = numbers.form, column
    for measure in measures:
        spelled = [unit_called(text_of(cell), TIME_UNITS) for cell in measure.values]
        if all(spelled) and not any(units):
            units, which, source = spelled, measure.map(measure.values.index, int), measure
    present = np.flatnonzero(np.bincount(which[~np.isnan(time)])).tolist()
    used = {at: units[at] or header or wanted for at in present}
    unit = wanted or next((unit for unit in used.values() if unit), None)
    if unit and set(used.values()) - {unit}:
        scale = _scale(source, which, used, unit, wanted is not None, log)
        time, since = time * scale, None if since is None else since * scale
    name = unit.name if unit and unit != header else stated_unit(column.name, TIME_UNITS) or name
    open_ended = np.isnan(time) | numbers.where(lambda form: form.kind == ">")
    marked = np.array(marks, object)[numbers.form] if any(marks) else None
    return Times(time, name, open_ended, since, marked)


def _units_and_marks(
    forms: list[Form], header: Unit | None
) -> tuple[list[Unit | None], list[str], str | None]:
    """Each form's unit and mark, and any unfamiliar unit that every cell has."""
    used = [form for form in forms if form.kind != "nothing"]
    # "500 F" and "900 S" are a failure and a suspension, unless the times are in seconds.
    spelled = {form.unit.casefold() for form in used}
    seconds = spelled == {"s"} or header == TIME_UNITS["s"] or spelled & TIME_UNITS.keys() - {"s"}
    units = [
        unit_called(f.unit, TIME_UNITS) if seconds or f.unit.lower() != "s" else None for f in forms
    ]
    shared = used[0].mark if len(used) == 1 and re.fullmatch(r"[a-z]{3,}s", used[0].mark) else None
    marks = [f.mark or ("" if unit else f.unit) for f, unit in zip(forms, units, strict=True)]
    return units, ["" if mark == shared else mark for mark in marks], shared


def _scale(
    column: Column, which: Array, used: dict[int, Unit | None], unit: Unit, asked: bool, log: Log
) -> Array:
    """The factor that takes each row's time to ``unit``."""
    if not asked:
        odd = np.isin(which, [at for at, own in used.items() if own != used.get(which[0], unit)])
        case = "they are to be converted" + ", and bare numbers are in it" * (None in used.values())
        problem = (
            f"the times are in more than one unit; its unit differs from row {column.rows[0]}'s"
        )
        raise column.error(odd, problem, (case, {"time_unit": unit.name}))
    factors = np.ones(which.max() + 1)
    for at, own in used.items():
        if own and own != unit:
            problem = f"{own.name} cannot be converted to {unit.name}"
            column.require((which != at) | (own.quantity == unit.quantity), problem)
            factors[at] = own.size / unit.size
            log.remarks.append(f"{own.name} in {column.name!r} converted to {unit.name}")
    return factors[which]


def _read_clock(column: Column, wanted: Unit | None) -> Times:
    if not wanted or wanted.quantity != "time":
        raise column.error(
            column.filled,
            "dates and clock times are not lives, but this may be an elapsed time",
            ("it is hours:minutes, with or without seconds", {"time_unit": "hours"}),
        )

    def seconds(cell: Cell) -> float:
        match = CLOCK.fullmatch(text_of(cell))
        parts = [float(part or 0) for part in match.groups()] if match else [np.nan] * 4
        return float(np.dot(parts, (86_400, 3600, 60, 1)))

    return Times(column.map(seconds, float) / wanted.size, wanted.name, ~column.filled)


def read_difference(
    start: Column, end: Column, decimal: str, keywords: Keywords, log: Log
) -> Times:
    """The times from ``start`` to ``end``, which are dates or readings of a meter."""
    start.require(start.filled, "every row needs its start", skip=True)
    running = ~end.filled
    if running.any():
        if keywords.until is None:
            answer = ("it was still running at that date or reading", {"until": ...})
            raise end.error(running, "this unit has no end", answer, skip=True)
        until = np.array(as_cell(keywords.until), object)
        end = replace(end, cells=np.where(running, until, end.cells.astype(object)))
    if is_dated(start) or is_dated(end):
        first, last = _read_dates([start, end], keywords.dayfirst)
        clocked = (first % 86_400).any() or (last % 86_400).any()
        unit = unit_called(keywords.time_unit or ("hours" if clocked else "days"), TIME_UNITS)
        if not unit or unit.quantity != "time":
            raise ValueError(f"dates cannot be converted to {keywords.time_unit}")
        times = Times((last - first) / unit.size, unit.name, running)
    else:
        low, high = (read_times(column, [], decimal, keywords, log) for column in (start, end))
        check_units(start, low, high)
        name = high.unit or low.unit or ("days" if says(start.name, "date") else None)
        time = np.round(high.time - low.time, 10)
        times = Times(time, name, running | high.open_ended, None, high.marks)
    end.require(times.time > 0, f"it is not after {start.name!r}", skip=True)
    log.layout.append(f"lives from {start.name!r} to {end.name!r}")
    return times


def check_units(column: Column, own: Times, main: Times) -> None:
    """Ask about a second column of times whose unit is not the first's."""
    units = [unit_called(times.unit or "", TIME_UNITS) for times in (own, main)]
    if units[0] and units[1] and units[0] != units[1]:
        problem = f"it is in {own.unit}, and the times are in {main.unit}"
        convert = ("it is to be converted", {"time_unit": main.unit})
        raise column.error(column.filled, problem, convert)


def _read_dates(columns: list[Column], dayfirst: bool | None) -> list[Array]:
    """Each column's dates, in seconds."""
    from dateutil import parser

    if dayfirst is None:
        dayfirst = _is_day_first(columns)

    def seconds(cell: Cell) -> float:
        text = text_of(cell)
        try:
            when = parser.parse(
                text, default=_NEW_YEAR, dayfirst=dayfirst and not text[:4].isdigit()
            )
        except (ValueError, OverflowError):
            return np.nan
        when = when.replace(tzinfo=when.tzinfo or UTC)
        return when.timestamp() if DATE.fullmatch(text) else np.nan

    dates = [column.map(seconds, float) for column in columns]
    for column, values in zip(columns, dates, strict=True):
        column.require(~np.isnan(values), "that is not a date", skip=True)
    return dates


def _is_day_first(columns: list[Column]) -> bool:
    """Whether 01/02/2024 is in February, by the other dates; with points, it always is."""
    matches = ((c, _NUMERIC_DATE.match(text_of(cell))) for c in columns for cell in c.stated)
    found = [(column, match) for column, match in matches if match]
    proofs = {int(m[1]) > 12 for _, m in found if max(int(m[1]), int(m[3])) > 12}
    proofs = proofs or {True for _, match in found if match[2] == "."}
    if not found or len(proofs) == 1:
        return any(proofs)
    column, match = found[0]
    if proofs:
        raise column.error(column.filled, "some dates have the day first, and some the month")
    raise column.error(
        column.cells == match.string,
        "the day or the month may come first",
        ("the day does", {"dayfirst": True}),
        ("the month does", {"dayfirst": False}),
    )
