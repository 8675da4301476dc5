"""The tables and figures that the chapters share."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import altlib as alt
import booklib
from booklib import prose

RESULTS = pd.DataFrame(
    [
        {"n": n, "method": method, "parameter": name, "truth": 2.0, "rmse": k / n, "rmse_se": 0.01}
        for n in (20, 10)
        for k, method in enumerate(("ML", "Bayes"), start=1)
        for name in ("shape", "scale")
    ]
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_beside_matches_by_label_and_doubts_a_disagreement(monkeypatch):
    monkeypatch.setattr(prose, "_doubts", doubts := [])
    table = booklib.beside({"a": 1, "b": 2}, {"b": 2, "a": 1, "c": 3}, digits=2)
    assert (table.to_numpy().tolist(), doubts) == ([["1.0", "1.0"], ["2.0", "2.0"]], [])
    booklib.beside({"a": 1, "b": 2, "c": np.nan}, [1, 2.001, np.nan])
    assert doubts == ["this chapter and altlib agree on ['b', 'c']"]


def test_printed_rows_keep_their_place_when_we_have_none():
    table = booklib.against_printed({"b": 1.0, "a": 2.0}, {"a": 2.5}, digits=2)
    assert table.to_numpy().tolist() == [["1.0", "–"], ["2.0", "2.5"]]


def test_estimates_are_laid_out_by_method():
    found = {("ML", "a"): (1, 0, np.inf), ("Profile", "a"): (np.nan, 1, 2), ("ML", "b"): 3.0}
    table = booklib.by_method(found, ".0f")
    assert table.to_numpy().tolist() == [["1 (0, ∞)", "3"], ["(1, 2)", "–"]]


def test_a_measure_keeps_the_order_of_the_study():
    table = booklib.measures(RESULTS, ["n"])("Bayes", "rmse")
    assert (list(table.index), list(table)) == ([20, 10], ["shape", "scale"])
    assert table["shape"].tolist() == [0.1, 0.2]


def test_a_study_is_drawn_relative_to_the_truth():
    left, _ = booklib.draw_study(RESULTS, "rmse", "n", {"Bayes": "posterior mean"}, relative=True)
    (bars,) = left.containers
    assert bars.get_label() == "posterior mean"
    assert sorted(bars.lines[0].get_ydata()) == [0.05, 0.1]


def test_the_bayes_curve_allows_for_weights():
    fit = alt.fit(alt.Model(alt.Exponential()), alt.datasets.flood())
    posterior = alt.Posterior({"scale": [[1.0, 2.0]]}, weights=np.array([[0.25, 0.75]]))
    (ax,) = booklib.draw_fits({"flood": fit}, {"flood": posterior})
    time, survival = ax.lines[-1].get_data()
    assert survival == pytest.approx(0.25 * np.exp(-time) + 0.75 * np.exp(-time / 2))


def echo(design, samples, rng, draws):
    return {"echo": alt.Estimates({"scale": np.full(len(samples), float(draws))})}


@pytest.mark.parametrize(("replications", "draws"), [(2, 10), (8, 1000)])
def test_only_a_small_rerun_takes_the_lighter_settings(replications, draws, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    design = alt.Design({"n": 5}, alt.Model(alt.Exponential()), {"scale": 1.0}, alt.Complete(5))
    study = alt.Study("echo", [design], echo, {"draws": 1000}, replications=8)
    results = booklib.stored_or_rerun(study, replications, draws=10)
    assert results[["replications", "average"]].to_numpy().tolist() == [[replications, draws]]
    with pytest.raises(ValueError, match="no setting"):
        booklib.stored_or_rerun(study, replications, steps=10)
