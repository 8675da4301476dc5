"""Fitting a model, and the result."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from altlib.cautions import InferenceWarning
from altlib.data import Array, LifeData, Samples
from altlib.inference.em import expectation_maximisation
from altlib.inference.likelihood import Likelihood, Spacings
from altlib.inference.newton import BOUNDARY, CONVERGED, STATUSES, UNIDENTIFIED, Optimum
from altlib.inference.search import lacks_contrast, non_regular, search
from altlib.model import Model, Params
from altlib.parameters import one_of
from altlib.stress import HazardRatio, TimeScaling


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. For a batch, each number becomes an array with one entry a sample.

    ``status`` is "converged", "boundary" (the likelihood keeps rising toward a limit),
    "unidentified" (it is flat) or "failed". Only a converged fit has ``stderr`` and ``covariance``;
    otherwise they are NaN. At a boundary ``params`` is a point far along the ridge and ``loglik``
    is the height there, or infinity if it rises without limit; an unidentified or failed fit has
    NaN parameters. ``message`` explains a single fit's status. After EM, ``history`` holds
    the log-likelihood at each cycle.
    """

    model: Model
    data: LifeData | Samples
    method: str
    params: dict[str, Any]
    stderr: dict[str, Any]
    covariance: Array
    loglik: Any
    status: Any
    iterations: Any
    message: str
    history: Array | None
    objective: Likelihood = field(repr=False)
    optimum: Optimum = field(repr=False)

    @property
    def single(self) -> bool:
        return isinstance(self.data, LifeData)

    @property
    def converged(self) -> Any:
        """Whether the status is "converged"."""
        return self.shaped(self.optimum.status == CONVERGED)

    @property
    def shares(self) -> dict[str, float]:
        """The share of samples with each status."""
        return status_shares(self.optimum.status)

    def shaped(self, values: Array) -> Any:
        """A batch of results as the caller expects it: a plain number for a single fit."""
        return values.item() if self.single else values

    def require_estimate(self, purpose: str, boundary: bool = False) -> None:
        """Refuse to build on a single fit that has no estimate."""
        if self.single and self.status not in ("converged", "boundary" if boundary else ""):
            raise ValueError(f"{purpose} needs a converged fit. {self.message}")

    def __repr__(self) -> str:
        title = self.model.name
        if not self.single:
            shares = ", ".join(f"{s:.1%} {name}" for name, s in self.shares.items() if s)
            return f"{len(self.data)} fits of {title}: {shares}"
        lines = [f"{title}: {self.status}, log-likelihood {self.loglik:.3f}"]
        if not self.converged:
            return f"{lines[0]}\n{self.message}"
        width = max(map(len, self.params))
        for name, value in self.params.items():
            error = (
                "" if np.isnan(self.stderr[name]) else f"(standard error {self.stderr[name]:.3g})"
            )
            lines.append(f"  {name:<{width}}  {value:<10.4g} {error}".rstrip())
        return "\n".join(lines)


def fit(
    model: Model,
    data: LifeData | Samples,
    method: str = "newton",
    *,
    start: Params | None = None,
    warn: bool = True,
) -> Fit:
    """Fit a model to one test, or to every sample of a batch.

    ``method`` is "newton" or "em" for maximum likelihood, or "spacing" for the maximum product of
    spacings. No starting values are needed; ``start`` replaces the direct search's first guess.
    A single fit that does not converge warns, unless ``warn`` is false.
    """
    one_of("method", method, ("newton", "em", "spacing"))
    likelihood = Likelihood.of(model, data)
    if isinstance(data, LifeData) and data.failures == 0:
        raise ValueError(f"there are no failures among the {data.units} units, so nothing to fit")
    objective = Spacings.of(model, data) if method == "spacing" else likelihood
    point = None
    if start is not None:
        point = model.point(start).reshape(len(model.space), -1) + np.zeros(len(objective))
    optimum, history = search(objective, point), None
    if method == "em":
        optimum, history = expectation_maximisation(objective, optimum)
    result = _report(data, method, likelihood, objective, optimum, history)

    if warn:
        warn_if_pooled(model, data)
    if warn and result.single and not result.converged:
        warnings.warn(result.message, InferenceWarning, stacklevel=2)
    return result


def warn_if_pooled(model: Model, data: LifeData | Samples, stacklevel: int = 3) -> None:
    if model.stress is None and isinstance(data, LifeData) and len(data.levels) > 1:
        message = f"The model has no stress model, so {len(data.levels)} stress levels are pooled."
        warnings.warn(message, InferenceWarning, stacklevel=stacklevel)


def status_shares(codes: Array) -> dict[str, Any]:
    """The share of each status along the last axis."""
    shares = {name: np.mean(codes == code, axis=-1) for code, name in enumerate(STATUSES)}
    return {name: float(s) if np.ndim(s) == 0 else s for name, s in shares.items()}


def headings(optimum: Optimum) -> Array:
    """For each coordinate: 1 or -1 if it is running off at a boundary, otherwise 0."""
    size = np.abs(optimum.heading)
    running = (size > 0.02 * size.max(axis=0)) & (optimum.status == BOUNDARY)
    return np.where(running, np.sign(optimum.heading), 0.0)


def limit_point(optimum: Optimum) -> Array:
    """Where each search ended, with a coordinate that is running off put at infinity."""
    running = headings(optimum)
    return np.where(running == 0, optimum.point, np.copysign(np.inf, running))


def standard_errors(model: Model, optimum: Optimum) -> tuple[Array, Array]:
    """Standard errors and covariance of the parameters themselves; NaN where there are none."""
    slopes = np.array([p.slope(x) for p, x in zip(model.space, optimum.point, strict=True)])
    slopes[:, optimum.status != CONVERGED] = slopes[non_regular(model)] = np.nan
    errors = slopes * np.sqrt(np.einsum("iib->ib", optimum.covariance))
    return errors, optimum.covariance * slopes * slopes[:, None]


def first_failure_time(data: LifeData | Samples) -> Array:
    samples = Samples.of(data)
    return np.where(samples.failures > 0, samples.time, np.inf).min(axis=1)


@np.errstate(all="ignore")
def _report(
    data: LifeData | Samples,
    method: str,
    likelihood: Likelihood,
    objective: Likelihood,
    optimum: Optimum,
    history: Array | None,
) -> Fit:
    model, single, offset = likelihood.model, isinstance(data, LifeData), likelihood.offset
    height = optimum.value if objective is likelihood else likelihood.value(optimum.point)
    height = np.where(_endless(likelihood, optimum), np.inf, height)
    params = model.params(np.where(optimum.status <= BOUNDARY, optimum.point, np.nan))
    if len(non_regular(model)) == 1:
        # exp(log(t)) can differ from t in the last digit.
        name, first = str(model.distribution.threshold), first_failure_time(data)
        params[name] = np.where(params[name] > first * (1 - 1e-13), first, params[name])
    errors, covariance = standard_errors(model, optimum)
    covariance = np.moveaxis(covariance, -1, 0)
    if history is not None:
        history = (history + offset).T[0 if single else slice(None)]

    def shaped(values: Array) -> Any:
        return values.item() if single else values

    return Fit(
        model=model,
        data=data,
        method=method,
        params={name: shaped(values) for name, values in params.items()},
        stderr=dict(zip(model.names, map(shaped, errors), strict=True)),
        covariance=covariance[0] if single else covariance,
        loglik=shaped(np.where(optimum.status <= UNIDENTIFIED, height + offset, np.nan)),
        status=shaped(np.array(STATUSES)[optimum.status]),
        iterations=shaped(optimum.iterations),
        message=_explain(objective, optimum, method) if single else "",
        history=history,
        objective=objective,
        optimum=optimum,
    )


def _endless(rows: Likelihood, optimum: Optimum) -> Array:
    """Whether the density is narrowing to a spike on the failures, so that there is no limit."""
    endless = optimum.status == BOUNDARY
    if endless.any():
        at = optimum.point[:, endless, None]
        log_time, failures, _ = rows.rows(endless)
        log_rate = rows.model.terms(log_time, rows.stress, at)[0]
        endless[endless] = np.where(failures > 0, log_rate, np.inf).min(axis=1) > 12
    return endless


def _explain(rows: Likelihood, optimum: Optimum, method: str) -> str:
    model, status = rows.model, optimum.status[0]
    if status == CONVERGED:
        return "The fit converged."
    function = "product of spacings" if method == "spacing" else "likelihood"
    stressed = isinstance(model.stress, HazardRatio | TimeScaling)
    if status == UNIDENTIFIED:
        if lacks_contrast(rows):
            return (
                f"The {model.names[-1]} is unidentified, because every unit ran at one stress "
                "level or on one ramp. Add a second, or fit without a stress model."
            )
        return (
            f"The parameters are unidentified: the {function} is flat along some combination of "
            "them. Try a model with fewer parameters, or a test with more failures or levels."
        )
    if status != BOUNDARY and stressed and model.distribution.support_end < np.inf:
        oldest = np.exp(rows.log_age(optimum.point).max())
        if abs(oldest / model.distribution.support_end - 1) < 1e-6:
            return (
                f"The search failed: the {function} rises until stress ages a unit to the end of "
                f"{model.distribution.name}'s range. Rescale the times further below that end."
            )
    if status != BOUNDARY:
        other = 'method="newton"' if method == "em" else "other starting values with start="
        return f"The search failed to find a maximum of the {function}. Try {other}."

    heading = dict(zip(model.names, headings(optimum)[:, 0].astype(int), strict=True))
    moves = [f"{name} {'grows' if way > 0 else 'falls'}" for name, way in heading.items() if way]
    text = f"There is no finite estimate: the {function} keeps rising to a boundary as "
    text += " and ".join(moves)
    failing = np.unique(rows.stress[rows.failures[0] > 0])
    if stressed and len(failing) == 1:
        return (
            f"{text}, because every failure is at stress {failing[0]:g}. Run the other levels "
            'longer, or ask for one-sided limits with method="profile".'
        )
    if limit := model.distribution.limit(heading):
        return f"{text}. The limit is {limit}."
    return f'{text}. Try a simpler model, more failures, or limits with method="profile".'
