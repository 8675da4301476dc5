"""Exact limits from a test's total hazard, where only the scale is free. They need no failure."""

from __future__ import annotations

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.distributions.base import invert
from altlib.inference.confidence import Confidence
from altlib.inference.fitting import Fit
from altlib.inference.questions import Question
from altlib.levels import distinct
from altlib.likelihood import Likelihood, weighted_sum
from altlib.tolerances import CERTAIN, IDENTITY


def chi_square_limits(fit: Fit, flat: Question, owner: Array, confidence: Confidence) -> Array:
    """The estimate, and the limits at which the test's total hazard is at its exact limits.

    With one free parameter, twice that total is chi-squared: on 2r degrees of freedom if the r-th
    failure ended the test, and bounded by 2r + 2 if the clock did.
    """
    rows = fit.objective
    free = [i for i in range(len(rows.units)) if i not in rows.fixed]
    if len(free) != 1 or rows.regular or rows.ledger.found is not None or rows.support_movers:
        raise ValueError(
            "chi-square limits need exact failure times, and a likelihood fit in which fixed= "
            'leaves only the scale free; otherwise use method="profile" or a bootstrap'
        )
    ledger, failures = rows.ledger, rows.failures.sum(axis=1) + np.zeros(len(rows))

    def placed(x: Array) -> Array:
        point = rows.placed(np.zeros((len(rows.units) - rows.model._split_, len(rows))))
        point[free[0]] = x
        return point

    def hazards(x: Array) -> Array:
        return rows.model.terms(ledger.log_time, rows.ledger_stress, placed(x)[:, :, None])[1]

    def total(x: Array) -> Array:
        return np.nan_to_num(weighted_sum(hazards(x), ledger.exposed), nan=np.inf)

    typical = np.where(failures > 0, fit.optimum.point[free[0]], rows.log_time.max(axis=1))
    ratios = hazards(typical + 0.1) / hazards(typical)
    if np.any((np.ptp(ratios, axis=1) > IDENTITY) & (failures > 0)):
        raise ValueError(
            f"with failures, chi-square limits need {fit.model.names[free[0]]} to multiply the "
            'hazard, as a Weibull scale does; use method="profile" or a bootstrap'
        )
    structure = fit.model.distribution._structure_
    way = -structure.shifts[free[0]] if free[0] in structure.moving else 0
    way = way or (1 if total(typical + 1)[0] > total(typical)[0] else -1)
    degrees = np.array([failures + ~_ended_by_failure(rows), failures])
    totals = special.gammaincinv(degrees, confidence.tails[::-1, None])
    ends = [
        np.where(df > 0, way * invert(lambda x: total(way * x), target), -way * np.inf)
        for df, target in zip(degrees, totals, strict=True)
    ]
    value, *limits = (flat.at(p[:, owner]) for p in (fit.optimum.point, *map(placed, ends)))
    # The first end has the more hazard. Most quantities are lower there, but a rate is not.
    more, less = (flat.at(placed(typical + way * step)[:, owner]) for step in (0.5, -0.5))
    parts = np.array([value, *np.where(more > less, limits[::-1], limits)])
    constant = (np.abs(more - less) < IDENTITY) & (np.abs(more) < CERTAIN)
    return np.where(constant, more, parts)


def _ended_by_failure(rows: Likelihood) -> Array:
    """Whether, at every level, the last unit to leave did so at a failure."""
    level, ended = distinct(rows.stress)[1], np.ones(len(rows), bool)
    last = np.where(rows.leaving > 0, rows.log_time, -np.inf)
    last_failure = np.where(rows.failures > 0, rows.log_time, -np.inf)
    for k in range(level.max() + 1):
        ended &= last[:, level == k].max(axis=1) == last_failure[:, level == k].max(axis=1)
    return ended
