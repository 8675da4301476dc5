"""Step 1, file to grid: the cells of a sheet, with no meaning attached."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Cell, as_cell
from altlib.reading.column import Column


@dataclass(frozen=True)
class Grid:
    """The rows and columns that hold something, each with its number in the file (from 1).

    ``looks`` describes each cell's style, and ``comments`` holds those attached to cells.
    ``decimal`` is the mark that is usual in this kind of file, if one is.
    """

    cells: Array
    rows: Array
    columns: Array
    name: str = ""
    looks: Array | None = None
    comments: tuple[str, ...] = ()
    decimal: str | None = None
    widths: Array | None = None  # the number of cells typed in each row of a text file

    def take(self, index: Any) -> Grid:
        looks, widths = (None if a is None else a[index] for a in (self.looks, self.widths))
        cells, rows = self.cells[index], self.rows[index]
        return replace(self, cells=cells, rows=rows, looks=looks, widths=widths)

    def turned(self) -> Grid:
        looks = None if self.looks is None else self.looks.T
        whole = Grid(self.cells.T, self.columns, self.rows, self.name, looks, decimal=self.decimal)
        return whole.take((whole.cells != "").any(axis=1))

    def left_of(self, place: int) -> Grid:
        looks = None if self.looks is None else self.looks[:, :place]
        part = replace(self, cells=self.cells[:, :place], columns=self.columns[:place], looks=looks)
        return part.take((part.cells != "").any(axis=1))

    def column(self, place: int, name: str = "") -> Column:
        looks = None if self.looks is None else self.looks[:, place]
        return Column(name, self.cells[:, place], self.rows, looks)


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(f"the data are too large: over the limit of {limit:,} {unit}")


def from_cells(
    name: str,
    cells: Iterable[tuple[int, int, Cell, str]],
    merged: list[tuple[int, int, int]],
    limit: int,
) -> Grid:
    """A grid from each cell's row, column, value and look.

    ``merged`` gives the first row, last row and column of each merged range, whose value stands
    for all its rows. It is read once ``cells`` is used up.
    """
    across, down, values, styles = array("q"), array("q"), [], []
    for row, column, value, look in cells:
        if value != "":
            down.append(row)
            across.append(column)
            values.append(value)
            styles.append(look)
            check_size(len(values), limit, "cells")
    rows, row_of = np.unique(down, return_inverse=True)
    columns, column_of = np.unique(across, return_inverse=True)
    check_size(len(rows) * len(columns), limit, "cells")

    def spread(items: list[Any]) -> Array:
        table = np.full((len(rows), len(columns)), "", object)
        table[row_of, column_of] = np.array(items, object)
        for first, last, column in merged:
            top, bottom = np.searchsorted(rows, [first, last + 1])
            if top < bottom and rows[top] == first and column in columns:
                place = np.searchsorted(columns, column)
                table[top:bottom, place] = table[top : top + 1, place]
        return table

    return Grid(spread(values), rows, columns, name, spread(styles) if any(styles) else None)


def from_frame(frame: Any, limit: int) -> Grid:
    """A DataFrame's rows, numbered from 1, under its header as row 0."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"expected a path or a DataFrame, not {type(frame).__name__}")
    check_size(frame.size, limit, "cells")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = np.full((len(frame) + 1, frame.shape[1]), "", object)
    for place, (name, column) in enumerate(frame.items()):
        cells[0, place] = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        values = column.astype(object).where(column.notna(), None)
        cells[1:, place] = np.array([as_cell(value) for value in values], object)
    grid = Grid(cells, np.arange(len(cells)), np.arange(frame.shape[1]) + 1)
    return grid.take((cells != "").any(axis=1))
