import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import altlib as alt
from tests.cases import TRUTH, Delegate, case
from tests.distributions.test_user_defined import MyWeibull
from tests.planning.examples import (
    BOND,
    NAMED,
    NAMED_VALUES,
    TEST,
    VALUES,
    Saturating,
)


def sd_of(model, values, plan, **options):
    return alt.compare_plans(model, values, {"plan": plan}, **options)["quantile"].item() ** 0.5


@pytest.mark.parametrize(
    ("options", "lowest", "units", "sd"),
    [
        ({}, 94.65208, (212, 88), 0.3793194),
        ({"shares": (4, 2, 1)}, 89.29672, (171, 86, 43), 0.4186650),
        ({"middle": 0.2}, 91.38601, (159, 60, 81), 0.3952859),
    ],
)
def test_the_adhesive_bond(options, lowest, units, sd):
    best = alt.best_levels(BOND, VALUES, **TEST, **options)
    assert (best.levels[0], best.levels[-1]) == approx((lowest, 120), abs=0.01)
    assert (best.units, best.sd) == (units, approx(sd, rel=5e-4))
    assert best.sd == approx(sd_of(BOND, VALUES, best.plan))
    steps = np.diff(1 / (np.array(best.levels) + 273.15))
    assert steps == approx(steps.mean(), rel=1e-6)
    assert best.plan == {x: alt.TypeI(n, 183) for x, n in zip(best.levels, units, strict=True)}


def test_failures_and_the_chance_of_none_are_binomial():
    best = alt.best_levels(BOND, VALUES, **TEST | {"units": 40}, shares=(4, 2, 1))
    surviving, table = BOND.survival(183, VALUES, best.levels), best.to_frame()
    assert list(table["expected failures"]) == approx(list((1 - surviving) * best.units))
    assert list(table["chance of none"]) == approx(list(surviving ** np.array(best.units)))


@pytest.mark.parametrize(
    ("law", "rule", "inspections"),
    [
        *((law, "InversePower", None) for law in TRUTH if law != "NewPareto"),
        ("Weibull", "RampRate", None),
        ("Lognormal", "Arrhenius", 3),
        ("ParetoIV", "InversePower", 4),
    ],
)
def test_no_nearby_or_distant_plan_is_better(law, rule, inspections):
    model, truth, _ = case(law, rule)
    use = model.stress.reference
    truth |= {model.names[-1]: 3 * truth[model.names[-1]]}
    time = model.quantile(0.8, truth, 3 * use)
    best = alt.best_levels(model, truth, 2000, time, 3 * use, 0.01, inspections=inspections)

    def variance(x):
        looks = np.linspace(0, time, (inspections or 1) + 1)[1:]
        one = alt.Inspections(1, looks) if inspections else alt.TypeI(1, time)
        low, high = (alt.expected_information(model, truth, {s: one}) for s in (x[0], 3 * use))
        return slopes @ np.linalg.solve(2000 * (x[1] * low + (1 - x[1]) * high), slopes)

    def log_life(**changes):
        return np.log(model.quantile(0.01, truth | changes))

    slopes = np.array([(log_life(**{k: v + 1e-7}) - log_life()) / 1e-7 for k, v in truth.items()])
    bounds = [(use, 2.9 * use), (0.01, 0.999)]
    rivals = (
        optimize.minimize(variance, [start * use, 0.7], bounds=bounds, method="SLSQP").fun
        for start in (1.3, 2.5)
    )
    assert best.sd**2 <= min(rivals) * 1.002
    assert best.sd == approx(sd_of(model, truth, best.plan, probability=0.01))


def test_inspections_cost_precision_and_may_lower_the_top_level():
    few, many = (alt.best_levels(BOND, VALUES, **TEST, inspections=k) for k in (2, 100))
    assert few.sd > many.sd == approx(0.37932, rel=2e-3)
    listed = alt.best_levels(BOND, VALUES, **TEST, inspections=[91.5])
    assert listed.plan == few.plan
    assert few.plan[few.levels[0]] == alt.Inspections(few.units[0], [91.5, 183])
    too_hot = alt.best_levels(BOND, VALUES, 300, 183, 200, inspections=2)
    assert too_hot.levels[-1] < 140
    assert too_hot.sd <= few.sd


@pytest.mark.parametrize("options", [{}, {"shares": (4, 2, 1)}, {"middle": 0.2, "inspections": 4}])
@pytest.mark.parametrize("factor", [1.05, 2, 5])
def test_the_fewest_units_for_a_precision(factor, options):
    enough = alt.best_levels(BOND, VALUES, time=183, highest=120, factor=factor, **options)
    fewer = alt.best_levels(BOND, VALUES, sum(enough.units) - 1, 183, 120, **options)
    assert enough.factor <= factor < fewer.factor


def test_a_users_classes_plan_as_the_built_in_ones_do():
    own, built_in = (
        alt.best_levels(model, VALUES, **TEST, shares=(4, 2, 1))
        for model in (alt.Model(MyWeibull(), Delegate(BOND.stress)), BOND)
    )
    assert (*own.levels, own.sd) == approx((*built_in.levels, built_in.sd), rel=1e-4)


def test_a_rule_with_no_covariate_is_spaced_by_log_life():
    model, truth = alt.Model(alt.Weibull(), Saturating()), {"shape": 2, "scale": 100, "gain": 3}
    best = alt.best_levels(model, truth, 5000, 10, 5, shares=(1, 1, 1, 1))
    steps = np.diff(np.log(model.quantile(0.1, truth, best.levels)))
    assert steps == approx(steps.mean(), rel=1e-4)


def test_a_partially_accelerated_test_has_only_its_split_to_choose():
    model, truth = alt.Model(alt.Weibull(), alt.HazardRatio(10)), {"shape": 1.5, "scale": 1000}
    truth |= {"acceleration": 100}
    best = alt.best_levels(model, truth, 200, 100, 20)
    splits = alt.compare_splits(
        model, truth, 200, dict.fromkeys((10, 20), lambda n: alt.TypeI(n, 100))
    )
    assert (best.levels, best.units[0]) == ((10, 20), splits["quantile"].idxmin())
    with pytest.raises(ValueError, match="only two levels"):
        alt.best_levels(model, truth, 200, 100, 20, middle=0.2)


def test_one_named_stress_is_planned_with_the_others_held():
    held = {"volts": 150, "glue": "new"}
    best = alt.best_levels(NAMED, NAMED_VALUES, 300, 183, {"heat": 120}, held=held)
    faster = VALUES | {"scale": VALUES["scale"] / 1.5**2 / np.exp(-0.3)}
    alone = alt.best_levels(BOND, faster, **TEST)
    assert (*best.levels, best.sd) == approx((*alone.levels, alone.sd), rel=1e-4)
    assert list(best.plan) == [(level, 150, "new") for level in best.levels]
    assert best.fixed == {"volts.exponent": 2.0, "glue.new": -0.3}
    assert alt.best_levels(NAMED, NAMED_VALUES, **TEST, held=held).plan == best.plan


def test_a_plan_with_held_stresses_is_rehearsed_with_their_effects_known():
    best = alt.best_levels(NAMED, NAMED_VALUES, 300, 183, {"heat": 120}, held={"volts": 150})
    with pytest.raises(ValueError, match=r"fixed=best\.fixed"):
        alt.rehearse(NAMED, NAMED_VALUES, best.plan, seed=1)
    trial = alt.rehearse(NAMED, NAMED_VALUES, best.plan, size=1000, seed=1, fixed=best.fixed)
    assert (trial.promised, trial.factor) == (approx(best.factor), approx(best.factor, rel=0.1))


def test_with_the_relation_known_every_unit_runs_at_the_top():
    known = {name: VALUES[name] for name in ("shape", "activation_energy")}
    best = alt.best_levels(BOND, VALUES, **TEST, fixed=known)
    assert best.plan == {120: alt.TypeI(300, 183)}
    assert best.sd == approx(1 / 1.667 / np.sqrt(300 * 0.9))


def test_a_limit_of_life_that_stress_moves_is_not_chased():
    model, truth, _ = case("GPUHLG", "InversePower")
    with pytest.raises(ValueError, match="stop it earlier"):
        sd_of(model, truth, dict.fromkeys((15, 30), alt.TypeI(150, 0.3)))
    assert sd_of(model, truth, dict.fromkeys((15, 30), alt.TypeI(150, 0.05))) < 1
    assert alt.best_levels(model, truth, 300, 0.05, 30, inspections=3).sd < 1

    model, truth, levels = case("NewPareto", "Arrhenius")
    plan = dict.fromkeys(levels, alt.TypeI(30, 5))
    assert 1 < alt.rehearse(model, truth, plan, size=100, seed=1).factor < 1.5


PARETO = alt.Model(alt.NewPareto(), alt.InversePower(10))
ONSET = {"shape": 1.2, "threshold": 200, "exponent": 3}


BOUNDED = (*case("GPUHLG", "InversePower")[:2], 0.1, 60)


@pytest.mark.parametrize(
    ("model", "truth", "time", "highest", "inspections"),
    [(PARETO, ONSET, 40, 40, None), (*BOUNDED, None), (*BOUNDED, 5)],
)
def test_a_plan_across_a_limit_of_life_keeps_its_promise(model, truth, time, highest, inspections):
    best = alt.best_levels(model, truth, 300, time, highest, inspections=inspections)
    trial = alt.rehearse(model, truth, best.plan, size=100, seed=1)
    assert trial.no_estimate < 0.02
    assert np.nanstd(np.log(trial.estimates)) == approx(best.sd, rel=0.2)


def test_no_inspection_is_put_just_past_a_threshold():
    best = alt.best_levels(PARETO, ONSET, 600, 40, 40, inspections=5)
    assert best.sd == approx(sd_of(PARETO, ONSET, best.plan), rel=1e-3)
    for level, scheme in best.plan.items():
        failed = PARETO.cdf(scheme.times, ONSET, level)
        assert failed[failed > 0].min() > 0.099


def test_a_threshold_is_placed_by_two_first_failures():
    known = {"shape": 1.2}
    best = alt.best_levels(PARETO, ONSET, None, 400, 40, factor=1.01, lowest=20, fixed=known)
    # The line through log 20 and log 40 is carried to log 10, with weights of 2 and -1.
    errors = np.array([2, 1]) / (0.6 * np.array(best.units))
    assert (best.levels, best.sd) == ((20, 40), approx(np.hypot(*errors), rel=1e-4))
    assert best.units[0] / best.units[1] == approx(2 ** (2 / 3), rel=0.01)
    assert 1.0099 < best.factor <= 1.01


def test_the_lowest_level_can_be_bounded():
    best = alt.best_levels(BOND, VALUES, **TEST, lowest=100)
    assert best.levels == (100, 120)
    assert best.sd > 0.3794


def test_a_stress_that_harms_by_falling():
    rising, falling = (
        alt.best_levels(
            alt.Model(alt.Weibull(), alt.LogLinear(0)),
            {"shape": 2, "scale": 100, "slope": sign},
            300,
            1,
            5 * sign,
        )
        for sign in (1, -1)
    )
    assert falling.levels == approx([-level for level in rising.levels[::-1]])
    assert falling.units == rising.units[::-1]


def test_a_long_test_needs_no_acceleration():
    with pytest.warns(alt.InferenceWarning, match="acceleration adds nothing"):
        best = alt.best_levels(BOND, VALUES, 100, 30_000, 120)
    at_use = {name: VALUES[name] for name in ("shape", "scale")}
    advised = sd_of(alt.Model(alt.Weibull()), at_use, alt.TypeI(100, 30_000))
    assert (best.levels[0], best.sd) == (50, approx(advised, rel=0.01))


def test_a_plan_that_may_give_no_estimate_says_how_often():
    with pytest.warns(alt.InferenceWarning, match="In 21% of such tests"):
        best = alt.best_levels(BOND, VALUES, 12, 183, 120)
    assert alt.rehearse(BOND, VALUES, best.plan, seed=1).no_estimate == approx(0.21, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"highest": 50}, "no shorter at highest = 50"),
        ({"highest": 30}, "no shorter at highest = 30"),
        ({"highest": None}, "highest must be"),
        ({"highest": {"heat": 120}}, "give a number"),
        ({"lowest": 130}, "than at 130"),
        ({"time": 0.01}, "expects only"),
        ({"time": 1e-200}, "allow more time"),
        ({"time": None}, "time must be positive"),
        ({"units": 2, "shares": (4, 2, 1)}, "at least 3, not 2"),
        ({"units": 30.5}, "whole number"),
        ({"units": None}, "either units"),
        ({"factor": 2}, "either units"),
        ({"units": None, "factor": 0.5}, "above 1"),
        ({"units": None, "factor": 1.00001}, "needs about"),
        ({"shares": (1,)}, "two levels or more"),
        ({"shares": (4, 0, 1)}, "share 2 must be positive"),
        ({"shares": (1, 1), "middle": 0.2}, "not both"),
        ({"middle": 20}, "between 0 and 1, not 20"),
        ({"inspections": 1}, "more or earlier inspections"),
        ({"inspections": [100, 200]}, "at 200 comes after"),
        ({"probability": 10}, "not 10"),
        ({"held": {"volts": 1}}, "other named stresses"),
        ({"params": VALUES | {"activation_energy": -0.5}}, "sign of the effect"),
        ({"model": alt.Model(alt.Weibull()), "params": TRUTH["Weibull"]}, "with a relation"),
        ({"model": alt.Model(alt.Weibull(), alt.CumulativeExposure(BOND.stress))}, "constant"),
        ({"model": NAMED, "params": NAMED_VALUES}, "one stress at a time"),
        ({"model": NAMED, "params": NAMED_VALUES, "highest": {"glue": 1}}, "glue has labels"),
        (
            {"model": NAMED, "params": NAMED_VALUES, "highest": {"heat": 120}, "held": {"rh": 1}},
            "no stress 'rh'",
        ),
    ],
)
def test_impossible_requests(options, message):
    with pytest.raises(ValueError, match=message):
        alt.best_levels(**{"model": BOND, "params": VALUES} | TEST | options)
