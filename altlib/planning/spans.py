"""Expected information in tests that run by the clock, for any number of cohorts at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.derivatives import gradient_of
from altlib.model import Model
from altlib.series import Series

# The tanh-sinh rule on (0, 1). Its nodes crowd toward both ends, where a score grows without limit.
_GRID = np.linspace(-3, 3, 61)
_SHARES = special.expit(np.pi * np.sinh(_GRID))
_WEIGHTS = 0.1 * np.pi * np.cosh(_GRID) * _SHARES * _SHARES[::-1]
# A mean score needs fewer of them than a mean square.
_COARSE = slice(None, None, 2)
_BLOCK = 2000


class Spans(NamedTuple):
    """Stretches of age, each of ``units`` that were alive at ``entry``. The stress has no jumps."""

    stress: Array
    units: Array
    entry: Array
    start: Array
    stop: Array

    def expected(self, model: Model, point: Array, watched: bool) -> tuple[Array, Array]:
        """Each span's information in working coordinates, and its number of failures.

        Unless the units are ``watched``, a failure is known only to lie in its span.
        """
        if len(self.stop) > _BLOCK:
            cuts = range(0, len(self.stop), _BLOCK)
            blocks = (Spans(*(column[i : i + _BLOCK] for column in self)) for i in cuts)
            information, failures = zip(
                *(block.expected(model, point, watched) for block in blocks), strict=True
            )
            return np.concatenate(information), np.concatenate(failures)

        def cumulative(time: Array, x: Array = point) -> Array:
            inside = model.terms(np.log(time), self.stress, x)[1]
            return np.where(time == 0, 0.0, np.where(time == np.inf, np.inf, inside))

        before, after = cumulative(self.start), cumulative(self.stop)
        alive = self.units * np.exp(np.nan_to_num(cumulative(self.entry) - before, nan=-np.inf))
        hazard = np.nan_to_num(after - before).clip(0)
        chance = -np.expm1(-hazard)
        stress, parts = self.stress[:, None], []

        def log_times(shares: Array) -> Array:
            nodes = before[:, None] - np.log1p(-chance[:, None] * shares)
            return model.log_time_at(nodes, stress, point)

        if watched:
            score = failure_scores(model, log_times(_SHARES), stress, point)
            parts.append((score, chance[:, None] * _WEIGHTS))
        else:
            # Of the units alive at its start, a binomial number fail in the span.
            score = gradient(
                lambda x: np.log(cumulative(self.stop, x) - cumulative(self.start, x))[:, None],
                model,
                point,
                self.stress,
            )[None]
            parts.append((score, np.nan_to_num(hazard * (hazard / np.expm1(hazard)))[:, None]))
            if isinstance(model, Series):
                score = _mode_scores(model, log_times(_SHARES[_COARSE]), stress, point)
                parts.append((score, chance[:, None]))
        total = np.zeros((len(chance), len(point), len(point)))
        for score, each in parts:
            weights = alive[:, None] * each
            score = tidied(score, weights / self.units[:, None])
            total += np.einsum("mist,mjst->sij", score * weights, score)
        return total, alive * chance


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


def _mode_scores(model: Series, log_time: Array, stress: Array, point: Array) -> Array:
    """As ``failure_scores``, for just the mode of a failure that lies somewhere among the nodes."""

    def log_densities(x: Array) -> Array:
        log_rates, cumulatives = model.each(log_time, stress, x)
        return log_rates - cumulatives.sum(axis=0)

    weights = np.nan_to_num(special.softmax(log_densities(point), axis=0)) * _WEIGHTS[_COARSE]
    weights /= _WEIGHTS[_COARSE].sum()
    score = tidied(gradient(log_densities, model, point, stress), weights)
    share, score = weights.sum(axis=-1), (score * weights).sum(axis=-1)
    centred = score - share * score.sum(axis=1, keepdims=True)
    return np.where(share > 0, centred / np.sqrt(share), 0.0).swapaxes(0, 1)[..., None]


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
    return gradient_of(function, point, units)


def tidied(score: Array, chances: Array) -> Array:
    """Far into either tail a user's formulas may round to NaN, where no failure will be."""
    return np.where(~np.isfinite(score) & (chances < 1e-9), 0.0, score)
