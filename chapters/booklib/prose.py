"""Tie a chapter's text to its code: the numbers that it quotes, and the claims that it makes.

Both leave a record among the outputs of their cell. nbval compares that record with a fresh run,
and ``booklib.refresh`` compares it with the text. So a false claim fails the tests without ever
raising an error in front of a reader.
"""

import inspect
import json
import linecache
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import display
from numpy.typing import ArrayLike

from booklib.markup import NUMBER

QUOTED = "application/vnd.booklib.quoted+json"
DOUBTED = "application/vnd.booklib.doubted+json"
NOTE = "The text near this cell was written for the book's settings, and may not describe yours."

# Gathered while a cell runs, so that it ends with one record and one note at most.
_numbers: dict[str, str] = {}
_doubts: list[str] = []


def quote(spec: str = "", /, **numbers: Any) -> None:
    """Record numbers, formatted by ``spec``, for the text to show under their names."""
    _numbers.update({name: format(number, spec) for name, number in numbers.items()})


def claim(holds: ArrayLike, what: str = "") -> None:
    """Note that the text is in doubt unless ``holds`` is true throughout, and is not empty."""
    values = np.asarray(holds)
    if values.dtype == object and values.ndim == 0 and holds is not None:
        raise TypeError(f"a claim must be a truth value or an array of them, not {holds!r}")
    # NaN is true to Python, but supports no claim.
    if not (values.size and np.all(values) and np.all(values == values)):
        caller = inspect.stack(context=0)[1]
        _doubts.append(what or linecache.getline(caller.filename, caller.lineno).strip())


@contextmanager
def backstage() -> Iterator[None]:
    """Run code that only serves the text. An error in it counts as a false claim."""
    try:
        yield
    except Exception as error:
        _doubts.append(f"{type(error).__name__}: {error}")


def _in_the_text() -> dict[str, str]:
    """The digits in the notebook that a reader has open. Only Jupyter's server names that file."""
    try:
        cells = json.loads(Path(os.environ["JPY_SESSION_NAME"]).read_text("utf-8"))["cells"]
    except (KeyError, OSError, ValueError):
        return {}
    text = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return {match["name"]: match["digits"] for match in NUMBER.finditer(text) if match["name"]}


def _publish(_result: object) -> None:
    if _numbers:
        # Viewers complain of an output with nothing that they can show.
        display({QUOTED: dict(_numbers), "text/html": "<span></span>"}, raw=True)
    changes = [
        f"{digits} is now {_numbers[name]}"
        for name, digits in (_in_the_text() if _numbers else {}).items()
        if _numbers.get(name, digits) != digits
    ]
    if _doubts or changes:
        note = f"> *{NOTE}*" + (f" Its {'; '.join(changes)}." if changes else "")
        display({DOUBTED: {"claims": _doubts + changes}, "text/markdown": note}, raw=True)
    _numbers.clear()
    _doubts.clear()


if (_shell := get_ipython()) is not None:
    _shell.events.register("post_run_cell", _publish)
