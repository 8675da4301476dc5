import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from altlib import version
from altlib.studies import Estimates, blocks, run_study, running, store_study, study_results
from altlib.studies.__main__ import main
from altlib.studies.notebooks import notebook_studies
from tests.studies.examples import exponential_design, exponential_study, write_notebook


def assert_identical(first, second):
    assert_frame_equal(first, second, check_exact=True)


def checkpoints():
    return sorted(Path(".checkpoints").glob("*/*.block"))


@pytest.fixture
def computed(monkeypatch):
    """The blocks that this process computes."""
    seen, compute = [], blocks.compute

    def recording(study, block):
        seen.append(block)
        return compute(study, block)

    monkeypatch.setattr(blocks, "compute", recording)
    return seen


def interrupt_before_tabulating(study):
    with pytest.raises(KeyboardInterrupt):  # noqa: SIM117
        with running.finished_blocks(study, 1, "loky", False, ".checkpoints"):
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("replications", "checked", "unchecked"),
    [(2, [2], [2]), (4, [4], [4]), (14, [4, 10], [10, 4]), (20, [4, 10, 6], [10, 10])],
)
def test_blocks_add_up_to_the_replications(replications, checked, unchecked):
    study = exponential_study(replications=replications)
    sizes = [[block.size for block in study.blocks(design)] for design in range(3)]
    assert sizes == [checked, unchecked, checked]


def test_every_block_has_streams_of_its_own():
    draws = [
        generator.random()
        for study in (exponential_study(seed=1), exponential_study(seed=2))
        for design in range(3)
        for block in study.blocks(design)
        for generator in study.generators(block)
    ]
    assert len(set(draws)) == len(draws) == 44


def test_a_design_does_not_depend_on_its_neighbours():
    study = exponential_study()
    whole = run_study(study, workers=1).query("r == 20").reset_index(drop=True)
    alone = run_study(replace(study, designs=study.designs[2:], checked=[0]), workers=1)
    assert_identical(whole.drop(columns="design"), alone.drop(columns="design"))


def test_progress_is_shown_only_on_request(capsys):
    run_study(exponential_study(), workers=1)
    assert capsys.readouterr() == ("", "")
    run_study(exponential_study(), workers=1, progress=True)
    assert "90/90" in capsys.readouterr().err


def test_only_damaged_checkpoints_are_recomputed(computed):
    study = exponential_study()
    expected = run_study(study, workers=1)
    interrupt_before_tabulating(study)
    empty, cut, flipped, misplaced, sound = checkpoints()[:5]
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-10])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    misplaced.write_bytes(sound.read_bytes())
    computed.clear()
    assert_identical(run_study(study, workers=1), expected)
    assert computed == study.blocks(0)
    assert not Path(".checkpoints").exists()


def test_checkpoints_of_other_settings_or_another_library_are_not_reused(computed, monkeypatch):
    interrupt_before_tabulating(exponential_study())
    run_study(exponential_study(settings={"level": 0.8}), workers=1)
    monkeypatch.setattr(version, "SOURCE", "another")
    run_study(exponential_study(), workers=1)
    assert len(computed) == 3 * 11


STALLING_STUDY = """
import os, time
import altlib as alt
from altlib.studies import Design, Estimates, Study

def estimators(design, samples, rng):
    if design.labels["n"] == 8 and "STALL" in os.environ:
        time.sleep(100)
    return {"m": Estimates({"scale": samples.time.mean(axis=1) + rng.random(len(samples))})}

model = alt.Model(alt.Exponential())
designs = [Design({"n": n}, model, {"scale": 1}, alt.Complete(n)) for n in (5, 8)]
study = Study("stalling", designs, estimators, replications=24, block_size=10)
"""


def test_a_killed_run_resumes_to_the_same_numbers(tmp_path, monkeypatch, computed):
    notebook = write_notebook(tmp_path / "chapter.ipynb", STALLING_STUDY)
    command = [sys.executable, "-m", "altlib.studies", notebook, "--workers=1", "--folder=out"]
    with monkeypatch.context() as patch:
        patch.setenv("STALL", "1")
        process = subprocess.Popen(command)
    try:
        while len(checkpoints()) < 3 and process.poll() is None:
            time.sleep(0.02)
    finally:
        process.kill()
    assert process.wait() != 0
    assert len(checkpoints()) == 3
    assert not Path("out").exists()

    [study] = notebook_studies(notebook)
    resumed = run_study(study, workers=1)
    assert computed == study.blocks(1)
    assert_identical(resumed, run_study(study, workers=1))


OWN_DISTRIBUTION = """
from dataclasses import dataclass
import numpy as np
import altlib as alt
from altlib.studies import Design, Estimates, Study

@dataclass(frozen=True)
class Rayleigh(alt.Distribution):
    parameters = ("scale",)

    def log_hazard(self, time, scale):
        return np.log(2 * time / scale**2)

    def log_survival(self, time, scale):
        return -((time / scale) ** 2)

    def quantile(self, probability, scale):
        return scale * np.sqrt(-np.log1p(-probability))
"""

FITTED_STUDY = """
def estimators(design, samples, rng):
    fits = alt.fit(design.model, samples)
    wald = {"scale": alt.interval(fits, "scale", method="wald")}
    extras = {"draw": rng.random(len(samples))}
    return {"ML": Estimates(fits.params, wald, fits.status, extras)}

model = alt.Model(Rayleigh())
designs = [Design({"n": n}, model, {"scale": 3}, alt.TypeII(n, 8)) for n in (10, 20)]
study = Study("rayleigh", designs, estimators, replications=40, block_size=15)
"""


@pytest.fixture
def notebook(tmp_path):
    return write_notebook(tmp_path / "chapter.ipynb", OWN_DISTRIBUTION, FITTED_STUDY)


def test_results_do_not_depend_on_the_number_of_workers(notebook):
    [study] = notebook_studies(notebook)
    alone = run_study(study, workers=1)
    assert (alone["converged"] == 1).all()
    assert_identical(run_study(study, workers=2), alone)


def test_a_dask_cluster_gives_the_same_results(notebook, computed):
    from distributed import Client

    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    [study] = notebook_studies(notebook)
    with Client(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **private
    ) as client:
        on_cluster = run_study(study, backend="dask")
        main([str(notebook), "--scheduler", client.scheduler.address, "--folder=cluster"])
    assert computed == []
    assert_identical(on_cluster, store_study(study, folder="local", workers=1))
    for path in Path("local").iterdir():
        assert Path("cluster", path.name).read_bytes() == path.read_bytes()


def test_results_stored_from_the_command_line_load_in_jupyter(tmp_path):
    import nbclient
    import nbformat

    load = "from altlib.studies import study_results\nlen(study_results(study, folder='out'))"
    path = tmp_path / "chapter.ipynb"
    write_notebook(path, OWN_DISTRIBUTION, FITTED_STUDY, untagged=load)
    command = [sys.executable, "-m", "altlib.studies", path, "--workers=1", "--folder=out"]
    subprocess.run(command, check=True)
    [output] = nbclient.execute(nbformat.read(path, 4)).cells[-1].outputs
    assert output.data["text/plain"] == "2"


def test_the_command_line_finds_chapters_and_records_a_reduced_size(tmp_path, capsys):
    notebook = write_notebook(tmp_path / "chapters/01.ipynb", STALLING_STUDY)
    without = write_notebook(tmp_path / "chapters/02.ipynb")
    main(["--replications=6", "--workers=1", "--folder=out"])
    assert capsys.readouterr().out.startswith("stalling: 2 designs, 6 replications each, in ")
    [study] = notebook_studies(notebook)
    assert study_results(study, folder="out")["replications"].tolist() == [6, 6]

    for arguments, message in [
        ([without], "defines no Study"),
        (["absent.ipynb"], "cannot read absent.ipynb"),
        ([notebook, notebook], "two studies are named 'stalling'"),
        (["--replications=0"], "at least 1, not 0"),
    ]:
        with pytest.raises(SystemExit):
            main([*map(str, arguments), "--folder=out"])
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "a/b"}, "name must be"),
        ({"replications": 0}, "replications must be a whole number, at least 1, not 0"),
        ({"replications": 2.5}, "not 2.5"),
        ({"seed": None}, "seed must be"),
        ({"designs": []}, "at least one design"),
        ({"checked": [3]}, "among 3 designs"),
        ({"checked": []}, "among 3 designs"),
    ],
)
def test_impossible_studies_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        exponential_study(**changes)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"r": 5}, "repeats the labels"),
        ({"n": 5}, "has labels"),
        ({"r": [1, 2]}, "a string or a number"),
        ({"method": 1}, "is a column"),
    ],
)
def test_labels_must_tell_designs_apart(labels, message):
    design = exponential_design(5)
    with pytest.raises(ValueError, match=message):
        exponential_study(designs=[design, replace(design, labels=labels)])


def test_a_study_that_cannot_reach_other_processes_says_what_to_do():
    @np.errstate(all="ignore")
    def estimators(design, samples, rng, level):
        return {"first": Estimates({"scale": samples.time[:, 0]})}

    study = exponential_study(estimators=estimators)
    with pytest.raises(ValueError, match="np.errstate as a decorator"):
        run_study(study, workers=2)
    assert len(run_study(study, workers=1)) == 3


def test_a_method_missing_from_some_blocks_is_an_error():
    def estimators(design, samples, rng, level):
        return {f"m{len(samples)}": Estimates({"scale": samples.duration})}

    with pytest.raises(ValueError, match="same things for every block"):
        run_study(exponential_study(estimators=estimators), workers=1)
