import html
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import altlib as alt
from tests.cases import ONE_SIDED, fluid, survivors, three_stresses

HEAT, MOTORETTES = alt.Arrhenius(130, "C"), alt.datasets.motorettes()
LIGHT_TAILED = alt.LifeData(np.arange(1, 11))


def test_criteria_count_the_units_on_test():
    fit = alt.fit(alt.Model(alt.Weibull(), HEAT), MOTORETTES)
    penalties = {"AIC": 6, "AICc": 6 + 24 / 36, "BIC": 3 * np.log(40)}
    penalties["HQIC"] = 6 * np.log(np.log(40))
    assert alt.criteria(fit) == approx({name: 292.508592 + p for name, p in penalties.items()})
    grouped = alt.fit(alt.Model(alt.Exponential()), survivors([4, 6], 98, 10))
    assert alt.criteria(grouped)["BIC"] == approx(4 * np.log(495) + 4 + np.log(100))


def test_too_few_units_never_score_well():
    found = alt.criteria(alt.fit(alt.Model(alt.Exponential()), alt.LifeData([5])))
    assert found["AICc"] == np.inf
    assert found["HQIC"] != -np.inf


def test_the_summary_has_a_row_for_each_parameter():
    fit = alt.fit(alt.Model(alt.Lomax(), alt.HazardRatio(32)), fluid(32, 36))
    table = alt.summary(fit, "wald", 0.9)
    assert list(table.index) == ["shape", "scale", "acceleration"]
    expected = [3.13214, 1.369, 3.13214 - 1.644854 * 1.369, 3.13214 + 1.644854 * 1.369]
    assert list(table.loc["acceleration"]) == approx(expected, abs=1e-3)
    assert tuple(alt.summary(fit).loc["shape", ["lower", "upper"]]) == alt.interval(fit, "shape")


def test_the_summary_gives_no_estimate_of_a_parameter_that_runs_off():
    table = alt.summary(alt.fit(alt.Model(alt.Lomax()), LIGHT_TAILED, warn=False))
    assert not np.isfinite(table[["estimate", "standard error", "upper"]].to_numpy()).any()


def test_a_comparison_ranks_by_aic_and_shows_how_predictions_differ():
    models = [alt.Model(alt.Lognormal(), HEAT), alt.Model(alt.Weibull(), HEAT)]
    table = alt.compare(models, MOTORETTES)
    assert list(table.index) == ["Weibull with Arrhenius", "Lognormal with Arrhenius"]
    assert list(table["ΔAIC"]) == approx([0, 2 * (148.537306 - 146.254296)], abs=1e-5)
    assert list(table["life"]) == approx([22796.950, 21937.659])
    assert list(table["ratio"]) == approx([1, 21937.659 / 22796.950])
    assert np.all((table["lower"] < table["life"]) & (table["life"] < table["upper"]))


def test_a_comparison_keeps_models_that_have_no_estimate():
    models = {
        "flat": alt.Model(alt.Weibull(), alt.InversePower(1)),
        "limit": alt.Model(alt.Lomax()),
        "plain": alt.Model(alt.Exponential()),
    }
    table = alt.compare(models, alt.LifeData(LIGHT_TAILED.time, stress=2))
    assert list(table.index) == ["plain", "limit", "flat"]
    assert list(table["status"]) == ["converged", "boundary", "unidentified"]
    assert list(table["ΔAIC"]) == approx([0, 2, np.nan], abs=1e-3, nan_ok=True)
    b10 = -5.5 * np.log(0.9)
    assert list(table["life"]) == approx([b10, b10, np.nan], rel=1e-3, nan_ok=True)


def test_a_comparison_gives_no_number_for_a_life_that_runs_off():
    table = alt.compare([alt.Model(alt.Weibull(), alt.InversePower(10))], ONE_SIDED)
    assert 0 < table["lower"].item() < 100
    assert not np.isfinite(table[["life", "upper"]].to_numpy()).any()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.0, "1.00"),
        (999.6, "1000"),
        (22796.95, "22800"),
        (0.00099996, "0.00100"),
        (-1.234e-9, "-1.23e-09"),
        (12345678.0, "1.23e+07"),
        (0.0, "0"),
        (np.inf, "∞"),
        (np.nan, "–"),
        (12345, 12345),
        ("boundary", "boundary"),
    ],
)
def test_rounding_to_significant_digits(value, text):
    assert alt.rounded(pd.DataFrame({"a": [value]})).iloc[0, 0] == text


def test_a_named_column_gets_decimal_places_and_no_negative_zero():
    table = alt.rounded(pd.DataFrame({"a": [298.5086, -1e-9], "b": [298.5086, 0.5]}), 2, a=1)
    assert table.to_dict("list") == {"a": ["298.5", "0.0"], "b": ["300", "0.50"]}


OVENS = alt.LifeData(
    [2100, 3300, 4100, 5200, 900, 1300, 1750, 2300, 310, 420, 600, 790],
    stress=np.repeat([85, 105, 125], 4),
)
AT_40, AT_25 = (alt.Model(alt.Weibull(), alt.Arrhenius(use, "C")) for use in (40, 25))


def test_lives_at_unlike_stresses_have_no_ratio_until_one_is_chosen():
    models = {"40": AT_40, "25": AT_25}
    with pytest.warns(alt.InferenceWarning, match="stress 40 against stress 25.*stress="):
        assert list(alt.compare(models, OVENS)["ratio"]) == approx([1, np.nan], nan_ok=True)
    table = alt.compare(models, OVENS, stress=40)
    assert list(table["life"]) == approx([32790] * 2, rel=1e-4)
    assert list(table["ratio"]) == approx([1, 1])


@pytest.mark.parametrize("stress", [None, 60])
def test_a_model_that_pools_the_levels_has_no_life_at_use(stress):
    with pytest.warns(alt.InferenceWarning, match="3 stress levels are pooled"):
        table = alt.compare([AT_40, alt.Model(alt.Weibull())], OVENS, stress=stress)
    assert list(table["life"].isna()) == list(table["ratio"].isna()) == [False, True]


def test_a_ramp_rate_is_not_taken_for_a_constant_stress():
    rules = (alt.RampRate(2), alt.CumulativeExposure(alt.InversePower(2)))
    data = alt.LifeData([9, 12, 14, 17, 4, 5, 7, 8], stress=np.repeat([2, 6], 4))
    with pytest.warns(alt.InferenceWarning, match="constant stress"):
        table = alt.compare([alt.Model(alt.Weibull(), r) for r in rules], data)
    assert table["ratio"].isna().sum() == 1


def test_a_comparison_gives_a_slip_of_units_once():
    models = [AT_40, alt.Model(alt.Lognormal(), AT_40.stress)]
    with pytest.warns(alt.InferenceWarning, match="kelvin") as caught:
        alt.compare(models, OVENS.changed(stress=OVENS.stress + 273.15))
    assert len(caught) == 1


def test_known_values_and_named_stresses_go_to_the_models_that_have_them():
    model, _, data = three_stresses(alt.Inspections(20, [200, 600, 1500]))
    models = {"all": model, "heat": alt.Model(alt.Lognormal(), {"heat": model.stress["heat"]})}
    stress, fixed = {"heat": 60, "maker": "b"}, {"shape": 2}
    with pytest.warns(alt.InferenceWarning, match="leaves out volts and maker"):
        table = alt.compare(models, data, stress=stress, fixed=fixed)
    fit = alt.fit(model, data, fixed=fixed)
    assert list(table["parameters"]) == [4, 3]
    assert table.loc["all", "AIC"] == approx(8 - 2 * fit.loglik)
    assert table.loc["all", "lower"] == approx(alt.life(fit, 0.1, stress, "profile").lower)
    assert table["ratio"].notna().all()
    with pytest.raises(ValueError, match="no model has a parameter 'shap'"):
        alt.compare(models, data, fixed={"shap": 2})
    with pytest.raises(ValueError, match="no model has a stress 'hot'"):
        alt.compare(models, data, stress={"hot": 2})


def test_tables_of_a_test_with_no_failures_give_its_lower_limit():
    model, data = (
        alt.Model(alt.Exponential(), alt.Arrhenius(55, "C")),
        alt.LifeData(1000, 0, 231, 125),
    )
    fixed = {"activation_energy": 0.7}
    table = alt.summary(
        alt.fit(model, data, fixed=fixed, warn=False), "chi-square", 0.6, side="lower"
    )
    assert table.loc["scale", "lower"] == approx(1.9575e7, rel=1e-4)
    assert list(table.loc["activation_energy"]) == [0.7, 0, 0.7, 0.7]
    lower = alt.compare([model], data, level=0.2, fixed=fixed)["lower"].item()
    assert lower == approx(-np.log(0.9) * 1.9575e7, rel=1e-4)


def test_criteria_count_neither_entries_nor_inspections_as_units():
    data = alt.LifeData([5, 9, 9], [1, 1, 0], [3, 4, 5], since=[2, 5, None], entry=[2, 2, 0])
    fit = alt.fit(alt.Model(alt.Weibull()), data, fixed={"shape": 2})
    assert alt.criteria(fit)["BIC"] == approx(np.log(12) - 2 * fit.loglik)


def test_the_summary_gives_each_caution_once():
    fit = alt.fit(AT_40, OVENS.take(slice(1, None)), fixed={"shape": 3})
    with pytest.warns(alt.FewFailuresWarning, match="scale") as caught:
        alt.summary(fit)
    assert len(caught) == 1 and caught[0].filename == __file__
    alt.summary(fit, warn=False)
    unbounded = alt.fit(alt.Model(alt.Weibull()), alt.LifeData([500] * 5), warn=False)
    with pytest.warns(alt.InferenceWarning, match="unbounded") as caught:
        assert alt.summary(unbounded)[["lower", "upper"]].isna().all(axis=None)
    assert len(caught) == 1


def test_a_users_text_stays_text_in_html():
    label = r"<b>$5 & $9</b> \(x\) " + "long " * 15 + "end"
    table = alt.compare({label: alt.Model(alt.Weibull())}, LIGHT_TAILED)
    for shown in (table, alt.rounded(table[["life"]]).T, alt.rounded(pd.Series([label]))):
        page = shown._repr_html_()
        pieces = [html.unescape(piece) for piece in re.split("<[^>]*>", page)]
        assert label in "".join(pieces)
        assert not any(piece.count("$") > 1 or r"\(" in piece for piece in pieces)


def test_a_lone_stress_answers_to_its_name_in_any_model():
    table = alt.compare(
        [AT_25, alt.Model(alt.Weibull(), {"heat": AT_25.stress})], OVENS, stress={"heat": 40}
    )
    assert list(table["life"]) == approx([32790] * 2, rel=1e-4)
