"""One cell: the numbers, ranges, units and marks that are typed in it."""

from __future__ import annotations

import math
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from altlib.reading.phrases import outcome_of
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, Formatted, unit_called

Cell = str | float

_GROUPING = "'’ \u00a0\u2009\u202f"
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {m: str.maketrans(m + "−", ".-", _GROUPING + ".,".replace(m, "")) for m in ".,"}
_DIGITS = rf"[-+−]?[.,]?\d(?:[\d.,]*\d)?(?:[{_GROUPING}]\d{{3}}(?:[.,]\d+)?)*(?:[eE][-+]?\d+)?"
_SINGLE = re.compile(rf"(\D*?)\s*({_DIGITS})\.?\s*(\D*|\D*[(\[]\d[)\]])")
_RANGE = re.compile(
    rf"(?i)(?:between|from|>|(?P<bracket>[(\[]))?\s*(?P<low>{_DIGITS})\s*(?P<first>[a-z]*?)\s*"
    r"(?:[-–—−~…]|to|and|\.{2,3}|<\s*\w\s*(?:<=?|≤)|,?\s*(?:<=?|≤)|(?(bracket)[,;]|-))\s*"
    rf"(?:<=?|≤)?\s*(?P<high>{_DIGITS}|inf\w*|∞)\s*(?P<unit>[a-z]*)\.?\s*[)\]]?"
)
_ABOVE = re.compile(r"(?i)>=?|≥|\+|over|more than|beyond|or more|and (over|above)")
_BELOW = re.compile(r"(?i)<=?|≤|before|under|less than|up to|or less")
_STATE_AT = re.compile(r"(?i)(still |not |no )?\w+( (at|to|after))?")
_NOTHING = re.compile(r"(?i)[-–—.*?/]*|n\.?/?a\.?|nan|null|none|nil|\+?inf(inity)?|-inf|∞")
FRACTION = re.compile(r"(?i)(\d+)\s*(?:/|of|out of)\s*(\d+)\s*(?:[*†(\[].*|[a-z ]*)")
DATE = re.compile(
    r"(?i)(20[1-9]\d-(?:0\d|1[0-2])|\d{1,4}([-/.])\d\d?\2\d{1,4}"
    r"|\d\d?[-. ]*[a-z]{3,9}[-., ]+\d{2,4}"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d\d?,? \d{4})([ T,]+\d\d?:.*)?"
)
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?")


class Form(NamedTuple):
    """All of a cell but its numbers. ``kind`` is "", ">", "<", "range", "nothing" or "text"."""

    kind: str = ""
    unit: str = ""
    mark: str = ""


_BARE = Form()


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
    return isinstance(cell, float) or bool(decimal_marks(cell))


def shape_of(cell: Cell) -> str:
    """A cell's pattern of letters and digits: "SN-1041" gives "a-9"."""
    if is_number(cell):
        return "9 level" if unit_called(form_of(cell).unit, STRESS_UNITS) else "9"
    return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "9", text_of(cell)[:100]))


def form_of(cell: Cell) -> Form:
    return Form() if isinstance(cell, float) else split(cell)[1]


def decimal_marks(cell: Cell) -> list[str]:
    """The decimal marks under which a text is a number or a range."""
    numbers = split(cell)[0] if isinstance(cell, str) else ()
    return [m for m, form in _NUMBER.items() if numbers and all(map(form.fullmatch, numbers))]


def split(cell: str) -> tuple[tuple[str, ...], Form]:
    """The numbers in a cell such as ">1.5 h", "24-96" or "800*", and its form."""
    if cell.replace(".", "", 1).isdecimal():
        return (cell,), Form()
    if is_nothing(cell):
        return (), Form("nothing")
    cell = cell.replace("．", ".").replace("＋", "+").replace("＞", ">")
    cell = re.sub(r"(?<=\d)\.{2,3}(?=\d)", " to ", cell)
    if re.fullmatch(r"(?i)initial|pre.?(test|stress)", cell):
        return ("0",), Form()
    single = _SINGLE.fullmatch(cell) if len(cell) < 100 else None
    if single and (form := _form(single[1].strip(), single[3].strip())):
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
    if before in ("(", "[") and after.endswith((")", "]")):  # else a range, as "(0,48]" is
        return Form("", unit, "()") if before + after in ("()", "[]") else None
    if not unit and re.match(r"/\w", after):  # a header, as "1000/T" is
        return None
    kind = ""
    for pattern, relation in ((_ABOVE, ">"), (_BELOW, "<")):
        if pattern.fullmatch(before):
            kind, before = relation, ""
        if pattern.fullmatch(after):
            kind, after = relation, ""
    if re.search(
        r"(?i)\b(units?|samples|specimens|parts|failures|all|rest|others?)\b", before + " " + after
    ) and after.casefold() not in ("unit", "units", "parts"):
        return None  # a note, such as "13 units survived"
    if re.search(r"\w", before) and not (outcome_of(before) and _STATE_AT.fullmatch(before)):
        return None
    if len(after.split()) > 1 and not (outcome_of(after) and len(after.split()) < 5):
        return None
    mark = f"{before} {after}".strip()
    return Form(kind, unit, mark.strip("()[]") or mark)


def ends_of(cell: Cell, decimal: str) -> tuple[float, float, Form]:
    """A cell's number, the lower end if it is a range (else NaN), and its form."""
    if isinstance(cell, float):
        return cell, math.nan, _BARE
    if (cell.replace(".", "", 1) if decimal == "." else cell).isdecimal():
        return float(cell), math.nan, _BARE
    mark = "." if isinstance(cell, Formatted) else decimal
    texts, form = split(cell)
    if not all(map(_NUMBER[mark].fullmatch, texts)):
        texts, form = (), Form("text")
    ends = [math.nan, math.nan, *(float(text.translate(_PLAIN[mark])) for text in texts)]
    return ends[-1], ends[-2], form
