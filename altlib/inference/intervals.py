"""Confidence intervals for parameters."""

from __future__ import annotations

import numpy as np

from altlib.data import Array
from altlib.distributions.base import invert
from altlib.inference.answers import answer, warn_if_few, warn_if_missing
from altlib.inference.confidence import Confidence, Interval
from altlib.inference.fitting import Fit, first_failure_time
from altlib.inference.profile import parameter_ends
from altlib.inference.questions import Question
from altlib.likelihood import weighted_sum
from altlib.optimise.newton import CONVERGED
from altlib.parameters import one_of, require_kind

__all__ = ["Interval", "interval"]


@np.errstate(all="ignore")
def interval(
    fit: Fit,
    name: str,
    method: str = "profile",
    level: float = 0.95,
    *,
    side: str = "both",
    warn: bool = True,
) -> Interval:
    """A confidence interval for one parameter. ``side`` is "both", "lower" or "upper".

    "profile" inverts the likelihood ratio test. It is the most reliable, works at a boundary too,
    and runs to zero or infinity where the likelihood does not rule that out. "wald" is the estimate
    plus or minus a multiple of its standard error, and "log-wald" is the same on the log scale, so
    that it respects the parameter's bound. With few failures these warn, unless ``warn`` is false.
    "chi-square" is exact for a scale that is the only free parameter, with no failures too. A
    threshold on the first failure has no standard error; it takes "profile", or "pivot", from the
    law of the first failure.

    In a batch, a sample with no such interval gets NaN.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([400, 1000], [1, 0], [1, 19]))
    >>> round(alt.interval(fit, "scale", "chi-square", 0.90, side="lower").lower)
    4988
    """
    one_of("method", method, ("profile", "wald", "log-wald", "pivot", "chi-square"))
    require_kind("fit", fit, Fit)
    whole, question = fit, Question.parameter(fit.model, name)
    fit, name = fit.owner(name)
    i, confidence = fit.model.index(name), Confidence(level, side)
    parameter, estimate = fit.model.space[i], np.atleast_1d(fit.params[name])
    if name in fit.fixed:
        return Interval(fit.shaped(estimate), fit.shaped(estimate))
    if method != "chi-square":
        fit.require_estimate(f"A {method} interval", boundary=method == "profile")
    is_threshold = fit.edges == [i] and not fit.objective.moves_ages

    if method == "chi-square":
        found = answer(fit, Question.parameter(fit.model, name), method, confidence)
        lower, upper = parameter.value(np.reshape(found[1:3], (2, -1)))
    elif method == "profile":
        lower, upper = parameter.value(parameter_ends(fit, i, confidence)[i])
        if is_threshold:
            upper = np.clip(upper, estimate, first_failure_time(fit.data))
        warn_if_missing(fit, *confidence.opened(lower, upper), confidence.roots)
    elif method == "pivot":
        if not is_threshold:
            raise ValueError("the pivot is only for a threshold that stress does not move")
        lower, upper = _threshold_pivot(fit, i, level)
    else:
        require_regular(fit, name, f"{method} interval")
        margins = confidence.roots * np.atleast_1d(fit.stderr[name])
        lower, upper = estimate + margins
        if method == "log-wald" and parameter.bounded:
            excess = estimate - parameter.lower
            lower, upper = parameter.lower + excess * np.exp(margins / excess)
    if warn:
        warn_if_few(whole, question, method)
    return Interval(*map(fit.shaped, confidence.opened(lower, upper, parameter.lower)))


def require_regular(fit: Fit, name: str, what: str) -> None:
    if fit.model.index(name) in fit.edges:
        raise ValueError(
            f"{name} sets the earliest possible failure, so its estimate is not normal and a "
            f'{what} is invalid; use interval(fit, "{name}", method="profile")'
        )


def _threshold_pivot(fit: Fit, i: int, level: float) -> tuple[Array, Array]:
    """Invert the total hazard that the units run up before the first failure.

    That total is a standard exponential. With the other parameters estimated from the remaining
    failures it is nearly Lomax, and exactly so for a two-parameter exponential.
    """
    rows, point = fit.objective, fit.optimum.point
    if rows.log_since is not None:
        raise ValueError('the pivot needs exact failure times; use method="profile"')
    first = rows.first_failure(point)
    failures = rows.failures.sum(axis=1)
    others = failures - 1
    allowed = failures * np.expm1(-np.log1p(-level) / others)

    def minus_total_hazard(log_threshold: Array) -> Array:
        trial = point.copy()
        trial[i] = log_threshold
        log_time = np.minimum(rows.ledger.log_time, first[:, None])
        cumulative = fit.model.terms(log_time, rows.ledger_stress, trial[:, :, None])[1]
        return -weighted_sum(np.nan_to_num(cumulative, nan=np.inf), rows.ledger.exposed)

    lower = np.exp(invert(minus_total_hazard, -allowed, first - 300))
    usable = fit.optimum.status == CONVERGED
    lower = np.where(others > 0, lower, 0.0)
    return np.where(usable, lower, np.nan), np.where(usable, first_failure_time(fit.data), np.nan)
