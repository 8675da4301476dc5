"""Users' own classes: their names must not clash with ours, nor their formulas be passed over."""

import math
from dataclasses import dataclass

import numpy as np
from pytest import approx
from scipy import optimize, stats

import altlib as alt
from altlib.parameters import Parameter
from altlib.stress import TimeScaling
from tests.cases import OVENS


class Eyring(alt.Arrhenius):
    def log_age(self, log_time, stress, x):
        return super().log_age(log_time, stress, x) + np.log((stress + 273.15) / 313.15)


class PowerOnHazard(alt.InversePower):
    def terms(self, base, log_time, stress, x):
        log_rate, cumulative = base(log_time)
        return log_rate + x * self.covariate(stress), cumulative * (stress / self.use) ** x

    def log_time_at(self, base, cumulative, stress, x):
        return base(cumulative / (stress / self.use) ** x)


class Rayleigh(alt.Distribution):
    parameters = ("scale",)
    paper = "Rayleigh (1880)"

    def log_hazard(self, time, scale):
        return np.log(2 * time / scale**2)

    def log_survival(self, time, scale):
        return -((time / scale) ** 2)

    def quantile(self, probability, scale):
        return scale * np.sqrt(-np.log1p(-probability))


def test_a_relation_that_changes_the_age():
    kelvin = OVENS.stress + 273.15
    slope, intercept = np.polyfit(1 / kelvin - 1 / 313.15, np.log(OVENS.time * kelvin / 313.15), 1)
    fit = alt.fit(alt.Model(alt.Lognormal(), Eyring(40, "C")), OVENS)
    assert fit.params["activation_energy"] == approx(slope * 8.617333e-5, rel=1e-5)
    assert fit.params["scale"] == approx(np.exp(intercept), rel=1e-5)


def test_a_relation_that_changes_the_terms():
    def minus_loglik(x):
        law, ratio = stats.lognorm(np.exp(x[0]), scale=np.exp(x[1])), (OVENS.stress / 85) ** x[2]
        return -np.sum(np.log(ratio) + law.logpdf(OVENS.time) + (ratio - 1) * law.logsf(OVENS.time))

    best = optimize.minimize(minus_loglik, [-0.5, 8, 10])
    fit = alt.fit(alt.Model(alt.Lognormal(), PowerOnHazard(85)), OVENS)
    assert fit.loglik == approx(-best.fun, abs=1e-5)


def test_a_relation_with_fields_of_ordinary_names():
    @dataclass(frozen=True)
    class Linear(TimeScaling):
        levels: tuple
        changes: int
        parameter, reference = Parameter("slope", -np.inf), 40.0

        def covariate(self, stress):
            return stress - 40

    own = alt.fit(alt.Model(alt.Weibull(), Linear((85, 105, 125), 0)), OVENS)
    built_in = alt.fit(alt.Model(alt.Weibull(), alt.LogLinear(40)), OVENS)
    assert alt.life(own, 0.1).lower == approx(alt.life(built_in, 0.1).lower)


def test_a_distribution_that_names_its_paper():
    from matplotlib.figure import Figure

    fit = alt.fit(alt.Model(Rayleigh()), alt.LifeData([3, 5, 8, 13]))
    assert alt.plots.probability(fit, ax=Figure().subplots()).lines


def test_a_fit_needs_no_quantile_that_broadcasts():
    times = [3, 5, 8, 13]

    class Scalar(Rayleigh):
        def quantile(self, probability, scale):
            return scale * math.sqrt(-math.log1p(-probability))

    fit = alt.fit(alt.Model(Scalar()), alt.LifeData(times))
    assert fit.params["scale"] == approx(np.sqrt(np.mean(np.square(times))))


def test_a_scheme_with_a_method_called_run():
    class Mine(alt.TypeII):
        def run(self, lifetimes):
            return self.censor(lifetimes)

    model, truth = alt.Model(alt.Exponential()), {"scale": 5}
    own, built_in = (alt.simulate(model, truth, s(8, 5), 3, seed=1) for s in (Mine, alt.TypeII))
    assert np.array_equal(own.time, built_in.time)
