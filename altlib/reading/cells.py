"""Columns of cells, and the numbers, ranges, units and marks that are typed in them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from altlib.data import Array
from altlib.reading.phrases import outcome_of
from altlib.reading.questions import Answer, Question
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, Formatted, unit_called

Cell = str | float
CHUNK = 65_536  # Cells are turned into Python objects this many at a time, to bound the memory.

_GROUPING = "'’ \u00a0\u2009\u202f"
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_DIGITS = rf"[-+−]?[.,]?\d(?:[\d.,]*\d)?(?:[{_GROUPING}]\d{{3}}(?:[.,]\d+)?)*(?:[eE][-+]?\d+)?"
_SINGLE = re.compile(rf"(\D*?)\s*({_DIGITS})\.?\s*(\D*|\D*[(\[]\d[)\]])")
_RANGE = re.compile(
    rf"(?i)(?:between|from|>|(?P<bracket>[(\[]))?\s*(?P<low>{_DIGITS})\s*(?P<first>[a-z]*?)\s*"
    r"(?:[-–—−~…]|to|and|\.{2,3}|<\s*\w\s*(?:<=?|≤)|,?\s*(?:<=?|≤)|(?(bracket)[,;]|-))\s*"
    rf"(?:<=?|≤)?\s*(?P<high>{_DIGITS}|inf\w*|∞)\s*(?P<unit>[a-z]*)\.?\s*[)\]]?"
)
_ABOVE = re.compile(r"(?i)>=?|≥|\+|over|more than|beyond|or more|and (over|above)")
_BELOW = re.compile(r"(?i)<=?|≤|before|under|less than|up to|or less")
_NOTHING = re.compile(r"(?i)[-–—.*?/]*|n\.?/?a\.?|nan|null|none|nil|\+?inf(inity)?|-inf|∞")
FRACTION = re.compile(r"(\d+)\s*(?:/|of|out of)\s*(\d+)")
DATE = re.compile(
    r"(?i)(\d{1,4}([-/.])\d\d?\2\d{1,4}|\d\d?[-. ]*[a-z]{3,9}[-., ]+\d{2,4}"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d\d?,? \d{4})([ T,]+\d\d?:.*)?"
)
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?")


class Form(NamedTuple):
    """All of a cell but its numbers. ``kind`` is "", ">", "<", "range", "nothing" or "text"."""

    kind: str = ""
    unit: str = ""
    mark: str = ""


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

    def search(self, pattern: re.Pattern[str]) -> Array:
        """Which cells hold words in which an unanchored ``pattern`` is found."""
        found = np.zeros(len(self.cells), bool)
        for at, chunk in enumerate(self.chunks()):
            texts = [cell for cell in dict.fromkeys(chunk) if isinstance(cell, str)]
            if re.search(r"[^\d.,\n]", text := "\n".join(texts)) and pattern.search(text):
                hits = set(filter(pattern.search, texts))
                found[at * CHUNK : (at + 1) * CHUNK] = [cell in hits for cell in chunk]
        return found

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
            if len(found) > 3000:
                break
        return [cell for cell in found if cell != ""][:3000]

    @cached_property
    def stated(self) -> list[Cell]:
        """The values other than those, such as "-" and "n/a", that stand for an empty cell."""
        return [cell for cell in self.values if not is_nothing(cell)]

    @cached_property
    def numeric(self) -> bool:
        """Whether most of the values are numbers."""
        return 2 * sum(map(is_number, self.stated)) >= max(len(self.stated), 1)

    @cached_property
    def likely_decimal(self) -> str:
        return next((m[0] for m in map(_marks, self.values[:200]) if len(m) == 1), ".")

    @property
    def numbers(self) -> Array:
        """The numbers under the likelier decimal mark: good enough to judge a column by."""
        return self.parse(self.likely_decimal).value

    def why_not(self, where: Array, role: str, decimal: str) -> str:
        """Why the first cell ``where`` is not a number."""
        cell = text_of(self.cells[np.argmax(where)])
        if is_number(cell) and decimal not in _marks(cell):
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


def as_cell(value: Any) -> Cell:
    """A spreadsheet's or DataFrame's value as a float or as text."""
    if type(value) in (float, int):
        return float(value)
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, Real) and not isinstance(value, np.timedelta64):
        return float(value)
    return "" if value is None else str(value).strip()


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def is_nothing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a stand-in such as "-", "*" or "n/a"."""
    return math.isinf(cell) if isinstance(cell, float) else bool(_NOTHING.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number or a range under either decimal mark, with any unit or mark."""
    return isinstance(cell, float) or bool(_marks(cell))


def shape_of(cell: Cell) -> str:
    """A cell's pattern of letters and digits: "SN-1041" gives "a-9"."""
    if is_number(cell):
        return "9"
    return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "9", text_of(cell)[:100]))


def form_of(cell: Cell) -> Form:
    return Form() if isinstance(cell, float) else _split(cell)[1]


def decimal_mark(columns: Iterable[Column], usual: str | None) -> str:
    """The decimal mark that the cells prove; ``usual`` is that of this kind of file, if any."""
    doubt = None
    for column in columns:
        for chunk in column.chunks():
            for cell in (c for c in chunk if type(c) is str and ("," in c or "." in c)):
                marks = _marks(cell)
                if len(marks) == 1:
                    return marks[0]
                if not marks or not re.search(r"[.,]\d", "".join(_split(cell)[0])):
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


def read_counts(column: Column, decimal: str, blank: float = math.nan) -> Array:
    """The numbers of units in a column, with ``blank`` where a cell has nothing."""
    numbers = column.parse(decimal)
    worded = ("", "x", "pcs", "units", "unit", "parts", "ea", "off")
    odd = numbers.where(lambda f: f.kind not in ("", "nothing") or f.unit or f.mark not in worded)
    column.require(~odd, column.why_not(odd, "count", decimal), skip=True)
    value = numbers.value
    whole = (value >= 0) & (value < 2**53) & (value == np.round(value))
    column.require(whole | np.isnan(value), "a count must be a whole number of units", skip=True)
    return np.where(np.isnan(value), blank, value)


def _marks(cell: Cell) -> list[str]:
    """The decimal marks under which a text is a number or a range."""
    numbers = _split(cell)[0] if isinstance(cell, str) else ()
    return [m for m, form in _NUMBER.items() if numbers and all(map(form.fullmatch, numbers))]


def _split(cell: str) -> tuple[tuple[str, ...], Form]:
    """The numbers in a cell such as ">1.5 h", "24-96" or "800*", and its form."""
    if cell.replace(".", "", 1).isdecimal():
        return (cell,), Form()
    if is_nothing(cell):
        return (), Form("nothing")
    if len(cell) < 100 and (single := _SINGLE.fullmatch(cell)):
        if form := _form(single[1].strip(), single[3].strip()):
            return (single[2],), form
    if len(cell) < 100 and (span := _RANGE.fullmatch(cell)):
        units = {unit_called(text, TIME_UNITS) for text in (span["first"], span["unit"]) if text}
        if len(units) < 2 and None not in units:
            unit = span["unit"] or span["first"]
            if span["high"][-1].isdigit():
                return (span["low"], span["high"]), Form("range", unit)
            return (span["low"],), Form(">", unit)
    return (), Form("text")


def _form(before: str, after: str) -> Form | None:
    unit = ""
    for end in range(min(len(after), 12), 0, -1):  # the longest start that spells a unit
        text, whole = after[:end], not after[end : end + 1].isalpha()
        known = unit_called(text, TIME_UNITS) or unit_called(text, STRESS_UNITS)
        if known and whole and text[0] not in "([" and text[-1] not in "([ ":
            unit, after = text, after[end:].strip()
            break
    if before in ("(", "[") and after in (")", "]"):
        return Form("", unit, "()")
    kind = ""
    for pattern, relation in ((_ABOVE, ">"), (_BELOW, "<")):
        if pattern.fullmatch(before):
            kind, before = relation, ""
        if pattern.fullmatch(after):
            kind, after = relation, ""
    if re.search(r"\w", before) and not (outcome_of(before) and len(before.split()) < 4):
        return None
    if len(after.split()) > 1 and not (outcome_of(after) and len(after.split()) < 5):
        return None
    mark = f"{before} {after}".strip()
    return Form(kind, unit, mark.strip("()[]") or mark)


def _parse(column: Column, decimal: str) -> Numbers:
    size, forms = len(column.cells), {Form(): 0}
    value, form, low = np.empty(size), np.zeros(size, np.int32), None

    def read(cell: Cell) -> tuple[float, float, int]:
        if isinstance(cell, float):
            return cell, math.nan, 0
        mark = "." if isinstance(cell, Formatted) else decimal
        texts, found = _split(cell)
        if not all(map(_NUMBER[mark].fullmatch, texts)):
            texts, found = (), Form("text")
        ends = [math.nan, math.nan, *(float(text.translate(_PLAIN[mark])) for text in texts)]
        return ends[-1], ends[-2], forms.setdefault(found, len(forms))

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


_PLAIN = {m: str.maketrans(m + "−", ".-", _GROUPING + ".,".replace(m, "")) for m in ".,"}


def _plain_numbers(cells: list[Cell], decimal: str) -> Array | None:
    """A short cut for large files, whose numbers have no units, marks or grouping."""
    text = "".join(cell for cell in cells if isinstance(cell, str))
    if not re.fullmatch(rf"[-+0-9eE{decimal}]*", text):
        return None
    try:
        return np.array([float(c.replace(",", ".")) if isinstance(c, str) else c for c in cells])
    except ValueError:
        return None
