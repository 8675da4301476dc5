"""Plots of what the data say about a parameter."""

from __future__ import annotations

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from altlib.bayes.draws import Posterior
from altlib.data import Array
from altlib.inference import profile as profiling
from altlib.inference.fitting import Fit
from altlib.inference.intervals import interval
from altlib.parameters import require_kind
from altlib.plots.style import COLOURS, GREY, axes, finish, plain_log_ticks, spoken


def profile(
    fit: Fit,
    name: str,
    ax: Axes | None = None,
    *,
    values: ArrayLike | None = None,
    level: float = 0.95,
) -> Axes:
    """The profile log-likelihood below its peak, with the cut that gives the interval."""
    require_kind("fit", fit, Fit)
    if not fit.single:
        raise ValueError("plots need a single fit, not a batch")
    if fit.loglik == np.inf:
        raise ValueError(f"A profile needs a peak to be drawn below. {fit.message}")
    i = fit.model.index(name)
    positive = fit.model.space[i].lower == 0
    if values is None:
        lower, upper = interval(fit, name, "profile", 1 - (1 - level) / 10, warn=False)
        if positive:  # show three decades of an open end
            anchor = fit.params[name] if fit.converged else lower or upper
            anchor = anchor if 0 < anchor < np.inf else fit.params[name]
            lower, upper = lower or anchor / 1e3, upper if upper < np.inf else anchor * 1e3
        elif not np.isfinite(upper - lower):
            raise ValueError(f"the interval for {name} is open-ended, so give values= to plot")
        lower = max(lower, fit.model.space[i].lower + 1e-3) if not positive else lower
        values = (np.geomspace if positive else np.linspace)(lower, upper, 80)
    peak = fit.optimum.value + (0 if fit.objective.regular else fit.objective.offset)
    heights, ax = profiling.profile(fit, name, values) - peak, axes(ax)
    ax.plot(values, heights, color=COLOURS[0])
    cut = -profiling.likelihood_drop(fit, i, level)
    ax.axhline(cut, color=GREY, linestyle="--", linewidth=1, label=f"{100 * level:g}% cut")
    if fit.converged:
        ax.plot(fit.params[name], 0, "o", color=COLOURS[1])
    ax.set_xscale("log" if positive else "linear")
    return finish(ax, spoken(name), "Log-likelihood below peak")


def trace(
    post: Posterior, names: Sequence[str] | None = None, *, chains: int = 4, log: bool = False
) -> Array:
    """For each parameter, the first few chains beside the density of all the draws."""
    if not post.single or post.weights is not None:
        raise ValueError("a trace needs the chains of a single posterior")
    if names is None:  # a fixed parameter has nothing to show
        names = [name for name, draws in post.draws.items() if np.ptp(draws) != 0]
    size, widths = (7, 1.3 * len(names) + 0.5), [3, 1]
    _, grid = plt.subplots(
        len(names), 2, figsize=size, width_ratios=widths, sharex="col", sharey="row", squeeze=False
    )
    for (path, density), name in zip(grid, names, strict=True):
        draws = post.draws[name]
        steps = np.arange(0, draws.shape[1], max(draws.shape[1] // 250, 1))
        path.plot(steps, draws[:chains, steps].T, linewidth=0.4, alpha=0.8)
        low, high = np.quantile(draws, [0.0005, 0.9995])
        counts, edges = np.histogram(draws, (np.geomspace if log else np.linspace)(low, high, 40))
        density.stairs(
            counts / counts.max(), edges, orientation="horizontal", fill=True, color=COLOURS[5]
        )
        path.set_ylabel(spoken(name), parse_math=False)
        path.set(yscale="log" if log else "linear", ylim=(low, high))
        if log:
            plain_log_ticks(path.yaxis)
        density.set_xticks([])
    grid[-1, 0].set_xlabel("Draw")
    grid[-1, 1].set_xlabel("Density")
    return grid
