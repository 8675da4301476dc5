"""A picture of a test."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from altlib.data import LifeData
from altlib.parameters import require_kind
from altlib.plots.evidence import earliest
from altlib.plots.style import GREY, StressUnit, axes, finish, series, titled

_MOST_LINES, _MOST_LABELS = 400, 16


def timeline(
    data: LifeData,
    ax: Axes | None = None,
    *,
    unit: str = "",
    stress_unit: StressUnit = "",
    log: bool = False,
) -> Axes:
    """One line for each unit, ending in a cross if it failed and a circle if it was withdrawn.

    A line starts at the unit's entry. A failure found at an inspection is a bar over its interval.
    Beyond 400 units, evenly spaced ones stand for the rest.

    >>> import altlib as alt
    >>> alt.plots.timeline(alt.datasets.motorettes(), unit="hours").get_xlabel()
    'Time (hours)'
    """
    require_kind("data", data, LifeData)
    ax, top, ticks = axes(ax), 0.0, {}
    start = min(data.time.min() / 2, earliest(data)) if log else 0.0
    stride, size = -(-data.units // _MOST_LINES), 18 if data.units <= 40 else 8
    thickness, kinds = float(np.clip(110 * stride / data.units, 1.2, 4)), set()
    for _, group, label, colour, _ in series(data, stress_unit):
        since = group.time if group.since is None else np.fmin(group.since, group.time)
        entry = 0 * since if group.entry is None else group.entry
        order = np.lexsort((entry, since, ~group.failed, group.time))
        shown = np.arange(0, group.units, stride)
        rows = order[np.searchsorted(np.cumsum(group.count[order]), shown, side="right")]
        time, failed, height = group.time[rows], group.failed[rows], top - np.arange(len(rows))
        since, entry = np.maximum([since[rows], entry[rows]], start)
        found, late = since < time, entry > start
        exact = failed & ~found
        # Where lines merge into a block, they must be paler than the bars.
        alpha = 0.6 if data.since is None or data.units <= 60 else 0.2
        ax.hlines(height, entry, since, color=colour, linewidth=0.8, alpha=alpha)
        ax.scatter(time[exact], height[exact], size, colour, marker="x", linewidths=1.1)
        ax.scatter(time[~failed], height[~failed], size, "white", edgecolors=colour, zorder=3)
        if found.any():
            ax.hlines(height[found], since[found], time[found], color=colour, linewidth=thickness)
        if late.any():
            ax.scatter(entry[late], height[late], size, colour, marker=">", linewidths=0)
        kinds |= {k for k, v in (("exact", exact), ("found", found), ("late", late)) if v.any()}
        ticks[height.mean()] = label
        top = height[-1] - 1 - data.units / stride / max(15, len(data.levels))
    if "late" in kinds:
        ax.scatter([], [], 18, GREY, marker=">", linewidths=0, label="entered")
    if "exact" in kinds:
        ax.scatter([], [], 18, GREY, marker="x", label="failed")
    if "found" in kinds:
        ax.plot([], [], color=GREY, linewidth=3, label="failed in this interval")
    if data.failures < data.units:
        ax.scatter([], [], 18, "white", edgecolors=GREY, label="withdrawn")
    ax.set_ylim(top, -0.14 * top)  # room for the legend
    ax.set_xscale("log" if log else "linear")
    ax.set_xlim(left=start)
    step = -(-len(ticks) // _MOST_LABELS)
    ax.set_yticks(list(ticks)[::step], list(ticks.values())[::step], parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.grid(visible=False, axis="y")
    ylabel = f"Units, by {', '.join(data.stress)}" if isinstance(data.stress, dict) else "Units"
    return finish(ax, titled("Time", unit), ylabel, loc="upper right", ncols=4, borderaxespad=0)
