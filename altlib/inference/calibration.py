"""Calibrated limits: the signed root of the likelihood ratio, against its simulated distribution.

The method is that of Jeng and Meeker (2000). Each resample is fitted a second time, with the
quantity held at the value that the resamples were drawn with.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from altlib.cautions import caution
from altlib.data import Array
from altlib.inference.answers import Answer, profile_limits, warn_if_missing
from altlib.inference.confidence import Confidence, order_statistics
from altlib.inference.fitting import Fit
from altlib.inference.questions import Question
from altlib.likelihood import Likelihood
from altlib.optimise.limits import unfinished
from altlib.optimise.newton import Optimum
from altlib.tolerances import CONSTANT

# With a larger share of resamples left out, limits hold only for the luckier tests.
_TOO_MANY_LEFT_OUT = 0.2


def calibrate(
    fit: Fit,
    repeats: Iterable[tuple[Array, Likelihood]],
    points: Array,
    heights: Array,
    question: Question,
    confidence: Confidence,
) -> Answer:
    """``repeats`` gives the resamples in blocks, each with its places among the refits.

    ``points`` and ``heights`` are the refits' peaks; a height is NaN where there is none.
    """
    if fit.edges:
        raise ValueError(
            "a threshold on the first failure has no calibrated limits; ask the fit itself, with "
            'method="profile"'
        )
    fits = len(fit.objective)
    size = len(heights) // fits
    flat, owner, shape = question.spread_over(None if fit.single else fits)
    roots = np.full((len(owner) // fits, fits * size), np.nan)
    for slots, rows in repeats:
        usable = np.flatnonzero(~np.isnan(heights[slots]))
        slots, rows = slots[usable], rows.take(usable)
        parent = fit.optimum.take(slots // size)
        # The parent's covariance serves for the resamples: it only sets a spring's stiffness.
        peaks = parent._replace(point=points[:, slots], value=heights[slots])
        for k in range(len(roots) if len(slots) else 0):
            asked = flat.take(k * fits + slots // size)
            roots[k, slots] = _signed_roots(asked, rows, peaks, parent.point)

    roots = roots.reshape(len(owner), size)
    left_out = np.isnan(roots).mean(axis=1)
    # A resample that overestimates has a positive root, and tells how far down the limit must be.
    wanted = -order_statistics(roots, confidence.tails[::-1])
    parts = profile_limits(fit, flat, owner, wanted)
    if fit.single:
        _warn(left_out.max(), size, confidence)
        warn_if_missing(fit, *confidence.opened(parts[1], parts[2]), wanted)
    return Answer(*parts.reshape(3, *shape))._replace(left_out=left_out.reshape(shape))


def _signed_roots(question: Question, rows: Likelihood, peaks: Optimum, truth: Array) -> Array:
    profile, target = question.profile(rows, peaks), question.at(truth)
    error = profile.centre - target
    held = profile.hold(target, truth, np.arange(len(target)))
    again = np.flatnonzero(unfinished(held) | (held.value == -np.inf) | bool(profile.branches))
    if len(again):
        held.update(again, profile.solve(target[again], peaks.point[:, again], again))
    fall = np.where(unfinished(held), np.nan, np.maximum(peaks.value - held.value, 0))
    # A spring stops just short of its target, and the root is nearly linear over what is left.
    reached = profile.centre - question.at(held.point)
    stretch = np.where(reached**2 > CONSTANT, np.abs(error / reached), 1.0)
    return np.sign(error) * np.sqrt(2 * fall) * stretch


def _warn(left_out: float, size: int, confidence: Confidence) -> None:
    needed = int(np.ceil(5 / min(confidence.miss, 0.5)))
    if left_out > _TOO_MANY_LEFT_OUT:
        caution(
            f"{left_out:.0%} of the resamples gave no estimate, so the calibration is rough. With "
            "so little information, assume a parameter with fixed=, or test for longer."
        )
    elif size * (1 - left_out) < needed:
        caution(
            f"{size} resamples are too few for this level, and their luck moves the limits; "
            f"use size={max(2 * needed, 2000)} in bootstrap."
        )
