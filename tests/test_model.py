import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt
from tests import plain
from tests.cases import RULES, TRUTH, case


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("law", TRUTH)
def test_every_model_matches_its_definition_and_simulates_from_it(law, rule):
    model, truth, levels = case(law, rule)
    level, shares = levels[-1], np.array([0.001, 0.3, 0.99])

    def expected(time):
        return plain.log_density_and_survival(model, time, level, list(truth.values()))

    time = model.quantile(shares, truth, level)
    assert expected(time)[1] == approx(np.log1p(-shares))
    assert model.survival(time, truth, level) == approx(1 - shares)
    assert np.log(model.density(time, truth, level)) == approx(expected(time)[0])
    lives = alt.simulate(model, truth, {level: alt.Complete(5)}, 400, seed=1).time.ravel()
    assert stats.kstest(-expected(lives)[1], "expon").pvalue > 0.01


def test_arrhenius_in_either_unit_gives_the_handbook_factor():
    params = {"scale": 1.0, "activation_energy": 0.7}
    for rule, hot in [(alt.Arrhenius(55, "C"), 125), (alt.Arrhenius(328.15, "K"), 398.15)]:
        assert alt.Model(alt.Exponential(), rule).hazard(1, params, hot) == approx(77.65, abs=0.01)


@pytest.mark.parametrize(
    ("law", "hazard"),
    [("Exponential", 1 / 40), ("Lomax", 0.6 / 3), ("Weibull", 0), ("Lognormal", 0)],
)
def test_the_hazard_and_density_at_time_zero(law, hazard):
    model, truth, _ = case(law)
    assert model.hazard(0, truth) == model.density(0, truth) == approx(hazard)


def test_a_hazard_ratio_is_a_change_of_time_scale_for_the_weibull():
    data = alt.datasets.insulating_fluid([32, 36])
    ratio, power = (
        alt.fit(alt.Model(alt.Weibull(), rule(32)), data)
        for rule in (alt.HazardRatio, alt.InversePower)
    )
    speed = (36 / 32) ** power.params["exponent"]
    assert ratio.params["acceleration"] == approx(speed ** power.params["shape"])
    assert ratio.loglik == approx(power.loglik)


WEIBULL = alt.Model(alt.Weibull())


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: alt.Model(alt.Weibull), "expected a distribution"),
        (lambda: alt.Model(alt.Weibull(), "Arrhenius"), "expected a stress model"),
        (lambda: WEIBULL.cdf(1, {"shape": -1, "scale": 1}), "shape must be finite and above 0"),
        (lambda: WEIBULL.cdf(1, {"shape": 1}), "needs parameters"),
        (lambda: WEIBULL.cdf(-1, TRUTH["Weibull"]), "not negative, not -1"),
        (lambda: WEIBULL.quantile(1.5, TRUTH["Weibull"]), "between 0 and 1, not 1.5"),
        (lambda: alt.HazardRatio(None), "use level"),
        (lambda: alt.InversePower(0), "use must be positive"),
        (lambda: alt.Arrhenius(25, "R"), "not 'R'"),
        (lambda: alt.Arrhenius(-300, "C"), "absolute zero"),
    ],
)
def test_bad_models_and_arguments(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
