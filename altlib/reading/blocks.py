"""Step 2, last part: blocks, sheets and side-by-side columns become one long table."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import FRACTION, Cell, Column, constant, joined, text_of
from altlib.reading.headers import OVER
from altlib.reading.names import bare, read_point_in, role_of, side_of, stated_unit, unit_in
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
    told = _told_by(blocks) if len(blocks) > 1 else {}
    if told:
        log.layout.append(
            f"a {'sheet' if blocks[0].sheet else 'block'} for each {' and '.join(told)}"
        )
    return [_filled_in(column, log) for column in _joined(blocks, told)]


def stack_wide(columns: list[Column], log: Log) -> list[Column]:
    """The table with any side-by-side groups of columns set one above another."""
    for split, kind in ((_by_heading, "group"), (_by_read_point, "read point"), (_by_unit, "unit")):
        parts = split(columns)
        shared = [column for column in columns if column not in parts]
        groups: dict[str, list[Column]] = {}
        for column, (heading, name) in parts.items():
            groups.setdefault(heading, []).append(replace(column, name=name))
        if len(groups) < 2:
            continue
        blocks = []
        for heading, own in groups.items():
            used = np.any([c.filled() for c in own if role_of(c.name) != "label"], axis=0)
            if kind == "read point":
                unit = Column("unit id", np.arange(len(used)).astype(float), own[0].rows)
                own = [
                    constant("read point", heading, own[0].rows),
                    *own,
                    *[unit] * (not own[0].numeric and role_of(own[0].name) == "status"),
                ]
            blocks.append(Block([column.take(used) for column in shared + own], [heading]))
        told = _told_by(blocks) if kind == "group" else {}
        log.layout.append(f"columns for each {' and '.join(told) or kind}")
        columns = _joined(blocks, told)
    return [replace(c, name=c.name.replace(OVER, " ")) if OVER in c.name else c for c in columns]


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


def _joined(blocks: list[Block], told: dict[str, list[Cell]]) -> list[Column]:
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
        taken = any(column.name.casefold() == name for column in columns)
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


def _told_by(blocks: list[Block]) -> dict[str, list[Cell]]:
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
    meant = labels[0] or any(levels) or any(map(side_of, labels))
    if not told and meant and len(set(labels)) > 1:
        sheets = [block.sheet for block in blocks]
        told = (
            {"sheet": list(sheets)}
            if len(set(sheets)) == len(sheets)
            else {"heading": list(labels)}
        )
    return told


def _by_heading(columns: list[Column]) -> dict[Column, tuple[str, str]]:
    """Each column's heading and own name, where columns repeat for each level or group."""
    names = {column: re.sub(r" \(column \d+\)$|\.\d$", "", column.name) for column in columns}
    repeats = Counter(names.values())
    parts: dict[Column, tuple[str, str]] = {}
    heading, seen = "", set()
    for column, name in names.items():
        levels, rest = levels_in(name)
        if OVER in name and not levels_in(name.partition(OVER)[2])[0]:
            heading, _, rest = name.partition(OVER)
        elif levels:
            rest = (
                re.sub(r"(?i)[(\[,]?\s*\b(n|ss) ?= ?\d+[)\]]?", "", rest)
                .replace(OVER.strip(), "")
                .strip()
            )
            same = [h for h, _ in parts.values() if levels_in(h)[0] == levels]
            heading = same[0] if same else name
        elif repeats[name] > 1 and column.values:
            rest = name
            if (heading, name) in seen:
                heading += " "
        else:
            continue
        seen.add((heading, rest))
        parts[column] = (heading, rest)
    sizes = Counter(heading for heading, _ in parts.values())
    others = {role_of(c.name) for c in columns if c not in parts and c.values}
    timed = "time" in {role_of(c.name) for c in columns if c not in parts and c.numeric}
    roles = {role_of(name) for _, name in parts.values()}
    if not any(heading.strip() for heading in sizes):  # One list, typed in two halves.
        return parts if "time" in roles and min(sizes.values()) > 1 else {}
    if timed and "status" in others:
        return {}
    if max(sizes.values()) == 1 and all(levels_in(heading)[0] for heading in sizes):
        name = next(iter(parts.values()))[1]
        if timed and not side_of(name) and role_of(name) not in ("status", "count"):
            return (
                {}
                if roles - {None, "label"}
                else {c: (h, "failures") for c, (h, _) in parts.items()}
            )
        name = name if timed or role_of(name) == "time" else "time"
        if (
            len({(side_of(n), stated_unit(n, TIME_UNITS)) for _, n in parts.values() if role_of(n)})
            < 2
        ):
            return {column: (heading, name) for column, (heading, _) in parts.items()}
    parts = {column: (heading, name or "time") for column, (heading, name) in parts.items()}
    common = Counter(name for _, name in parts.values())
    return parts if max(common.values()) == len(sizes) else {}


def _by_read_point(columns: list[Column]) -> dict[Column, tuple[str, str]]:
    """Each column's read point and own name, where the times run along the header."""
    found = {c: point for c in columns if (point := read_point_in(c.name.replace(OVER, " ")))}
    if any(
        role_of(column.name) == "time" and column.numeric
        for column in columns
        if column not in found
    ):
        return {}
    values = [text_of(cell) for column in found for cell in column.stated]
    tallied = all(value[0].isdigit() or FRACTION.fullmatch(value) for value in values)
    usual = "failures" if tallied else "status"
    return {
        c: (time, rest if role_of(rest) and role_of(rest) != "time" else usual)
        for c, (time, rest) in found.items()
    }


def _by_unit(columns: list[Column]) -> dict[Column, tuple[str, str]]:
    """The columns "Unit 1", "Unit 2" and so on, where each row lists the lives at one stress."""
    stems = {c: re.fullmatch(r"(.*?)\s*#?\d+", bare(c.name)) for c in columns if c.numeric}
    found = {column: stem[1] for column, stem in stems.items() if stem}
    timed = [c for c in columns if c not in found and c.numeric and role_of(c.name) in _TIMED]
    stressed = any(
        role_of(c.name) == "stress" or levels_in(text_of(c.cells[0]))[0] for c in columns
    )
    unnamed = set(found.values()) == {"column"} and len(timed) == 1
    if (
        unnamed
        and columns.index(timed[0]) + 1 == columns.index(next(iter(found)))
        and len(columns) - len(found) == 2
    ):
        return {column: (column.name, timed[0].name) for column in (*timed, *found) if stressed}
    if timed or len(found) < 3 or len(set(found.values())) > 1 or not stressed:
        return {}
    unit = unit_in(next(iter(found)).name, TIME_UNITS)
    return {column: (column.name, f"time ({unit.name})" if unit else "time") for column in found}
