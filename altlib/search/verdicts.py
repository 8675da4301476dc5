"""What the design of a test, and its pattern of failures, settle without any search."""

from __future__ import annotations

import numpy as np

from altlib import tolerances as tol
from altlib.data import Array
from altlib.levels import distinct
from altlib.likelihood import Likelihood
from altlib.optimise.newton import BOUNDARY, CONVERGED, UNIDENTIFIED, Optimum


def overrule(rows: Likelihood, best: Optimum) -> None:
    """Mend, in place, each status that the search alone cannot get right."""
    model = rows.model
    if rows.exact and best.status.any():
        # No built-in model has a redundant parameter, so flat ground far off is a limit's plateau.
        far = np.abs(best.heading).max(axis=0) > tol.PLATEAU
        best.status[(best.status == UNIDENTIFIED) & far] = BOUNDARY
    if rows.support_movers and (spiked := against_first_failure(rows, best)).any():
        best.status[spiked], best.heading[:, spiked] = BOUNDARY, 0.0
        best.heading[model.index(str(model.distribution.threshold)), spiked] = 1.0
    if too_few_looks(rows):
        best.status[:] = UNIDENTIFIED
    if confounded(rows):
        best.status[:] = UNIDENTIFIED
        return
    failed = rows.failures.sum(axis=1) + np.zeros(len(rows))
    for i, x in _free_columns(rows).items():
        # With every failure at one extreme level, the others can be made immortal for free.
        low, high = x.min(), x.max()
        for level, direction in ((low, -1.0), (high, 1.0)):
            alone = rows.failures.dot(x != level) == 0
            if alone.any() and (level == 0 or _has_intercept(rows)) and low < high:
                alone = alone & (best.status != BOUNDARY)
                best.status[alone], best.heading[:, alone] = BOUNDARY, 0.0
                best.heading[i, alone] = direction
    if (none := failed == 0).any():
        best.status[none], best.value[none], best.heading[:, none] = BOUNDARY, 0.0, 0.0
        best.point[:, none] = np.nan
        structure = model.distribution._structure_
        for i, shift in enumerate(structure.shifts):
            best.point[i, none] = shift * np.inf if shift else np.nan
        if structure.multiplier and set(structure.moving) <= set(rows.fixed):
            best.point[structure.multiplier[0], none] = -structure.multiplier[1] * np.inf
        for i, value in rows.fixed.items():
            best.point[i, none] = value


def confounded(rows: Likelihood) -> list[int]:
    """The stress coordinates that the test's levels cannot tell from the rest of the model."""
    rule, model = rows.model.stress, rows.model
    if rule is not None and rows.design is None:
        absorbs = model.distribution._mimics_powers_ and all(i >= model._split_ for i in rows.fixed)
        stuck = (model._split_ + j for j in rule._without_contrast_(rows.stress, absorbs))
        return [i for i in stuck if i not in rows.fixed]
    if rule is None:
        return []
    if found := idle(rows) or entangled(rows, tol.CONFOUNDED):
        return found
    # Two laws in lockstep differ only in their curvature, which neither is trusted for. A plain
    # slope may be a deliberate term for curvature, such as a square.
    found, columns, laws = entangled(rows), _free_columns(rows), rule._accelerating_()
    if not found or not all(laws[i - model._split_] for i in found):
        return []
    x = np.array([columns[i] for i in found])
    return found if all(len(np.unique(c)) == len(np.unique(x.T, axis=0)) for c in x) else []


def idle(rows: Likelihood) -> list[int]:
    """The stress coordinates whose stress the test never varies."""
    intercept = _has_intercept(rows)
    return [i for i, x in _free_columns(rows).items() if not (np.ptp(x) if intercept else x.any())]


def entangled(rows: Likelihood, tolerance: float = tol.ENTANGLED) -> list[int]:
    """The stress coordinates whose stresses move together."""
    columns = _free_columns(rows)
    if len(columns) < 2 or idle(rows):
        return []
    x = np.array(list(columns.values()))
    x = x - x.mean(axis=1, keepdims=True) * _has_intercept(rows)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    sizes, directions = np.linalg.eigh(x @ x.T)
    involved = np.abs(directions[:, sizes < tolerance]).max(axis=1, initial=0) > tol.INVOLVED
    return [i for i, yes in zip(columns, involved, strict=True) if yes]


def against_first_failure(rows: Likelihood, best: Optimum) -> Array:
    """Whether a threshold with no jump has run into the first failure, under an endless spike."""
    distribution = rows.model.distribution
    if not rows.support_movers or rows.regular or distribution._structure_.jumps:
        return np.zeros(len(best.value), bool)
    i = rows.model.index(str(distribution.threshold))
    gap = rows.first_failure(best.point) - np.log(distribution.space[i].value(best.point[i]))
    return (best.status != CONVERGED) & (gap < tol.AT_FIRST_FAILURE) & rows.ledger.exact.any()


def endless(rows: Likelihood, best: Optimum) -> Array:
    """Whether the density is narrowing to a spike on the exact failures, without limit."""
    found = best.status == BOUNDARY
    if found.any():
        some = rows.ledger.take(found)
        log_rate = rows.model.terms(some.log_time, rows.ledger_stress, best.point[:, found, None])[
            0
        ]
        lowest = np.where(some.exact > 0, log_rate, np.inf).min(axis=1)
        found[found] = (lowest > tol.SPIKE_HEIGHT) & (some.exact > 0).any(axis=1)
        found |= against_first_failure(rows, best)
    return found


def too_few_looks(rows: Likelihood) -> bool:
    """Whether there are fewer inspections than parameters, and no exact times to help."""
    if rows.ledger.exact.any() or rows.ledger.found is None:
        return False
    level = distinct(rows.ledger_stress)[1]
    real = np.ones(len(level), bool)
    real[rows.ledger.intervals[0]] = np.any(rows.ledger.opened, axis=0)
    looks = len(set(zip(level[real].tolist(), rows.ledger.log_time[0, real].tolist(), strict=True)))
    return looks < len(rows.units) - len(rows.fixed)


def _free_columns(rows: Likelihood) -> dict[int, Array]:
    columns = () if rows.design is None else rows.design.columns
    return {i: x for i, x in enumerate(columns, start=rows.model._split_) if i not in rows.fixed}


def _has_intercept(rows: Likelihood) -> bool:
    """Whether the distribution is free to make up for a change in life at every level alike."""
    if not rows.fixed:
        return True
    structure = rows.model.distribution._structure_
    own = structure.moving or list(range(rows.model._split_))
    if structure.multiplier and rows.design is not None and rows.design.on_hazard:
        own = [structure.multiplier[0]]
    return not any(i in rows.fixed for i in own)
