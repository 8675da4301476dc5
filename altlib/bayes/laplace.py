"""The Tierney-Kadane approximation: posterior expectations from two maximisations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altlib.bayes.checks import conflict, existence, impropriety, no_mean, tail_power
from altlib.bayes.losses import Linex, Loss, SquaredError
from altlib.bayes.priors import Prior
from altlib.bayes.target import Target
from altlib.cautions import caution
from altlib.data import Array, LifeData, Samples
from altlib.inference.diagnosis import warn_if_pooled
from altlib.model import Model, Params
from altlib.optimise.newton import CONVERGED, STATUSES, Optimum, maximise, sweep
from altlib.parameters import require_kind


@dataclass(frozen=True, eq=False, repr=False)
class TierneyKadane:
    """Bayes estimates as ratios of two Laplace integrals, with error of order ``1 / n**2``.

    The integrals are taken on the log scale of each positive parameter, where a posterior is
    nearer normal. ``status`` is that of the search for the mode, or "improper". It cannot show
    the error of the approximation, which is large where a posterior has a shoulder or two peaks:
    with few failures and a weak prior, check against ``posterior``.
    """

    target: Target
    mode: Optimum
    single: bool
    status: Any

    @np.errstate(all="ignore")
    def estimate(self, name: str, loss: Loss | None = None, warn: bool = True) -> Any:
        """The Bayes estimate under a loss, by default the mean; NaN where a peak is missing."""
        self.target.rows.model.index(name)
        i, loss = self.target.names.index(name), loss or SquaredError()
        require_kind("loss", loss, Loss)
        if self.target.space[i].lower >= 0 or isinstance(loss, Linex):
            estimate = self._estimate(name, loss)
        elif isinstance(loss, SquaredError):
            # The method needs a positive integrand: use the slope of the generating function.
            nudge = 0.01 / float(np.nanmedian(np.sqrt(self.mode.covariance[i, i])))
            estimate = sum(self._estimate(name, Linex(c)) for c in (nudge, -nudge)) / np.array(2)
        else:
            raise ValueError(f"general entropy loss needs a positive parameter, unlike {name}")
        if not self.single:
            return estimate
        doubt = existence(self.target, name, loss)
        if np.isnan(estimate[0]):
            doubt = f"The integrand for {name} under {loss} has no peak; use posterior instead."
        elif (
            loss == SquaredError()
            and self.status == "converged"
            and tail_power(self.target, name) <= 1
        ):
            doubt, estimate = no_mean(name), np.array(np.inf)
        if warn and doubt:
            caution(doubt)
        return estimate.item()

    def _estimate(self, name: str, loss: Loss) -> Array:
        tilted = replace(self.target, tilt=lambda params: loss.log_integrand(params[name]))
        return loss.estimate(
            _log_integral(maximise(tilted, self.mode.point)) - _log_integral(self.mode)
        )

    def __repr__(self) -> str:
        return f"TierneyKadane({self.status if self.single else f'{len(self.status)} samples'})"


@np.errstate(all="ignore")
def tierney_kadane(
    model: Model,
    data: LifeData | Samples,
    prior: Prior,
    *,
    objective: str = "likelihood",
    fixed: Params | None = None,
) -> TierneyKadane:
    """Prepare Bayes estimates that need no random draws, for one test or a batch.

    >>> import altlib as alt
    >>> model, data = alt.Model(alt.Exponential()), alt.LifeData([2, 3, 5, 8, 9, 13, 20, 40])
    >>> approximation = alt.tierney_kadane(model, data, {"scale": alt.ReciprocalPrior()})
    >>> print(f"{approximation.estimate('scale'):.1f}")  # exactly, 100 / 7
    14.3
    """
    target, single = Target.of(model, data, prior, objective, fixed), isinstance(data, LifeData)
    warn_if_pooled(model, data)
    mode = target.mode()
    status = np.array(STATUSES)[mode.status]
    if problem := impropriety(target):
        caution(problem)
        status = np.full(len(status), "improper")
    elif single and mode.status[0] == CONVERGED and (problem := conflict(target, mode)):
        caution(problem)
    return TierneyKadane(target, mode, single, status.item() if single else status)


def _log_integral(peak: Optimum) -> Array:
    log_volume = np.log(sweep(peak.covariance)[1]).sum(axis=0) / 2
    return np.where(peak.status == CONVERGED, peak.value + log_volume, np.nan)
