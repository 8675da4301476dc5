"""What the plots of a fit may show: the data with no model, and the curves that are estimated."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from altlib.cautions import InferenceWarning
from altlib.data import Array, LifeData
from altlib.inference.fitting import Fit
from altlib.inference.prediction import life
from altlib.levels import names_of
from altlib.nonparametric import spells, turnbull
from altlib.parameters import require_kind


class Stairs(NamedTuple):
    """Turnbull's estimate over one unbroken spell of watching, from ``start`` to ``end``."""

    start: float
    end: float
    since: Array
    time: Array
    #: The survival at the start, and then after each fall.
    heights: Array


class Positions(NamedTuple):
    """Where to plot the failures: the share failed at ``time``, reached after ``since``."""

    since: Array
    time: Array
    share: Array
    #: False for an interval that ends at 100%, off the paper. Its share is that of its middle.
    marked: Array


def data_of(fit: Fit) -> LifeData:
    """The data of a fit that can be drawn, with the levels that its model sees."""
    require_kind("fit", fit, Fit)
    if not isinstance(fit.data, LifeData):
        raise ValueError("plots need a single fit, not a batch")
    if fit.slip:
        raise ValueError(fit.slip)
    if fit.data.failures:
        fit.require_estimate("A plot", boundary=True)
    data, rules = fit.model._view_(fit.data), fit.model.stress
    if isinstance(rules, Mapping) and len(rules) > 1:
        # One profile for every unit has no column in the data, and needs no label.
        given = names_of(fit.data.conditions)
        kept = [name for name, rule in rules.items() if name in given or not rule._varies_]
        return data.changed(stress={name: data.stress[name] for name in kept})
    return data


def is_profiled(fit: Fit) -> bool:
    """Whether the test ran under steps or ramps, so that its levels are not stresses."""
    return fit.predictor(None)[0] != fit.model


def is_estimated(fit: Fit, level: Any, group: LifeData | None = None) -> bool:
    """Whether the curve at a tested level, or at a stress with no ``group``, is an estimate.

    At a boundary it may instead be wherever the search happened to stop.
    """
    if fit.converged or fit.loglik == np.inf or not fit.objective.failures.any():
        return bool(fit.converged)
    if group is not None and group.failures:
        # A level can run off only if every unit there failed before its first inspection.
        entry = 0.0 if group.entry is None else group.entry
        return group.since is None or not np.all(group.since == entry)
    if group is not None and is_profiled(fit):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)  # they concern the limits, not used here
        return bool(0 < life(fit, 0.10, level, "profile", warn=False).value < np.inf)


def stairs(fit: Fit, level: Any, group: LifeData) -> list[Stairs]:
    """The estimate for each spell. One that begins late starts from the fitted survival."""
    found = []
    for spell in spells(group):
        start = 0.0 if spell.entry is None else float(spell.entry.min())
        top = 1.0
        if start and is_estimated(fit, level, group):
            top = fit.model.survival(start, fit.params, level)
        since, time, survival = turnbull(spell)
        found.append(Stairs(start, spell.time.max(), since, time, top * np.r_[1, survival]))
    return found


def positions(fit: Fit, level: Any, group: LifeData) -> Positions:
    """The middle of the step at an exact failure, and the top of it at an inspection."""
    parts = [(s.since, s.time, s.heights[:-1], s.heights[1:]) for s in stairs(fit, level, group)]
    since, time, before, after = map(np.concatenate, zip(*parts, strict=True))
    exact = since == time
    share = 1 - np.where(exact | (after == 0), (before + after) / 2, after)
    return Positions(since, time, share, exact | (after > 0))


def earliest(data: LifeData) -> float:
    """Where a log axis of time starts, and so an interval that opens at zero."""
    ages = np.concatenate([age for age in (data.time, data.since, data.entry) if age is not None])
    from_new = data.since is not None and np.any(data.since == 0)
    return float(ages[ages > 0].min() / (3 if from_new else 1.5))
