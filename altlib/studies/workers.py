"""Send blocks to other processes, and make sure that they run the same code as this one."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Collection, Iterator, Sequence
from importlib import import_module
from typing import Any
from uuid import uuid4
from weakref import WeakValueDictionary

from altlib import version
from altlib.studies import blocks
from altlib.studies.meaning import Loaded
from altlib.studies.study import Block, Study
from altlib.studies.summary import Record

Computed = tuple[Block, dict[str, Record]]

# Unpickling a notebook's class in the process that defined it replaces its methods with copies
# that have no source, and a local Dask scheduler unpickles what it relays. So a study travels as
# bytes, and the process it came from looks up the original here.
_ORIGINALS: WeakValueDictionary[str, Study] = WeakValueDictionary()
# The runs whose code this worker has checked.
_CHECKED: set[str] = set()


def computed(
    study: Study,
    wanted: Sequence[Block],
    imported: Collection[tuple[str, str]],
    jobs: int,
    backend: str,
) -> Iterator[Computed]:
    """Compute blocks, in any order. Workers must agree on what they have ``imported``."""
    from joblib import Parallel, delayed, parallel_config

    key, waiting = uuid4().hex, list(wanted)
    _ORIGINALS[key] = study
    packed = b"" if jobs == 1 else _pack(study)
    code = {} if jobs == 1 else {place: _fingerprint(*place) for place in sorted(imported)}
    task, library = delayed(_task()), version.library()
    # Local workers outlive a run, and may hold a module that has since been edited and reloaded,
    # or lack a folder since added to the path. An error replaces them, so they get a second try.
    for last_try in (backend != "loky", True):
        try:
            with parallel_config(backend, n_jobs=jobs):
                parallel = Parallel(batch_size=1, return_as="generator_unordered")
                calls = [task(library, key, packed, code, tuple(block)) for block in waiting]
                for block, methods in parallel(calls):
                    waiting.remove(block)
                    yield block, methods
            return
        except (ValueError, ImportError) as error:
            stale = isinstance(error, ImportError) or str(error).startswith("a worker has")
            if last_try or not stale:
                raise


def work(key: str, packed: bytes, code: dict[tuple[str, str], Any], block: Block) -> Computed:
    """Compute a block, here or in a worker."""
    study = _ORIGINALS.get(key)
    if study is None:
        study = pickle.loads(packed)
        for (module, name), expected in ({} if key in _CHECKED else code).items():
            # A module that cannot be imported here was sent by value, or fails by itself.
            if _fingerprint(module, name) not in (expected, None):
                raise ValueError(
                    f"a worker has another {module}.{name} than the process that runs the study. "
                    "If you have edited that module, restart Python, and update and restart any "
                    "cluster. If it differs between processes by design, pass workers=1"
                )
        _CHECKED.add(key)
    return block, blocks.compute(study, block)


def _task() -> Callable[..., Computed]:
    # A nested function travels by value, so it runs even where altlib has no such module as this.
    def task(library: dict[str, str], key: str, packed: bytes, code: Any, block: Any) -> Any:
        import altlib

        own = getattr(altlib, "version", None)
        found = own.library() if own else {"altlib": "0.1.0"}
        if found != library:
            raise ValueError(
                f"a worker has {found}, but the process that runs the study has {library}. "
                "Install the same versions everywhere, and restart Python and any cluster"
            )
        from altlib.studies.workers import Block, work

        return work(key, packed, code, Block(*block))

    return task


def _fingerprint(module: str, name: str) -> str | None:
    try:
        value = getattr(import_module(module), name, "missing")
    except ImportError:
        return None
    describer = Loaded()
    return describer.fingerprint(repr(describer.part(value)))


def _pack(study: Study) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(study))
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(
            f"the study {study.name!r} cannot be sent to other processes: {error}. Its code may "
            "use an open file, a lock, or np.errstate as a decorator (a with block is fine). "
            "Change that, or run it with one worker."
        ) from error
