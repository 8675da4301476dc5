"""Stored studies outlast changes to altlib, and edits that do not change their meaning."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import altlib as alt
from altlib import version
from altlib.studies import StaleResults, blocks, store_study, stored, study_results, upgrade_study
from altlib.studies.__main__ import main
from altlib.studies.meaning import Meaning
from altlib.studies.notebooks import notebook_studies
from tests.studies.examples import exponential_design, exponential_study, write_notebook
from tests.studies.format_1 import definitions
from tests.studies.test_fingerprint import SOURCE

pytestmark = pytest.mark.filterwarnings("error::altlib.InferenceWarning")
FORMAT_1 = Path(definitions.__file__).parent
FORMAT_2 = FORMAT_1.with_name("format_2")
FIXTURES = [definitions.plain, definitions.varied]


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2], ids=lambda folder: folder.name)
@pytest.mark.parametrize("study", FIXTURES, ids=lambda study: study.name)
def test_every_released_format_opens_with_default_arguments(study, folder):
    shutil.copytree(FORMAT_1, "data/studies")
    shutil.copy(folder / f"{study.name}.json", "data/studies")
    written = pd.read_csv(FORMAT_1 / f"{study.name}.csv")
    assert_frame_equal(study_results(study), written, check_dtype=False)


@pytest.mark.parametrize("study", FIXTURES, ids=lambda study: study.name)
def test_seeds_and_results_are_those_of_the_first_release(study):
    table = alt.run_study(study, workers=1)
    assert_frame_equal(table, study_results(study, folder=FORMAT_1), rtol=1e-4)


def test_format_1_still_refuses_a_changed_design():
    first, *others = definitions.varied.designs
    changed = replace(first, model=alt.Model(definitions.Rayleigh(), definitions.Linear(1, 2.0)))
    with pytest.raises(StaleResults, match="designs changed"):
        study_results(replace(definitions.varied, designs=[changed, *others]), folder=FORMAT_1)


LATER_LIBRARY = """
import dataclasses, sys, warnings
import altlib as alt
from altlib import stress

def gain_fields(cls):
    class Later:
        later: tuple = dataclasses.field(default=(), kw_only=True)
        unset: object = dataclasses.field(default=None, kw_only=True)
    added = dataclasses.dataclass(Later).__dataclass_fields__
    cls.__dataclass_fields__ = added | getattr(cls, "__dataclass_fields__", {})
    cls.__dataclass_params__ = alt.Model.__dataclass_params__
    cls.later, cls.unset = (), None
    cls.__module__ = "altlib.elsewhere"

for cls in (alt.Model, alt.LifeData, alt.Samples, alt.Arrhenius, alt.InversePower, alt.TypeII,
            alt.GammaPrior, alt.Distribution, stress.StressModel):
    gain_fields(cls)

from tests.studies.format_1.definitions import plain, varied
warnings.simplefilter("error", alt.InferenceWarning)
for folder in sys.argv[1:]:
    print(*(len(alt.study_results(study, folder=folder)) for study in (plain, varied)))
object.__setattr__(plain.designs[0].model, "later", (1,))
for folder in sys.argv[1:]:
    try:
        alt.study_results(plain, folder=folder)
    except alt.StaleResults:
        print("refused")
"""


def python(code, *arguments, path=FORMAT_1.parents[2]):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(path)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_classes_may_gain_fields_and_move_but_a_field_in_use_counts():
    shutil.copytree(FORMAT_1, "new")
    shutil.copytree(FORMAT_2, "new", dirs_exist_ok=True)
    assert python(LATER_LIBRARY, FORMAT_1, "new") == "6 8\n6 8\nrefused\nrefused\n"


def test_following_the_advice_to_upgrade_frees_a_study_of_format_1():
    shutil.copytree(FORMAT_1, "data/studies")
    study = definitions.plain
    designs = [replace(d, truth=dict(reversed(d.truth.items()))) for d in study.designs]
    edited = replace(study, designs=designs)
    for action in (study_results, upgrade_study):
        with pytest.raises(StaleResults, match=r"undo the edit, call altlib.studies.upgrade_study"):
            action(edited)
    upgrade_study(study)
    assert_frame_equal(study_results(edited), study_results(study, folder=FORMAT_1))
    record = json.loads(Path("data/studies/plain.json").read_text())
    assert (record["format"], record["library"]) == (2, {"altlib": "0.1.0"})


def test_the_record_names_its_format_and_library():
    store_study(exponential_study(), workers=1)
    path = Path("data/studies/example.json")
    record = json.loads(path.read_text())
    assert (record["format"], record["library"]["altlib"]) == (2, alt.__version__)
    path.write_text(json.dumps(record | {"format": 3}))
    with pytest.raises(StaleResults, match="format 3, which needs a newer altlib"):
        study_results(exponential_study())


@pytest.mark.parametrize(
    ("number", "message"), [(1, "do not reproduce"), (-1, "cannot be checked")]
)
def test_a_newer_library_that_differs_only_warns(monkeypatch, number, message):
    study = exponential_study()
    table = store_study(study, workers=1)
    monkeypatch.setattr(version, "SOURCE", "newer")
    assert len(study_results(study)) == len(table)
    compute = blocks.compute
    monkeypatch.setattr(blocks, "compute", lambda s, b: compute(s, b._replace(number=number)))
    with pytest.warns(alt.InferenceWarning, match=message):
        assert_frame_equal(study_results(study), table, rtol=1e-4)
    with pytest.raises(StaleResults, match="seed changed"):
        study_results(replace(study, seed=9))
    if number > 0:
        store_study(study, workers=1)
        assert len(study_results(study)) == len(table)


def test_a_pilot_fit_that_a_newer_library_gives_differently_only_warns(monkeypatch):
    def study(last, level=0.9):
        pilot = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([1, 2, last]))
        return exponential_study(estimators=estimators, settings={"pilot": pilot, "level": level})

    def estimators(design, samples, rng, pilot, level):
        return {"m": alt.Estimates({"scale": samples.duration + pilot.params["scale"]})}

    store_study(study(3), workers=1)
    with pytest.raises(StaleResults, match="settings changed"):
        study_results(study(3.000001))
    monkeypatch.setattr(version, "SOURCE", "newer")
    with pytest.warns(alt.InferenceWarning, match="holds a fitted result"):
        assert len(study_results(study(3.000001))) == 3
    with pytest.raises(StaleResults, match="settings changed"):
        study_results(study(3, level=0.8))


WRITTEN = """
import numpy as np
import altlib as alt

TRUTH = {"shape": 2.0, "scale": 3.0, "exponent": 1.0}
WEIGHT = 4.0

def estimators(design, samples, rng, power, weights):
    total = samples.time.sum(axis=1) * 5.0
    other = samples.duration
    def shifted(by, base=total):
        return base + by * WEIGHT - other
    point = {name: shifted(TRUTH[name]) ** power for name in design.truth}
    return {"m": alt.Estimates(point)}

model = alt.Model(alt.Weibull(), alt.InversePower(1.0))
plan = {1.0: alt.TypeI(5, 6.0), 7.0: alt.Complete(5)}
designs = [alt.Design({"T": 8.0, "n": n}, model, TRUTH, plan) for n in (1, 2, 3)]
settings = {"power": 0.5, "weights": {9.0: np.ones(2)}}
study = alt.Study("written", designs, estimators, settings, replications=6)
"""


def written(old="", new=""):
    assert old in WRITTEN
    [study] = notebook_studies(write_notebook(Path("own.ipynb"), WRITTEN.replace(old, new)))
    return study


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((f"{digit}.0", f"{digit}") for digit in range(1, 10)),
        ("3.0", "np.float64(3)"),
        ('"shape": 2.0, "scale": 3.0', '"scale": 3.0, "shape": 2.0'),
        ('"T": 8.0, "n": n', '"n": n, "T": 8.0'),
        ("1.0: alt.TypeI(5, 6.0), 7.0: alt.Complete(5)", "7: alt.Complete(5), 1: alt.TypeI(5, 6)"),
        *((name, "renamed") for name in ("total", "name", "shifted", "by", "samples", "WEIGHT")),
        ("estimators", "methods"),
    ],
)
def test_spelling_does_not_lock_a_study(old, new):
    table = store_study(written(), workers=1)
    opened = study_results(written(old, new))
    assert_frame_equal(opened, table, rtol=1e-4, check_dtype=False, check_like=True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((f"{digit}.0", f"{digit}.001") for digit in range(1, 10)),
        ("base=total", "base=other"),
        ("base + by * WEIGHT - other", "other + by * WEIGHT - base"),
        ('"shape": 2.0, "scale": 3.0', '"scale": 2.0, "shape": 3.0'),
        ("sum(", "max("),
    ],
)
def test_meaning_does_and_the_named_keyword_opens_the_results_as_stored(old, new):
    table = store_study(written(), workers=1)
    with pytest.raises(StaleResults, match="out of date.*check=False"):
        study_results(written(old, new))
    opened = study_results(written(old, new), check=False)
    assert_frame_equal(opened, table, rtol=1e-4, check_dtype=False)


def test_the_keyword_opens_edited_results_and_keeps_their_own_labels():
    study = exponential_study()
    store_study(study, workers=1)
    path = Path("data/studies/example.csv")
    path.write_text(path.read_text().replace("ML,scale,2,30,30", "ML,scale,2,30,29", 1))
    with pytest.raises(StaleResults, match="edited.*check=False"):
        study_results(study)
    Path("data/studies/example.json").unlink()
    with pytest.raises(StaleResults, match="missing.*check=False"):
        study_results(study)
    table = study_results(replace(study, designs=[exponential_design(7)]), check=False)
    assert table["used"][0] == 29
    assert table["r"].unique().tolist() == [5, 10, 20]


def test_format_2_is_the_same_under_every_python():
    [study] = notebook_studies(write_notebook(Path("other.ipynb"), SOURCE))
    found = [Meaning().fingerprint(s.estimators) for s in (study, written())]
    assert found == ["3b22c4450ddcb18d", "63363966baf20a4d"]


def test_the_order_of_a_models_named_parts_counts():
    def fingerprint(*names):
        design = replace(exponential_design(5), plan=dict.fromkeys(names, alt.Complete(2)))
        return Meaning().fingerprint(design)

    assert fingerprint("a", "b") != fingerprint("b", "a")


def test_what_a_plain_distribution_holds_counts():
    class Scaled(definitions.Rayleigh):
        def __init__(self, unit):
            self.unit = unit

    assert Meaning().fingerprint(Scaled(1)) != Meaning().fingerprint(Scaled(2))


def test_an_installed_altlib_stores_in_the_working_folder_and_finds_older_studies(monkeypatch):
    package = Path("site-packages/altlib").resolve()
    shutil.copytree(FORMAT_1, package / "_data/studies")
    before = sorted(package.rglob("*"))
    monkeypatch.setattr(stored, "_PACKAGE", package)
    assert set(study_results(definitions.plain)["replications"]) == {12}
    store_study(definitions.plain, 5, workers=1)
    assert Path("data/studies/plain.json").exists()
    assert sorted(package.rglob("*")) == before
    assert set(study_results(definitions.plain)["replications"]) == {5}


def test_the_chapters_share_the_books_folder():
    book = FORMAT_1.parents[2].resolve()
    assert stored.default_folder(book / "chapters") == book / "data/studies"


def test_the_command_line_stores_where_the_notebook_will_look(monkeypatch):
    notebook = write_notebook(Path("mine/own.ipynb"), WRITTEN)
    main([str(notebook), "--workers=1"])
    main([str(notebook), "--upgrade"])
    monkeypatch.chdir("mine")
    assert len(study_results(written())) == 9


def test_importing_studies_loads_nothing_heavy():
    heavy = "{'pandas', 'joblib', 'tqdm', 'cloudpickle', 'matplotlib'}"
    assert python(f"import sys, altlib.studies; print({heavy} & set(sys.modules))") == "set()\n"
