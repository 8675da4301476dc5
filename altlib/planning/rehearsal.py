"""What a plan really delivers, by simulation, beside what large-sample theory promises."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from altlib.data import Array
from altlib.inference.fitting import Fit, fit
from altlib.inference.modes import fit_modes
from altlib.inference.prediction import Stress
from altlib.model import Model, Params
from altlib.parameters import Seed, require_kind, whole_number
from altlib.planning.assess import Goal, planned, planning_values, precision_factor
from altlib.schemes import Plan
from altlib.simulation import simulate

# Simulated units at a time, which bounds the memory that a large plan takes.
_BLOCK = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Rehearsal:
    """The ``estimates`` of a life from simulated tests, NaN where the fit did not converge.

    ``life`` is its true value. Under the planning values, large-sample theory has ``promised``
    that 95% of estimates will lie within that factor of it. A test with no estimate is a miss.
    """

    promised: float
    life: float
    estimates: Array

    @property
    def factor(self) -> float:
        """95% of the tests come within this factor; infinite if over 5% give no estimate."""
        return float(np.quantile(self._misses, 0.95, method="inverted_cdf"))

    @property
    def within(self) -> float:
        """The share of tests that keep the promise."""
        return float(np.mean(self._misses <= self.promised))

    @property
    def no_estimate(self) -> float:
        """The share of tests that give no estimate."""
        return float(np.isnan(self.estimates).mean())

    @property
    @np.errstate(all="ignore")
    def _misses(self) -> Array:
        ratios = self.estimates / self.life
        return np.where(np.isnan(ratios), np.inf, np.maximum(ratios, 1 / ratios))

    def __repr__(self) -> str:
        return (
            f"Promised a factor of {self.promised:.3g}, delivered {self.factor:.3g}.\n"
            f"Of {len(self.estimates)} tests, {self.within:.1%} kept the promise and "
            f"{self.no_estimate:.1%} gave no estimate."
        )


@np.errstate(all="ignore")
def rehearse(
    model: Model,
    params: Params,
    plan: Plan,
    probability: float = 0.10,
    size: int = 4000,
    *,
    seed: Seed,
    truth: Params | None = None,
    stress: Stress = None,
    fixed: Params | None = None,
) -> Rehearsal:
    """Simulate a plan ``size`` times, and estimate a life from each test.

    The life is that by which ``probability`` of units fail at ``stress``, by default at use. The
    promise comes from the planning values ``params``. The tests follow them too, except for any
    other values in ``truth``. Every fit assumes the values in ``fixed``, true or not.

    Where failures are timed exactly, the promise takes a threshold as known. The simulated tests
    must estimate it, so they may deliver less.

    >>> import altlib as alt
    >>> model, values = alt.Model(alt.Weibull()), {"shape": 2, "scale": 1000}
    >>> alt.rehearse(model, values, alt.TypeI(40, 600), seed=1, truth={"scale": 1500})
    Promised a factor of 1.52, delivered 1.62.
    Of 4000 tests, 91.8% kept the promise and 0.1% gave no estimate.
    """
    goal, size = Goal.of(model, params, probability, stress, fixed), whole_number("size", size)
    model, parts = goal.model, planned(goal.model, goal.point, plan)
    variance = goal.assess(parts, stress)["quantile"]
    if variance == np.inf:
        raise ValueError(
            f"this plan cannot tell {', '.join(n for n in model.names if n not in goal.known)} "
            "apart; add levels or inspections, or give known parameters in fixed=, as "
            "fixed=best.fixed does for a plan from best_levels"
        )
    require_kind("truth", truth or {}, Mapping)
    _, point = planning_values(model, {**params, **(fixed or {}), **(truth or {})})
    actual, (predictor, level) = model.params(point), model._predictor_(stress)
    cumulative = -np.log1p(-np.array(probability))

    estimator: Callable[..., Fit] = fit_modes if any(model._parts_()) else fit
    rng, estimates = np.random.default_rng(seed), []
    block = max(_BLOCK // sum(g.count if g.watched else len(g.breaks) for g in parts), 1)
    for done in range(0, size, block):
        samples = simulate(model, actual, plan, min(block, size - done), seed=rng)
        fits = estimator(model, samples, fixed=fixed, warn=False)
        log_life = predictor.log_time_at(cumulative, level, fits.optimum.point)
        estimates.append(np.where(fits.converged, np.exp(log_life), np.nan))
    life = np.exp(predictor.log_time_at(cumulative, level, point))
    return Rehearsal(float(precision_factor(variance)), float(life), np.concatenate(estimates))
