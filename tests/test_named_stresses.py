"""Several stresses, factors, and stress models that users write."""

import pickle
from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import altlib as alt
from altlib.likelihood import Likelihood
from tests.cases import ARRHENIUS, ONE_SIDED, OVENS, RULES, TRUTH, Delegate, limits, sample
from tests.distributions.test_user_defined import MyWeibull
from tests.plain import BOLTZMANN

RELATIONS = {
    "temperature": alt.Arrhenius(50, "C"),
    "voltage": alt.InversePower(100),
    "stroke": alt.LogLinear(20),
    "method": alt.Factor("old"),
}
EFFECTS = {
    "temperature.activation_energy": 0.3,
    "voltage.exponent": 1.5,
    "stroke.slope": 0.04,
    "method.new": -0.4,
    "method.newer": 0.3,
}
LEVELS = list(product((60, 90), (110, 160), (20, 35), ("old", "new", "newer")))
TWO = {name: RELATIONS[name] for name in ("temperature", "voltage")}


def simulated(law, scheme, size=1):
    model = alt.Model(getattr(alt, law)(), RELATIONS)
    plan = dict.fromkeys(LEVELS, scheme)
    return model, plan, alt.simulate(model, TRUTH[law] | EFFECTS, plan, size, seed=1)


def test_a_complete_lognormal_test_is_least_squares():
    model, _, (data,) = simulated("Lognormal", alt.Complete(3))
    fit, stress = alt.fit(model, data), data.stress
    columns = [
        (1 / 323.15 - 1 / (stress["temperature"] + 273.15)) / BOLTZMANN,
        np.log(stress["voltage"] / 100),
        stress["stroke"] - 20,
        stress["method"] == "new",
        stress["method"] == "newer",
    ]
    line = sm.OLS(np.log(data.time), sm.add_constant(-np.column_stack(columns))).fit()
    assert list(fit.params) == ["sigma", "scale", *EFFECTS]
    assert [fit.params[name] for name in EFFECTS] == approx(line.params[1:])
    errors = line.bse[1:] * np.sqrt(line.df_resid / line.nobs)
    assert [fit.stderr[name] for name in EFFECTS] == approx(errors)
    median = alt.life(fit, 0.5, {"stroke": [20, 30], "method": "new"}).value
    assert np.log(median) == approx(line.predict([[1, 0, 0, -x, -1, 0] for x in (0, 10)]))
    assert alt.life(fit, 0.5, (50, 100, 30, "new")).value == approx(median[1])


@pytest.mark.parametrize("law", [law for law in TRUTH if law != "NewPareto"])
def test_exact_derivatives_match_numerical_ones_and_the_truth_is_recovered(law):
    model, _, samples = simulated(law, alt.TypeII(40, 30))
    fit, truth = alt.fit(model, samples[0]), TRUTH[law] | EFFECTS
    assert all(abs(fit.params[n] - truth[n]) < 4 * fit.stderr[n] for n in truth)
    rows, point = Likelihood.of(model, samples), fit.model.point(truth)[:, None]
    numerical = Likelihood(**vars(rows) | {"chain": None})
    for ours, theirs in zip(
        *(r.derivatives(point, range(len(point))) for r in (rows, numerical)), strict=True
    ):
        assert ours == approx(theirs, rel=1e-4, abs=1e-2)


def test_every_estimator_takes_named_stresses():
    model, plan, samples = simulated("Weibull", alt.TypeII(6, 4), 3)
    fit = alt.fit(model, samples[1])
    assert alt.fit(model, samples).loglik[1] == approx(fit.loglik)
    assert alt.fit(model, fit.data, "em").params == approx(fit.params, rel=1e-4)
    assert alt.fit(alt.Model(MyWeibull(), RELATIONS), fit.data).params == approx(
        fit.params, rel=1e-5
    )
    spaced = alt.fit(model, fit.data, "spacing")
    assert all(abs(spaced.params[n] - fit.params[n]) < fit.stderr[n] for n in EFFECTS)
    prior = {
        n: alt.NormalPrior(0, 10) if n in EFFECTS else alt.ReciprocalPrior() for n in fit.params
    }
    expected = limits(alt.life(fit, 0.5, method="profile"))
    draws = alt.posterior(model, fit.data, prior, "importance", seed=1)
    for evidence in (draws, alt.bootstrap(fit, plan, 300, seed=1), alt.bootstrap(fit, seed=1)):
        assert limits(alt.life(evidence, 0.5)) == approx(expected, rel=0.1)
    assert pickle.loads(pickle.dumps(fit)).params == fit.params


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "none"])
@pytest.mark.parametrize("law", ["Weibull", "Lomax", "ParetoIV", "NewPareto"])
def test_one_named_stress_equals_an_unnamed_one(law, rule):
    model, _, data = sample(law, rule)
    named, fit = alt.Model(model.distribution, {"x": model.stress}), alt.fit(model, data)
    for same in (alt.fit(named, data), alt.fit(named, data.changed(stress={"x": data.stress}))):
        assert list(same.params.values()) == approx(list(fit.params.values()), rel=1e-9)
    if law == "Weibull":
        assert limits(alt.life(same, 0.1)) == approx(limits(alt.life(fit, 0.1)))
        assert alt.fit(model, same.data).params == fit.params


def test_a_step_stress_beside_a_constant_one():
    steps = alt.Steps([100, 150], [10])
    varying = alt.CumulativeExposure(RELATIONS["voltage"], steps)
    model = alt.Model(alt.Weibull(), {"voltage": varying, "stroke": alt.LogLinear(20)})
    truth = TRUTH["Weibull"] | {"voltage.exponent": 2, "stroke.slope": 0.04}
    age = (10 + 5 * 1.5**2) * np.exp(0.4)
    assert model.log_survival(15, truth, {"stroke": 30}) == approx(-((age / 40) ** 1.8))
    data = alt.simulate(model, truth, {(0, x): alt.TypeI(300, 25) for x in (20, 35)}, seed=1)[0]
    fit = alt.fit(model, data.changed(stress={"stroke": data.stress["stroke"]}))
    assert all(abs(fit.params[n] - truth[n]) < 3 * fit.stderr[n] for n in truth)
    assert alt.acceleration(fit, {"voltage": 200}).value == approx(
        2 ** fit.params["voltage.exponent"]
    )
    stepped = alt.life(fit, 0.5, {"voltage": steps}).value
    assert fit.model.cdf(stepped, fit.params) == approx(0.5)
    assert alt.bootstrap(fit, size=4, seed=1).shares["converged"] == 1


def test_a_stress_left_out_is_pooled_with_a_warning():
    data = simulated("Weibull", alt.Complete(3))[2][0]
    with pytest.warns(alt.InferenceWarning, match="leaves out stroke and method"):
        fit = alt.fit(alt.Model(alt.Weibull(), TWO), data)
    assert fit.params == approx(alt.fit(fit.model, fit.model._view_(data)).params)
    assert alt.bootstrap(fit, size=20, seed=1).shares["converged"] == 1
    with pytest.warns(alt.InferenceWarning, match="24 stress levels are pooled"):
        alt.fit(alt.Model(alt.Weibull()), data)


def test_stresses_that_move_together_are_named_and_the_advice_works():
    model = alt.Model(alt.Weibull(), TWO)
    data = OVENS.changed(stress={"temperature": OVENS.stress, "voltage": 2 * OVENS.stress})
    both = "temperature.activation_energy and voltage.exponent"
    with pytest.warns(alt.InferenceWarning, match=f"{both} are unidentified.*move together"):
        assert alt.fit(model, data.take(slice(8))).status == "unidentified"
    with pytest.warns(alt.InferenceWarning, match=f"{both}.*move together"):
        assert alt.fit(model, data).status == "unidentified"
    assert alt.fit(model, data, fixed={"voltage.exponent": 1}).converged
    assert alt.fit(
        alt.Model(alt.Weibull(), {"voltage": TWO["voltage"]}), data, warn=False
    ).converged
    apart = alt.LifeData([1500, 2400], stress={"temperature": 85, "voltage": 250})
    assert alt.fit(model, alt.combine([data, apart])).converged


def test_a_square_may_stand_beside_its_stress():
    data = OVENS.changed(stress={"x": OVENS.stress, "square": OVENS.stress**2})
    model = alt.Model(alt.Exponential(), {"x": alt.LogLinear(85), "square": alt.LogLinear(85**2)})
    with pytest.warns(alt.InferenceWarning, match="x.slope and square.slope move together"):
        assert alt.fit(model, data).params["scale"] == approx(OVENS.time[:4].mean())


def test_a_label_without_failures_is_a_boundary():
    data = ONE_SIDED.changed(stress={"lot": np.where(ONE_SIDED.failed, "A", "B")})
    with pytest.warns(alt.InferenceWarning, match="lot.B falls"):
        fit = alt.fit(alt.Model(alt.Weibull(), {"lot": alt.Factor("A")}), data)
    assert alt.life(fit, 0.1, {"lot": "B"}, "profile").upper == np.inf


@pytest.mark.parametrize(("use", "labels"), [(1, [1, 2, 3]), ("1", [1.0, 2, 3]), ("a", [*"abc"])])
def test_a_factor_alone_takes_numbers_or_text(use, labels):
    data = OVENS.changed(stress=np.repeat(labels, 4))
    fit = alt.fit(alt.Model(alt.Exponential(), alt.Factor(use)), data)
    assert alt.mean_life(fit, labels) == approx(OVENS.time.reshape(3, 4).mean(axis=1))
    assert alt.bootstrap(fit, dict.fromkeys(labels, alt.Complete(4)), 5, seed=1).codes.sum() == 0


def test_fahrenheit():
    model = alt.Model(alt.Weibull(), alt.Arrhenius(104, "F"))
    fit = alt.fit(model, OVENS.changed(stress=OVENS.stress * 1.8 + 32))
    assert fit.params == approx(alt.fit(ARRHENIUS, OVENS).params)


def test_named_data_split_join_and_print():
    data = simulated("Weibull", alt.TypeII(3, 2))[2][0]
    assert data.at(method="new", stroke=20).units == 12
    assert alt.combine(data.groups().values()).to_frame().equals(data.to_frame())
    assert list(data.to_frame()) == ["time", "failed", "count", *RELATIONS]
    assert "24 levels of temperature and voltage" in repr(data)


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "none"])
@pytest.mark.parametrize("law", ["Weibull", "ParetoIV", "NewPareto"])
def test_a_stress_model_that_delegates_behaves_like_its_twin(law, rule):
    model, _, data = sample(law, rule)
    ours, theirs = (
        alt.fit(alt.Model(model.distribution, Delegate(model.stress)), data),
        alt.fit(model, data),
    )
    assert ours.params == approx(theirs.params, rel=1e-5)
    assert ours.stderr == approx(theirs.stderr, rel=1e-3, nan_ok=True)


def test_a_delegate_has_the_same_limits_verdicts_and_steps():
    model = alt.Model(alt.Weibull(), Delegate(ARRHENIUS.stress))
    for data in (OVENS, OVENS.at(85), OVENS.changed(failed=OVENS.stress == 125)):
        ours, theirs = (alt.fit(each, data, warn=False) for each in (model, ARRHENIUS))
        assert (ours.status, ours.message) == (theirs.status, theirs.message)
    ours, theirs = (alt.life(alt.fit(m, OVENS), 0.1, 60, "profile") for m in (model, ARRHENIUS))
    assert limits(ours) == approx(limits(theirs))
    rules = (
        alt.CumulativeExposure(m.stress, alt.Steps([60, 110], [1500])) for m in (model, ARRHENIUS)
    )
    ours, theirs = (
        alt.fit(alt.Model(alt.Exponential(), r), alt.LifeData(OVENS.time)) for r in rules
    )
    assert ours.params == approx(theirs.params, rel=1e-6)


NAMED = OVENS.changed(stress={"temperature": OVENS.stress, "lot": ["A", "B"] * 6})
LOTS = alt.Model(alt.Weibull(), {"temperature": ARRHENIUS.stress, "lot": alt.Factor("A")})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: alt.life(alt.fit(LOTS, NAMED), 0.1, {"lot": "C"}), "lot: there is no label 'C'"),
        (lambda: alt.life(alt.fit(LOTS, NAMED), 0.1, {"temp": 5}), "no stress 'temp'"),
        (lambda: alt.life(alt.fit(LOTS, NAMED), 0.1, 60), r"a tuple \(temperature, lot\)"),
        (lambda: alt.fit(LOTS, NAMED.at(lot="B")), "use label 'A' is not in the data"),
        (lambda: alt.fit(LOTS, OVENS), "needs the stress 'temperature'"),
        (lambda: alt.fit(ARRHENIUS, NAMED), "takes one stress, but there are temperature, lot"),
        (
            lambda: alt.fit(alt.Model(alt.Weibull(), {"lot": alt.LogLinear(0)}), NAMED),
            "take a Factor",
        ),
        (lambda: alt.LifeData([1, 2], stress={"lot": ["A", None]}), "lot is missing in row 2"),
        (lambda: alt.LifeData([1, 2], stress={"volts": [1, None]}), "volts.*row 2"),
        (lambda: alt.LifeData([1, 2], stress={"volts": [1, "high"]}), "row 2 has 'high'"),
        (lambda: alt.Model(alt.Weibull(), {"volts": 5}), "expected a name and a stress model"),
    ],
)
def test_bad_names_and_labels(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@pytest.mark.parametrize("labels", [("01", "1"), ("1.1", "1.10"), ("1", "01", "a"), ("02", "01")])
def test_labels_that_spell_one_number_stay_apart(labels):
    times = np.arange(1.0, 13) * np.resize([1, 3, 7][: len(labels)], 12)
    lots = np.resize(labels, 12)
    model = alt.Model(alt.Exponential(), {"lot": alt.Factor(labels[0])})
    fit = alt.fit(model, alt.LifeData(times, stress={"lot": lots}))
    means = [times[lots == lot].mean() for lot in labels]
    assert [alt.mean_life(fit, {"lot": lot}) for lot in labels] == approx(means)
    plan = dict.fromkeys(labels, alt.Complete(2))
    assert len(alt.simulate(model, fit.params, plan, seed=1)[0].levels) == len(labels)
    modes = alt.fit_modes(alt.Model(alt.Exponential()), alt.LifeData(times, mode=lots))
    assert sorted(modes) == sorted(labels)


def test_a_label_is_not_guessed_among_two_spellings():
    data = alt.LifeData([1, 2, 3, 4, 5, 6], stress={"lot": ["01", "001", "a"] * 2})
    for factor in (alt.Factor(1), alt.Factor("a", ["01"])):
        with pytest.raises(ValueError, match="label"):
            alt.fit(alt.Model(alt.Exponential(), {"lot": factor}), data)


def test_two_spellings_of_a_number_are_one_level_of_a_relation():
    spelled = OVENS.changed(stress={"heat": ["85.0", *(f"{x:g}" for x in OVENS.stress[1:])]})
    assert alt.fit(ARRHENIUS, spelled).params == approx(alt.fit(ARRHENIUS, OVENS).params)
