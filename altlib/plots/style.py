"""The look that all figures share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any
from weakref import WeakSet

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from altlib.data import LifeData
from altlib.levels import described

#: Okabe and Ito's palette, which survives the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#707070"

#: The unit of the stress, or of each named stress.
StressUnit = str | Mapping[str, str]

# A legend of more entries than the first stands beside the axes; a colour bar replaces one of more
# levels than the second.
_LEGEND_INSIDE, _LEGEND_LEVELS = 10, 24
# The artists labelled here. Any others on the same axes may hold mathematics on purpose.
_NAMED: WeakSet[Artist] = WeakSet()


def use_style() -> None:
    """Give every later Matplotlib figure the book's style."""
    plt.style.use(
        {
            "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": "medium",
            "axes.grid": True,
            "axes.axisbelow": True,
            "figure.constrained_layout.use": True,
            "figure.dpi": 100,
            "figure.figsize": (7.0, 3.4),
            "font.size": 10,
            "grid.color": "#ececec",
            "legend.fontsize": "small",
            "legend.frameon": False,
            "lines.markersize": 4,
        }
    )


def axes(ax: Axes | None) -> Axes:
    return ax if ax is not None else plt.subplots(layout="constrained")[1]


def palette(count: int) -> list[str]:
    """Colours that never repeat: the usual ones if they suffice, or else a ramp."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [to_hex(colour) for colour in plt.get_cmap("viridis")(np.linspace(0, 0.9, count))]


def series(data: LifeData, unit: StressUnit = "") -> Iterator[tuple[Any, LifeData, str, str, str]]:
    """Each stress level with its data, label, colour and marker."""
    groups, units = data.groups(), units_of(data, unit)
    for (level, group), colour, marker in zip(groups.items(), palette(len(groups)), cycle(MARKERS)):
        yield level, group, level_label(level, units), colour, marker


def units_of(data: LifeData, unit: StressUnit) -> list[str]:
    """The unit of each stress of the data, in order."""
    if not isinstance(data.stress, dict):
        if isinstance(unit, Mapping) and len(unit) > 1 and data.stress is not None:
            raise ValueError(f"there is one stress, so stress_unit is one text, not {unit!r}")
        return [next(iter(unit.values()), "") if isinstance(unit, Mapping) else unit]
    if not isinstance(unit, Mapping):
        numeric = [name for name, column in data.stress.items() if column.dtype.kind == "f"]
        if unit and len(numeric) > 1:
            raise ValueError(
                f"there are several stresses, so name the one in {unit}, as in "
                f"stress_unit={ {numeric[0]: unit} }"
            )
        unit = dict.fromkeys(numeric, unit)
    return [unit.get(name, "") for name in data.stress]


def level_label(level: Any, units: Sequence[str]) -> str:
    """A level with its units, such as "85 °C, 200 V, old"."""
    if level is None:
        return ""
    values = level if isinstance(level, tuple) else (level,)
    pairs = zip(values, units, strict=True)
    return ", ".join(f"{described(value)} {unit or ''}".strip() for value, unit in pairs)


def hollow(colour: str, marker: str, place: int = 0) -> dict[str, Any]:
    """A marker that shows any other beneath it. A shape that comes round again is larger."""
    size = plt.rcParams["lines.markersize"] + 1 + 2 * min(place // len(MARKERS), 3)
    return {"color": colour, "marker": marker, "mfc": "none", "ms": size, "linestyle": "none"}


def named(artist: Artist, label: str) -> None:
    """Enter an artist in the legend, under a label that is drawn as typed."""
    if label:
        artist.set_label(label)
        _NAMED.add(artist)


def titled(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def spoken(name: str) -> str:
    """A parameter's name as a label. One that holds a stress's own name is left as typed."""
    return name if "." in name else name.replace("_", " ")


def finish(
    ax: Axes,
    xlabel: str,
    ylabel: str,
    levels: LifeData | None = None,
    stress_unit: StressUnit = "",
    **legend: Any,
) -> Axes:
    """Label the axes, and give a key to what is drawn, which may be the ``levels`` of some data."""
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            plain_log_ticks(axis)
    handles = ax.get_legend_handles_labels()[0]
    # Matplotlib passes over a label that starts with an underscore.
    handles += [a for a in ax.get_children() if a in _NAMED and a not in handles]
    if levels is not None:
        title = ", ".join(levels.stress) if isinstance(levels.stress, dict) else ""
        if len(levels.levels) > _LEGEND_LEVELS:
            units = units_of(levels, stress_unit)
            labels = [level_label(level, units) for level in levels.levels]
            _colour_bar(ax, labels, title or "Stress")
            keyed = set(labels)
            handles = [h for h in handles if str(h.get_label()).partition(" (no ")[0] not in keyed]
            legend = {}
        elif title:
            legend |= {"title": title, "title_fontsize": "small", "alignment": "left"}
            legend |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if len(handles) > _LEGEND_INSIDE:
        columns = -(-len(handles) // 14)
        legend |= {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns}
        legend |= {"fontsize": "small", "labelspacing": 0.25, "columnspacing": 1}
    if handles:
        key = ax.legend(handles, [" "] * len(handles), **legend)
        key.get_title().set_parse_math(False)
        for text, handle in zip(key.get_texts(), handles, strict=False):
            text.set(text=handle.get_label(), parse_math=handle not in _NAMED)
    return ax


def _colour_bar(ax: Axes, labels: list[str], title: str) -> None:
    count = len(labels)
    colours = ScalarMappable(Normalize(-0.5, count - 0.5), ListedColormap(palette(count)))
    bar, ticks = ax.figure.colorbar(colours, ax=ax), np.linspace(0, count - 1, 7).astype(int)
    bar.set_ticks(ticks.tolist(), labels=[labels[i] for i in ticks], parse_math=False)
    bar.set_label(title, parse_math=False)


def plain_log_ticks(axis: Axis) -> None:
    """Label a log axis 0.2, 0.5, 1 rather than in powers of ten, where its range is short."""
    low, high = sorted(axis.get_view_interval())
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    elif low > 1e-4 and high < 1e6:
        axis.set_major_formatter("{x:g}")
        minor = FuncFormatter(_twos_and_fives) if high < 40 * low else NullFormatter()
        axis.set_minor_formatter(minor)


def _twos_and_fives(tick: float, position: int | None) -> str:
    return f"{tick:g}" if f"{tick:.0e}"[0] in "25" else ""
