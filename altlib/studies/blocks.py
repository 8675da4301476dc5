"""Compute one block of replications."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from altlib.simulation import simulate
from altlib.studies.study import Block, Design, Estimates, Study
from altlib.studies.summary import COLUMNS, STATUSES, Record, status_column

# A recomputed estimate may differ by the rounding of its file and of other processors, and no more.
RELATIVE_TOLERANCE = 1e-4
_CHECK_COLUMNS = ("replication", "status", "estimate", "lower", "upper")


def compute(study: Study, block: Block) -> dict[str, Record]:
    """Simulate a block and put it through every estimator."""
    return _estimate(study, block)


def reproduces(study: Study, block: Block, saved: Mapping[str, Record]) -> bool:
    """Whether a block still gives these estimates. Extras do not count: one may be a timing."""
    fresh = _estimate(study, block)
    return layout(fresh) == layout(saved) and all(
        np.array_equal(values, saved[method][key])
        if key == "status"
        else np.allclose(values, saved[method][key], RELATIVE_TOLERANCE, 0, equal_nan=True)
        for method, record in fresh.items()
        for key, values in record.items()
        if not key.startswith("extra:")
    )


def layout(methods: Mapping[str, Record]) -> dict[str, set[str]]:
    """What each method reports."""
    return {method: set(record) for method, record in methods.items()}


def _estimate(study: Study, block: Block) -> dict[str, Record]:
    design = study.designs[block.design]
    for_samples, for_estimators = study.generators(block)
    try:
        truth = dict(design.truth)
        samples = simulate(design.model, truth, design.plan, size=block.size, seed=for_samples)
        methods = study.estimators(design, samples, for_estimators, **study.settings)
        if not isinstance(methods, Mapping) or not methods:
            raise ValueError(f"estimators must return {{method name: Estimates}}, not {methods!r}")
        return {name: _record(name, found, design, block.size) for name, found in methods.items()}
    except Exception as error:
        error.add_note(f"in block {block.number} of the design {design.labels}")
        raise


def _record(method: str, found: Estimates, design: Design, size: int) -> Record:
    if not isinstance(method, str):
        raise ValueError(f"a method's name must be a string, not {method!r}")
    if not isinstance(found, Estimates) or not (found.point or found.interval):
        raise ValueError(f"method {method!r} must be Estimates with a point or an interval")
    point, interval, extras = found.point or {}, found.interval or {}, found.extras or {}
    for name in (*point, *interval):
        if name not in design.targets:
            raise ValueError(
                f"method {method!r} estimates {name!r}, which has no true value; "
                "give one with Design(..., derived=...)"
            )

    numbers = {f"estimate:{name}": values for name, values in point.items()}
    for name, (lower, upper) in interval.items():
        numbers |= {f"lower:{name}": lower, f"upper:{name}": upper}
    numbers |= {f"extra:{name}": values for name, values in extras.items()}
    record = {key: np.asarray(values, dtype=float) for key, values in numbers.items()}
    status = np.full(size, "converged") if found.status is None else np.asarray(found.status)
    record["status"] = status.astype(str)
    for key, values in record.items():
        if values.shape != (size,):
            raise ValueError(
                f"{key} of method {method!r} has shape {values.shape}, "
                f"but needs one value for each of {size} replications"
            )

    if not all(isinstance(word, str) and word for word in status.tolist()):
        raise ValueError(f"status of method {method!r} must hold words, such as 'converged'")
    taken = {*COLUMNS, *_CHECK_COLUMNS, *design.labels}
    for name in (*extras, *map(status_column, set(status.tolist()) - set(STATUSES))):
        if name in taken:
            raise ValueError(f"method {method!r} reports {name!r}, which is already a column")
        taken.add(name)
    return record
