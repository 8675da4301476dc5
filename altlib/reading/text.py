"""Step 1 for text files: the encoding, the separator, and quotes that are ditto marks."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from altlib.reading.cells import is_number
from altlib.reading.column import CHUNK
from altlib.reading.grids import Grid, check_size
from altlib.reading.headers import HEADER_WITHIN, find_header
from altlib.reading.questions import Keywords

_RULE = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*|```\w*\s*")
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+(?: [(\[][^)\]]*[)\]])?')
_PHRASE = re.compile(r"\S+(?: \S+)*")


def from_text(content: bytes, keywords: Keywords, limit: int) -> Grid:
    """The grid of a file whose cells are separated by a mark, or by spaces."""
    content = _as_utf8(content, keywords.encoding)
    start = list(islice(_lines(content[:200_000]), HEADER_WITHIN + 50))
    declared = re.match(r'"?sep=(.)', start[0]) if start else None
    delimiter = declared[1] if declared else _find_delimiter(start, keywords)
    breaks = max(content.count(b"\n"), content.count(b"\r"))
    check_size(breaks + content.count(delimiter.encode()) * (delimiter != " "), limit, "cells")
    lines = _lines(content)
    grid = _gather(_spaced(lines, start) if delimiter == " " else _split(lines, delimiter), limit)
    usual = "." if delimiter in ", " or len(grid.columns) == 1 else None
    return replace(grid.take(slice(bool(declared), None)), decimal=usual)


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    if encoding is None:
        if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif content[:100].count(0) > len(content[:100]) / 4:
            even, odd = content[0:100:2].count(0), content[1:100:2].count(0)
            encoding = "utf-16-be" if even > odd else "utf-16-le"

    def recoded(encoding: str, errors: str = "strict") -> bytes:
        if encoding == "utf-8" and content.isascii():
            return content
        pieces = (content[at : at + 2**20] for at in range(0, len(content), 2**20))
        texts = codecs.iterdecode(pieces, encoding, errors)
        return b"".join(re.sub("[\ufeff\u200b]", "", text).encode() for text in texts)

    try:
        content = recoded(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(f"the file is not text in {encoding}; set encoding=") from error
        # Code pages agree on digits and delimiters, so the wrong one can only garble a word.
        content = recoded("mac_roman" if re.search(b"\xa1[CF]", content) else "cp1252", "replace")
    if b"\0" in content:
        raise ValueError("the file is neither text nor a workbook; if text, set encoding=")
    return content.rstrip(b"\x1a")


def _lines(content: bytes) -> Iterator[str]:
    for line in io.TextIOWrapper(io.BytesIO(content), "utf-8", "replace"):
        yield "\n" if line[0] in "-=_+|:` " and _RULE.fullmatch(line[:500]) else line


def _find_delimiter(start: list[str], keywords: Keywords) -> str:
    def merit(delimiter: str) -> tuple[bool, int]:
        records = _spaced(start, start) if delimiter == " " else _split(start, delimiter, False)
        grid = _gather(records, 10**7)
        header = find_header(grid, keywords)
        fits = header is not None and sum(name != "" for name in header.names) > 1
        divided = 0 if grid.widths is None else int((grid.widths > 1).sum())
        fits &= divided > 1 or not any("," in line for line in start)  # A note may hold a ";".
        if delimiter == "\t" and header and fits:  # Tabs may be mixed with runs of spaces.
            rows = grid.cells[header.start : header.end + 1].tolist()
            fits = not all(any("  " in cell for cell in row) for row in rows)
        elif delimiter == " " and header and fits:  # In "1 500" or "10 h", a space divides nothing.
            body = [start[row - 1].strip() for row in grid.rows[header.end :]]
            cut = all(len(cells := line.split()) > 1 and is_number(cells[1]) for line in body)
            fits = cut or 2 * sum(map(is_number, body)) < len(body)
        elif delimiter == " ":
            numeric = [[is_number(word) for word in line.split()] for line in start]
            divided = sum(len(row) > 2 and any(row) for row in numeric) - len(start) // 2
        return fits, 0 if fits or delimiter == keywords.decimal else divided

    merits = {"\t": (False, 0)}
    for delimiter in (mark for mark in "\t;|, " if any(mark in line for line in start)):
        merits[delimiter] = merit(delimiter)
        if merits[delimiter][0]:
            break
    return max(merits, key=merits.__getitem__)


def _split(lines: Iterable[str], delimiter: str, strict: bool = True) -> Iterator[list[str]]:
    """The records of a delimited file. A quote alone in a cell is a ditto mark."""
    mark = re.escape(delimiter)
    ditto = re.compile(rf'(^|{mark}) *" *(?={mark}|$)')
    quoted = re.compile(rf'(?:^|(?<={mark})) *"(?:[^"]|"")*" *(?={mark}|$)')
    width, fresh, number = 0, True, 0

    def protected() -> Iterator[str]:
        nonlocal fresh
        for line in lines:
            if fresh and '"' in line and ditto.search(line):
                rest = quoted.sub("", line)
                if ditto.search(rest) or rest.count(delimiter) + 1 < width:
                    line = ditto.sub(r"\1〃", line)
            fresh = False
            yield line

    try:
        for record in csv.reader(
            protected(), delimiter=delimiter, skipinitialspace=True, strict=strict
        ):
            width, fresh, number = len(record) or width, True, number + 1
            if width > 1 and "\n" in "".join(record) and any(map(_has_rows(mark, width), record)):
                raise csv.Error("it takes in the rows that follow")
            yield record
    except csv.Error as error:
        if strict:
            row = number + (not fresh)
            raise ValueError(f"row {row} has a stray or unclosed quote ({error})") from None


def _has_rows(mark: str, width: int) -> Callable[[str], object]:
    cell = rf"[^{mark}\n]*"
    row = rf"\n(?=(?:{cell}{mark})* *[\d.]+\+? *(?:{mark}|$))(?:{cell}{mark}){{{width - 1}}}"
    return re.compile(row, re.MULTILINE).search


def _spaced(lines: Iterable[str], start: list[str]) -> Iterator[list[str]]:
    """The records of a file whose cells are separated by spaces, and perhaps aligned."""
    data = [line for line in start if any(map(is_number, line.split()))]
    wide = 2 * sum(len(_PHRASE.findall(line)) > 1 for line in data) > len(data)
    patterns = (_PHRASE, _WORD) if wide else (_WORD,)
    counts = Counter(len(patterns[0].findall(line)) for line in data)
    usual = max(counts, key=lambda count: (counts[count], count), default=1)

    def uncommented(line: str) -> str:  # NumPy writes its header behind a "#".
        return f" {line[1:]}" if line[:2] == "# " and len(line.split()) == usual + 1 else line

    lines, start = map(uncommented, lines), list(map(uncommented, start))
    titles = (line for line in start if not any(map(is_number, line.split())))
    above = [len(_PHRASE.findall(line)) for line in titles]
    width = max([usual, *above, *(count for count in counts if wide or counts[count] > 1)])

    # The places of the cells in full rows show which cells a shorter row lacks.
    found = ([cell.span() for cell in patterns[0].finditer(line.expandtabs())] for line in start)
    full = [spans for spans in found if len(spans) == width]
    spans = np.array(full or [[(0, 0)]])
    left, right = spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)
    aligned = bool(full) and (right[:-1] <= left[1:]).all()

    def placed(line: str, pattern: re.Pattern[str]) -> list[str] | None:
        cells = list(pattern.finditer(line.expandtabs()))
        overlaps = [np.minimum(right, c.end()) - np.maximum(left, c.start()) for c in cells]
        places = {int(np.argmax(size)): c[0] for size, c in zip(overlaps, cells, strict=True)}
        if len(places) < len(cells) or any((size > 0).sum() > 1 for size in overlaps):
            return None
        return [places.get(place, "") for place in range(width)]

    for line in lines:
        options = [pattern.findall(line) for pattern in patterns]
        record = options[0] if len(options[0]) == width else None
        record = record or (placed(line, patterns[0]) if aligned else None)
        record = record or next((cells for cells in options if len(cells) == width), None)
        if not record and aligned and wide and len(options[1]) == width - 1:
            record = placed(line, _WORD)
        if not record:
            record = options[0] if wide or is_number("".join(options[0][:1])) else [line]
        yield [cell if cell == '"' else cell.strip('"') for cell in record]


def _batches(records: Iterator[list[str]]) -> Iterator[tuple[list[str], list[int]]]:
    """Some records' cells end to end, and how many each has.

    To hold the records themselves would keep the garbage collector busy.
    """
    cells: list[str] = []
    widths: list[int] = []
    for record in records:
        cells += record
        widths.append(len(record))
        if len(cells) + len(widths) > CHUNK:
            yield cells, widths
            cells, widths = [], []
    yield cells, widths


def _gather(records: Iterator[list[str]], limit: int) -> Grid:
    """Records as a grid of NumPy strings, which take a quarter of the room of Python's."""
    text = np.dtypes.StringDType()
    parts, numbers, done, kept, widest = [], [], 0, 0, 1
    for cells, sizes in _batches(records):
        flat, widths = np.strings.strip(np.array(cells, text)), np.array(sizes, np.int32)
        used = np.zeros(len(widths), bool)
        owner = np.repeat(np.arange(len(widths)), widths)
        used[owner[flat != ""]] = True
        kept, widest = kept + int(used.sum()), int(widths[used].max(initial=widest))
        check_size(kept * widest, limit, "cells")
        if (widths == widest).all() and used.all():
            parts.append(flat.reshape(-1, widest))
        else:
            parts.append(np.zeros((used.sum(), widest), text))
            parts[-1][np.arange(widest) < widths[used, None]] = flat[used[owner]]
        numbers.append(np.array([np.flatnonzero(used) + done + 1, widths[used]], np.int32))
        done += len(widths)
    rows, widths = np.concatenate(numbers, axis=1)
    table, at = np.zeros((kept, widest), text), 0
    for part in parts:
        table[at : at + len(part), : part.shape[1]] = part
        at += len(part)
    return Grid(table, rows, np.arange(widest) + 1, widths=widths)
