"""Reading the plan from the data, and checking a plan against them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import altlib as alt
from tests.cases import TRUTH, WEIBULL, survivors

FIELD = alt.LifeData([120, 340, 560, 410, 700, 880, 1000, 230, 610], [1, 1, 1, 0, 0, 1, 0, 0, 1])
LOOKS = alt.Inspections(60, [10, 20, 35, 50])


@pytest.mark.parametrize(
    "plan",
    [
        alt.Complete(9),
        alt.TypeI(20, 40.0),
        alt.TypeII(20, 6),
        alt.Progressive([3, 0, 0, 2, 1]),
        LOOKS,
        alt.LateEntry(5.0, alt.TypeII(20, 6)),
        [LOOKS, alt.LateEntry(20.0, alt.Inspections(30, [35, 50]))],
        [alt.TypeI(25, 40.0), LOOKS],
        [alt.TypeI(25, 20.0), LOOKS],
        [alt.TypeI(90, 70.0), LOOKS],
        [alt.TypeII(20, 6), LOOKS],
        [alt.Progressive([3, 0, 0, 2, 1]), LOOKS],
        [alt.TypeI(25, 50.0), alt.LateEntry(20.0, alt.Inspections(30, [35, 50]))],
        {1: alt.TypeI(9, 30.0), 2: alt.TypeI(5, 30.0), 30: alt.TypeI(4, 30.0)},
        {0.01: alt.Inspections(5, [10, 20, 35]), 1: LOOKS},
    ],
)
def test_a_plan_is_read_back_from_its_data(plan):
    model = alt.Model(alt.Weibull(), alt.InversePower(1))
    data = alt.simulate(model, TRUTH["Weibull"] | {"exponent": 1}, plan, seed=1)[0]
    assert alt.plan_of(data) == (plan if isinstance(plan, dict) else {1: plan})


def test_failed_units_share_out_the_later_ends():
    cohorts = [alt.TypeI(n, end) for n, end in ((600, 15), (300, 30), (100, 60))]
    found = alt.plan_of(alt.simulate(WEIBULL, TRUTH["Weibull"], cohorts, seed=1)[0])
    assert [scheme.time for scheme in found] == [15, 30, 60]
    assert [scheme.n for scheme in found] == approx([600, 300, 100], rel=0.2)


def test_watched_and_inspected_units_that_end_together_share_the_survivors():
    cohorts = [alt.TypeI(1200, 20), alt.Inspections(800, [10, 20])]
    found = alt.plan_of(alt.simulate(WEIBULL, TRUTH["Weibull"], cohorts, seed=1)[0])
    assert [scheme.n for scheme in found] == approx([1200, 800], rel=0.1)
    assert [replace(ours, n=true.n) for ours, true in zip(found, cohorts, strict=True)] == cohorts


def test_units_on_their_own_schedules_keep_them():
    once = alt.LifeData([5, 8, 11, 14], [0, 1, 0, 1], since=0)
    assert alt.plan_of(once) == [alt.Inspections(1, [t]) for t in once.time]
    periodic = alt.LifeData([20, 25, 40], [1, 1, 0], since=[10, 15, None])
    assert alt.plan_of(periodic) == [
        alt.Inspections(1, [5, 15, 25, 35, 40]),
        alt.Inspections(2, [10, 20, 30, 40]),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_any_rows_have_a_plan_that_fits_them(seed):
    rng = np.random.default_rng(seed)
    time, failed = rng.integers(5, 30, 12), rng.random(12) < 0.6
    since = np.where(
        failed & (rng.random(12) < seed % 3 / 2), time - rng.integers(1, 4, 12), np.nan
    )
    entry = rng.integers(0, 3, 12) * (seed % 2)
    data = alt.LifeData(time, failed, rng.integers(1, 4, 12), since=since, entry=entry)
    repeats = alt.simulate(WEIBULL, {"shape": 2, "scale": 20}, alt.plan_of(data), 3, seed=1)
    for repeat in repeats:
        ages = np.zeros(len(repeat)) if repeat.entry is None else repeat.entry
        assert sorted(np.repeat(ages, repeat.count)) == sorted(np.repeat(entry, data.count))


@pytest.mark.parametrize("check", [alt.bootstrap, alt.goodness_of_fit])
def test_plan_with_the_wrong_end(check):
    fit = alt.fit(WEIBULL, survivors([120, 340, 560], 27, 1000))
    for wrong in (
        alt.TypeI(30, 100_000),
        alt.TypeII(30, 3),
        [alt.TypeI(15, 900), alt.TypeI(15, 2000)],
    ):
        with pytest.warns(alt.InferenceWarning) as caught:
            check(fit, wrong, size=20, seed=1)
        assert "cannot have given" in str(caught[0].message)
        assert "1000" in str(caught[0].message)
    found = alt.bootstrap(fit, alt.TypeI(30, 1000), 500, seed=1, warn=False).interval("scale")
    assert found == approx((1500, np.inf), rel=0.2)


def test_staggered_survivors():
    fit = alt.fit(WEIBULL, FIELD)
    assert alt.goodness_of_fit(fit, size=99, seed=1).loc["all", "KS p"] > 0.1
    with pytest.warns(alt.InferenceWarning, match="a survivor left at 230"):
        alt.goodness_of_fit(fit, alt.TypeI(9, 1000), size=20, seed=1)


def test_a_plan_must_have_the_inspections_and_entries_of_the_data():
    fit = alt.fit(WEIBULL, alt.simulate(WEIBULL, TRUTH["Weibull"], LOOKS, seed=1)[0])
    assert alt.bootstrap(fit, LOOKS, 20, seed=1).shares["converged"] == 1
    for wrong in (
        alt.TypeI(60, 50),
        alt.Inspections(60, [5, *LOOKS.times]),
        alt.LateEntry(1, LOOKS),
    ):
        with pytest.warns(alt.InferenceWarning, match="do not have the"):
            alt.bootstrap(fit, wrong, 20, seed=1)


def test_each_fit_of_a_batch_reads_its_own_plan():
    fits = alt.fit(WEIBULL, alt.simulate(WEIBULL, TRUTH["Weibull"], alt.TypeII(9, 6), 3, seed=1))
    read, given = (alt.bootstrap(fits, plan, 10, seed=1) for plan in (None, alt.TypeII(9, 6)))
    assert read.estimates["shape"] == approx(given.estimates["shape"])
