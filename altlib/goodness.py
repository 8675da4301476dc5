"""Goodness of fit: how far the data lie from the model, and whether that is far."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.cautions import caution
from altlib.data import LifeData, Samples
from altlib.inference.distances import statistics
from altlib.inference.fitting import Fit
from altlib.inference.repeats import Repeats
from altlib.levels import described, distinct
from altlib.likelihood import Likelihood
from altlib.model import Model, Params
from altlib.nonparametric import kaplan_meier
from altlib.optimise.newton import BOUNDARY, CONVERGED, FAILED
from altlib.parameters import Seed, require_kind, whole_number
from altlib.schemes import Plan
from altlib.search.restarts import search

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["distances", "goodness_of_fit", "kaplan_meier"]

_STATISTICS = ("KS", "CvM", "AD")
# Counts at inspections often repeat exactly, and then two distances differ only by rounding.
_TIE = 1e-6


@np.errstate(all="ignore")
def distances(
    model: Model, data: LifeData | Samples, params: Params, stress: Any = None
) -> dict[str, Any]:
    """The Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling statistics.

    They compare the model with the Kaplan-Meier estimate up to the last observation, and are the
    textbook statistics for a complete sample. Levels are pooled on the probability scale, unless
    ``stress`` picks one. Anderson-Darling leaves out the gap that starts at a fitted threshold,
    where it would be infinite.

    A failure found at an inspection is spread over its interval as the model would spread it.
    Where units share their inspections, that gives Turnbull's estimate at each. With late entry
    both curves are conditional on the first entry, and a unit follows the model until its own.

    >>> import altlib as alt
    >>> data = alt.LifeData([100, 100], [1, 0], [5, 5], since=[0, None])
    >>> round(alt.distances(alt.Model(alt.Exponential()), data, {"scale": 100})["KS"], 4)
    0.1321
    """
    rows = Likelihood.of(model._for_params_(params) if isinstance(model, Model) else model, data)
    point = rows.model.point(params).reshape(len(rows.model.space), -1)
    if isinstance(data, LifeData) and point.shape[1] > 1:
        raise ValueError("the distances of one test need one value for each parameter")
    values = statistics(rows, point, stress)
    shaped = values[:, 0].tolist() if isinstance(data, LifeData) else values
    return dict(zip(_STATISTICS, shaped, strict=True))


@np.errstate(all="ignore")
def goodness_of_fit(
    fit: Fit, plan: Plan | None = None, size: int = 999, *, seed: Seed
) -> pd.DataFrame:
    """The three ``distances`` for each stress level and for all, with bootstrap p-values.

    Tabulated p-values are far too kind to a model fitted to the same data. These simulate the
    test's ``plan``, or else the censoring that the data show, and refit every repeat. A refit at a
    boundary is scored at its limit. The last two columns give the shares of refits that were at a
    boundary, and that had no estimate and were left out. A batch has these rows for each sample,
    with NaN where its fit did not converge.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([88, 93, 97, 100, 104, 111]))
    >>> alt.goodness_of_fit(fit, size=99, seed=1)["AD p"].to_dict()
    {'all': 0.01}
    """
    import pandas as pd

    from altlib.text_table import TextTable

    require_kind("fit", fit, Fit)
    fit.require_estimate("A test of fit", boundary=True)
    size, tested = whole_number("size", size), distinct(fit.objective.stress)[0]
    levels = [*(tested.tolist() if len(tested) > 1 and fit.model.stress else ()), None]
    seen = np.array([statistics(fit.objective, fit.optimum.point, level) for level in levels])
    if not fit.single:
        seen[..., ~fit.converged] = np.nan
    fits = seen.shape[-1]
    status, beyond = np.full(fits * size, FAILED), np.zeros_like(seen)
    for index, repeats in Repeats.of(fit, plan, size, seed):
        best, owner = search(repeats), index // size
        status[index] = np.where(np.isfinite(best.point).all(axis=0), best.status, FAILED)
        for k, level in enumerate(levels):
            further = statistics(repeats, best.point, level) >= seen[k][:, owner] * (1 - _TIE)
            counted = further & (status[index] <= BOUNDARY)
            beyond[k] += [np.bincount(owner, each, fits) for each in counted]
    status = status.reshape(fits, size)
    usable = status <= BOUNDARY
    p_values = np.where(np.isnan(seen), np.nan, (1 + beyond) / (1 + usable.sum(axis=1)))
    # A model with a parameter for each inspection passes through the data.
    failed = fit.objective.failures.sum(axis=1) / fit.objective.leaving.sum(axis=1)
    matched = seen[-1, 0] < _TIE * failed
    if fit.single and matched.all():
        caution(
            "The model has as many parameters as the inspections can show, so it matches them "
            "exactly and its fit cannot be tested. The p-values are NaN."
        )
    p_values = np.where(matched, np.nan, p_values)

    columns: dict[str, Any] = {}
    for i, name in enumerate(_STATISTICS):
        columns |= {name: seen[:, i].T.ravel(), f"{name} p": p_values[:, i].T.ravel()}
    for name, which in (("boundary", usable & (status != CONVERGED)), ("left out", ~usable)):
        columns[name] = np.repeat(which.mean(axis=1), len(levels))
    labels = ["all" if level is None else described(level) for level in levels]
    rows = pd.MultiIndex.from_product([range(fits), labels], names=["sample", "stress"])
    return TextTable(columns, rows.droplevel("sample") if fit.single else rows)
