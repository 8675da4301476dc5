"""Models that the planning tests share."""

import numpy as np

import altlib as alt
from altlib.parameters import Parameter
from altlib.stress import StressModel

# Meeker and Escobar's (1998) adhesive bond: by 183 days, 0.1% fail at 50 C and 90% at 120 C.
BOND = alt.Model(alt.Weibull(), alt.Arrhenius(50, "C"))
VALUES = {"shape": 1.667, "scale": 11533.4927, "activation_energy": 0.7262980649}
TEST = {"units": 300, "time": 183, "highest": 120}

NAMED = alt.Model(
    alt.Weibull(),
    {"heat": alt.Arrhenius(50, "C"), "volts": alt.InversePower(100), "glue": alt.Factor("old")},
)
NAMED_VALUES = {
    "shape": 1.667,
    "scale": 11533.4927,
    "heat.activation_energy": 0.7262980649,
    "volts.exponent": 2.0,
    "glue.new": -0.3,
}


class Saturating(StressModel):
    """A user's rule that is not log-linear: time runs ``1 + gain * stress`` times as fast."""

    parameter, reference = Parameter("gain"), 0.0

    def check(self, stress):
        pass

    def terms(self, base, log_time, stress, x):
        return base(log_time + np.log1p(np.exp(x) * stress))

    def log_time_at(self, base, cumulative, stress, x):
        return base(cumulative) - np.log1p(np.exp(x) * stress)
