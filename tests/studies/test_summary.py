from dataclasses import replace

import numpy as np
import pytest
from numpy import inf, nan
from scipy import stats

from altlib.studies import Estimates, run_study
from tests.studies.examples import exponential_design, exponential_study, total_time_on_test


def table_of(size, **methods):
    """The table for given estimates of a scale whose true value is 2."""
    study = exponential_study(
        designs=[exponential_design(5)],
        estimators=lambda design, samples, rng, level: methods,
        replications=size,
        check_size=size,
    )
    return run_study(study, workers=1).set_index("method")


def assert_row(row, **expected):
    assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


def test_point_statistics_follow_their_formulas():
    row = table_of(3, m=Estimates({"scale": [1, 2, 6]})).loc["m"]
    # The errors are -1, 0 and 4.
    assert_row(row, average=3, bias=1, mse=17 / 3, rmse=(17 / 3) ** 0.5, rab=5 / 6)
    assert_row(row, median=2, median_error=1, used=3, converged=1, coverage=nan, open_ended=nan)
    mse_se = stats.sem([1, 0, 16])
    assert_row(row, average_se=(7 / 3) ** 0.5, bias_se=(7 / 3) ** 0.5, mse_se=mse_se)
    assert_row(row, rmse_se=mse_se / 2 / (17 / 3) ** 0.5, rab_se=stats.sem([0.5, 0, 2]))


def test_every_replication_is_used_or_counted():
    status = ["converged", "poorly mixed", "boundary", "unidentified", "failed"] + ["converged"] * 2
    point = {"scale": [1, 5, 1e9, nan, 7, nan, inf]}
    extras = {"ess": [100, 10, 0, 0, 0, 0, 0]}
    table = table_of(7, m=Estimates(point, status=status, extras=extras), plain=Estimates(point))
    assert_row(table.loc["m"], replications=7, used=2, average=3, ess=55, failed=3 / 7)
    shares = dict.fromkeys(["converged", "poorly_mixed", "boundary", "unidentified"], 1 / 7)
    assert_row(table.loc["m"], **shares)
    assert_row(table.loc["plain"], used=4, failed=3 / 7, poorly_mixed=0, ess=nan)


def test_open_and_missing_intervals_are_counted():
    interval = {"scale": ([1, 3, 1, nan, 5], [4, 4, inf, 3, 1])}
    table = table_of(
        5, both=Estimates({"scale": np.ones(5)}, interval), alone=Estimates(interval=interval)
    )
    common = {"length": 2, "length_se": 1, "median_length": 3, "coverage": 2 / 3}
    assert_row(table.loc["both"], **common, used=5, open_ended=1 / 5, no_interval=2 / 5, failed=0)
    assert_row(table.loc["alone"], **common, used=3, open_ended=1 / 3, failed=2 / 5, bias=nan)
    assert_row(table.loc["alone"], coverage_se=1 / 3)


@pytest.mark.filterwarnings("error")
def test_a_method_that_never_converges_keeps_its_row():
    found = Estimates({"scale": [1, 2]}, {"scale": ([0, 0], [3, 3])}, ["boundary"] * 2)
    assert_row(table_of(2, m=found).loc["m"], used=0, boundary=1, mse=nan, coverage=nan)


def test_exponential_study_matches_theory():
    table = run_study(exponential_study(block_size=1500), 4000, workers=1)
    rows = table[table["method"] == "ML"]
    assert rows["r"].tolist() == [5, 10, 20]
    for row in rows.itertuples():
        estimate = stats.gamma(row.r, scale=2 / row.r)
        assert row.replications == row.used == 4000
        assert abs(row.bias) < 4 * row.bias_se
        assert row.bias_se == pytest.approx(estimate.std() / 4000**0.5, rel=0.06)
        assert abs(row.mse - estimate.var()) < 4 * row.mse_se
        assert abs(row.coverage - 0.9) < 4 * row.coverage_se
        assert row.median == pytest.approx(estimate.median(), abs=5 * row.bias_se)


def test_derived_quantities_are_scored_against_their_own_truth():
    study = exponential_study(
        designs=[replace(exponential_design(5), derived={"rate": 0.5})],
        estimators=lambda _, samples, rng, level: {"m": Estimates({"rate": np.ones(len(samples))})},
    )
    assert_row(run_study(study, workers=1).iloc[0], truth=0.5, bias=0.5, rab=1)


def test_misses_of_a_derived_quantity_are_counted_on_each_side():
    def estimators(design, samples, rng, level):
        exact = total_time_on_test(design, samples, rng, level)["ML"].interval["scale"]
        lower, upper = (-np.log(0.9) * limit for limit in exact)
        truth = design.targets["B10"]
        misses = {"too_high": lower > truth, "too_low": upper < truth}
        return {
            "both": Estimates(interval={"B10": (lower, upper)}, extras=misses),
            "lower": Estimates(interval={"B10": (lower, np.full(len(lower), inf))}),
        }

    design = replace(exponential_design(5), derived={"B10": -2 * np.log(0.9)})
    study = exponential_study(designs=[design], estimators=estimators, block_size=4000)
    both, lower = run_study(study, 8000, workers=1).itertuples()
    assert [both.too_high, both.too_low] == pytest.approx([0.05, 0.05], abs=4 * lower.coverage_se)
    assert both.too_high + both.too_low == pytest.approx(1 - both.coverage)
    assert both.too_high == pytest.approx(1 - lower.coverage)


@pytest.mark.parametrize(
    ("found", "message"),
    [
        (Estimates(), "with a point or an interval"),
        ({"scale": [1, 2]}, "must be Estimates"),
        (Estimates({"shape": [1, 2]}), "'shape', which has no true value"),
        (Estimates({"scale": [1, 2, 3]}), "one value for each of 2"),
        (Estimates({"scale": [1, 2]}, status=[True, False]), "must hold words"),
        (Estimates({"scale": [1, 2]}, extras={"failed": [0, 0]}), "'failed', which is already"),
    ],
)
def test_malformed_estimates_are_refused(found, message):
    with pytest.raises(ValueError, match=message):
        table_of(2, m=found)
