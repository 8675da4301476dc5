"""Starting values, from the data alone. They move with the unit of time, so fits do too."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from altlib.data import Array
from altlib.likelihood import Likelihood, weighted_sum
from altlib.likelihood.exact import VALUE
from altlib.likelihood.moments import coordinates, least_squares, moments
from altlib.stress import DesignMatrix
from altlib.tolerances import CLIFF_LEVELS, IDENTITY

# Of the many blind guesses for a user's model, this many are worth a search.
_TRIED = 4
# A factor of e on the hazard moves the mean log life by about 1 / this standard deviations.
_PULL = 0.7


def starting_points(rows: Likelihood) -> Iterator[Array]:
    """The best guess, then second opinions for a fit that ends in doubt."""
    if parts := [next(starting_points(part)) for part, _ in rows.parts()]:
        yield np.concatenate(parts)
        return
    if rows.exact:
        yield from _guesses(rows)
        return
    points = np.array(list(_guesses(rows)))
    ranking = np.argsort([-rows.value(point) for point in points], axis=0, kind="stable")
    for rank in ranking[:_TRIED]:
        yield np.take_along_axis(points, rank[None, None], axis=0)[0]


def cliff_point(rows: Likelihood, point: Array) -> Array | None:
    """A point far along the ridge to the distribution's cliff, if it has one within reach."""
    cliff, split, design = rows.model.distribution._cliff_, rows.model._split_, rows.design
    if cliff is None or any(i < split for i in rows.fixed):
        return None
    point = point.copy()
    if design is not None and not design.on_hazard and not rows.fixed:
        point[split:] = _under_first_failures(rows, design, point[split:])
    first = rows.first_failure(point)
    excess = weighted_sum(np.maximum(rows.log_age(point) - first[:, None], 0), rows.leaving)
    point[:split] = cliff.point(first, excess / rows.failures.sum(axis=1))
    return _balance(rows, point) if design is not None and design.on_hazard else point


def _guesses(rows: Likelihood) -> Iterator[Array]:
    rough, distribution, split = rows.rough, rows.model.distribution, rows.model._split_
    for coefficients in _stress_guesses(rows):
        log_age = rough.log_age(rows.placed(coefficients))
        centre, spread, share = moments(log_age, rough.failures, rough.leaving)
        ratios = _hazard_ratios(rows, spread)
        for guess in distribution.starts(centre, spread, share):
            point = rows.placed(coefficients + ratios, np.array(guess))
            if distribution.threshold:
                i = rows.model.index(distribution.threshold)
                # Only a threshold at which the hazard jumps can lie on the first failure.
                gap = 1 / rows.leaving[0].sum() if rows.regular else 0.0
                start = rough.first_failure(point) - (gap if rows.edges else spread / 2)
                point[i] = rows.fixed.get(
                    i, start if distribution.space[i].bounded else np.exp(start)
                )
            if rows.exact:
                failed = rough.failures.sum(axis=1)
                own = distribution._balanced_(point[:split], log_age, rough.leaving, failed)
                point = _balance(rough, rows.placed(coefficients + ratios, own))
            yield point


def _stress_guesses(rows: Likelihood) -> list[Array]:
    rule, split = rows.model.stress, rows.model._split_
    zero = np.zeros((len(rows.units) - split, len(rows)))
    if rule is not None and rows.design is None:
        unit = rows.units[split:, None]
        return [zero + unit * np.array(g)[:, None] for g in product(*rule._guesses_())]
    if rows.moves_ages and rows.model.distribution.support_end < np.inf:
        return [rows.regression, zero]  # the first may age a unit past the end
    return [rows.regression]


def _hazard_ratios(rows: Likelihood, spread: Array) -> Array | float:
    """Rough logs of the factors on the hazard, from how much earlier failures come under them."""
    design = rows.design
    if design is None or not design.on_hazard or rows.model.distribution._structure_.multiplier:
        return 0.0
    return np.clip(_PULL * least_squares(design, rows.rough.ledger, {}) / spread, -2, 2)


def _balance(rows: Likelihood, point: Array) -> Array:
    """Set each factor on the hazard so that expected failures equal those seen."""
    multiplier, chain = rows.model.distribution._structure_.multiplier, rows.rough.chain
    if multiplier is None or chain is None or rows.fixed:
        return point
    parts = chain.parts(rows.rough.ledger, point)
    log_ratios = np.log(parts.failures / -parts.survival[VALUE])
    pooled = np.log(parts.failures.sum(axis=0) / -parts.survival[VALUE].sum(axis=0))
    if not chain.on_hazard:
        point[multiplier[0]] += pooled
        return point
    changes = np.linalg.pinv(chain.patterns.T) @ log_ratios
    sound = np.isfinite(changes).all(axis=0)
    point[multiplier[0]] += np.where(sound, changes[0], pooled)
    point[rows.model._split_ :] += np.where(sound, changes[1:], 0.0)
    return point


def _under_first_failures(rows: Likelihood, design: DesignMatrix, current: Array) -> Array:
    """The plane under the levels' first failures that is highest at the mean covariate."""
    x = design.columns
    if (
        len(np.unique(x[0])) > CLIFF_LEVELS
        or (levels := np.unique(x, axis=1)).shape[1] > CLIFF_LEVELS
    ):
        return current
    seen = np.where(rows.failures > 0, rows.log_time, np.inf)
    firsts = np.array([seen[:, (level == x.T).all(axis=1)].min(axis=1) for level in levels.T])
    centred = levels[:, :, None] - (x @ rows.leaving.T / rows.leaving.sum(axis=1))[:, None]
    best, highest = current, np.full(current.shape[1], -np.inf)
    for i, *others in combinations(range(levels.shape[1]), len(x) + 1):
        spans = levels.T[others] - levels.T[i]
        if np.linalg.matrix_rank(spans) < len(x):
            continue
        trial = coordinates(design, np.linalg.inv(spans) @ (firsts[i] - firsts[others]), IDENTITY)
        height = (firsts + (design.coefficients(trial)[:, None] * centred).sum(axis=0)).min(axis=0)
        better = np.isfinite(trial).all(axis=0) & (height > highest)
        best, highest = np.where(better, trial, best), np.where(better, height, highest)
    return best
