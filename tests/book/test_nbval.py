"""A stored number cannot be changed unnoticed, wherever a chapter shows it, nor a claim fail."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from tasks import NBVAL

ROOT = Path(__file__).parents[2]
CELLS = [
    "import pandas as pd\nfrom booklib import claim, quote\nvalue = round(22 / 7, 4)",
    "print(value)",
    "value",
    "pd.DataFrame({'estimate': [value]})",
    "quote('.4f', estimate=value)",
    "claim(value > 3)",
]


def test_a_changed_number_or_a_false_claim_fails_nbval(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "chapters"), prepend=os.pathsep)
    notebook = new_notebook(cells=[new_code_cell(source) for source in CELLS])
    stored = nbformat.writes(NotebookClient(notebook, kernel_name="python3").execute())
    (tmp_path / "honest.ipynb").write_text(stored)
    (tmp_path / "changed.ipynb").write_text(stored.replace("3.1429", "3.1428"))
    (tmp_path / "false.ipynb").write_text(stored.replace("value > 3", "value > 4"))

    options = [*NBVAL, "-c", ROOT / "pyproject.toml", "--rootdir", tmp_path, "-rA", "--color=no"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "honest.ipynb", "changed.ipynb", "false.ipynb"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    def outcomes(name):
        found = re.findall(rf"^([A-Z]+) {name}\.ipynb::Cell (\d)", run.stdout, re.MULTILINE)
        return [outcome for outcome, _ in sorted(found, key=lambda pair: pair[1])]

    assert outcomes("honest") == ["PASSED"] * 6, run.stdout
    assert outcomes("changed") == ["PASSED"] + ["FAILED"] * 4 + ["PASSED"], run.stdout
    assert outcomes("false") == ["PASSED"] * 5 + ["FAILED"], run.stdout
    assert run.stdout.count("Cell outputs differ") >= 4
    assert run.returncode == 1
