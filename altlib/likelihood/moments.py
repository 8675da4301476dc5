"""Rough summaries of the failures, which set the scale of a search."""

from __future__ import annotations

import numpy as np

from altlib.data import Array
from altlib.likelihood.ledger import Ledger, weighted_sum
from altlib.stress import DesignMatrix
from altlib.tolerances import IDENTITY, SAME_TIME

# A guess stays this far above a bound on its coefficient.
_CLEARANCE = 0.2


def moments(log_age: Array, failures: Array, leaving: Array) -> tuple[Array, Array, Array]:
    """The mean and deviation of the log ages at failure, and the share of units that failed."""
    failed = failures.sum(axis=1)
    centre = weighted_sum(log_age, failures) / failed
    deviation = log_age - centre[:, None]
    spread = np.sqrt(weighted_sum(deviation * deviation, failures) / failed)
    if not np.all(failures > 0):  # survivors far beyond the failures mean a wider law
        spread = np.maximum(spread, deviation.max(axis=1) / 3)
    share = failed / leaving.sum(axis=1) + np.zeros_like(centre)
    return centre, np.where(spread > SAME_TIME, spread, 1.0), share


def least_squares(design: DesignMatrix, rows: Ledger, known: dict[int, float]) -> Array:
    """The coordinates of a design on time that the failures alone suggest, given ``known`` ones."""
    x, log_time, failures = design.columns, rows.log_time, rows.exact
    coefficients = np.zeros((len(x), len(log_time)))
    for j, value in known.items():
        log_time = log_time + design.links[j].value(np.array(value)) * x[j]
    free = [j for j in range(len(x)) if j not in known]
    # Gram-Schmidt, which passes over a column that the failures do not vary.
    failed = failures.sum(axis=1)
    done: list[tuple[int, Array, Array]] = []
    for j in free:
        column = x[j] - (failures @ x[j] / failed)[:, None]
        for _, dual, other in done:
            column = column - np.vecdot(dual, column)[:, None] * other
        weighted = failures * column
        variation = np.vecdot(weighted, column)
        informative = variation > IDENTITY * np.ptp(x[j]) ** 2 + np.finfo(float).eps * x[j, 0] ** 2
        done.append((j, weighted * np.where(informative, 1 / variation, 0)[:, None], column))
    for j, dual, _ in reversed(done):
        coefficients[j] = -weighted_sum(log_time, dual)
        if j != free[0]:
            log_time = log_time + coefficients[j, :, None] * x[j]
    return coordinates(design, coefficients, _CLEARANCE)


def coordinates(design: DesignMatrix, coefficients: Array, clearance: float) -> Array:
    """The working coordinates of coefficients, moved inside any bound that they break."""
    for j, link in enumerate(design.links):
        if link.bounded:
            coefficients[j] = np.log(np.maximum(coefficients[j] - link.lower, clearance))
    return coefficients
