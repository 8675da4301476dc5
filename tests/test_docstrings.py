"""The examples in altlib's docstrings."""

import doctest
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import altlib as alt

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE  # pandas pads its lines with spaces
PACKAGE = Path(alt.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with plt.rc_context():
        results = doctest.testmod(import_module(name), verbose=False, optionflags=FLAGS)
    plt.close("all")
    assert results.attempted > 0
    assert results.failed == 0
