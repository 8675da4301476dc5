"""What a test says about life: quantiles, reliability, acceleration and the mean."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from altlib.data import Array
from altlib.inference.answers import Answer, Evidence, answer, warn_if_few
from altlib.inference.confidence import Confidence, Prediction
from altlib.inference.fitting import Fit
from altlib.inference.questions import Question
from altlib.model import Model, checked_times
from altlib.optimise.newton import CONVERGED
from altlib.parameters import probabilities, require_kind
from altlib.quadrature import hazard_knots, mean_time
from altlib.tolerances import CERTAIN

__all__ = ["Prediction", "Stress", "acceleration", "life", "mean_life", "reliability"]

#: A level as the data write it, a mapping of some by name, a ``Ramp`` or ``Steps``, or ``None``.
Stress = Any


@np.errstate(all="ignore")
def life(
    fit: Fit | Evidence,
    probability: ArrayLike,
    stress: Stress = None,
    method: str | None = None,
    level: float = 0.95,
    *,
    side: str = "both",
    warn: bool = True,
) -> Prediction:
    """The time by which a share of units fails: ``life(fit, 0.10)`` is the B10 life.

    ``stress`` is the use level unless given, and a named stress that is left out stays at use.
    Under ``CumulativeExposure`` a number means a constant stress, and a ``Ramp`` or ``Steps`` means
    that profile. A single fit takes arrays of shares and stresses. ``side`` is "both", "lower" or
    "upper".

    For a fit, ``method`` is "log-wald" (the default), "wald", "profile", which also works at a
    boundary, or "chi-square", for a fit with only its scale free. With few failures the first
    three warn that they are too bold, unless ``warn`` is false. In place of the fit, a
    ``Bootstrap`` gives calibrated limits, a ``Posterior`` its median and equal-tailed limits, and
    ``Modes`` the life of the whole unit.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> fit = alt.fit(model, alt.datasets.motorettes())
    >>> alt.life(fit, 0.10, stress=180, method="profile", side="lower")
    1592 (1202 to inf)
    """
    model, levels = _setting(fit, stress, uses_quantile=True)
    cumulative = -np.log1p(-probabilities("probability", probability))
    confidence = Confidence(level, side)
    found = _ask(fit, Question.life(model, cumulative, levels), method, confidence, warn)
    value, lower, upper = _from_logs(found, method, confidence)
    if isinstance(fit, Fit) and model.distribution.support_end < np.inf:
        point = fit.optimum.point[:, 0] if fit.single else fit.optimum.point
        end, moved = (model.log_time_at(np.array(np.inf), levels, x) for x in (point, point + 1))
        # An end that stress moves is itself an estimate, and bounds nothing.
        upper = np.where(end == moved, np.minimum(upper, np.exp(end)), upper)
    return _prediction(value, lower, upper, found.left_out)


@np.errstate(all="ignore")
def reliability(
    fit: Fit | Evidence,
    time: ArrayLike,
    stress: Stress = None,
    method: str | None = None,
    level: float = 0.95,
    *,
    side: str = "both",
    warn: bool = True,
) -> Prediction:
    """The probability of surviving past ``time``; the other arguments are as for ``life``.

    "log-wald" works on the log of the cumulative hazard. Limits always stay within [0, 1].

    >>> import altlib as alt
    >>> passed = alt.fit(alt.Model(alt.Exponential()), alt.LifeData(1000, 0, 22), warn=False)
    >>> alt.reliability(passed, 1000, method="chi-square", level=0.90, side="lower")
    1 (0.9006 to 1)
    """
    model, levels = _setting(fit, stress, uses_quantile=False)
    question = Question.reliability(model, np.log(checked_times(time)), levels)
    confidence = Confidence(level, side)
    found = _ask(fit, question, method, confidence, warn)
    scores = np.array([found.value, *confidence.opened(found.lower, found.upper)])
    value, lower, upper = np.exp(-np.exp(-scores))
    if method == "wald":
        linear = np.clip(value * (1 + np.exp(-scores[0]) * (scores[1:] - scores[0])), 0, 1)
        # Before a threshold there is no slope to follow.
        lower, upper = np.where(scores[0] > CERTAIN, [lower, upper], linear)
    return _prediction(value, lower, upper, found.left_out)


@np.errstate(all="ignore")
def acceleration(
    fit: Fit | Evidence,
    stress: Stress,
    method: str | None = None,
    level: float = 0.95,
    *,
    probability: float = 0.10,
    side: str = "both",
    warn: bool = True,
) -> Prediction:
    """The life at use over the life at ``stress``; the other arguments are as for ``life``.

    Where stress only scales time, every life gives the same ratio. Otherwise it is that of the
    time by which ``probability`` of units fail.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> alt.acceleration(alt.fit(model, alt.datasets.motorettes()), 180)
    14.32 (9.854 to 20.8)
    """
    (at_use, use), (model, levels) = _setting(fit, None, True), _setting(fit, stress, False)

    def log_ratio(cumulative: Array, stress: Array, point: Array) -> Array:
        stressed = model.log_time_at(cumulative, stress, point)
        return at_use.log_time_at(cumulative, use, point) - stressed

    cumulative = -np.log1p(-probabilities("probability", probability))
    question = Question(
        f"alt.acceleration({{}}, {_escaped(stress)})", log_ratio, cumulative, levels
    )
    confidence = Confidence(level, side)
    found = _ask(fit, question, method, confidence, warn)
    return _prediction(*_from_logs(found, method, confidence), found.left_out)


@np.errstate(all="ignore")
def mean_life(fit: Fit, stress: Stress = None) -> Any:
    """The mean life at the estimate; infinite where the tail is too heavy to have one.

    It comes with no limits, since under a heavy tail they are usually infinite: prefer ``life``.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> fit = alt.fit(model, alt.datasets.motorettes())
    >>> print(f"{alt.mean_life(fit, stress=180):.0f} hours")
    2961 hours
    """
    require_kind("fit", fit, Fit)
    model, levels = _setting(fit, stress, uses_quantile=True)
    fit.require_estimate("A mean life")
    point = fit.optimum.point[:, :, None]

    def at(level: Array) -> Any:
        if level.ndim:
            return np.array([at(level[i, ...]) for i in range(len(level))])
        knots = model.log_time_at(hazard_knots(), level, point)
        mean = mean_time(lambda log_time: -model.terms(log_time, level, point)[1], knots)
        return fit.shaped(np.where(fit.optimum.status == CONVERGED, mean, np.nan))

    return at(levels)


def _setting(fit: Fit | Evidence, stress: Stress, uses_quantile: bool) -> tuple[Model, Array]:
    if not isinstance(fit, Fit) and not isinstance(fit, Evidence):
        raise ValueError(
            f"fit must be a Fit, Bootstrap, Posterior or Modes, not a {type(fit).__name__}"
        )
    source = getattr(fit, "fit", fit)
    if uses_quantile and isinstance(source, Fit) and source.slip:
        raise ValueError(source.slip)
    return fit.predictor(stress)


def _ask(
    fit: Fit | Evidence, question: Question, method: str | None, confidence: Confidence, warn: bool
) -> Answer:
    if not isinstance(fit, Fit):
        return fit.answer(question, method, confidence)
    found = answer(fit, question, method, confidence)
    if warn:
        warn_if_few(fit, question, method)
    return found


def _from_logs(found: Answer, method: str | None, confidence: Confidence) -> tuple[Array, ...]:
    logs = np.array([found.value, *confidence.opened(found.lower, found.upper)])
    value, lower, upper = np.exp(logs)
    if method == "wald":
        lower, upper = np.maximum(value * (1 + logs[1:] - logs[0]), 0)
    return value, lower, upper


def _prediction(*parts: Array) -> Prediction:
    value, lower, upper, left_out = (float(part) if np.ndim(part) == 0 else part for part in parts)
    prediction = Prediction(value, lower, upper)
    object.__setattr__(prediction, "left_out", left_out)
    return prediction


def _escaped(stress: Stress) -> str:
    return repr(stress).replace("{", "{{").replace("}", "}}") if np.ndim(stress) == 0 else "stress"
