"""What can be learnt about a user's distribution by evaluating it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from altlib.data import Array
from altlib.parameters import Parameter
from altlib.tolerances import IDENTITY, QUANTILE_SLIP, SLIP

Terms = Callable[[Array, Any], tuple[Array, Array]]

# A probe tries 3 to 5 roles for each parameter, in every combination.
_MOST_PARAMETERS = 7


class Structure(NamedTuple):
    """How a distribution's working coordinates act.

    Lives grow by ``exp(d)`` when each coordinate gains ``shift * d`` and is multiplied by
    ``exp(power * d)``. Both are zero throughout in a family with no scale.
    """

    shifts: tuple[int, ...]
    powers: tuple[int, ...]
    #: The coordinate that multiplies the hazard, if one does, and the sign with which it does.
    multiplier: tuple[int, int] | None
    #: Whether the hazard jumps to a finite value at the threshold.
    jumps: bool

    @property
    def moving(self) -> list[int]:
        """The coordinates that change with the unit of time."""
        return [i for i, shift in enumerate(self.shifts) if shift or self.powers[i]]

    @property
    def scales(self) -> bool:
        return any(self.shifts) or any(self.powers)

    @property
    def follows_time(self) -> bool:
        """Whether some coordinate is known to make up for a change in the unit of time."""
        return self.scales or self.multiplier is not None


@np.errstate(all="ignore")
def structure(
    terms: Terms, space: Sequence[Parameter], threshold: str | None, support_end: float
) -> Structure:
    count, step = len(space), 0.4
    point = 0.31 / np.arange(1.0, count + 1)  # nothing special, and no two alike
    log_time = np.log(min(support_end / 4, 1)) + np.array([0.1, 0.45, 0.8])
    jumps = False
    if threshold is not None:
        i = [parameter.name for parameter in space].index(threshold)
        start = log_time[0] - 1.5
        point[i] = space[i].coordinate(np.exp(start))
        near, nearer = terms(start + np.array([1e-8, 1e-11]), point[:, None])[0]
        jumps = bool(abs(near - nearer) < SLIP)
    cumulative = terms(log_time, point[:, None])[1]

    def matching(trials: Array, log_time: Array, expected: Array) -> Array:
        found = terms(log_time, trials.T[:, :, None])[1]
        return np.flatnonzero((np.abs(found / expected - 1) < IDENTITY).all(axis=-1))

    nudges = step * np.vstack([np.eye(count), -np.eye(count)])
    factors = matching(point + nudges, log_time, cumulative * np.exp(step)).tolist()
    multiplier = (factors[0] % count, 1 if factors[0] < count else -1) if factors else None

    roles = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]
    choices = [
        roles[: 3 if p.bounded else 5] if count <= _MOST_PARAMETERS else roles[:1] for p in space
    ]
    shifts, powers = np.array(list(product(*choices))).transpose(2, 0, 1)
    trials = (point + shifts * step) * np.exp(powers * step)
    found = next(iter(matching(trials, log_time + step, cumulative)), 0)
    return Structure(
        tuple(shifts[found].tolist()), tuple(powers[found].tolist()), multiplier, jumps
    )


@np.errstate(all="ignore")
def disagreements(
    name: str, log_hazard: Any, log_survival: Any, quantile: Any, values: Sequence[Array]
) -> dict[str, str]:
    """Compare a quantile function and a hazard with the survival function, at a few times."""
    shares = np.array([0.1, 0.3, 0.6, 0.9])
    found: dict[str, str] = {}
    times = np.asarray(quantile(shares, *values), dtype=float)
    reached = (times > 0) & (times < np.inf)  # some share may never fail
    shares, times = shares[reached], times[reached]
    failed = -np.expm1(log_survival(times, *values))
    if (wrong := np.abs(failed - shares) > QUANTILE_SLIP).any():
        i = int(np.argmax(wrong))
        found["quantile"] = (
            f"{name}.quantile contradicts its log_survival: by quantile({shares[i]:g}) = "
            f"{times[i]:.4g}, the share failed is {failed[i]:.4g}. It must return the time by "
            "which that share has failed."
        )

    hazard, step = np.exp(log_hazard(times, *values)), 1e-4 * np.ptp(times) if len(times) else 0
    step = np.minimum(step, 1e-4 * times)
    before, here, after = (log_survival(times + k * step, *values) for k in (-1, 0, 1))
    left, right = (before - here) / step, (here - after) / step
    # The hazard lies between the slopes on either side, even at a corner.
    if (wrong := np.abs(2 * hazard - left - right) > np.abs(left - right) + 2 * SLIP * right).any():
        i = int(np.argmax(wrong))
        found["log_hazard"] = (
            f"{name}.log_hazard contradicts its log_survival: at time {times[i]:.4g} it gives a "
            f"hazard of {hazard[i]:.4g}, but log_survival falls at {right[i]:.4g}. It must return "
            "the log density minus log_survival."
        )
    return found
