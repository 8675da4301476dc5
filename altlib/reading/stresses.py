"""Stresses: which columns they are (step 3), and their values (step 4)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.blocks import filled_down
from altlib.reading.cells import Column, form_of, text_of
from altlib.reading.hints import Casting, states_levels
from altlib.reading.names import bare, role_of, says, stated_unit, unit_in
from altlib.reading.questions import Keywords
from altlib.reading.readpoints import group_ids
from altlib.reading.report import Log
from altlib.reading.units import STRESS_UNITS, Formatted, levels_in, unit_called

_SLASHED = re.compile(r"-?[\d.]+( ?/ ?-?[\d.]+)+")


def cast_stresses(cast: Casting, failed: Array | None) -> None:
    """Give the role of "stress" to each column that sets the conditions of the test."""
    if cast.has("stress"):
        for column in cast.having("stress", "factor"):
            cast.spare[column] = "other stress"
        return
    found = cast.having("stress")
    for column in cast.having("factor"):
        if _repeats(column) and column.filled().all():
            found.append(column)
    found += [c for c in cast.having(None, "number") if _is_set_at_levels(c, failed)]
    for column in cast.having(None, "label", "factor"):
        stated = {_quantity(other) for other in found if len(other.values) > 1}
        if column not in found and _is_condition(column, cast.spare[column], stated):
            found.append(column)
    found = [column for column in cast.spare if column in found]
    varying = [column for column in found if len(_levels(column)) > 1]
    for column in found:
        if varying and column not in varying:
            cast.leave(column, f"held at {text_of(column.stated[0])}")
    found = varying or found
    settings = [column for column in found if _repeats(column)]
    for column in found:
        chosen = cast.roles.get("stress", [])
        twin = next((other for other in chosen if _is_same_stress(column, other)), None)
        if twin and varying:
            cast.leave(column, f"restates {twin.name!r}")
        elif settings and column not in settings and len(column.rows) > 5:
            names = [other.name for other in found]
            raise column.error(
                column.filled(),
                "its values hardly repeat, so it may be a measurement and not a setting",
                ("it is a stress", {"stress": names}),
                ("it is not", {"ignore": [column.name]}),
            )
        else:
            cast.give("stress", column)


def _levels(column: Column) -> list[object]:
    return list(
        set(column.numbers[column.filled()][:99_999].tolist()) if column.numeric else column.stated
    )


def _repeats(column: Column) -> bool:
    return 1 < len(column.stated) <= 0.75 * len(column.rows)


def _quantity(column: Column) -> str | None:
    unit = unit_in(column.name, STRESS_UNITS)
    stated = levels_in(f"{bare(column.name)} 1")[0] or levels_in(text_of(column.stated[0]))[0]
    named = re.search(r"(?i)temp|volt|humid", column.name)
    by_word = {"temp": "temperature", "volt": "voltage", "humid": "humidity"}
    return (
        by_word[named[0].lower()] if named else unit.quantity if unit else next(iter(stated), None)
    )


def _is_same_stress(column: Column, other: Column) -> bool:
    """Whether two columns give one quantity, as in °C and in K."""
    if not _quantity(column) or _quantity(column) != _quantity(other):
        return False
    pairs = group_ids([column, other], len(column.rows)).max() + 1
    return bool(pairs == len(column.values) == len(other.values))


def _is_set_at_levels(column: Column, failed: Array | None) -> bool:
    """Whether an unfamiliar column holds settings, and not counts, codes or measurements."""
    if not column.numeric or not column.filled().all() or not _repeats(column):
        return False
    levels, rows = np.unique(column.numbers, return_counts=True)
    if not 1 < len(levels) <= 12 or np.isnan(levels).any() or 2 * (rows > 1).sum() < len(rows):
        return False
    if failed is not None and 0 < failed.sum() < len(failed):
        if (
            len(np.unique(column.numbers[failed])) == 1
            and len(levels) == 2
            and len(np.unique(column.numbers[~failed])) == 1
        ):
            return False  # It only tells failures from survivors.
    if role_of(column.name) == "number" and (levels.min() < 10 or not says(column.name, "rate")):
        return False
    if (levels != np.round(levels)).any() or any(form_of(cell).unit for cell in column.stated):
        return len(levels) <= len(column.rows) / 2 or bool((rows > 1).all())
    coded = levels.min() > 999 and (levels % 10).any()
    return not (
        coded or np.diff(levels).min() == 1 or levels.max() < 10 or 1 in levels or 2 in levels
    )


def _is_condition(column: Column, hint: str | None, stated: set[str | None]) -> bool:
    """Whether a column's labels, such as "Lot A 85C", state stresses that no other column gives."""
    if (
        hint is None
        and column.stated
        and all(_SLASHED.fullmatch(text_of(c)) for c in column.stated)
    ):
        return says(column.name, "condition")
    if not states_levels(column) or not column.filled().all():
        return False
    levels = [levels_in(text_of(cell))[0] for cell in column.stated]
    varied = {name for name in levels[0] if len({own[name] for own in levels}) > 1}
    if not varied - stated:
        return False
    # "12A" and "23C" are as likely to be mere names.
    plain = all(re.fullmatch(r"-?[\d.]+ (A|N|W|F|K|C|V)", own[n]) for own in levels for n in varied)
    numbers = sorted(
        {float(own[name].split()[0].replace("−", "-")) for own in levels for name in varied}
    )
    apart = np.diff(numbers).min() > 2 or "voltage" in varied
    round_ = all(number % 5 == 0 for number in numbers) and len(numbers) <= 0.75 * len(column.rows)
    return (
        not plain
        or round_
        or bool(apart and hint is None and (_repeats(column) or says(column.name, "condition")))
    )


def split_labels(columns: list[Column], log: Log) -> list[Column]:
    """The stress columns, with each label such as "85C/85%RH" made a column for each stress."""
    found = []
    for column in columns:
        texts = [text_of(cell) for cell in column.stated]
        if (
            not column.numeric
            and texts
            and all(map(_SLASHED.fullmatch, texts))
            and len({t.count("/") for t in texts}) == 1
        ):
            size, names = texts[0].count("/") + 1, [n.strip() for n in column.name.split("/")]
            if len(names) != size or column.name.count("(") == 1:
                names = [f"{bare(column.name)} {place + 1}" for place in range(size)]
            parts = {
                t: dict(zip(names, map(Formatted, t.replace(" ", "").split("/")), strict=True))
                for t in texts
            }
        elif states_levels(column) and not (
            column.numeric and all(form_of(c).mark == "" for c in column.stated)
        ):
            parts = {text: levels_in(text)[0] for text in texts}
        else:
            found.append(column)
            continue
        names = [name for name in parts[texts[0]] if len({own[name] for own in parts.values()}) > 1]
        for name in parts[texts[0]]:
            if names and name not in names:
                log.left_out[f"{name} in {column.name!r}"] = f"held at {parts[texts[0]][name]}"
                continue
            cells = column.map(
                lambda cell, name=name, parts=parts: parts.get(cell, {}).get(name, cell), object
            )
            found.append(replace(column, name=name, cells=cells))
    return found


def read_stresses(
    columns: list[Column], measures: list[Column], decimal: str, keywords: Keywords, log: Log
) -> tuple[dict[str, Array], dict[str, str | None]]:
    """The values and the unit of each stress. ``measures`` are columns that hold units."""
    values, units = {}, {}
    for column in columns:
        name = keywords.stress_names.get(column.name.casefold(), bare(column.name))
        name = column.name if sum(bare(c.name) == name for c in columns) > 1 else name
        if keywords.fill_down:
            column = filled_down(column, column.cells == "")
        answers = [("an empty cell repeats the one above", {"fill_down": True})]
        column.require(
            column.cells != "",
            "every row needs its stress",
            *answers * (column.cells[0] != ""),
            skip=True,
        )
        if column.numeric:
            values[name], units[name] = _read_stress(column, measures, decimal, log)
        else:
            values[name], units[name] = column.map(text_of, object).astype(str), None
    return values, units


def _read_stress(
    column: Column, measures: list[Column], decimal: str, log: Log
) -> tuple[Array, str | None]:
    numbers = column.parse(decimal)
    marks = {form.mark for form in numbers.forms if form.kind != "nothing"}
    odd = numbers.where(lambda form: form.kind or (form.mark and len(marks) > 1))
    column.require(
        ~odd & np.isfinite(numbers.value), column.why_not(odd, "stress", decimal), skip=True
    )
    header = unit_in(column.name, STRESS_UNITS)
    spelled, which = [form.unit for form in numbers.forms], numbers.form
    for measure in measures:
        known = [unit_called(text_of(cell), STRESS_UNITS) for cell in measure.stated]
        quantity = known[0].quantity if known[0] else None
        if not any(spelled) and quantity and _quantity(column) in (quantity, None):
            spelled = ["", *map(text_of, measure.stated)]
            which = measure.map(
                lambda cell, spelled=spelled: spelled.index(cell) if cell in spelled else 0, int
            )
    units = {
        at: unit_called(spelled[at], STRESS_UNITS) or header for at in np.unique(which).tolist()
    }
    stated = [unit for unit in dict.fromkeys(units.values()) if unit]
    if len(stated) < 2:
        own = stated[0].name if stated and stated[0] != header else None
        return numbers.value, own or stated_unit(column.name, STRESS_UNITS) or max(marks) or None
    target = header or next((unit for unit in stated if unit.name == "°C"), stated[0])
    values = numbers.value.copy()
    for at, unit in units.items():
        rows = which == at
        if unit is None or unit.quantity != target.quantity:
            raise column.error(rows, f"its unit cannot be converted to {target.name}; use one unit")
        if unit != target:
            values[rows] = np.round(
                (values[rows] * unit.size + unit.zero - target.zero) / target.size, 9
            )
            log.remarks.append(f"{unit.name} in {column.name!r} converted to {target.name}")
    return values, target.name
