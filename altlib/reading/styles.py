"""What a workbook shows of a cell beyond its value: its number format and its style."""

from __future__ import annotations

import colorsys
import operator
import re
from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache

from altlib.reading.cells import Cell, is_number
from altlib.reading.units import Formatted

_HUES = {15: "red", 42: "orange", 70: "yellow", 170: "green", 260: "blue", 335: "purple"}
_COMPARE = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_TOKEN = re.compile(r'(?i)"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(general|[0#?][0#?.,]*(?:e[-+]0+)?)|(.)')


def shown(value: float, number_format: str, epoch: datetime) -> Cell:
    """A number as its format shows it, but unrounded: a date, "85%" or "1000+"."""
    if number_format == "General":
        return value
    if _is_date(number_format) and 0 <= value < 2_958_466:
        from openpyxl.utils.datetime import from_excel

        return str(from_excel(value, epoch, timedelta=bool(re.search(r"\[[hms]", number_format))))
    sections = number_format.split(";")
    for section in sections:
        test = re.search(r"\[([<>]?=?)(-?[\d.]+)\]", section)
        if not test or _COMPARE.get(test[1], operator.eq)(value, float(test[2])):
            break
    before, after, percent = _affixes(section)
    return with_affixes(value * 100 if percent else value, before, after)


def with_affixes(value: float, before: str, after: str) -> Cell:
    """A number with the text shown round it, unless that is mere decoration such as a "$"."""
    before, after = (re.sub(r"[$€£¥]|^\s*[-+]?\s*$(?<!\+)", "", t) for t in (before, after))
    if not (before + after).strip():
        return value
    text = Formatted(f"{before}{value:.15g}{after}".strip())
    return text if is_number(text) else value


@lru_cache(maxsize=256)
def _is_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return is_date_format(number_format)


@lru_cache(maxsize=256)
def _affixes(section: str) -> tuple[str, str, bool]:
    before, after, digits, percent = "", "", "", False
    for quoted, escaped, number, other in _TOKEN.findall(section):
        percent |= other == "%"
        if number:
            digits, after = number, ""
        elif digits:
            after += quoted + escaped + other
        else:
            before += quoted + escaped + other.replace("@", "")
    return ("", "", False) if digits.endswith(",") else (before, after, percent)


def look(fill: str | None, ink: str | None, font: Mapping[str, object]) -> str:
    """A style in words, such as "yellow fill, bold". Colours are given in hexadecimal."""
    colours = [(_colour(fill), "white", "fill"), (_colour(ink), "black", "text")]
    found = [f"{colour} {part}" for colour, usual, part in colours if colour not in (None, usual)]
    return ", ".join(found + [name for name, is_set in font.items() if is_set])


def _colour(code: str | None) -> str | None:
    if not code or not re.search("[0-9a-fA-F]{6}$", code):
        return None if code in (None, "", "transparent") else "coloured"
    hue, light, saturation = colorsys.rgb_to_hls(*(part / 255 for part in bytes.fromhex(code[-6:])))
    if saturation < 0.15 or not 0.1 < light < 0.98:
        return "white" if light >= 0.98 else "black" if light < 0.25 else "grey"
    return next((name for limit, name in _HUES.items() if hue * 360 < limit), "red")
