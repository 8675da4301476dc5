"""Step 2, first part: find the rows of a grid that name its columns."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from altlib.data import Array
from altlib.reading.cells import (
    CLOCK,
    DATE,
    FRACTION,
    Cell,
    form_of,
    is_nothing,
    is_number,
    text_of,
)
from altlib.reading.column import Column
from altlib.reading.grids import Grid
from altlib.reading.names import read_point_in, role_of, same_name, says, side_of, unit_in, words
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import Keywords
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, levels_in, unit_called

HEADER_WITHIN = 200
OVER = " › "  # joins a heading that spans several columns to the name of each
_TIMED = ("time", "since", "start", "end", "failure times", "survivor times")


@dataclass(frozen=True)
class Header:
    """Rows ``start:end`` of a grid, the names in them, and the columns that hold the times."""

    start: int
    end: int
    names: list[str]
    places: list[int]

    def timed_rows(self, columns: list[Column]) -> Array:
        """Which rows have a time, or a result under a read point such as "168 h"."""
        timed = np.zeros(len(columns[0].rows), bool)
        for place in self.places:
            column = columns[place]
            if column.cells.dtype != object:  # Plain figures need no closer look.
                timed |= np.strings.isdecimal(np.strings.replace(column.cells, ".", "", 1))
            test = _is_result if _is_read_point(self.names[place]) else is_datum
            timed[~timed] = column.take(~timed).map(test)
        return timed


def is_datum(cell: Cell) -> bool:
    """Whether a cell could be a time: a number, range or date, but not a stress such as "85 °C"."""
    if isinstance(cell, float) or cell.replace(".", "", 1).isdecimal():
        return True
    if is_number(cell):
        unit = form_of(cell).unit
        return unit in ("F", "f") or not unit_called(unit, STRESS_UNITS)
    return any(pattern.fullmatch(cell) for pattern in (DATE, CLOCK, FRACTION))


def find_header(grid: Grid, keywords: Keywords) -> Header | None:
    """The first header with data beneath it, passing over details set out as a one-row table."""
    places = range(min(len(grid.rows), HEADER_WITHIN))
    found = (header for at in places if (header := header_at(grid, at, keywords)))
    first = next(found, None)
    if first is None:
        return None
    later = next((header for header in found if header.start > first.end), None)
    if later and not set(later.names) & set(first.names) - {""}:
        rows = grid.cells[first.end : later.start].tolist()
        sided = side_of(first.names[first.places[0]]) or levels_in(" ".join(first.names))[0]
        if not sided and sum(any(is_datum(row[p]) for p in first.places) for row in rows[:2]) < 2:
            return later
    return first


def likeliest_header(grid: Grid) -> Header:
    """The row of words over the longest run of numbers, where no header names a time."""
    rows = grid.cells[:HEADER_WITHIN].tolist()
    worded = [at for at, row in enumerate(rows) if not _is_record(list(map(text_of, row)))]
    runs = {at: (after - at, _count(rows[at])) for at, after in pairwise([*worded, len(rows)])}
    at = max(runs, key=runs.__getitem__, default=0) if grid.rows[0] else 0
    names = _texts(grid, at)
    return Header(at, at + 1, names, list(range(len(names))))


def header_at(grid: Grid, at: int, keywords: Keywords) -> Header | None:
    """The header whose main row is ``at``, if that row names a time and has data beneath."""
    if at + 1 == len(grid.rows):
        return None
    names, below, start, end = _texts(grid, at), _texts(grid, at + 1), at, at + 1
    if _heads_levels(names, below):
        names, end = _spanned(names, below), end + 1
    elif not _places(names, keywords):
        return None
    elif _are_units(below, names, _texts(grid, min(at + 2, len(grid.rows) - 1))):
        units = [unit.strip("()[]-") for unit in below]
        names = [f"{n} ({u})" if n and u else n or u for n, u in zip(names, units, strict=True)]
        end += 1
    elif _belongs_below(names, below) and not _places(below, keywords):
        names, end = _spanned(names, below), end + 1
    elif at and _belongs_above(_texts(grid, at - 1), names, below):
        names, start = _spanned(_texts(grid, at - 1), names), at - 1

    places = _places([name.replace(OVER, " ") for name in names], keywords)
    for row in grid.cells[end : end + 4].tolist():  # A heading or two may come before the data.
        if any((_is_result if _is_read_point(names[p]) else is_datum)(row[p]) for p in places):
            fits = _count(names) > 1 or _count(row) <= 3
            return Header(start, end, names, places) if fits else None
        texts = [text_of(cell) for cell in row]
        known = sum(role_of(name) is not None for name in names) > 1
        bad = _count(row) <= _count(names) and (_is_record(texts) or not _places(texts, keywords))
        if all(map(is_nothing, row)) or (known and bad):
            continue  # A header with several known names is not put off by one bad row.
        heading = _count(row) == 1 or (_count(row) < 4 and levels_in(", ".join(texts))[0])
        titled = _count(row) >= _count(names) and not levels_in(", ".join(texts))[0]
        if not heading or titled or (_places(texts, keywords) and not side_of(max(texts))):
            break
    return None


def _is_record(texts: list[str]) -> bool:
    """Whether a row has what only data have: a number, or a status such as F."""
    return any(is_datum(text) or text.upper() in ("F", "S") for text in texts)


def _is_read_point(name: str) -> bool:
    return is_number(name) and read_point_in(name) is not None


def _is_result(cell: Cell) -> bool:
    """Whether a cell is a tally or a verdict."""
    text = text_of(cell)
    return not read_point_in(text) and bool(is_datum(cell) or outcome_of(text) or len(text) == 1)


def _heads_levels(names: list[str], below: list[str]) -> bool:
    """Whether a name such as "Temperature (°C)" spans a row of bare levels."""
    last = max((place for place, name in enumerate(names) if name), default=0)
    levels = [text for text in below[last:] if text]
    worded = all(not is_number(text) for text in below[:last])
    numbers = len(levels) > 1 and all(re.fullmatch(r"-?[\d.,]+", text) for text in levels)
    return numbers and worded and role_of(names[last]) == "stress" and not levels_in(names[last])[0]


def _belongs_below(names: list[str], below: list[str]) -> bool:
    """Whether the row beneath a header names columns that the header leaves blank."""
    unnamed = any(sub and not name for name, sub in zip(names, below, strict=True))
    return unnamed and _count(below) > 1 and _count(names) > 1 and not _is_record(below)


def _places(names: list[str], keywords: Keywords) -> list[int]:
    """The columns whose names promise times."""
    given = [name for name, role in keywords.roles.items() if role in _TIMED]
    named = [at for at, name in enumerate(names) if any(same_name(name, g) for g in given)]
    numbers = sum(is_datum(name) and not read_point_in(name) for name in names)
    if named or 2 * numbers >= _count(names):
        return named
    short = {at: name for at, name in enumerate(names) if name and len(words(name)) <= 12}
    timed = [at for at, name in short.items() if role_of(name) in _TIMED]
    if sum(is_number(names[at]) for at in timed) == 1:
        timed = [at for at in timed if not is_number(names[at])]
    sided = [at for at, name in short.items() if side_of(name) and role_of(name) != "mode"]
    dated = [at for at, name in short.items() if says(name, "date")]
    if len({*timed, *dated}) > 1 and not any(role_of(names[at]) == "time" for at in timed):
        timed += dated
    if timed:
        return sorted({*timed, *(sided if any(at in sided for at in timed) else ())})
    kinds = {at: tuple(levels_in(name)[0]) for at, name in short.items()}
    repeated = Counter(kinds.values())
    stressed = [at for at, kind in kinds.items() if kind and repeated[kind] > 1]
    numbered = [at for at, name in short.items() if name[-1].isdigit() and len(words(name)) == 2]
    if _is_record(names):
        return []
    return stressed or sided or (numbered if len(numbered) > 2 else [])


def _belongs_above(upper: list[str], names: list[str], below: list[str]) -> bool:
    """Whether the row above a header is needed to tell its columns apart."""
    first = next((at for at, name in enumerate(names) if levels_in(name)[0]), None)
    if first is not None and "time" not in map(role_of, names) and len(words(upper[first])) < 6:
        over = upper[first]  # "Life (h)" over "85 °C" and "105 °C"
        if role_of(over) == "time" and unit_in(over, TIME_UNITS) and not re.search(r"\d", over):
            return True
    if _count(upper) < 2:
        return False
    filled = [name.casefold() for name in names if name]
    unnamed = any(u and b and not n for u, n, b in zip(upper, names, below, strict=True))
    return len(set(filled)) < len(filled) or (unnamed and not any(map(is_datum, upper)))


def _spanned(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows of names as one. An upper name runs on to the right, over the lower ones."""
    again = [at for at, name in enumerate(lower) if name and lower.count(name) > 1]
    starts = [at for at in again if lower[at] == lower[again[0]]]
    groups = list(zip(starts, [*starts[1:], len(lower)], strict=False))
    if all(any(upper[first:last]) for first, last in groups):
        upper = list(upper)
        for first, last in groups:  # A heading may be typed anywhere over its block.
            span = [at for at in range(first, last) if lower[at]]
            parts = dict.fromkeys(upper[at] for at in span)
            upper[first : span[-1] + 1] = [" ".join(parts).strip()] + [""] * (span[-1] - first)
    names, over = [], ""
    for top, name in zip(upper, lower, strict=True):
        over = top or (over if name else "")
        names.append(f"{over}{OVER}{name}" if over and name and over != name else name or top)
    return names


def _are_units(texts: list[str], names: list[str], data: list[str]) -> bool:
    """Whether a row gives the units of the names above it, and is not the header under a title."""
    filled = [text for text in texts if text]
    known = [t for t in filled if unit_called(t, TIME_UNITS) or unit_called(t, STRESS_UNITS)]
    bracketed = [text for text in filled if text[0] in "(["]
    if any(map(is_datum, filled)) or any(len(t) > 5 for t in set(filled) - {*known, *bracketed}):
        return False
    if len(filled) > _count(names):
        return False
    titled = min(_count(names), _count(data)) == 1
    return bool(bracketed) or (bool(set(known) - set("FSC")) and not (titled and len(known[0]) > 3))


def _texts(grid: Grid, at: int) -> list[str]:
    return [" ".join(text_of(cell).split()) for cell in grid.cells[at].tolist()]


def _count(cells: list[str] | list[Cell]) -> int:
    return int(np.count_nonzero([cell != "" for cell in cells]))
