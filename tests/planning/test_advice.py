"""Following the advice of planning's errors and warnings gives a plan."""

import numpy as np
import pytest

import altlib as alt
from tests.cases import case
from tests.planning.examples import BOND, NAMED, NAMED_VALUES, TEST, VALUES


@pytest.mark.parametrize(
    ("refused", "advice", "followed"),
    [
        ({"units": None, "factor": 1.00001}, "larger factor", {"units": None, "factor": 2}),
        ({"inspections": 1}, "more or earlier inspections", {"inspections": 4}),
        (
            {"model": NAMED, "params": NAMED_VALUES},
            "one stress at a time",
            {"model": NAMED, "params": NAMED_VALUES, "highest": {"heat": 120}},
        ),
    ],
)
def test_a_search_for_levels(refused, advice, followed):
    usual = {"model": BOND, "params": VALUES} | TEST
    with pytest.raises(ValueError, match=advice):
        alt.best_levels(**usual | refused)
    assert 0 < alt.best_levels(**usual | followed).sd < 1


@pytest.mark.parametrize(
    ("rule", "refused", "advice", "followed"),
    [
        ("none", {"max_duration": 20}, "more units", {"max_duration": 20, "n": 20}),
        ("none", {"max_duration": 20}, "fewer failures", {"max_duration": 20, "m": 1}),
        ("Arrhenius", {}, "others=", {"others": {90: alt.Complete(3)}}),
        (
            "HazardRatio",
            {"others": {1: alt.Complete(3)}},
            "set level",
            {"others": {1: alt.Complete(3)}, "level": 2},
        ),
    ],
)
def test_a_search_for_removals(rule, refused, advice, followed):
    setting, usual = case("Weibull", rule)[:2], {"n": 6, "m": 3}
    with pytest.raises(ValueError, match=advice):
        alt.best_removals(*setting, **usual | refused)
    assert np.isfinite(alt.best_removals(*setting, **usual | followed).value)


def test_a_plan_that_cannot_be_rehearsed():
    hot = {120: alt.TypeI(20, 183)}
    with pytest.raises(ValueError, match="add levels.*fixed="):
        alt.rehearse(BOND, VALUES, hot, size=50, seed=1)
    two_levels = alt.rehearse(BOND, VALUES, hot | {105: alt.TypeI(40, 183)}, size=50, seed=1)
    known = alt.rehearse(BOND, VALUES, hot, size=50, seed=1, fixed={"activation_energy": 0.7})
    assert two_levels.no_estimate == known.no_estimate == 0
