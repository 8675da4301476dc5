"""Step 2: blocks and sheets become one long table, with what their headings say."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Cell, text_of
from altlib.reading.column import Column, constant, joined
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
    blocks = [
        replace(block, columns=_renamed(block.columns, blocks[0].columns)) for block in blocks
    ]
    told = told_by(blocks) if len(blocks) > 1 else {}
    if told:
        log.layout.append(
            f"a {'sheet' if blocks[0].sheet else 'block'} for each {' and '.join(told)}"
        )
    return [_filled_in(column, log) for column in end_to_end(blocks, told)]


def filled_down(column: Column, blank: Array) -> Column:
    """A column with each ``blank`` cell given the value above it."""
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return replace(column, cells=column.cells[above])


def _filled_in(column: Column, log: Log) -> Column:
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
    written = column.cells[~blank]
    levels = column.numeric or all(levels_in(text_of(cell))[0] for cell in column.values)
    if role is None and not (
        levels and len(column.values) > 1 and not column.name.startswith("column ")
    ):
        return column
    once = (written[1:] != written[:-1]).all() and 2 * (blank[1:] & ~blank[:-1]).sum() >= len(
        written
    )
    if not (once or (blank[1:] | blank[:-1]).all()) or (role == "label" and len(written) < 2):
        return column
    log.remarks.append(f"empty cells in {column.name!r} repeat the cell above")
    return filled_down(column, blank)


def end_to_end(blocks: list[Block], told: dict[str, list[Cell]]) -> list[Column]:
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
    headings: list[list[str]] = []
    levels: list[dict[str, Cell]] = []
    for block in blocks:
        # A block with no heading carries on from the last, and a subheading changes just one level.
        same_sheet = bool(headings) and block.sheet == blocks[len(headings) - 1].sheet
        headings.append(block.heading or (headings[-1] if same_sheet else []))
        found = {
            k: v for text in (block.sheet, *headings[-1]) for k, v in levels_in(text)[0].items()
        }
        carried = found or side_of(" ".join(headings[-1][-1:]))
        levels.append({**(levels[-1] if same_sheet and carried else {}), **found})
    labels = [
        f"{block.sheet} {''.join(h[-1:])}".strip()
        for block, h in zip(blocks, headings, strict=True)
    ]
    told: dict[str, list[Cell]] = {}
    shared = [name for name in levels[0] if all(name in own for own in levels)]
    varied = {
        name for own in levels for name in own if len({o.get(name) for o in levels} - {None}) > 1
    }
    if varied <= set(shared):
        told |= {name: [own[name] for own in levels] for name in shared if name in varied}
    if {side_of(label) for label in labels} == {"failed", "censored"}:
        told["status"] = [str(side_of(label)) for label in labels]
    sizes = [[size for text in heading for size in sizes_in(text)] for heading in headings]
    if all(sizes) and told:
        told["sample size"] = [float(own[-1]) for own in sizes]
    figures = [re.fullmatch(r"(\D+?)[\s:=,]*(\d+(?:\.\d+)?)", label) for label in labels]
    if not told and all(figures) and len({match[1] for match in figures if match}) == 1:
        numbers: list[Cell] = [float(match[2]) for match in figures if match]
        if len(set(numbers)) > 1 and min(map(float, numbers)) > len(blocks):  # not "Page 2"
            told[next(match[1] for match in figures if match).strip("#%; ")] = numbers
    short = labels[0] and all(len(label.split()) < 6 for label in labels)  # unlike comments
    meant = short or blocks[0].sheet or any(levels) or any(map(side_of, labels))
    if not told and meant and len(set(labels)) > 1:
        sheets = [block.sheet for block in blocks]
        told = (
            {"sheet": list(sheets)}
            if len(set(sheets)) == len(sheets)
            else {"heading": list(labels)}
        )
    return told
