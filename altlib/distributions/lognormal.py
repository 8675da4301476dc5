"""The lognormal distribution."""

from typing import Any

import numpy as np
from scipy import special

from altlib.data import Array
from altlib.distributions.base import Coordinates, Paper
from altlib.distributions.standard import Jet, Standardised, keeps_form


class Lognormal(Standardised):
    """Log time is normal, with mean ``log(scale)`` and standard deviation ``sigma``.

    ``scale`` is the median life.
    """

    parameters = ("sigma", "scale")
    roles = ("spread", "location")
    _probability_paper_ = Paper("lognormal", special.ndtri)

    @property
    def _one_peak_(self) -> bool:
        return keeps_form(self, Lognormal)

    def kernel(self, z: Array, shape: Any, derivatives: bool) -> tuple[Jet, Jet]:
        cumulative = -special.log_ndtr(-z)
        log_hazard = cumulative - z * z / 2 - np.log(2 * np.pi) / 2
        if np.max(z, initial=0.0) > 10:  # there the two large terms above cancel
            mills = special.erfcx(z / np.sqrt(2)) * np.sqrt(np.pi / 2)
            log_hazard = np.where(z > 10, -np.log(mills), log_hazard)
        if not derivatives:
            return Jet(log_hazard), Jet(cumulative)
        hazard = np.exp(log_hazard)
        excess = hazard - z
        rise = hazard * excess
        return Jet(log_hazard, excess, rise - 1), Jet(cumulative, hazard, rise)

    def kernel_inverse(self, cumulative: Array, shape: Any) -> Array:
        return -special.ndtri_exp(-cumulative)

    def starts(self, centre: Array, spread: Array, share: Array) -> list[Coordinates]:
        # The earliest failures lie far out in the tail, and closer together than the rest.
        middle = special.ndtri(share / 2)
        sigma = spread * (1 - 0.7 * middle)
        return [(np.log(sigma), centre - middle * sigma)]
