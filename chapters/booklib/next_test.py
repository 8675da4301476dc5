"""Plans for a second test, set against the test that was run."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import altlib as alt
from altlib.cautions import caution
from altlib.plots.style import GREY, plain_log_ticks
from altlib.reporting.rivals import refit
from altlib.reporting.words import figures, rules_of
from altlib.text_table import TextTable
from booklib.figures import BLUE
from booklib.own_test import is_known

#: The units in words, a plan, and the parameters that it takes as known.
Option = tuple[str, Any, Mapping[str, float]]

RUN = "the test as run"
_MOST_LOOKS = 30
# Rehearsals of a large test are slow, and its promise needs no checking.
_UNITS_TO_SIMULATE = 1_000_000


def next_tests(
    fit: alt.Fit,
    share: float,
    confidence: float,
    units: int | None = None,
    time: float | None = None,
    *,
    seed: int,
    size: int = 1000,
) -> pd.DataFrame:
    """What each plan would deliver if the fit were true. ``None`` keeps this test's size or length.

    A fit with no failures is no basis for a plan, so then the table has the limits that other
    tests with none would give.
    """
    data: Any = fit.data
    units, time = units or data.units, time or float(data.time.max())
    if not data.failures:
        return _demonstrations(fit, data, share, confidence, units, time)
    rows, runs = {}, int(np.clip(_UNITS_TO_SIMULATE / max(units, data.units), 40, size))
    values = _planning_values(fit, data, confidence)
    for label, options in _plans(fit, data, values, share, units, time) if values else ():
        tried = []
        try:
            for sizes, plan, fixed in options:
                trial = alt.rehearse(fit.model, values, plan, share, runs, seed=seed, fixed=fixed)
                tried.append((sizes, trial))
                if trial.factor < np.inf:
                    break
        except ValueError as reason:
            if not tried:
                caution(f'The row "{label}" is left out: {reason}.')
                continue
        sizes, trial = min(tried, key=lambda option: option[1].no_estimate)
        rows[label] = sizes, trial.promised, trial.factor, f"{trial.no_estimate:.1%}"
    columns = ["units", "promised", "rehearsed", "no estimate"]
    return TextTable(list(rows.values()), list(rows), columns)


def draw_plans(plans: pd.DataFrame) -> None:
    """A bar for each plan. The axis is scaled to the first, and each bar carries its number."""
    if plans.empty:
        return
    ax = plt.subplots(figsize=(7, 1.2 + 0.4 * len(plans)))[1]
    places, colours = range(len(plans)), [GREY if name == RUN else BLUE for name in plans.index]
    if "rehearsed" in plans:
        values, promised = plans["rehearsed"].to_numpy(), plans["promised"].to_numpy()
        # A far worse plan runs off the axis, or it would squeeze the comparison out of sight.
        end = min(promised[0], 1e50) ** 1.6
        ax.barh(places, values.clip(max=end) - 1, 0.6, left=1, color=colours, alpha=0.5)
        ax.plot(promised, places, "k|", markersize=14, label="promised")
        ax.set(xscale="log", xlim=(1, end), xlabel="Precision factor (shorter is better)")
        plain_log_ticks(ax.xaxis)
        ax.figure.legend(loc="outside upper right")
    else:
        values = plans.iloc[:, -1].to_numpy()
        ax.barh(places, values, 0.6, color=colours, alpha=0.5)
        ax.set_xlabel("Lower limit on life, if none fails (longer is better)")
    labels = [f"{name}: {figures(value)}" for name, value in zip(plans.index, values, strict=True)]
    ax.set_yticks(places, labels, parse_math=False)
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    plt.show()


def _planning_values(fit: alt.Fit, data: alt.LifeData, confidence: float) -> dict[str, float]:
    """The estimate or, at a boundary, the weakest effect of stress that the data allow."""
    if fit.converged:
        return fit.params
    held = {}
    for name, way in zip(fit.model.names, fit.optimum.running[:, 0], strict=True):
        if way > 0 and name.endswith(("activation_energy", "exponent", "slope")):
            held[name] = alt.interval(fit, name, "profile", confidence, side="lower").lower
    if held and all(0 < value < np.inf for value in held.values()):
        bounded = refit(fit.model, data, fit.fixed | held)
        if bounded.converged:
            listed = " and ".join(f"{name} = {value:.3g}" for name, value in held.items())
            caution(
                f"With no estimate, these plans assume the lower limit, {listed}. A stronger "
                "effect would give fewer failures at the milder levels."
            )
            return bounded.params
    caution("There is no estimate to plan from. Give what you can assume in KNOWN.")
    return {}


def _plans(
    fit: alt.Fit, data: alt.LifeData, values: Any, share: float, units: int, time: float
) -> Iterator[tuple[str, Iterable[Option]]]:
    seen = fit.model._view_(data) if fit.model.stress else data.changed(stress=None)
    looks, run = _looks(data, time), alt.plan_of(seen)
    yield RUN, [(str(data.units), run, fit.fixed)]
    twice = alt.plan_of(seen.changed(count=2 * seen.count))
    yield "as run, with twice the units", [(str(2 * data.units), twice, fit.fixed)]

    groups = seen.groups()
    sizes = _shared([group.units for group in groups.values()], units)
    same = {
        level: alt.Inspections(n, looks) if looks else alt.TypeI(n, time)
        for level, n in zip(groups, sizes, strict=True)
        if n
    }
    if (plan := same.get(None, same)) != run:
        yield f"same levels, all until {time:g}", [(str(units), plan, fit.fixed)]

    def new_levels(name: str) -> Iterator[Option]:
        """The best plan on paper, then ones with a higher lowest level, which are safer."""
        tested = fit.model._for_data_(data.conditions)[1]
        top, lowest = float((tested[name] if name else tested).max()), None
        for _ in range(4):
            best = alt.best_levels(
                *(fit.model, values, units, time, {name: top} if name else top, share),
                shares=(4, 2, 1),
                inspections=looks or None,
                lowest=lowest,
                fixed=fit.fixed,
                warn=False,  # the table shows the share of tests with no estimate
            )
            placed = (f"{n} at {x:.4g}" for n, x in zip(best.units, best.levels, strict=True))
            yield ", ".join(placed), best.plan, best.fixed
            lowest = best.levels[0] + (top - best.levels[0]) / 4

    for name, rule in rules_of(fit.model).items():
        # With a known effect there is nothing to balance: the highest level is best.
        known = is_known(name, rule, fit.fixed)
        if not (known or rule._labelled_ or isinstance(rule, alt.HazardRatio)):
            yield f"new levels of {name or 'stress'}", new_levels(name)


def _looks(data: alt.LifeData, time: float) -> list[float]:
    """The inspections of the test as run, carried on to ``time``; none if it was watched."""
    if data.since is None or np.isnan(data.since).all():
        return []
    found = ~np.isnan(data.since)
    looks = np.unique(np.r_[data.since[found], data.time[found], data.time.max(), time])
    looks = looks[(looks > 0) & (looks <= time)]
    return looks[:: -int(np.ceil(len(looks) / _MOST_LOOKS))][::-1].tolist()


def _shared(sizes: Any, units: int) -> list[int]:
    edges = np.cumsum([0, *sizes]) * units / sum(sizes)
    return np.diff(edges.round().astype(int)).tolist()


def _demonstrations(
    fit: alt.Fit, data: alt.LifeData, share: float, confidence: float, units: int, time: float
) -> pd.DataFrame:
    tests = {
        RUN: data,
        "as run, with twice the units": data.changed(count=2 * data.count),
        "as run, for twice as long": data.rescaled(2),
    }
    if (units, time) != (data.units, data.time.max()):
        sizes = np.array(_shared(data.count, units))
        again = data.take(sizes > 0).changed(time=time, count=sizes[sizes > 0], entry=None)
        tests[f"same levels, all until {time:g}"] = again

    def lower(test: alt.LifeData) -> float:
        passed = refit(fit.model, test, fit.fixed)
        return alt.life(passed, share, None, "chi-square", confidence, side="lower").lower

    rows = [(str(test.units), lower(test)) for test in tests.values()]
    return TextTable(rows, list(tests), ["units", "lower limit, if none fails"])
