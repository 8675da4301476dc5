"""Plots that set a fit against its data. ``unit`` and ``stress_unit`` label the axes.

The data appear as Turnbull's estimate, which for exact times is Kaplan-Meier's. After late entry
it starts from the fitted survival at the first entry. A level with no finite estimate has no curve.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from altlib.data import Array, LifeData
from altlib.inference.fitting import Fit
from altlib.inference.prediction import life, reliability
from altlib.levels import matches
from altlib.nonparametric import turnbull
from altlib.parameters import require_kind
from altlib.plots.evidence import data_of, earliest, is_estimated, is_profiled, positions, stairs
from altlib.plots.relations import life_stress
from altlib.plots.style import (
    GREY,
    StressUnit,
    axes,
    finish,
    hollow,
    level_label,
    named,
    series,
    titled,
    units_of,
)

__all__ = ["fitted", "hazard", "life_stress", "pp", "probability", "qq", "ttt"]

_PAPER_TICKS = np.array([1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])


class _Level(NamedTuple):
    stress: Any
    group: LifeData
    label: str
    colour: str
    marks: dict[str, Any]
    estimated: bool


def fitted(
    fit: Fit,
    ax: Axes | None = None,
    *,
    unit: str = "",
    stress_unit: StressUnit = "",
    log: bool = True,
) -> Axes:
    """The fitted survival curve of each level over the steps of its data.

    A box is a fall that inspections place only within an interval. With no failures, the curve is
    the lower 95% limit.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Weibull()), alt.datasets.cracks())
    >>> alt.plots.fitted(fit, unit="days").get_xlabel()
    'Time (days)'
    """
    data = data_of(fit)
    ax, grid = axes(ax), _time_grid(fit, data, log)
    for level, group, label, colour, _, estimated in _levels(fit, data, stress_unit):
        for start, end, since, time, heights in stairs(fit, level, group):
            since, wide = np.maximum(since, grid[0]), np.flatnonzero(since < time)
            x, y = np.r_[max(start, grid[0]), time, end], np.r_[heights, heights[-1]]
            x = np.insert(x, np.repeat(wide + 1, 2), np.c_[since, since][wide].ravel())
            y = np.insert(y, np.repeat(wide + 1, 2), np.c_[heights[wide], wide * np.nan].ravel())
            (line,) = ax.step(x, y, where="post", color=colour, linewidth=1, alpha=0.75)
            if wide.size:
                boxes = (since[wide], -np.diff(heights)[wide], (time - since)[wide])
                look = {"facecolor": (colour, 0.15), "edgecolor": (colour, 0.5), "linewidth": 0.6}
                ax.bar(*boxes, heights[wide + 1], align="edge", **look)  # type: ignore[arg-type]
        if estimated:
            (line,) = ax.plot(grid, fit.model.survival(grid, fit.params, level), color=colour)
        elif _has_limit(fit, data):
            lower = reliability(fit, grid[grid > 0], level, "chi-square", side="lower").lower
            (line,) = ax.plot(grid[grid > 0], lower, ":", color=colour)
            label = _remarked(label, "95% limit")
        named(line, label)
    ax.set(xscale="log" if log else "linear", ylim=(-0.02, 1.02))
    return finish(ax, titled("Time", unit), "Share surviving", data, stress_unit)


def hazard(
    fit: Fit, ax: Axes | None = None, *, unit: str = "", stress_unit: StressUnit = ""
) -> Axes:
    """The fitted hazard of each level, on log axes."""
    data = data_of(fit)
    ax, grid = axes(ax), _time_grid(fit, data, log=True)
    for level, _, label, colour, _, estimated in _levels(fit, data, stress_unit):
        rate = fit.model.hazard(grid, fit.params, level) if estimated else 0 * grid
        named(ax.plot(grid, np.where(rate > 0, rate, np.nan), color=colour)[0], label)
    _log_axes(ax, grid[[0, -1]], 1 / grid[[-1, 0]])
    ylabel = titled("Hazard", unit and f"1/{unit}")
    return finish(ax, titled("Time", unit), ylabel, data, stress_unit)


def pp(fit: Fit, ax: Axes | None = None, *, stress_unit: StressUnit = "") -> Axes:
    """Fitted against observed probability of failure. A bar spans an inspection's interval."""
    data, ax = data_of(fit), axes(ax)
    for level, group, label, colour, marks, estimated in _levels(fit, data, stress_unit):
        share = low = high = marked = np.empty(0, bool)
        if estimated:
            since, time, share, marked = positions(fit, level, group)
            low, high = fit.model.cdf([since, time], fit.params, level)
        named(ax.plot(share[marked], high[marked], **marks)[0], label)
        _bars(ax.vlines, share, low, high, colour)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=1, zorder=1)
    return finish(ax, "Observed probability", "Fitted probability", data, stress_unit)


def qq(fit: Fit, ax: Axes | None = None, *, unit: str = "", stress_unit: StressUnit = "") -> Axes:
    """Failure times against the fitted quantiles, on log axes. A bar spans an interval."""
    data, ax = data_of(fit), axes(ax)
    for level, group, label, colour, marks, estimated in _levels(fit, data, stress_unit):
        expected = since = time = marked = np.empty(0, bool)
        if estimated:
            since, time, share, marked = positions(fit, level, group)
            expected = fit.model.quantile(share, fit.params, level)
        named(ax.plot(expected[marked], time[marked], **marks)[0], label)
        _bars(ax.vlines, expected, np.maximum(since, earliest(data)), time, colour)
    ends = [data.time.min() if np.ptp(data.time) else earliest(data), data.time.max()]
    ax.loglog(ends, ends, color=GREY, linewidth=1, zorder=1)
    labels = titled("Fitted quantile", unit), titled("Failure time", unit)
    return finish(ax, *labels, data, stress_unit)


def ttt(data: LifeData, ax: Axes | None = None, *, stress_unit: StressUnit = "") -> Axes:
    """The scaled total time on test. Above the diagonal the hazard rises; below, it falls.

    Under censoring it uses Turnbull's estimate, from the first entry to the last failure, and
    spreads each fall evenly over its interval.
    """
    require_kind("data", data, LifeData)
    ax = axes(ax)
    for place, (_, group, label, colour, marker) in enumerate(series(data, stress_unit)):
        since, time, survival = turnbull(group)
        start = 0.0 if group.entry is None else group.entry.min()
        if len(time) and time[-1] > start:
            before = np.r_[1, survival[:-1]]
            flat, falling = since - np.r_[start, time[:-1]], time - since
            area = np.r_[0, np.cumsum(flat * before + falling * (before + survival) / 2)]
            failed = np.r_[0, 1 - survival]
            look: dict[str, Any] = hollow(colour, marker, place) | {"linestyle": "-"}
            named(ax.plot(failed / failed[-1], area / area[-1], **look)[0], label)
    (diagonal,) = ax.plot([0, 1], [0, 1], color=GREY, linewidth=1, zorder=1)
    named(diagonal, "" if data.failures else "no failures")
    return finish(ax, "Share of failures", "Scaled total time on test", data, stress_unit)


def probability(
    fit: Fit, ax: Axes | None = None, *, unit: str = "", stress_unit: StressUnit = ""
) -> Axes:
    """A probability plot by stress level, with the line at an untested use stress dashed.

    The paper is the distribution's own: lognormal for a lognormal, and otherwise Weibull. A point
    at an inspection is the share failed by then, and its bar spans the interval in which that
    share was reached. With no failures, the lines are lower 95% limits on life.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> fit = alt.fit(model, alt.datasets.motorettes())
    >>> alt.plots.probability(fit, unit="hours", stress_unit="°C").get_xlabel()
    'Time (hours)'
    """
    data, ax, paper = data_of(fit), axes(ax), fit.model.distribution._probability_paper_
    shares = special.expit(np.linspace(special.logit(min(0.01, 0.3 / data.units)), 4.6, 100))
    seen, heights = [earliest(data), data.time.max()], paper.height(shares)

    def limit(level: Any) -> Array:
        return life(fit, shares, level, "chi-square", side="lower").lower

    for level, group, label, colour, marks, estimated in _levels(fit, data, stress_unit):
        since, time, share, marked = positions(fit, level, group)
        (line,) = ax.plot(time[marked], paper.height(share[marked]), **marks)
        _bars(ax.hlines, paper.height(share), np.maximum(since, seen[0]), time, colour)
        if estimated:
            ax.plot(fit.model.quantile(shares, fit.params, level), heights, color=colour, lw=1)
        elif _has_limit(fit, data):
            (line,) = ax.plot(limit(level), heights, ":", color=colour)
            label = _remarked(label, "95% limit")
        named(line, label)
    if use := _untested_use(fit, data, stress_unit):
        times = None
        if _has_limit(fit, data):
            times, style, remark = limit(None), ":", "use, 95% limit"
        elif is_estimated(fit, None):
            times, style, remark = fit.predictor(None)[0].quantile(shares, fit.params), "--", "use"
        if times is not None:
            named(ax.plot(times, heights, style, color=GREY)[0], _remarked(use, remark))
            seen += [time for time in times[[0, len(times) // 2]] if 0 < time < np.inf]

    ax.update_datalim(np.c_[seen[:2], heights[[0, -1]]], updatex=not fit.converged)
    ax.set_xscale("log")
    # A heavy tail must not squeeze the data into a corner.
    (low, high), room = ax.dataLim.intervalx, 1e3 if fit.converged else 10
    if low < min(seen) / room or high > max(seen) * room:
        ax.set_xlim(max(low, min(seen) / room) / 1.2, min(high, max(seen) * room) * 1.2)
    ticks = _PAPER_TICKS[shares[0] * 0.99 <= _PAPER_TICKS]
    ax.set_yticks(paper.height(ticks), [f"{100 * tick:g}" for tick in ticks])
    labels = titled("Time", unit), f"Failed (%), {paper.name} scale"
    return finish(ax, *labels, data, stress_unit, loc="upper left", bbox_to_anchor=(1, 1))


def _levels(fit: Fit, data: LifeData, stress_unit: StressUnit) -> Iterator[_Level]:
    for place, (level, group, label, colour, marker) in enumerate(series(data, stress_unit)):
        if isinstance(data.stress, dict) and fit.model.stress:
            level = dict(zip(data.stress, level, strict=True))
        if not (estimated := is_estimated(fit, level, group)):
            label = _remarked(label, "no estimate" if data.failures else "no failures")
        yield _Level(level, group, label, colour, hollow(colour, marker, place), estimated)


def _remarked(label: str, remark: str) -> str:
    if label.endswith("no failures)"):
        return f"{label[:-1]}, {remark})"
    return f"{label} ({remark})" if label else remark


def _has_limit(fit: Fit, data: LifeData) -> bool:
    """Whether the test had no failures, and so gives chi-square limits."""
    return not data.failures and not fit.objective.regular and not fit.objective.support_movers


def _untested_use(fit: Fit, data: LifeData, stress_unit: StressUnit) -> str:
    """The label of the use stress, unless there is none or it is one of the levels."""
    if fit.model.stress is None:
        return ""
    use = fit.model._predictor_(None)[1].tolist()
    if not is_profiled(fit):
        tested = matches(fit.objective.stress, use).any()
        return "" if tested else level_label(use, units_of(data, stress_unit))
    # The levels name profiles, so their unit may be that of a rate.
    return "constant " + level_label(use, [""] * np.size(use))


def _bars(draw: Any, place: Array, low: Array, high: Array, colour: str) -> None:
    if (wide := low < high).any():
        draw(place[wide], low[wide], high[wide], color=colour, linewidth=2.5, alpha=0.3)


def _log_axes(ax: Axes, x: Array, y: Array) -> None:
    """Take logs of both axes, with these ranges if nothing has been drawn."""
    if not np.isfinite(ax.dataLim.intervaly).all():
        ax.update_datalim(np.c_[x, y])
    ax.set(xscale="log", yscale="log")


def _time_grid(fit: Fit, data: LifeData, log: bool) -> Array:
    high = min(data.time.max() * (1.5 if log else 1.1), fit.model.distribution.support_end * 0.999)
    return np.geomspace(earliest(data), high, 300) if log else np.linspace(0, high, 300)
