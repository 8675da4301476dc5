"""The profile likelihood of a parameter, or of any quantity."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altlib.data import Array
from altlib.inference.confidence import Confidence
from altlib.inference.fitting import Fit
from altlib.inference.questions import Question
from altlib.optimise.limits import unfinished
from altlib.optimise.newton import BOUNDARY, CONVERGED, UNIDENTIFIED, Optimum
from altlib.search.profiles import Profile
from altlib.tolerances import CERTAIN


@np.errstate(all="ignore")
def profile(fit: Fit, name: str, values: ArrayLike) -> Array:
    """The profile log-likelihood of one parameter of a single fit, at each of ``values``.

    It is NaN where the search over the other parameters fails. For a fit by spacings it is the
    profile of the log product of spacings.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Weibull()), alt.LifeData([410, 620, 790, 1050, 1600]))
    >>> (alt.profile(fit, "shape", [1, 2, 4]) - fit.loglik).round(2)
    array([-2.09, -0.1 , -1.53])
    """
    if not fit.single:
        raise ValueError("profile needs a single fit, not a batch")
    fit.require_estimate("A profile", boundary=True)
    if name in fit.fixed:
        raise ValueError(f"{name} is fixed in this fit; fit again without it to see its profile")
    targets = fit.model.space[fit.model.index(name)].coordinate(values)
    flat, index = targets.ravel(), np.zeros(targets.size, int)
    solve = _parameter_profile(fit, name).solve
    best = solve(flat, fit.optimum.point[:, index], index)
    # Each point also tries its neighbours' answers, which carries a ridge along the curve.
    for shift in (1, -1, 1, -1):
        rival = solve(flat, np.roll(best.point, shift, axis=1), index)
        best.update(np.arange(len(flat)), rival, rival.value > best.value)
    height = np.where(unfinished(best), np.nan, best.value)
    return (height + (0 if fit.objective.regular else fit.objective.offset)).reshape(targets.shape)


def likelihood_drop(fit: Fit, i: int, level: float) -> float:
    """How far the log-likelihood falls at the ends of a parameter's interval.

    At the edge of the support the likelihood ratio has two degrees of freedom, not one.
    """
    return float(special.chdtri(2 if i in fit.edges else 1, 1 - level) / 2)


def parameter_ends(fit: Fit, i: int, confidence: Confidence) -> Array:
    """The points at the ends of a parameter's profile interval, as (coordinates, 2, batch)."""
    part, name = fit.owner(fit.model.names[i])
    if part is not fit:
        points, start = np.repeat(fit.optimum.point[:, None], 2, axis=1), i - part.model.index(name)
        points[start : start + len(part.params)] = parameter_ends(part, i - start, confidence)
        return points
    roots = confidence.roots
    if i in fit.edges:
        roots = np.sqrt(2 * likelihood_drop(fit, i, confidence.level)) * np.array([[-1], [1]])
    points, unbounded = _parameter_profile(fit, fit.model.names[i]).ends(roots)
    points[i] = np.where(unbounded, np.copysign(np.inf, roots), points[i])
    return points


@dataclass(frozen=True, eq=False)
class Asked:
    """A flattened question put to a fit, with the sample that each entry is about."""

    fit: Fit
    flat: Question
    owner: Array

    @cached_property
    def value(self) -> Array:
        return np.where(self._best.status <= BOUNDARY, self.flat.at(self._best.point), np.nan)

    @cached_property
    def certain(self) -> Array:
        """Whether a reliability is exactly 0 or 1, and stays so as the parameters move a little."""
        settled = (self._best.status == CONVERGED) | (self.flat.argument == -np.inf)
        return (np.abs(self.value) > CERTAIN) & settled & (self.flat.sense < 0)

    @cached_property
    def movers(self) -> list[int]:
        """The regular coordinates that can make a reliability exactly 0 or 1, or stop it being."""
        if self.flat.sense > 0 or self.fit.edges:
            return []
        parts = list(self.fit.objective.parts()) or [(self.fit.objective, slice(0, None))]
        return [span.start + i for rows, span in parts for i in rows.range_movers]

    def ends(self, roots: Array) -> tuple[Array, Array]:
        """As ``Profile.ends``, also where a reliability is flat at 0 or 1."""
        if not self.movers:
            return self._profile.ends(roots)
        roots = roots + np.zeros(len(self.owner))
        furthest = self._furthest(roots)
        flat_to_the_end = np.abs(self.flat.at(furthest)) > CERTAIN
        points, unbounded = self._profile.ends(np.where(flat_to_the_end, np.nan, roots))
        points = np.where(flat_to_the_end, furthest, points)
        # From flat ground a walk has no slope to follow, so it starts from that furthest point.
        for side, stuck in enumerate(self.certain & ~flat_to_the_end):
            if stuck.any():
                start = self._best._replace(point=furthest[:, side])
                wanted = np.where(stuck & (np.arange(2) == side)[:, None], roots, np.nan)
                found = self.flat.profile(self._profile.rows, start).ends(wanted)
                points[:, side, stuck] = found[0][:, side, stuck]
                unbounded[side, stuck] = found[1][side, stuck]
        return points, unbounded

    def limits(self, roots: Array) -> Array:
        """The estimate, and the limits at these signed roots of the likelihood ratio."""
        parts = self._profile.limits(roots, *self.ends(roots))
        parts[0, np.isnan(self.value)] = np.nan
        settled = self.certain & ((self.flat.argument == -np.inf) | (not self.movers))
        return np.where(settled, self.value, parts)

    def _furthest(self, roots: Array) -> Array:
        """Among the movers' own limits, the points with the least and the most reliability."""
        best, rows = self._best, self._profile.rows
        life, furthest = self.flat.as_life(best.point), np.stack([best.point] * 2, axis=1)
        for name in (rows.model.names[i] for i in self.movers):
            along = Question.parameter(rows.model, name).spread_over(len(self.owner))[0]
            profile = along.profile(rows, best)
            ends = profile.ends(roots)[0]
            mirrored = ends[:, ::-1] if np.all(roots == -roots[::-1]) else profile.ends(-roots)[0]
            for end in (ends, mirrored):
                further = (life.at(end) - life.at(furthest)) * roots > 0
                furthest = np.where(further, end, furthest)
        return furthest

    @cached_property
    def _best(self) -> Optimum:
        return self.fit.bounded_optimum.take(self.owner)

    @cached_property
    def _profile(self) -> Profile:
        best = self._best._replace(status=np.where(self.certain, UNIDENTIFIED, self._best.status))
        return self.flat.profile(self.fit.objective.take(self.owner), best, self.fit.edges)


def _parameter_profile(fit: Fit, name: str) -> Profile:
    question = Question.parameter(fit.model, name).spread_over(len(fit.objective))[0]
    return question.profile(fit.objective, fit.bounded_optimum)
