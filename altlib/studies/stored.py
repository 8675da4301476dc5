"""Store a study's results, and refuse to load them once they are stale or edited."""

from __future__ import annotations

import hashlib
import io
import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from altlib import version
from altlib.inference.fitting import InferenceWarning
from altlib.studies import blocks
from altlib.studies.checkpoints import CHECKPOINTS, write_atomically
from altlib.studies.fingerprint import Describer
from altlib.studies.meaning import Meaning
from altlib.studies.running import finished_blocks, labelled, resized, run_study, tabulate
from altlib.studies.slices import KEYS, check_table, difference
from altlib.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 2
_DESCRIBERS = {1: Describer, 2: Meaning}
_UNSTATED = {"format": 1, "library": {"altlib": "0.1.0"}}  # format 1 recorded neither
_ENDINGS = (".csv", ".check.csv", ".json")
_PACKAGE = Path(__file__).resolve().parents[1]
_REGENERATE = "with `python -m altlib.studies <notebook>` or store_study(study)"


class StaleResults(ValueError):
    """Stored results are missing, were edited, or are not what the study now gives."""


def store_study(
    study: Study,
    replications: int | None = None,
    *,
    folder: str | Path | None = None,
    workers: int | None = None,
    backend: str = "loky",
    progress: bool = False,
    checkpoints: str | Path = CHECKPOINTS,
) -> pd.DataFrame:
    """Run a study as ``run_study`` does, and store it in ``folder``.

    That is by default data/studies under the working folder, or the book's own data/studies when
    working inside the book. ``<name>.csv`` is the table to five digits, ``<name>.check.csv`` holds
    every estimate of the check blocks, and ``<name>.json`` records the format, the library and
    the study that made them, with a checksum.

    >>> import altlib as alt
    >>> design = alt.Design({"n": 20}, alt.Model(alt.Exponential()), {"scale": 5}, alt.Complete(20))
    >>> def estimators(design, samples, rng):
    ...     return {"ML": alt.Estimates(alt.fit(design.model, samples).params)}
    >>> study = alt.Study("means", [design], estimators, replications=500, seed=1)
    >>> table = alt.store_study(study, folder="results", workers=1)
    >>> alt.study_results(study, folder="results")[["n", "method", "rmse"]].round(1)
        n method  rmse
    0  20     ML   1.1
    """
    run = resized(study, replications)
    paths = _paths(study, default_folder() if folder is None else folder)
    record = _record(study, run.replications, version.library())
    with finished_blocks(run, workers, backend, progress, checkpoints) as finished:
        table = tabulate(run, finished)
        check = check_table({block: finished[block] for block in run.check_blocks()})
        texts = [
            frame.to_csv(index=False, float_format=digits, lineterminator="\n")
            for frame, digits in ((table, "%.5g"), (check, "%.6g"))
        ]
        for path, text in zip(paths, [*texts, _sealed(record, texts)], strict=True):
            write_atomically(path, text.encode())
    return table


def study_results(
    study: Study,
    replications: int | None = None,
    *,
    folder: str | Path | None = None,
    check: bool = True,
) -> pd.DataFrame:
    """The table of a study: the stored one, or a fresh run of ``replications`` a design.

    Stored results are returned only if the files are unedited, the seed, settings, designs and
    estimators are those that made them, and the check blocks still give the same estimates.
    Otherwise ``StaleResults`` says what changed, and ``check=False`` opens the table as it stands.
    If only the check blocks differ, and altlib, NumPy or SciPy has changed since, the table opens
    with a warning.

    With no ``folder``, it looks where ``store_study`` writes, and then among altlib's own data.
    A fresh run shows its progress and stores nothing. Either way, the ``replications`` column
    gives the size; see ``run_study`` for the rest.

    ``store_study`` has an example.
    """
    if replications is not None:
        return run_study(study, replications, progress=True)
    paths = _find(study, folder)
    if not check:
        # The designs may have changed, so the labels are the file's own.
        return _table(_text(study, paths[0]), study.designs[0].labels)
    record, (table, stored_slice) = _unedited(study, paths)
    doubts = [_require_unchanged(study, record), _require_reproduced(study, record, stored_slice)]
    if any(doubts):
        warnings.warn(
            f"the results of the study {study.name!r} were stored with "
            f"{version.library_name(record['library'])}, and with "
            f"{version.library_name(version.library())} {'; and '.join(filter(None, doubts))}. "
            f"They are returned as stored. To bring them up to date, regenerate them {_REGENERATE}",
            InferenceWarning,
            stacklevel=2,
        )
    return labelled(study, _table(table))


def upgrade_study(study: Study, *, folder: str | Path | None = None) -> None:
    """Rewrite the record of an unchanged study in today's format, leaving its results alone."""
    paths = _find(study, folder)
    record, texts = _unedited(study, paths)
    if doubt := _require_unchanged(study, record):
        raise _stale(study, f"cannot be upgraded: {doubt}")
    if record["format"] < FORMAT:
        upgraded = _record(study, record["stored_replications"], record["library"])
        write_atomically(paths[-1], _sealed(upgraded, texts).encode())


def default_folder(working: Path = Path()) -> Path:
    """Where a study is stored from this working folder."""
    in_book = not (_PACKAGE / "_data").is_dir() and (_PACKAGE.parent / "chapters").is_dir()
    if in_book and working.resolve().is_relative_to(_PACKAGE.parent):
        working = _PACKAGE.parent
    return working.resolve() / "data" / "studies"


def _paths(study: Study, folder: str | Path) -> list[Path]:
    return [Path(folder) / f"{study.name}{ending}" for ending in _ENDINGS]


def _find(study: Study, folder: str | Path | None) -> list[Path]:
    if folder is not None:
        return _paths(study, folder)
    # The book's studies are among altlib's data, as is whatever version 0.1.0 stored by default.
    data = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"
    places = [_paths(study, place) for place in (default_folder(), data / "studies")]
    return next((paths for paths in places if any(map(Path.exists, paths))), places[0])


def _record(study: Study, replications: int, library: Mapping[str, str]) -> dict[str, Any]:
    labels = [study.designs[block.design].labels for block in study.check_blocks()]
    made = {"checked_labels": labels, "stored_replications": replications}
    return {"format": FORMAT, "library": library} | study.identity() | made


def _sealed(record: dict[str, Any], texts: list[str]) -> str:
    return json.dumps(record | {"checksum": _checksum(record, texts)}, indent=2) + "\n"


def _checksum(record: Mapping[str, Any], texts: list[str]) -> str:
    return hashlib.sha256(json.dumps([record, texts], sort_keys=True).encode()).hexdigest()


def _stale(study: Study, reason: str) -> StaleResults:
    return StaleResults(
        f"the stored results of the study {study.name!r} {reason}. To open them anyway, pass "
        f"check=False to study_results. Or regenerate them {_REGENERATE}"
    )


def _text(study: Study, path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except FileNotFoundError:
        reason = f"are missing: there is no {path}"
        if path.with_name(f"{study.name}.csv").exists():
            raise _stale(study, reason) from None
        raise StaleResults(
            f"the stored results of the study {study.name!r} {reason}. Name their folder, make "
            f"them {_REGENERATE}, or pass replications= for a fresh run"
        ) from None


def _unedited(study: Study, paths: list[Path]) -> tuple[dict[str, Any], list[str]]:
    """The record, and the text of the table and of the slice."""
    *texts, record_text = (_text(study, path) for path in paths)
    try:
        record = json.loads(record_text)
        newer = record.get("format", 1) > FORMAT
        intact = newer or record.pop("checksum") == _checksum(record, texts)
    except (ValueError, KeyError, AttributeError, TypeError):
        intact = False
    if not intact:
        raise _stale(study, "were edited or damaged: their checksum does not match")
    if newer:
        raise _stale(study, f"are in format {record['format']}, which needs a newer altlib")
    return _UNSTATED | record, texts


def _table(text: str, labels: Mapping[str, Any] | None = None) -> pd.DataFrame:
    import pandas as pd

    labels = labels or {}
    words = ["method", "parameter", "status", *(k for k in labels if isinstance(labels[k], str))]
    table = pd.read_csv(
        io.StringIO(text), dtype=dict.fromkeys(words, str), keep_default_na=False, na_values=[""]
    )
    counts = [*KEYS, "replications", "used", *labels]
    whole = table.select_dtypes("integer").columns.difference(counts)
    return table.astype(dict.fromkeys(whole, float))


def _require_unchanged(study: Study, record: Mapping[str, Any]) -> str | None:
    """Refuse a study that has changed; give the reason if that cannot be told."""
    kind = _DESCRIBERS[record["format"]]
    now = study.identity(kind())
    changed = [key for key in now if record.get(key) != now[key]]
    if not changed:
        return None
    other_library = record["library"] != version.library()
    if other_library and all(_holds_result(study, key, record, kind) for key in changed):
        return "there is no telling whether the study has changed, as it holds a fitted result"
    words = {
        "designs": "the designs changed",
        "estimators": "the estimators changed, or a function or global that they use",
    }
    changes = [words.get(k, f"{k} changed from {record.get(k)} to {now[k]}") for k in changed]
    reason = f"are out of date: {'; '.join(changes)}"
    if record["format"] == 1 and not words.keys().isdisjoint(changed):
        reason += (
            ". Their format counts even a renamed variable; if that is all, undo the edit, "
            "call altlib.studies.upgrade_study(study), and make it again"
        )
    raise _stale(study, reason)


def _holds_result(study: Study, key: str, record: Mapping[str, Any], kind: type[Describer]) -> bool:
    """Whether each change to this part of a study may be only to something that altlib fitted."""

    def holds(value: Any) -> bool:
        describer = kind()
        describer.describe(value)
        return describer.met_result

    if key != "settings":
        return key in ("designs", "estimators") and holds(getattr(study, key))
    stored = record["settings"]
    return stored.keys() == study.settings.keys() and all(
        holds(value) or kind().setting(value) == stored[name]
        for name, value in study.settings.items()
    )


def _require_reproduced(study: Study, record: Mapping[str, Any], stored: str) -> str | None:
    """Refuse a slice that differs; give the difference if another library may be its cause."""
    # The label 2 seeds another stream than 2.0, so the slice takes the labels as they were written.
    designs = list(study.designs)
    for block, labels in zip(study.check_blocks(), record.get("checked_labels", ()), strict=False):
        if labels == designs[block.design].labels:
            designs[block.design] = replace(designs[block.design], labels=labels)
    run = replace(study, designs=designs, replications=record["stored_replications"])
    same_library = record["library"] == version.library()
    try:
        fresh = check_table({block: blocks.compute(run, block) for block in run.check_blocks()})
    except Exception as error:
        if same_library:
            raise
        return f"they cannot be checked, as the study raises {error!r}"
    found = difference(study, _table(stored), fresh)
    if found and same_library:
        raise _stale(study, f"do not reproduce: {found}")
    return found and f"they do not reproduce: {found}"
