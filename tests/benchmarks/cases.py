"""One mid-sized design for each model, with the likelihood that a reader would write for it.

Each plain likelihood takes the logs of the free parameters and one sample's rows: times, failure
counts, counts of all units leaving, and whether the row is at the second stress.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import altlib as alt


class Case(NamedTuple):
    model: alt.Model
    truth: dict
    plan: object
    loglik: Callable

    @property
    def start(self):
        """The true values: a better start than any real analysis has."""
        return np.log([value for name, value in self.truth.items() if name != "threshold"])

    def rows(self, samples, i):
        one = samples[i : i + 1]
        return one.time[0], one.failures[0], one.leaving[0], one.stress == 2


def lomax(x, t, failed, leaving, second):
    shape, scale, acceleration = np.exp(x)
    power = shape * np.where(second, acceleration, 1)
    return np.sum(failed * np.log(power / (scale + t)) - leaving * power * np.log1p(t / scale))


def new_pareto(x, t, failed, leaving, second):
    shape, acceleration = np.exp(x)
    ratio, u = np.where(second, acceleration, 1), (t / t.min()) ** shape
    hazard = ratio * shape * u / (t * (1 + u))
    return np.sum(failed * np.log(hazard) + leaving * ratio * np.log(2 / (1 + u)))


def burr_iii(x, t, failed, leaving, second):
    inner, outer, acceleration = np.exp(x)
    ratio, u = np.where(second, acceleration, 1), t**-inner
    cdf = (1 + u) ** -outer
    hazard = ratio * inner * outer * u * cdf / (t * (1 + u) * (1 - cdf))
    return np.sum(failed * np.log(hazard) + leaving * ratio * np.log1p(-cdf))


def pareto_iv(x, t, failed, leaving, second):
    shape, inequality, scale, exponent = np.exp(x)
    u = (t / (scale * (exponent + 1) * np.where(second, 0.5**exponent, 1))) ** (1 / inequality)
    hazard = shape * u / (inequality * t * (1 + u))
    return np.sum(failed * np.log(hazard) - leaving * shape * np.log1p(u))


def gpuhlg(x, t, failed, leaving, second):
    tilt, shape = np.exp(x)
    u = t**shape
    denominator = (2 - tilt) * u + tilt
    hazard = 2 * shape * u / (t * (1 - u) * denominator)
    return np.sum(failed * np.log(hazard) + leaving * np.log(tilt * (1 - u) / denominator))


def early(n, m, group_size=1):
    return alt.Progressive([n - m] + [0] * (m - 1), group_size)


CASES = {
    "Lomax": Case(
        alt.Model(alt.Lomax(), alt.HazardRatio(1)),
        {"shape": 0.4, "scale": 1.5, "acceleration": 1.3},
        {1: early(60, 40), 2: early(60, 40, group_size=2)},
        lomax,
    ),
    "new Pareto": Case(
        alt.Model(alt.NewPareto(), alt.HazardRatio(1)),
        {"shape": 0.5, "threshold": 0.5, "acceleration": 1.3},
        {1: alt.GeneralizedHybridI(50, 35, 45, 5), 2: alt.GeneralizedHybridI(60, 40, 55, 5)},
        new_pareto,
    ),
    "Burr III": Case(
        alt.Model(alt.BurrIII(), alt.HazardRatio(1)),
        {"inner_shape": 0.5, "outer_shape": 2.0, "acceleration": 1.5},
        dict.fromkeys((1, 2), alt.GeneralizedHybridII(45, 35, 10, 50)),
        burr_iii,
    ),
    "Pareto IV": Case(
        alt.Model(alt.ParetoIV(), alt.RampRate(1)),
        {"shape": 0.5, "inequality": 1.4, "scale": 0.7, "exponent": 1.2},
        {1: early(100, 60), 2: early(60, 40)},
        pareto_iv,
    ),
    "GPUHLG": Case(alt.Model(alt.GPUHLG()), {"tilt": 0.5, "shape": 1.5}, early(60, 40), gpuhlg),
}


class Inspected(Case):
    def rows(self, samples, i):
        one = samples[i]
        return np.nan_to_num(one.since), one.time, one.failed, one.count, one.stress


class TwoStresses(Case):
    def rows(self, samples, i):
        one = samples[i]
        heat = (1 / 323.15 - 1 / (one.stress["heat"] + 273.15)) / 8.617333262e-5
        return one.time, one.failed, one.count, heat, np.log(one.stress["volts"] / 100)


def inspected(x, since, t, failed, count, stress):
    shape, scale, exponent = np.exp(x)
    before, after = (np.exp(-((age * stress**exponent / scale) ** shape)) for age in (since, t))
    return count @ np.log(np.where(failed, before - after, after))


def two_stresses(x, t, failed, count, heat, volts):
    shape, scale, energy, exponent = np.exp(x)
    z = shape * (np.log(t / scale) + energy * heat + exponent * volts)
    return count @ (failed * (np.log(shape / t) + z) - np.exp(z))


WIDER_CASES = {
    "inspected Weibull": Inspected(
        alt.Model(alt.Weibull(), alt.InversePower(1)),
        {"shape": 1.5, "scale": 8000, "exponent": 2},
        dict.fromkeys((2, 3, 4), alt.Inspections(40, [24, 96, 168, 500, 1000])),
        inspected,
    ),
    "two-stress Weibull": TwoStresses(
        alt.Model(alt.Weibull(), {"heat": alt.Arrhenius(50, "C"), "volts": alt.InversePower(100)}),
        {"shape": 1.5, "scale": 4e4, "heat.activation_energy": 0.5, "volts.exponent": 2},
        {(heat, volts): alt.TypeII(20, 15) for heat in (85, 125) for volts in (150, 250)},
        two_stresses,
    ),
}
