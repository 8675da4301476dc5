"""Information and duration under inspections, late entry, cohorts and several stresses."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import altlib as alt
from tests.cases import TRUTH, Delegate, case
from tests.distributions.test_user_defined import MyWeibull
from tests.planning.examples import BOND, NAMED, NAMED_VALUES, VALUES

EXPONENTIAL, MEAN = alt.Model(alt.Exponential()), {"scale": 5.0}
WEIBULL, WEAR = case("Weibull")[:2]
STEPS = alt.CumulativeExposure(alt.InversePower(10), alt.Steps([10, 14, 20], [8, 16]))
RAMP = alt.CumulativeExposure(alt.InversePower(10))
MIXED = alt.Model(alt.Weibull(), {"heat": alt.Arrhenius(50, "C"), "volts": STEPS})

PLANS = {
    "late inspections": (WEIBULL, WEAR, alt.LateEntry(20, alt.Inspections(6, [30, 50, 90]))),
    "late Type II": (WEIBULL, WEAR, alt.LateEntry(30, alt.TypeII(8, 5))),
    "late first failures": (WEIBULL, WEAR, alt.LateEntry(9, alt.Progressive([2, 0, 1], 2))),
    "late hybrid": (WEIBULL, WEAR, alt.LateEntry(25, alt.GeneralizedHybridII(9, 5, 35, 50))),
    "cohorts": (
        WEIBULL,
        WEAR,
        [
            alt.TypeI(3, 45),
            alt.LateEntry(40, alt.TypeI(4, 95)),
            alt.Inspections(2, [20, 60]),
            alt.Progressive([0]),
        ],
    ),
    "steps": (
        alt.Model(alt.Weibull(), STEPS),
        WEAR | {"exponent": 2.0},
        [alt.LateEntry(10, alt.TypeI(8, 22)), alt.Inspections(8, [5, 12, 20]), alt.TypeII(5, 3)],
    ),
    "ramps": (
        alt.Model(alt.Lognormal(), RAMP),
        TRUTH["Lognormal"] | {"exponent": 1.5},
        {0.5: alt.Inspections(8, [20, 30, 40]), 2: alt.LateEntry(5, alt.TypeI(8, 20))},
    ),
    "named": (
        NAMED,
        NAMED_VALUES,
        {
            (100, 100, "old"): alt.TypeI(10, 183),
            (100, 200, "new"): [alt.TypeII(6, 4), alt.Inspections(5, [50, 150])],
            (120, 100, "new"): alt.Progressive([1, 2]),
            (120, 150, "old"): alt.Complete(3),
        },
    ),
    "heat with steps": (
        MIXED,
        WEAR | {"heat.activation_energy": 0.3, "volts.exponent": 2.0},
        {(50, 0): alt.TypeI(10, 22), (70, 0): alt.TypeII(10, 7)},
    ),
}


@pytest.mark.parametrize("name", PLANS)
def test_expectations_agree_with_simulation(name):
    model, truth, plan = PLANS[name]
    samples = alt.simulate(model, truth, plan, 10_000, seed=1)

    def score(key):
        up, down = (truth | {key: truth[key] * (1 + step)} for step in (1e-5, -1e-5))
        return (alt.loglik(model, samples, up) - alt.loglik(model, samples, down)) / (
            2e-5 * truth[key]
        )

    scores = np.array([score(key) for key in truth])
    row = alt.compare_plans(model, truth, {name: plan}).loc[name]
    for simulated, expected in (
        (scores * scores[:, None], alt.expected_information(model, truth, plan)),
        (samples.duration, row["duration"]),
        (samples.failures.sum(axis=1) + np.zeros(len(samples)), row["failures"]),
    ):
        error = 4 * simulated.std(axis=-1) / 100 + 1e-6 * np.abs(expected)
        assert np.all(np.abs(simulated.mean(axis=-1) - expected) <= error)


@pytest.mark.parametrize("law", TRUTH)
def test_inspections_have_the_information_of_a_multinomial(law):
    model, truth, _ = case(law)
    looks = model.quantile([0.1, 0.4, 0.5, 0.9], truth)

    def cells(**changes):
        return np.diff([0, *model.cdf(looks, truth | changes), 1])

    slopes = np.array(
        [(cells(**{k: v + 1e-6}) - cells(**{k: v - 1e-6})) / 2e-6 for k, v in truth.items()]
    )
    found = alt.expected_information(model, truth, alt.Inspections(7, looks))
    assert found == approx(7 * (slopes / cells()) @ slopes.T, rel=1e-5)


def test_ever_closer_inspections_tend_to_watching():
    watched = alt.expected_information(WEIBULL, WEAR, alt.TypeI(9, 50))
    close = alt.Inspections(9, np.linspace(0, 50, 5001)[1:])
    assert alt.expected_information(WEIBULL, WEAR, close) == approx(watched, rel=1e-4)


def test_inspections_where_nothing_can_be_found_add_nothing():
    for law, useful, idle in (("NewPareto", [3, 5], [1]), ("GPUHLG", [0.1, 0.3, 1.5], [2, 3])):
        model, truth, _ = case(law)
        first, second = (
            alt.expected_information(model, truth, alt.Inspections(5, sorted(looks)))
            for looks in (useful, useful + idle)
        )
        assert first == approx(second)


@pytest.mark.parametrize("age", [1e-6, 2, 400])
@pytest.mark.parametrize(
    "scheme",
    [
        lambda age: alt.TypeI(4, age + 3),
        lambda age: alt.Inspections(4, [age + 1, age + 9]),
        lambda age: alt.GeneralizedHybridI(6, 2, 4, age + 3),
        lambda age: alt.Progressive([1, 0, 2], 2),
    ],
)
def test_an_exponential_unit_is_as_good_as_new_at_any_age(scheme, age):
    plans = {"new": scheme(0), "old": alt.LateEntry(age, scheme(age))}
    new, old = alt.compare_plans(EXPONENTIAL, MEAN, plans).to_numpy()
    assert old == approx(new, rel=1e-6)


def test_large_groups_have_their_closed_forms():
    n, removals = 10_000, np.tile([0, 3], 1000)
    plans = {
        "time": alt.TypeI(n, 3.0),
        "complete": alt.Complete(n),
        "count": alt.TypeII(n, 4000),
        "progressive": alt.Progressive(removals),
    }
    table = alt.compare_plans(EXPONENTIAL, MEAN, plans)
    assert list(table["failures"]) == approx([-n * np.expm1(-0.6), n, 4000, 2000])
    assert list(table["quantile"]) == approx(list(1 / table["failures"]))
    waits = [5 * np.sum(1 / scheme.at_risk) for scheme in plans.values()]
    assert list(table["duration"]) == approx([3, *waits[1:]])


@pytest.mark.parametrize("seed", range(8))
def test_any_progressive_scheme_has_its_closed_form(seed):
    rng = np.random.default_rng(seed)
    failures = int(10 ** rng.uniform(1, 2.5))
    places = np.r_[rng.integers(failures, size=seed % 3), failures - 1]
    scheme = alt.Progressive(np.bincount(rng.choice(places, 2 * failures), minlength=failures))
    row = alt.compare_plans(EXPONENTIAL, MEAN, {"plan": scheme}).loc["plan"]
    assert (row["quantile"], row["duration"]) == approx((1 / failures, sum(5 / scheme.at_risk)))


def test_a_large_group_under_a_heavy_tail():
    model, scheme = alt.Model(alt.Lomax()), alt.TypeII(1000, 990)
    assert alt.expected_duration(model, {"shape": 0.09, "scale": 1}, scheme) == np.inf
    mean = np.prod(scheme.at_risk / (scheme.at_risk - 1 / 0.2)) - 1
    assert alt.expected_duration(model, {"shape": 0.2, "scale": 1}, scheme) == approx(mean, 1e-5)


def test_the_plan_of_a_large_test_promises_what_its_fit_found():
    rng, n = np.random.default_rng(1), 10_000
    heat = rng.choice([90.0, 105.0, 120.0], n)
    lives, ends = BOND.quantile(rng.random(n), VALUES, heat), rng.uniform(20, 400, n)
    data = alt.LifeData(np.minimum(lives, ends), lives <= ends, stress=heat)
    fit = alt.fit(BOND, data)
    row = alt.compare_plans(BOND, fit.params, {"run": alt.plan_of(data)}).loc["run"]
    life = alt.life(fit, 0.10)
    assert 1.96 * row["quantile"] ** 0.5 == approx(np.log(life.upper / life.value), rel=0.02)
    assert row["failures"] == approx(data.failures, rel=0.02)
    assert row["duration"] == approx(data.time.max(), rel=1e-3)


@pytest.mark.parametrize("longest", [8, 60])
def test_many_cohorts_last_until_the_last_of_them(longest):
    ends, time = np.linspace(1, longest, 800), np.linspace(0, longest, 6001)[1:, None]
    stopped = np.where(time < ends, stats.expon(scale=5).cdf(time), 1).prod(axis=1)
    expected = integrate.trapezoid(np.r_[1, 1 - stopped], dx=longest / 6000)
    found = alt.expected_duration(EXPONENTIAL, MEAN, [alt.TypeI(1, end) for end in ends])
    assert found == approx(expected, rel=2e-4)


@pytest.mark.parametrize("scheme", [alt.Complete(12), alt.TypeII(20, 12)])
def test_each_failure_mode_has_the_information_of_its_own_failures(scheme):
    model = alt.Series({"seal": EXPONENTIAL, "wear": EXPONENTIAL})
    truth = {"seal.scale": 1.0, "wear.scale": 3.0}
    assert alt.expected_information(model, truth, scheme) == approx(np.diag([9, 3 / 3**2]))


def test_inspected_modes_have_the_information_of_their_multinomial():
    model, looks = alt.Series({"seal": WEIBULL, "wear": WEIBULL}), [2, 5, 9]
    truth = np.array([0.7, 20, 3, 7])

    def chances(x):
        laws = [stats.weibull_min(x[i], scale=x[i + 1]) for i in (0, 2)]
        cells = [
            integrate.fixed_quad(
                lambda u, a=a, b=b: 10 * u**9 * a.pdf(u**10) * b.sf(u**10), *span**0.1, n=60
            )[0]
            for a, b in (laws, laws[::-1])
            for span in np.c_[[0, *looks[:-1]], looks]
        ]
        return np.array([*cells, 1 - sum(cells)])

    slopes = np.array([chances(truth + h) - chances(truth - h) for h in 1e-5 * np.eye(4)]) / 2e-5
    values = dict(zip(model.names, truth, strict=True))
    found = alt.expected_information(model, values, alt.Inspections(9, looks))
    assert found == approx(9 * slopes / chances(truth) @ slopes.T, rel=1e-4)


@pytest.mark.parametrize("inspections", [None, 4])
def test_a_plan_for_two_modes_keeps_its_promise(inspections):
    rules = {name: NAMED.stress[name] for name in ("heat", "volts")}
    model = alt.Series({"bond": alt.Model(alt.Weibull(), rules), "seal": EXPONENTIAL})
    truth = {name: NAMED_VALUES.get(name.removeprefix("bond."), 3000.0) for name in model.names}
    best = alt.best_levels(
        model, truth, 600, 183, {"heat": 120}, 0.8, shares=(4, 2, 1), inspections=inspections
    )
    assert best.fixed == {"bond.volts.exponent": 2.0}
    trial = alt.rehearse(model, truth, best.plan, 0.8, 600, seed=1, fixed=best.fixed)
    assert np.log(trial.estimates).std() == approx(best.sd, rel=0.1)


def test_known_parameters_leave_the_information():
    scheme, known = alt.TypeII(20, 8), {"shape": 3.0}
    found = alt.expected_information(WEIBULL, {"scale": 40.0}, scheme, fixed=known)
    assert found == approx(np.array([[8 * 3**2 / 40**2]]))
    row = alt.compare_plans(WEIBULL, WEAR, {"plan": scheme}, fixed=known).loc["plan"]
    assert row["quantile"] == approx(1 / (8 * 3**2))
    assert alt.best_removals(WEIBULL, WEAR, 9, 4, fixed=known).value == approx(1 / (4 * 3**2))


@pytest.mark.parametrize("size", [1e-6, 1, 1e8])
def test_the_unit_of_a_stress_changes_nothing(size):
    model = alt.Model(alt.Exponential(), alt.LogLinear(0))
    plans = {"plan": {size: alt.Inspections(10, [2.5]), 2 * size: alt.Inspections(10, [1.25])}}
    table = alt.compare_plans(model, MEAN | {"slope": np.log(2) / size}, plans)
    assert table["quantile"].item() == approx((2**2 + 1) * np.expm1(1) / 10)


def test_a_users_classes_and_a_named_stress_give_the_same_table():
    plans = {
        "plan": {90: [alt.Inspections(30, [90, 183]), alt.TypeI(9, 50)], 120: alt.TypeII(9, 7)}
    }
    expected = alt.compare_plans(BOND, VALUES, plans).to_numpy()
    own = alt.compare_plans(alt.Model(MyWeibull(), Delegate(BOND.stress)), VALUES, plans)
    assert own.to_numpy() == approx(expected, rel=1e-6)
    named = alt.Model(alt.Weibull(), {"heat": BOND.stress})
    values = {name: NAMED_VALUES[name] for name in named.names}
    assert alt.compare_plans(named, values, plans).to_numpy() == approx(expected)


def test_splits_and_removals_take_named_levels():
    known = {"volts.exponent": 2.0, "glue.new": -0.3}
    low, high = (90, 100, "old"), (120, 100, "old")
    named, plain = (
        alt.compare_splits(model, values, 6, dict.fromkeys(keys, alt.Complete), fixed=fixed)
        for model, values, keys, fixed in (
            (NAMED, NAMED_VALUES, (low, high), known),
            (BOND, VALUES, (90, 120), None),
        )
    )
    assert named.to_numpy() == approx(plain.to_numpy())
    assert named.index.name == "units at 90, 100, old"

    others = {low: [alt.Inspections(9, [200, 400]), alt.TypeI(3, 100)]}
    found = alt.best_removals(
        NAMED, NAMED_VALUES, 6, 3, level={"heat": 120}, others=others, entry=30, fixed=known
    )
    plans = {"best": others | {high: alt.LateEntry(30, found.scheme)}}
    row = alt.compare_plans(NAMED, NAMED_VALUES, plans, fixed=known).loc["best"]
    assert (found.value, found.duration) == approx((row["quantile"], row["duration"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"slope": 1}}, "no parameter 'slope'"),
        ({"fixed": ["shape"]}, "fixed must be a dict"),
        ({"fixed": WEAR}, "nothing to estimate"),
        ({"probability": [0.1, 0.5]}, "one probability"),
    ],
)
def test_requests_that_make_no_sense(options, message):
    with pytest.raises(ValueError, match=message):
        alt.compare_plans(WEIBULL, WEAR, {"plan": alt.Complete(3)}, **options)
