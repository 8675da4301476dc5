"""Stress levels as arrays with one element a row.

One stress is an array of floats, NaN where there is none. Named stresses are a structured array
with a field for each, so that both kinds are indexed, compared and broadcast alike.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from altlib.columns import Array, label


def packed(columns: Mapping[str, Any]) -> Array:
    """Named columns, broadcast together, as one structured array."""
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    shape = next(iter(arrays.values())).shape
    levels = np.empty(shape, [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        levels[name] = array
    return levels


def names_of(levels: Array) -> tuple[str, ...]:
    return levels.dtype.names or ()


def columns_of(levels: Array) -> list[Array]:
    return [levels[name] for name in names_of(levels)] or [levels]


def is_unstressed(levels: Array) -> bool:
    return not names_of(levels) and bool(np.isnan(levels).all())


def opens_run(*columns: Array) -> Array:
    """Whether each row differs from the one before it. NaN equals NaN."""
    opens = np.zeros(len(columns[0]), bool)
    opens[:1] = True
    for column in columns:
        this, last = column[1:], column[:-1]
        opens[1:] |= (this != last) & ((this == this) | (last == last))
    return opens


def distinct(levels: Array) -> tuple[Array, Array]:
    """The distinct levels in order, and each row's place among them."""
    columns = columns_of(levels)
    order = np.lexsort(columns[::-1])  # many times faster than sorting the structures
    opens = opens_run(*(column[order] for column in columns))
    place = np.empty(len(levels), int)
    place[order] = np.cumsum(opens) - 1
    return levels[order[opens]], place


def matches(levels: Array, level: Any) -> Array:
    """Which rows are at a level: a value, a tuple of them, or a mapping that names some."""
    names = names_of(levels)
    if isinstance(level, np.ndarray | np.void):
        level = level.tolist()
    if isinstance(level, Mapping):
        if unknown := [name for name in level if name not in names]:
            raise ValueError(f"there is no stress {unknown[0]!r}; the names are {list(names)}")
        pairs = [(levels[name], value) for name, value in level.items()]
    else:
        values = level if isinstance(level, tuple) else (level,)
        if len(values) != max(len(names), 1):
            raise ValueError(f"a level needs a value for each of {list(names)}, not {level!r}")
        pairs = list(zip(columns_of(levels), values, strict=True))
    found = np.ones(levels.shape, bool)
    for column, value in pairs:
        found &= (column == value) if value == value else (column != column)
    return found


def described(level: Any) -> str:
    """A level as short text, such as "85" or "85, 200, old"."""
    if isinstance(level, np.ndarray | np.void):
        level = level.tolist()
    values = level if isinstance(level, tuple) else (level,)
    return ", ".join(f"{v:g}" if isinstance(v, float) else label(v) for v in values)


def side_by_side(blocks: list[Array]) -> Array:
    """Join the rows of several groups, some of which may be shared by the whole batch."""
    size = max(len(block) for block in blocks)
    return np.hstack([np.broadcast_to(block, (size, block.shape[1])) for block in blocks])
