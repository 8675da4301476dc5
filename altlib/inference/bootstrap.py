"""The parametric bootstrap: run the same test again on the fitted model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from altlib.cautions import caution
from altlib.data import Array
from altlib.inference.answers import Answer
from altlib.inference.calibration import calibrate
from altlib.inference.confidence import Confidence, Interval, order_statistics
from altlib.inference.fitting import Fit, standard_errors, status_shares
from altlib.inference.intervals import require_regular
from altlib.inference.questions import Question
from altlib.inference.repeats import Repeats
from altlib.model import Model
from altlib.optimise.newton import BOUNDARY, CONVERGED, FAILED, STATUSES
from altlib.parameters import Seed, one_of, require_kind, whole_number
from altlib.schemes import Plan
from altlib.search.restarts import search

# So small a share of refits with no estimate hardly moves a limit. The result still counts them.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """Refits of simulated repeats of a test, along the last axis of each array.

    A repeat that ran to a boundary holds its limit in ``estimates``, such as infinity; one that
    failed holds NaN. ``shares`` says how many there were of each. Pass it to ``life``,
    ``reliability`` or ``acceleration`` for calibrated limits.
    """

    fit: Fit
    estimates: dict[str, Array]
    stderr: dict[str, Array]
    codes: Array
    #: How to draw the repeats again.
    repeats: Repeats | None = None

    @property
    def status(self) -> Array:
        """The status of each refit."""
        return np.array(STATUSES)[self.codes]

    @property
    def shares(self) -> dict[str, Any]:
        """The share of refits with each status."""
        return status_shares(self.codes)

    @np.errstate(all="ignore")
    def interval(
        self, name: str, method: str = "percentile", level: float = 0.95, *, side: str = "both"
    ) -> Interval:
        """A "percentile", studentised ("t"), bias-corrected "normal" or "calibrated" interval.

        The percentile interval counts boundary refits at their limits, so it can be open-ended.
        The others can use only the refits that converged. In a small test, prefer the last.
        """
        one_of("method", method, ("percentile", "t", "normal", "calibrated"))
        require_regular(self.fit, name, "bootstrap interval")
        confidence = Confidence(level, side)
        parameter, tails = self.fit.model.space[self.fit.model.index(name)], confidence.tails
        estimate, draws = np.atleast_1d(self.fit.params[name]), np.atleast_2d(self.estimates[name])
        if name in self.fit.fixed:
            return Interval(self.fit.params[name], self.fit.params[name])
        if method == "calibrated":
            found = self.answer(Question.parameter(self.fit.model, name), method, confidence)
            limits = parameter.value(np.array(found[1:3]).reshape(2, -1))
        elif method == "percentile":
            # With no failures a shape has no limit to name, and counts against both ends.
            empty = np.isnan(draws) & (np.atleast_2d(self.codes) == BOUNDARY)
            ends = (parameter.lower, np.inf)
            limits = np.array(
                [
                    order_statistics(np.where(empty, end, draws), tails)[i]
                    for i, end in enumerate(ends)
                ]
            )
        elif method == "t":
            pivots = (draws - estimate[:, None]) / self.stderr[name]
            limits = estimate - order_statistics(pivots, tails[::-1]) * self.fit.stderr[name]
        else:
            good = np.atleast_2d(self.codes) == CONVERGED
            count = good.sum(axis=1)
            mean = draws.sum(axis=1, where=good) / count
            squares = ((draws - mean[:, None]) ** 2).sum(axis=1, where=good)
            limits = 2 * estimate - mean + confidence.roots * np.sqrt(squares / (count - 1))
        lower, upper = confidence.opened(limits[0], limits[1], parameter.lower)
        return Interval(self.fit.shaped(lower), self.fit.shaped(upper))

    def predictor(self, stress: Any) -> tuple[Model, Array]:
        return self.fit.predictor(stress)

    def answer(self, question: Question, method: str | None, confidence: Confidence) -> Answer:
        one_of("method for a bootstrap", method or "calibrated", ("calibrated",))
        if self.repeats is None:
            raise ValueError("calibrated limits need a Bootstrap that bootstrap() has made")
        return calibrate(self.repeats, question, confidence)

    def __repr__(self) -> str:
        shares = status_shares(self.codes[self.fit.converged].ravel())
        listed = ", ".join(f"{share:.1%} {name}" for name, share in shares.items() if share)
        return f"{self.codes.shape[-1]} bootstrap refits: {listed}"


@np.errstate(all="ignore")
def bootstrap(
    fit: Fit, plan: Plan | None = None, size: int = 1000, *, seed: Seed, warn: bool = True
) -> Bootstrap:
    """Simulate the test's ``plan`` ``size`` times from the fit, and refit each repeat.

    With no plan, ``plan_of`` reads the censoring from the data. For a batch, every converged fit
    gets its own repeats, and the rest get NaN; giving the plan is then much faster. A single fit
    warns if over 1% of the refits do not converge, unless ``warn`` is false.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Lognormal()), alt.LifeData([410, 620, 790, 1050, 1600]))
    >>> alt.life(alt.bootstrap(fit, size=2000, seed=1), 0.10, side="lower")
    445.3 (141.5 to inf)
    """
    require_kind("fit", fit, Fit)
    size, model = whole_number("size", size, 2), fit.model
    fit.require_estimate("A bootstrap")
    repeats, fits = Repeats.of(fit, plan, size, seed), len(fit.optimum.status)
    undrawn = repeats.copy()
    estimates, errors = np.full((2, len(model.space), fits * size), np.nan)
    codes = np.full(fits * size, FAILED, np.int8)
    for index, rows in repeats:
        best = search(rows)
        limit = np.where(best.status > BOUNDARY, np.nan, best.limit)
        estimates[:, index] = list(model.params(limit).values())
        errors[:, index], codes[index] = standard_errors(rows, best)[0], best.status

    shape = (size,) if fit.single else (fits, size)
    values, stderr = (
        dict(zip(model.names, a.reshape(-1, *shape), strict=True)) for a in (estimates, errors)
    )
    result = Bootstrap(fit, values, stderr, codes.reshape(shape), undrawn)
    if warn and fit.single and np.mean(codes != CONVERGED) > _NEGLIGIBLE:
        caution(
            f"{result}. Percentile intervals count boundary refits at their limits; t and normal "
            "intervals use only the converged ones, and so understate the uncertainty. Calibrated "
            "limits allow for this, and hold among the tests that give an estimate."
        )
    return result
