"""Plots of inspections, late entry, several stresses, and fits with no finite estimate."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import altlib as alt
from altlib import plots
from tests.cases import Delegate, three_stresses

HEAT, WEIBULL = alt.Model(alt.Weibull(), alt.Arrhenius(55, "C")), alt.Model(alt.Weibull())
MOTORETTES = alt.datasets.motorettes()
READ = alt.LifeData(
    [168, 500, 1000, 2000, 2000],
    [1, 1, 1, 1, 0],
    [2, 5, 9, 14, 10],
    since=[0, 168, 500, 1000, None],
)
ONE_HOT = alt.LifeData(
    [210, 340, 455, 610, 820, 1000, 1000, 1000],
    [1, 1, 1, 1, 1, 0, 0, 0],
    [1, 1, 1, 1, 1, 5, 10, 10],
    [150] * 6 + [125, 85],
)
OF_FITS = (plots.fitted, plots.hazard, plots.pp, plots.qq, plots.probability)
TEXT = "_$5 part_#2 at $9"


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def curves(ax):
    return [line for line in ax.lines if np.isfinite(line.get_ydata()).sum() > 50]


def ovens(count):
    stress = np.repeat(80 + 5 * np.arange(count), 4)
    time = np.tile([0.5, 0.8, 1.0, 1.4], count) * 1e4 * np.exp(-0.05 * (stress - 80))
    return alt.fit(HEAT, alt.LifeData(time, stress=stress))


def test_intervals_are_drawn_as_intervals():
    fit, shares = alt.fit(WEIBULL, READ), np.array([2, 7, 16, 30]) / 40
    ax = plots.probability(fit)
    assert ax.lines[0].get_xydata() == approx(np.c_[READ.time[:4], np.log(-np.log1p(-shares))])
    spans = np.array(ax.collections[0].get_segments())[1:, :, 0]
    assert spans.tolist() == [[168, 500], [500, 1000], [1000, 2000]]
    boxes = [box.get_bbox().extents for box in plots.fitted(fit, log=False).patches]
    assert boxes == approx(
        np.c_[READ.since[:4], 1 - shares, READ.time[:4], 1 - np.r_[0, shares[:3]]]
    )
    expected = np.c_[shares, fit.model.cdf(READ.time[:4], fit.params)]
    assert plots.pp(fit).lines[0].get_xydata() == approx(expected)
    bars = np.array(plots.timeline(READ).collections[3].get_segments())[:, :, 0]
    assert bars == approx(np.repeat(np.c_[READ.since, READ.time][:4], READ.count[:4], axis=0))


def test_late_entry_starts_from_the_fitted_survival_and_again_after_a_gap():
    data = alt.LifeData([14, 19, 31, 35, 40], [1, 1, 1, 1, 0], entry=[5, 8, 25, 25, 28])
    fit = alt.fit(alt.Model(alt.Exponential()), data)
    first, second = np.exp(-np.array([5, 25]) / 12)
    expected = 1 - np.r_[first * np.array([3, 1]) / 4, second * np.array([5, 3]) / 6]
    assert plots.pp(fit).lines[0].get_xdata() == approx(expected)
    lines = np.array(plots.timeline(data).collections[0].get_segments())[:, :, 0]
    assert lines == approx(np.c_[data.entry, data.time])


def test_a_boundary_fit_has_lines_only_where_it_has_an_estimate():
    fit = alt.fit(HEAT, ONE_HOT, warn=False)
    for plot in (plots.probability, plots.fitted, plots.hazard):
        ax = plot(fit)
        assert len(curves(ax)) == 1 and 10 < ax.get_xlim()[0] < ax.get_xlim()[1] < 2e4
        assert legend(ax) == ["85 (no estimate)", "125 (no estimate)", "150"]
    ax = plots.life_stress(fit)
    assert np.isfinite(ax.lines[0].get_ydata()).sum() == 1 and ax.get_ylim()[1] < 1e5


def test_a_limit_that_is_a_model_is_drawn_and_an_unbounded_spike_is_not():
    data = alt.LifeData(np.r_[1:11, 1:6:0.5], stress=np.repeat([20, 30], 10))
    lomax = alt.fit(alt.Model(alt.Lomax(), alt.InversePower(10)), data, warn=False)
    assert lomax.status == "boundary" and len(curves(plots.probability(lomax))) == 3
    spike = alt.fit(WEIBULL, alt.LifeData([1000, 1000], [1, 0], [1, 19]), warn=False)
    assert not curves(plots.probability(spike))
    with pytest.raises(ValueError, match="unbounded"):
        plots.profile(spike, "shape")


def test_a_test_with_no_failures_shows_its_lower_limit():
    fit = alt.fit(WEIBULL, alt.LifeData(1000, 0, 30), fixed={"shape": 2}, warn=False)
    time, survival = curves(plots.fitted(fit))[0].get_data()
    assert survival == approx(0.05 ** ((time / 1000) ** 2 / 30))
    time, height = curves(plots.probability(fit))[0].get_data()
    assert np.exp(-np.exp(height)) == approx(0.05 ** ((time / 1000) ** 2 / 30))


def test_many_levels_keep_their_key_and_their_own_colours():
    for plot in (plots.probability, plots.fitted):
        ax = plot(ovens(12))
        assert legend(ax)[:12] == [str(80 + 5 * k) for k in range(12)]
        assert len({line.get_color() for line in curves(ax)[:12]}) == 12
    ticks = plots.fitted(ovens(30), stress_unit="°C").figure.axes[1].get_yticklabels()
    assert [ticks[0].get_text(), ticks[-1].get_text()] == ["80 °C", "225 °C"]


def test_markers_at_one_place_do_not_hide_each_other():
    ax = plots.probability(alt.fit(HEAT, MOTORETTES))
    one, other = labelled(ax, "190"), labelled(ax, "220")
    assert one.get_xydata()[0] == approx(other.get_xydata()[0])
    assert one.get_marker() != other.get_marker() and other.get_markerfacecolor() == "none"


def test_a_users_stress_model_is_drawn_like_the_one_it_delegates_to():
    for plot in (plots.probability, plots.life_stress):
        ours, theirs = (
            plot(alt.fit(alt.Model(alt.Weibull(), rule), MOTORETTES))
            for rule in (HEAT.stress, Delegate(HEAT.stress))
        )
        assert legend(ours) == legend(theirs)
        for a, b in zip(ours.lines, theirs.lines, strict=True):
            assert a.get_xydata() == approx(b.get_xydata(), rel=1e-5)


def test_one_of_several_stresses_is_drawn_with_the_others_held():
    model, _, data = three_stresses()
    fit, held = alt.fit(model, data), {"heat": 100, "maker": "b"}
    ax = plots.life_stress(fit, stress="volts", at=held, stress_unit={"volts": "V"})
    volts, b10 = ax.lines[0].get_data()
    assert b10 == approx(model.quantile(0.1, fit.params, held | {"volts": volts}))
    volts, time = labelled(ax, "failed").get_data()
    seen = model.cdf(data.time, fit.params, data.stress)[data.failed]
    assert model.cdf(time, fit.params, held | {"volts": volts}) == approx(seen)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("volts (V)", "Equivalent time")
    ax = plots.life_stress(fit, stress="maker")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b"]
    assert ax.lines[0].get_ydata() == approx(model.quantile(0.1, fit.params, {"maker": ["a", "b"]}))
    key = legend(plots.probability(fit, stress_unit={"heat": "°C"}))
    assert (key[0], key[-1]) == ("80 °C, 10, a", "50 °C, 10, a (use)")
    for options, message in [
        ({"stress": "wet"}, "no stress 'wet'"),
        ({"at": {"heat": 60}}, "other stresses"),
    ]:
        with pytest.raises(ValueError, match=message):
            plots.life_stress(fit, **options)
    with pytest.raises(ValueError, match="stress_unit={'heat': '°C'}"):
        plots.fitted(fit, stress_unit="°C")


def step_fit():
    rule = alt.CumulativeExposure(alt.InversePower(10), alt.Steps([12, 20], [20]))
    model, params = alt.Model(alt.Weibull(), rule), {"shape": 2, "scale": 60, "exponent": 2}
    return alt.fit(model, alt.simulate(model, params, alt.TypeI(40, 35), seed=1)[0])


def test_under_steps_the_use_line_and_the_median_are_at_a_constant_stress():
    fit = step_fit()
    shape, scale, exponent = fit.params.values()
    time, height = labelled(plots.probability(fit), "constant 10 (use)").get_data()
    assert height == approx(shape * np.log(time / scale))
    stress, median = labelled(plots.life_stress(fit), "median").get_data()
    assert median == approx(scale * np.log(2) ** (1 / shape) * (10 / stress) ** exponent)


def named_fit():
    model, _, data = three_stresses(alt.LateEntry(50, alt.Inspections(20, [200, 600, 1500])))
    stress = {
        "maker" + TEXT: np.where(data.stress["maker"] == "a", TEXT, "b"),
        TEXT: data.stress["heat"],
    }
    model = alt.Model(
        alt.Lognormal(), {"maker" + TEXT: alt.Factor("b"), TEXT: model.stress["heat"]}
    )
    return alt.fit(model, data.changed(stress=stress), fixed={"sigma": 0.8})


@pytest.mark.parametrize(
    "make",
    [
        named_fit,
        step_fit,
        lambda: alt.fit(HEAT, ONE_HOT.changed(since=0), fixed={"shape": 2}, warn=False),
        lambda: alt.fit(
            HEAT,
            alt.LifeData(1000, 0, 77, 125),
            fixed={"shape": 2, "activation_energy": 1},
            warn=False,
        ),
    ],
    ids=["named", "steps", "boundary", "no failures"],
)
def test_every_plot_draws_a_users_text_as_typed(make):
    fit = make()
    drawn = [plot(fit, stress_unit=TEXT) for plot in OF_FITS]
    drawn += [plots.life_stress(fit, unit=TEXT, stress_unit=TEXT, warn=False)]
    drawn += [plots.ttt(fit.data, stress_unit=TEXT), plots.timeline(fit.data, unit=TEXT, log=True)]
    for ax in drawn:
        ax.figure.canvas.draw()
    assert drawn[-1].get_xlabel() == f"Time ({TEXT})"
    if fit.data.levels:
        assert [TEXT in label for label in legend(drawn[0])] == [True] * len(fit.data.levels)


def test_names_of_parameters_and_methods_stay_text():
    name = f"{TEXT}.activation_energy"
    ax = plots.profile(named_fit(), name)
    grid = plots.trace(alt.Posterior({name: np.random.default_rng(1).random((2, 50))}))
    results = pd.DataFrame(
        {"parameter": name, "method": [TEXT, "b"], TEXT: TEXT, "bias": [0.1, 0.2]}
    )
    panel = plots.study(results, "bias", TEXT)[0]
    for each in (ax, grid[0, 0], panel):
        each.figure.canvas.draw()
    assert ax.get_xlabel() == grid[0, 0].get_ylabel() == panel.get_title() == name
    assert [text.get_text() for text in panel.figure.legends[0].get_texts()] == [TEXT, "b"]


def test_mathematics_that_the_user_drew_stays_mathematics():
    ax = plots.pp(alt.fit(HEAT, MOTORETTES))
    ax.plot([0, 1], [0, 1], label=r"$\beta$")
    texts = plots.pp(alt.fit(WEIBULL, READ), ax).get_legend().get_texts()
    assert [text.get_parse_math() for text in texts] == [False] * 4 + [True]


def test_one_profile_beside_a_named_stress_needs_no_label():
    rules = {"volts": step_fit().model.stress, "heat": alt.Arrhenius(40, "C")}
    model, plan = alt.Model(alt.Weibull(), rules), {(0, t): alt.TypeI(30, 35) for t in (50, 90)}
    params = {"shape": 2, "scale": 90, "volts.exponent": 2, "heat.activation_energy": 0.2}
    data = alt.simulate(model, params, plan, seed=1)[0]
    fit = alt.fit(model, data.changed(stress={"heat": data.stress["heat"]}))
    assert legend(plots.probability(fit, stress_unit="°C")) == [
        "50 °C",
        "90 °C",
        "constant 10, 40 (use)",
    ]
    heat, b10 = plots.life_stress(fit, stress="heat").lines[0].get_data()
    assert b10 == approx(alt.life(fit, 0.1, {"heat": heat}).value)
