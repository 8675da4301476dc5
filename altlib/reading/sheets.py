"""Step 2 for one sheet: its headers, and the runs of data between its notes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from altlib.reading.blocks import Block
from altlib.reading.cells import shape_of, text_of
from altlib.reading.grids import Grid
from altlib.reading.headers import Header, find_header, header_at, is_datum, likeliest_header
from altlib.reading.names import role_of, same_name, side_of
from altlib.reading.questions import Keywords, Question
from altlib.reading.report import Log
from altlib.reading.strays import FEW_ROWS, find_strays, note_of


@dataclass(frozen=True)
class Sheet:
    """One grid as it is read. ``prefix`` goes before its row numbers, if there are other sheets."""

    prefix: str
    keywords: Keywords
    notes: list[str]
    log: Log
    heading: list[str] = field(default_factory=list)  # the notes since the last row of data

    def called(self, row: int) -> int | str:
        return f"{self.prefix}{row}" if self.prefix else int(row)

    def set_aside(self, row: int, text: str, kind: str = "note") -> None:
        self.notes.append(text)
        self.heading.extend([text] if kind == "note" else [])
        shown = text if len(text) <= 40 else f"{text[:37]}..."
        self.log.left_out[f"row {self.called(row)}, {shown!r}"] = f"a {kind}"

    def set_aside_all(self, grid: Grid, kind: str = "note") -> None:
        for row, cells in zip(grid.rows.tolist(), grid.cells.tolist(), strict=True):
            self.set_aside(row, note_of(cells), kind)


def blocks_of(grid: Grid, sheet: Sheet) -> list[Block]:
    """The runs of data in a grid, each with the notes that head it."""
    grid = _trimmed(grid, sheet)
    headers = _headers(grid, sheet.keywords)
    first = headers[0]
    for at in (at for at in range(first.start) if _is_data(grid, at, first)):
        row, header_row = sheet.called(grid.rows[at]), grid.rows[first.start]
        problem = f"row {row} looks like data but is above the header in row {header_row}"
        raise Question(problem, ("it is not data", {"skip_rows": [row]}))
    sheet.set_aside_all(grid.take(slice(first.start)))
    blocks = []
    for header, end in zip(headers, [*(h.start for h in headers[1:]), len(grid.rows)], strict=True):
        if header is not first and _is_summary(header, first):
            sheet.set_aside_all(grid.take(slice(header.start, end)), "summary")
        elif end > header.end:
            blocks += _runs(grid, header, end, sheet, alone=len(headers) == 1)
    if not blocks:
        raise ValueError("there are no rows of data beneath the header")
    few = sum(len(block.columns[0].rows) for block in blocks) < FEW_ROWS
    if few and len(headers) > 1 and headers[1].names == first.names and not blocks[-1].heading:
        row = sheet.called(grid.rows[headers[1].start])
        raise Question(f"row {row} repeats the header", ("it is one test", {"skip_rows": [row]}))
    return blocks


def _trimmed(grid: Grid, sheet: Sheet) -> Grid:
    """A grid upright, and without its skipped rows or a panel of figures at its side."""
    if skip := sheet.keywords.skip_rows:
        skipped = np.array([r in skip or sheet.called(r) in skip for r in grid.rows.tolist()], bool)
        sheet.log.left_out |= {f"row {sheet.called(r)}": "skip_rows" for r in grid.rows[skipped]}
        grid = grid.take(~skipped)
    if not len(grid.rows):
        raise ValueError("the file is empty")
    header = find_header(grid, sheet.keywords)
    if header is None and len(grid.rows) < 30 and grid.rows[0]:
        long = (grid.cells != "").sum(axis=1) > 2
        if long.any() and _is_sideways(turned := grid.take(long).turned(), sheet.keywords):
            sheet.set_aside_all(grid.take(~long))
            sheet.log.layout.append("a table on its side, whose columns count as rows")
            return turned
    if header and len(grid.rows) < 100_000 and (edge := _edge(grid, header)):
        aside = grid.cells[:, edge:]
        sheet.notes.extend(note_of(row) for row in aside[(aside != "").any(axis=1)].tolist())
        sheet.log.left_out[f"columns from {grid.columns[edge]} on"] = "set apart from the table"
        return grid.left_of(edge)
    return grid


def _is_sideways(turned: Grid, keywords: Keywords) -> bool:
    """Whether a turned grid has a header, and not just a row of units' names or levels."""
    header = find_header(turned, keywords)
    if header is None or header.start:
        return False
    timed = any(role_of(name) == "time" for name in header.names)
    return timed or any(map(is_datum, turned.cells[:, 0].tolist()))


def _runs(grid: Grid, header: Header, end: int, sheet: Sheet, alone: bool) -> list[Block]:
    """The runs of data from a header to the row ``end``."""
    body, names = grid.take(slice(header.end, end)), _distinct(header.names, grid)
    columns = [body.column(place, name) for place, name in enumerate(names)]
    if sheet.prefix:
        labels = np.array([sheet.called(row) for row in body.rows.tolist()], object)
        columns = [replace(column, rows=labels) for column in columns]
    ignore = sheet.keywords.ignore
    ignored = [p for p, name in enumerate(names) if any(same_name(name, i) for i in ignore)]
    strays = find_strays(columns, body.rows, header, ignored, "".join(sheet.heading[-1:]), alone)
    blocks = []
    for before, at in pairwise([-1, *sorted(strays), len(body.rows)]):
        if at > before + 1:
            run = slice(before + 1, at)
            _check_widths(body.take(run), grid, header)
            parts = [column.take(run) for column in columns]
            blocks.append(Block(parts, list(sheet.heading), sheet.prefix[:-1]))
            sheet.heading.clear()
        if at in strays:
            text = note_of(body.cells[at].tolist())
            if is_datum(text) and strays[at] == "note":  # A level alone in its column.
                text = f"{names[np.argmax(body.cells[at] != '')]}: {text}"
            sheet.set_aside(body.rows[at], text, strays[at])
    return blocks


def _headers(grid: Grid, keywords: Keywords) -> list[Header]:
    """The first header, and any that open further blocks."""
    first = find_header(grid, keywords)
    if first is None:
        return [likeliest_header(grid)]
    headers, own = [first], [name for name in first.names if name]
    timed = first.timed_rows([grid.column(place) for place in range(len(first.names))])
    for at in np.flatnonzero(~timed).tolist():
        if at <= headers[-1].end:
            continue
        gap = grid.rows[at] > grid.rows[at - 1] + 1
        found = header_at(grid, at, keywords)
        header = found or Header(at, at + 1, list(map(text_of, grid.cells[at].tolist())), [])
        names = [name for name in header.names if name]
        related = set(map(role_of, names)) & set(map(role_of, own)) or side_of(names[0])
        fresh = (gap or not timed[at - 1] or side_of(own[0])) and len(names) >= min(len(own), 2)
        other = (found and fresh and related) or (gap and _is_summary(header, first))
        if (found and names == own) or (other and not any(map(is_datum, names))):
            headers.append(replace(header, start=max(header.start, headers[-1].end)))
    return headers


def _edge(grid: Grid, header: Header) -> int | None:
    """Where a panel of labelled figures begins, if one stands apart to the right of the table."""
    cells = grid.cells[header.start :]
    for before, place in pairwise(np.flatnonzero((cells != "").any(axis=0)).tolist()):
        if grid.columns[place] == grid.columns[before] + 1 or before < header.places[0]:
            continue
        panel = cells[:, place:][(cells[:, place:] != "").any(axis=1)]
        rows = [[cell for cell in row if cell != ""] for row in panel[:30].tolist()]
        roles = {role_of(name) for name in header.names[place:] if name}
        labelled = all(not is_datum(row[0]) and len(row) < 4 for row in rows) and len(rows[0]) < 3
        figures = labelled and any(len(row) > 1 and is_datum(row[1]) for row in rows)
        listed = not roles <= {None, "derived", "on test", "number"} or len(panel) == len(cells)
        if ("derived" in roles and len(panel) < len(cells)) or (figures and not listed):
            return place
    return None


def _is_summary(header: Header, first: Header) -> bool:
    """Whether a later table gives statistics of the first."""
    roles = [role_of(name) for name in header.names if name and name not in first.names]
    return "derived" in roles and sum(name != "" for name in header.names) > 1


def _is_data(grid: Grid, at: int, header: Header) -> bool:
    row, first = grid.cells[at].tolist(), grid.cells[min(header.end, len(grid.rows) - 1)].tolist()
    filled = [place for place, cell in enumerate(row) if cell != ""]
    timed = any(is_datum(row[place]) for place in header.places)
    alike = all(shape_of(row[place]) == shape_of(first[place]) for place in filled)
    labelled = re.fullmatch(r"[^\W\d]{3,}\D*|\d+ [a-z]{4,}.*", str(row[filled[0]]))
    return timed and alike and not labelled and 2 * len(filled) >= sum(c != "" for c in first)


def _check_widths(body: Grid, grid: Grid, header: Header) -> None:
    if grid.widths is not None:
        extra = (body.cells[:, grid.widths[header.start : header.end].max() :] != "").any(axis=1)
        if extra.any():
            row = int(body.rows[np.argmax(extra)])
            raise Question(
                f"row {row} has more cells than the header in row {grid.rows[header.start]}, so a"
                " cell that holds the separator may lack its quotes",
                ("the file is one column with decimal commas", {"decimal": ","}),
                ("the row is not data", {"skip_rows": [row]}),
            )


def _distinct(names: list[str], grid: Grid) -> list[str]:
    found: dict[str, None] = {}
    for name, number in zip(names, grid.columns.tolist(), strict=True):
        found[f"{name} (column {number})" if name in found else name or f"column {number}"] = None
    return list(found)
