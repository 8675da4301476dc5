"""Step 4: the value and the unit of each stress."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.blocks import filled_down
from altlib.reading.cells import Cell, form_of, is_number, text_of
from altlib.reading.column import Column, read_numbers
from altlib.reading.hints import is_slashed, states_levels
from altlib.reading.names import bare, quantity_of, role_of, stated_unit, unit_in
from altlib.reading.questions import Keywords
from altlib.reading.report import Log
from altlib.reading.units import STRESS_UNITS, Formatted, levels_in, unit_called


def split_labels(column: Column, log: Log) -> list[Column]:
    """A column of labels such as "85C/85%RH" as a column for each stress; any other as it is."""
    parts: dict[Cell, dict[str, Formatted]]
    if is_slashed(column):
        size = str(column.stated[0]).count("/") + 1
        names = [name.strip() for name in column.name.split("/")]
        if len(names) != size or column.name.count("(") == 1:
            names = [f"{bare(column.name)} {place + 1}" for place in range(size)]
        numbers = {cell: str(cell).replace(" ", "").split("/") for cell in column.stated}
        parts = {c: dict(zip(names, map(Formatted, n), strict=True)) for c, n in numbers.items()}
    elif states_levels(column) and any(form_of(c).mark or not is_number(c) for c in column.stated):
        parts = {cell: levels_in(text_of(cell))[0] for cell in column.stated}
    else:
        return [column]
    first = parts[column.stated[0]]
    rests = {levels_in(text_of(cell))[1] for cell in column.stated}
    if len(set(map(str, parts.values()))) < len(parts) <= len(column.rows) / 2 and len(rests) > 1:
        log.remarks.append(f"labels in {column.name!r} that state the same levels are pooled")
    varied = [name for name in first if any(own[name] != first[name] for own in parts.values())]
    for name in first.keys() - set(varied or first):
        log.left_out[f"{name} in {column.name!r}"] = f"held at {first[name]}"
    return [
        replace(column, name=name, cells=column.lookup({c: own[name] for c, own in parts.items()}))
        for name in varied or first
    ]


def read_stresses(
    columns: list[Column], measures: list[Column], decimal: str, keywords: Keywords, log: Log
) -> tuple[dict[str, Array], dict[str, str | None]]:
    """The values and the unit of each stress. ``measures`` are columns that hold units."""
    values: dict[str, Array] = {}
    units: dict[str, str | None] = {}
    for column in columns:
        name = bare(column.name)
        name = column.name if sum(bare(other.name) == name for other in columns) > 1 else name
        name = keywords.stress_names.get(column.name.casefold(), name)
        name = f"{name} {len(values) + 1}" if name in values else name
        if keywords.fill_down:
            column = filled_down(column, column.cells == "")
        fill = [("it repeats the cell above", {"fill_down": True})] if column.cells[0] != "" else []
        ignore = ("it is not a stress", {"ignore": [column.name]})
        column.require(column.cells != "", "every row needs its stress", *fill, ignore, skip=True)
        worded = role_of(column.name) != "stress" and not all(map(is_number, column.stated))
        if column.numeric and not worded:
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
    read_numbers(column, "stress", decimal, odd | ~np.isfinite(numbers.value))
    header = unit_in(column.name, STRESS_UNITS)
    spelled, which = [form.unit for form in numbers.forms], numbers.form
    for measure in measures:
        unit = unit_called(measure.texts[0], STRESS_UNITS)
        if unit and not any(spelled) and quantity_of(column.name) in (unit.quantity, None):
            spelled = ["", *measure.texts]
            which = measure.lookup({cell: at + 1 for at, cell in enumerate(measure.stated)}, 0, int)
    used = np.flatnonzero(np.bincount(which)).tolist()
    units = {at: unit_called(spelled[at], STRESS_UNITS) or header for at in used}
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
            converted = (values[rows] * unit.size + unit.zero - target.zero) / target.size
            values[rows] = np.round(converted, 9)
            log.remarks.append(f"{unit.name} in {column.name!r} converted to {target.name}")
    return values, target.name
