"""A user is only warned when a newer library gives another slice. For the book it is a failure."""

import warnings
from pathlib import Path

import matplotlib
import pytest

import altlib as alt
from altlib.studies import blocks
from altlib.studies.notebooks import notebook_studies, study_cells
from tests.studies.format_1 import definitions

ROOT = Path(__file__).parents[2]
CHAPTERS = [path for path in sorted(ROOT.glob("chapters/*.ipynb")) if study_cells(path)]


def open_strictly(study, folder):
    # The study's cells may have set filters of their own, so this one comes after them.
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the results of the study", alt.InferenceWarning)
        return alt.study_results(study, folder=folder)


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_reproduces_its_stored_slice(chapter):
    with matplotlib.rc_context():
        studies = notebook_studies(chapter)
    assert studies
    for study in studies:
        table = open_strictly(study, ROOT / "data/studies")
        assert set(table["replications"]) == {study.replications}


def test_every_stored_study_belongs_to_a_chapter():
    cells = "".join(cell for chapter in CHAPTERS for cell in study_cells(chapter).values())
    stored = [path.stem for path in ROOT.glob("data/studies/*.json")]
    assert stored
    assert [name for name in stored if f'"{name}"' not in cells] == []


def test_a_slice_that_differs_would_fail(monkeypatch):
    compute = blocks.compute
    monkeypatch.setattr(blocks, "compute", lambda s, block: compute(s, block._replace(number=1)))
    with pytest.raises(alt.InferenceWarning, match="do not reproduce"):
        open_strictly(definitions.plain, Path(definitions.__file__).parent)
