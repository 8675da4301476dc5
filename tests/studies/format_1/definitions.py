"""Studies that altlib 0.1.0 (commit d8ee780) stored in this folder, in format 1.

They stand for users' files, so neither this code nor those files may be changed or regenerated.
"""

from dataclasses import dataclass

import numpy as np

import altlib as alt
from altlib.parameters import Parameter
from altlib.schemes import Scheme, StoppingRule
from altlib.stress import StressModel, TimeScaling


class Rayleigh(alt.Distribution):
    parameters = ("scale",)

    def log_hazard(self, time, scale):
        return np.log(2 * time / scale**2)

    def log_survival(self, time, scale):
        return -((time / scale) ** 2)

    def quantile(self, probability, scale):
        return scale * np.sqrt(-np.log1p(-probability))


@dataclass(frozen=True)
class Linear(TimeScaling):
    use: float
    unit: float = 1.0

    @property
    def parameter(self):
        return Parameter("slope", -np.inf)

    @property
    def reference(self):
        return self.use

    def covariate(self, stress):
        return (stress - self.use) / self.unit


class Delegating(StressModel):
    def __init__(self, inner):
        self.inner = inner

    @property
    def parameter(self):
        return self.inner.parameter

    @property
    def reference(self):
        return self.inner.reference

    def check(self, stress):
        self.inner.check(stress)

    def terms(self, base, log_time, stress, x):
        return self.inner.terms(base, log_time, stress, x)

    def log_time_at(self, base, cumulative, stress, x):
        return self.inner.log_time_at(base, cumulative, stress, x)


@dataclass(frozen=True)
class Tagged(alt.InversePower):
    tag: str = "volts"


class FirstFailures(Scheme):
    def __init__(self, n, failures):
        self.inner = alt.TypeII(n, failures)

    @property
    def at_risk(self):
        return self.inner.at_risk

    def observe(self, ordered):
        return self.inner.observe(ordered)

    def record(self, failure_times, stress=None):
        return self.inner.record(failure_times, stress)

    def censor(self, lifetimes, stress=None, *, seed=None):
        return self.inner.censor(lifetimes, stress, seed=seed)


PILOT = alt.LifeData([3.0, 5, 8, 9], [1, 1, 1, 0], stress=[1, 1, 2, 2])
BATCH = alt.Samples.of(PILOT)
PRIORS = {
    "gamma": alt.GammaPrior(2, 1.0),
    "normal": alt.NormalPrior(0, 1),
    "reciprocal": alt.ReciprocalPrior(),
    "joint": alt.JointPrior(lambda scale: -scale),
}
LOSSES = [alt.SquaredError(), alt.Linex(0.5), alt.GeneralEntropy(1)]
BASES = (Scheme, StoppingRule, StressModel, TimeScaling, alt.Distribution)
DISTRIBUTIONS = [alt.BurrIII(), alt.GPUHLG(), alt.Lomax(), alt.NewPareto(), alt.ParetoIV()]


def fitted(design, samples, rng, level):
    fits = alt.fit(design.model, samples)
    limits = {name: alt.interval(fits, name, "wald", level) for name in design.truth}
    return {"ML": alt.Estimates(fits.params, limits, fits.status)}


def mean_time(design, samples, rng, pilot, prior):
    held = len(PRIORS) + len(LOSSES) + len(BATCH) + len(BASES) + len(DISTRIBUTIONS)
    shift = pilot.time.mean() + prior.shape + PILOT.units + held
    noise = rng.normal(size=len(samples))
    return {"mean": alt.Estimates({"scale": samples.duration + noise}, extras={"x": shift + noise})}


def design(number, stress, parameter, scheme, distribution=None):
    model = alt.Model(distribution or alt.Exponential(), stress)
    truth = {"scale": 2, parameter: 0.5}
    return alt.Design({"number": number, "share": 1.0}, model, truth, {1: scheme, 2.0: scheme})


plain = alt.Study(
    "plain",
    [
        alt.Design(
            {"n": n},
            alt.Model(alt.Weibull(), alt.Arrhenius(use=50, unit="C")),
            {"shape": 2.0, "scale": 1000, "activation_energy": 0.5},
            {80: alt.TypeII(n, 15), 120: alt.Complete(n)},
        )
        for n in (20, 30)
    ],
    fitted,
    {"level": 0.9},
    replications=12,
    seed=1,
    check_size=2,
)

steps = alt.Steps([1, 2], [1.5])
varied = alt.Study(
    "varied",
    [
        design(1, Linear(1), "slope", alt.TypeI(6, 3.0), Rayleigh()),
        design(2, Delegating(alt.InversePower(1)), "exponent", FirstFailures(6, 3)),
        design(3, Tagged(1), "exponent", alt.Progressive([1, 0, 2], 2)),
        design(4, alt.HazardRatio(1), "acceleration", alt.GeneralizedHybridI(6, 2, 4, 1.0)),
        design(5, alt.InversePower(1), "exponent", alt.GeneralizedHybridII(6, 3, 1, 2)),
        design(6, alt.CumulativeExposure(alt.InversePower(1)), "exponent", alt.Complete(4)),
        design(
            7,
            alt.CumulativeExposure(alt.InversePower(1), {1: steps, 2: alt.Ramp(2)}),
            "exponent",
            alt.Complete(4),
        ),
        design(8, alt.RampRate(1), "exponent", alt.Complete(4)),
    ],
    mean_time,
    {"pilot": alt.LifeData([1, 2.5]), "prior": alt.GammaPrior(1, 2, shift=0.5)},
    replications=6,
    seed=2,
    checked=range(8),
    check_size=1,
)
