"""The examples on the reference page give what it prints."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import altlib as alt
from altlib.reading import questions, tables

PAGE = (Path(__file__).parents[2] / "chapters" / "reading.md").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for kind, text in re.findall(r"```(text|pycon)\n(.*?)```", PAGE, re.DOTALL):
        if kind == "text":
            Path("test.csv").write_text(text, encoding="utf-8")
        else:
            example = doctest.DocTestParser().get_doctest(text, names, "reading.md", None, 0)
            runner.run(example, clear_globs=False)
            names = example.globs
    assert runner.tries == PAGE.count(">>>") and not runner.failures


def test_the_page_has_every_keyword_role_and_limit():
    keywords = list(inspect.signature(alt.read_life_data).parameters)[1:]
    assert all(f"`{keyword}`" in PAGE for keyword in keywords)
    assert all(f'`"{role}"`' in PAGE or f"`{role}`" in PAGE for role in questions.ROLES)
    assert f"{tables.MAX_BYTES // 10**6} MB" in PAGE
    assert f"{tables.MAX_CELLS // 10**6} million cells" in PAGE
