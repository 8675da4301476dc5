"""Life against stress."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from altlib.data import Array, LifeData
from altlib.inference.fitting import Fit
from altlib.inference.prediction import life
from altlib.levels import described
from altlib.plots.evidence import data_of, earliest, is_estimated
from altlib.plots.style import COLOURS, GREY, StressUnit, axes, finish, named, titled
from altlib.stress import StressModel


def life_stress(
    fit: Fit,
    ax: Axes | None = None,
    *,
    probability: float = 0.10,
    method: str | None = None,
    level: float = 0.95,
    unit: str = "",
    stress_unit: StressUnit = "",
    stress: str | None = None,
    at: Mapping[str, Any] | None = None,
    warn: bool = True,
) -> Axes:
    """A life quantile with its confidence band, and the median, from use to the highest stress.

    Of several stresses, ``stress`` names the one to draw, by default the first that is not a
    factor. The others stay at use, or at their values in ``at``. Units that ran at other values,
    or under steps or a ramp, are drawn at the time that the fit finds equivalent. ``method`` is as
    for ``life``: by default "log-wald", or "profile" at a boundary and "chi-square" with no
    failures.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> fit = alt.fit(model, alt.datasets.motorettes())
    >>> alt.plots.life_stress(fit, unit="hours", stress_unit="°C").get_ylabel()
    'Time (hours)'
    """
    data, (name, rule) = data_of(fit), _chosen(fit, stress, at)
    if fit.loglik == np.inf:
        raise ValueError(f"A life-stress plot needs limits. {fit.message}")
    tested = fit.model._for_data_(data.conditions)[1]
    reached = rule._reached_(tested[name] if name else tested, np.log(data.time))
    use, labelled = rule._predictor_(None)[0]._read_levels_(None), rule._labelled_
    values = np.unique(np.append(reached, use))
    grid = values if labelled else np.linspace(values[0], values[-1], 40)

    def setting(values: Any) -> Any:
        return {**(at or {}), name: values} if name else values

    def place(values: Array) -> Array:
        return np.searchsorted(grid, values) if labelled else values

    usual = "log-wald" if fit.converged else "profile" if data.failures else "chi-square"
    band = life(fit, probability, setting(grid), method or usual, level, warn=warn)
    moved = _equivalent(fit, data, tested, setting(reached))
    known = (band.value > 0) & (band.value < np.inf)
    median = np.full(len(grid), np.nan)
    if known.any():
        constant, levels = fit.predictor(setting(grid[known]))
        median[known] = constant.quantile(0.5, fit.params, levels)

    ax, x = axes(ax), place(grid)
    solid, dashed = ("o", "_") if labelled or known.sum() == 1 else ("-", "--")
    ax.set_yscale("log")
    (line,) = ax.plot(x, np.where(known, band.value, np.nan), solid, color=COLOURS[0])
    named(line, f"B{100 * probability:g} life" if known.any() else "")
    limits = np.array([band.lower, band.upper])
    if not np.all((limits > 0) & (limits < np.inf)):  # an open end runs off the axes
        shown = np.r_[limits.ravel(), median, data.time, earliest(data)]
        shown = shown[(shown > 0) & (shown < np.inf)]
        limits = limits.clip(*ax.set_ylim(shown.min() / 2, shown.max() * 2))
    shade: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.18}
    if labelled:
        shaded: Any = ax.vlines(x, *limits, linewidth=14, **shade)
        ax.set_xticks(x, [described(value) for value in grid.tolist()], parse_math=False)
        ax.set_xlim(-0.5, len(grid) - 0.5)
    else:
        shaded = ax.fill_between(x, *limits, linewidth=0, **shade)
    named(shaded, f"{100 * level:g}% limits")
    named(ax.plot(x, median, dashed, color=GREY)[0], "median" if known.any() else "")
    _draw_units(ax, data, place(reached) + 0.12 * labelled, moved)
    named(ax.axvline(place(use).item(), color=GREY, linewidth=0.8, linestyle=":"), "use stress")

    if isinstance(stress_unit, Mapping):
        stress_unit = stress_unit.get(name, "") if name else next(iter(stress_unit.values()), "")
    ylabel = titled("Time" if moved is None else "Equivalent time", unit)
    return finish(ax, titled(name or "Stress", stress_unit), ylabel, **_heading(fit, name, at))


def _chosen(fit: Fit, name: str | None, at: Mapping[str, Any] | None) -> tuple[str, StressModel]:
    """The name of the stress to draw, which is empty if it has none, and its rule."""
    whole = fit.model.stress
    rules = {"": whole} if not isinstance(whole, Mapping) else dict(whole)
    usable = {n: rule for n, rule in rules.items() if rule and not _only_compares(rule)}
    if name is not None and name not in rules:
        raise ValueError(f"there is no stress {name!r}; the names are {[n for n in rules if n]}")
    if not usable or (name is not None and name not in usable):
        raise ValueError("a life-stress plot needs a relation such as InversePower or Arrhenius")
    name = min(usable, key=lambda n: usable[n]._labelled_) if name is None else name
    if stray := [other for other in at or () if other == name or other not in rules]:
        others = [n for n in rules if n != name]
        raise ValueError(f"at= holds the other stresses, which are {others}, not {stray[0]!r}")
    return name, usable[name]


def _only_compares(rule: StressModel) -> bool:
    """Whether a rule says nothing of the stresses between those tested."""
    if rule._varies_ or rule._labelled_:
        return False
    use = np.atleast_1d(rule._read_levels_(None))
    try:
        rule._check_predicted_(use + 1, use)
    except ValueError:
        return True
    return False


@np.errstate(all="ignore")
def _equivalent(fit: Fit, data: LifeData, tested: Array, setting: Any) -> Array | None:
    """Each row's ``since`` and time as if it had run at ``setting``; ``None`` if they all did."""
    model, levels = fit.predictor(setting)
    if model == fit.model and np.all(levels == tested):
        return None
    ages, point = np.log(_ages(data)), fit.optimum.point[:, 0].copy()
    if not data.failures:  # the scale cancels, so any will do
        point[~np.isfinite(point)] = np.median(ages[1])
    elif not is_estimated(fit, None):
        same = levels == tested if model == fit.model else False
        return np.where(same, np.exp(ages), np.nan)
    moved = model.log_time_at(fit.model.terms(ages, tested, point)[1], levels, point)
    return np.where(ages > -np.inf, np.exp(moved), 0.0)


def _ages(data: LifeData) -> Array:
    return np.array(
        [data.time if data.since is None else np.fmin(data.since, data.time), data.time]
    )


def _draw_units(ax: Axes, data: LifeData, x: Array, moved: Array | None) -> None:
    since, time = _ages(data) if moved is None else moved
    found = since < time
    kinds = ((data.failed & ~found, "x", "failed"), (~data.failed, "^", "still running"))
    for rows, marker, label in kinds:
        if rows.any():
            named(ax.plot(x[rows], time[rows], marker, color=COLOURS[1], mfc="none")[0], label)
    if found.any():
        low = np.where(since > 0, since, time / 3)[found]
        bars = ax.vlines(x[found], low, time[found], color=COLOURS[1], linewidth=4, alpha=0.35)
        named(bars, "failed in this interval")
        ax.plot(x[found], time[found], "_", color=COLOURS[1], markersize=7)


def _heading(fit: Fit, name: str, at: Mapping[str, Any] | None) -> dict[str, Any]:
    """Options for a legend whose title says where the other stresses are held."""
    levels = fit.predictor(dict(at) if at else None)[1]
    held = [f"{n} {described(levels[n])}" for n in levels.dtype.names or () if n != name]
    if not held:
        return {}
    title = "at " + ",\n".join(held)
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    return {"title": title, "title_fontsize": "small", "alignment": "left"} | place
