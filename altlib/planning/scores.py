"""The scores of failures, and where a user's hazard makes them too rough for a fixed rule."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from altlib.cautions import caution
from altlib.data import Array
from altlib.model import Model
from altlib.tolerances import SLOPE_STEP

# The tanh-sinh rule on (0, 1). Its nodes crowd toward both ends, where a score grows without limit.
_GRID = np.linspace(-3, 3, 61)
SHARES = special.expit(np.pi * np.sinh(_GRID))
WEIGHTS = 0.1 * np.pi * np.cosh(_GRID) * SHARES * SHARES[::-1]
# A mean score needs fewer of them than a mean square.
COARSE = slice(None, None, 2)
# A mean score may miss by this share of its spread, or by the noise of a numerical gradient.
_MISS, _NOISE = 1e-6, 1e-9
# A miss that halving leaves this many times too large is not the fault of the rule.
_LASTING = 1e3
_HALVINGS, _SPARE_PIECES = 20, 256


def smooth_pieces(
    model: Model, point: Array, stress: Array, low: Array, hazard: Array
) -> tuple[Array, Array, Array]:
    """Cut stretches of cumulative hazard, from ``low`` to ``low + hazard``, where a score jumps.

    Each piece comes as the index of its stretch, its ``low`` and its ``hazard``. The scores in a
    piece must add up to the gradient of its chance, which shows even a jump between two nodes.
    """
    owner, origin, done = np.arange(len(low)), low, []
    for halvings in range(_HALVINGS + 1):
        miss, spread = np.exp(origin[owner] - low) * _miss(model, point, stress[owner], low, hazard)
        if not halvings:
            allowed = _MISS * spread + _NOISE
        excess = np.nan_to_num(miss / allowed[:, owner], posinf=0).max(axis=0)
        rough = excess > 1
        if halvings == _HALVINGS or rough.sum() > _SPARE_PIECES + 4 * len(origin):
            rough[:] = False
            if np.bincount(owner, excess).max() > _LASTING:
                caution(
                    f"The expected information under {model.name} is only a guide: either the "
                    "hazard jumps at a time that the parameters move, and what that jump tells is "
                    "left out, or the quantile is inexact."
                )
        done.append((owner[~rough], low[~rough], hazard[~rough]))
        if not rough.any():
            break
        owner, low, hazard = owner[rough], low[rough], hazard[rough]
        half = -np.log1p(np.expm1(-hazard) / 2)
        owner, low, hazard = np.r_[owner, owner], np.r_[low, low + half], np.r_[half, hazard - half]
    owner, low, hazard = map(np.concatenate, zip(*done, strict=True))
    return owner, low, hazard


def log_times(
    model: Model, point: Array, stress: Array, low: Array, hazard: Array, shares: Array
) -> Array:
    """For each stretch, the log times by which these shares of its failures have come."""
    nodes = low[:, None] - np.log1p(np.expm1(-hazard)[:, None] * shares)
    return model.log_time_at(nodes, stress[:, None], point)


def _miss(model: Model, point: Array, stress: Array, low: Array, hazard: Array) -> Array:
    """By coordinate and stretch, the rule's error in the mean score, and that score's spread."""
    log_time, chance = (
        log_times(model, point, stress, low, hazard, SHARES[COARSE]),
        -np.expm1(-hazard),
    )
    weights = 2 * chance[:, None] * WEIGHTS[COARSE]

    def terms(x: Array) -> Array:
        return np.array(np.broadcast_arrays(*model.terms(log_time, stress[:, None], x)))

    rate, total = tidied(gradient(terms, model, point, stress), weights).swapaxes(0, 1)
    exact = total[..., -1] * (1 - chance) - total[..., 0]
    miss = np.abs(((rate - total) * weights).sum(axis=-1) - exact)
    return np.array([miss, np.sqrt(chance * ((rate**2 + total**2) * weights).sum(axis=-1))])


def failure_scores(model: Model, log_time: Array, stress: Array, point: Array) -> Array:
    """A vector for each failure mode, whose outer products sum to a failure's information."""
    modes, scores = list(model._parts_()) or [("", model, slice(None))], []
    log_total = model.terms(log_time, stress, point)[0]
    for _, mode, own in modes:

        def log_rate(x: Array, mode: Model = mode, own: slice = own) -> Array:
            return mode.terms(log_time, stress, x[own])[0]

        share = np.exp(log_rate(point) - log_total) if len(modes) > 1 else 1.0
        scores.append(np.sqrt(share) * gradient(log_rate, model, point, stress))
    return np.array(scores)


def gradient(
    function: Callable[[Array], Array], model: Model, point: Array, stress: Array
) -> Array:
    """The gradient in working coordinates, with steps that suit parameters of any size."""
    units = np.ones(len(point))
    for i, parameter in enumerate(model.space):
        if not parameter.bounded:
            size, moved = max(abs(point[i]), 1.0), point.copy()
            moved[i] += 1e-9 * size
            lives = (model.log_time_at(np.array(1.0), stress, x) for x in (point, moved))
            units[i] = size / np.fmax(1, 1e9 * np.abs(np.subtract(*lives)).max())
    centre, slopes = function(point), []
    for move in np.diag(SLOPE_STEP * units):
        ahead, behind = function(point + move) - centre, centre - function(point - move)
        # A difference across a moving jump is no slope, so the other side stands for both.
        least = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
        both = ahead + behind
        across = (np.abs(both) > 100 * (np.abs(least) + SLOPE_STEP)) & np.isfinite(both)
        slopes.append(np.where(across, least, both / 2) / move.sum())
    return np.array(slopes)


def tidied(score: Array, chances: Array) -> Array:
    """Far into either tail a user's formulas may round to NaN, where no failure will be."""
    return np.where(~np.isfinite(score) & (chances < 1e-9), 0.0, score)
