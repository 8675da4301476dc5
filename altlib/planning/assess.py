"""What a plan can be expected to deliver, if the planning values are right."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.data import Array
from altlib.derivatives import gradient_of
from altlib.inference.prediction import Stress
from altlib.model import Model, Params
from altlib.optimise.newton import sweep
from altlib.parameters import probabilities, whole_number
from altlib.planning.expected import Group, duration, non_regular
from altlib.schemes import Plan, Scheme
from altlib.simulation import groups

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = ("determinant", "trace", "quantile")


@dataclass(frozen=True, eq=False)
class Goal:
    """Scores information matrices by the three criteria, all smaller for a better plan."""

    model: Model
    point: Array
    #: The gradient of the log quantile that the test is meant to estimate.
    gradient: Array

    @classmethod
    def of(cls, model: Model, params: Params, probability: float, stress: Stress) -> Goal:
        point, (predictor, level) = _single_point(model, params), model.predictor(stress)
        cumulative = -np.log1p(-probabilities("probability", probability))
        gradient = gradient_of(
            lambda x: predictor.log_time_at(cumulative, level, x), point, np.ones(len(point))
        )
        return cls(model, point, gradient)

    def scores(self, information: Array) -> dict[str, Array]:
        """Criteria for information of shape (plans, p, p); infinite where it is singular."""
        regular = [i for i in range(len(self.point)) if i not in non_regular(self.model)]
        matrices = np.moveaxis(information[:, regular][:, :, regular], 0, -1)
        covariance, pivots = sweep(matrices)
        identified = np.all(pivots > 1e-9 * np.einsum("iib->ib", matrices), axis=0)
        slopes, gradient = _slopes(self.model, self.point)[regular], self.gradient[regular]
        values = (
            np.prod(slopes**2) / pivots.prod(axis=0),
            np.einsum("i,iib->b", slopes**2, covariance),
            np.einsum("i,ijb,j->b", gradient, covariance, gradient),
        )
        return {c: np.where(identified, v, np.inf) for c, v in zip(CRITERIA, values, strict=True)}


@np.errstate(all="ignore")
def expected_information(model: Model, params: Params, plan: Plan) -> Array:
    """The expected Fisher information of a plan, with rows in the order of ``model.names``.

    The entries of a threshold, which has no such information, are NaN.
    """
    point = _single_point(model, params)
    slopes = _slopes(model, point)
    slopes[non_regular(model)] = np.nan
    total = np.sum([group.expected()[0] for group in planned(model, point, plan)], axis=0)
    return total / np.outer(slopes, slopes)


@np.errstate(all="ignore")
def expected_duration(model: Model, params: Params, plan: Plan) -> float:
    """The mean length of a test whose groups run side by side; infinite under a heavy tail."""
    return float(duration(planned(model, _single_point(model, params), plan)))


@np.errstate(all="ignore")
def compare_plans(
    model: Model,
    params: Params,
    plans: Mapping[Any, Plan],
    probability: float = 0.10,
    stress: Stress = None,
) -> pd.DataFrame:
    """The expected failures, duration and precision of each named plan.

    Precision comes from the inverse of the expected information, so it holds for large samples:
    its ``determinant``, its ``trace``, and under ``quantile`` the variance of the log of the time
    by which ``probability`` of units fail at ``stress``. A threshold is taken as known. A plan that
    cannot identify the parameters scores infinity. The time taken grows as the square of a group's
    size, and reaches seconds at a few thousand units.
    """
    import pandas as pd

    if not isinstance(plans, Mapping):
        raise ValueError(f"plans must be a dict from name to plan, not a {type(plans).__name__}")
    goal, rows = Goal.of(model, params, probability, stress), {}
    for name, plan in plans.items():
        model.predictor(stress, np.array([level for level, _ in groups(model, plan)]))
        parts = planned(model, goal.point, plan)
        information, failures = zip(*(group.expected() for group in parts), strict=True)
        scores = goal.scores(np.sum(information, axis=0)[None])
        rows[name] = {"failures": sum(failures), "duration": float(duration(parts))}
        rows[name] |= {criterion: value.item() for criterion, value in scores.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def compare_splits(
    model: Model,
    params: Params,
    units: int,
    schemes: Mapping[float, Callable[[int], Scheme]],
    probability: float = 0.10,
    stress: Stress = None,
) -> pd.DataFrame:
    """``compare_plans`` for every way to share ``units`` between two stress levels.

    ``schemes`` gives each level a function from its number of units to its scheme, such as
    ``lambda n: TypeI(n, 500)``. The table's index is the number of units at the first level.
    A split that leaves a scheme too few units is left out.
    """
    if len(schemes) != 2:
        raise ValueError(f"a split needs two stress levels, not {list(schemes)}")
    (low, first), (high, second) = schemes.items()
    units = whole_number("units", units, 2)
    plans = {}
    for n in range(1, units):
        try:
            plans[n] = {low: first(n), high: second(units - n)}
        except ValueError as error:
            if n == units - 1 and not plans:
                raise ValueError(f"no split of {units} units suits both schemes: {error}") from None
    table = compare_plans(model, params, plans, probability, stress)
    return table.rename_axis(f"units at {low:g}")


def planned(model: Model, point: Array, plan: Plan) -> list[Group]:
    return [Group(model, point, level, scheme) for level, scheme in groups(model, plan)]


def _single_point(model: Model, params: Params) -> Array:
    point = model.point(params)
    if point.ndim > 1:
        raise ValueError("planning needs one value for each parameter, not a batch")
    return point


def _slopes(model: Model, point: Array) -> Array:
    return np.array([p.slope(x) for p, x in zip(model.space, point, strict=True)])
