"""Expected information in tests that run by the clock, for any number of cohorts at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.model import Model
from altlib.planning.scores import (
    COARSE,
    SHARES,
    WEIGHTS,
    failure_scores,
    gradient,
    log_times,
    smooth_pieces,
    tidied,
)
from altlib.series import Series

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

        # A user's formulas may refuse a time of 0 or infinity, but not one at which units fail.
        usual = model.log_time_at(np.array(0.1), self.stress, point)

        def cumulative(time: Array, x: Array = point) -> Array:
            log_time = np.where((time > 0) & (time < np.inf), np.log(time), usual)
            inside = model.terms(log_time, self.stress, x)[1]
            return np.where(time == 0, 0.0, np.where(time == np.inf, np.inf, inside))

        before, after = cumulative(self.start), cumulative(self.stop)
        alive = self.units * np.exp(np.nan_to_num(cumulative(self.entry) - before, nan=-np.inf))
        hazard = np.nan_to_num(after - before).clip(0)
        chance = -np.expm1(-hazard)

        def nodes(rule: slice) -> tuple[Array, Array, Array]:
            """For each smooth piece of a span: its span, and its nodes' log times and chances."""
            owner, low, width = smooth_pieces(model, point, self.stress, before, hazard)
            log_time = log_times(model, point, self.stress[owner], low, width, SHARES[rule])
            each = np.nan_to_num(-np.exp(before[owner] - low) * np.expm1(-width))
            return owner, log_time, each[:, None] * WEIGHTS[rule]

        owner, parts = np.arange(len(chance)), []
        if watched:
            owner, log_time, each = nodes(slice(None))
            parts.append((failure_scores(model, log_time, self.stress[owner, None], point), each))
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
                score = _mode_scores(model, point, self.stress, *nodes(COARSE))
                parts.append((score, chance[:, None]))
        total = np.zeros((len(chance), len(point), len(point)))
        for score, each in parts:
            weights = alive[owner, None] * each
            score = tidied(score, weights / self.units[owner, None])
            np.add.at(total, owner, np.einsum("mist,mjst->sij", score * weights, score))
        return total, alive * chance


def _mode_scores(
    model: Series, point: Array, levels: Array, owner: Array, log_time: Array, chances: Array
) -> Array:
    """As ``failure_scores``, for just the mode of a failure that lies somewhere in a span."""
    stress = levels[owner, None]

    def by_span(values: Array) -> Array:
        return np.apply_along_axis(lambda row: np.bincount(owner, row), -1, values.sum(axis=-1))

    def log_densities(x: Array) -> Array:
        log_rates, cumulatives = model.each(log_time, stress, x)
        return log_rates - cumulatives.sum(axis=0)

    weights = np.nan_to_num(special.softmax(log_densities(point), axis=0)) * chances
    weights /= by_span(chances)[owner, None]
    score = tidied(gradient(log_densities, model, point, stress), weights)
    share, score = by_span(weights), by_span(score * weights)
    centred = score - share * score.sum(axis=1, keepdims=True)
    return np.where(share > 0, centred / np.sqrt(share), 0.0).swapaxes(0, 1)[..., None]
