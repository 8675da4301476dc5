"""Failure modes, and the unit that has them all."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import altlib as alt
from tests import plain
from tests.cases import OVENS, TRUTH, WEIBULL, limits, sample

pytestmark = pytest.mark.filterwarnings("ignore::altlib.FewFailuresWarning")

PUMPS = alt.LifeData(
    [30, 140, 390, 800, 910, 980, 1050, 1120, 1200],
    [1] * 8 + [0],
    mode=["seal", "seal", "seal", "wear", "wear", "seal", "wear", "wear", None],
)
SYSTEM = alt.Series({"seal": WEIBULL, "wear": WEIBULL})
SYSTEM_TRUTH = {"seal.shape": 0.8, "seal.scale": 300, "wear.shape": 4, "wear.scale": 100}


def profile_at(modes, life, probability=0.1):
    """The greatest likelihood that gives the system this life, over each split of its hazard."""
    first, second = (fit.data for fit in modes.values())

    def height(data, cumulative):
        def depth(x):
            return -plain.loglik(WEIBULL, data, [np.exp(x), life / cumulative ** np.exp(-x)])

        return -optimize.minimize_scalar(depth, bounds=(-3, 4), method="bounded").fun

    total, shares = -np.log1p(-probability), 1 / (1 + np.exp(np.linspace(-25, 25, 201)))
    return max(height(first, total * s) + height(second, total * (1 - s)) for s in shares)


def test_early_and_wear_out_modes():
    modes = alt.fit_modes(WEIBULL, PUMPS)
    assert list(modes["seal"].params.values()) == approx([0.69779, 2179.57], rel=1e-4)
    assert list(modes["wear"].params.values()) == approx([7.2221, 1118.69], rel=1e-4)
    assert alt.life(modes, 0.10).value == approx(86.653, rel=1e-4)
    assert (modes.leading(), modes.leading(0.9)) == ("seal", "wear")
    assert modes.table()["failures"].to_dict() == {"seal": 4, "wear": 4}
    assert alt.loglik(SYSTEM, PUMPS, modes.params) == approx(modes.loglik)
    assert alt.criteria(modes)["AIC"] == approx(sum(alt.criteria(f)["AIC"] for f in modes.values()))
    assert alt.interval(modes, "wear.shape") == alt.interval(modes["wear"], "shape")


def test_the_systems_wald_limits_add_the_modes_variances():
    modes = alt.fit_modes(alt.Model(alt.Exponential()), PUMPS)
    pooled = alt.fit(alt.Model(alt.Exponential()), PUMPS)
    for method in ("log-wald", "profile"):
        ours, theirs = (alt.reliability(f, 500, method=method) for f in (modes, pooled))
        assert limits(ours) == approx(limits(theirs), rel=1e-5)
    prior = dict.fromkeys(modes.params, alt.ReciprocalPrior())
    rates = stats.gamma.ppf([0.5, 0.975, 0.025], 8, scale=1 / PUMPS.time.sum())
    draws = alt.posterior(modes.model, PUMPS, prior, seed=1)
    assert limits(alt.life(draws, 0.5)) == approx(np.log(2) / rates, rel=0.03)
    ours, theirs = (
        alt.life(alt.bootstrap(f, size=1500, seed=1, warn=False), 0.5) for f in (modes, pooled)
    )
    assert limits(ours) == approx(limits(theirs), rel=0.15)


def test_the_lower_limit_finds_a_mode_that_adds_little_at_the_estimate():
    times = [*np.round(100 * (-np.log1p(-(np.arange(30) + 0.5) / 30)) ** 0.1, 1), 99, 106]
    modes = alt.fit_modes(WEIBULL, alt.LifeData(times, mode=["a"] * 30 + ["b"] * 2), warn=False)
    found = alt.life(modes, 0.001, method="profile")
    assert modes.table(0.001)["share"]["b"] < 0.01
    assert found.lower <= alt.life(modes["b"], 0.001, method="profile").lower
    for limit in (found.lower, found.upper):
        assert modes.loglik - profile_at(modes, limit, 0.001) == approx(1.9207, abs=0.01)


@pytest.mark.parametrize("law", TRUTH)
def test_every_distribution_under_stress(law):
    model, _, data = sample(law, "HazardRatio", n=200)
    labels = np.random.default_rng(1).choice(["a", "b"], len(data))
    modes = alt.fit_modes(model, data.changed(mode=np.where(data.failed, labels, None)))
    found = alt.life(modes, 0.3, 2)
    survival = np.prod([model.survival(found.value, fit.params, 2) for fit in modes.values()])
    assert survival == approx(0.7)
    assert limits(found) == approx(limits(alt.life(alt.fit(model, data), 0.3, 2)), rel=0.05)


def test_each_mode_may_have_its_own_stresses():
    heat, volts = {"heat": alt.Arrhenius(40, "C")}, {"volts": alt.InversePower(5)}
    system = alt.Series(
        {"a": alt.Model(alt.Weibull(), heat), "b": alt.Model(alt.Lognormal(), volts)}
    )
    values = [2, 900, 0.5, 0.5, 700, 2]
    truth = dict(zip(system.names, values, strict=True))
    plan = {(t, v): alt.TypeI(100, 300) for t in (60, 90) for v in (8, 12)}
    modes = alt.fit_modes(system, alt.simulate(system, truth, plan, seed=1)[0])
    assert all(abs(modes.params[n] - truth[n]) < 3.5 * modes.stderr[n] for n in truth)
    assert (modes.leading(stress={"heat": 120}), modes.leading(stress={"volts": 20})) == ("a", "b")
    assert modes.table(stress={"heat": 120})["life"]["b"] == approx(alt.life(modes["b"], 0.1).value)


@pytest.mark.parametrize(
    "scheme", [alt.TypeI(60, 110), alt.Inspections(60, np.arange(15, 121, 15))]
)
def test_a_simulated_batch_has_the_right_modes_and_fits_like_its_tests(scheme):
    samples = alt.simulate(SYSTEM, SYSTEM_TRUTH, scheme, 1500, seed=1)
    seal, wear = stats.weibull_min(0.8, scale=300), stats.weibull_min(4, scale=100)
    chance = integrate.quad(lambda t: seal.pdf(t) * wear.sf(t), 0, scheme._last_time_)[0]
    assert samples.modes["seal"].sum(axis=1).mean() == approx(60 * chance, rel=0.015)
    fits, one = alt.fit_modes(WEIBULL, samples), alt.fit_modes(WEIBULL, samples[7])
    assert {n: values[7] for n, values in fits.params.items()} == approx(one.params, rel=1e-6)
    for name, value in SYSTEM_TRUTH.items():
        assert np.median(fits.params[name]) == approx(value, abs=np.median(fits.stderr[name]) / 5)
    found, b10 = alt.life(fits, 0.1), SYSTEM.quantile(0.1, SYSTEM_TRUTH)
    assert found.lower[7] == approx(alt.life(one, 0.1).lower)
    assert np.mean((found.lower < b10) & (b10 < found.upper)) > 0.88


def test_a_mode_with_too_few_failures_is_reported_and_the_advice_works():
    data = alt.combine([PUMPS, alt.LifeData([1300], mode=["crack"])])
    with pytest.warns(
        alt.InferenceWarning, match='Mode crack has 1 of the failures.*"crack.shape"'
    ):
        modes = alt.fit_modes(WEIBULL, data)
    assert modes.table()["status"].to_dict() == {
        "crack": "boundary",
        "seal": "converged",
        "wear": "converged",
    }
    with pytest.raises(ValueError, match="Mode crack"):
        alt.life(modes, 0.1)
    with pytest.warns(alt.InferenceWarning, match="Mode crack: 1 failure"):
        assert alt.life(alt.fit_modes(WEIBULL, data, fixed={"crack.shape": 3}), 0.1).lower > 0


def test_a_mode_seen_only_at_the_highest_stress_still_allows_a_lower_limit():
    data = OVENS.changed(mode=["a"] * 8 + ["b", "a", "b", "b"])
    with pytest.warns(alt.InferenceWarning, match='Mode b.*method="profile", side="lower"'):
        modes = alt.fit_modes(alt.Model(alt.Weibull(), alt.Arrhenius(40, "C")), data)
    whole, alone = (alt.life(f, 0.1, method="profile", side="lower") for f in (modes, modes["a"]))
    assert whole.value == approx(alone.value, rel=1e-4)
    assert 0.9 * alone.lower < whole.lower <= alone.lower * (1 + 1e-4)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: alt.fit_modes(WEIBULL, OVENS), "no failure modes"),
        (
            lambda: alt.fit_modes(WEIBULL, alt.LifeData([1, 2], mode=["a", None])),
            "row 2 has no mode",
        ),
        (lambda: alt.fit_modes({"seal": WEIBULL}, PUMPS), "the data's modes are"),
        (lambda: alt.fit_modes(WEIBULL, PUMPS, fixed={"rust.shape": 1}), "'rust.shape'"),
        (lambda: alt.fit(SYSTEM, PUMPS), "fit_modes"),
        (
            lambda: alt.Series(
                {
                    m: alt.Model(alt.Weibull(), alt.InversePower(u))
                    for m, u in zip("ab", (1, 2), strict=True)
                }
            ),
            "disagree on the use",
        ),
    ],
)
def test_bad_modes(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
