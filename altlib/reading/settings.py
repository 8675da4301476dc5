"""Step 3: the columns that set the conditions of the test."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import form_of, text_of
from altlib.reading.column import MANY, Column, group_ids
from altlib.reading.hints import Casting, is_slashed, states_levels
from altlib.reading.names import bare, quantity_of, role_of, says, unit_in
from altlib.reading.units import STRESS_UNITS, levels_in, unit_called


def cast_stresses(cast: Casting, failed: Array | None) -> None:
    """Give the role of "stress" to those columns, leaving out any that is held or restated."""
    if cast.has("stress"):
        cast.spare |= dict.fromkeys(cast.having("stress", "factor"), "other stress")
        return
    _join_halves(cast)
    cast.spare |= dict.fromkeys(filter(_is_result, cast.having("stress")))
    found = cast.having("stress")
    found += [c for c in cast.having("factor") if repeats(c) and c.filled.all()]
    known = [column for column in found if _varies(column)]
    for column in cast.having(None, "number"):
        if _is_setting(column, failed) or _moves_lives(column, known, cast.end, failed):
            found.append(column)
    stated = {_quantity(column) for column in known}
    labels = [c for c in cast.having(None, "label", "factor") if c not in found]
    found += [column for column in labels if _is_condition(column, cast.spare[column], stated)]
    varying = [column for column in found if _varies(column)]
    size, fewest = len(cast.end.rows), min((len(column.stated) for column in varying), default=0)
    for column in [column for column in cast.spare if column in found]:
        earlier = [c for c in cast.roles.get("stress", []) if _quantity(c) == _quantity(column)]
        twins = [other for other in earlier if _quantity(column) and _is_same(column, other)]
        if set(column.texts) == {str(at + 1) for at in range(len(column.texts))}:  # "Stress leg"
            others = (other for other in varying if _quantity(other) and not _quantity(column))
            twins += [other for other in others if _is_same(column, other)]
        if column not in varying and (varying or not column.numeric):
            cast.leave(column, f"held at {column.texts[0]}")
        elif varying and twins:
            cast.leave(column, f"restates {twins[0].name!r}")
        elif size > 5 and 2 * len(column.stated) > size + 1 >= 2 * fewest:
            raise column.error(
                column.filled,
                "its values hardly repeat, so it may be a measurement and not a setting",
                ("it is a stress", {"stress": [other.name for other in varying]}),
                ("it is not", {"ignore": [column.name]}),
            )
        else:
            if cast.spare[column] is None and column.numeric and not _quantity(column):
                cast.log.remarks.append(f"{column.name!r} is a stress by its few set levels")
            cast.give("stress", column)


def repeats(column: Column) -> bool:
    """Whether a column has several values, and most rows share theirs with another."""
    return 1 < len(column.stated) <= 0.75 * len(column.rows)


def _is_result(column: Column) -> bool:
    """Whether a column holds what was measured on each unit, and not what was set."""
    scattered = column.numeric and len(column.stated) > max(3, 0.75 * column.filled.sum())
    unit = unit_in(column.name, STRESS_UNITS)
    unit = unit or unit_called(form_of(column.cells[0]).unit, STRESS_UNITS)
    named = (
        says(column.name, "stress") or says(column.name, "condition") or (unit and unit.name != "%")
    )
    return scattered and (not named or says(column.name, "aftermath"))


def _varies(column: Column) -> bool:
    plain = column.numeric and len({form_of(cell) for cell in column.stated}) == 1
    return bool(np.ptp(column.numbers[column.filled]) != 0) if plain else len(column.stated) > 1


def _quantity(column: Column) -> str | None:
    return quantity_of(column.name) or next(iter(levels_in(column.texts[0])[0]), None)


def _is_same(column: Column, other: Column) -> bool:
    """Whether each column can be told from the other, as °C can from K."""
    if len(column.values) != len(other.values):
        return False
    return bool(group_ids([column, other], len(column.rows)).max() + 1 == len(column.values))


def _join_halves(cast: Casting) -> None:
    """Make one column of two such as "Temp (°C)" and "Temp (°F)", where each row fills one."""
    halves = [column for column in cast.numeric("stress") if unit_in(column.name, STRESS_UNITS)]
    halves = [column for column in halves if not column.filled.all()]
    if len(halves) != 2 or _quantity(halves[0]) != _quantity(halves[1]):
        return
    if (halves[0].filled != halves[1].filled).all():
        units = [getattr(unit_in(column.name, STRESS_UNITS), "name", "") for column in halves]
        pairs = zip(halves, units, strict=True)
        texts = [
            c.lookup({cell: f"{text_of(cell)} {unit}" for cell in c.stated}) for c, unit in pairs
        ]
        for column in halves:
            del cast.spare[column]
        whole = replace(halves[0], name=bare(halves[0].name), cells=texts[0] + texts[1])
        cast.spare[whole] = "stress"


def _is_setting(column: Column, failed: Array | None) -> bool:
    """Whether an unfamiliar column holds a few set levels, and not counts, codes or readings."""
    if not (column.numeric and column.filled.all() and repeats(column)) or len(column.values) > 12:
        return False
    levels, rows = np.unique(column.numbers, return_counts=True)
    if len(levels) < 2 or np.isnan(levels).any() or 2 * rows[rows > 1].sum() < rows.sum():
        return False
    if failed is not None and (failed == (column.numbers == column.numbers[failed.argmax()])).all():
        return False  # It only tells failures from survivors.
    once = len(set(column.rows[:MANY].tolist()))  # Stacking columns repeats each row's cells.
    gaps = np.diff(levels)
    scattered = (
        gaps.min() < min(gaps.max() / 1.5, levels.max() / 8) or np.ptp(levels) < levels[0] / 9
    )
    if scattered and once < min(2 * len(levels), len(column.rows)):
        return False
    if role_of(column.name) == "number":
        return says(column.name, "rate") and bool(levels.min() >= 10)
    measured = bare(column.name) != column.name and not re.search(r"\(column", column.name)
    measured |= bool(re.fullmatch(r"V_?[a-zA-Z]{1,5}", column.name)) and levels.min() > 1
    if measured or (levels % 1).any() or any(form_of(cell).unit for cell in column.stated):
        return bool(len(levels) <= len(column.rows) / 2 or (rows > 1).all())
    close = gaps.min() < levels.max() / 20 and (levels % 5).any()  # as 50 and 48 are
    coded = close or (levels.min() > 99 and (levels % 5).any())
    in_turn = np.count_nonzero(np.diff(column.numbers)) < len(levels)
    if not (in_turn or rows.min() > 1 or np.ptp(levels) > levels.max() / 4):
        return (
            False  # A plan's levels are far apart, are listed in turn or each have several units.
        )
    coded |= failed is None and levels[0] == 0  # as a tally of failures begins
    small = abs(levels).max() < 10 or {1, 2} & set(levels)
    return not (coded or small or gaps.min() == 1)


def _moves_lives(column: Column, known: list[Column], time: Column, failed: Array | None) -> bool:
    """Whether small whole levels, which might be mere numbers, plainly act on the lives."""
    levels = np.unique(column.numbers) if column.numeric and repeats(column) else np.zeros(0)
    if role_of(column.name) or not 1 < len(levels) < 6 or not (levels > 1).all() or not known:
        return False
    rows = np.flatnonzero((time.numbers > 0) & (True if failed is None else failed))[:MANY]
    groups = group_ids([other.take(rows) for other in known], len(rows)) if len(rows) else rows
    if (free := len(rows) - len(set(groups)) - 1) < 2:
        return False
    pair = column.numbers[rows], np.log(time.numbers[rows])
    level, life = (v - (np.bincount(groups, v) / np.bincount(groups))[groups] for v in pair)
    explained = float(level @ life) ** 2 / max(float(level @ level), 1e-9)
    return bool(explained * free > 9 * (life @ life - explained))  # t > 3, within each known level


def _is_condition(column: Column, hint: str | None, stated: set[str | None]) -> bool:
    """Whether a column's labels, such as "Lot A 85C", state stresses that no other column gives."""
    if hint is None and is_slashed(column):
        return says(column.name, "condition")
    if not states_levels(column) or not column.filled.all() or _is_result(column):
        return False
    levels = [levels_in(text_of(cell))[0] for cell in column.stated]
    varied = {name for name in levels[0] if len({own[name] for own in levels}) > 1} - stated
    found = {own[name].replace("−", "-") for own in levels for name in varied}
    if not found or not all(re.fullmatch(r"-?[\d.]+ (A|N|W|°F|K|°C|V)", level) for level in found):
        return bool(found)
    # With a single letter for its unit, "12A" or "23C" may be a mere name.
    numbers = np.unique([float(level.split()[0]) for level in found])
    shared = len(found) <= 0.75 * len(column.rows) * len(varied)
    spelled = any(re.search(r"(?i)°|deg|volt|\d [A-Z]\b", text_of(cell)) for cell in column.stated)
    apart = "voltage" in varied or np.diff(numbers).min(initial=9) > 2
    told = says(column.name, "condition") or (hint is None and shared)
    return bool(spelled or (shared and not (numbers % 5).any()) or (apart and told))
