"""The log posterior in coordinates without bounds, and its normal approximation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from altlib.bayes.priors import (
    Factors,
    JointPrior,
    Prior,
    factors,
    part_for,
)
from altlib.data import Array, LifeData, Samples
from altlib.derivatives import Derivatives, differentiate
from altlib.likelihood import Likelihood, Spacings
from altlib.likelihood.joint import likelihood_of
from altlib.model import Model, Params
from altlib.optimise.newton import Optimum, maximise
from altlib.parameters import Parameter, one_of
from altlib.search.starts import starting_points
from altlib.tolerances import COMPOSITE_STEP, RIVAL_MARGIN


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
    def of(
        cls,
        model: Model,
        data: LifeData | Samples,
        prior: Prior,
        objective: str,
        fixed: Params | None = None,
    ) -> Self:
        one_of("objective", objective, ("likelihood", "spacing"))
        rows = likelihood_of(Spacings if objective == "spacing" else Likelihood, model, data, fixed)
        free = [p for i, p in enumerate(rows.model.space) if i not in rows.fixed]
        parts, space = factors(prior, tuple(p.name for p in free)), []
        for parameter in free:
            part, name = part_for(parts, parameter.name), parameter.name
            lower = part.lower.get(name, -np.inf) if isinstance(part, JointPrior) else part.lower
            space.append(Parameter(name, max(lower, parameter.lower)))
        return cls(rows, parts, tuple(space))

    @cached_property
    def names(self) -> list[str]:
        """The parameters that are not fixed, which are those of ``space``."""
        return [parameter.name for parameter in self.space]

    @property
    def units(self) -> Array:
        own = np.delete(self.rows.units, self.rows.held)
        return np.where([parameter.bounded for parameter in self.space], 1.0, own)

    @property
    def exact(self) -> bool:
        return False

    def take(self, index: Any) -> Self:
        return replace(self, rows=self.rows.take(index))

    def unpack(self, u: Array) -> tuple[dict[str, Array], Array, Array]:
        """The parameters, the model's own coordinates, and the log Jacobian."""
        model = self.rows.model
        params, log_jacobian = {}, np.zeros(u.shape[1])
        point = np.zeros((len(model.space), u.shape[1]))
        for i, known in self.rows.fixed.items():
            point[i] = known
        threshold = model.distribution.threshold
        for mine, x in zip(self.space, u, strict=True):
            i = model.index(mine.name)
            point[i], theirs = x, model.space[i]
            if mine.name != threshold:
                params[mine.name] = value = mine.value(x)
                if mine.bounded:
                    log_jacobian += x
                if mine.lower != theirs.lower:
                    point[i] = np.log(value - theirs.lower) if theirs.bounded else value
        if threshold and threshold in self.names:
            i, k = model.index(threshold), self.names.index(threshold)
            # The extra 1e-15 keeps the threshold below the first failure after rounding.
            first = self.rows.first_failure(point)
            point[i] = first - np.exp(u[k]) - 1e-15 * (1 + np.abs(first))
            params[threshold] = np.exp(point[i])
            allowed = params[threshold] > self.space[k].lower
            log_jacobian += np.where(allowed, point[i] + u[k], -np.inf)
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
            best.update(np.arange(len(self.rows)), rival, rival.value > best.value + RIVAL_MARGIN)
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
        if (threshold := self.rows.model.distribution.threshold) in self.names:
            i, origin = (
                self.names.index(str(threshold)),
                np.zeros((len(self.rows.units), u.shape[1])),
            )
            room = np.log(np.divide(np.exp(self.rows.first_failure(origin)), self.space[i].lower))
            u[i] = np.log(np.minimum(1 / self.rows.leaving[0].sum(), room / 2))
        return np.where(np.isfinite(u), u, -1.0)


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
