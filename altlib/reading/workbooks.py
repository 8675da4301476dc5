"""Step 1 for workbooks: .xlsx, .ods and .xls.

The XML of the first two is read directly. No library gives values, formulas, number formats and
merged cells in one pass, in a time that follows the cells that hold something.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from altlib.reading.cells import Cell, as_cell
from altlib.reading.grids import Grid, check_size, from_cells
from altlib.reading.styles import look, shown, with_affixes

Cells = Iterator[tuple[int, int, Cell, str]]
Merged = list[tuple[int, int, int]]

OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_EPOCHS = datetime(1899, 12, 30), datetime(1904, 1, 1)
_FONT = {"b": "bold", "i": "italic", "u": "underlined", "strike": "struck out"}
_EMPTY = re.compile(rb'<c r="[^>]*/>'), re.compile(rb'<row r="[^>]*(?:/>|></row>)')


def from_workbook(content: bytes, max_bytes: int, max_cells: int) -> list[Grid]:
    """A grid for each sheet."""
    problem = "an old .xls that is damaged, or has a password"
    try:
        if content.startswith(OLD_EXCEL):
            return list(_xls(content, max_cells))
        problem = "not a readable xlsx or ods workbook"
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(f.file_size for f in archive.infolist()), max_bytes, "bytes unpacked")
            sheets = _ods if "content.xml" in archive.namelist() else _xlsx
            return list(sheets(archive, max_cells))
    except Exception as error:  # Damage surfaces as zip, XML, key, type and I/O errors.
        if isinstance(error, MemoryError | ImportError) or "too large" in str(error):
            raise
        raise ValueError(f"the file is {problem} ({error})") from error


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _each(file: IO[bytes], *tags: str) -> Iterator[Element]:
    """The elements with these tags, each freed once it has been used."""
    for _, element in iterparse(file):
        if _tag(element) in tags:
            yield element
            element.clear()


def _xlsx(archive: zipfile.ZipFile, limit: int) -> Iterator[Grid]:
    def links(part: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that ``part`` refers to."""
        folder, name = posixpath.split(part)
        index = posixpath.join(folder, "_rels", f"{name}.rels")
        found = fromstring(archive.read(index)) if index in archive.namelist() else ()
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in found
        }

    def texts(part: str | None, tag: str) -> list[str]:
        return [_rich_text(item) for item in _each(archive.open(part), tag)] if part else []

    main = dict(links("").values())["officeDocument"]
    book, parts = fromstring(archive.read(main)), links(main)
    by_kind = dict(parts.values())
    strings = texts(by_kind.get("sharedStrings"), "si")
    styles = _styles(fromstring(archive.read(by_kind["styles"]))) if "styles" in by_kind else []
    epoch = _EPOCHS[any(e.get("date1904") in ("1", "true") for e in book)]
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        kind, part = parts[_attributes(sheet)["id"]]
        if kind == "worksheet":
            merged: Merged = []
            cells = _xlsx_cells(_slim(archive.read(part)), strings, styles, epoch, merged)
            comments = texts(dict(links(part).values()).get("comments"), "text")
            grid = from_cells(sheet.attrib["name"], cells, merged, limit)
            yield replace(grid, comments=tuple(comments))


def _rich_text(item: Element) -> str:
    runs = (run if _tag(run) == "t" else run.find("{*}t") for run in item if _tag(run) != "rPh")
    text = "".join(run.text or "" for run in runs if run is not None)
    return text.replace("_x000D_", "").strip()


def _slim(xml: bytes) -> bytes:
    """A sheet's XML without the empty cells and rows that only carry formatting."""
    last, end = xml.find(b"</row>", max(xml.rfind(b"</c>"), 0)), xml.rfind(b"</sheetData>")
    if 0 <= last < end:
        xml = xml[: last + len(b"</row>")] + xml[end:]
    if not re.search(rb'<(?:c|row)(?:>| (?!r="))', xml):  # Else a cell's place rests on the others.
        for empty in _EMPTY:
            xml = empty.sub(b"", xml)
    return xml


def _styles(sheet: Element) -> list[tuple[str, str]]:
    """The number format and the look of each style."""
    from openpyxl.styles.colors import COLOR_INDEX
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    def colour(element: Element | None) -> str | None:
        given = {} if element is None else element.attrib
        if "theme" in given:
            grey = {"0": "D9D9D9" if float(given.get("tint", 0)) else "FFFFFF", "1": "000000"}
            return grey.get(given["theme"], "theme")
        index = int(given.get("indexed", 64))
        return given.get("rgb") or (COLOR_INDEX[index] if index < 64 else None)

    formats = BUILTIN_FORMATS | {
        int(e.attrib["numFmtId"]): e.attrib["formatCode"] for e in sheet.iterfind("{*}numFmts/*")
    }
    fonts, fills = (sheet.findall(f"{{*}}{n}/*") or [Element("")] for n in ("fonts", "fills"))
    styles = []
    for style in sheet.iterfind("{*}cellXfs/*"):
        font, fill = fonts[int(style.get("fontId", 0))], fills[int(style.get("fillId", 0))]
        flags = (e for e in font if _tag(e) in _FONT)
        marks = {_FONT[_tag(e)]: e.get("val") not in ("0", "false", "none") for e in flags}
        shade = colour(fill.find("{*}patternFill[@patternType='solid']/{*}fgColor"))
        number_format = formats.get(int(style.get("numFmtId", 0)), "General")
        styles.append((number_format, look(shade, colour(font.find("{*}color")), marks)))
    return styles


def _xlsx_cells(
    xml: bytes, strings: list[str], styles: list[tuple[str, str]], epoch: datetime, merged: Merged
) -> Cells:
    from openpyxl.utils.cell import column_index_from_string, range_boundaries

    row = 0
    for element in _each(io.BytesIO(xml), "row", "mergeCell"):
        if _tag(element) == "mergeCell":
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            merged.append((top, bottom, left))
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            parts = {_tag(part): part for part in cell}
            saved, kind = parts["v"].text if "v" in parts else None, cell.get("t", "n")
            number_format, style = styles[int(cell.get("s", 0))] if styles else ("General", "")
            value: Cell
            if "is" in parts:
                value = _rich_text(parts["is"])
            elif not saved:  # A formula that was never calculated must not pass for a blank.
                value = f"={parts['f'].text or ''}" if "f" in parts and kind == "n" else ""
            elif kind == "n":
                value = shown(float(saved), number_format, epoch)
            elif kind == "s":
                value = strings[int(saved)]
            else:
                value = str(saved == "1") if kind == "b" else saved.strip()
            yield row, column, value, style


def _ods(archive: zipfile.ZipFile, limit: int) -> Iterator[Grid]:
    styles: dict[str, str] = {}
    comments: list[str] = []
    elements = _each(archive.open("content.xml"), "style", "table-row", "table")
    name: str | None = ""

    def cells(merged: Merged) -> Cells:
        """The cells up to the end of a table, which then gives its name."""
        nonlocal name
        row, name = 1, None
        for element in elements:
            given = _attributes(element)
            if _tag(element) == "table":
                name = given.get("name", "")
                return
            if _tag(element) == "style":
                styles[given.get("name", "")] = _ods_look(element)
                continue
            repeats, column = int(given.get("number-rows-repeated", 1)), 1
            for cell in element:
                given = _attributes(cell)
                width, value = int(given.get("number-columns-repeated", 1)), _ods_value(cell, given)
                comments.extend(map(_ods_text, cell.iterfind("{*}annotation")))
                if (span := int(given.get("number-rows-spanned", 1))) > 1:
                    merged.append((row, row + span - 1, column))
                if value != "":
                    check_size(repeats * width, limit, "cells")
                    style = styles.get(given.get("style-name", ""), "")
                    for down in range(row, row + repeats):
                        yield from ((down, column + step, value, style) for step in range(width))
                column += width
            row += repeats

    while True:
        merged: Merged = []
        grid = from_cells("", cells(merged), merged, limit)
        if name is None:
            return
        yield replace(grid, name=name, comments=tuple(comments))
        comments.clear()


def _ods_look(style: Element) -> str:
    given = {name: value for part in style for name, value in _attributes(part).items()}
    font = {
        "bold": given.get("font-weight") == "bold",
        "italic": given.get("font-style") == "italic",
        "underlined": given.get("text-underline-style", "none") != "none",
        "struck out": given.get("text-line-through-style", "none") != "none",
    }
    return look(given.get("background-color"), given.get("color"), font)


def _ods_text(cell: Element) -> str:
    for space in cell.iterfind(".//{*}s"):
        space.text = " "
    return "\n".join("".join(line.itertext()) for line in cell.iterfind("{*}p")).strip()


def _ods_value(cell: Element, given: dict[str, str]) -> Cell:
    text, kind = _ods_text(cell), given.get("value-type")
    if kind == "percentage":
        return with_affixes(float(given["value"]) * 100, "", "%")
    if "value" in given and not text.startswith("#"):
        around = re.fullmatch(r"(\D*?)[-−.,]?\d(?:.*\d)?(\D*)", text)
        return with_affixes(float(given["value"]), *(around.groups() if around else ("", "")))
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", given.get("time-value", "")):
        return f"{clock[1]}:{clock[2]:0>2}:{clock[3]:0>2}"
    unsaved = "=" if "formula" in given and kind is None else ""
    return given.get("date-value") or given.get("boolean-value") or text or unsaved


def _xls(content: bytes, limit: int) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def colour(index: int) -> str | None:
        return bytes(book.colour_map.get(index) or ()).hex() or None

    styles = []
    for style in book.xf_list:
        font, fill = book.font_list[style.font_index], style.background
        marks = (font.bold or font.weight > 500, font.italic, font.underline_type, font.struck_out)
        shade = colour(fill.pattern_colour_index) if fill.fill_pattern else None
        seen = look(shade, colour(font.colour_index), dict(zip(_FONT.values(), marks, strict=True)))
        known = book.format_map.get(style.format_key)
        styles.append(((known and known.format_str) or "General", seen))

    def cells(sheet: xlrd.sheet.Sheet) -> Cells:
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    continue
                value = sheet.cell_value(row, column)
                number_format, style = styles[sheet.cell_xf_index(row, column)]
                if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    value = shown(value, number_format, _EPOCHS[book.datemode])
                elif kind == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code[value]
                else:
                    value = as_cell(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)
                yield row + 1, column + 1, value, style

    for sheet in book.sheets():
        merged = [(top + 1, bottom, left + 1) for top, bottom, left, _ in sheet.merged_cells]
        grid = from_cells(sheet.name, cells(sheet), merged, limit)
        yield replace(grid, comments=tuple(note.text for note in sheet.cell_note_map.values()))
