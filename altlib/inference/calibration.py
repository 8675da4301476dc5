"""Calibrated limits: the signed root of the likelihood ratio, against its simulated distribution.

Each resample is fitted twice: freely, and with the quantity held at its true value. Jeng and Meeker
(1999) draw the resamples at the estimate. Here they are drawn at the profile limit, which is the
hypothesis that the limit tests. The two agree where the root is pivotal, as in a test ended by a
failure. In one ended by the clock, an estimate that is too long predicts too few failures, and
resamples drawn there leave the lower limit bolder than the profile's.
"""

from __future__ import annotations

import numpy as np

from altlib.cautions import caution
from altlib.data import Array
from altlib.inference.answers import Answer, warn_if_missing
from altlib.inference.confidence import Confidence, order_statistics
from altlib.inference.profile import Asked
from altlib.inference.questions import Question
from altlib.inference.repeats import Repeats
from altlib.likelihood import Likelihood
from altlib.optimise.limits import unfinished
from altlib.optimise.newton import CONVERGED, Optimum
from altlib.search.restarts import search
from altlib.tolerances import CONSTANT

# With a larger share of resamples left out, a limit holds only for the luckier tests.
_TOO_MANY_LEFT_OUT = 0.5
# A limit should rest on at least this many resamples beyond it.
_IN_THE_TAIL = 5


def calibrate(repeats: Repeats, question: Question, confidence: Confidence) -> Answer:
    fit, fits = repeats.fit, len(repeats.fit.objective)
    if fit.edges:
        raise ValueError(
            "a threshold on the first failure has no calibrated limits; ask the fit itself, with "
            'method="profile"'
        )
    flat, owner, shape = question.spread_over(None if fit.single else fits)
    asked = Asked(fit, flat, owner)
    wanted = confidence.roots + np.zeros(len(owner))
    left_out = np.zeros_like(wanted)
    # The root for a reliability depends on the reliability, so its resamples follow the limit once.
    for _ in range(2 if question.sense < 0 else 1):
        points, unbounded = asked.ends(wanted)
        points[:, unbounded] = np.nan
        for side in {"lower": [0], "upper": [1], "both": [0, 1]}[confidence.side]:
            for entries in np.arange(len(owner)).reshape(-1, fits):
                held, truth = flat.take(entries), points[:, side, entries]
                held = held.as_life(truth) if asked.movers else held
                roots, drawn = _simulate(repeats.copy(), held, truth), ~np.isnan(truth[0])
                # A resample that overestimates has a positive root, and lowers the limit.
                found = -order_statistics(roots, confidence.tails[::-1])[side]
                wanted[side, entries[drawn]] = found[drawn]
                left_out[side, entries[drawn]] = np.isnan(roots[drawn]).mean(axis=1)

    value, lower, upper = asked.limits(wanted).reshape(3, *shape)
    if fit.single:
        _warn(left_out, repeats.size, confidence)
        warn_if_missing(fit, *confidence.opened(lower, upper), wanted)
    return Answer(value, lower, upper, left_out.max(axis=0).reshape(shape))


def _simulate(repeats: Repeats, question: Question, truth: Array) -> Array:
    """Each fit's resampled roots, with NaN for a resample that has no estimate."""
    roots = np.full((truth.shape[1], repeats.size), np.nan)
    for slots, rows in repeats.at(truth):
        peaks = search(rows)
        usable = np.flatnonzero(peaks.status == CONVERGED)
        owner = slots[usable] // repeats.size
        if len(usable):
            asked, rows, peaks = question.take(owner), rows.take(usable), peaks.take(usable)
            roots.flat[slots[usable]] = _signed_roots(asked, rows, peaks, truth[:, owner])
    return roots


def _signed_roots(question: Question, rows: Likelihood, peaks: Optimum, truth: Array) -> Array:
    profile, target = question.profile(rows, peaks), question.at(truth)
    error = profile.centre - target
    held = profile.hold_all(target, truth)
    again = np.flatnonzero(unfinished(held) | (held.value == -np.inf) | bool(profile.branches))
    if len(again):
        held.update(again, profile.solve(target[again], peaks.point[:, again], again))
    fall = np.where(unfinished(held), np.nan, np.maximum(peaks.value - held.value, 0))
    # A spring stops just short of its target, and the root is nearly linear over what is left.
    reached = profile.centre - question.at(held.point)
    stretch = np.where(reached**2 > CONSTANT, np.abs(error / reached), 1.0)
    return np.sign(error) * np.sqrt(2 * fall) * stretch


def _warn(left_out: Array, size: int, confidence: Confidence) -> None:
    needed, worst = _IN_THE_TAIL / min(confidence.miss, 0.5), left_out.max()
    if worst > _TOO_MANY_LEFT_OUT:
        side = ("lower", "upper")[left_out.max(axis=1).argmax()]
        caution(
            f"At the {side} limit, {worst:.0%} of the resamples gave no estimate, so it is rough. "
            "With so little information, test for longer, or assume a parameter with fixed=. For "
            'exact times and a Weibull with only its scale free, ask for method="chi-square".'
        )
    elif size * (1 - worst) < needed:
        caution(
            f"{size} resamples are too few for this level, and their luck moves the limits; "
            f"use size={max(4 * needed, 2000):.0f} in bootstrap."
        )
