"""One table never mixes two versions of the code, and runs do not disturb each other."""

import importlib
import linecache
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from joblib import Parallel, delayed
from pandas.testing import assert_frame_equal

import altlib as alt
from altlib import version
from altlib.studies import StaleResults, blocks, run_study, running, store_study, study_results
from altlib.studies.notebooks import notebook_studies
from tests.studies.examples import exponential_study, write_notebook

HELPERS = """
import threading
from pathlib import Path

VALUE = 1
LOCK = threading.Lock()
CACHE = {}
calls = 0

def answer():
    global calls
    calls += 1
    CACHE[calls] = "seen"
    return VALUE + 0

class Source:
    def answer(self):
        with LOCK:
            return VALUE + 0

def from_file():
    return float(Path("value.txt").read_text())

def unused():
    return "spare"
"""
STUDY = """
import numpy as np
import altlib as alt
{above}

def estimators(design, samples, rng):
    {inside}
    return {{"m": alt.Estimates({{"scale": np.full(len(samples), {call})}})}}

design = alt.Design({{"n": 3}}, alt.Model(alt.Exponential()), {{"scale": 1}}, alt.Complete(3))
study = alt.Study("helped", [design], estimators, replications=12, block_size=4)
"""
USES = [
    ("import helpers", "", "helpers.answer()"),
    ("import helpers as h", "", "h.Source().answer()"),
    ("from helpers import answer", "", "answer()"),
    ("import helpers", "", "getattr(helpers, 'answer')()"),
    ("", "import helpers", "helpers.answer()"),
    ("", "from helpers import answer", "answer()"),
]


@pytest.fixture(autouse=True)
def own_modules(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # two edits may share a second
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield
    sys.modules.pop("helpers", None)


def edit(old="", new=""):
    assert old in HELPERS
    Path("helpers.py").write_text(HELPERS.replace(old, new))


def restarted(use=USES[0]):
    """The study as a new process would define it."""
    sys.modules.pop("helpers", None)
    importlib.invalidate_caches()
    linecache.checkcache()
    cell = STUDY.format(**dict(zip(("above", "inside", "call"), use, strict=True)))
    [study] = notebook_studies(write_notebook(Path("own.ipynb"), cell))
    return study


def interrupt(study):
    with pytest.raises(KeyboardInterrupt):  # noqa: SIM117
        with running.finished_blocks(study, 1, "loky", False, ".checkpoints") as finished:
            (finished.folder / "0-2.block").unlink()
            raise KeyboardInterrupt
    return finished.folder


def average(study, **options):
    return run_study(study, **{"workers": 1} | options)["average"].item()


@pytest.mark.parametrize("change", [("VALUE = 1", "VALUE = 7"), ("+ 0", "+ 6")])
@pytest.mark.parametrize("use", USES)
def test_a_helper_edited_before_a_resume_starts_the_run_afresh(use, change):
    edit()
    interrupt(restarted(use))
    edit(*change)
    assert average(restarted(use)) == 7


def test_a_helper_edited_after_it_was_imported_is_not_taken_for_the_new_one():
    edit()
    study = restarted()
    edit("+ 0", "+ 6")
    interrupt(study)
    assert average(restarted()) == 7


def test_an_unchanged_helper_resumes(monkeypatch):
    edit()
    interrupt(restarted())
    edit("import threading", "# A comment.\nimport threading")
    seen, compute = [], blocks.compute
    monkeypatch.setattr(blocks, "compute", lambda s, block: seen.append(block) or compute(s, block))
    assert average(restarted()) == 1
    assert [block.number for block in seen] == [2]


def test_a_data_file_edited_before_a_resume_stops_the_run():
    edit()
    study = restarted(("import helpers", "", "helpers.from_file()"))
    Path("value.txt").write_text("1")
    folder = interrupt(study)
    Path("value.txt").write_text("7")
    with pytest.raises(ValueError, match=f"Undo the change to resume, or delete .*{folder.name}"):
        average(study)
    shutil.rmtree(folder)
    assert average(study) == 7


@pytest.mark.parametrize("use", USES)
def test_a_stored_study_follows_its_helpers(use):
    edit()
    study = restarted(use)
    store_study(study, workers=1)
    assert len(study_results(study)) == 1
    if "getattr" not in use[2]:
        edit("spare", "edited")
        assert len(study_results(restarted(use))) == 1
    edit("VALUE = 1", "VALUE = 7")
    with pytest.raises(StaleResults, match="estimators changed"):
        study_results(restarted(use))


def test_local_workers_run_the_helper_that_this_process_holds():
    Parallel(2)(delayed(abs)(n) for n in range(4))  # workers that started before it was written
    edit()
    study = restarted()
    assert average(study, workers=2) == 1
    edit("+ 0", "+ 6")
    assert average(restarted(), workers=2) == 7
    study = restarted()
    edit("+ 0", "+ 2")
    sys.modules["helpers"].VALUE = 5
    with pytest.raises(ValueError, match="a worker has another helpers.answer.*workers=1"):
        average(study, workers=2)
    assert average(study) == 11


def test_a_dask_worker_with_another_altlib_is_refused(tmp_path):
    from distributed import Client

    other = tmp_path / "other/altlib"
    shutil.copytree(Path(alt.__file__).parent, other)
    with (other / "simulation.py").open("a") as file:
        file.write("EDITED = True\n")

    def load(folder):
        for name in [name for name in sys.modules if name.partition(".")[0] == "altlib"]:
            del sys.modules[name]
        sys.path.insert(0, folder)
        importlib.invalidate_caches()

    edit()
    study = restarted()
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(
        n_workers=1, threads_per_worker=2, scheduler_kwargs={"dashboard": False}, **private
    ) as client:
        client.run(load, str(other.parent))
        with pytest.raises(ValueError, match=f"a worker has .*{version.SOURCE}.*same versions"):
            run_study(study, backend="dask")
        (other / "__init__.py").write_text("")  # like 0.1.0, it has no version to ask for
        client.run(load, str(other.parent))
        with pytest.raises(ValueError, match="a worker has {'altlib': '0.1.0'}"):
            run_study(study, backend="dask")
        client.run(load, str(Path(alt.__file__).parents[1]))
        assert average(study, backend="dask", workers=None) == 1


def test_a_run_survives_another_that_starts_and_ends_inside_it(monkeypatch):
    study, compute = exponential_study(), blocks.compute
    expected = run_study(study, workers=1)

    def meanwhile(study, block):
        if block == study.blocks(1)[0]:
            monkeypatch.setattr(blocks, "compute", compute)
            assert_frame_equal(run_study(study, workers=1), expected)
        return compute(study, block)

    monkeypatch.setattr(blocks, "compute", meanwhile)
    assert_frame_equal(run_study(study, workers=1), expected)
    assert not Path(".checkpoints").exists()


STORE_REPEATEDLY = """
import os, pathlib, time
from altlib.studies import store_study
from altlib.studies.notebooks import notebook_studies

[study] = notebook_studies(pathlib.Path("own.ipynb"))
store_study(study, workers=1)
pathlib.Path(f"{os.getpid()}.ready").touch()
while len(list(pathlib.Path().glob("*.ready"))) < 2:
    time.sleep(0.01)
for _ in range(20):
    assert store_study(study, workers=1)["used"].item() == 12
"""


def test_two_processes_may_store_one_study_side_by_side():
    edit()
    study = restarted()
    runs = [subprocess.Popen([sys.executable, "-c", STORE_REPEATEDLY]) for _ in range(2)]
    try:
        assert [run.wait(timeout=200) for run in runs] == [0, 0]
    finally:
        for run in runs:
            run.kill()
    assert study_results(study)["average"].item() == 1
    assert len(os.listdir("data/studies")) == 3
