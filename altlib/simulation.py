"""Simulating whole tests."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from altlib.data import Array, Samples
from altlib.levels import distinct, side_by_side
from altlib.model import Model, Params
from altlib.parameters import Seed, whole_number
from altlib.schemes import Law, Plan, Scheme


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
    size, model = whole_number("size", size), model.for_params(params)
    point = model.point(params).reshape(len(model.space), -1)
    if point.shape[1] not in (1, size):
        raise ValueError(f"the parameters have {point.shape[1]} values each, but size is {size}")
    if slips := model.distribution.disagreements(point[: model.split, 0]).get("quantile"):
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
    runs = [scheme.run(law_at(model, point, level), size, rng) for level, scheme in planned]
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
    return Samples(time, failures, leaving, stress, joined("since", np.nan), joined("entry"))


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
