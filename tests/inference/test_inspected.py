"""Failures found at inspections, and units that enter late."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import altlib as alt
from altlib.likelihood import Likelihood
from tests import plain
from tests.cases import RULES, TRUTH, WEIBULL, case, limits, sample
from tests.distributions.test_user_defined import MyWeibull

READ_POINTS = alt.LifeData(
    [168, 500, 1000, 2000, 2000],
    [1, 1, 1, 1, 0],
    [2, 5, 9, 14, 10],
    since=[0, 168, 500, 1000, None],
)
IN_SERVICE = alt.LifeData(
    [14, 19, 23, 26, 31, 35, 35, 40], [1, 1, 1, 0, 1, 1, 0, 0], entry=[5, 12, 8, 20, 25, 18, 30, 22]
)


def cohorts(model, truth, levels, kind, n=150):
    def at(level):
        early, *looks = model.quantile([0.05, 0.12, 0.25, 0.4, 0.6, 0.75, 0.9], truth, level)
        inspected, watched = alt.Inspections(n, looks), alt.TypeI(n // 5, looks[-1])
        late = [alt.LateEntry(early, scheme) for scheme in (inspected, watched)]
        return {"inspected": inspected, "late": [watched, late[1]], "mixed": [watched, late[0]]}[
            kind
        ]

    return {level: at(level) for level in levels}


@pytest.mark.parametrize("kind", ["inspected", "mixed"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("law", TRUTH)
def test_derivatives_match_differences_of_a_plain_likelihood(law, rule, kind):
    model, truth, levels = case(law, rule)
    samples = alt.simulate(model, truth, cohorts(model, truth, levels, kind, 20), 2, seed=1)
    truth |= {"threshold": 1.5} if law == "NewPareto" else {}
    point, rows = model.point(truth), Likelihood.of(model, samples)
    with np.errstate(all="ignore"):
        value, gradient, hessian = rows.derivatives(np.c_[point - 0.1, point], range(len(point)))

    def function(x):
        return plain.loglik(model, samples[1], list(model.params(x).values()))

    assert value[1] + rows.offset[1] == approx(function(point), abs=1e-8)
    assert alt.loglik(model, samples[1], truth) == approx(function(point), abs=1e-8)
    expected = approx_fprime(point, function, centered=True).ravel()
    assert gradient[:, 1] == approx(expected, rel=1e-5, abs=1e-5)
    assert hessian[..., 1] == approx(approx_hess3(point, function, 5e-5), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("kind", ["inspected", "late", "mixed"])
@pytest.mark.parametrize("rule", ["none", "HazardRatio", "Arrhenius", "CumulativeExposure"])
@pytest.mark.parametrize("law", TRUTH)
def test_fits_reach_the_height_that_nelder_mead_does(law, rule, kind):
    model, truth, levels = case(law, rule)
    samples = alt.simulate(model, truth, cohorts(model, truth, levels, kind, 400), 2, seed=3)
    fit = alt.fit(model, samples[0])
    assert fit.loglik == approx(plain.loglik(model, fit.data, list(fit.params.values())), abs=1e-6)
    assert fit.loglik > plain.best_fit(model, fit.data, truth)[1] - 1e-5
    if law != "NewPareto":
        assert alt.fit(model, samples).loglik[0] == approx(fit.loglik, abs=1e-6)


def test_failures_found_at_read_points():
    fit = alt.fit(WEIBULL, READ_POINTS)
    assert [*fit.params.values(), fit.loglik] == approx([1.39370, 1592.02, -58.43046], rel=1e-5)
    assert alt.life(fit, 0.10).value == approx(316.74, rel=1e-4)


def test_units_already_in_service():
    fit = alt.fit(WEIBULL, IN_SERVICE)
    assert [*fit.params.values(), fit.loglik] == approx([1.53646, 24.2533, -18.92111], rel=1e-5)
    assert alt.life(fit, 0.10, warn=False).value == approx(5.6064, rel=1e-4)


@pytest.mark.parametrize("data", [READ_POINTS, IN_SERVICE], ids=["inspected", "late"])
def test_em_and_a_users_distribution_agree_with_newton(data):
    fit, mine = alt.fit(WEIBULL, data), alt.fit(alt.Model(MyWeibull()), data)
    assert alt.fit(WEIBULL, data, "em").params == approx(fit.params, rel=1e-5)
    assert mine.stderr == approx(fit.stderr, rel=1e-4)
    ours, theirs = (
        limits(alt.life(f, 0.5, method="profile", level=0.6, warn=False)) for f in (mine, fit)
    )
    assert ours == approx(theirs, rel=1e-4)


@pytest.mark.parametrize(
    "scheme",
    [alt.Inspections(60, [5, 10, 15, 20, 25]), alt.Progressive([10, 5, 5, *[0] * 60, 10])],
    ids=["between inspections", "after withdrawals"],
)
def test_em_allows_for_a_step_that_comes_while_a_unit_is_unseen(scheme):
    steps = alt.CumulativeExposure(alt.InversePower(10), alt.Steps([10, 14, 20], [8, 16]))
    model, truth = alt.Model(alt.Weibull(), steps), {"shape": 1.8, "scale": 40, "exponent": 1.5}
    data = alt.simulate(model, truth, scheme, seed=1)[0]
    fit = alt.fit(model, data, "em")
    assert fit.params == approx(alt.fit(model, data).params, rel=1e-5)
    assert np.diff(fit.history).min() > -1e-8


def test_a_peak_may_be_where_the_end_of_life_meets_an_inspection():
    model = alt.Model(alt.GPUHLG(), alt.InversePower(10))
    data = alt.LifeData(
        [0.02, 0.04, 0.06, 0.08, 0.1, 0.1, 0.02, 0.04],
        [1, 1, 1, 1, 1, 0, 1, 1],
        [2, 6, 4, 19, 8, 250, 8, 3],
        [11] * 6 + [60] * 2,
        since=[0, 0.02, 0.04, 0.06, 0.08, None, 0, 0.02],
    )
    fit = alt.fit(model, data)
    assert 0.04 * 6 ** fit.params["exponent"] == approx(1)

    def minus_loglik(x):
        return -alt.loglik(model, data, dict(zip(model.names, np.exp(x), strict=True)))

    simplex = optimize.minimize(minus_loglik, np.log([0.05, 2.5, 1.5]), method="Nelder-Mead")
    assert fit.loglik == approx(-simplex.fun, abs=1e-4)


def test_the_posterior_of_inspected_units_matches_a_grid():
    shape, scale = np.meshgrid(np.geomspace(0.4, 4, 150), np.geomspace(600, 5000, 150))
    weights = np.exp(plain.loglik(WEIBULL, READ_POINTS, [shape[..., None], scale[..., None]]))
    prior = dict.fromkeys(WEIBULL.names, alt.ReciprocalPrior())
    draws = alt.posterior(WEIBULL, READ_POINTS, prior, seed=1)
    assert draws.estimate("shape") == approx(np.average(shape, weights=weights), rel=0.01)


@pytest.mark.parametrize("law", ["Weibull", "Lognormal", "Lomax", "GPUHLG"])
@pytest.mark.parametrize("width", [1e-4, 3e-6, 1e-6, 1e-9, 1e-14])
def test_a_shrinking_interval_tends_to_an_exact_time(law, width):
    model, _, data = sample(law, "HazardRatio")
    since = np.where(data.failed, data.time * (1 - width), np.nan)
    exact, narrow = alt.fit(model, data), alt.fit(model, data.changed(since=since))
    assert narrow.params == approx(exact.params, rel=10 * width + 1e-7)
    assert narrow.stderr == approx(exact.stderr, rel=10 * width + 1e-5)
    widths = np.nansum(data.count * np.log(data.time - since))
    assert narrow.loglik - widths == approx(exact.loglik, abs=200 * width + 1e-7)


@pytest.mark.parametrize("law", TRUTH)
def test_entry_at_zero_and_no_intervals_change_nothing(law):
    model, _, data = sample(law, "HazardRatio")
    same = data.changed(entry=0, since=[None] * len(data))
    assert alt.fit(model, same).params == alt.fit(model, data).params


@pytest.mark.parametrize(
    ("since", "time", "expected"),
    [
        (30, 31, -(30.0**3)),
        (1e3, 2e3, -1e9),
        (1e-50, 2e-50, np.log(7) - 150 * np.log(10)),
        (1e-200, 2e-200, np.log(7) - 600 * np.log(10)),
        (0, 1e-200, -600 * np.log(10)),
        (1, 1e200, -1),
    ],
)
def test_intervals_far_into_either_tail(since, time, expected):
    found = alt.loglik(WEIBULL, alt.LifeData([time], since=[since]), {"shape": 3, "scale": 1})
    assert found == approx(expected, rel=1e-9)


@pytest.mark.parametrize("z", [-30, -45, 30])
def test_lognormal_intervals_far_into_either_tail(z):
    data, near = alt.LifeData(np.exp([z + 1.0]), since=np.exp([z])), -abs(z + 0.5) + 0.5
    expected = special.logsumexp(special.log_ndtr([near, near - 1]), b=[1, -1])
    found = alt.loglik(alt.Model(alt.Lognormal()), data, {"sigma": 1, "scale": 1})
    assert found == approx(expected, rel=2e-5 if z == -45 else 1e-12)


def test_spacings_refuse_intervals_and_name_what_works():
    with pytest.raises(ValueError, match='no meaning.*method="newton"'):
        alt.fit(WEIBULL, READ_POINTS, "spacing")


def test_spacings_after_a_common_entry_are_those_of_the_truncated_law():
    times = np.array([14.0, 19, 23, 31, 35, 41])

    def log_spacings(values):
        law = stats.weibull_min(values[0], scale=values[1])
        return np.log(-np.diff(law.sf([10, *times, np.inf]) / law.sf(10))).sum()

    fit = alt.fit(WEIBULL, alt.LifeData(times, entry=10), "spacing")
    assert list(fit.params.values()) == approx(
        plain.maximum(log_spacings, [2, 30], [0, 0])[0], rel=1e-5
    )


def test_one_inspection_cannot_give_two_parameters_until_one_is_fixed():
    data = alt.LifeData([1000, 1000], [1, 0], [6, 14], since=0)
    with pytest.warns(alt.InferenceWarning, match='fewer inspections.*fixed={"shape"'):
        assert alt.fit(WEIBULL, data).status == "unidentified"
    scale = alt.fit(WEIBULL, data, fixed={"shape": 2}).params["scale"]
    assert scale == approx(1000 / np.sqrt(-np.log(0.7)))


def test_simulated_inspections_find_the_expected_numbers():
    scheme, law = (
        alt.LateEntry(10, alt.Inspections(50, [20, 35, 60])),
        stats.weibull_min(1.8, scale=40),
    )
    samples = alt.simulate(WEIBULL, TRUTH["Weibull"], scheme, 20_000, seed=1)
    expected = -50 * np.diff(law.sf([10, 20, 35, 60, np.inf])) / law.sf(10)
    assert samples.leaving.mean(axis=0) == approx(expected, rel=0.01)
    assert (samples[0].since[0], samples[0].entry[0], samples[0].units) == (10, 10, 50)


def test_simulated_late_entrants_follow_the_truncated_law():
    law, scheme = stats.weibull_min(1.8, scale=40), alt.LateEntry(30, alt.Complete(2000))
    data = alt.simulate(WEIBULL, TRUTH["Weibull"], scheme, seed=1)[0]
    assert stats.kstest(law.sf(data.time) / law.sf(30), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: alt.LifeData([5, 9], since=[0, 9]), "since must be before time.*row 2 has 9"),
        (lambda: alt.LifeData([5, 9], since=[-1, 3]), "row 1 has -1"),
        (lambda: alt.LifeData([5, 9], [1, 0], since=[0, 5]), "for a survivor.*row 2 has 5"),
        (lambda: alt.LifeData([5, 9], entry=[0, 10]), "no later than time.*row 2 has 10"),
        (lambda: alt.LifeData([5, 9], entry=[0, None]), "entry.*row 2 has nan"),
        (lambda: alt.LifeData([5, 9], since=[0, 3], entry=[0, 4]), "than since.*row 2 has 4"),
        (lambda: alt.LifeData([5, 9], [1, 0], mode=["a", "b"]), "survivor.*row 2 has 'b'"),
        (lambda: alt.Inspections(5, [3, 3]), "must rise"),
        (lambda: alt.Inspections(5, [0, 3]), "time 1 must be positive"),
        (lambda: alt.Inspections(5, [1, 3]).record([2]), "no inspection at 2"),
        (lambda: alt.LateEntry(5, alt.TypeI(3, 4)), "after the entry"),
    ],
)
def test_bad_rows_and_schemes(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
