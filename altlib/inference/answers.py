"""Limits on any quantity from one fit or a batch: Wald, profile and chi-square."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy import special

from altlib.cautions import FewFailuresWarning, caution
from altlib.data import Array
from altlib.distributions.base import invert
from altlib.inference.confidence import Confidence
from altlib.inference.fitting import Fit
from altlib.inference.profile import parameter_ends
from altlib.inference.questions import Question
from altlib.levels import distinct
from altlib.likelihood import Likelihood, weighted_sum
from altlib.model import Model
from altlib.optimise.newton import BOUNDARY, CONVERGED, UNIDENTIFIED
from altlib.parameters import one_of
from altlib.search.profiles import Profile, reaches_cliff
from altlib.tolerances import CERTAIN, IDENTITY

# Below these numbers of failures, large-sample limits miss far more often than they claim. A
# complete sample needs fewer, since it also shows the upper tail.
FEW_FAILURES, FEW_IF_COMPLETE = 15, 12


class Answer(NamedTuple):
    """An estimate and its limits, on the question's own scale."""

    value: Array
    lower: Array
    upper: Array
    left_out: Any = 0.0


@runtime_checkable
class Evidence(Protocol):
    """Something other than a fit that can put limits on a quantity."""

    def predictor(self, stress: Any) -> tuple[Model, Array]:
        """The model and the checked levels that predict at ``stress``."""

    def answer(self, question: Question, method: str | None, confidence: Confidence) -> Answer: ...


def answer(fit: Fit, question: Question, method: str | None, confidence: Confidence) -> Answer:
    """Answer from a fit. Here "wald" is the same as "log-wald": the caller changes the scale."""
    one_of("method", method := method or "log-wald", ("log-wald", "wald", "profile", "chi-square"))
    flat, owner, shape = question.spread_over(None if fit.single else len(fit.data))
    if method == "chi-square":
        return Answer(*chi_square_limits(fit, flat, owner, confidence).reshape(3, *shape))
    fit.require_estimate(f"A {method} interval", boundary=method == "profile")
    if method == "profile":
        parts = profile_limits(fit, flat, owner, confidence.roots)
        warn_if_missing(fit, *confidence.opened(parts[1], parts[2]), confidence.roots)
    else:
        profile = flat.profile(fit.objective, fit.optimum.take(owner), fit.edges)
        # One mode's ridge may take the life of the whole unit anywhere.
        worst = CONVERGED if any(fit.model.parts()) else BOUNDARY
        value = np.where(profile.best.status <= worst, profile.centre, np.nan)
        # A difference may straddle the corner at a threshold, before which nothing is in doubt.
        error = np.where(_certain(flat, value, profile.best.status), 0.0, np.sqrt(profile.variance))
        parts = np.array([value, *(value + confidence.roots * error)])
        _doubt_threshold(fit, flat, owner, confidence.roots, parts)

    # A threshold on the first failure is nearly independent of the rest, so it adds in quadrature.
    for i in fit.edges:
        centre = flat.at(fit.optimum.point[:, owner])
        shifts = flat.at(parameter_ends(fit, i, confidence)[:, :, owner]) - centre
        sign = question.sense
        below, above = (sign * (parts[1:] - centre))[::sign] * np.array([[-1], [1]])
        below = np.hypot(below, np.minimum(sign * shifts, 0).min(axis=0))
        # Upward it adds on the natural scale, since the value itself may be zero.
        rises = [r + np.log(-np.expm1(-r)) for r in (above, (sign * shifts).max(axis=0).clip(0))]
        above = np.logaddexp(0, np.logaddexp(2 * rises[0], 2 * rises[1]) / 2)
        parts[1:] = centre + sign * np.array([-below, above])[::sign]
    return Answer(*parts.reshape(3, *shape))


def profile_of(fit: Fit, flat: Question, owner: Array) -> Profile:
    """The profile of each entry of a flattened question, where it has one."""
    best = fit.bounded_optimum.take(owner)
    certain = _certain(flat, flat.at(best.point), best.status)
    best = best._replace(status=np.where(certain, UNIDENTIFIED, best.status))
    return flat.profile(fit.objective.take(owner), best, fit.edges)


def profile_limits(fit: Fit, flat: Question, owner: Array, roots: Array) -> Array:
    """The estimate and the limits at which the signed root of the likelihood ratio is ``roots``."""
    best = fit.bounded_optimum.take(owner)
    value = np.where(best.status <= BOUNDARY, flat.at(best.point), np.nan)
    parts = profile_of(fit, flat, owner).limits(roots)
    parts[0, np.isnan(value)] = np.nan
    parts = np.where(_certain(flat, value, best.status), value, parts)
    _doubt_threshold(fit, flat, owner, roots, parts)
    return parts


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
        point = rows.placed(np.zeros((len(rows.units) - rows.model.split, len(rows))))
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


def warn_if_missing(fit: Fit, lower: Array, upper: Array, roots: Array) -> None:
    if not fit.single or not (np.isnan(lower).any() or np.isnan(upper).any()):
        return
    cliff = fit.model.distribution._cliff_
    if fit.loglik == np.inf:
        caution(f"The limits are NaN. {fit.message}")
    elif cliff and reaches_cliff(fit.objective, fit.optimum, np.nanmax(np.abs(roots)))[0]:
        caution(
            f"The data do not rule out the {cliff.name} limit, where profile limits are not valid, "
            "so they are NaN. Use a simpler distribution, or Bayes with a proper prior."
        )
    else:
        caution("The search along the profile likelihood failed, so a limit is NaN.")


def warn_if_few(fit: Fit, question: Question, method: str | None) -> None:
    """Caution that Wald and profile limits are too bold, and give the call to use instead."""
    if not fit.single or method == "chi-square" or fit.optimum.status[0] != CONVERGED:
        return
    failures, units = fit.objective.failures.sum(), fit.objective.leaving.sum()
    if failures >= (FEW_IF_COMPLETE if failures == units else FEW_FAILURES) or fit.edges:
        return
    call = question.call.format("alt.bootstrap(fit, size=2000, seed=1)")
    counted = "1 failure" if failures == 1 else f"{failures:g} failures"
    caution(
        f"With only {counted}, Wald and profile limits miss more often than they claim. For "
        f"calibrated limits use {call}, with any stress, level and side as here.",
        FewFailuresWarning,
    )


def _certain(question: Question, value: Array, status: Array) -> Array:
    """Whether a reliability is exactly 0 or 1, and stays so as the regular parameters move."""
    settled = (status == CONVERGED) | (question.argument == -np.inf)
    return (np.abs(value) > CERTAIN) & settled & (question.sense < 0)


def _doubt_threshold(fit: Fit, flat: Question, owner: Array, roots: Array, parts: Array) -> None:
    """Lower, in place, the limit of a reliability that is 1 only before an estimated threshold.

    The profile is flat there, so the walk starts where the data let failures begin soonest.
    """
    movers = [
        span.start + i
        for rows, span in list(fit.objective.parts()) or [(fit.objective, slice(0, None))]
        for i in rows.support_movers
    ]
    index = np.flatnonzero((parts[1] > CERTAIN) & (flat.argument > -np.inf))
    if fit.edges or not movers or flat.sense > 0 or not len(index):
        return
    asked, rows = flat.take(index), fit.objective.take(owner[index])
    best, root = fit.optimum.take(owner[index]), (roots[0] + np.zeros(len(owner)))[index]
    both, start = np.array([root, -root]), best.point
    for i in movers:
        along = Question.parameter(fit.model, fit.model.names[i]).spread_over(len(index))[0]
        for end in along.profile(rows, best).ends(both)[0].swapaxes(0, 1):
            start = np.where(asked.at(end) < asked.at(start), end, start)
    walk = asked.profile(rows, best._replace(point=start))
    lower = walk.limits(np.array([root, np.nan * root]))[1]
    parts[1, index] = np.where(asked.at(start) > CERTAIN, parts[1, index], lower)


def _ended_by_failure(rows: Likelihood) -> Array:
    """Whether, at every level, the last unit to leave did so at a failure."""
    level, ended = distinct(rows.stress)[1], np.ones(len(rows), bool)
    last = np.where(rows.leaving > 0, rows.log_time, -np.inf)
    last_failure = np.where(rows.failures > 0, rows.log_time, -np.inf)
    for k in range(level.max() + 1):
        ended &= last[:, level == k].max(axis=1) == last_failure[:, level == k].max(axis=1)
    return ended
