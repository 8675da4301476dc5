"""Limits on any quantity from one fit or a batch: Wald, profile and chi-square."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from altlib.cautions import FewFailuresWarning, caution
from altlib.data import Array
from altlib.inference.chi_square import chi_square_limits
from altlib.inference.confidence import Confidence
from altlib.inference.fitting import Fit
from altlib.inference.profile import Asked, parameter_ends
from altlib.inference.questions import Question
from altlib.model import Model
from altlib.optimise.newton import BOUNDARY, CONVERGED
from altlib.parameters import one_of
from altlib.search.profiles import reaches_cliff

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
    asked = Asked(fit, flat, owner)
    if method == "profile":
        parts = asked.limits(confidence.roots)
        warn_if_missing(fit, *confidence.opened(parts[1], parts[2]), confidence.roots)
    else:
        profile = flat.profile(fit.objective, fit.optimum.take(owner), fit.edges)
        # One mode's ridge may take the life of the whole unit anywhere.
        worst = CONVERGED if any(fit.model._parts_()) else BOUNDARY
        value = np.where(profile.best.status <= worst, profile.centre, np.nan)
        # A difference may straddle the corner at an end of the support, where there is no slope.
        error = np.where(asked.certain, 0.0, np.sqrt(profile.variance))
        parts = np.array([value, *(value + confidence.roots * error)])
        if asked.movers and len(index := np.flatnonzero(asked.certain)):
            parts[:, index] = Asked(fit, flat.take(index), owner[index]).limits(confidence.roots)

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
