"""Tests that demonstrate a reliability: the units for a time, or the time for the units."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import special

from altlib.parameters import positive_number, probabilities, whole_number

_MOST_UNITS = 10**12


@dataclass(frozen=True)
class Demonstration:
    """Run ``units`` for ``time``; the product passes if no more than ``failures`` of them fail.

    ``confidence`` is that reached, which whole units put a little above the one asked for.
    """

    units: int
    time: float
    failures: int
    confidence: float
    #: A unit's cumulative hazard in the test, over that in its required life.
    severity: float

    def chance_of_passing(self, reliability: float) -> float:
        """The chance that a product passes, if this is its true reliability over the life."""
        hazard = -np.log(probabilities("reliability", reliability).item()) * self.severity
        return _passing(self.units, self.failures, hazard)

    def __repr__(self) -> str:
        allowed = {0: "no failures", 1: "at most 1 failure"}.get(
            self.failures, f"at most {self.failures} failures"
        )
        return (
            f"Run {self.units} unit{'s' * (self.units > 1)} for {self.time:.6g}, with {allowed}: "
            f"{self.confidence:.1%} confidence"
        )


@np.errstate(all="ignore")
def demonstration(
    reliability: float,
    life: float,
    confidence: float = 0.90,
    shape: float | None = None,
    *,
    time: float | None = None,
    units: int | None = None,
    acceleration: float = 1.0,
    failures: int = 0,
) -> Demonstration:
    """Size a test to show, with ``confidence``, that a share ``reliability`` survive ``life``.

    Give the ``time`` on test to get the fewest units, or the ``units`` to get the shortest time.
    The test runs ``acceleration`` times as fast as use, and allows up to ``failures``. Lives are
    Weibull with a known ``shape``, which is not needed if the test stands for exactly one life.

    >>> import altlib as alt
    >>> alt.demonstration(reliability=0.99, life=1000, shape=2, time=500, acceleration=8)
    Run 15 units for 500, with no failures: 91.0% confidence
    >>> alt.demonstration(reliability=0.99, life=1000, shape=2, units=10, acceleration=8)
    Run 10 units for 598.312, with no failures: 90.0% confidence
    """
    for name, share in (("reliability", reliability), ("confidence", confidence)):
        probabilities(name, positive_number(name, share))
    one_life = positive_number("life", life) / positive_number("acceleration", acceleration)
    failures, allowed = whole_number("failures", failures, 0), -np.log(reliability)
    if (time is None) == (units is None):
        raise ValueError("give either the time, to get the units, or the units, to get the time")
    if shape is None and not (
        time and np.isclose(positive_number("time", time), one_life, 1e-9, 0)
    ):
        raise ValueError(
            f"only a test of time {one_life:g} stands for exactly one life; any other needs the "
            "Weibull shape, which is 1 for a constant hazard"
        )
    shape = 1.0 if shape is None else positive_number("shape", shape)

    if units is None:
        time = positive_number("time", time)
        severity = np.power(time / one_life, shape)

        def suffice(units: int) -> bool:
            # The slack is for rounding, so that the time for some units asks for those units.
            return _passing(units, failures, allowed * severity) <= (1 - confidence) * (1 + 1e-9)

        units = bisect_left(range(_MOST_UNITS), True, failures + 1, key=suffice)
        if units == _MOST_UNITS:
            raise ValueError(
                f"a time of {time:g} is too short for any number of units to show this; "
                f"one life takes {one_life:g}"
            )
    else:
        if (units := whole_number("units", units)) <= failures:
            raise ValueError(f"{units} units always pass if {failures} failures are allowed")
        failing = special.betaincinv(failures + 1, units - failures, confidence)
        severity = -np.log1p(-failing) / allowed
        time = float(one_life * severity ** (1 / shape))
    reached = 1 - _passing(units, failures, allowed * severity)
    return Demonstration(units, time, failures, reached, float(severity))


def _passing(units: int, failures: int, hazard: float) -> float:
    """The binomial chance that no more than so many fail."""
    return float(special.betaincc(failures + 1, units - failures, -np.expm1(-hazard)))
