"""The pictures of real data that several chapters draw."""

from collections.abc import Mapping
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np

import altlib as alt
from altlib.plots import COLOURS, MARKERS

__all__ = ["BLUE", "COLOURS", "GREEN", "MARKERS", "ORANGE", "PINK", "draw_checks", "draw_fits"]

BLUE, ORANGE, GREEN, PINK = COLOURS[:4]
WIDTH = 7.4  # inches: the book's column

_DATASETS: dict[str, dict[str, Any]] = {
    "fluid": {"title": "Insulating fluid", "unit": "minutes", "stress_unit": "kV", "log": True},
    "bulbs": {"title": "Light bulbs", "unit": "hours", "stress_unit": "V/h", "log": False},
    "flood": {"title": "Floods", "unit": "", "stress_unit": "", "log": False},
}


def draw_fits(
    fits: Mapping[str, alt.Fit], bayes: Mapping[str, alt.Posterior] | None = None
) -> np.ndarray:
    """Each fit over its Kaplan-Meier steps. The keys are "fluid", "bulbs" and "flood".

    ``bayes`` adds the posterior mean of the survival curve, dashed. Returns the axes.
    """
    _, grid = plt.subplots(1, len(fits), figsize=(WIDTH, 2.9), squeeze=False)
    for ax, (dataset, fit) in zip(grid[0], fits.items(), strict=True):
        look = dict(_DATASETS[dataset])
        ax.set_title(look.pop("title"))
        alt.plots.fitted(fit, ax, **look)
        if dataset == "flood":
            ax.set(xlabel="Flood level", ylabel="Share above this level")
        if bayes and dataset in bayes:
            times = np.asarray(ax.lines[-1].get_xdata())
            draws = _thinned(bayes[dataset])
            for level, colour in zip(cast(alt.LifeData, fit.data).groups(), COLOURS, strict=False):
                curves = fit.model.survival(times, {n: draws[n] for n in fit.model.names}, level)
                ax.plot(times, curves.mean(axis=0), "--", color=colour)
    return grid[0]


def draw_checks(fit: alt.Fit, dataset: str, kinds: str = "fitted pp qq") -> np.ndarray:
    """A row of the library's plots "ttt", "fitted", "pp" and "qq", with one legend."""
    look, data = _DATASETS[dataset], cast(alt.LifeData, fit.data)
    units = {"unit": look["unit"], "stress_unit": look["stress_unit"]}
    plots = {
        "ttt": lambda ax: alt.plots.ttt(data, ax, stress_unit=look["stress_unit"]),
        "fitted": lambda ax: alt.plots.fitted(fit, ax, log=look["log"], **units),
        "pp": lambda ax: alt.plots.pp(fit, ax, stress_unit=look["stress_unit"]),
        "qq": lambda ax: alt.plots.qq(fit, ax, **units),
    }
    _, grid = plt.subplots(1, len(kinds.split()), figsize=(WIDTH, 2.8), squeeze=False)
    for place, (ax, kind) in enumerate(zip(grid[0], kinds.split(), strict=True)):
        plots[kind](ax)
        if place and (legend := ax.get_legend()):
            legend.remove()
    return grid[0]


def _thinned(posterior: alt.Posterior, size: int = 2000) -> dict[str, np.ndarray]:
    """Equally weighted draws, as columns."""
    draws = {name: values.ravel() for name, values in posterior.draws.items()}
    weights = posterior.weights
    total = np.cumsum(np.ones_like(next(iter(draws.values()))) if weights is None else weights)
    kept = np.searchsorted(total, total[-1] * (np.arange(size) + 0.5) / size)
    return {name: values[kept, None] for name, values in draws.items()}
