"""Known parameters, one-sided and chi-square limits, and the acceleration factor."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt
from tests import plain
from tests.cases import ARRHENIUS, OVENS, TRUTH, WEIBULL, limits, sample
from tests.distributions.test_user_defined import MyWeibull

pytestmark = pytest.mark.filterwarnings("ignore::altlib.FewFailuresWarning")

AT_55 = alt.Model(alt.Weibull(), alt.Arrhenius(55, "C"))
EXPONENTIAL = alt.Model(alt.Exponential())
HOT_ONLY = alt.LifeData(
    [210, 340, 455, 610, 820, 1000, 1000, 1000],
    [1, 1, 1, 1, 1, 0, 0, 0],
    [1, 1, 1, 1, 1, 5, 10, 10],
    [150] * 6 + [125, 85],
)


@pytest.mark.parametrize("rule", ["HazardRatio", "Arrhenius", "CumulativeExposure"])
@pytest.mark.parametrize("law", TRUTH)
def test_each_parameter_can_be_fixed(law, rule):
    model, truth, data = sample(law, rule)
    for i, name in enumerate(model.names):
        fit, known = alt.fit(model, data, fixed={name: truth[name]}), truth[name]
        start, lower = np.delete(list(truth.values()), i), np.delete(plain.lower_bounds(model), i)
        _, height = plain.maximum(
            lambda x, i=i, v=known: plain.loglik(model, data, np.insert(x, i, v)), start, lower
        )
        assert (fit.params[name], fit.stderr[name]) == (known, 0)
        assert fit.loglik > height - 1e-5
        assert fit.loglik == approx(plain.loglik(model, data, list(fit.params.values())), abs=1e-6)


def test_every_refit_criterion_and_limit_respects_what_is_fixed():
    fit, plan = (
        alt.fit(ARRHENIUS, OVENS, fixed={"shape": 2}),
        dict.fromkeys(OVENS.levels, alt.Complete(4)),
    )
    # Squared Weibull lives of shape 2 are exponential.
    twin = alt.fit(
        alt.Model(alt.Exponential(), ARRHENIUS.stress), OVENS.changed(time=OVENS.time**2)
    )
    for method in ("log-wald", "profile"):
        assert np.square(limits(alt.life(fit, 0.1, method=method))) == approx(
            limits(alt.life(twin, 0.1, method=method)), rel=1e-5
        )
    ours, theirs = (alt.bootstrap(each, plan, 400, seed=1) for each in (fit, twin))
    assert ours.estimates["shape"] == approx(2)
    assert np.square(limits(alt.life(ours, 0.1))) == approx(limits(alt.life(theirs, 0.1)))
    assert alt.goodness_of_fit(fit, size=99, seed=1).values == approx(
        alt.goodness_of_fit(twin, size=99, seed=1).values
    )
    assert alt.criteria(fit)["AIC"] == approx(4 - 2 * fit.loglik)
    assert alt.interval(fit, "shape") == ours.interval("shape") == (2, 2)
    assert alt.fit(ARRHENIUS, OVENS, "spacing", fixed={"shape": 2}).params["shape"] == 2
    censored = OVENS.changed(failed=OVENS.time < 4000)
    em, newton = (alt.fit(ARRHENIUS, censored, m, fixed={"shape": 2}) for m in ("em", "newton"))
    assert em.params == approx(newton.params, rel=1e-5)
    assert "(fixed)" in repr(fit)


def test_fixing_everything_gives_the_likelihood_there():
    known = {"shape": 2, "scale": 3000}
    fit = alt.fit(WEIBULL, OVENS.at(85), fixed=known)
    assert fit.loglik == approx(alt.loglik(WEIBULL, fit.data, known))
    assert limits(alt.life(fit, 0.5, method="profile")) == approx([3000 * np.log(2) ** 0.5] * 3)


def test_one_oven_and_a_known_energy():
    with pytest.warns(alt.InferenceWarning, match='fixed={"activation_energy"'):
        alt.fit(AT_55, HOT_ONLY.at(150))
    fit = alt.fit(AT_55, HOT_ONLY.at(150), fixed={"activation_energy": 0.7})
    assert list(fit.params.values()) == approx([1.47754, 320_500, 0.7], rel=1e-4)
    assert limits(alt.life(fit, 0.1, method="profile")) == approx(
        [69_884, 9252.6, 151_615], rel=1e-4
    )
    for evidence, method in (
        (fit, "profile"),
        (fit, None),
        (alt.bootstrap(fit, seed=1, warn=False), None),
    ):
        assert np.ptp(limits(alt.acceleration(evidence, 150, method))) < 1e-5


def test_one_sided_limit():
    with pytest.warns(alt.InferenceWarning, match='method="profile", side="lower"'):
        fit = alt.fit(AT_55, HOT_ONLY)
    found = alt.life(fit, 0.10, method="profile", side="lower")
    assert (found.lower, found.upper) == approx((32_373, np.inf), rel=1e-4)


@pytest.mark.parametrize("method", ["wald", "log-wald", "profile"])
@pytest.mark.parametrize("law", ["Weibull", "Lomax"])
def test_one_side_is_an_end_of_a_wider_interval(law, method):
    model, _, data = sample(law, "InversePower", n=200)
    fit = alt.fit(model, data)
    for ask, least, most in (
        (lambda **how: limits(alt.life(fit, 0.1, method=method, **how))[1:], 0, np.inf),
        (lambda **how: limits(alt.reliability(fit, 9, method=method, **how))[1:], 0, 1),
        (lambda **how: limits(alt.acceleration(fit, 20, method, **how))[1:], 0, np.inf),
        (lambda **how: alt.interval(fit, "exponent", method, **how), -np.inf, np.inf),
    ):
        lower, upper = ask(level=0.8)
        assert ask(level=0.9, side="lower") == approx((lower, most))
        assert ask(level=0.9, side="upper") == approx((least, upper))
        assert ask(level=0.1, side="lower")[0] == approx(upper)


def test_acceleration_factor():
    fit = alt.fit(ARRHENIUS, OVENS)
    assert limits(alt.acceleration(fit, 125)) == approx([102.64, 32.40, 325.2], rel=3e-4)
    assert limits(alt.acceleration(fit, 125, "profile")) == approx([102.64, 29.65, 370.9], rel=3e-4)
    assert np.array(limits(alt.acceleration(fit, [40, 125], "profile")))[:, 0] == approx(1)


def test_no_failures():
    data, model = (
        alt.LifeData([1000], [0], [231], [125]),
        alt.Model(alt.Exponential(), AT_55.stress),
    )
    with pytest.raises(ValueError, match='fixed={"activation_energy": ...}.*chi-square'):
        alt.fit(model, data)
    with pytest.warns(alt.InferenceWarning, match='method="chi-square", side="lower"'):
        fit = alt.fit(model, data, fixed={"activation_energy": 0.7})
    assert fit.params == {"scale": np.inf, "activation_energy": 0.7}
    found = alt.interval(fit, "scale", method="chi-square", level=0.60, side="lower")
    assert found == approx((1.9575e7, np.inf), rel=1e-4)
    for method in (None, "profile"):
        with pytest.raises(ValueError, match="chi-square"):
            alt.life(fit, 0.1, method=method)


@pytest.mark.parametrize(
    ("law", "fixed"),
    [
        (alt.Weibull, {"shape": 2}),
        (MyWeibull, {"shape": 2}),
        (alt.Lognormal, {"sigma": 0.5}),
        (alt.Lomax, {"scale": 9}),
    ],
)
def test_a_passed_test_gives_the_success_run_limit(law, fixed):
    fit = alt.fit(alt.Model(law()), alt.LifeData(1000, 0, 22), fixed=fixed, warn=False)
    found = alt.reliability(fit, 1000, method="chi-square", level=0.9, side="lower")
    assert limits(found) == approx((1, 0.1 ** (1 / 22), 1))
    life = alt.life(fit, 1 - found.lower, method="chi-square", level=0.9, side="lower")
    assert limits(life) == approx((np.inf, 1000, np.inf))


@pytest.mark.parametrize(("end", "extra"), [(1000, 2), (560, 0)])
def test_chi_square_limits_count_how_the_test_ended(end, extra):
    data = alt.LifeData([120, 340, 560, end], [1, 1, 1, 0], [1, 1, 1, 27], entry=[0, 100, 0, 0])
    total = data.count @ (data.time**2 - data.entry**2)
    expected = np.sqrt(2 * total / stats.chi2.ppf([0.975, 0.025], [6 + extra, 6]))
    assert alt.interval(
        alt.fit(WEIBULL, data, fixed={"shape": 2}), "scale", "chi-square"
    ) == approx(expected)


@pytest.mark.parametrize(
    ("scheme", "least"), [(alt.TypeII(20, 2), 0.04), (alt.TypeI(20, 0.1), 0.01)]
)
def test_chi_square_limits_of_a_batch_keep_their_level(scheme, least):
    fits = alt.fit(EXPONENTIAL, alt.simulate(EXPONENTIAL, {"scale": 1}, scheme, 8000, seed=1))
    lower = alt.interval(fits, "scale", "chi-square", side="lower").lower
    passed = alt.interval(fits, "scale", "chi-square", level=0.8, side="lower").lower
    assert np.isfinite(lower).all()
    assert np.mean(lower > 1) < 0.057
    assert 4 * least < np.mean(passed > 1) < 0.215


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: alt.fit(ARRHENIUS, OVENS, fixed={"beta": 2}), "no parameter 'beta'"),
        (
            lambda: alt.fit(ARRHENIUS, OVENS, fixed={"shape": -2}),
            "shape must be finite and above 0",
        ),
        (lambda: alt.fit(ARRHENIUS, OVENS, fixed={"shape": [1, 2]}), "one number"),
        (lambda: alt.life(alt.fit(ARRHENIUS, OVENS), 0.1, side="left"), "side must be one of"),
        (
            lambda: alt.life(alt.fit(ARRHENIUS, OVENS), 0.1, method="chi-square"),
            "only the scale free",
        ),
        (
            lambda: alt.profile(alt.fit(ARRHENIUS, OVENS, fixed={"shape": 2}), "shape", [1]),
            "is fixed",
        ),
        (
            lambda: alt.interval(
                alt.fit(alt.Model(alt.Lognormal()), OVENS.at(85), fixed={"sigma": 1}),
                "scale",
                "chi-square",
            ),
            "multiply the hazard",
        ),
    ],
)
def test_requests_that_cannot_be_met(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
