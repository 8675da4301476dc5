"""A stale number or a false claim fails `make execute` and the tests, and never a reader's run."""

import copy
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from booklib import backstage, claim, prose
from booklib.refresh import faults, refreshed
from booklib.web import as_myst, for_the_web

CHAPTERS = Path(__file__).parents[2] / "chapters"
TEXT = r"""<span id="fig-line">**Figure.**</span> A line to {{ratio}}.

It is {{ratio}}, by [](#eq-b) and [](#fig-line), and not $x^{{n}}$.

<span id="eq-a"></span>

$$
a = 1
$$

<span id="eq-b"></span>

$$
b = 2
$$"""


def draft(ratio="22 / 7"):
    figure = {"tags": ["hide-input"], "mystnb": {"image": {"alt": "A line."}}}
    cells = [
        new_code_cell(f"from booklib import backstage, claim, quote\nratio = {ratio}"),
        new_code_cell("import matplotlib.pyplot as plt\nplt.plot([0, ratio]);", metadata=figure),
        new_markdown_cell(TEXT),
        new_code_cell(
            "with backstage():\n    claim(ratio > 3)\n    quote('.2f', ratio=ratio)",
            metadata={"tags": ["remove-cell"]},
        ),
        new_code_cell("print('the end')"),
    ]
    return new_notebook(cells=cells)


def execute(notebook, folder):
    """What `make execute` does."""
    path = folder / "chapter.ipynb"
    nbformat.write(notebook, path)
    paths = os.pathsep.join([str(CHAPTERS), str(CHAPTERS.parent)])
    command = [sys.executable, "-m", "booklib", path]
    run = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True
    )
    return run, nbformat.read(path, as_version=4)


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    run, notebook = execute(draft(), tmp_path_factory.mktemp("chapter"))
    assert run.returncode == 0, run.stderr
    return notebook


@pytest.fixture
def chapter(executed):
    return copy.deepcopy(executed)


@pytest.fixture
def doubts(monkeypatch):
    monkeypatch.setattr(prose, "_doubts", found := [])
    return found


def test_executing_fills_in_the_text_and_folds_the_plumbing(chapter):
    text = chapter.cells[2].source
    assert text.startswith('<span id="fig-line">**Figure 1.**</span> A line to <span')
    assert 'It is <span data-quote="ratio">3.14</span>, by [(2)](#eq-b) and [Figure 1](' in text
    assert "b = 2\n\\tag{2}\n$$" in text
    assert "$x^{{n}}$" in text
    folded = [bool(cell.metadata.get("jupyter", {}).get("source_hidden")) for cell in chapter.cells]
    assert folded == [False, True, False, True, False]


@pytest.mark.parametrize(
    ("old", "new", "fault", "mended"),
    [
        (">3.14<", ">3.15<", "ratio is stale: the text has 3.15, and the code 3.14", True),
        ("[(2)]", "[(1)]", "cell 3 is out of date", True),
        (r"\tag{2}", r"\tag{7}", "cell 3 is out of date", True),
        ("**Figure 1.**", "**Figure 2.**", "cell 3 is out of date", True),
        ('quote="ratio"', 'quote="other"', "no cell quotes other", False),
        ("(#eq-b)", "(#eq-c)", "eq-c is neither", False),
        ('"eq-a"', '"eq-b"', "eq-b names two things", False),
        ('<span id="fig', 'See. <span id="fig', "must be followed by a caption", False),
    ],
)
def test_a_fault_in_the_text_is_noticed(chapter, old, new, fault, mended):
    chapter.cells[2].source = chapter.cells[2].source.replace(old, new)
    assert fault in "\n".join(faults(chapter))
    assert (list(faults(refreshed(chapter))) == []) == mended


def test_unfolded_plumbing_and_missing_alt_text_are_noticed(chapter):
    del chapter.cells[1].metadata["mystnb"], chapter.cells[3].metadata["jupyter"]
    alt_text, fold = faults(chapter)
    assert "no alt text" in alt_text
    assert "cell 4 is out of date" in fold


def test_a_false_claim_fails_executing_but_reaches_the_end(tmp_path):
    run, notebook = execute(draft(ratio="2"), tmp_path)
    assert run.returncode == 1
    assert "cell 4 has a false claim: claim(ratio > 3)" in run.stderr
    assert prose.NOTE in notebook.cells[3].outputs[-1].data["text/markdown"]
    assert notebook.cells[-1].outputs[0].text == "the end\n"


def test_a_reader_is_told_which_numbers_have_changed(chapter, tmp_path, monkeypatch):
    nbformat.write(chapter, tmp_path / "open.ipynb")
    monkeypatch.setenv("JPY_SESSION_NAME", str(tmp_path / "open.ipynb"))
    notebook = NotebookClient(draft(ratio="4")).execute(cwd=CHAPTERS)
    assert "3.14 is now 4.00" in notebook.cells[3].outputs[-1].data["text/markdown"]


@pytest.mark.parametrize(
    "holds", [False, None, [], [True, False], np.nan, pd.DataFrame({"a": [True, False]})]
)
def test_a_claim_must_hold_throughout(doubts, holds):
    claim(np.ones((2, 2)) > 0)
    claim(holds, "it holds")
    assert doubts == ["it holds"]


def test_an_error_backstage_is_a_false_claim(doubts):
    with backstage():
        claim(x > 0 for x in [-1])  # a generator is always true to Python
    (doubt,) = doubts
    assert doubt.startswith("TypeError: a claim must be")


def test_the_built_book_gives_a_caption_to_its_figure(chapter):
    _, figure, text, plumbing, _ = for_the_web(chapter).cells
    assert figure.metadata.mystnb.figure == {
        "name": "fig-line",
        "caption": '**Figure 1.** A line to <span data-quote="ratio">3.14</span>.',
    }
    assert "A line to" not in text.source
    assert "{eq}`eq-b`" in text.source
    assert text.source.endswith("$$\nb = 2\n$$ (eq-b)")
    assert plumbing.outputs == []


@pytest.mark.parametrize(
    ("plain", "myst"),
    [
        ("[Zhu (2010)](bibliography.md#zhu2010)", "{cite:t}`zhu2010`"),
        ("([Zhu, 2010](bibliography.md#zhu2010))", "({cite:alp}`zhu2010`)"),
        ("[`fit`](api.md#altlib.fit)", "[`fit`](#altlib.fit)"),
        ("> **Mind.** A\n> b\n\nc", ":::{admonition} Mind\n:class: warning\n\nA\nb\n:::\n\nc"),
        ("<details><summary>Why</summary>\nSo.\n</details>", "::::{dropdown} Why\n\nSo.\n\n::::"),
    ],
)
def test_plain_markdown_becomes_myst(plain, myst):
    assert as_myst(plain) == myst
