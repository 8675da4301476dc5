"""Goodness of fit: how far the data lie from the model, and whether that is far."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.data import Array, LifeData, Samples
from altlib.inference.bootstrap import Repeats
from altlib.inference.fitting import Fit
from altlib.levels import described, distinct, matches
from altlib.likelihood import Likelihood
from altlib.model import Model, Params
from altlib.optimise.newton import BOUNDARY, CONVERGED
from altlib.parameters import Seed, whole_number
from altlib.schemes import Plan
from altlib.search.restarts import search

if TYPE_CHECKING:
    import pandas as pd

_STATISTICS = ("KS", "CvM", "AD")


def kaplan_meier(data: LifeData) -> tuple[Array, Array]:
    """The distinct failure times of one group, and the estimated survival just after each."""
    from statsmodels.duration.survfunc import SurvfuncRight

    if data.failures == 0:
        return np.empty(0), np.empty(0)
    with np.errstate(all="ignore"):
        curve = SurvfuncRight(data.time, data.failed.astype(int), freq_weights=data.count)
    return curve.surv_times, curve.surv_prob


@np.errstate(all="ignore")
def distances(
    model: Model, data: LifeData | Samples, params: Params, stress: float | None = None
) -> dict[str, Any]:
    """The Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling statistics.

    They compare the model with the Kaplan-Meier estimate up to the last observation, and are the
    textbook statistics for a complete sample. Levels are pooled on the probability scale, unless
    ``stress`` picks one. Anderson-Darling leaves out the gap that starts at a fitted threshold,
    where it would be infinite.
    """
    model = model.for_params(params)
    point = model.point(params).reshape(len(model.space), -1)
    if isinstance(data, LifeData) and point.shape[1] > 1:
        raise ValueError("the distances of one test need one value for each parameter")
    values = _distances(Likelihood.of(model, data), point, stress)
    return dict(
        zip(
            _STATISTICS,
            values[:, 0].tolist() if isinstance(data, LifeData) else values,
            strict=True,
        )
    )


@np.errstate(all="ignore")
def goodness_of_fit(
    fit: Fit, plan: Plan | None = None, size: int = 999, *, seed: Seed
) -> pd.DataFrame:
    """The three ``distances`` for each stress level and for all, with bootstrap p-values.

    Tabulated p-values are far too kind to a model fitted to the same data. These simulate the
    test's ``plan``, or else the censoring that the data show, and refit every repeat. A refit at a
    boundary is scored at its limit. The last two columns give the shares of refits that were at a
    boundary, and that had no estimate and were left out.
    """
    import pandas as pd

    if not isinstance(fit.data, LifeData):
        raise ValueError("goodness_of_fit needs a single fit, not a batch")
    fit.require_estimate("A test of fit", boundary=True)
    tested = distinct(fit.objective.stress)[0]
    levels = [*(tested.tolist() if len(tested) > 1 and fit.model.stress else ()), None]
    statuses, scores = [], []
    for _, repeats in Repeats.of(fit, plan, whole_number("size", size), seed):
        best = search(repeats)
        statuses.append(np.where(np.isfinite(best.point).all(axis=0), best.status, BOUNDARY + 1))
        scores.append([_distances(repeats, best.point, level) for level in levels])
    status = np.concatenate(statuses)
    usable, rows = status <= BOUNDARY, {}
    for level, repeated in zip(levels, np.concatenate(scores, axis=-1), strict=True):
        seen, simulated = (
            _distances(fit.objective, fit.optimum.point, level)[:, 0],
            repeated[:, usable],
        )
        p_values = (1 + (simulated >= seen[:, None]).sum(axis=1)) / (1 + usable.sum())
        row: dict[str, Any] = {}
        for name, value, p in zip(_STATISTICS, seen, p_values, strict=True):
            row |= {name: value, f"{name} p": p}
        shares = {
            "boundary": np.mean(usable & (status != CONVERGED)),
            "left out": np.mean(~usable),
        }
        rows["all" if level is None else described(level)] = row | shares
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("stress")


def _distances(rows: Likelihood, point: Array, stress: float | None) -> Array:
    keep = np.ones(len(rows.stress), bool) if stress is None else matches(rows.stress, stress)
    if not keep.any():
        raise ValueError(f"no rows at stress {stress}")
    cumulative = rows.model.terms(rows.log_time[:, keep], rows.stress[keep], point[:, :, None])[1]
    order = np.argsort(cumulative, axis=1, kind="stable")
    cumulative, failures, leaving = (
        np.take_along_axis(array, order, axis=1)
        for array in (cumulative, rows.failures[:, keep], rows.leaving[:, keep])
    )
    at_risk = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
    # The empirical distribution function on each stretch between observations.
    level = np.pad(1 - np.cumprod(1 - failures / at_risk, axis=1), ((0, 0), (1, 0)))
    end = np.where(level[:, -1:] == 1, np.inf, cumulative[:, -1:])
    edges = np.hstack([np.zeros_like(end), cumulative, end])
    u = -np.expm1(-edges)
    before, after = u[:, :-1] - level, u[:, 1:] - level

    ks = np.maximum(np.abs(before), np.abs(after)).max(axis=1)
    cvm = (after**3 - before**3).sum(axis=1) / 3
    start = 1e-12 if rows.model.distribution.threshold else 0.0
    left = np.where(u[:, :-1] > start, level**2 * np.diff(np.log(u)), 0.0)
    right = np.where(level < 1, (1 - level) ** 2 * np.diff(edges), 0.0)
    ad = (left + right - np.diff(u)).sum(axis=1)
    return np.array([ks, at_risk[:, 0] * cvm, at_risk[:, 0] * ad])
