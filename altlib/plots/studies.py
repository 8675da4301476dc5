"""Pictures of a simulation study's results."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from altlib.data import Array
from altlib.plots.style import GREY, MARKERS, palette, plain_log_ticks, spoken

_TITLES = {
    "mse": "Mean squared error",
    "rmse": "Root mean squared error",
    "rab": "Relative absolute bias",
    "length": "Mean interval length",
    "median_error": "Median absolute error",
    "median_length": "Median interval length",
    "boundary": "Share at a boundary",
}


def study(
    results: pd.DataFrame,
    measure: str,
    by: str,
    *,
    methods: Sequence[str] | None = None,
    parameters: Sequence[str] | None = None,
    hue: str = "method",
    log: bool = False,
    level: float = 0.95,
) -> Array:
    """One measure of a study against the design label ``by``, with a panel for each parameter.

    Every design is a point, coloured by ``hue``, with a bar of two Monte Carlo errors each way.
    Coverage is drawn against ``level``, and bias against zero.
    """
    for column in (measure, by, hue):
        if column not in results:
            raise ValueError(f"the results have no column {column!r}: {', '.join(results)}")
    rows = results[results[measure].notna()]
    if methods is not None:
        rows = pd.concat([rows[rows["method"] == method] for method in methods])
    names = list(rows["parameter"].unique() if parameters is None else parameters)
    places, kinds = list(rows[by].unique()), list(rows[hue].unique())
    if pd.api.types.is_numeric_dtype(rows[by]):
        places.sort()
    shared = measure in ("coverage", "boundary")
    figure, grid = plt.subplots(
        1, len(names), figsize=(7.4, 3.2), sharey=shared, squeeze=False, layout="constrained"
    )
    width, colours = 0.8 / len(kinds), palette(len(kinds))
    for ax, name in zip(grid[0], names, strict=True):
        for k, (kind, colour, marker) in enumerate(zip(kinds, colours, cycle(MARKERS))):
            part = rows[(rows["parameter"] == name) & (rows[hue] == kind)]
            together = part.groupby(by)[measure]
            nudge = (together.cumcount() + 0.5) / together.transform("size")
            x = part[by].map(places.index).to_numpy(float) - 0.4 + width * (k + 0.1 + 0.8 * nudge)
            error = 2 * part[f"{measure}_se"] if f"{measure}_se" in part else None
            style = {"color": colour, "markersize": 3, "elinewidth": 0.6, "label": str(kind)}
            ax.errorbar(x, part[measure], error, fmt=marker, **style)
        if measure in ("coverage", "bias"):
            ax.axhline(level if measure == "coverage" else 0, color=GREY, linewidth=1, zorder=1)
        labels = [str(place) for place in places]
        crowded = sum(len(label) + 1 for label in labels) * len(names) > 70
        ax.set_xticks(
            np.arange(len(places)), labels, rotation=90 if crowded else 0, parse_math=False
        )
        ax.set_title(spoken(name), parse_math=False)
        ax.set_xlabel(by, parse_math=False)
        ax.set_yscale("log" if log else "linear")
        ax.grid(visible=False, axis="x")
        if log:
            plain_log_ticks(ax.yaxis)
    title = _TITLES.get(measure, measure.replace("_", " ").capitalize())
    grid[0, 0].set_ylabel(title, parse_math=False)
    handles, blanks = grid[0, 0].containers, [" "] * len(kinds)
    key = figure.legend(handles, blanks, loc="outside upper center", ncols=min(len(kinds), 4))
    for text, kind in zip(key.get_texts(), kinds, strict=True):
        text.set(text=str(kind), parse_math=False)
    return grid[0]
