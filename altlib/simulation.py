"""Simulating whole tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from altlib.data import Array, Samples
from altlib.levels import distinct, side_by_side
from altlib.model import Model, Params
from altlib.parameters import Seed, whole_number
from altlib.schemes import Law, Plan, Scheme
from altlib.series import Series

# Within so small a part of an interval, the modes' hazards keep nearly the same proportions.
_PIECES = 16


@np.errstate(all="ignore")
def simulate(model: Model, params: Params, plan: Plan, size: int = 1, *, seed: Seed) -> Samples:
    """Run a test plan ``size`` times on units that follow the model.

    ``plan`` maps each stress level to its scheme, or to a list of them for cohorts that run side
    by side. With named stresses, a level is a tuple in the model's order. A bare scheme runs at
    the use stress. A parameter may be an array with one value for each sample.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.InversePower(10))
    >>> plan = {20: alt.TypeI(30, 500), 30: alt.TypeII(10, 8)}
    >>> alt.simulate(model, {"shape": 2, "scale": 5000, "exponent": 3}, plan, 1000, seed=1)
    Samples(1000 tests of 40 units)
    """
    size, model = whole_number("size", size), model._for_params_(params)
    point = model.point(params).reshape(len(model.space), -1)
    if point.shape[1] not in (1, size):
        raise ValueError(f"the parameters have {point.shape[1]} values each, but size is {size}")
    if slips := model.distribution._disagreements_(point[: model._split_, 0]).get("quantile"):
        raise ValueError(slips)
    for level, _ in groups(model, plan):
        model.require_defined(level, point)
    return simulate_at(model, point, plan, size, np.random.default_rng(seed))


@np.errstate(all="ignore")
def simulate_at(
    model: Model, point: Array, plan: Plan, size: int, rng: np.random.Generator
) -> Samples:
    """``simulate`` from working coordinates of shape (parameters, 1 or size)."""
    planned = groups(model, plan)
    runs = [scheme._observe_law_(law_at(model, point, at), size, rng) for at, scheme in planned]
    widths = [run.time.shape[1] for run in runs]

    def joined(name: str, blank: float = 0.0) -> Array | None:
        parts = [getattr(run, name) for run in runs]
        if all(part is None for part in parts):
            return None
        blanks = (np.full((1, width), blank) for width in widths)
        return side_by_side([b if p is None else p for p, b in zip(parts, blanks, strict=True)])

    time, failures, leaving = (
        side_by_side(list(column)) for column in list(zip(*runs, strict=True))[:3]
    )
    stress = np.repeat(np.array([level for level, _ in planned]), widths)
    samples = Samples(time, failures, leaving, stress, joined("since", np.nan), joined("entry"))
    return _with_modes(samples, model, point, rng) if isinstance(model, Series) else samples


def law_at(model: Model, point: Array, level: Array) -> Law:
    """Life at one level, for each column of ``point``."""
    return Law(
        lambda cumulative: np.exp(model.log_time_at(cumulative, level, point[:, :, None])),
        lambda time: model.terms(np.log(time), level, point[:, :, None])[1],
    )


def groups(model: Model, plan: Plan) -> list[tuple[Array, Scheme]]:
    """A checked plan as (level, scheme) pairs in order of stress."""
    entries = list(plan.values()) if isinstance(plan, Mapping) else [plan]
    cohorts = [list(entry) if isinstance(entry, list | tuple) else [entry] for entry in entries]
    if not cohorts or not all(c and all(isinstance(s, Scheme) for s in c) for c in cohorts):
        raise ValueError(f"a plan is a scheme, or a dict from stress to scheme, not {plan!r}")
    levels = model.levels(list(plan)) if isinstance(plan, Mapping) else model.levels(None)[None]
    if levels.shape != (len(cohorts),):
        raise ValueError(f"each key of this model's plan is one number, not {levels[0].tolist()}")
    order = np.argsort(distinct(levels)[1], kind="stable")
    return [(levels[i, ...], scheme) for i in order for scheme in cohorts[i]]


def _with_modes(samples: Samples, model: Series, point: Array, rng: np.random.Generator) -> Samples:
    """Give each failure a mode, in proportion to the modes' hazards when it came."""
    log_rates = model.each(np.log(samples.time), samples.stress, point[:, :, None])[0]
    weights = np.exp(log_rates - log_rates.max(axis=0))
    if samples.since is not None:
        shares = np.linspace(0, 1, _PIECES + 1)[:, None, None]
        times = samples.since + shares * (samples.time - samples.since)
        harm = model.each(np.log(times), samples.stress, point[:, :, None])[1]
        harm = np.where(times > 0, harm, 0.0)
        total, gained = harm.sum(axis=0), np.diff(harm, axis=1)
        chances = np.exp(total[0] - total[:-1]) * -np.expm1(-np.diff(total, axis=0))
        within = np.nansum(chances * gained / gained.sum(axis=0), axis=1)
        weights = np.where(np.isnan(samples.since), weights, within)
    weights = np.nan_to_num(weights / weights.sum(axis=0), nan=1 / len(weights))
    counts = rng.multinomial(samples.failures.astype(int), np.moveaxis(weights, 0, -1))
    by_mode = zip(dict(model.modes), np.moveaxis(counts, -1, 0).astype(float), strict=True)
    return replace(samples, modes=dict(by_mode))
