"""Step 2, grid to table: named columns, one row for each record, and the notes beside them."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from altlib.reading.blocks import Block, join_blocks, stack_wide
from altlib.reading.cells import Column, is_number, shape_of
from altlib.reading.grids import Grid, check_size, from_frame
from altlib.reading.headers import Header, find_header, header_at, is_datum, likeliest_header
from altlib.reading.names import role_of, same_name, side_of
from altlib.reading.questions import Keywords, Question
from altlib.reading.report import Log
from altlib.reading.strays import FEW_ROWS, find_strays, note_of
from altlib.reading.text import from_text
from altlib.reading.units import levels_in
from altlib.reading.workbooks import OLD_EXCEL, ZIP, from_workbook

MAX_BYTES = 200_000_000
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Table:
    """Named columns, the decimal mark usual in their kind of file, and all the other text."""

    columns: list[Column]
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)


def load_table(source: Any, keywords: Keywords, log: Log) -> Table:
    """The table in ``source``, with its sheets and blocks joined."""
    grids, notes = _choose_sheets(_grids(source, keywords), keywords, log)
    blocks: list[Block] = []
    for grid in grids:
        blocks += _blocks(grid, f"{grid.name}!" * (len(grids) > 1), keywords, notes, log)
        notes += grid.comments
    columns = stack_wide(join_blocks(blocks, log), log)
    return Table(columns, grids[0].decimal, notes)


def _grids(source: Any, keywords: Keywords) -> list[Grid]:
    """A file's kind is taken from its content, not its extension."""
    if not isinstance(source, str | os.PathLike):
        return [from_frame(source, MAX_CELLS)]
    path = Path(source).expanduser()
    check_size(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    check_size(len(content), MAX_BYTES, "bytes")  # A pipe has no size until it is read.
    if content.startswith((OLD_EXCEL, ZIP)):
        return from_workbook(content, MAX_BYTES, MAX_CELLS)
    if keywords.sheets:
        raise ValueError(
            f"sheet={keywords.sheets[0]!r} was given, but {path.name} is not a workbook"
        )
    return [from_text(content, keywords, MAX_CELLS)]


def _choose_sheets(grids: list[Grid], keywords: Keywords, log: Log) -> tuple[list[Grid], list[str]]:
    """The sheets to read, and the text of those that hold only notes."""
    if keywords.sheets and grids[0].name:
        for name in keywords.sheets:
            if not any(same_name(grid.name, name) for grid in grids):
                names = [grid.name for grid in grids]
                raise ValueError(f"no sheet is {name!r}; name one of {names} with sheet=")
        return [g for g in grids if any(same_name(g.name, name) for name in keywords.sheets)], []
    used = [grid for grid in grids if len(grid.rows)] or grids[:1]
    if len(used) == 1:
        return used, []
    headers = [find_header(grid, keywords) for grid in used]
    lists = [
        sum(is_number(next(c for c in row if c != "")) for row in grid.cells[:200].tolist())
        for grid in used
    ]
    data = [(g, h) for g, h, size in zip(used, headers, lists, strict=True) if h or size > 1]
    found = [grid for grid, _ in data] or used
    titles = [[g.name, *map(note_of, g.cells[: h.start].tolist())] for g, h in data if h]
    levels = {str([levels_in(text)[0] for text in title if levels_in(text)[0]]) for title in titles}
    sides = {side_of(title[0]) for title in titles}
    told = len(levels - {"[]"}) == len(found) or (
        len(found) == 2 and sides == {"failed", "censored"}
    )
    if len(found) > 1 and not told:
        names = [grid.name for grid in found]
        alike = [g.name for g, h in data if h and sum(h.names == o.names for _, o in data if o) > 1]
        answers = [("it alone holds the test", {"sheet": name}) for name in names[:3]]
        raise Question(
            f"several sheets may hold data; name one of {names} with sheet=, or list several",
            ("they are parts of one test", {"sheet": alike or names}),
            *answers,
        )
    others = [grid for grid in used if not any(grid is chosen for chosen in found)]
    log.left_out |= {f"sheet {grid.name!r}": "notes" for grid in others}
    return found, [note_of(row) for grid in others for row in grid.cells[:200].tolist()]


def _blocks(grid: Grid, sheet: str, keywords: Keywords, notes: list[str], log: Log) -> list[Block]:
    """The runs of data in a grid, each with the notes that head it. ``sheet`` prefixes its rows."""

    def called(row: int) -> int | str:
        return f"{sheet}{row}" if sheet else int(row)

    if keywords.skip_rows:
        skipped = np.array(
            [{r, called(r)} & keywords.skip_rows != set() for r in grid.rows.tolist()]
        )
        log.left_out |= {f"row {called(row)}": "skip_rows" for row in grid.rows[skipped]}
        grid = grid.take(~skipped) if skipped.any() else grid
    if not len(grid.rows):
        raise ValueError("the file is empty")
    headers = _headers(grid, keywords)
    heading: list[str] = []

    def set_aside(at: int, kind: str) -> None:
        text = note_of(grid.cells[at].tolist())
        notes.append(text)
        heading.extend([text] * (kind == "note"))
        shown = text if len(text) <= 40 else f"{text[:37]}..."
        log.left_out[f"row {called(grid.rows[at])}, {shown!r}"] = f"a {kind}"

    for at in range(headers[0].start):
        if _is_like_data(grid, at, headers[0]):
            row, below = called(grid.rows[at]), grid.rows[headers[0].start]
            problem = f"row {row} looks like data but is above the header in row {below}"
            raise Question(problem, ("it is not data", {"skip_rows": [row]}))
        set_aside(at, "note")
    blocks = []
    for header, end in zip(headers, [*(h.start for h in headers[1:]), len(grid.rows)], strict=True):
        body, names = grid.take(slice(header.end, end)), _distinct(header.names, grid)
        if header is not headers[0] and _is_summary(header, headers[0]):
            for at in range(header.start, end):
                set_aside(at, "summary")
            continue
        if not len(body.rows):
            continue
        columns = [body.column(place, name) for place, name in enumerate(names)]
        ignored = {p for p, n in enumerate(names) if any(same_name(n, i) for i in keywords.ignore)}
        if sheet:
            labels = np.array([called(row) for row in body.rows.tolist()], object)
            columns = [replace(column, rows=labels) for column in columns]
        strays = find_strays(columns, body.rows, header, ignored, heading[-1] if heading else "")
        for before, after in pairwise([-1, *sorted(strays), len(body.rows)]):
            if after > before + 1:
                run = slice(before + 1, after)
                _check_widths(body.take(run), grid, header)
                parts = [column.take(run) for column in columns]
                blocks.append(Block(parts, list(heading), sheet[:-1]))
                heading.clear()
            if after in strays:
                set_aside(header.end + after, strays[after])
    if not blocks:
        raise ValueError("there are no rows of data beneath the header")
    if len(headers) > 1 and sum(len(block.columns[0].rows) for block in blocks) < FEW_ROWS:
        if not blocks[-1].heading and headers[1].names == headers[0].names:
            row = called(grid.rows[headers[1].start])
            raise Question(
                f"row {row} repeats the header", ("it is one test", {"skip_rows": [row]})
            )
    return blocks


def _headers(grid: Grid, keywords: Keywords) -> list[Header]:
    """The first header, and any that open further blocks."""
    first = find_header(grid, keywords)
    if first is None:
        return [likeliest_header(grid)]
    headers, width = [first], sum(name != "" for name in first.names)
    timed = np.any([grid.column(place).map(is_datum) for place in first.places], axis=0)
    for at in np.flatnonzero(~timed).tolist():
        if at > headers[-1].end and (header := header_at(grid, at, keywords)):
            names = [name for name in header.names if name]
            apart = grid.rows[at] > grid.rows[at - 1] + 1 or not timed[at - 1]
            like = {role_of(name) for name in names} & {role_of(name) for name in first.names}
            new = (apart or side_of(max(first.names))) and (len(names) > 1 or width == 1)
            if header.names == first.names or (
                new and not any(map(is_datum, names)) and (like or side_of(names[0]))
            ):
                headers.append(
                    header if header.start > headers[-1].end else replace(header, start=at)
                )
        elif at > headers[-1].end and grid.rows[at] > grid.rows[at - 1] + 1:
            names = [str(cell) for cell in grid.cells[at].tolist()]
            header = Header(at, at + 1, names, [])
            if not any(map(is_datum, names)) and _is_summary(header, first):
                headers.append(header)
    return headers


def _is_summary(header: Header, first: Header) -> bool:
    """Whether a later table gives statistics of the first."""
    roles = [role_of(name) for name in header.names if name and name not in first.names]
    return "derived" in roles and sum(name != "" for name in header.names) > 1


def _is_like_data(grid: Grid, at: int, header: Header) -> bool:
    row, first = grid.cells[at].tolist(), grid.cells[min(header.end, len(grid.rows) - 1)].tolist()
    filled = [place for place, cell in enumerate(row) if cell != ""]
    timed = any(is_datum(row[place]) for place in header.places)
    alike = all(shape_of(row[place]) == shape_of(first[place]) for place in filled)
    labelled = re.fullmatch(r"[^\W\d]{3,}\D*", str(row[filled[0]]))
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
