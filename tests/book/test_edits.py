"""A reader can change a number, and the chapter still runs to its end."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from altlib.studies.notebooks import study_cells
from booklib.prose import DOUBTED, QUOTED

CHAPTERS = Path(__file__).parents[2] / "chapters"
STUDIES = [path for path in sorted(CHAPTERS.glob("*.ipynb")) if study_cells(path)]
# The chapter, a piece of its visible code that occurs once, and what a reader puts in its place.
EDITS = [
    ("01_foundations", "fluid.at(32).time", "fluid.at(36).time"),
    ("01_foundations", "failures=10", "failures=14"),
    ("02_lomax", "kv=[32, 36]", "kv=[32, 34]"),
    ("02_lomax", "3.91, 82.85]", "3.91, 8.285]"),
    ("02_lomax", "scale=0.5", "scale=4"),
    ("03_new_pareto", "kv=[30, 32]", "kv=[32, 36]"),
    ("05_pareto_iv", "share=0.25", "share=0.5"),
    ("06_gpuhlg", "group.units // 4", "group.units // 2"),
    ("04_burr_iii", "0.6)}, 0.45", "0.6)}, 1"),  # a unit in which there is no estimate
    ("11_small_tests", "motorettes.at(190)", "motorettes.at(170)"),
    ("07_planning", 'guess = {"shape": 1.5,', 'guess = {"shape": 2,'),
    ("10_real_tests", "in (100, 120, 140)", "in (120, 140)"),  # one seal fails, and has no estimate
]


def edited(chapter, old, new):
    notebook = nbformat.read(CHAPTERS / f"{chapter}.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    (cell,) = [cell for cell in code if old in cell.source and "jupyter" not in cell.metadata]
    assert cell.source.count(old) == 1
    cell.source = cell.source.replace(old, new)
    return notebook


def shown(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = ("text/plain", QUOTED, DOUBTED)
    return [[out.get("text"), *map(out.get("data", {}).get, kinds)] for out in outputs]


@pytest.mark.parametrize(("chapter", "old", "new"), EDITS)
def test_an_edit_runs_to_the_end(chapter, old, new):
    notebook = edited(chapter, old, new)
    before = shown(notebook)
    NotebookClient(notebook, coalesce_streams=True).execute(cwd=CHAPTERS)
    assert shown(notebook) != before


@pytest.mark.rerun
@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_small_rerun_of_the_study_runs_to_the_end(path):
    setting = re.search(r"REPLICATIONS = None  # (\d+) ", path.read_text("utf-8"))
    notebook = edited(path.stem, setting[0], f"REPLICATIONS = {setting[1]}  # ")
    NotebookClient(notebook, coalesce_streams=True).execute(cwd=CHAPTERS)
    (cell,) = [c for c in notebook.cells if c.cell_type == "code" and "REPLICATIONS =" in c.source]
    assert any("100%" in output.get("text", "") for output in cell.outputs)
