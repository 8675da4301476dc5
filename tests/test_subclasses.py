"""Users' own classes: their names must not clash with ours, nor their formulas be passed over."""

import math
from dataclasses import dataclass, make_dataclass

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import altlib as alt
from altlib.distributions.standard import LogLogisticKernel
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


@pytest.mark.parametrize(
    "quantile",
    [
        lambda p, scale: scale * math.sqrt(-math.log1p(-p)),
        lambda p, scale: scale * np.sqrt(-np.log1p(-p)) if p < 1 else np.inf,
        lambda p, scale: None,
    ],
)
def test_a_fit_needs_no_quantile_that_broadcasts(quantile):
    times, law = [3, 5, 8, 13], type("Scalar", (Rayleigh,), {"quantile": staticmethod(quantile)})
    fit = alt.fit(alt.Model(law()), alt.LifeData(times))
    assert fit.params["scale"] == approx(np.sqrt(np.mean(np.square(times))))


def unwritten(*arguments):
    raise NotImplementedError


@pytest.mark.filterwarnings("ignore:.*quantile contradicts")
@pytest.mark.parametrize(
    "quantile",
    [
        lambda p, scale: scale * math.sqrt(-math.log1p(-p)),
        lambda p, scale: 1.01 * scale * np.sqrt(-np.log1p(-p)),
        lambda p, scale: p,
        unwritten,
    ],
)
def test_a_profile_of_reliability_needs_no_quantile(quantile):
    times, law = [3, 5, 8, 13], type("Mine", (Rayleigh,), {"quantile": staticmethod(quantile)})
    fit = alt.fit(alt.Model(law()), alt.LifeData(times))
    found = alt.reliability(fit, 4, method="profile", warn=False)
    ratio = -np.log([found.lower, found.upper]) * np.mean(np.square(times)) / 4**2
    assert 2 * 4 * (ratio - 1 - np.log(ratio)) == approx([stats.chi2.ppf(0.95, 1)] * 2, rel=1e-4)
    assert ratio[0] > 1 > ratio[1]


def test_nor_does_one_where_stress_moves_the_end_of_life():
    class Power(alt.Distribution):
        parameters, support_end, quantile = ("shape",), 1.0, unwritten

        def log_hazard(self, time, shape):
            return np.log(shape / (1 - time))

        def log_survival(self, time, shape):
            return shape * np.log1p(-time)

    class Whole(Power):
        def quantile(self, probability, shape):
            return 1 - (1 - probability) ** (1 / shape)

    models = [alt.Model(law(), alt.InversePower(1)) for law in (Power, Whole)]
    plan = dict.fromkeys((1, 2), alt.TypeII(40, 30))
    data = alt.simulate(models[1], {"shape": 4, "exponent": 1}, plan, seed=1)[0]
    own, whole = (alt.reliability(alt.fit(m, data), 0.1, 2, "profile") for m in models)
    assert (own.lower, own.upper) == approx((whole.lower, whole.upper), rel=1e-6)


def test_a_scheme_with_a_method_called_run():
    class Mine(alt.TypeII):
        def run(self, lifetimes):
            return self.censor(lifetimes)

    model, truth = alt.Model(alt.Exponential()), {"scale": 5}
    own, built_in = (alt.simulate(model, truth, s(8, 5), 3, seed=1) for s in (Mine, alt.TypeII))
    assert np.array_equal(own.time, built_in.time)


def test_a_subclass_may_use_any_plain_name():
    hooks = {name for base in (alt.Distribution, TimeScaling, alt.TypeII) for name in dir(base)}
    plain = {name.strip("_") for name in hooks if name[0] == name[-1] == "_" and name[1] != "_"}
    names = (plain | {"parts", "scheme", "times"}) - {"log_age", "space"}
    assert {"structure", "select", "title", "last_time"} <= names

    def crowded(parent, *arguments, also=()):
        fields = [*names, *also]
        cls = make_dataclass("Mine", fields, bases=(parent,), frozen=True)
        return cls(*arguments, *["mine"] * len(fields))

    def results(law, rule, scheme):
        model, plan = alt.Model(law, rule), dict.fromkeys((20, 30), scheme)
        truth = {"shape": 2, "scale": 100, "exponent": 1.5}
        fit = alt.fit(model, alt.simulate(model, truth, plan, seed=1)[0])
        return (
            alt.life(fit, 0.1, method="profile").lower,
            alt.expected_duration(model, truth, plan),
            *alt.level_tests(fit)["statistic"].dropna(),
        )

    own = (
        crowded(alt.Weibull),
        crowded(alt.InversePower, 10, also=["space"]),
        crowded(alt.TypeII, 40, 30),
    )
    assert results(*own) == results(alt.Weibull(), alt.InversePower(10), alt.TypeII(40, 30))


def test_a_model_with_its_own_constructor_and_names():
    from matplotlib.figure import Figure

    class Stepped(alt.Model):
        def __init__(self, top):
            steps = alt.Steps([10, top], [20])
            super().__init__(alt.Exponential(), alt.CumulativeExposure(alt.InversePower(10), steps))
            for name in [
                "split",
                "view",
                "parts",
                "predictor",
                "for_data",
                "for_params",
                "log_age",
            ]:
                setattr(self, name, "mine")

    fit = alt.fit(Stepped(20), alt.LifeData([6, 15, 22, 25, 31]))
    scale = (6 + 15 + 3 * 20) / 2  # the time on test before the step, over the failures then
    assert alt.life(fit, 0.5, warn=False).value == approx(scale * np.log(2))
    lines = alt.plots.probability(fit, ax=Figure().subplots()).lines
    time, height = next(line for line in lines if line.get_linestyle() == "--").get_data()
    assert height == approx(np.log(time / scale), abs=1e-5)
    assert fit.predictor(None)[0].parts == "mine"


class LogLogistic(LogLogisticKernel):
    parameters, roles = ("inequality", "scale"), ("spread", "location")

    def starts(self, centre, spread, share):
        return [(np.log(spread), centre)]


class ScaledBurr(alt.BurrIII):
    parameters, roles = ("c", "d", "scale"), ("slope", "shape", "location")

    def starts(self, centre, spread, share):
        return [(-np.log(spread), 0 * centre, centre)]


@pytest.mark.parametrize("parent", [alt.ParetoIV, alt.Weibull, alt.Lognormal, alt.BurrIII])
def test_a_built_in_given_another_form_forgets_its_own(parent):
    data = alt.LifeData(stats.fisk.rvs(3, scale=50, size=60, random_state=1))
    form = ("parameters", "roles", "starts", "kernel", "kernel_inverse")
    law = type("Mine", (parent,), {n: getattr(LogLogistic, n) for n in form} | {"ridges": ()})
    own, plain = (alt.fit(alt.Model(each()), data) for each in (law, LogLogistic))
    shape, _, scale = stats.fisk.fit(data.time, floc=0)
    assert own.params == approx({"inequality": 1 / shape, "scale": scale}, rel=1e-4)
    assert alt.life(own, 0.1, method="profile") == alt.life(plain, 0.1, method="profile")


def test_a_built_in_given_a_scale():
    data = alt.LifeData(stats.burr.rvs(3, 1.5, scale=50, size=200, random_state=1))
    fit = alt.fit(alt.Model(ScaledBurr()), data)
    c, d, _, scale = stats.burr.fit(data.time, 3, 1.5, floc=0, scale=50)
    life = alt.life(fit, 0.1, method="profile")
    assert life.lower < life.value == approx(stats.burr.ppf(0.1, c, d, scale=scale), rel=1e-3)


def test_a_quantile_may_be_a_textbook_approximation():
    class Gamma(alt.Distribution):
        parameters = ("shape",)

        def log_hazard(self, time, shape):
            return stats.gamma.logpdf(time, shape) - self.log_survival(time, shape)

        def log_survival(self, time, shape):
            return stats.gamma.logsf(time, shape)

        def quantile(self, probability, shape):  # Wilson and Hilferty's
            return shape * (1 - 1 / (9 * shape) + stats.norm.ppf(probability) / 3 / shape**0.5) ** 3

    data = alt.LifeData(stats.gamma.rvs(2, size=60, random_state=1))
    fit = alt.fit(alt.Model(Gamma()), data)
    assert alt.life(fit, 0.5).value == approx(stats.gamma.median(fit.params["shape"]), rel=0.01)


def test_a_distribution_under_which_some_never_fail():
    class Limited(alt.Distribution):
        parameters = ("scale",)

        def log_hazard(self, time, scale):
            return -np.log(scale) - time / scale

        def log_survival(self, time, scale):
            return np.expm1(-time / scale)

        def quantile(self, probability, scale):
            return -scale * np.log(np.maximum(1 + np.log1p(-probability), 0))

    samples = alt.simulate(alt.Model(Limited()), {"scale": 1}, alt.TypeI(4000, 50), seed=1)
    assert samples[0].failures / 4000 == approx(1 - np.exp(-1), abs=0.02)


def test_a_distribution_that_refuses_times_outside_its_support():
    class Guaranteed(Rayleigh):
        def log_hazard(self, time, scale):
            return super().log_hazard(time - 2, scale)

        def log_survival(self, time, scale):
            if np.any(time < 2):
                raise ValueError("nothing fails before the guarantee ends")
            return super().log_survival(time - 2, scale)

        def quantile(self, probability, scale):
            return 2 + super().quantile(probability, scale)

    fit = alt.fit(alt.Model(Guaranteed()), alt.LifeData([3, 5, 8, 13]))
    assert fit.params["scale"] == approx(np.sqrt(np.mean(np.square([1, 3, 6, 11]))))


class Rule(alt.StressModel):
    parameter, reference = Parameter("slope", -np.inf), 85.0

    def check(self, stress):
        pass

    def log_time_at(self, base, cumulative, stress, x):
        raise NotImplementedError


def test_a_rule_that_builds_on_the_default_age():
    class Linear(Rule):
        def log_age(self, log_time, stress, x):
            return super().log_age(log_time, stress, x) + x * (stress - 85)

        def terms(self, base, log_time, stress, x):
            return base(self.log_age(log_time, stress, x))

    own, built_in = (
        alt.fit(alt.Model(alt.Weibull(), r), OVENS) for r in (Linear(), alt.LogLinear(85))
    )
    assert own.params == approx(built_in.params)
    with pytest.raises(ValueError, match="needs a stress for each row"):
        alt.fit(own.model, alt.LifeData(OVENS.time))


@pytest.mark.parametrize(("start", "end"), [(20, np.inf), (20, 35), (0.001, 1)])
def test_a_rule_with_its_own_history_needs_no_stress(start, end):
    class Burst(Rule):
        def terms(self, base, log_time, stress, x):
            time = np.exp(log_time)
            log_age = np.log(time + np.expm1(x) * np.clip(time - start, 0, end - start))
            log_rate, cumulative = base(log_age)
            return log_rate + x * ((start < time) & (time < end)) + log_time - log_age, cumulative

    times = stats.expon.rvs(scale=30, size=200, random_state=1)
    inside, exposed = (start < times) & (times < end), np.clip(times - start, 0, end - start).sum()
    scale = (times.sum() - exposed) / np.sum(~inside)
    fit = alt.fit(alt.Model(alt.Exponential(), Burst()), alt.LifeData(times))
    slope = np.log(inside.sum() / exposed * scale)
    assert fit.params == approx({"scale": scale, "slope": slope}, rel=1e-5)


def test_a_rule_that_consults_the_distribution_twice():
    class HalfAffected(Rule):
        def terms(self, base, log_time, stress, x):
            (a, fast), (b, slow) = base(log_time + x * (stress - 85)), base(log_time)
            log_survival = np.logaddexp(-fast, -slow)
            return np.logaddexp(a - fast, b - slow) - log_survival, np.log(2) - log_survival

    model = alt.Model(alt.Exponential(), HalfAffected())
    fast = stats.expon.pdf(OVENS.time, scale=2000 * np.exp(-0.05 * (OVENS.stress - 85)))
    expected = np.log((fast + stats.expon.pdf(OVENS.time, scale=2000)) / 2).sum()
    assert alt.loglik(model, OVENS, {"scale": 2000, "slope": 0.05}) == approx(expected)


class PositivePower(alt.InversePower):
    parameter = Parameter("exponent")


class RootPower(alt.InversePower):
    def covariate(self, stress):
        return np.sqrt(stress) - np.sqrt(self.use)


@pytest.mark.parametrize("profile", [alt.Ramp(2, 30), alt.Steps([50, 70], [4])])
@pytest.mark.parametrize("relation", [Eyring(40, "C"), PositivePower(40), RootPower(40)])
def test_changing_stress_follows_a_subclass(relation, profile):
    params = {"scale": 100, relation.parameter.name: 0.6}
    constant = alt.Model(alt.Exponential(), relation)
    expected = integrate.quad(
        lambda t: constant.hazard(1, params, profile.stress_at(t)), 0, 10, points=[4]
    )[0]
    model = alt.Model(alt.Exponential(), alt.CumulativeExposure(relation, profile))
    assert -model.log_survival(10, params) == approx(expected)
    assert model.hazard(10, params) == approx(constant.hazard(1, params, profile.stress_at(10)))


def test_a_relation_that_reads_temperatures_its_own_way():
    class Hectokelvin(alt.Arrhenius):
        def covariate(self, stress):
            return alt.Arrhenius(100 * self.use, "K").covariate(100 * stress)

    data = OVENS.changed(stress=(OVENS.stress + 273.15) / 100)
    own = alt.fit(alt.Model(alt.Weibull(), Hectokelvin(3.1315, "K")), data)
    built_in = alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius(40, "C")), OVENS)
    assert own.doubts == []
    assert own.params == approx(built_in.params)
