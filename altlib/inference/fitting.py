"""Fitting a model, and the result."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from altlib.cautions import InferenceWarning, caution
from altlib.data import Array, LifeData, Samples
from altlib.inference.diagnosis import (
    bounded_by_survivors,
    doubts,
    explain,
    no_failures,
    warn_if_pooled,
)
from altlib.likelihood import Likelihood, Spacings
from altlib.model import Model, Params
from altlib.optimise.newton import BOUNDARY, CONVERGED, STATUSES, UNIDENTIFIED, Optimum
from altlib.parameters import one_of
from altlib.search.em import expectation_maximisation
from altlib.search.restarts import search
from altlib.search.starts import starting_points
from altlib.search.verdicts import endless
from altlib.tolerances import ROUND_TRIP

__all__ = ["Fit", "InferenceWarning", "fit"]

_STATUS_NAMES = np.array(STATUSES)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. For a batch, each number becomes an array with one entry a sample.

    ``status`` is "converged", "boundary" (the likelihood keeps rising toward a limit),
    "unidentified" (it is flat) or "failed". Only a converged fit has ``stderr`` and ``covariance``;
    otherwise they are NaN. At a boundary ``params`` is a point far along the ridge and ``loglik``
    is the height there, or infinity if it rises without limit; an unidentified or failed fit has
    NaN parameters. ``message`` explains a single fit's status. After EM, ``history`` holds
    the log-likelihood at each cycle. ``params`` includes the ``fixed`` ones, whose standard error
    is zero.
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
    fixed: dict[str, float] = field(default_factory=dict)
    #: How a user's quantile function contradicts its survival function, if it does.
    slip: str | None = field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"fixed": {}} | state)  # the pickles of altlib 0.1.0 lack it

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

    @cached_property
    def doubts(self) -> list[str]:
        """What looks like a slip in a single test, such as the wrong unit of temperature."""
        with np.errstate(all="ignore"):
            found = doubts(self.objective, self.optimum) if self.single else []
        return [self.slip, *found] if self.slip else found

    @property
    def edges(self) -> list[int]:
        """The coordinates that hold a threshold on the first failure, with no standard error."""
        return _edges(self.objective, self.optimum)

    @property
    def bounded_optimum(self) -> Optimum:
        """The optimum, with no estimate where a likelihood ratio would mean nothing."""
        empty = (np.atleast_1d(self.loglik) == np.inf) | (self.objective.failures.sum(axis=1) == 0)
        return self.optimum._replace(status=np.where(empty, UNIDENTIFIED, self.optimum.status))

    def owner(self, name: str) -> tuple[Fit, str]:
        """The fit that estimates a parameter, and the name that it has there."""
        return self, name

    def predictor(self, stress: Any) -> tuple[Model, Array]:
        """The model and the checked levels that predict at ``stress``."""
        return self.model._predictor_(stress, self.objective.stress)

    def shaped(self, values: Array) -> Any:
        """A batch of results as the caller expects it: a plain number for a single fit."""
        return values.item() if self.single else values

    def require_estimate(self, purpose: str, boundary: bool = False) -> None:
        """Refuse to build on a single fit that has no estimate."""
        allowed = "boundary" if boundary and self.objective.failures.any() else ""
        if self.single and self.status not in ("converged", allowed):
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
            error = "(fixed)" if name in self.fixed else error
            lines.append(f"  {name:<{width}}  {value:<10.4g} {error}".rstrip())
        return "\n".join(lines)


@np.errstate(all="ignore")
def fit(
    model: Model,
    data: LifeData | Samples,
    method: str = "newton",
    *,
    start: Params | None = None,
    fixed: Params | None = None,
    warn: bool = True,
) -> Fit:
    """Fit a model to one test, or to every sample of a batch.

    ``method`` is "newton" or "em" for maximum likelihood, or "spacing" for the maximum product of
    spacings. No starting values are needed; ``start`` replaces the direct search's first guess.
    ``fixed`` gives known parameters, which every refit, criterion and limit then respects. If it
    leaves only the scale free, a test with no failures is accepted too, for chi-square limits.
    A single fit warns if it does not converge or looks like a slip, unless ``warn`` is false.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
    >>> alt.fit(model, alt.datasets.motorettes(), fixed={"shape": 3})
    Weibull with Arrhenius: converged, log-likelihood -146.261
      shape              3          (fixed)
      scale              4.784e+04  (standard error 1.14e+04)
      activation_energy  0.8391     (standard error 0.0605)
    """
    one_of("method", method, ("newton", "em", "spacing"))
    likelihood = Likelihood.of(model, data, fixed)
    model, single = likelihood.model, isinstance(data, LifeData)
    if any(model._parts_()):
        raise ValueError("a Series is fitted mode by mode, with fit_modes")
    known = {name: float(np.asarray(value)) for name, value in (fixed or {}).items()}
    if single and not likelihood.failures.any() and not _only_scale_is_free(likelihood):
        raise ValueError(no_failures(likelihood))
    objective = Spacings.of(model, data, fixed) if method == "spacing" else likelihood
    point = None
    if start is not None:
        point = model.point({**start, **known}).reshape(len(model.space), -1)
        point = point + np.zeros(len(objective))
    optimum, history = search(objective, point), None
    slip = _check_distribution(objective, optimum)
    if method == "em":
        optimum, history = expectation_maximisation(objective, optimum)
    result = _report(data, method, likelihood, objective, optimum, history, known, slip)

    if warn:
        warn_if_pooled(model, data)
        if single and not result.converged:
            caution(result.message)
        for doubt in result.doubts:
            caution(doubt)
    return result


def status_shares(codes: Array) -> dict[str, Any]:
    """The share of each status along the last axis."""
    shares = {name: np.mean(codes == code, axis=-1) for code, name in enumerate(STATUSES)}
    return {name: float(s) if np.ndim(s) == 0 else s for name, s in shares.items()}


def standard_errors(rows: Likelihood, optimum: Optimum) -> tuple[Array, Array]:
    """Standard errors and covariance of the parameters themselves; NaN where there are none."""
    slopes = np.array([p.slope(x) for p, x in zip(rows.model.space, optimum.point, strict=True)])
    slopes[:, optimum.status != CONVERGED] = np.nan
    if edges := _edges(rows, optimum):
        slopes[edges] = np.nan
    errors = slopes * np.sqrt(optimum.covariance.diagonal().T)
    return errors, optimum.covariance * slopes * slopes[:, None]


def first_failure_time(data: LifeData | Samples) -> Array:
    samples = Samples.of(data)
    return np.where(samples.failures > 0, samples.time, np.inf).min(axis=1)


def _edges(rows: Likelihood, optimum: Optimum) -> list[int]:
    if not rows.edges or rows.regular:
        return rows.edges
    # The search gives a variance only to a threshold that it has found inside its range.
    inside = np.all(optimum.covariance[rows.edges, rows.edges] > 0)
    return [] if inside else rows.edges


def _only_scale_is_free(rows: Likelihood) -> bool:
    free = [i for i in range(len(rows.units)) if i not in rows.fixed]
    return len(free) == 1 and free[0] in bounded_by_survivors(rows)


def _check_distribution(rows: Likelihood, optimum: Optimum) -> str | None:
    """Refuse a user's hazard that contradicts its survival; return the same of its quantile."""
    if rows.exact:
        return None
    peaks = optimum.point[:, optimum.status == CONVERGED]
    point = peaks[:, 0] if peaks.size else next(starting_points(rows))[:, 0]
    slips = rows.model.distribution._disagreements_(point[: rows.model._split_])
    if "log_hazard" in slips:
        raise ValueError(slips["log_hazard"])
    return slips.get("quantile")


def _report(
    data: LifeData | Samples,
    method: str,
    likelihood: Likelihood,
    objective: Likelihood,
    optimum: Optimum,
    history: Array | None,
    fixed: dict[str, float],
    slip: str | None,
) -> Fit:
    model, single, offset = likelihood.model, isinstance(data, LifeData), likelihood.offset
    height = optimum.value if objective is likelihood else likelihood.value(optimum.point)
    height = np.where(endless(likelihood, optimum), np.inf, height)
    params = model.params(np.where(optimum.status <= BOUNDARY, optimum.point, np.nan))
    params |= {name: np.full(len(height), value) for name, value in fixed.items()}
    if len(likelihood.edges) == 1 and not likelihood.moves_ages:
        # exp(log(t)) can differ from t in the last digit.
        name, first = str(model.distribution.threshold), first_failure_time(data)
        params[name] = np.where(params[name] > first * (1 - ROUND_TRIP), first, params[name])
    errors, covariance = standard_errors(objective, optimum)
    covariance = covariance.transpose(2, 0, 1)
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
        status=shaped(_STATUS_NAMES[optimum.status]),
        iterations=shaped(optimum.iterations),
        message=explain(objective, optimum, method) if single else "",
        history=history,
        objective=objective,
        optimum=optimum,
        fixed=fixed,
        slip=slip,
    )
