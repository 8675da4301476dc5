"""Step 2, grid to table: named columns, one row for each record, and the notes beside them."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from altlib.reading.blocks import Block, join_blocks
from altlib.reading.cells import is_number
from altlib.reading.column import Column
from altlib.reading.grids import Grid, check_size, from_frame
from altlib.reading.headers import find_header
from altlib.reading.names import same_name, side_of
from altlib.reading.questions import Keywords, Question
from altlib.reading.report import Log
from altlib.reading.sheets import Sheet, blocks_of
from altlib.reading.strays import note_of
from altlib.reading.text import from_text
from altlib.reading.units import levels_in
from altlib.reading.wide import stack_wide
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
        prefix = f"{grid.name}!" if len(grids) > 1 else ""
        blocks += blocks_of(grid, Sheet(prefix, keywords, notes, log))
        notes += grid.comments
        log.comments += grid.comments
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
    listed = [size > (not levels_in(g.name)[0]) for g, size in zip(used, lists, strict=True)]
    data = [(g, h) for g, h, is_list in zip(used, headers, listed, strict=True) if h or is_list]
    found = [grid for grid, _ in data] or used
    titles = [[g.name, *map(note_of, g.cells[: h.start].tolist())] for g, h in data if h]
    levels = {str([levels_in(text)[0] for text in title if levels_in(text)[0]]) for title in titles}
    sides = {side_of(title[0]) for title in titles}
    sided = len(found) == 2 and sides == {"failed", "censored"}
    told = sided or len(levels - {"[]"}) == len(found)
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
    known = {cell for grid in found for cell in grid.cells[:200].ravel().tolist()} - {""}
    for grid in (grid for grid in others if len(known.intersection(grid.cells[:200, 0])) > 3):
        log.cautions.append(f"sheet {grid.name!r} seems to list the same units, and was not used")
    log.left_out |= {f"sheet {grid.name!r}": "notes" for grid in others}
    return found, [note_of(row) for grid in others for row in grid.cells[:200].tolist()]
