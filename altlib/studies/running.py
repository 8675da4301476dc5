"""Run a study's blocks in parallel, resume an interrupted run, and tabulate the outcome."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib import version
from altlib.parameters import whole_number
from altlib.studies import blocks
from altlib.studies.checkpoints import CHECKPOINTS, Finished
from altlib.studies.meaning import Loaded
from altlib.studies.study import Study
from altlib.studies.summary import COLUMNS, outcomes, status_column, summarise
from altlib.studies.workers import computed

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    study: Study,
    replications: int | None = None,
    *,
    workers: int | None = None,
    backend: str = "loky",
    progress: bool = False,
    checkpoints: str | Path = CHECKPOINTS,
) -> pd.DataFrame:
    """Run a study, and return one row for each design, method and parameter.

    ``workers`` defaults to every core. ``backend`` is a joblib backend; "dask" uses the current
    Dask client. Neither changes the numbers. Finished blocks are kept under ``checkpoints`` until
    the run ends, so calling again after an interruption resumes it, unless the code has changed.
    A worker whose altlib, NumPy, SciPy or copy of your own modules differs is refused.

    Of the ``replications``, the shares ``boundary``, ``unidentified`` and ``failed`` enter no
    statistic; an estimate that is not finite, or a missing interval from a method with no point
    estimate, counts as failed. All that follows describes the other ``used`` replications, and a
    column ending in ``_se`` is a Monte Carlo standard error.

    - ``average``, ``bias``, ``mse``, ``rmse``, and ``rab``, the relative absolute bias: the mean
      of the absolute error over the absolute truth.
    - ``median`` and ``median_error`` (absolute), which stay meaningful under heavy tails.
    - ``no_interval`` and ``open_ended``: the shares with no interval, and with an infinite end.
    - ``coverage`` and ``median_length`` of the intervals, and the mean ``length`` of the bounded
      ones.
    - The mean of each of the methods' extras, where it is not NaN.

    >>> import altlib as alt
    >>> design = alt.Design({"n": 20}, alt.Model(alt.Exponential()), {"scale": 5}, alt.Complete(20))
    >>> def estimators(design, samples, rng):
    ...     return {"ML": alt.Estimates(alt.fit(design.model, samples).params)}
    >>> study = alt.Study("means", [design], estimators, replications=500, seed=1)
    >>> alt.run_study(study, workers=1)[["n", "method", "rmse"]].round(1)
        n method  rmse
    0  20     ML   1.1
    """
    study = resized(study, replications)
    with finished_blocks(study, workers, backend, progress, checkpoints) as finished:
        return tabulate(study, finished)


def resized(study: Study, replications: int | None) -> Study:
    """The study at another size, if one is given."""
    return study if replications is None else replace(study, replications=replications)


@contextmanager
def finished_blocks(
    study: Study, workers: int | None, backend: str, progress: bool, checkpoints: str | Path
) -> Iterator[Finished]:
    """Compute what is missing and give every block. The checkpoints are removed after success."""
    from tqdm import tqdm

    jobs = -1 if workers is None else whole_number("workers", workers)
    positions = range(len(study.designs))
    code = Loaded()
    key = code.fingerprint(
        [study.identity(code), [*map(study.stream, positions)], version.library()]
    )
    every = [block for design in positions for block in study.blocks(design)]
    with tempfile.TemporaryFile() as private:
        finished = Finished(Path(checkpoints) / f"{study.name}-{key}", private)
        resumed = [block for block in every if finished.resume(block)]
        # No fingerprint sees a data file or an installed package change, so try one block again.
        probe = min(resumed, key=lambda block: block.size, default=None)
        if probe and not blocks.reproduces(study, probe, finished[probe]):
            raise ValueError(
                f"the study {study.name!r} no longer gives the estimates of its interrupted run, "
                "so something that it reads has changed, or it draws random numbers that are not "
                f"from rng. Undo the change to resume, or delete {finished.folder} to start again"
            )
        missing = sorted(set(every).difference(resumed))
        total, done = (sum(block.size for block in some) for some in (every, resumed))
        style = {"desc": study.name, "unit": "sample", "smoothing": 0, "disable": not progress}
        with tqdm(total=total, initial=done, **style) as bar:
            # Only this process writes, so a cluster needs no shared disk.
            for block, methods in computed(study, missing, code.imported, jobs, backend):
                finished.add(block, methods)
                bar.update(block.size)
        yield finished
        finished.remove_checkpoints()


def tabulate(study: Study, finished: Finished) -> pd.DataFrame:
    """Summarise saved blocks, holding the estimates of only one design at a time."""
    import pandas as pd

    rows: list[dict[str, Any]] = []
    words: set[str] = set()
    for index, design in enumerate(study.designs):
        parts = [finished[block] for block in study.blocks(index)]
        if any(blocks.layout(part) != blocks.layout(parts[0]) for part in parts):
            raise ValueError(
                f"estimators must report the same things for every block of {design.labels}"
            )
        for method, first in parts[0].items():
            record = {key: np.concatenate([part[method][key] for part in parts]) for key in first}
            words.update(map(status_column, np.unique(record["status"]).tolist()))
            for parameter, outcome in outcomes(record):
                row = {"design": index, "method": method, "parameter": parameter}
                rows.append(row | summarise(outcome, design.targets[parameter]))
    table = pd.DataFrame(rows)
    shares = sorted(words.difference(COLUMNS).intersection(table))
    extras = [name for name in table if name not in (*COLUMNS, *shares)]
    table = table.reindex(columns=[*COLUMNS, *shares, *extras]).fillna(dict.fromkeys(shares, 0.0))
    return labelled(study, table)


def labelled(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """A table with each design's labels, exactly as the study has them, after its first column."""
    table = table.drop(columns=list(study.designs[0].labels), errors="ignore")
    for position, name in enumerate(study.designs[0].labels, start=1):
        table.insert(position, name, [study.designs[i].labels[name] for i in table["design"]])
    return table
