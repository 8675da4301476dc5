"""What a plan can be expected to deliver, if the planning values are right."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.inference.prediction import Stress
from altlib.levels import described
from altlib.model import Model, Params
from altlib.optimise.newton import sweep
from altlib.parameters import probabilities, require_kind, whole_number
from altlib.planning.expected import Group, duration, expected, non_regular
from altlib.planning.scores import gradient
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
    #: The names of the known parameters.
    known: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        model: Model,
        params: Params,
        probability: float,
        stress: Stress,
        fixed: Params | None = None,
    ) -> Goal:
        model, point = planning_values(model, params, fixed)
        predictor, level = model._predictor_(stress)
        cumulative = -np.log1p(-probabilities("probability", probability))
        if cumulative.ndim or level.ndim:
            raise ValueError("a plan aims at one life: give one probability and one stress")
        slopes = gradient(
            lambda x: predictor.log_time_at(cumulative, level, x), predictor, point, level
        )
        return cls(model, point, slopes, list(fixed or ()))

    def scores(self, information: Array, watched: bool = True) -> dict[str, Array]:
        """Criteria for information of shape (plans, p, p); infinite where it is singular."""
        free = self._estimated(watched)
        matrices = np.moveaxis(information[:, free][:, :, free], 0, -1)
        covariance, pivots = sweep(matrices)
        # One small pivot magnifies the rounding in the next, so the inverse is checked too.
        inflation = np.einsum("iib,iib->ib", matrices, covariance)
        clear = (pivots > 1e-9 * np.einsum("iib->ib", matrices)) & (inflation < 1e11)
        identified = clear.all(axis=0)
        slopes, gradient = _slopes(self.model, self.point)[free], self.gradient[free]
        values = (
            np.prod(slopes**2) / pivots.prod(axis=0),
            np.einsum("i,iib->b", slopes**2, covariance),
            np.einsum("i,ijb,j->b", gradient, covariance, gradient),
        )
        return {c: np.where(identified, v, np.inf) for c, v in zip(CRITERIA, values, strict=True)}

    def assess(self, parts: list[Group], stress: Stress) -> dict[str, float]:
        """The failures and criteria of one plan, which must be able to predict at ``stress``."""
        self.model._predictor_(stress, np.array([group.stress for group in parts]))
        information, failures = expected(parts)
        watched = any(group.watched for group in parts)
        if not np.isfinite(information.diagonal()[self._estimated(watched)]).all():
            raise ValueError(
                f"this plan has no finite information under {self.model.name}, as happens when it "
                "sees failures at a limit of life that the parameters move; stop it earlier"
            )
        scores = self.scores(information[None], watched)
        return {"failures": failures} | {name: value.item() for name, value in scores.items()}

    def _estimated(self, watched: bool) -> list[int]:
        settled = non_regular(self.model)
        return [i for i in _free(self.model, self.known) if not (watched and i in settled)]


@np.errstate(all="ignore")
def expected_information(
    model: Model, params: Params, plan: Plan, *, fixed: Params | None = None
) -> Array:
    """The expected Fisher information of a plan, with rows in the order of ``model.names``.

    Parameters that are ``fixed`` have no row. The entries of a threshold are NaN, since exact
    failure times give it no such information. Nor does a jump in the hazard at a time that the
    parameters move: what it tells is left out, with a warning.

    >>> import altlib as alt
    >>> model, values = alt.Model(alt.Weibull()), {"shape": 2, "scale": 10}
    >>> alt.expected_information(model, values, alt.TypeII(50, 25), fixed={"shape": 2}).round(6)
    array([[1.]])
    """
    model, point = planning_values(model, params, fixed)
    parts, slopes = planned(model, point, plan), _slopes(model, point)
    if (settled := non_regular(model)) and any(group.watched for group in parts):
        slopes[settled] = np.nan
    free = _free(model, list(fixed or ()))
    return (expected(parts)[0] / np.outer(slopes, slopes))[np.ix_(free, free)]


@np.errstate(all="ignore")
def expected_duration(model: Model, params: Params, plan: Plan) -> float:
    """The mean length of a test whose groups start together; infinite under a heavy tail.

    For units that enter late, only the time since their entry counts.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Exponential())
    >>> round(alt.expected_duration(model, {"scale": 1200}, alt.TypeII(4, 2)))
    700
    """
    return float(duration(planned(*planning_values(model, params), plan)))


@np.errstate(all="ignore")
def compare_plans(
    model: Model,
    params: Params,
    plans: Mapping[Any, Plan],
    probability: float = 0.10,
    stress: Stress = None,
    *,
    fixed: Params | None = None,
) -> pd.DataFrame:
    """The expected failures, duration and precision of each named plan.

    Precision comes from the inverse of the expected information, so it holds for large samples:
    its ``determinant``, its ``trace``, and under ``quantile`` the variance of the log of the time
    by which ``probability`` of units fail at ``stress``. A plan that cannot identify the parameters
    scores infinity. ``fixed`` gives known parameters as in ``fit``, in place of their planning
    values. A threshold is taken as known too, unless every unit is only inspected.

    >>> import altlib as alt
    >>> plans = {"watched": alt.TypeI(40, 900), "inspected": alt.Inspections(40, [300, 600, 900])}
    >>> table = alt.compare_plans(alt.Model(alt.Weibull()), {"shape": 2, "scale": 1000}, plans)
    >>> table[["failures", "quantile"]].round(3)
               failures  quantile
    watched      22.206     0.043
    inspected    22.206     0.052
    """
    import pandas as pd

    if not isinstance(plans, Mapping):
        raise ValueError(f"plans must be a dict from name to plan, not a {type(plans).__name__}")
    goal, rows = Goal.of(model, params, probability, stress, fixed), {}
    for name, plan in plans.items():
        parts = planned(goal.model, goal.point, plan)
        scores = goal.assess(parts, stress)
        rows[name] = {"failures": scores["failures"], "duration": float(duration(parts))} | scores
    return pd.DataFrame.from_dict(rows, orient="index")


def compare_splits(
    model: Model,
    params: Params,
    units: int,
    schemes: Mapping[Any, Callable[[int], Scheme]],
    probability: float = 0.10,
    stress: Stress = None,
    *,
    fixed: Params | None = None,
) -> pd.DataFrame:
    """``compare_plans`` for every way to share ``units`` between two stress levels.

    ``schemes`` gives each level a function from its number of units to its scheme, such as
    ``lambda n: TypeI(n, 500)``. The table's index is the number of units at the first level.
    A split that leaves a scheme too few units is left out.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Exponential(), alt.InversePower(1))
    >>> schemes = {2: alt.Complete, 8: alt.Complete}
    >>> splits = alt.compare_splits(model, {"scale": 5, "exponent": 1}, 8, schemes)
    >>> int(splits["quantile"].idxmin())
    6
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
    table = compare_plans(model, params, plans, probability, stress, fixed=fixed)
    return table.rename_axis(f"units at {described(low)}")


def planned(model: Model, point: Array, plan: Plan) -> list[Group]:
    parts = [Group.of(model, point, level, scheme) for level, scheme in groups(model, plan)]
    model.require_defined(np.array([group.stress for group in parts]), point)
    return parts


def planning_values(
    model: Model, params: Params, fixed: Params | None = None
) -> tuple[Model, Array]:
    """The model with every parameter that the values name, and their working coordinates."""
    require_kind("model", model, Model)
    for name, given in (("params", params), ("fixed", fixed or {})):
        if not isinstance(given, Mapping):
            raise ValueError(f"{name} must be a dict such as {{'shape': 2.0}}, not {given!r}")
    values = {**params, **(fixed or {})}
    model = model._for_params_(values)
    for name in fixed or ():
        model.index(name)
    point = model.point(values)
    if point.ndim > 1:
        raise ValueError("planning needs one value for each parameter, not a batch")
    if not _free(model, list(fixed or ())):
        raise ValueError("every parameter is fixed, so a test has nothing to estimate")
    if slip := model.distribution._disagreements_(point[: model._split_]):
        raise ValueError(next(iter(slip.values())))
    return model, point


def precision_factor(variance: Any) -> Any:
    """The factor within which 95% of estimates lie, if their log is normal with this variance."""
    return np.exp(special.ndtri(0.975) * np.sqrt(variance))


def _free(model: Model, known: Sequence[str]) -> list[int]:
    return [i for i, name in enumerate(model.names) if name not in known]


def _slopes(model: Model, point: Array) -> Array:
    return np.array([p.slope(x) for p, x in zip(model.space, point, strict=True)])
