"""The slice of a study that is stored in full, and recomputed whenever it is opened."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from altlib.studies.blocks import RELATIVE_TOLERANCE
from altlib.studies.study import Block, Study
from altlib.studies.summary import Record, outcomes

if TYPE_CHECKING:
    import pandas as pd

KEYS = ["design", "method", "parameter", "replication"]
_TOLERANCE_NEAR_ZERO = 1e-6


def check_table(computed: Mapping[Block, Mapping[str, Record]]) -> pd.DataFrame:
    """One row for each replication, method and parameter of the check blocks."""
    import pandas as pd

    frames = [
        pd.DataFrame(
            dict(zip(KEYS, (block.design, method, parameter, range(block.size)), strict=True))
            | outcome
        )
        for block, methods in computed.items()
        for method, record in methods.items()
        for parameter, outcome in outcomes(record)
    ]
    return pd.concat(frames, ignore_index=True)


def difference(study: Study, stored: pd.DataFrame, fresh: pd.DataFrame) -> str | None:
    """The first way in which recomputed check blocks differ from the stored ones."""
    stored, fresh = (table.sort_values(KEYS) for table in (stored, fresh))
    rows = fresh[KEYS].to_numpy().tolist()
    if set(stored) != set(fresh) or stored[KEYS].to_numpy().tolist() != rows:
        return "the methods, or the things they report, are not the same"
    # A limit near zero is a difference of larger numbers, and has only their absolute accuracy.
    truth = np.array([study.designs[design].targets[name] for design, _, name, _ in rows])
    for column in fresh.columns.drop(KEYS):
        old, new = stored[column].to_numpy(), fresh[column].to_numpy()
        if column == "status":
            same = old == new
        else:
            scale = np.abs(truth) if column in ("estimate", "lower", "upper") else 1e-3
            slack = _TOLERANCE_NEAR_ZERO * scale
            same = np.isclose(new, old, rtol=RELATIVE_TOLERANCE, atol=slack, equal_nan=True)
        if not same.all():
            row = int(np.argmin(same))
            design, method, parameter, replication = rows[row]
            return (
                f"in replication {replication} of {study.designs[design].labels}, {column} of "
                f"{parameter} by {method} was {old[row]} and is now {new[row]}"
            )
    return None
