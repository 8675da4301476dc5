"""The search for the best progressive censoring scheme."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.data import Array
from altlib.inference.prediction import Stress
from altlib.inspections import LateEntry
from altlib.levels import described, matches
from altlib.model import Model, Params
from altlib.parameters import one_of, positive_number, whole_number
from altlib.planning.assess import CRITERIA, Goal, planned
from altlib.planning.expected import duration, expected, rank_chances
from altlib.schemes import Cohorts, Progressive

if TYPE_CHECKING:
    import pandas as pd

_DESCENTS = 6


@dataclass(frozen=True, eq=False)
class RemovalSearch:
    """The best ``scheme`` found, with its criterion ``value`` and expected ``duration``.

    ``exhaustive`` says whether every scheme was tried. ``tried`` lists those that were, with their
    removals, value and duration; its ``frontier`` column marks each that no shorter one beats.
    """

    scheme: Progressive
    value: float
    duration: float
    exhaustive: bool
    tried: pd.DataFrame

    def __repr__(self) -> str:
        scope = "all" if self.exhaustive else "a local search through"
        return (
            f"{self.scheme}: criterion {self.value:.4g}, expected duration {self.duration:.4g}, "
            f"the best of {scope} {len(self.tried)} schemes"
        )


@np.errstate(all="ignore")
def best_removals(
    model: Model,
    params: Params,
    n: int,
    m: int,
    criterion: str = "quantile",
    *,
    probability: float = 0.10,
    stress: Stress = None,
    max_duration: float | None = None,
    group_size: int = 1,
    level: Any = None,
    others: Mapping[Any, Cohorts] | None = None,
    exhaustive_up_to: int = 100_000,
    entry: float = 0.0,
    fixed: Params | None = None,
) -> RemovalSearch:
    """The best way to withdraw ``n - m`` of ``n`` units, or groups, over ``m`` failures.

    ``criterion``, ``probability``, ``stress`` and ``fixed`` are as in ``compare_plans``.
    ``max_duration`` limits the expected duration. The units run at ``level``, by default the use
    stress, beside the plan in ``others``. Units that enter late have their age in ``entry``.

    With more than ``exhaustive_up_to`` schemes, the search tries those that withdraw at one or two
    failures or evenly, then moves units between failures until nothing improves. That finds a
    local optimum, which need not be the best of all.

    >>> import altlib as alt
    >>> found = alt.best_removals(alt.Model(alt.Weibull()), {"shape": 2, "scale": 1}, 8, 4, "trace")
    >>> found.scheme.removals
    (4, 0, 0, 0)
    """
    import pandas as pd

    one_of("criterion", criterion, CRITERIA)
    m = whole_number("m", m)
    n = whole_number("n", n, m)
    limit = np.inf if max_duration is None else positive_number("max_duration", max_duration)
    goal = Goal.of(model, params, probability, stress, fixed)
    model, everything = goal.model, Progressive([0] * n, group_size)
    plan = LateEntry(entry, everything) if entry else everything
    if isinstance(level, Mapping):
        level = model.levels(level).tolist()
    (group,) = planned(model, goal.point, plan if level is None else {level: plan})
    rest = planned(model, goal.point, others) if others else []
    if any(matches(other.stress, group.stress) for other in rest) and model.stress:
        raise ValueError(
            f"others already has a scheme at stress {described(group.stress)}; set level"
        )
    by_rank, lengths = group.information_by_rank(), duration(rest, group)
    beside = expected(rest)[0]

    def score(removals: Array) -> Array:
        """The criterion and the duration of each scheme."""
        results = []
        for block in np.array_split(removals, len(removals) // 1024 + 1):
            seen, last = rank_chances(block)
            value = goal.scores(np.tensordot(seen, by_rank, 1) + beside)[criterion]
            results.append([value, np.where(last > 0, last * lengths, 0.0).sum(axis=1)])
        return np.hstack(results)

    exhaustive = comb(n - 1, m - 1) <= exhaustive_up_to
    schemes = _all_schemes(n, m) if exhaustive else _local_search(n - m, m, score, limit)
    value, length = scores = score(schemes)
    best = _ranking(scores, limit)[0]
    if length[best] > limit:
        raise ValueError(
            f"no scheme meets max_duration = {limit:g}: the shortest lasts {length.min():.4g}; "
            "use more units or wait for fewer failures"
        )
    if value[best] == np.inf:
        raise ValueError("no scheme identifies the parameters; add stress levels with others=")

    tried = pd.DataFrame(
        {"removals": list(map(tuple, schemes.tolist())), "value": value, "duration": length}
    )
    tried = tried.sort_values(["duration", "value"], ignore_index=True)
    tried["frontier"] = tried["value"] < tried["value"].cummin().shift(fill_value=np.inf)
    scheme = Progressive(schemes[best].tolist(), group_size)
    return RemovalSearch(scheme, float(value[best]), float(length[best]), exhaustive, tried)


def _all_schemes(n: int, m: int) -> Array:
    cuts = np.array([(0, *inner, n) for inner in combinations(range(1, n), m - 1)])
    return np.diff(cuts) - 1


def _local_search(spare: int, m: int, score: Callable[[Array], Array], limit: float) -> Array:
    """Every scheme met on the way to a few local optima."""
    single = np.eye(m, dtype=int)
    first, second = np.triu_indices(m, 1)
    # Thin out the splits of a large test; the descent fills in between.
    shares = np.unique(
        np.linspace(0, spare, min(spare, 2 * (10_000 // m**2) + 8) + 1).round().astype(int)
    )
    pairs = [k * single[first] + (spare - k) * single[second] for k in {*shares, spare // 2}]
    even = spare // m + (np.arange(m) < spare % m)
    schemes = np.unique(np.vstack([spare * single, *pairs, even, even[::-1]]), axis=0)

    met, visited = [schemes], set()
    for current in schemes[_ranking(score(schemes), limit)[:_DESCENTS]]:
        while tuple(current) not in visited:
            visited.add(tuple(current))
            moves = [
                current + count * (single - single[i])
                for i in np.flatnonzero(current)
                for count in sorted({1, (current[i] + 1) // 2, current[i]})
            ]
            met.append(np.vstack([current, *moves]))
            current = met[-1][_ranking(score(met[-1]), limit)[0]]
    return np.unique(np.vstack(met), axis=0)


def _ranking(scores: Array, limit: float) -> Array:
    """Indices from best to worst: within the limit first, then by value.

    Values that differ only by rounding count as equal, and the shorter test wins.
    """
    value, length = scores
    overrun = np.where(length > limit, length, 0.0)
    return np.lexsort((length, np.round(np.log(value), 9), overrun))
