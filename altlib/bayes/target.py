"""The log posterior in coordinates without bounds, and its normal approximation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from altlib.bayes.losses import GeneralEntropy, Linex, Loss
from altlib.bayes.priors import (
    Factors,
    GammaPrior,
    JointPrior,
    NormalPrior,
    Prior,
    factors,
    part_for,
)
from altlib.data import Array, LifeData, Samples
from altlib.derivatives import Derivatives, differentiate
from altlib.likelihood import Likelihood, Spacings
from altlib.model import Model
from altlib.optimise.newton import Optimum, maximise
from altlib.parameters import Parameter, one_of
from altlib.search.restarts import search
from altlib.search.starts import starting_points
from altlib.search.verdicts import confounded
from altlib.tolerances import COMPOSITE_STEP


@dataclass(frozen=True, eq=False)
class Target:
    """Likelihood times prior times Jacobian, for each sample.

    A parameter moves as the log of its distance from the bound that the model or the prior sets.
    A threshold moves as the log of its log-distance below the first failure. So the posterior has
    no edges to fall off, and its mode is inside.
    """

    rows: Likelihood
    parts: Factors
    space: tuple[Parameter, ...]
    #: An extra term in the log density, as a function of the parameters.
    tilt: Callable[[dict[str, Array]], Array] | None = None

    @classmethod
    def of(cls, model: Model, data: LifeData | Samples, prior: Prior, objective: str) -> Self:
        one_of("objective", objective, ("likelihood", "spacing"))
        rows = (Spacings if objective == "spacing" else Likelihood).of(model, data)
        parts, space = factors(prior, rows.model.names), []
        for parameter in rows.model.space:
            part, name = part_for(parts, parameter.name), parameter.name
            lower = part.lower.get(name, -np.inf) if isinstance(part, JointPrior) else part.lower
            space.append(Parameter(name, max(lower, parameter.lower)))
        return cls(rows, parts, tuple(space))

    @property
    def units(self) -> Array:
        return np.where([parameter.bounded for parameter in self.space], 1.0, self.rows.units)

    @property
    def exact(self) -> bool:
        return False

    def take(self, index: Any) -> Self:
        return replace(self, rows=self.rows.take(index))

    def unpack(self, u: Array) -> tuple[dict[str, Array], Array, Array]:
        """The parameters, the model's own coordinates, and the log Jacobian."""
        model = self.rows.model
        params, point, log_jacobian = {}, u.copy(), np.zeros(u.shape[1])
        threshold = model.distribution.threshold
        for i, (mine, theirs) in enumerate(zip(self.space, model.space, strict=True)):
            if mine.name != threshold:
                params[mine.name] = mine.value(u[i])
                if mine.bounded:
                    log_jacobian += u[i]
                if mine.lower != theirs.lower:
                    value = params[mine.name]
                    point[i] = np.log(value - theirs.lower) if theirs.bounded else value
        if threshold:
            i = model.index(threshold)
            # The extra 1e-15 keeps the threshold below the first failure after rounding.
            first = self.rows.first_failure(point)
            point[i] = first - np.exp(u[i]) - 1e-15 * (1 + np.abs(first))
            params[threshold] = np.exp(point[i])
            allowed = params[threshold] > self.space[i].lower
            log_jacobian += np.where(allowed, point[i] + u[i], -np.inf)
        return params, point, log_jacobian

    def value(self, point: Array) -> Array:
        params, coordinates, total = self.unpack(point)
        total += self.rows.value(coordinates)
        for names, part in self.parts.items():
            if isinstance(part, JointPrior):
                total += part.log_density(**{name: params[name] for name in names})
            else:
                total += part.log_density(params[names[0]])
        if self.tilt is not None:
            total += self.tilt(params)
        return np.where(total < np.inf, total, -np.inf)

    def derivatives(self, point: Array, free: Sequence[int]) -> Derivatives:
        return differentiate(self.value, point, free, COMPOSITE_STEP * self.units)

    def mode(self) -> Optimum:
        """The higher of the peaks reached from the data's guess and from the prior's."""
        guess = self.rows.model.params(next(starting_points(self.rows)))
        means = {key[0]: getattr(part, "mean", np.inf) for key, part in self.parts.items()}
        believed = {n: np.full_like(guess[n], m) for n, m in means.items() if np.isfinite(m)}
        best = maximise(self, self._allowed(self._pack(guess)))
        if believed:
            rival = maximise(self, self._pack(guess | believed))
            best.update(np.arange(len(self.rows)), rival, rival.value > best.value + 1e-4)
        return best

    def _allowed(self, start: Array) -> Array:
        """Look around a start that the prior rules out, as a uniform one may."""
        rng, units = np.random.default_rng(0), self.units[:, None]
        for reach in np.geomspace(0.3, 10, 300):
            barred = self.value(start) == -np.inf
            if not barred.any():
                break
            trial = start + reach * units * rng.standard_normal(units.shape)
            start = np.where(barred & (self.value(trial) > -np.inf), trial, start)
        return start

    def _pack(self, params: dict[str, Array]) -> Array:
        """Coordinates for a starting value, moved inside any bound that it breaks."""
        u = np.array(
            [np.log(params[p.name] - p.lower) if p.bounded else params[p.name] for p in self.space]
        )
        if threshold := self.rows.model.distribution.threshold:
            i = self.rows.model.index(threshold)
            room = np.log(
                np.divide(np.exp(self.rows.first_failure(np.zeros_like(u))), self.space[i].lower)
            )
            u[i] = np.log(np.minimum(1 / self.rows.leaving[0].sum(), room / 2))
        return np.where(np.isfinite(u), u, -1.0)

    def impropriety(self) -> str | None:
        """Why the posterior is known to have no finite integral, if it is."""
        model = self.rows.model
        vague = {name for key, part in self.parts.items() if not part.proper for name in key}
        ridges = list(model.distribution.ridges)
        if vague and len(self.rows) == 1:
            running = search(self.rows).running[:, 0]
            # A prior that starts above the parameter's own bound cuts off a ridge that falls.
            cut = [mine != theirs for mine, theirs in zip(self.space, model.space, strict=True)]
            if running.any() and not np.any(cut & (running < 0)):
                ridges.append(tuple(np.array(model.names)[running != 0]))
        own = [name for name in model.distribution.parameters if name in vague]
        if len(self.rows) == 1 and self.rows.failures.sum() < len(own):
            ridges.append(tuple(own))
        if unknown := confounded(self.rows):
            ridges.append(tuple(model.names[i] for i in unknown))
        for ridge in ridges:
            if vague.issuperset(ridge):
                return (
                    f"The posterior is improper: the likelihood stays above zero along an endless "
                    f"ridge in {' and '.join(ridge)}, and so does the prior. Summaries of it mean "
                    "nothing, however steady they look. Use a proper prior, such as a wide gamma."
                )
        return None

    @property
    def _weak_near_zero(self) -> list[str]:
        """The scale of a Pareto tail, which a small multiplier can make up for."""
        distribution = self.rows.model.distribution
        structure = distribution.structure
        return [distribution.parameters[i] for i in structure.moving if structure.multiplier]

    def existence(self, name: str, loss: Loss) -> str | None:
        """A caution if the prior does not ensure that the loss's expectation exists."""
        model = self.rows.model
        if isinstance(loss, GeneralEntropy) and loss.q > 0 and name in self._weak_near_zero:
            part = part_for(self.parts, name)
            if isinstance(part, GammaPrior) and part.shift == 0 and part.shape <= loss.q:
                return (
                    f"The general entropy estimate of {name} with q = {loss.q:g} may not exist: "
                    "the prior's shape is not above q, and the likelihood falls slowly toward zero."
                )
        if not isinstance(loss, Linex) or name == model.distribution.threshold:
            return None
        if name in model.names:
            part = part_for(self.parts, name)
            light = isinstance(part, GammaPrior) and part.rate > -loss.c
            one_sided = loss.c > 0 and self.space[model.index(name)].bounded
            if light or one_sided or isinstance(part, NormalPrior):
                return None
        elif loss.c > 0:
            return None
        return (
            f"The LINEX estimate of {name} with c = {loss.c:g} may not exist: the prior's tail "
            f"does not fall faster than exp(-{abs(loss.c):g} x), and the likelihood's often does "
            "not either. An approximation is finite even then."
        )


def normal_approximation(mode: Optimum) -> tuple[Array, Array]:
    """A centre (p, batch) and a Cholesky factor (p, p, batch) to start a sampler from.

    Both are rounded. A proposal need not be exact, and without the last digits, which differ
    between processors, a seed gives the same draws everywhere.
    """
    root = cholesky(mode.covariance, np.eye(len(mode.point))[:, :, None] / 4)
    grid = 2.0 ** np.floor(np.log2(np.einsum("iib->ib", root) / 32))
    return np.round(mode.point / grid) * grid, np.round(root / grid[:, None]) * grid[:, None]


def cholesky(covariance: Array, fallback: Array) -> Array:
    """Lower triangular factors of shape (p, p, batch); ``fallback`` where there is none."""
    root = np.zeros_like(covariance)
    for j in range(len(root)):
        column = covariance[j:, j] - (root[j:, :j] * root[j, :j]).sum(axis=1)
        root[j:, j] = column / np.sqrt(column[0])
    return np.where(np.abs(root).max(axis=(0, 1)) < 100, root, fallback)
