"""The binomial number of failures among many units, in logs so that far tails survive."""

from __future__ import annotations

import numpy as np
from scipy import special

from altlib.data import Array


def log_binomial(failed: Array, units: int, cumulative: Array) -> Array:
    """The log of the chance that exactly so many units have failed, at a cumulative hazard."""
    ways = -np.log1p(units) - special.betaln(np.arange(1, units + 2), np.arange(units + 1, 0, -1))
    cumulative = np.minimum(cumulative, 1e290)
    log_failed = special.xlogy(failed, -np.expm1(-cumulative))
    return np.where(
        cumulative < 1e290, ways[failed] + log_failed - (units - failed) * cumulative, -np.inf
    )


def log_fewer(allowed: Array, units: int, cumulative: Array) -> Array:
    """The log of the chance that fewer than ``allowed`` of the units have failed."""
    some = allowed.clip(1, max(units, 1))
    chance = special.betainc(units - some + 1, some, np.exp(-cumulative))
    # Where that underflows, its largest term still tells how heavy the tail is.
    log_chance = np.where(
        chance > 1e-280, np.log(chance), log_binomial(some - 1, units, cumulative)
    )
    return np.select([allowed == 0, allowed > units], [-np.inf, 0.0], log_chance)


def log_mean(values: Array, units: int, cumulative: Array) -> Array:
    """The log of the mean of ``values[failures]``, over the counts that carry any weight."""
    top = np.flatnonzero(values)[-1]
    width = min(top + 1, int(8 * np.sqrt(units)) + 40)
    first = (-units * np.expm1(-cumulative) - width / 2).clip(0, top + 1 - width).astype(int)
    log_values, total = np.log(values), np.full_like(cumulative, -np.inf)
    for offsets in np.array_split(np.arange(width), width // 64 + 1):
        failed = first + offsets[:, None]
        terms = log_binomial(failed, units, cumulative) + log_values[failed]
        total = np.logaddexp(total, np.logaddexp.reduce(terms, axis=0))
    return total
