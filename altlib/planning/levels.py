"""The best stress levels for a test of fixed length, and the share of units at each."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.cautions import caution
from altlib.data import Array
from altlib.inspections import Inspections
from altlib.model import Model, Params
from altlib.parameters import positive_number, probabilities, whole_number
from altlib.planning.assess import Goal, planning_values, precision_factor
from altlib.planning.ladder import Ladder
from altlib.schemes import Scheme

if TYPE_CHECKING:
    import pandas as pd

_FIRST_GUESS, _MOST_UNITS = 100, 10**7
# Past this chance of failures at too few levels, no factor can hold in 95% of tests.
_RISKY = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class LevelSearch:
    """The best ``plan`` found, with its rising ``levels`` and the ``units`` at each.

    ``failures`` are those to expect at each level, and ``chance_of_none`` the chance of none there.
    ``sd`` is the large-sample standard deviation of the log of the life at use, if the parameters
    in ``fixed`` are known.
    """

    levels: tuple[float, ...]
    units: tuple[int, ...]
    failures: tuple[float, ...]
    chance_of_none: tuple[float, ...]
    plan: dict[Any, Scheme]
    sd: float
    fixed: dict[str, float]

    @property
    def factor(self) -> float:
        """In a large test, 95% of estimates lie within this factor of the truth."""
        return float(precision_factor(self.sd**2))

    def to_frame(self) -> pd.DataFrame:
        """A row for each level."""
        import pandas as pd

        columns = {
            "units": self.units,
            "expected failures": self.failures,
            "chance of none": self.chance_of_none,
        }
        return pd.DataFrame(columns, pd.Index(self.levels, name="level"))

    def __repr__(self) -> str:
        known = f", with {' and '.join(self.fixed)} known" if self.fixed else ""
        rows = zip(self.levels, self.units, self.failures, self.chance_of_none, strict=True)
        lines = [
            f"{sum(self.units)} units: sd {self.sd:.3f}, a factor of {self.factor:.3g}{known}",
            "   level   units  failures  chance of none",
            *(f"{x:>8.4g}{n:>8}{r:>10.1f}{none:>16.1%}" for x, n, r, none in rows),
        ]
        return "\n".join(lines)


@np.errstate(all="ignore")
def best_levels(
    model: Model,
    params: Params,
    units: int | None = None,
    time: float | None = None,
    highest: float | Mapping[str, float] | None = None,
    probability: float = 0.10,
    *,
    shares: Sequence[float] | None = None,
    middle: float | None = None,
    inspections: int | Sequence[float] | None = None,
    factor: float | None = None,
    lowest: float | None = None,
    held: Mapping[str, Any] | None = None,
    fixed: Params | None = None,
    warn: bool = True,
) -> LevelSearch:
    """The constant stresses, and units at each, that best estimate a life at use.

    The test runs ``units`` until ``time``, at stresses from ``lowest`` (by default, use) up to
    ``highest``. The life is that by which ``probability`` of units fail. In place of ``units``,
    ``factor`` asks for the fewest that put 95% of estimates within that factor of the truth.

    The optimum has two levels, and so cannot check the relation. For a compromise, ``shares`` such
    as ``(4, 2, 1)`` sets the proportions from the lowest level up, or ``middle`` such as 0.2 sets
    the share of a third level alone. Levels are evenly spaced on the relation's own scale.

    ``inspections`` is a number of evenly spaced looks, or their times; the last is at ``time``.
    The top level may then lie below ``highest``, where all might fail before the first look.

    ``fixed`` gives known parameters, as in ``fit``. Of several stresses, name the one to plan, as
    in ``highest={"temperature": 120}``. The rest stay at use, or at their values in ``held``. The
    test cannot measure their effects, which are added to ``fixed``. A plan that may well give no
    estimate warns, unless ``warn`` is false.

    Stress may move a limit of life, as it does a ``NewPareto`` threshold or the end of ``GPUHLG``.
    Watched units place a threshold by their first failure, and ``sd`` includes its error, which
    ``compare_plans`` and the promise of ``rehearse`` leave out. Where the test could outlast every
    unit, a watched level stops once 90% should have failed. An inspection counts for less if under
    10% of the units lie between it and a limit.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius(50, "C"))
    >>> values = {"shape": 1.667, "scale": 11533, "activation_energy": 0.7263}
    >>> alt.best_levels(model, values, units=300, time=183, highest=120)
    300 units: sd 0.379, a factor of 2.1
       level   units  failures  chance of none
       94.65     212      37.8            0.0%
         120      88      79.2            0.0%
    """
    if (units is None) == (factor is None):
        raise ValueError("give either units, or the factor within which you want the life")
    looks = _looks(time, inspections)
    proportions = _proportions(shares, middle)
    model = planning_values(model, params, fixed)[0]
    name, highest, held = _planned_stress(model, highest, held)
    values = {**params, **(fixed or {})}
    others = _other_effects(model, name) if name else []
    known = {n: float(np.asarray(values[n])) for n in (*(fixed or ()), *others)}
    goal, watched = Goal.of(model, values, probability, None, known), inspections is None
    ladder = Ladder.of(goal, name, held, lowest, highest, looks, watched)
    if factor is not None and not (isinstance(factor, Real) and 1 < factor < np.inf):
        raise ValueError(f"factor must be above 1, such as 1.5, not {factor!r}")
    least = len(proportions) if proportions is not None else 3 if middle else 2
    total = _FIRST_GUESS if units is None else whole_number("units", units, least)
    # Only with a threshold do the best levels depend on the number of units.
    for _ in range(3 if factor and watched and ladder.sharp else 1):
        levels, weights = ladder.best(proportions, middle or 0.0, total)
        variances = ladder.variances(levels)
        if factor:
            total = max(_nearly_enough(variances, weights, factor), least)

    def variance(counts: Array) -> float:
        return variances(counts[None]).item()

    def shared(total: int) -> Array:
        counts = _whole(total, weights)
        # A level that the optimum leaves empty keeps one unit only if the fit needs it.
        needless = proportions is None and not middle and variance(counts) < np.inf
        return counts if needless else _whole(total, weights, least=1)

    while factor and precision_factor(variance(shared(total))) > factor:
        total += 1
    counts, chances = shared(total), ladder.expected(levels)[1]
    failures, none = counts * chances, (1 - chances) ** counts
    if failures.sum() < 1:
        raise ValueError(
            f"even the best plan expects only {failures.sum():.2g} failures by time "
            f"{looks[-1]:g}; allow more time, a higher stress or more units"
        )
    used = [i for i in np.argsort(levels) if counts[i]]
    if warn:
        _warn_if_weak(ladder, levels, counts, none, variance)
    plan = {ladder.key(levels[i]): ladder.scheme(levels[i], counts[i]) for i in used}
    x, n, r, p = (tuple(column[used].tolist()) for column in (levels, counts, failures, none))
    return LevelSearch(x, n, r, p, plan, variance(counts) ** 0.5, known)


def _nearly_enough(variances: Callable[[Array], Array], weights: Array, factor: float) -> int:
    """A few units less than ``factor`` needs, since whole numbers at each level may do better."""

    def shortfall(total: int) -> float:
        return (
            np.log(precision_factor(variances(total * weights[None]).item())) / np.log(factor)
        ) ** 2

    enough = bisect_left(range(_MOST_UNITS), True, 1, key=lambda total: shortfall(total) <= 1)
    if enough == _MOST_UNITS:
        raise ValueError(
            f"a factor of {factor:g} needs about {enough * shortfall(enough):.0e} units; ask for a "
            "larger factor, or allow more time or a higher stress"
        )
    return int(0.99 * (enough - 1)) if enough < 1e4 else enough - 1


def _looks(time: Any, inspections: Any) -> list[float]:
    """The times of the inspections, or else just the end."""
    if np.ndim(inspections) == 0:
        count = 1 if inspections is None else whole_number("inspections", inspections)
        return np.linspace(0, positive_number("time", time), count + 1)[1:].tolist()
    looks = list(Inspections(1, inspections).times)
    end = looks[-1] if time is None else positive_number("time", time)
    if looks[-1] > end:
        raise ValueError(f"the inspection at {looks[-1]:g} comes after the end at time {end:g}")
    return sorted({*looks, end})


def _proportions(shares: Any, middle: Any) -> Array | None:
    if middle is not None:
        if shares is not None:
            raise ValueError("give shares or middle, not both")
        probabilities("middle", positive_number("middle", middle))
    if shares is None:
        return None
    if np.ndim(shares) != 1 or len(shares) < 2:
        raise ValueError(f"shares must list two levels or more, as (4, 2, 1) does, not {shares!r}")
    sizes = np.array([positive_number(f"share {i}", s) for i, s in enumerate(shares, start=1)])
    return sizes / sizes.sum()


def _planned_stress(model: Model, highest: Any, held: Any) -> tuple[str | None, float, Any]:
    """The name of the stress to plan if it has one, its highest level, and the other stresses."""
    if model.stress is None:
        raise ValueError("choosing levels needs a model with a relation, such as Arrhenius")
    names, held = list(model.stress) if isinstance(model.stress, Mapping) else [], held or {}
    if not isinstance(held, Mapping) or (held and not names):
        raise ValueError(f"held must be a dict of the model's other named stresses, not {held!r}")
    free = list(highest) if isinstance(highest, Mapping) else [n for n in names if n not in held]
    if (names or free) and (len(free) != 1 or free[0] not in names or free[0] in held):
        example = f"highest={{{names[0]!r}: ...}}, and any others in held" if names else "a number"
        raise ValueError(f"plan one stress at a time: give {example}, not highest={highest!r}")
    value = highest[free[0]] if isinstance(highest, Mapping) else highest
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"highest must be the highest stress that may be used, not {value!r}")
    return free[0] if free else None, float(value), held


def _other_effects(model: Model, name: str) -> list[str]:
    """The parameters of every stress but one."""
    in_modes = [f"{mode}.{n}" for mode, of, _ in model._parts_() for n in _other_effects(of, name)]
    return in_modes + [n for n in model.names[model._split_ :] if not n.startswith(f"{name}.")]


def _whole(total: int, weights: Array, least: int = 0) -> Array:
    """Whole numbers that sum to ``total``, as near the proportions as they can be."""
    counts = np.maximum(np.floor(total * weights).astype(int), least)
    while gap := np.sign(total - counts.sum()):
        short = np.where(counts + gap < least, -np.inf, gap * (total * weights - counts))
        counts[short.argmax()] += gap
    return counts


def _warn_if_weak(ladder: Ladder, levels: Array, counts: Array, none: Array, variance: Any) -> None:
    if levels[0] == ladder.use and counts[0] >= counts.sum() - 1 > 1:
        caution(
            "Enough units fail at use in this time that acceleration adds nothing: the best plan "
            "tests all that it can at use. Do that, and fit a model with no relation."
        )
        return
    silent = none.prod()
    if all(variance(alone) == np.inf for alone in np.diag(counts)):
        silent += sum((1 - p) * np.delete(none, i).prod() for i, p in enumerate(none))
    if silent > _RISKY:
        caution(
            f"In {silent:.0%} of such tests too few levels will see a failure to give an estimate, "
            "so the sd promises too much. Use more units or more time, and rehearse the plan."
        )
