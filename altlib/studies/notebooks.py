"""Find the studies that a notebook defines, without running the rest of it."""

from __future__ import annotations

import json
import linecache
import sys
from contextlib import chdir
from pathlib import Path
from typing import Any

from altlib.studies.study import Study


def study_cells(notebook: Path) -> dict[int, str]:
    """The source of the code cells tagged ``study``, by cell number."""
    try:
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"cannot read {notebook} as a notebook: {error}") from None
    return {
        number: "".join(cell["source"])
        for number, cell in enumerate(cells, start=1)
        if cell["cell_type"] == "code" and "study" in cell["metadata"].get("tags", ())
    }


def notebook_studies(notebook: Path) -> list[Study]:
    """Run the tagged cells in order, in the notebook's folder, and collect their studies."""
    # As in Jupyter, what belongs to __main__ travels to workers by value.
    namespace: dict[str, Any] = {"__name__": "__main__"}
    cells = study_cells(notebook)
    # Also as in Jupyter, modules beside the notebook can be imported, and by workers too.
    if (folder := str(notebook.resolve().parent)) not in sys.path:
        sys.path.insert(0, folder)
    with chdir(notebook.parent):
        for number, source in cells.items():
            name = f"{notebook}, cell {number}"
            # Fingerprints and tracebacks read the source from here.
            linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
            try:
                exec(compile(source, name, "exec", dont_inherit=True), namespace)
            except NameError as error:
                error.add_note("Only cells tagged 'study' are run; tag the one that defines it.")
                raise
    return list(dict.fromkeys(value for value in namespace.values() if isinstance(value, Study)))
