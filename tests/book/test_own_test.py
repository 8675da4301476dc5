"""The page "Analyse your own test" runs on each kind of file, with only its settings changed."""

import shutil
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import altlib as alt
from booklib import next_test, own_test, readme

ROOT = Path(__file__).parents[2]
NOTEBOOK = nbformat.read(ROOT / "chapters/08_your_own_test.ipynb", as_version=4)
IMPORTS, SETTINGS, *STEPS = (cell.source for cell in NOTEBOOK.cells if cell.cell_type == "code")
HEAT = alt.Arrhenius(55, "C")
HEADER = "Hours,Failed,Count,Temp (°C)\n"
SURVIVORS = "1000,0,8,150\n1000,0,10,125\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the page on a file's text or a table, and return its variables and its cautions."""
    shown, statement = [], alt.statement
    monkeypatch.setattr(own_test, "display", lambda data, raw: shown.append(data["text/plain"]))
    monkeypatch.setattr(
        alt, "statement", lambda *given, **named: statement(*given, size=200, **named)
    )
    monkeypatch.setitem(next_test.next_tests.__kwdefaults__, "size", 100)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.switch_backend("agg")

    def run(content, **settings):
        path, page = tmp_path / "test.csv", {}
        text = content if isinstance(content, str) else content.to_csv(index=False)
        path.write_text(text, "utf-8")
        shown.clear()
        with warnings.catch_warnings(), plt.rc_context():
            warnings.simplefilter("error")
            exec(IMPORTS.replace("\nset_up()", "") + "\n" + SETTINGS, page)
            assert settings.keys() <= page.keys()
            page |= settings | {"PATH": path}
            for step in STEPS:
                exec(step, page)
        return page | {"cautions": " ".join(shown), "text": " ".join(repr(page["report"]).split())}

    yield run
    plt.close("all")


def example():
    return (ROOT / "chapters/example_test.csv").read_text("utf-8")


def test_the_example_is_the_motorettes_and_its_doubt_is_stated(run):
    page = run(example())
    assert page["data"].to_frame().equals(alt.datasets.motorettes().to_frame())
    assert "at 130 °C is estimated at 22,800 hours" in page["text"]
    assert "common shape" in page["report"].doubts
    assert page["cautions"] == ""


def test_the_next_plan_is_set_against_the_test_as_run(run):
    sizes = {100: 60, 125: 12, 150: 8}
    model, plan = alt.Model(alt.Weibull(), HEAT), {x: alt.TypeI(n, 900) for x, n in sizes.items()}
    values = {"shape": 2, "scale": 40000, "activation_energy": 0.7}
    page = run(alt.simulate(model, values, plan, 1, seed=1)[0].to_frame(), USE=HEAT, NEXT_UNITS=70)
    fit, plans = page["fit"], page["plans"]
    variance = alt.compare_plans(fit.model, fit.params, {"": plan})["quantile"].item()
    assert plans["promised"].iloc[0] == pytest.approx(np.exp(1.96 * variance**0.5), 1e-3)
    assert plans.loc["new levels of stress", "units"].startswith("40 at ")


def test_a_hopeless_plan_does_not_hide_the_comparison(run):
    factors = {next_test.RUN: 4.0, "better": 2.0, "hopeless": 1e9}
    next_test.draw_plans(pd.DataFrame({"promised": factors, "rehearsed": factors}))
    assert 4 < plt.gcf().axes[0].get_xlim()[1] < 16


def test_a_file_with_no_units_gets_none(run):
    page = run(alt.datasets.insulating_fluid().to_frame(), USE=alt.InversePower(20))
    axes = [ax for number in plt.get_fignums() for ax in plt.figure(number).axes]
    said = " ".join([page["text"], *(ax.get_xlabel() + ax.get_ylabel() for ax in axes)])
    assert "at stress 20 is" in said
    assert "hours" not in said
    assert "°" not in said


def test_settings_left_from_another_file_are_doubted(run):
    page = run(alt.datasets.insulating_fluid().to_frame())
    assert "Check the unit" in page["cautions"]
    assert "Check the unit" in page["text"]
    assert "taken to be" not in page["text"]  # a tiny acceleration is still an estimate


def test_inspections_with_no_stress(run):
    page = run(alt.datasets.cracks().to_frame())
    assert "USE is ignored" in page["cautions"]
    assert "The B10 life is estimated at 479," in page["text"]


def test_two_stresses_and_a_factor(run):
    table = alt.datasets.capacitor().to_frame()
    table["method"] = np.resize(["old", "new", "new"], len(table))
    use = {"temperature": alt.Arrhenius(150, "C"), "voltage": alt.InversePower(100)}
    page = run(table, USE=use | {"method": alt.Factor("new")})
    assert "at temperature 150 °C, voltage 100, method new is" in page["text"]
    assert "pooled stresses" not in page["report"].doubts
    with pytest.raises(ValueError, match="USE = {'temperature'"):
        run(table)
    assert "ignores method" in run(table, USE=use)["text"]


def test_late_entry(run):
    plan = [alt.LateEntry(age, alt.TypeI(20, age + 5)) for age in (2, 6)]
    data = alt.simulate(alt.Model(alt.Weibull()), {"shape": 2, "scale": 9}, plan, 1, seed=1)[0]
    page = run(data.to_frame(), USE=None, DISTRIBUTIONS=[alt.Weibull()])
    expected = alt.life(alt.fit(alt.Model(alt.Weibull()), data), 0.10, warn=False).value
    assert page["report"].life.value == pytest.approx(expected)


def test_modes_are_fitted_apart_or_else_said_to_be_pooled(run):
    times = [30, 140, 390, 260, 75, 800, 910, 980, 1050, 1120, 870, 1010]
    table = pd.DataFrame({"time": times, "mode": ["seal"] * 5 + ["wear"] * 7})
    assert "leading mode until then is seal" in run(table, USE=None)["text"]
    table.loc[9, "mode"] = "crack"  # alone and last, so that its likelihood is unbounded
    page = run(table, USE=None)
    assert "crack" in page["cautions"]
    assert "pooled modes" in page["report"].doubts


def test_few_failures(run):
    page = run(HEADER + "300,1,1,150\n700,1,1,150\n800,1,1,125\n" + SURVIVORS, USE=HEAT)
    assert page["report"].method == "calibrated"
    assert "few failures" in page["report"].doubts


def test_failures_at_one_level(run):
    page = run(HEADER + "100,1,1,150\n300,1,1,150\n450,1,1,150\n" + SURVIVORS, USE=HEAT)
    limit = alt.life(page["fit"], 0.10, method="profile", side="lower").lower
    assert 0 < page["report"].life.lower == limit < np.inf
    assert "plans assume the lower limit" in page["cautions"]


def test_one_level_gives_the_life_under_test_until_the_advice_is_followed(run):
    text = HEADER + "100,1,1,150\n300,1,1,150\n450,1,1,150\n1000,0,8,150\n"
    page = run(text, USE=HEAT)
    assert "at 150 °C (as tested)" in page["text"]
    assert 'KNOWN = {"activation_energy": ...}' in page["cautions"]
    assert "life at 55 °C" in run(text, USE=HEAT, KNOWN={"activation_energy": 0.7})["text"]


def test_no_failures_with_nothing_known_and_then_with_the_advice(run):
    text = HEADER + "1000,0,77,125\n"
    page = run(text, USE=HEAT)
    assert 'KNOWN = {"shape": ...}' in page["cautions"]
    assert page["report"].life.lower == pytest.approx(77_000 * np.log(0.9) / np.log(0.05))
    page = run(text, USE=HEAT, KNOWN={"shape": 2, "activation_energy": 0.7}, NEXT_TIME=3000)
    limits = page["plans"].iloc[:, -1] / page["report"].life.lower
    assert list(limits) == pytest.approx([1, 2**0.5, 2, 3])
    assert page["cautions"] == ""


def test_a_test_with_no_limit_stops_with_advice_that_works(run):
    text = "Hours,Failed,Count\n1000,1,2\n1000,0,18\n"
    with pytest.raises(ValueError, match='KNOWN = {"shape"'):
        run(text, USE=None, KEYWORDS={"inspected": False})
    page = run(text, USE=None, KEYWORDS={"inspected": False}, KNOWN={"shape": 2})
    assert 0 < page["report"].life.lower < 1000


def test_failures_at_the_last_inspection_alone_get_a_limit_once_a_shape_is_assumed(run):
    table = alt.LifeData([1000, 1000], [1, 0], [2, 75], since=[500, None]).to_frame()
    assert "may have to be assumed" in run(table, USE=None)["text"]
    assert run(table, USE=None, KNOWN={"shape": 2})["report"].method == "calibrated"


def test_the_readmes_picture_is_drawn_from_its_example(tmp_path):
    (tmp_path / "chapters/_static").mkdir(parents=True)
    page = Path(shutil.copy(readme.README, tmp_path))
    page.write_text(page.read_text("utf-8").replace("use=130", "use=120"), "utf-8")
    assert readme.draw(page).axes[0].lines[0].get_xdata()[0] == 120
    assert (tmp_path / "chapters/_static/life_stress.png").stat().st_size > 0
