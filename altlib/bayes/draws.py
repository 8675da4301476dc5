"""Draws from a posterior, and what can be learnt from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from altlib.bayes.checks import existence, no_mean, tail_power
from altlib.bayes.losses import GeneralEntropy, Loss, SquaredError
from altlib.bayes.target import Target
from altlib.cautions import caution
from altlib.data import Array
from altlib.inference.answers import Answer
from altlib.inference.confidence import Confidence, Interval
from altlib.inference.questions import Question
from altlib.model import Model
from altlib.parameters import one_of, require_kind

if TYPE_CHECKING:
    import pandas as pd

ENOUGH = 100  # effective draws, below which an estimate is not to be trusted


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Posterior draws by name, of shape (chains, draws), or (samples, chains, draws) for a batch.

    ``posterior`` returns one; ``Posterior(draws)`` wraps the output of a sampler of your own.
    Importance sampling gives one chain, with ``weights`` that the methods here allow for. Pass it
    to ``life``, ``reliability`` or ``acceleration`` for their medians and equal-tailed limits.
    """

    draws: dict[str, Array]
    weights: Array | None = None
    #: The share of Metropolis proposals accepted.
    acceptance: Any = None
    target: Target | None = None
    #: False where the posterior is known to have no finite integral.
    proper: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "draws", {n: np.asarray(v, float) for n, v in self.draws.items()})
        shapes = {values.shape for values in self.draws.values()}
        if len(shapes) != 1 or len(min(shapes)) not in (2, 3):
            raise ValueError(
                "draws must share one shape, (chains, draws) or (samples, chains, draws), "
                f"not {sorted(shapes)}"
            )

    @property
    def single(self) -> bool:
        return next(iter(self.draws.values())).ndim == 2

    def with_draws(self, **derived: Array) -> Posterior:
        """Add functions of the parameters, such as ``b10=model.quantile(0.1, post.draws)``."""
        return replace(self, draws=self.draws | derived)

    @np.errstate(all="ignore")
    def estimate(self, name: str, loss: Loss | None = None, warn: bool = True) -> Any:
        """The Bayes estimate under a loss; by default the posterior mean.

        Unless ``warn`` is false, a single posterior warns of any ``caution``. Under an improper
        prior a parameter's mean can be infinite, and is then given so; a ``median`` or an
        ``interval`` is always safe.
        """
        require_kind("loss", loss, Loss | None)
        values, loss = self._flat(name), loss or SquaredError()
        if warn and self.single and (doubt := self.caution(name, loss)):
            caution(doubt)
        if isinstance(loss, SquaredError) and self.single and self._tail(name) <= 1:
            return np.inf
        if isinstance(loss, SquaredError):
            return self._shaped(self._average(values))
        terms, top = self._integrand(name, loss)
        return self._shaped(loss.estimate(np.log(self._average(terms)) + top))

    @np.errstate(all="ignore")
    def caution(self, name: str, loss: Loss) -> str | None:
        """Why an estimate under this loss may not exist or may be unstable, if it may."""
        if self.target is not None and (doubt := existence(self.target, name, loss)):
            return doubt
        if isinstance(loss, SquaredError):
            return no_mean(name) if np.any(self._tail(name) <= 1) else None
        terms = self._integrand(name, loss)[0] * self._weights
        if np.any(terms.sum(axis=1) ** 2 < ENOUGH * (terms**2).sum(axis=1)):
            return f"The estimate of {name} under {loss} rests on a few extreme draws."
        return None

    def sd(self, name: str) -> Any:
        """The posterior standard deviation, which a heavy tail makes infinite."""
        values = self._flat(name)
        if self.single and self._tail(name) <= 2:
            return np.inf
        return self._shaped(np.sqrt(self._average((values - self._average(values)[:, None]) ** 2)))

    def median(self, name: str) -> Any:
        """The posterior median."""
        return self._shaped(np.median(self._unweighted(name), axis=1))

    def predictor(self, stress: Any) -> tuple[Model, Array]:
        if self.target is None:
            raise ValueError("these draws have no model; use model.quantile(0.1, draws.draws)")
        return self.target.rows.model._predictor_(stress, self.target.rows.stress)

    def answer(self, question: Question, method: str | None, confidence: Confidence) -> Answer:
        one_of("method for a posterior", method or "equal-tailed", ("equal-tailed",))
        rows = cast(Target, self.target).rows
        if self.single and self.status != "converged":
            caution(f"The posterior is {self.status}, so these limits cannot be trusted.")
        flat, owner, shape = question.spread_over(None if self.single else len(rows))
        point = np.empty((len(rows.units), *self._flat(next(iter(self.draws))).shape))
        for i, (name, lower) in enumerate((p.name, p.lower) for p in rows.model.space):
            values = np.array(0.0) if i in rows.fixed else self._flat(name)
            point[i] = rows.fixed.get(i, np.log(values - lower) if lower > -np.inf else values)
        values = flat.at(point[:, owner], (slice(None), None))[:, None]
        weights = None if self.weights is None else self._weights[owner, None]
        draws = Posterior({"quantity": values}, weights)._unweighted("quantity")
        found = np.quantile(draws, [0.5, *confidence.tails], axis=1, method="inverted_cdf")
        return Answer(*found.reshape(3, *shape))

    def interval(
        self, name: str, method: str = "equal-tailed", level: float = 0.95, *, side: str = "both"
    ) -> Interval:
        """An "equal-tailed" credible interval, the shortest one ("hpd"), or one ``side`` alone."""
        from arviz_stats.base import array_stats

        one_of("method", method, ("equal-tailed", "hpd"))
        confidence, values = Confidence(level, side), self._unweighted(name)
        if method == "hpd" and side == "both":
            limits = array_stats.hdi(values, level).T
        else:
            limits = np.quantile(np.sort(values), confidence.tails, axis=1)
        space = self.target.space if self.target else ()
        least = next((p.lower for p in space if p.name == name), -np.inf)
        return Interval(*map(self._shaped, confidence.opened(limits[0], limits[1], least)))

    @cached_property
    def ess(self) -> dict[str, Any]:
        """The effective sample size: rank-normalised for chains, Kish's for weighted draws."""
        if self.weights is not None:
            return dict.fromkeys(self.draws, self._shaped(1 / (self._weights**2).sum(axis=1)))
        return self._diagnostic("ess")

    @cached_property
    def rhat(self) -> dict[str, Any]:
        """Rank-normalised split R-hat, which is near 1 when the chains agree."""
        return self._diagnostic("rhat")

    @cached_property
    @np.errstate(all="ignore")
    def status(self) -> Any:
        """One of "converged", "poorly mixed", "improper" and "failed".

        A single posterior is poorly mixed if R-hat exceeds 1.01 or the effective sample size is
        below 100. Those take longer than the sampling, so a batch goes by batch means instead.
        """
        good: Any
        if self.weights is not None:
            good = np.atleast_1d(next(iter(self.ess.values())) >= ENOUGH)
        elif self.single:
            good = np.array(
                [[self.ess[n] >= ENOUGH and self.rhat[n] <= 1.01] for n in self.draws]
            ).all(0)
        else:
            good = np.all([_batch_means_size(d) >= ENOUGH for d in self.draws.values()], axis=0)
        broken = np.any([np.isnan(self._flat(name)[:, -1]) for name in self.draws], axis=0)
        verdicts = [broken, np.full(len(good), not self.proper), good]
        return self._shaped(
            np.select(verdicts, ["failed", "improper", "converged"], "poorly mixed")
        )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The mean, standard deviation, HPD limits and diagnostics of a single posterior.

        Where one of those moments is infinite, a last column gives the medians.
        """
        import pandas as pd

        if not self.single:
            raise ValueError("summary needs a single posterior, not a batch")
        heavy = any(self._tail(name) <= 2 for name in self.draws)
        rows = {
            name: {"mean": self.estimate(name, warn=False), "sd": self.sd(name)}
            | self.interval(name, "hpd", level)._asdict()
            | {"ESS": self.ess[name]}
            | ({"R-hat": self.rhat[name]} if self.weights is None else {})
            | ({"median": self.median(name)} if heavy else {})
            for name in self.draws
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def __repr__(self) -> str:
        shape = " x ".join(map(str, next(iter(self.draws.values())).shape))
        return f"Posterior({shape} draws of {', '.join(self.draws)})"

    @property
    def _weights(self) -> Any:
        return 1.0 if self.weights is None else self.weights.reshape(-1, self.weights.shape[-1])

    @cached_property
    def _tails(self) -> dict[str, Array]:
        return {}

    def _tail(self, name: str) -> Any:
        if self.target is None or not self.proper:
            return np.inf
        if name not in self._tails:
            self._tails[name] = tail_power(self.target, name)
        return self._tails[name]

    def _flat(self, name: str) -> Array:
        one_of("name", name, tuple(self.draws))
        return self.draws[name].reshape(1 if self.single else len(self.draws[name]), -1)

    def _shaped(self, values: Array) -> Any:
        return values.item() if self.single else values

    def _average(self, values: Array) -> Array:
        if self.weights is None:
            return values.mean(axis=1)
        return (values * self._weights).sum(axis=1, where=self._weights != 0)

    def _integrand(self, name: str, loss: Loss) -> tuple[Array, Array]:
        """The loss's integrand scaled so that its largest value is 1, and the log of the scale."""
        values = self._flat(name)
        if isinstance(loss, GeneralEntropy) and np.any(values < 0):
            raise ValueError(f"general entropy loss needs a positive parameter, unlike {name}")
        logs = loss.log_integrand(values)
        if self.weights is not None:
            logs = np.where(self._weights > 1e-200, logs, -np.inf)
        top = logs.max(axis=1)
        return np.exp(logs - top[:, None]), top

    def _unweighted(self, name: str) -> Array:
        """Equally weighted draws; from weighted ones, evenly spaced quantiles."""
        values = self._flat(name)
        if self.weights is None:
            return values
        order, size = np.argsort(values), values.shape[1]
        weights = np.nan_to_num(np.take_along_axis(self._weights, order, axis=1), nan=1 / size)
        copies = np.diff(np.rint(size * np.cumsum(weights, axis=1)).astype(int), prepend=0)
        return np.repeat(np.take_along_axis(values, order, axis=1), copies.ravel()).reshape(
            -1, size
        )

    def _diagnostic(self, which: str) -> dict[str, Any]:
        from arviz_stats.base import array_stats

        results = {}
        for name, values in self.draws.items():
            if values.shape[-2] == 1:  # R-hat compares chains, so halve a lone one
                half = values.shape[-1] // 2
                values = values[..., : 2 * half].reshape(*values.shape[:-2], 2, half)
            results[name] = self._shaped(np.asarray(getattr(array_stats, which)(values)))
        return results


def _batch_means_size(draws: Array, pieces: int = 32) -> Array:
    """The effective sample size, from the scatter of the means of consecutive pieces."""
    flat = draws.reshape(len(draws), -1)
    means = flat[:, : flat.shape[1] // pieces * pieces].reshape(len(flat), pieces, -1).mean(axis=2)
    return pieces * flat[:, ::4].var(axis=1) / means.var(axis=1, ddof=1)
