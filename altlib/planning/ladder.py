"""The stresses open to a test, from the mildest to the harshest, and the search among them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.inspections import Inspections
from altlib.planning.assess import Goal
from altlib.planning.expected import non_regular, varies
from altlib.planning.scores import gradient
from altlib.planning.spans import Spans
from altlib.schemes import Scheme, TypeI

# The first grid is fine enough to find the right valley; each later one closes in fourfold.
_FIRST, _LATER, _ROUNDS = 33, 17, 6
_LEAST_SHARE = 1e-6
# A look at a limit of life seems to hold boundless information, in units that no real test has. It
# counts in full only with this share of the units between the two.
_MARGIN = 0.1
# A level's first failure counts half when the chance of none is this.
_SELDOM = 0.01
# A cumulative hazard that is reached right at a threshold.
_ONSET = np.array(1e-9)


@dataclass(frozen=True, eq=False)
class Ladder:
    """One stress between two bounds. A *place* runs from 0 to 1 on the relation's own scale."""

    goal: Goal
    name: str | None
    held: Mapping[str, Any]
    use: float
    #: Close levels from the mildest to the harshest, or just those two if there can be no others.
    rungs: Array
    looks: Sequence[float]
    watched: bool

    @classmethod
    def of(
        cls,
        goal: Goal,
        name: str | None,
        held: Mapping[str, Any],
        lowest: float | None,
        highest: float,
        looks: Sequence[float],
        watched: bool,
    ) -> Ladder:
        stresses: Any = goal.model.stress
        rule = stresses if name is None else stresses[name]
        if varies(stresses):
            raise ValueError(
                "best_levels plans constant stresses, so give the model the relation itself, such "
                "as InversePower; compare_plans scores steps and ramps"
            )
        if not isinstance(rule.reference, Real):
            raise ValueError(f"{name} has labels, so it has no levels to choose; put it in held")
        use = float(rule.reference)
        low = use if lowest is None else lowest
        if not isinstance(low, Real) or not np.isfinite(low):
            raise ValueError(f"lowest must be a stress, not {lowest!r}")
        ladder = cls(goal, name, held, use, np.array([low, highest], float), looks, watched)
        at_use, mild, harsh = (ladder._log_life(np.array([x]))[0] for x in (use, low, highest))
        for level, life in ((use, at_use), (low, mild)):
            if not harsh < life:
                raise ValueError(
                    f"under the planning values, life is no shorter at highest = {highest:g} than "
                    f"at {level:g}; check the levels, and the sign of the effect of stress"
                )
        rungs = np.linspace(low, highest, 2001)
        try:
            ladder._levels(rungs)
        except ValueError:  # the rule compares two levels, and knows nothing between them
            return ladder
        return replace(ladder, rungs=rungs)

    def key(self, level: float) -> Any:
        """A level as a plan writes it."""
        key = self._levels(np.array([level]))[0].tolist()
        return key[0] if isinstance(key, tuple) and len(key) == 1 else key

    def scheme(self, level: float, units: int) -> Scheme:
        looks = self._times(np.array([level]))[0].tolist()
        return TypeI(units, looks[-1]) if self.watched else Inspections(units, looks)

    @cached_property
    def sharp(self) -> list[int]:
        """Where stress moves a threshold, the coordinates that the first failures settle."""
        settled = non_regular(self.goal.model)
        return settled if max(settled, default=-1) >= self.goal.model._split_ else []

    def expected(self, levels: Array) -> tuple[Array, Array]:
        """The information in one unit at each level, and its chance of failing."""
        stop = self._times(levels)
        start, ones = np.pad(stop[:, :-1], ((0, 0), (1, 0))).ravel(), np.ones(stop.size)
        spans = Spans(
            np.repeat(self._levels(levels), len(self.looks)), ones, 0 * ones, start, stop.ravel()
        )
        information, chance = (
            part.reshape(*stop.shape, *part.shape[1:])
            for part in spans.expected(self.goal.model, self.goal.point, self.watched)
        )
        if not self.watched and (self.sharp or self._outlasts):
            failed = chance.cumsum(axis=1)
            margin = np.minimum(failed if self.sharp else 1, 1 - failed if self._outlasts else 1)
            information *= (margin / _MARGIN).clip(0, 1)[..., None, None] ** 2
        return information.sum(axis=1), chance.sum(axis=1).clip(max=1)

    def variances(self, levels: Array) -> Callable[[Array], Array]:
        """For sets of levels (..., k), the variances (..., s) under numbers of units (s, k)."""
        distinct, where = np.unique(levels.ravel(), return_inverse=True)
        where = where.reshape(levels.shape)
        each, chance = (part[where] for part in self.expected(distinct))
        if sharp := self.sharp if self.watched else []:
            each[..., sharp, :] = each[..., sharp] = 0.0
            onset = self._onset(distinct)[where]

        def variance(units: Array) -> Array:
            information = np.einsum("sk,...kij->...sij", units, each)
            if sharp:
                none = (1 - chance[..., None, :]) ** units
                weight = units**2 * (1 - none) / (1 + none / _SELDOM)
                information += np.einsum("...sk,...ki,...kj->...sij", weight, onset, onset)
            flat = information.reshape(-1, *each.shape[-2:])
            scores = self.goal.scores(flat, self.watched and not sharp)
            return scores["quantile"].reshape(information.shape[:-2])

        return variance

    def best(self, shares: Array | None, middle: float, units: float) -> tuple[Array, Array]:
        """The best evenly spaced levels from the mildest up, and the share of units at each."""
        steps = np.linspace(0, 1, len(shares) if shares is not None else 3 if middle else 2)
        movable = len(self.rungs) > 2
        if len(steps) > 2 and not movable:
            raise ValueError(
                f"{self.goal.model.name} has only two levels, so a third needs a relation such as "
                "InversePower or Arrhenius"
            )

        def weights(split: Array) -> Array:
            if shares is not None:
                return shares[None]
            outer = (1 - middle) * np.array([split, 1 - split])
            return (np.insert(outer, 1, middle, axis=0) if middle else outer).T

        # The lowest place as a fraction of the top one; the top place; the outer levels' split.
        bounds = np.array(
            [
                (0, 0.999 if movable else 0),
                (1, 1) if self.watched or not movable else (1, 0.01),
                (_LEAST_SHARE, 1 - _LEAST_SHARE) if shares is None else (0.5, 0.5),
            ]
        )
        window, size = bounds, _FIRST
        for _ in range(_ROUNDS):
            low, top, split = axes = [np.linspace(a, b, size if a != b else 1) for a, b in window]
            places = top[:, None] * (low[:, None, None] * (1 - steps) + steps)
            levels = np.interp(places, self._places, self.rungs)
            variance = self.variances(levels)(units * weights(split))
            if not variance.min() < np.inf:
                raise ValueError(self._hopeless())
            index = np.unravel_index(variance.argmin(), variance.shape)
            window = np.array(
                [
                    axis[np.clip([i - 2, i + 2], 0, len(axis) - 1)]
                    for axis, i in zip(axes, index, strict=True)
                ]
            )
            size = _LATER
        return levels[index[:2]], weights(split)[index[2]]

    @cached_property
    def _places(self) -> Array:
        """Each rung's place: by the relation's covariate if it has one, or else by log life."""
        model = self.goal.model
        design = model.stress and model.stress._design_matrix_(self._levels(self.rungs))
        moving = design.columns[np.ptp(design.columns, axis=1) > 0] if design else []
        height = moving[0] if len(moving) == 1 else self._log_life(self.rungs)
        height = (height - height[0]) / (height[-1] - height[0])
        if np.any(np.diff(height) < 0):
            raise ValueError(
                f"life must fall steadily from {self.rungs[0]:g} to {self.rungs[-1]:g}, but it "
                f"rises after {self.rungs[np.argmax(np.diff(height) < 0)]:g}"
            )
        return height

    def _levels(self, values: Array) -> Array:
        return self.goal.model.levels({**self.held, self.name: values} if self.name else values)

    def _log_life(self, values: Array) -> Array:
        return self.goal.model.log_time_at(np.array(0.7), self._levels(values), self.goal.point)

    @cached_property
    def _outlasts(self) -> bool:
        """Whether the test can run past an end of life that stress moves."""
        model, log_time = self.goal.model, np.log(self.looks[-1:])
        age = model._log_age_(log_time, self._levels(self.rungs[-1:]), self.goal.point)
        return bool(age >= np.log(model.distribution.support_end) and age != log_time)

    def _times(self, levels: Array) -> Array:
        """Each level's looks. A watched one stops short of such an end, where few fits converge."""
        times = np.tile(self.looks, (len(levels), 1))
        if not (self.watched and self._outlasts):
            return times
        last = self.goal.model.log_time_at(-np.log(_MARGIN), self._levels(levels), self.goal.point)
        return np.minimum(times, np.exp(last)[:, None])

    def _onset(self, levels: Array) -> Array:
        """Each level's gradient of the log threshold, times the hazard of log time there.

        The first of n log failure times passes the threshold by an exponential amount, whose
        standard deviation is 1 / (n hazard).
        """
        model, point, stress = self.goal.model, self.goal.point, self._levels(levels)
        slopes = gradient(lambda x: model.log_time_at(_ONSET, stress, x), model, point, stress)
        log_hazard = model.terms(model.log_time_at(_ONSET, stress, point), stress, point)[0]
        return (slopes * np.exp(log_hazard)).T * np.isin(np.arange(len(point)), self.sharp)

    def _hopeless(self) -> str:
        chance = self.expected(self.rungs[-1:])[1].item()
        if chance < 1e-3:
            return (
                f"only a share of {chance:.2g} fail by time {self.looks[-1]:g} even at "
                f"{self.rungs[-1]:g}; allow more time or a higher stress"
            )
        remedy = (
            "use more levels with shares=" if self.watched else "use more or earlier inspections"
        )
        return f"no such plan can tell the parameters apart; {remedy}, or give known ones in fixed="
