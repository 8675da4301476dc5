"""Run notebooks in place, and refresh the numbers in their text."""

import argparse
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from booklib.refresh import bibliography, faults, refreshed


def main() -> int:
    """Run the command line. A notebook with faults is still saved, to show where they are."""
    parser = argparse.ArgumentParser(prog="python -m booklib", description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    parser.add_argument("--text-only", action="store_true", help="keep the stored outputs")
    options = parser.parse_args()

    found = []
    for path in options.notebooks:
        notebook = nbformat.read(path, as_version=4)
        if not options.text_only:
            print(f"Running {path}", flush=True)
            client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
            client.execute(cwd=path.parent)
        notebook = refreshed(notebook)
        nbformat.write(notebook, path)
        found += [f"{path}: {fault}" for fault in faults(notebook)]
    for page in {path.with_name("bibliography.md") for path in options.notebooks}:
        if page.exists():
            page.write_text(bibliography(page), "utf-8")
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
