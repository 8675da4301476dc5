"""The terms of a likelihood, laid out so that one evaluation of the model serves them all.

An exact failure adds ``log(t h(t)) - H(t)``, and a survivor ``-H(t)``. A failure in (a, b] adds
``-H(a) + log(1 - exp(H(a) - H(b)))``, and a unit that entered late adds ``H(entry)``.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from altlib.data import Array
from altlib.levels import side_by_side
from altlib.tolerances import UNDERFLOW

# Elements in one block of work: a dozen arrays of this size fit in a core's cache.
BLOCK = 16_000

# An interval that starts at zero borrows a start this far before its end, to keep it finite.
_STAND_IN = 1e-3


class Ledger(NamedTuple):
    """Columns of log times, each with its weights. Arrays have shape (batch or 1, columns).

    The last columns are the starts and then the ends of the intervals, whose own weights are zero.
    """

    log_time: Array
    #: The weights of ``log(t h(t))``, and of ``-H(t)``.
    exact: Array
    exposed: Array
    #: The failures found in each interval, and whether it starts after time zero.
    found: Any = None
    opened: Any = None

    @classmethod
    def of(
        cls,
        log_time: Array,
        failures: Array,
        leaving: Array,
        log_since: Array | None,
        log_entry: Array | None,
    ) -> tuple[Ledger, Any]:
        """The ledger, and the row that each of its columns comes from."""
        if log_since is None and log_entry is None:
            return cls(log_time, failures, leaving), slice(None)
        none = np.zeros((1, log_time.shape[1]))
        found = none if log_since is None else failures * ~np.isnan(log_since)
        parts = [(leaving - found, log_time, failures - found, leaving - found)]
        if log_entry is not None:
            late = log_entry > -np.inf
            parts.append((late, np.where(late, log_entry, log_time), none, -leaving * late))
        if log_since is not None:
            opened = log_since > -np.inf
            starts = np.where(opened, log_since, log_time - _STAND_IN)
            parts += [(found, starts, none, none), (found, log_time, none, none)]
        used = [np.flatnonzero(part[0].any(axis=0)) for part in parts]
        columns = [
            side_by_side([part[k][:, rows] for part, rows in zip(parts, used, strict=True)])
            for k in (1, 2, 3)
        ]
        if log_since is not None and len(used[-1]):
            columns += [found[:, used[-1]], opened[:, used[-1]]]
        return cls(*columns), np.concatenate(used)

    def take(self, index: Any) -> Ledger:
        return Ledger(*(chosen(column, index) for column in self))

    def blocks(self, size: int, light: bool = False) -> Iterator[slice]:
        """Slices of the batch; twice as long for ``light`` work, which needs fewer arrays."""
        width = max(BLOCK * (1 + light) // self.log_time.shape[1], 1)
        return (slice(start, start + width) for start in range(0, size, width))

    @property
    def intervals(self) -> tuple[slice, slice]:
        """The columns of the intervals' starts, and of their ends."""
        count, end = 0 if self.found is None else self.found.shape[1], self.log_time.shape[1]
        return slice(end - 2 * count, end - count), slice(end - count, end)

    def total(self, log_rate: Array, cumulative: Array) -> Array:
        """The log-likelihood, from the model's ``terms`` in each column."""
        total = weighted_sum(np.where(self.exact > 0, log_rate, 0.0), self.exact)
        total = total - weighted_sum(np.where(self.exposed != 0, cumulative, 0.0), self.exposed)
        if self.found is None:
            return total
        before, gained = self.across(cumulative)
        log_chance = np.log(-np.expm1(-gained))
        if (faint := gained < UNDERFLOW).any():
            log_chance = np.where(faint, self._faint(log_rate), log_chance)
        return total + weighted_sum(np.where(self.found > 0, log_chance - before, 0.0), self.found)

    def across(self, cumulative: Array) -> tuple[Array, Array]:
        """The cumulative hazard at the start of each interval, and its gain over it."""
        starts, ends = self.intervals
        before = np.where(self.opened, cumulative[:, starts], 0.0)
        return before, cumulative[:, ends] - before

    def _faint(self, log_rate: Array) -> Array:
        """The log of a gain that underflows, from a hazard that is a power of time so far out."""
        starts, ends = self.intervals
        rise = log_rate[:, ends] - log_rate[:, starts]
        power = rise / (self.log_time[:, ends] - self.log_time[:, starts])
        share = np.where(self.opened, -np.expm1(-rise), 1.0)
        return np.nan_to_num(log_rate[:, ends] + np.log(share / power), nan=-np.inf, neginf=-np.inf)


def weighted_sum(values: Array, weights: Array) -> Array:
    """Each sample's sum over rows."""
    return values @ weights[0] if len(weights) == 1 else np.vecdot(values, weights)


def chosen(column: Any, index: Any) -> Any:
    """Some samples of an array that may be absent, or shared by the whole batch."""
    return column if column is None or len(column) == 1 else column[index]
