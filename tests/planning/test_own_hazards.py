"""Planning under a user's hazard that jumps, or that refuses times at which nothing fails."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import altlib as alt


def burst(start, end=np.inf):
    class Burst(alt.Distribution):
        """A constant hazard, with another between two ages."""

        parameters = ("usual", "during")

        def log_hazard(self, time, usual, during):
            return np.log(np.where((start <= time) & (time < end), during, usual))

        def log_survival(self, time, usual, during):
            return -usual * time - (during - usual) * np.clip(time - start, 0, end - start)

        def quantile(self, probability, usual, during):
            hazard = -np.log1p(-probability)
            inside = np.clip((hazard - usual * start) / during, 0, end - start)
            return (hazard - (during - usual) * inside) / usual

    return Burst()


@pytest.mark.parametrize("during", [0.04, 0.01])
@pytest.mark.parametrize("ages", [(40, np.inf), (0.3, np.inf), (52, 52.5)])
@pytest.mark.parametrize(
    ("scheme", "entry", "stop"),
    [
        (alt.Complete(40), 0, 1e5),
        (alt.TypeI(40, 70), 0, 70),
        (alt.Progressive([0] * 40), 0, 1e5),
        (alt.LateEntry(10, alt.Progressive([0] * 40)), 10, 1e5),
    ],
)
def test_each_rate_is_known_by_its_own_failures(scheme, entry, stop, ages, during):
    model, values = alt.Model(burst(*ages)), {"usual": 0.01, "during": during}
    alive = model.survival([entry, *np.clip(ages, entry, stop), stop], values)
    before, inside, after = -40 * np.diff(alive) / alive[0]
    expected = np.diag([(before + after) / 0.01**2, inside / during**2])
    assert alt.expected_information(model, values, scheme) == approx(expected, rel=1e-4)


def test_a_jump_in_a_test_that_ends_at_a_failure():
    model, values = alt.Model(burst(40)), {"usual": 0.01, "during": 0.04}
    early = stats.binom(30, -np.expm1(-0.4)).expect(lambda count: np.minimum(count, 12))
    expected = np.diag([early / 0.01**2, (12 - early) / 0.04**2])
    assert alt.expected_information(model, values, alt.TypeII(30, 12)) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("scheme", [alt.Complete(40), alt.Progressive([0] * 40)])
def test_a_jump_that_stress_moves_is_left_out_with_a_warning(scheme):
    model = alt.Model(burst(40), alt.InversePower(1))
    values = {"usual": 0.01, "during": 0.04, "exponent": 1.5}
    with pytest.warns(alt.InferenceWarning, match="jumps at a time that the parameters move"):
        found = alt.expected_information(model, values, {np.e: scheme})
    late = np.exp(-0.4)
    early_score, late_score = np.array([100, 0, 1]), np.array([0, 25, 1])
    expected = (1 - late) * np.outer(early_score, early_score) + late * np.outer(
        late_score, late_score
    )
    assert found == approx(40 * expected, rel=1e-4, abs=0.1)


def test_a_jump_in_one_mode_of_an_inspected_test():
    model = alt.Series({"a": alt.Model(burst(40)), "b": alt.Model(alt.Exponential())})
    point = np.array([0.01, 0.04, 50])

    def chances(usual, during, scale):
        early, late = usual + 1 / scale, during + 1 / scale
        alive = np.exp(-np.cumsum([0, 40 * early, 30 * late]))
        exposure = -np.diff(alive) / [early, late]
        return np.array([exposure @ [usual, during], exposure.sum() / scale, alive[-1]])

    slopes = np.array([chances(*(point + move)).imag / 1e-20 for move in 1e-20j * np.eye(3)])
    values = dict(zip(model.names, point, strict=True))
    found = alt.expected_information(model, values, alt.Inspections(40, [70]))
    assert found == approx(40 * slopes / chances(*point) @ slopes.T, rel=1e-4)


class Guaranteed(alt.Distribution):
    parameters = ("scale",)

    def log_hazard(self, time, scale):
        return np.log(2 * (time - 2) / scale**2)

    def log_survival(self, time, scale):
        if np.any(time < 2) or not np.isfinite(time).all():
            raise ValueError("outside the support")
        return -(((time - 2) / scale) ** 2)

    def quantile(self, probability, scale):
        return 2 + scale * np.sqrt(-np.log1p(-probability))


@pytest.mark.parametrize(
    ("scheme", "failures"),
    [(alt.Complete(20), 20), (alt.TypeI(20, 7), -20 * np.expm1(-1)), (alt.TypeII(20, 8), 8)],
)
def test_a_distribution_that_refuses_times_outside_its_support(scheme, failures):
    table = alt.compare_plans(alt.Model(Guaranteed()), {"scale": 5}, {"plan": scheme})
    assert table.loc["plan", ["failures", "trace"]].tolist() == approx(
        [failures, 5**2 / 4 / failures]
    )
