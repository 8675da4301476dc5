"""A column of cells, and the numbers in it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.reading.cells import (
    CLOCK,
    DATE,
    Cell,
    Form,
    decimal_marks,
    ends_of,
    is_nothing,
    is_number,
    split,
    text_of,
)
from altlib.reading.questions import Answer, Question

CHUNK = 65_536  # Cells are turned into Python objects this many at a time, to bound the memory.
_NO_DIGITS = str.maketrans("0123456789", " " * 10)
MANY = 3000  # the most distinct values by which a column is judged


@dataclass(frozen=True)
class Numbers:
    """A column's numbers (NaN where a cell has none), and the form in which each is written."""

    value: Array
    low: Array | None  # the lower ends of ranges
    form: Array
    forms: list[Form]

    def where(self, test: Callable[[Form], Any]) -> Array:
        """Which cells have a form that passes ``test``."""
        return np.array([bool(test(form)) for form in self.forms])[self.form]


@dataclass(frozen=True, eq=False)
class Column:
    """A header, the cells beneath it, each one's row in the file, and each one's style, if any."""

    name: str
    cells: Array
    rows: Array
    looks: Array | None = None
    _parsed: dict[str, Numbers] = field(default_factory=dict, init=False, repr=False)

    def take(self, index: Any) -> Column:
        looks = None if self.looks is None else self.looks[index]
        return replace(self, cells=self.cells[index], rows=self.rows[index], looks=looks)

    def chunks(self) -> Iterator[list[Cell]]:
        return (self.cells[at : at + CHUNK].tolist() for at in range(0, len(self.cells), CHUNK))

    def map(self, function: Callable[[Any], Any], dtype: Any = bool) -> Array:
        """``function`` of each cell, called once for a run of equal cells."""
        result = np.empty(len(self.cells), dtype)
        for at, chunk in enumerate(self.chunks()):
            known = {cell: function(cell) for cell in dict.fromkeys(chunk)}
            result[at * CHUNK : (at + 1) * CHUNK] = [known[cell] for cell in chunk]
        return result

    def lookup(self, table: Mapping[Any, Any], default: Any = "", dtype: Any = object) -> Array:
        """What ``table`` holds for each cell."""
        return self.map(lambda cell: table.get(cell, default), dtype)

    def search(self, pattern: re.Pattern[str]) -> Array:
        """Which cells hold words in which ``pattern`` is found."""
        found = np.zeros(len(self.cells), bool)
        for at, chunk in enumerate(self.chunks()):
            texts = [cell for cell in dict.fromkeys(chunk) if isinstance(cell, str)]
            wordings = set("\n".join(texts).translate(_NO_DIGITS).split("\n"))  # few, as a rule
            if any(map(pattern.search, wordings)):
                hits = set(filter(pattern.search, texts))
                found[at * CHUNK : (at + 1) * CHUNK] = [cell in hits for cell in chunk]
        return found

    @cached_property
    def filled(self) -> Array:
        """Which cells hold more than a stand-in for nothing."""
        filled = self.cells != ""
        for cell in set(self.values) - set(self.stated):
            filled &= self.cells != cell
        return filled

    @cached_property
    def values(self) -> list[Cell]:
        """The distinct cells that are not empty: all of them, or the first few thousand."""
        found: dict[Cell, None] = {}
        for chunk in self.chunks():
            found |= dict.fromkeys(chunk)
            if len(found) > MANY:
                break
        return [cell for cell in found if cell != ""][:MANY]

    @cached_property
    def stated(self) -> list[Cell]:
        """The values other than those, such as "-" and "n/a", that stand for an empty cell."""
        return [cell for cell in self.values if not is_nothing(cell)]

    @cached_property
    def texts(self) -> list[str]:
        return [text_of(cell) for cell in self.stated]

    @property
    def no_bearing(self) -> Answer:
        return "it has no bearing", {"ignore": [self.name]}

    @cached_property
    def numeric(self) -> bool:
        """Whether most of the values are numbers."""
        return 2 * sum(map(is_number, self.stated)) >= max(len(self.stated), 1)

    @cached_property
    def likely_decimal(self) -> str:
        return next((m[0] for m in map(decimal_marks, self.values[:200]) if len(m) == 1), ".")

    @property
    def numbers(self) -> Array:
        """The numbers under the likelier decimal mark: good enough to judge a column by."""
        value = self.parse(self.likely_decimal).value
        return value.clip(-1e150, 1e150) if np.isinf(value).any() else value  # as 1e999 is

    def why_not(self, where: Array, role: str, decimal: str) -> str:
        """Why the first cell ``where`` is not a number."""
        cell = text_of(self.cells[np.argmax(where)])
        if is_number(cell) and decimal not in decimal_marks(cell):
            return f"the decimal mark here is {decimal!r}; use one mark throughout, or set decimal="
        if role == "time" and (DATE.fullmatch(cell) or CLOCK.fullmatch(cell)):
            return "dates and clock times need a column of starts; else give the elapsed times"
        return f"the {role} must be a plain number (if the column is wrong, set {role}= or ignore=)"

    def parse(self, decimal: str) -> Numbers:
        if decimal not in self._parsed:
            self._parsed[decimal] = _parse(self, decimal)
        return self._parsed[decimal]

    def error(self, where: Array, problem: str, *answers: Answer, skip: bool = False) -> Question:
        """A question about the first cell ``where``; ``skip`` offers to leave out such rows."""
        index = int(np.argmax(where))
        cell, row = self.cells[index], self.rows[index]
        if isinstance(cell, str) and cell.startswith("="):
            problem = "the formula has no saved value; open the file in a spreadsheet and save it"
        if skip:
            rows = self.rows[where & (self.cells == cell)][:200].tolist()
            answers += (("that is not data", {"skip_rows": list(dict.fromkeys(rows))}),)
        shown = text_of(cell) if isinstance(cell, float) else repr(str(cell[:60]))
        holds = "is empty" if cell == "" else f"has {shown}"
        return Question(f"column {self.name!r} {holds} in row {row}: {problem}", *answers)

    def require(self, valid: Array, problem: str, *answers: Answer, skip: bool = False) -> None:
        """Ask about the first row that is not valid."""
        if not valid.all():
            raise self.error(~valid, problem, *answers, skip=skip)


def group_ids(columns: list[Column], size: int) -> Array:
    """A number for each row, from 0, which rows share where they agree in every column."""

    def own_ids(column: Column) -> Array:
        known: dict[Cell, int] = {}
        return column.map(lambda cell: known.setdefault(cell, len(known)), np.int64)

    return combined([own_ids(column) for column in columns], size)


def combined(arrays: list[Array], size: int) -> Array:
    """A number for each row, from 0, which rows share where they agree in every array."""
    ids = np.zeros(size, np.int64)
    for values in arrays:
        own = np.searchsorted(np.unique(values), values)
        ids = ids * (own.max() + 1) + own
        ids = np.searchsorted(np.unique(ids), ids)
    return ids


def joined(name: str, parts: list[Column]) -> Column:
    """Columns end to end."""
    if len(parts) == 1:
        return replace(parts[0], name=name)
    same = len({part.cells.dtype for part in parts}) == 1
    cells = np.concatenate([part.cells if same else part.cells.astype(object) for part in parts])
    looks = None
    if any(part.looks is not None for part in parts):
        plain = [constant("", "", part.rows).cells for part in parts]
        styles = zip(parts, plain, strict=True)
        looks = np.concatenate([blank if p.looks is None else p.looks for p, blank in styles])
    return Column(name, cells, np.concatenate([part.rows for part in parts]), looks)


def constant(name: str, cell: Cell, rows: Array) -> Column:
    """A column that holds one value."""
    cells = np.empty(len(rows), object)
    cells.fill(cell)
    return Column(name, cells, rows)


def decimal_mark(columns: Iterable[Column], usual: str | None) -> str:
    """The decimal mark that the cells prove; ``usual`` is that of this kind of file, if any."""
    doubt = None
    for column in columns:
        for chunk in column.chunks():
            for cell in (c for c in chunk if type(c) is str and ("," in c or "." in c)):
                marks = decimal_marks(cell)
                if len(marks) == 1:
                    return marks[0]
                if not marks or not re.search(r"[.,]\d", "".join(split(cell)[0])):
                    continue
                if usual and usual in cell:
                    return usual
                doubt = doubt or column.error(
                    column.cells == cell,
                    "the mark may separate decimals or thousands",
                    ("the decimal mark is a point", {"decimal": "."}),
                    ("it is a comma", {"decimal": ","}),
                )
    if doubt:
        raise doubt
    return "."


def read_numbers(column: Column, role: str, decimal: str, odd: Array | None = None) -> Array:
    """A column's numbers; a question about any cell that is ``odd``, or else that has none."""
    value = column.parse(decimal).value
    odd = ~np.isfinite(value) if odd is None else odd
    column.require(~odd, column.why_not(odd, role, decimal), skip=True)
    return value


def read_counts(column: Column, decimal: str, blank: float = math.nan) -> Array:
    """The numbers of units in a column, with ``blank`` where a cell has nothing."""
    numbers = column.parse(decimal)
    worded = ("", "x", "pcs", "units", "unit", "parts", "ea", "off")
    odd = numbers.where(lambda f: f.kind not in ("", "nothing") or f.unit or f.mark not in worded)
    value = read_numbers(column, "count", decimal, odd)
    whole = (value >= 0) & (value < 2**53) & (value == np.round(value))
    column.require(whole | np.isnan(value), "a count must be a whole number of units", skip=True)
    return np.where(np.isnan(value), blank, value)


def _parse(column: Column, decimal: str) -> Numbers:
    size, forms = len(column.cells), {Form(): 0}
    value, form, low = np.empty(size), np.zeros(size, np.int32), None

    def read(cell: Cell) -> tuple[float, float, int]:
        high, low, found = ends_of(cell, decimal)
        return high, low, forms.setdefault(found, len(forms))

    for at, chunk in enumerate(column.chunks()):
        part = slice(at * CHUNK, (at + 1) * CHUNK)
        if (plain := _plain_numbers(chunk, decimal)) is not None:
            value[part] = plain
            continue
        known = {cell: read(cell) for cell in dict.fromkeys(chunk)}
        value[part], lows, form[part] = np.array([known[cell] for cell in chunk]).T
        if not np.isnan(lows).all():
            low = np.full(size, np.nan) if low is None else low
            low[part] = lows
    used = np.bincount(form, minlength=1) > 0
    return Numbers(value, low, form, [f if used[i] else Form("nothing") for f, i in forms.items()])


def _plain_numbers(cells: list[Cell], decimal: str) -> Array | None:
    """A short cut for large files, whose numbers have no units, marks or grouping."""
    text = "".join([cell for cell in cells if isinstance(cell, str)])
    if not re.fullmatch(rf"[-+0-9eE{decimal}]*", text):
        return None
    if "," in text:
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
