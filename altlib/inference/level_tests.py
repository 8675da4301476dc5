"""Likelihood-ratio tests of what a model assumes across its stress levels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from altlib.data import Array, LifeData, Samples
from altlib.inference.fitting import Fit
from altlib.inference.free_scales import FreeScales, Untestable
from altlib.levels import described, distinct
from altlib.likelihood import Likelihood
from altlib.optimise.newton import BOUNDARY, FAILED, UNIDENTIFIED
from altlib.parameters import Seed, require_kind, whole_number
from altlib.recorded import plan_of
from altlib.search.restarts import search
from altlib.search.verdicts import confounded, endless
from altlib.simulation import simulate_at

if TYPE_CHECKING:
    import pandas as pd

# The simpler model may seem to fit better by this much, as searches along a ridge stop short.
_SHORTFALL = 1e-3
# A p-value is too bold once a test at 5% would reject more true models than this.
_BOLD = 0.075
FEW = "few failures, so p may run too small: simulate it with seed="


class _Peak(NamedTuple):
    height: Array
    status: Array
    parameters: int
    #: How far twice the fit's gain over the truth is expected to exceed ``parameters``.
    excess: Array


@np.errstate(all="ignore")
def level_tests(fit: Fit, *, size: int = 999, seed: Seed | None = None) -> pd.DataFrame:
    """Likelihood-ratio tests of a common shape, and of the life-stress relation.

    "common shape" sets a shape and a scale for each level against one shape and a scale for each.
    "relation" sets the latter against the fitted model. The shape is every parameter that is not
    the scale or fixed. Levels with no failures are left out, and so from the first test are those
    that cannot be fitted alone. ``note`` names them, or says why a test cannot be made; its
    statistic and p are then NaN. A batch has both rows for each sample.

    ``p`` is chi-squared's. With 4 failures a level it rejects 10 to 20% of true models at 5%, and
    ``note`` warns of that. With a ``seed``, a single fit's ``p`` comes instead from ``size``
    simulated repeats of the test, which allow for how few the failures are.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius(130, "C")), alt.datasets.motorettes())
    >>> alt.level_tests(fit)[["statistic", "df", "p"]].round(2)
                  statistic  df     p
    common shape       7.14   2  0.03
    relation           0.36   1  0.55
    >>> alt.level_tests(fit, seed=1)["p"].round(2).tolist()
    [0.02, 0.54]
    """
    import pandas as pd

    from altlib.text_table import TextTable

    require_kind("fit", fit, Fit)
    for mode, _, _ in fit.model._parts_():
        raise ValueError(f"levels are tested mode by mode, as in level_tests(modes[{mode!r}])")
    names, columns = ("common shape", "relation"), _tests(fit)
    if seed is not None:
        _simulate(fit, columns, whole_number("size", size), seed)
    rows = names if fit.single else pd.MultiIndex.from_product([range(len(fit.data)), names])
    return TextTable({name: values.ravel() for name, values in columns.items()}, rows)


def _tests(fit: Fit) -> dict[str, Array]:
    """The table's columns, each of shape (samples, 2)."""
    test = _Levels(fit)
    size = len(test.rows)
    statistic, df = np.full((size, 2), np.nan), np.zeros((size, 2), int)
    notes = np.full((size, 2), "", object)
    for column, (omitted, peaks) in enumerate(
        ((test.without_own_fit, test.shape_peaks), (test.without_scale, test.relation_peaks))
    ):
        try:
            patterns, kind = np.unique(omitted().T, axis=0, return_inverse=True)
        except Untestable as reason:
            notes[:, column] = str(reason)
            continue
        # Samples that leave out the same levels are tested together.
        for k, pattern in enumerate(patterns):
            index, used = np.flatnonzero(kind.ravel() == k), pattern == ""
            try:
                if used.sum() < 2:
                    raise Untestable("it needs two levels that can be used")
                *found, remarks = _ratio(*peaks(index, used))
                statistic[index, column], df[index, column] = found
            except Untestable as reason:
                remarks = np.full(len(index), str(reason))
            left_out = test.listed(pattern)
            notes[index, column] = ["; ".join(filter(None, (r, left_out))) for r in remarks]
    return {"statistic": statistic, "df": df, "p": special.chdtrc(df, statistic), "note": notes}


def _simulate(fit: Fit, columns: dict[str, Array], size: int, seed: Seed) -> None:
    """Replace each p by its rank among those of repeats, which may differ in degrees of freedom."""
    if not isinstance(data := fit.data, LifeData):
        raise ValueError("simulated p-values need a single fit; for a batch, leave out seed")
    fit.require_estimate("A simulated p-value")
    if fit.slip:
        raise ValueError(fit.slip)
    places = distinct(data.conditions)[1]
    plan = plan_of(fit.model._view_(data) if fit.model.stress else data.changed(stress=places))
    repeats = simulate_at(fit.model, fit.optimum.point, plan, size, np.random.default_rng(seed))
    drawn, p, notes = _tests(replace(fit, data=repeats))["p"], columns["p"][0], columns["note"][0]
    for k in np.flatnonzero(~np.isnan(p)):
        usable = np.count_nonzero(~np.isnan(drawn[:, k]))
        # Counts at inspections repeat, and a tie must not be lost to rounding.
        p[k] = (1 + np.sum(drawn[:, k] <= p[k] * (1 + _SHORTFALL))) / (1 + usable)
        others = [note for note in notes[k].split("; ") if note and note != FEW]
        notes[k] = "; ".join([f"from {usable} simulated tests", *others])


@dataclass(frozen=True, eq=False)
class _Levels:
    """A fit's test by level. Each method takes the samples and the levels to use."""

    fit: Fit

    @cached_property
    def samples(self) -> Samples:
        return Samples.of(self.fit.data)

    @cached_property
    def rows(self) -> Likelihood:
        return Likelihood.of(self.fit.model, self.samples, self.fit.fixed)

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        return distinct(self.rows.stress if self.fit.model.stress else self.samples.stress)

    @cached_property
    def free(self) -> FreeScales:
        if len(self.levels[0]) < 2:
            raise Untestable("every unit ran at one level, or under one profile")
        return FreeScales.of(self.fit, self.rows)

    @cached_property
    def own(self) -> list[_Peak]:
        everyone, alone = np.arange(len(self.rows)), np.eye(len(self.levels[0]), dtype=bool)
        return [self._free_peak(everyone, level) for level in alone]

    def without_scale(self) -> Array:
        """For each level and sample, why it has no scale of its own, if it has none."""
        self.free  # noqa: B018 (it raises if no test can be made)
        samples, member = self.samples, self.levels[1] == np.arange(len(self.levels[0]))[:, None]
        zero = np.zeros(samples.time.shape)
        entry = 0.0 if samples.entry is None else samples.entry
        lived = samples.leaving * (True if samples.since is None else samples.since != entry)
        failed, seen = (member @ (zero + column).T > 0 for column in (samples.failures, lived))
        return np.where(failed, np.where(seen, "", "all failed at once"), "no failures")

    def without_own_fit(self) -> Array:
        reasons = self.without_scale()
        if self.free.profiled:
            raise Untestable("under steps or ramps, a level's shape depends on the relation")
        if self.own[0].parameters < 2:
            raise Untestable("the model has no free shape")
        lacking = np.array([(p.status == UNIDENTIFIED) | (p.height == np.inf) for p in self.own])
        return np.where((reasons == "") & lacking, "no fit of its own", reasons)

    def shape_peaks(self, index: Array, used: Array) -> tuple[_Peak, _Peak]:
        heights, statuses, counts, excesses = map(
            np.array, zip(*compress(self.own, used), strict=True)
        )
        height, excess = (each.sum(axis=0)[index] for each in (heights, excesses))
        separate = _Peak(height, statuses.max(axis=0)[index], counts.sum(), excess)
        return self._free_peak(index, used), separate

    def relation_peaks(self, index: Array, used: Array) -> tuple[_Peak, _Peak]:
        keep, rows = used[self.levels[1]], self.rows.take(index)
        names = ("log_time", "failures", "leaving", "log_since", "log_entry")
        given = {name: getattr(rows, name) for name in names}
        rows = rows.with_rows(keep, **{n: c[:, keep] for n, c in given.items() if c is not None})
        # These levels may not tell every coefficient apart, and then any value of one will do.
        while stuck := confounded(rows):
            rows = replace(rows, fixed={**rows.fixed, stuck[-1]: 0.0})
        if rows.edges:
            raise Untestable("the scale is a threshold, so the ratio is not chi-squared")
        free = self._free_peak(index, used)
        if free.parameters <= len(rows.units) - len(rows.fixed):
            raise Untestable(
                f"the relation can fit any {used.sum()} scales, so it needs more levels"
            )
        return _peak(rows), free

    def listed(self, reasons: Array) -> str:
        parts = []
        for reason in sorted(set(reasons) - {""}):
            labels = [described(level) for level in self.levels[0][reasons == reason]]
            text = " and ".join(labels) if len(labels) < 5 else f"{len(labels)} levels"
            parts.append(f"{text} ({reason})")
        return "left out: " + ", ".join(parts) if parts else ""

    def _free_peak(self, index: Array, used: Array) -> _Peak:
        keep, samples = used[self.levels[1]], self.samples[index]
        names = ("time", "failures", "leaving", "since", "entry")
        given: dict[str, Any] = {name: getattr(samples, name) for name in names}
        given = {name: column[:, keep] for name, column in given.items() if column is not None}
        place = np.cumsum(used)[self.levels[1][keep]] - 1
        samples = Samples(stress=self.rows.stress[keep], **given)
        rows = self.free.likelihood(samples, place)
        plain = samples.since is None and samples.entry is None and not self.free.profiled
        structure = rows.model.distribution._structure_
        if plain and rows.edges[1:] and rows.edges[:1] == structure.moving:
            # Each scale is a threshold on its level's first failure, so no search need find it.
            failed = np.where(samples.failures > 0, samples.time, np.inf)
            firsts = np.array([failed[:, place == k].min(axis=1) for k in range(place.max() + 1)])
            aligned = replace(samples, time=samples.time / firsts[place].T)
            peak = _peak(self.free.likelihood(aligned, 0 * place))
            peak = peak._replace(parameters=peak.parameters + place.max())
        else:
            peak = _peak(rows)
        # A search toward a spike at each of many levels may stop before it looks like one.
        spiked = (peak.status == BOUNDARY) & _fails_only_last(samples, place)
        return peak._replace(height=np.where(spiked, np.inf, peak.height))


def _fails_only_last(samples: Samples, place: Array) -> Array:
    """Whether the failures are exact, and at each level all fall at its last time."""
    time = np.where(samples.leaving > 0, samples.time, 0)
    last = np.zeros((place.max() + 1, len(time)))
    np.maximum.at(last, place, time.T)
    exact = True if samples.since is None else np.isnan(samples.since)
    return np.all((samples.failures == 0) | (exact & (time == last[place].T)), axis=1)


def _peak(rows: Likelihood) -> _Peak:
    best = search(rows)
    height = np.where(endless(rows, best), np.inf, best.value)
    count, failures = len(rows.units) - len(rows.fixed), rows.failures.sum(axis=1)
    # Bartlett's correction in a normal regression, roughly, with a failure for each observation.
    excess = count**2 / np.maximum(2 * failures - count, 1) + np.zeros(len(rows))
    return _Peak(height, best.status, count, excess)


def _ratio(simple: _Peak, full: _Peak) -> tuple[Array, Array, Array]:
    """The statistic, its degrees of freedom, and what must be said of it."""
    gain, worst = full.height - simple.height, np.maximum(simple.status, full.status)
    faults = {
        "the likelihood is unbounded, with too few failures at each level": full.height == np.inf,
        "the levels are too poor in data to identify the larger model": worst == UNIDENTIFIED,
        "a search for a maximum failed": (worst == FAILED) | ~(gain > -_SHORTFALL),
    }
    df = full.parameters - simple.parameters
    inflation = 1 + (full.excess - simple.excess) / df
    doubts = {
        "a fit is at a boundary, so p is rough": worst == BOUNDARY,
        FEW: special.chdtrc(df, special.chdtri(df, 0.05) / inflation) > _BOLD,
    }
    made, said = ~np.any(list(faults.values()), axis=0), faults | doubts
    remarks = np.select(list(said.values()), list(said), "")
    return np.where(made, 2 * gain.clip(0), np.nan), made * df, remarks
