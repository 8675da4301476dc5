"""Calibrated limits, against exact ones and against their own level."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt
from altlib.inference import calibration
from tests.cases import ARRHENIUS, OVENS, WEIBULL, limits, sample
from tests.distributions.test_user_defined import MyWeibull

FIVE = alt.LifeData([410, 620, 790, 1050, 1600])


def test_limits_from_five_units():
    repeats = alt.bootstrap(
        alt.fit(alt.Model(alt.Lognormal()), FIVE), alt.Complete(5), 20_000, seed=1
    )
    logs = np.log(FIVE.time)
    pivots = stats.nct.ppf([0.975, 0.025], 4, -stats.norm.ppf(0.1) * np.sqrt(5))
    exact = np.exp(logs.mean() - pivots * logs.std(ddof=1) / np.sqrt(5))
    assert exact == approx([93.64, 658.41], rel=1e-4)
    assert limits(alt.life(repeats, 0.10))[1:] == approx(exact, rel=0.03)
    assert alt.reliability(repeats, exact[0]).lower == approx(0.9, abs=0.006)
    sigma = np.sqrt(4 * logs.var(ddof=1) / stats.chi2.ppf([0.975, 0.025], 4))
    assert repeats.interval("sigma", "calibrated") == approx(sigma, rel=0.02)


def test_the_acceleration_of_a_complete_lognormal_test_has_student_limits():
    fit = alt.fit(alt.Model(alt.Lognormal(), alt.InversePower(40)), OVENS)
    line = stats.linregress(-np.log(OVENS.stress), np.log(OVENS.time))
    exact = 2 ** stats.t.ppf([0.025, 0.975], 10, line.slope, line.stderr)
    assert limits(alt.acceleration(alt.bootstrap(fit, size=10_000, seed=1), 80))[1:] == approx(
        exact, rel=0.04
    )


@pytest.mark.parametrize(
    "scheme", [alt.TypeII(8, 3), alt.TypeI(8, 30), alt.Inspections(8, [5, 10, 20, 40])]
)
def test_each_side_misses_as_often_as_it_should(scheme):
    model, truth = (
        alt.Model(alt.Weibull(), alt.InversePower(1)),
        {"shape": 2, "scale": 200, "exponent": 2},
    )
    plan = dict.fromkeys((2, 3), scheme)
    fits = alt.fit(model, alt.simulate(model, truth, plan, 500, seed=1))
    found = alt.life(alt.bootstrap(fits, plan, 49, seed=2), 0.1, level=0.8)
    b10, usable = model.quantile(0.1, truth), fits.converged
    assert np.array_equal(np.isnan(found.lower), ~usable)
    misses = [np.mean(found.lower[usable] > b10), np.mean(found.upper[usable] < b10)]
    assert misses == approx([0.1, 0.1], abs=0.035)


def test_asking_again_or_several_at_once_gives_the_same_limits():
    repeats = alt.bootstrap(alt.fit(ARRHENIUS, OVENS), size=400, seed=np.random.default_rng(1))
    together = alt.life(repeats, [[0.1], [0.5]], [40, 60])
    assert together.lower[1, 1] == approx(alt.life(repeats, 0.5, 60).lower)
    assert alt.life(repeats, 0.1, level=0.975, side="lower").lower == approx(together.lower[0, 0])


def test_a_users_distribution_gets_the_same_limits():
    ours, theirs = (
        alt.life(alt.bootstrap(alt.fit(m, FIVE), size=300, seed=1), 0.1)
        for m in (alt.Model(MyWeibull()), WEIBULL)
    )
    assert limits(ours) == approx(limits(theirs), rel=1e-4)


@pytest.mark.parametrize("law", ["Weibull", "Lognormal"])
@pytest.mark.parametrize(
    "scheme", [lambda n: alt.TypeI(n, 1000), lambda n: alt.Inspections(n, [250, 500, 750, 1000])]
)
def test_no_resample_of_a_sparse_test_has_an_impossibly_large_root(law, scheme, monkeypatch):
    """A search that strays gives a huge root, and a few of those move a limit a long way."""
    model = alt.Model(getattr(alt, law)(), alt.Arrhenius(55, "C"))
    spread = {"shape": 1.5} if law == "Weibull" else {"sigma": 0.8}
    truth = spread | {"scale": 1.5e5, "activation_energy": 0.7}
    plan = {95: scheme(40), 110: scheme(20), 125: scheme(10)}
    fits = alt.fit(model, alt.simulate(model, truth, plan, 100, seed=1))
    signed_roots, excesses = calibration._signed_roots, []

    def watched(question, rows, peaks, point):
        # The point that a resample was drawn at meets the hypothesis, so its fall bounds the root.
        roots = signed_roots(question, rows, peaks, point)
        excesses.extend(roots**2 / 2 - (peaks.value - rows.value(point)))
        return roots

    monkeypatch.setattr(calibration, "_signed_roots", watched)
    b10 = alt.life(alt.bootstrap(fits, plan, 119, seed=2), 0.1)
    assert len(excesses) > 5000 and np.max(excesses) < 1e-6
    assert np.all((b10.lower < b10.upper)[fits.converged])


@pytest.mark.parametrize(
    ("law", "rule"),
    [
        ("Lomax", "HazardRatio"),
        ("BurrIII", "InversePower"),
        ("GPUHLG", "none"),
        ("Weibull", "CumulativeExposure"),
    ],
)
def test_in_a_large_test_they_are_the_profile_limits(law, rule):
    model, _, data = sample(law, rule, n=150)
    fit = alt.fit(model, data)
    calibrated = alt.life(alt.bootstrap(fit, size=400, seed=1), 0.1, level=0.8)
    profile = alt.life(fit, 0.1, method="profile", level=0.8)
    assert limits(calibrated) == approx(limits(profile), abs=0.12 * (profile.upper - profile.lower))


def test_resamples_with_no_estimate_are_counted_and_the_advice_works():
    data = alt.LifeData([600, 1000], [1, 0], [1, 29])
    with pytest.warns(alt.InferenceWarning, match="boundary"):
        repeats = alt.bootstrap(alt.fit(WEIBULL, data), seed=1)
    with pytest.warns(alt.InferenceWarning, match="gave no estimate.*fixed=.*chi-square"):
        found = alt.life(repeats, 0.1)
    assert repeats.shares["boundary"] == approx(np.exp(-1), abs=0.05)
    assert found.left_out > 0.5 > alt.life(repeats, 0.1, side="lower").left_out
    assert "of resamples left out" in repr(found)
    assert alt.life(alt.fit(WEIBULL, data, fixed={"shape": 2}), 0.1, method="chi-square").lower > 0


def test_too_few_resamples_for_the_level():
    fit = alt.fit(WEIBULL, FIVE)
    with pytest.warns(alt.InferenceWarning, match="size=2000"):
        alt.life(alt.bootstrap(fit, size=50, seed=1), 0.1)
    assert alt.life(alt.bootstrap(fit, size=2000, seed=1), 0.1).lower > 0


def test_a_threshold_on_the_first_failure_is_sent_to_the_profile():
    fit = alt.fit(alt.Model(alt.NewPareto()), FIVE)
    with pytest.raises(ValueError, match='method="profile"'):
        alt.life(alt.bootstrap(fit, size=20, seed=1), 0.1)
    assert alt.life(fit, 0.1, method="profile").lower > 0
