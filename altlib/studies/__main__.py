"""Regenerate the stored results of the studies in notebooks' cells tagged "study"."""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, chdir, nullcontext
from pathlib import Path
from typing import Any

import matplotlib

from altlib.studies.notebooks import notebook_studies, study_cells
from altlib.studies.stored import default_folder, store_study, upgrade_study
from altlib.studies.study import Study


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line."""
    parser = argparse.ArgumentParser(prog="python -m altlib.studies", description=__doc__)
    option = parser.add_argument
    option("notebooks", nargs="*", type=Path, help="default: every chapter that has a study")
    option("--replications", type=count, help="store this size in place of each study's own")
    option("--workers", type=count, help="number of processes (default: one for each core)")
    option("--backend", choices=["loky", "dask"], default="loky", help="dask: a local cluster")
    option("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
    option("--folder", type=Path, help="for the results (default: the notebook's data/studies)")
    option("--upgrade", action="store_true", help="only bring stored records to today's format")
    options = parser.parse_args(arguments)
    backend = "dask" if options.scheduler else options.backend

    matplotlib.use("agg")  # a cell that draws must not wait on a window
    studies = _find_studies(parser, options.notebooks)
    if options.upgrade:
        for study, notebook in studies.items():
            with chdir(notebook.parent) if options.folder is None else nullcontext():
                upgrade_study(study, folder=options.folder)
        return
    with _dask_client(parser, options) if backend == "dask" else nullcontext():
        for study, notebook in studies.items():
            start = time.perf_counter()
            store_study(
                study,
                options.replications,
                folder=options.folder or default_folder(notebook.parent),
                workers=None if backend == "dask" else options.workers,
                backend=backend,
                progress=True,
            )
            size = options.replications or study.replications
            print(
                f"{study.name}: {len(study.designs)} designs, {size} replications each, "
                f"in {time.perf_counter() - start:.1f} s",
                flush=True,
            )


def count(text: str) -> int:
    """A positive whole number, for argparse."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


def _find_studies(parser: argparse.ArgumentParser, named: list[Path]) -> dict[Study, Path]:
    notebooks = named or sorted(Path("chapters").glob("*.ipynb"))
    try:
        notebooks = [notebook for notebook in notebooks if study_cells(notebook) or named]
    except ValueError as error:
        parser.error(str(error))
    if not notebooks:
        parser.error("no notebook in ./chapters has a cell tagged 'study'; name a notebook")
    studies: dict[Study, Path] = {}
    for notebook in notebooks:
        found = notebook_studies(notebook)
        if not found:
            parser.error(f"{notebook} defines no Study in its cells tagged 'study'")
        for study in found:
            if any(other.name == study.name and other is not study for other in studies):
                parser.error(f"two studies are named {study.name!r}, and would share their files")
            studies[study] = notebook
    return studies


def _dask_client(
    parser: argparse.ArgumentParser, options: argparse.Namespace
) -> AbstractContextManager[Any]:
    try:
        from distributed import Client
    except ImportError:
        parser.error("Dask is not installed; install altlib's 'dask' extra")
    if options.scheduler:
        return Client(options.scheduler)
    return Client(
        n_workers=options.workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # the scheduler serves HTTP even with no dashboard
        scheduler_kwargs={"dashboard": False},
    )


if __name__ == "__main__":
    main()
