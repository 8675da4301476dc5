"""Read life data from a spreadsheet, a text file or a DataFrame.

Every cell that holds something is used, is known to be harmless, or is asked about. The steps are:

1. file to grid: ``text``, ``workbooks``, ``grids``;
2. grid to table: ``tables``, with ``sheets``, ``headers``, ``strays``, ``blocks`` and ``wide``;
3. table to columns with roles: ``columns``, with ``hints``, ``spans``, ``lists``, ``counts``,
   ``settings`` and ``spare``;
4. columns to rows: ``rows``, with ``times``, ``stresses``, ``outcomes``, ``statuses``,
   ``readpoints`` and ``notes``.

``cells``, ``column``, ``names``, ``vocabulary``, ``languages``, ``phrases`` and ``units`` know what
text can mean, for every step.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from altlib.cautions import caution
from altlib.data import LifeData  # noqa: F401
from altlib.reading.cells import DATE
from altlib.reading.column import decimal_mark, read_numbers  # noqa: F401
from altlib.reading.columns import choose_columns
from altlib.reading.names import flag_meaning  # noqa: F401
from altlib.reading.notes import complete
from altlib.reading.questions import ROLES, Keywords, Question
from altlib.reading.records import Rows
from altlib.reading.report import Log, ReadData, Reading
from altlib.reading.rows import read_rows
from altlib.reading.statuses import read_status  # noqa: F401
from altlib.reading.tables import load_table
from altlib.reading.units import TIME_UNITS, unit_called

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Question", "ReadData", "Reading", "read_life_data"]


def read_life_data(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | None = None,
    failed: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    stress: str | Iterable[str] | Mapping[str, str] | None = None,
    since: str | None = None,
    entry: str | None = None,
    mode: str | None = None,
    roles: Mapping[str, str] | None = None,
    ignore: str | Iterable[str] = (),
    codes: Mapping[Any, str] | None = None,
    skip_rows: int | Iterable[int | str] = (),
    sheet: str | Iterable[str] | None = None,
    on_test: int | Mapping[Any, int] | None = None,
    until: Any = None,
    inspected: bool | float | Iterable[float] | None = None,
    fill_down: bool = False,
    time_unit: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> ReadData:
    """Read one life test from a text file, a workbook (.xlsx, .xls or .ods) or a DataFrame.

    The layout and the role of each column are found from the headers and the values. The result is
    ``LifeData`` with a ``reading``: print that to see what was found and what was left out.

    Start with no keywords. Where a file has two honest readings, a ``ValueError`` names the cell
    and gives the keywords for each reading, ready to paste. A column that cannot be placed, but is
    not needed to read the rest, is left out with an ``InferenceWarning``. The page "Reading files"
    lists the layouts and the keywords. A file may have 200 MB (unpacked, for a workbook) and 20
    million cells.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"Hours": [168, 500, 1000], "Result": ["0/77", "2/77", "1/75"]})
    >>> data = read_life_data(table)
    >>> data
    LifeData(77 units, 3 failures)
    >>> data.reading
    Layout:   a row for each read point
    Columns:  'Hours' as time; 'Result' as failed/tested
    Units:    time in hours
    Left out: nothing
    """
    if failed is not None and censored is not None:
        raise ValueError("name the status column with failed= or with censored=, not both")
    own = {"time": time, "failed": failed, "censored": censored, "count": count}
    own |= {"since": since, "entry": entry, "mode": mode}
    renamed = stress if isinstance(stress, Mapping) else {}
    named = [(str(name), role) for role, name in own.items() if name is not None]
    named += [(str(name), "stress") for name in _listed(renamed.values() if renamed else stress)]
    named += [(str(name), role) for name, role in (roles or {}).items()]
    if len(dict(named)) < len(set(named)):
        raise ValueError(f"one column cannot have two roles, as in {named}")
    given = {"ignore": _listed(ignore), "skip_rows": _listed(skip_rows)}
    keywords = Keywords(
        roles=dict(named),
        stress_names={str(column).casefold(): name for name, column in renamed.items()},
        ignore=tuple(map(str, given["ignore"])),
        codes=codes or {},
        skip_rows=frozenset(given["skip_rows"]),
        sheets=tuple(map(str, _listed(sheet))),
        on_test=on_test,
        until=until,
        inspected=_listed(inspected) if isinstance(inspected, Iterable) else inspected,
        fill_down=fill_down,
        time_unit=time_unit,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
    )
    _check(keywords)
    log = Log()
    try:
        rows = _read(source, keywords, log)
    except Question as question:
        raise question.after(given | {"codes": codes or {}, "roles": roles or {}}) from None
    data = _as_data(rows, log, named=bool(renamed))
    for message in dict.fromkeys(log.cautions):
        caution(message)
    return data


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [] if value is None else [value]


def _check(keywords: Keywords) -> None:
    if keywords.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {keywords.decimal!r}")
    if not all(meaning in ("failed", "censored") for meaning in keywords.codes.values()):
        raise ValueError(
            f"codes must map each value to 'failed' or 'censored', not {keywords.codes!r}"
        )
    for role in set(keywords.roles.values()) - set(ROLES):
        raise ValueError(f"{role!r} is not a role; the roles are {', '.join(map(repr, ROLES))}")
    if keywords.time_unit is not None and not unit_called(keywords.time_unit, TIME_UNITS):
        names = sorted({unit.name for unit in TIME_UNITS.values()})
        raise ValueError(f"time_unit must be one of {names}, not {keywords.time_unit!r}")
    sizes = keywords.on_test
    for size in sizes.values() if isinstance(sizes, Mapping) else _listed(sizes):
        if not (isinstance(size, Real) and float(size).is_integer() and float(size) > 0):
            raise ValueError(f"on_test must be a number of units, not {size!r}")
    for look in _listed(keywords.inspected or None):
        if not (isinstance(look, Real) and 0 <= float(look) < math.inf):
            raise ValueError(f"inspected must be True, False, a step or a list of times: {look!r}")
    until = keywords.until
    if until is not None and not (isinstance(until, Real) or DATE.fullmatch(str(until))):
        raise ValueError(f"until must be the time or date at which the test ended, not {until!r}")


def _read(source: Any, keywords: Keywords, log: Log) -> Rows:
    table = load_table(source, keywords, log)
    roles = choose_columns(table, keywords, log)
    return complete(read_rows(roles, table, keywords, log), roles, table.notes, keywords, log)


def _as_data(rows: Rows, log: Log, named: bool) -> ReadData:
    stress: Any = rows.stress or None
    lone = next(iter(rows.stress.values()), None)
    if len(rows.stress) == 1 and not named and lone is not None and lone.dtype == float:
        stress = lone
    extras: dict[str, Any] = {"since": rows.since, "entry": rows.entry, "mode": rows.mode}
    data = ReadData(rows.time, rows.failed, rows.count, stress, **extras)
    roles = {name: role.replace("fraction", "failed/tested") for name, role in log.roles.items()}
    layout, remarks = ", ".join(log.layout), tuple(dict.fromkeys(log.remarks))
    reading = Reading(layout, roles, rows.time_unit, rows.stress_units, log.left_out, remarks)
    object.__setattr__(data, "reading", reading)
    return data
