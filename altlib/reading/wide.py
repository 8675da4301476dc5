"""Step 2, last part: columns that repeat for each stress, read point, unit or lot."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from altlib.reading.blocks import Block, end_to_end, told_by
from altlib.reading.cells import FRACTION, is_number, text_of
from altlib.reading.column import Column, constant
from altlib.reading.headers import OVER
from altlib.reading.names import bare, read_point_in, role_of, side_of, stated_unit, unit_in
from altlib.reading.report import Log
from altlib.reading.units import TIME_UNITS, levels_in

Parts = dict[Column, tuple[str, str]]  # each repeated column's heading, and its name beneath that


def stack_wide(columns: list[Column], log: Log) -> list[Column]:
    """The table with any side-by-side groups of columns set one above another."""
    splits = {"group": _by_heading, "read point": _by_read_point, "unit": _by_unit, "lot": _by_lot}
    for kind, split in splits.items():
        parts = split(columns)
        shared = [column for column in columns if column not in parts]
        groups: dict[str, list[Column]] = {}
        for column, (heading, name) in parts.items():
            groups.setdefault(heading, []).append(replace(column, name=name))
        if len(groups) < 2:
            continue
        blocks = []
        for heading, own in groups.items():
            rows, data = own[0].rows, [c for c in own if role_of(c.name) != "label"] or own
            added = [constant(kind, heading, rows)] if kind in ("read point", "lot") else []
            if kind == "read point" and role_of(own[0].name) == "status":
                added.append(Column("unit id", np.arange(len(rows)).astype(float), rows))
            used = np.any([column.filled for column in data], axis=0)
            for row in rows[~used & (data[0].cells != "") & (np.cumsum(used[::-1])[::-1] > 0)][:1]:
                log.cautions.append(
                    f"row {row} has no value under {heading!r}, so it is left out there"
                )
            blocks.append(Block([c.take(used) for c in shared + added + own], [heading]))
        told = told_by(blocks) if kind == "group" else {}
        log.layout.append(f"columns for each {' and '.join(told) or kind}")
        columns = end_to_end(blocks, told)
    return [replace(c, name=c.name.replace(OVER, " ")) if OVER in c.name else c for c in columns]


def _headed(columns: list[Column]) -> Parts:
    """The columns that state a level, lie under a heading, or repeat a name."""
    names = {c: re.sub(r" \(column \d+\)$|(?<=\D)\.\d$", "", c.name) for c in columns}
    repeats = Counter(names.values())
    parts: Parts = {}
    heading = ""
    for column, name in names.items():
        (levels, rest), (upper, _, lower) = levels_in(name), name.partition(OVER)
        if lower and not levels_in(lower)[0] and not is_number(lower):
            heading, rest = upper, lower
        elif levels:
            rest = re.sub(rf"(?i)[(\[,]?\s*\b(n|ss) ?= ?\d+[)\]]?|{OVER.strip()}", "", rest).strip()
            heading = next((h for h, _ in parts.values() if levels_in(h)[0] == levels), name)
        elif (twin := re.fullmatch(r"(\D+?)[ _]?(\d+)", name)) and heading.endswith(twin[2]):
            rest = twin[1]  # "Cens80" goes with "Temp80".
        elif repeats[name] > 1 and column.values:
            rest = name
            heading += " " if (heading, name) in parts.values() else ""  # an unheaded next group
        else:
            continue
        parts[column] = (heading, rest)
    return parts


def _by_heading(columns: list[Column]) -> Parts:
    """The columns that repeat for each level or group."""
    parts = _headed(columns)
    sizes = Counter(heading for heading, _ in parts.values())
    others = [column for column in columns if column not in parts and column.values]
    clocks = [column for column in others if role_of(column.name) == "time" and column.numeric]
    names = [name for _, name in parts.values()]
    if not any(heading.strip() for heading in sizes):  # One list, typed in two halves.
        return parts if "time" in map(role_of, names) and min(sizes.values()) > 1 else {}
    measured = clocks and any(role_of(column.name) == "status" for column in others)
    if measured or all(side_of(heading) and not levels_in(heading)[0] for heading in sizes):
        return {}
    if max(sizes.values()) > 1 or not all(levels_in(heading)[0] for heading in sizes):
        parts = {column: (heading, name or "time") for column, (heading, name) in parts.items()}
        return parts if max(Counter(n for _, n in parts.values()).values()) == len(sizes) else {}

    # One column for each level holds lives or, beside a column of times, tallies.
    name, role = names[0], role_of(names[0])
    if len({(side_of(n), stated_unit(n, TIME_UNITS)) for n in names if role_of(n)}) > 1:
        return {}
    if not clocks:
        name = name if role == "time" else "time"
    elif not side_of(name) and role not in ("status", "count"):
        if role not in (None, "label"):
            return {}
        full = clocks[0].numbers[0] == 0 and all(column.numbers[0] > 0 for column in parts)
        name = "survivors" if full else "failures"
    return {column: (heading, name) for column, (heading, _) in parts.items()}


def _by_read_point(columns: list[Column]) -> Parts:
    """Each column's read point and own name, where the times run along the header."""
    found = {c: point for c in columns if (point := read_point_in(c.name.replace(OVER, " ")))}
    if any(role_of(c.name) == "time" and c.numeric for c in columns if c not in found):
        return {}
    values = [text_of(cell) for column in found for cell in column.stated]
    tallied = all(value[0].isdigit() or FRACTION.fullmatch(value) for value in values)
    first = [c for c, (time, _) in found.items() if re.match(r"0\D*$", time) and c.numeric]
    working = first and (first[0].numbers > 1).all()  # Units are counted at the start.
    usual = "survivors" if working else "failures" if tallied else "status"
    return {
        c: (time, rest if role_of(rest) and role_of(rest) != "time" else usual)
        for c, (time, rest) in found.items()
    }


def _by_lot(columns: list[Column]) -> Parts:
    """Each column's lot, where several columns hold cells such as "2/80"."""
    texts = {c: c.texts for c in columns if role_of(c.name) in ("label", None)}
    tallied = [c for c, own in texts.items() if own and all(map(FRACTION.fullmatch, own))]
    return {column: (column.name, "failures") for column in tallied}


def _by_unit(columns: list[Column]) -> Parts:
    """The columns "Unit 1", "Unit 2" and so on, where each row lists the lives at one stress."""
    stems = {c: re.fullmatch(r"(.*?)\s*#?\d+", bare(c.name)) for c in columns if c.numeric}
    found = {column: stem[1] for column, stem in stems.items() if stem}
    others = [column for column in columns if column not in found and column.numeric]
    timed = any(role_of(column.name) in ("time", "start", "end") for column in others)
    stressed = any(
        role_of(c.name) == "stress" or levels_in(text_of(c.cells[0]))[0] for c in columns
    )
    if timed or len(found) < 3 or len(set(found.values())) > 1 or not stressed:
        return {}
    unit = unit_in(next(iter(found)).name, TIME_UNITS)
    return {column: (column.name, f"time ({unit.name})" if unit else "time") for column in found}
