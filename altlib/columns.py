"""Checked columns of numbers and labels. Error messages count rows from 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def numbers(name: str, values: Any, rows: int | None = None) -> Array:
    """A column of floats, in which ``None`` is NaN; a single value fills it."""
    if np.ma.is_masked(values):
        row = int(np.argmax(np.ma.asarray(values).mask)) + 1
        raise ValueError(f"{name} is masked in row {row}; remove or fill the row")
    raw = np.asarray(values)
    if raw.dtype.kind in "mMc":
        raise ValueError(f"{name} must hold plain numbers in one unit, not {raw.dtype} values")
    try:
        return _fitted(name, raw.astype(float), rows)
    except (TypeError, ValueError):
        if raw.dtype.kind not in "OUS":
            raise
    cells = [np.nan if is_missing(value) else value for value in raw.ravel().tolist()]
    for row, value in enumerate(cells, start=1):
        if not is_number(value):
            raise ValueError(f"{name} must be a number, but row {row} has {value!r}")
    return _fitted(name, np.array(cells, float).reshape(raw.shape), rows)


def labels(name: str, values: Any, rows: int) -> Array:
    """A column of text, in which a missing value is ``None``."""
    raw = _fitted(name, np.asarray(values, dtype=object), rows)
    return np.array([None if is_missing(value) else label(value) for value in raw], dtype=object)


def stresses(stress: Any, rows: int) -> Array | dict[str, Array]:
    """One column of numbers, or named columns of numbers or labels."""
    if hasattr(stress, "columns"):  # a pandas table
        stress = {name: stress[name] for name in stress.columns}
    if isinstance(stress, np.ndarray) and stress.dtype.names:
        stress = {name: stress[name] for name in stress.dtype.names}
    if not isinstance(stress, Mapping):
        if not _is_text(stress) or any(str(value)[:1].isdigit() for value in np.ravel(stress)):
            return _finite("stress", stress, rows)
        stress = {"stress": stress}
    if not stress or not all(isinstance(name, str) and name for name in stress):
        raise ValueError(f"stresses must be named by text, not by {list(stress)}")
    columns = {}
    for name, values in stress.items():
        if not _is_text(values):
            columns[name] = _finite(name, values, rows)
            continue
        text = labels(name, values, rows)
        if (missing := np.equal(text, np.array(None))).any():
            raise ValueError(f"{name} is missing in row {np.argmax(missing) + 1}")
        columns[name] = text.astype(str)
    return columns


def require(name: str, values: Array, valid: Array, rule: str) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        value = values[row]
        shown = repr(value) if isinstance(value, str) else f"{value:g}"
        raise ValueError(f"{name} must be {rule}, but row {row + 1} has {shown}")


def label(value: Any) -> str:
    """A value as text, with 2 and 2.0 the same."""
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def _finite(name: str, values: Any, rows: int) -> Array:
    column = numbers(name, values, rows)
    require(name, column, np.isfinite(column), "finite")
    return column


def is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def _is_text(values: Any) -> bool:
    """Whether a column holds labels. Text among real numbers is a slip, and not a label.

    Numerals are numbers, unless that would make one of two, such as "01" and "1".
    """
    if np.asarray(values).dtype.kind not in "OU":
        return False
    given = [v for v in set(np.asarray(values, dtype=object).ravel()) if not is_missing(v)]
    if not all(isinstance(v, str) for v in given):
        return False
    texts = {v.strip() for v in given}
    return not all(map(is_number, texts)) or len(set(map(float, texts))) < len(texts)


def _fitted(name: str, column: Array, rows: int | None) -> Array:
    if column.ndim == 0:
        return np.full(rows or 1, column)
    if column.ndim > 1:
        raise ValueError(f"{name} must be one column, but has shape {column.shape}")
    if rows is not None and len(column) != rows:
        raise ValueError(f"{name} has {len(column)} rows, but time has {rows}")
    return column
