"""Step 2: blocks and sheets become one long table, with what their headings say."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import DATE, Cell, text_of
from altlib.reading.column import MANY, Column, constant, joined
from altlib.reading.names import role_of, side_of, stated_unit
from altlib.reading.phrases import sizes_in
from altlib.reading.report import Log
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, levels_in

_DITTO = ("〃", '"', "''", "”", "“", "„", '-"-', "ditto", "Ditto", "do.")
_TIMED = ("time", "start", "end")


@dataclass(frozen=True)
class Block:
    """A run of rows, the notes that head it, and its sheet if there are several."""

    columns: list[Column]
    heading: list[str]
    sheet: str = ""


def join_blocks(blocks: list[Block], log: Log) -> list[Column]:
    """Blocks end to end, with a column for each thing that their headings say."""
    blocks = [replace(b, columns=_renamed(b.columns, blocks[0].columns)) for b in blocks]
    told = told_by(blocks) if len(blocks) > 1 else {}
    if told:
        kind = "sheet" if blocks[0].sheet else "block"
        log.layout.append(f"a {kind} for each {' and '.join(told)}")
    columns = end_to_end(blocks, told)
    return [_filled_in(column, columns, log) for column in columns]


def filled_down(column: Column, blank: Array) -> Column:
    """A column with each ``blank`` cell given the value above it."""
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return replace(column, cells=column.cells[above])


def _filled_in(column: Column, table: list[Column], log: Log) -> Column:
    """A column with its ditto marks, and blanks under a level that is written once, spelled out."""
    if marks := [cell for cell in column.values if cell in _DITTO]:
        column = filled_down(column, np.any([column.cells == mark for mark in marks], axis=0))
        log.remarks.append(f"ditto marks in {column.name!r} repeat the cell above")
    role = role_of(column.name)
    if role not in ("stress", "factor", "label", "on test", None):
        return column
    blank = column.cells == ""
    if blank[0] or blank.sum() < 2 or levels_in(column.name)[0]:
        return column
    levels = column.numeric or all(levels_in(text_of(cell))[0] for cell in column.values)
    if role is None and (not levels or column.name.startswith("column ")):
        return column
    written, followed = column.cells[~blank], (blank[1:] & ~blank[:-1]).sum()
    once = (written[1:] != written[:-1]).all() and 2 * followed >= len(written)
    if not (once or followed == len(written)) or (role in (None, "label") and len(written) < 2):
        return column
    if role in (None, "label") and _is_left_empty(column, blank, table):
        return column
    log.remarks.append(f"empty cells in {column.name!r} repeat the cell above")
    return filled_down(column, blank)


def _is_left_empty(column: Column, blank: Array, table: list[Column]) -> bool:
    """Whether empty cells mean that there is nothing to say, as of a survivor's date of failure."""
    for other in (other for other in table if other is not column):
        beside = set(other.cells[blank][:MANY].tolist())
        if len(beside) == 1 and beside != {""} and beside.isdisjoint(other.cells[~blank][:MANY]):
            return True
    return bool(side_of(column.name) or any(map(DATE.fullmatch, column.texts[:9])))


def end_to_end(blocks: list[Block], told: dict[str, list[Cell]]) -> list[Column]:
    """Blocks joined by column name, with a column for each thing ``told`` of every block."""
    named = [{column.name: column for column in block.columns} for block in blocks]
    rows = [block.columns[0].rows for block in blocks]
    columns = [
        joined(
            name,
            [own.get(name) or constant(name, "", r) for own, r in zip(named, rows, strict=True)],
        )
        for name in dict.fromkeys(name for own in named for name in own)
    ]
    for name, cells in told.items():
        parts = [constant(name, cell, r) for cell, r in zip(cells, rows, strict=True)]
        taken = any(column.name.casefold() == name.casefold() for column in columns)
        columns.append(joined(f"{name} (heading)" if taken else name, parts))
    return columns


def _renamed(columns: list[Column], first: list[Column]) -> list[Column]:
    """A later block's columns under the first block's names, where they plainly match."""

    def key(name: str) -> tuple[object, ...]:
        role = role_of(name)
        wording = name.casefold() if role in (None, "status") and not side_of(name) else ""
        units = stated_unit(name, TIME_UNITS if role in _TIMED else STRESS_UNITS)
        return role, wording, units, side_of(name), str(levels_in(name)[0])

    if [column.name for column in columns] == [column.name for column in first]:
        return columns
    counts = Counter(key(column.name) for column in (*columns, *first))
    names = {key(column.name): column.name for column in first if counts[key(column.name)] == 2}
    own = Counter(key(column.name) for column in columns)
    return [
        replace(c, name=names.get(key(c.name), c.name)) if own[key(c.name)] == 1 else c
        for c in columns
    ]


def told_by(blocks: list[Block]) -> dict[str, list[Cell]]:
    """What the headings say of each block: its levels, size or status, or else just a label."""
    blocks = list(blocks)
    for at, block in enumerate(blocks):  # A block with no heading carries on from the last.
        if at and not block.heading and block.sheet == blocks[at - 1].sheet:
            blocks[at] = replace(block, heading=blocks[at - 1].heading)
    labels = [" ".join([block.sheet, *block.heading[-1:]]).strip() for block in blocks]
    levels = _levels(blocks)
    names = dict.fromkeys(name for own in levels for name in own)
    varied = [name for name in names if len({own[name] for own in levels if name in own}) > 1]
    told: dict[str, list[Cell]] = {}
    if all(name in own for name in varied for own in levels):
        told = {name: [own[name] for own in levels] for name in varied}
    if set(map(side_of, labels)) == {"failed", "censored"}:
        told["status"] = [str(side_of(label)) for label in labels]
    told = told or _figures(labels)
    sizes = [[size for text in block.heading for size in sizes_in(text)] for block in blocks]
    if told and all(sizes):
        told["sample size"] = [float(own[-1]) for own in sizes]
    short = labels[0] and all(len(label.split()) < 6 for label in labels)  # unlike comments
    meant = short or blocks[0].sheet or any(levels) or any(map(side_of, labels))
    if told or not meant or len(set(labels)) == 1:
        return told
    sheets: list[Cell] = [block.sheet for block in blocks]
    return {"sheet": sheets} if len(set(sheets)) == len(sheets) else {"heading": list(labels)}


def _levels(blocks: list[Block]) -> list[dict[str, Cell]]:
    """The levels that each block's headings state. A subheading changes just its own."""
    levels: list[dict[str, Cell]] = []
    for at, block in enumerate(blocks):
        own: dict[str, Cell] = {}
        for text in (block.sheet, *block.heading):
            own |= levels_in(text)[0]
        follows = at and block.sheet == blocks[at - 1].sheet
        is_subheading = own or side_of("".join(block.heading[-1:]))
        levels.append(levels[-1] | own if follows and is_subheading else own)
    return levels


def _figures(labels: list[str]) -> dict[str, list[Cell]]:
    """The numbers in headings that differ in nothing else: "Oven: 125", but not "Page 2"."""
    pattern = r"(\D+?)[\s:=,]*(\d+(?:\.\d+)?)( ?\D{0,6})"
    found = [match for label in labels if (match := re.fullmatch(pattern, label))]
    numbers = [float(match[2]) for match in found]
    if len(found) < len(labels) or len({match.group(1, 3) for match in found}) > 1:
        return {}
    levels = len(set(numbers)) > 1 and min(numbers) > len(labels)
    return {found[0][1].strip("#%; "): list(numbers)} if levels else {}
