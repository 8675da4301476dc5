"""A confidence level with its sides, and the results that carry limits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.parameters import one_of, probabilities


class Interval(NamedTuple):
    """Two limits: numbers for a single fit, arrays for a batch."""

    lower: Any
    upper: Any


@dataclass(frozen=True)
class Prediction:
    """An estimate with its confidence limits.

    For calibrated limits, ``left_out`` is the share of resamples that gave no estimate.
    """

    value: Any
    lower: Any
    upper: Any
    left_out = 0.0  # not a field, so that a prediction still unpacks into three values

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"Prediction(value={self.value}, lower={self.lower}, upper={self.upper})"
        note = f"; {self.left_out:.1%} of resamples left out" if self.left_out else ""
        return f"{self.value:.4g} ({self.lower:.4g} to {self.upper:.4g}{note})"


@dataclass(frozen=True)
class Confidence:
    level: float = 0.95
    side: str = "both"

    def __post_init__(self) -> None:
        if probabilities("level", self.level).ndim:
            raise ValueError(f"level must be one number, not {self.level!r}")
        one_of("side", self.side, ("both", "lower", "upper"))

    @property
    def miss(self) -> float:
        """The chance that each limit is on the wrong side."""
        return (1 - self.level) / (2 if self.side == "both" else 1)

    @property
    def tails(self) -> Array:
        """The probabilities below the two limits."""
        return np.array([self.miss, 1 - self.miss])

    @property
    def roots(self) -> Array:
        """The normal quantiles of the two limits, as a column."""
        return special.ndtri(self.miss) * np.array([[1.0], [-1.0]])

    def opened(self, lower: Array, upper: Array, least: float = -np.inf) -> tuple[Array, Array]:
        """The limits, with the one that was not asked for at the end of the range."""
        if self.side == "lower":
            return lower, np.where(np.isnan(lower), np.nan, np.inf)
        if self.side == "upper":
            return np.where(np.isnan(upper), np.nan, least), upper
        return lower, upper


def order_statistics(draws: Array, shares: Array) -> Array:
    """Quantiles of each row, of shape (shares, rows), leaving out NaN and allowing infinity."""
    count = (~np.isnan(draws)).sum(axis=1)
    ranks = np.clip(np.rint(shares[:, None] * (count + 1)) - 1, 0, np.maximum(count - 1, 0))
    return np.sort(draws, axis=1)[np.arange(len(draws)), ranks.astype(int)]
