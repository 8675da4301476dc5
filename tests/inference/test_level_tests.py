import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import altlib as alt
from tests.cases import OVENS, WEIBULL, Delegate, RateWeibull, case, sample, three_stresses

HEAT, MOTORETTES = alt.Arrhenius(130, "C"), alt.datasets.motorettes()
NUMBERS = ["statistic", "df", "p"]


def found(model, data, **options):
    return alt.level_tests(alt.fit(model, data, warn=False, **options))


@np.errstate(all="ignore")
def plain_peak(data, law, shapes, design, shape=None):
    """The highest log-likelihood when the log shape and the log scale are linear in columns."""
    since = np.full(len(data), np.nan) if data.since is None else data.since
    entry = 0 if data.entry is None else data.entry
    unit, split = np.median(data.time), shapes.shape[1]

    def minus_loglik(x):
        own = np.exp(shapes @ x[:split]) if shape is None else shape
        life = law(own, scale=unit * np.exp(design @ x[split:]))
        inside = np.log(life.sf(since) - life.sf(data.time))
        fails = np.where(np.isnan(since), life.logpdf(data.time), inside)
        return -data.count @ (
            np.where(data.failed, fails, life.logsf(data.time)) - life.logsf(entry)
        )

    return -optimize.minimize(minus_loglik, np.zeros(split + design.shape[1])).fun


def indicators(data):
    return np.eye(len(data.levels))[[data.levels.index(x) for x in data.conditions.tolist()]]


@pytest.mark.parametrize(
    "scheme",
    [None, alt.Inspections(30, [100, 300, 700, 1500]), alt.LateEntry(100, alt.TypeI(20, 1500))],
    ids=["exact", "inspections", "late entry"],
)
@pytest.mark.parametrize(
    ("ours", "theirs"), [(alt.Weibull(), stats.weibull_min), (alt.Lognormal(), stats.lognorm)]
)
def test_named_stresses_match_plain_likelihoods(scheme, ours, theirs):
    model, _, data = three_stresses(scheme)
    each, one, s = indicators(data), np.ones((len(data), 1)), data.stress
    relation = np.c_[
        one, 1e4 / (s["heat"] + 273.15) - 27, np.log(s["volts"] / 15), s["maker"] == "b"
    ]
    peaks = [plain_peak(data, theirs, *x) for x in ((each, each), (one, each), (one, relation))]
    table = found(alt.Model(ours, model.stress), data)
    assert list(table.index) == ["common shape", "relation"]
    assert list(table["statistic"]) == approx(-2 * np.diff(peaks), abs=1e-4)
    assert list(table["df"]) == [4, 1]
    assert list(table["p"]) == approx(stats.chi2.sf(table["statistic"], [4, 1]))


def test_known_parameters_change_what_is_tested():
    data, model = MOTORETTES.at(170, 190, 220), alt.Model(alt.Weibull(), HEAT)
    each, one = indicators(data), np.ones((len(data), 1))
    table = found(model, data, fixed={"shape": 2, "activation_energy": 0.7})
    assert table.loc["common shape", "note"] == "the model has no free shape"
    held = alt.fit(model, data, fixed={"shape": 2, "activation_energy": 0.7}).loglik
    gain = plain_peak(data, stats.weibull_min, one[:, :0], each, shape=2) - held
    assert list(table.loc["relation", NUMBERS[:2]]) == approx([2 * gain, 2], abs=1e-4)
    scaled, free = found(model, data, fixed={"scale": 40000}), found(model, data)
    assert list(scaled["df"]) == [2, 2]
    assert scaled["statistic"].iloc[0] == approx(free["statistic"].iloc[0])


@pytest.mark.parametrize(
    "model",
    [alt.Model(alt.Weibull(), Delegate(HEAT)), alt.Model(RateWeibull(), HEAT)],
    ids=["stress", "distribution"],
)
def test_a_users_classes_give_the_same_tests(model):
    data = MOTORETTES.rescaled(1e-3)
    expected = found(alt.Model(alt.Weibull(), HEAT), MOTORETTES)
    assert found(model, data)[NUMBERS].to_numpy() == approx(expected[NUMBERS].to_numpy(), abs=1e-4)
    assert expected["note"].str.endswith("left out: 150 (no failures)").all()


def test_a_batch_equals_its_samples_whichever_levels_fail():
    model, plan = (
        alt.Model(alt.Weibull(), HEAT),
        {t: alt.TypeI(8, 5000) for t in (160, 180, 200, 220)},
    )
    params = {"shape": 3, "scale": 48000, "activation_energy": 0.8}
    samples = alt.simulate(model, params, plan, 6, seed=1)
    together = found(model, samples)
    assert together["df"].xs("relation", level=1).nunique() == 2
    for i, data in enumerate(samples):
        alone = found(model, data)
        assert together.loc[i][NUMBERS].to_numpy() == approx(alone[NUMBERS].to_numpy(), abs=1e-5)
        assert list(together.loc[i]["note"]) == list(alone["note"])


STEPS = {k: alt.Steps([12, 12 + 6 * k], [8.0 * k]) for k in (1.0, 2.0, 3.0)}


@pytest.mark.parametrize(
    ("model", "params", "levels", "df"),
    [
        (*case("Lognormal", "InversePower"), [2, 1]),
        (*case("Exponential", "InversePower"), [0, 1]),
        (*case("Lomax", "HazardRatio"), [1, 0]),
        (*case("BurrIII", "InversePower"), [4, 2]),
        (*case("Weibull", "CumulativeExposure")[:2], (6, 20, 60), [2, 1]),
        (
            alt.Model(alt.Weibull(), alt.CumulativeExposure(alt.InversePower(10), STEPS)),
            *case("Weibull", "InversePower")[1:2],
            STEPS,
            [0, 2],
        ),
    ],
    ids=["plain", "no shape", "on the hazard", "no scale", "ramps", "steps"],
)
def test_the_statistics_are_chi_squared_under_the_model(model, params, levels, df):
    plan = dict.fromkeys(levels, alt.TypeII(100, 90))
    table = found(model, alt.simulate(model, params, plan, 50, seed=1))
    for name, expected in zip(("common shape", "relation"), df, strict=True):
        rows = table.xs(name, level=1)
        assert rows["df"].max() == expected
        if expected:
            assert rows["p"].count() > 45
            assert stats.kstest(rows["p"].dropna(), "uniform").pvalue > 0.005
        else:
            assert rows["p"].isna().all() and rows["note"].all()


def test_a_label_with_no_failures_costs_no_degree_of_freedom():
    model, _, data = three_stresses()
    extra = alt.LifeData(50, 0, 5, {"heat": 80, "volts": 10, "maker": "c"})
    table = found(model, alt.combine([data, extra]))
    assert table[NUMBERS].to_numpy() == approx(found(model, data)[NUMBERS].to_numpy(), abs=1e-5)


@pytest.mark.parametrize(
    ("model", "data", "row", "why"),
    [
        (alt.Model(alt.Weibull()), alt.LifeData([3, 5, 8]), 0, "one level"),
        (alt.Model(alt.Weibull(), HEAT), MOTORETTES.at(170, 190), 1, "more levels"),
        (alt.Model(alt.Weibull(), HEAT), MOTORETTES.at(150, 190), 0, "two levels"),
        (
            alt.Model(alt.Weibull(), HEAT),
            alt.LifeData([9, 4, 3], stress=[150, 170, 190]),
            1,
            "unbounded",
        ),
        (*sample("Lognormal", "HazardRatio")[::2], 0, "multiple of a Lognormal hazard"),
        (*sample("NewPareto", "InversePower", n=8)[::2], 1, "threshold"),
        (*sample("GPUHLG", "InversePower")[::2], 1, "no scale"),
        (
            alt.Model(alt.Weibull(), HEAT),
            alt.LifeData(
                [100] * 6, [1, 0] * 3, [2, 8, 4, 6, 7, 3], np.repeat([150, 170, 190], 2), since=0
            ),
            0,
            "no fit of its own",
        ),
    ],
)
def test_a_test_that_cannot_be_made_says_why(model, data, row, why):
    statistic, df, p, note = found(model, data).iloc[row]
    assert np.isnan([statistic, p]).all() and df == 0
    assert why in note


@pytest.mark.parametrize("seed", range(3))
def test_one_unit_at_each_of_many_levels_gives_no_p(seed):
    x, noise = np.linspace(0, 1, 24), np.random.default_rng(seed).weibull(5, 24)
    data = alt.LifeData(np.exp(8 - 4 * x) * noise, stress=10 * np.exp(x))
    table = alt.level_tests(alt.fit(alt.Model(alt.Weibull(), alt.InversePower(10)), data))
    assert table["p"].isna().all()


@pytest.mark.parametrize("law", ["Weibull", "Lognormal"])
@pytest.mark.parametrize(
    ("levels", "failures"), [(3, 4), (5, 4), (10, 5), (3, 6), (3, 12), (4, 25)]
)
def test_a_row_that_rejects_too_many_true_models_says_so(law, levels, failures):
    model, params, _ = case(law, "InversePower")
    plan = dict.fromkeys(range(10, 10 + levels), alt.TypeII(failures + 2, failures))
    table = found(model, alt.simulate(model, params, plan, 1000, seed=1))
    for _, rows in table.groupby(level=1):
        noted, rejected = rows["note"].str.contains("too small").all(), np.mean(rows["p"] < 0.05)
        assert rejected > 0.06 if noted else rejected < 0.09


def test_simulated_p_values_match_the_exact_ones_of_normal_theory():
    times = OVENS.time.reshape(3, 4) ** np.array([[1], [2.8], [1]])
    times[1] *= 2300 / stats.gmean(times[1])
    model, logs = alt.Model(alt.Lognormal(), alt.InversePower(40)), np.log(times)
    fit = alt.fit(model, OVENS.changed(time=times.ravel()))
    rough, simulated = alt.level_tests(fit), alt.level_tests(fit, size=4000, seed=1)
    within = logs.var(axis=1).sum() * 4
    line = np.polyfit(np.log(OVENS.stress), logs.ravel(), 1, full=True)[1].item()
    exact = [stats.bartlett(*logs).pvalue, stats.f.sf(9 * (line / within - 1), 1, 9)]
    assert rough["note"].str.contains("seed=").all() and all(rough["p"] < 0.75 * np.array(exact))
    assert list(simulated["p"]) == approx(exact, abs=0.015)
    assert list(simulated["statistic"]) == list(rough["statistic"])
    assert set(simulated["note"]) == {"from 4000 simulated tests"}


def test_p_values_are_simulated_for_one_fit_of_any_model():
    model, params, data = three_stresses(alt.TypeII(6, 4))
    for each in (model, WEIBULL):
        assert alt.level_tests(alt.fit(each, data, warn=False), size=20, seed=1)["p"].notna().all()
    batch = alt.fit(model, alt.simulate(model, params, alt.plan_of(data), 2, seed=1))
    with pytest.raises(ValueError, match="leave out seed"):
        alt.level_tests(batch, seed=1)
