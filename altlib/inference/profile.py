"""The profile likelihood of a parameter."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altlib.data import Array
from altlib.inference.confidence import Confidence
from altlib.inference.fitting import Fit
from altlib.inference.questions import Question
from altlib.optimise.limits import unfinished
from altlib.search.profiles import Profile


@np.errstate(all="ignore")
def profile(fit: Fit, name: str, values: ArrayLike) -> Array:
    """The profile log-likelihood of one parameter of a single fit, at each of ``values``.

    It is NaN where the search over the other parameters fails. For a fit by spacings it is the
    profile of the log product of spacings.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Weibull()), alt.LifeData([410, 620, 790, 1050, 1600]))
    >>> (alt.profile(fit, "shape", [1, 2, 4]) - fit.loglik).round(2)
    array([-2.09, -0.1 , -1.53])
    """
    if not fit.single:
        raise ValueError("profile needs a single fit, not a batch")
    fit.require_estimate("A profile", boundary=True)
    if name in fit.fixed:
        raise ValueError(f"{name} is fixed in this fit; fit again without it to see its profile")
    targets = fit.model.space[fit.model.index(name)].coordinate(values)
    flat, index = targets.ravel(), np.zeros(targets.size, int)
    solve = _parameter_profile(fit, name).solve
    best = solve(flat, fit.optimum.point[:, index], index)
    # Each point also tries its neighbours' answers, which carries a ridge along the curve.
    for shift in (1, -1, 1, -1):
        rival = solve(flat, np.roll(best.point, shift, axis=1), index)
        best.update(np.arange(len(flat)), rival, rival.value > best.value)
    height = np.where(unfinished(best), np.nan, best.value)
    return (height + (0 if fit.objective.regular else fit.objective.offset)).reshape(targets.shape)


def likelihood_drop(fit: Fit, i: int, level: float) -> float:
    """How far the log-likelihood falls at the ends of a parameter's interval.

    At the edge of the support the likelihood ratio has two degrees of freedom, not one.
    """
    return float(special.chdtri(2 if i in fit.edges else 1, 1 - level) / 2)


def parameter_ends(fit: Fit, i: int, confidence: Confidence) -> Array:
    """The points at the ends of a parameter's profile interval, as (coordinates, 2, batch)."""
    part, name = fit.owner(fit.model.names[i])
    if part is not fit:
        points, start = np.repeat(fit.optimum.point[:, None], 2, axis=1), i - part.model.index(name)
        points[start : start + len(part.params)] = parameter_ends(part, i - start, confidence)
        return points
    roots = confidence.roots
    if i in fit.edges:
        roots = np.sqrt(2 * likelihood_drop(fit, i, confidence.level)) * np.array([[-1], [1]])
    points, unbounded = _parameter_profile(fit, fit.model.names[i]).ends(roots)
    points[i] = np.where(unbounded, np.copysign(np.inf, roots), points[i])
    return points


def _parameter_profile(fit: Fit, name: str) -> Profile:
    question = Question.parameter(fit.model, name).spread_over(len(fit.objective))[0]
    return question.profile(fit.objective, fit.bounded_optimum)
