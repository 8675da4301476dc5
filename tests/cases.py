"""Models, true values and plans that several test files share."""

import numpy as np

import altlib as alt
from altlib.stress import StressModel

TRUTH = {
    "Exponential": {"scale": 40.0},
    "Weibull": {"shape": 1.8, "scale": 40.0},
    "Lognormal": {"sigma": 0.7, "scale": 40.0},
    "Lomax": {"shape": 0.6, "scale": 3.0},
    "ParetoIV": {"shape": 0.7, "inequality": 0.5, "scale": 3.0},
    "BurrIII": {"inner_shape": 1.5, "outer_shape": 2.0},
    "NewPareto": {"shape": 1.2, "threshold": 2.0},
    "GPUHLG": {"tilt": 0.05, "shape": 2.5},
}

#: Each rule with its true parameter and the levels to test at.
RULES = {
    "none": (None, {}, (1.0,)),
    "HazardRatio": (alt.HazardRatio(1), {"acceleration": 2.0}, (1.0, 2.0)),
    "InversePower": (alt.InversePower(10), {"exponent": 1.5}, (12.0, 16.0, 24.0)),
    "Arrhenius": (alt.Arrhenius(40, "C"), {"activation_energy": 0.3}, (50.0, 90.0)),
    "RampRate": (alt.RampRate(4), {"exponent": 0.8}, (8.0, 24.0)),
    "CumulativeExposure": (
        alt.CumulativeExposure(alt.InversePower(2)),
        {"exponent": 1.0},
        (6.0, 60.0),
    ),
}

SCHEMES = ("Complete", "TypeI", "TypeII", "Progressive", "FirstFailure", "HybridI", "HybridII")


def case(law, rule="none"):
    """A model, its true parameters and its levels."""
    stress, coefficient, levels = RULES[rule]
    return alt.Model(getattr(alt, law)(), stress), TRUTH[law] | coefficient, levels


def plan(model, params, levels, scheme, n):
    """One kind of scheme at each level, which sees about three quarters of ``n`` units fail."""

    def at(level):
        early, late = model.quantile([0.7, 0.85], params, level)
        m = 3 * n // 4
        removals = np.bincount(np.arange(n - m) * 7 % m, minlength=m)
        return {
            "Complete": alt.Complete(n),
            "TypeI": alt.TypeI(n, late),
            "TypeII": alt.TypeII(n, m),
            "Progressive": alt.Progressive(removals),
            "FirstFailure": alt.Progressive(removals, group_size=2),
            "HybridI": alt.GeneralizedHybridI(n, 2 * n // 3, m, early),
            "HybridII": alt.GeneralizedHybridII(n, m, early, late),
        }[scheme]

    return {level: at(level) for level in levels}


def sample(law, rule="none", scheme="TypeII", n=60, seed=1):
    """A model, its true parameters and one simulated test."""
    model, params, levels = case(law, rule)
    samples = alt.simulate(model, params, plan(model, params, levels, scheme, n), seed=seed)
    return model, params, samples[0]


def fluid(use, other):
    """Two voltages of the insulating fluid."""
    return alt.datasets.insulating_fluid([use, other])


def hybrid_fluid(schemes):
    """The fluid as generalized Type-II hybrid tests, from (failures, earliest, latest) by kV."""
    groups = {kv: alt.datasets.insulating_fluid(kv) for kv in schemes}
    return alt.combine(
        alt.GeneralizedHybridII(group.units, *schemes[kv]).censor(group.time, kv)
        for kv, group in groups.items()
    )


def survivors(failure_times, running, until):
    """Some failures, and a number of units still running at one time."""
    ones = [1] * len(failure_times)
    return alt.LifeData([*failure_times, until], [*ones, 0], [*ones, running])


#: Three units running at stress 10, and four failures at stress 20: no finite estimate.
ONE_SIDED = alt.LifeData(
    [100, 20, 35, 50, 80], [0, 1, 1, 1, 1], [3, 1, 1, 1, 1], [10, 20, 20, 20, 20]
)


class Delegate(StressModel):
    """A user's stress model that only passes each call on."""

    def __init__(self, rule):
        self.rule = rule

    parameter = property(lambda self: self.rule.parameter)
    reference = property(lambda self: self.rule.reference)

    def check(self, stress):
        self.rule.check(stress)

    def terms(self, base, log_time, stress, x):
        return self.rule.terms(base, log_time, stress, x)

    def log_time_at(self, base, cumulative, stress, x):
        return self.rule.log_time_at(base, cumulative, stress, x)


class RateWeibull(alt.Distribution):
    """A user's Weibull, with a rate in place of the scale."""

    parameters = ("shape", "rate")

    def log_hazard(self, t, shape, rate):
        return np.log(shape * rate) + (shape - 1) * np.log(t)

    def log_survival(self, t, shape, rate):
        return -rate * t**shape

    def quantile(self, p, shape, rate):
        return (-np.log1p(-p) / rate) ** (1 / shape)


def three_stresses(scheme=None, seed=1):
    """A model of heat, voltage and a maker, its true parameters and one test at five levels."""
    rules = {
        "heat": alt.Arrhenius(50, "C"),
        "volts": alt.InversePower(10),
        "maker": alt.Factor("a"),
    }
    model = alt.Model(alt.Weibull(), rules)
    params = {"shape": 2, "scale": 4000, "maker.b": 0.4}
    params |= {"heat.activation_energy": 0.3, "volts.exponent": 1.5}
    levels = [(80, 10, "a"), (80, 20, "b"), (100, 10, "b"), (100, 20, "a"), (120, 15, "a")]
    plan = dict.fromkeys(levels, scheme or alt.TypeI(20, 1500))
    return model, params, alt.simulate(model, params, plan, seed=seed)[0]


#: Twelve failures over three ovens, for use at 40 C.
OVENS = alt.LifeData(
    [2100, 3300, 4100, 5200, 900, 1300, 1750, 2300, 310, 420, 600, 790],
    stress=np.repeat([85, 105, 125], 4),
)
ARRHENIUS = alt.Model(alt.Weibull(), alt.Arrhenius(40, "C"))
WEIBULL = alt.Model(alt.Weibull())


def limits(prediction):
    return prediction.value, prediction.lower, prediction.upper
