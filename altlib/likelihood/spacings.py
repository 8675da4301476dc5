"""The product of spacings, a close relative of the likelihood."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from altlib.data import Array, LifeData, Samples
from altlib.levels import columns_of, distinct, opens_run
from altlib.likelihood.ledger import Ledger, weighted_sum
from altlib.likelihood.rows import Likelihood
from altlib.model import Model, Params
from altlib.tolerances import CROWDING


class Spacings(Likelihood):
    """The log product of spacings, taken within each stress level.

    It is the likelihood with each failure's hazard replaced by the chance of failing since the
    previous failure, or since the first unit entered. A tie has no spacing, and keeps its density.
    """

    regular = True

    @classmethod
    def of(cls, model: Model, data: LifeData | Samples, fixed: Params | None = None) -> Self:
        if Samples.of(data).since is not None:
            raise ValueError(
                "spacings are gaps between exact failure times, so they have no meaning for "
                'failures found at inspections; use the likelihood, as in fit(method="newton")'
            )
        rows = super().of(model, data, fixed)
        if rows.model.distribution.threshold is not None:
            # A threshold peaks about 1 / units below the first failure; a step must not cross it.
            rows = replace(rows, steps=rows.steps * min(1, CROWDING / rows.leaving[0].sum()))
        level = distinct(rows.stress)[1]
        rising = (np.diff(level) > 0) | ((np.diff(level) == 0) & (np.diff(rows.log_time) >= 0))
        if np.all(rows.failures > 0) and rising.all():
            return rows
        # Put each level's failures first, so that the previous failure is the previous row.
        order = np.lexsort(np.broadcast_arrays(rows.log_time, rows.failures == 0, level))
        columns = {n: getattr(rows, n) for n in ("log_time", "failures", "leaving", "log_entry")}
        ordered = {n: np.take_along_axis(c, order, 1) for n, c in columns.items() if c is not None}
        return rows.with_rows(np.argsort(level, kind="stable"), **ordered)

    @cached_property
    def _opens_level(self) -> Array:
        return np.flatnonzero(opens_run(*columns_of(self.stress)))

    def _total(self, ledger: Ledger, log_rate: Array, cumulative: Array) -> Array:
        if self.log_entry is not None:
            return self._with_ties(ledger, log_rate, cumulative, self._at_entry(ledger, cumulative))
        if np.all(ledger.exact == 1):
            total = self._log_chances(cumulative, 0.0).sum(axis=1)
            total -= weighted_sum(cumulative, ledger.exposed)
            if np.isfinite(total).all():
                return total
        return self._with_ties(ledger, log_rate, cumulative, 0.0)

    def _log_chances(self, cumulative: Array, origins: Array | float) -> Array:
        drop = np.empty(cumulative.shape)
        np.subtract(cumulative.ravel()[:-1], cumulative.ravel()[1:], out=drop.ravel()[1:])
        drop[:, self._opens_level] = origins - cumulative[:, self._opens_level]
        return np.log(-np.expm1(drop))

    def _with_ties(
        self, ledger: Ledger, log_rate: Array, cumulative: Array, origins: Array | float
    ) -> Array:
        rows, opens = len(self.stress), self._opens_level
        apart = np.diff(ledger.log_time, axis=1, prepend=np.nan) != 0
        apart[:, opens] = True
        spaced = apart & (ledger.exact > 0)
        if self.log_entry is not None:  # a failure at entry is a tie too
            spaced = spaced & np.ones(cumulative.shape, bool)
            spaced[:, opens] &= (cumulative[:, opens] > origins) | (origins == 0)
        log_chances = self._log_chances(cumulative[:, :rows], origins)
        tied = ledger._replace(exact=ledger.exact - spaced).total(log_rate, cumulative)
        return tied + np.where(spaced[:, :rows], log_chances, 0.0).sum(axis=1)

    def _at_entry(self, ledger: Ledger, cumulative: Array) -> Array:
        """Each level's cumulative hazard when its first unit entered."""
        level, rows = distinct(self.ledger_stress)[1], len(self.stress)
        origins = []
        for k in level[self._opens_level]:
            here = np.where(level == k, ledger.exposed, 0.0)
            entered = np.where(here[:, rows:] < 0, cumulative[:, rows:], np.inf)
            origins.append(np.where(here.sum(axis=1) > 0, 0.0, entered.min(axis=1, initial=np.inf)))
        return np.column_stack(origins)
