"""The book's data, read from the CSV files that ``data/README.md`` describes and credits."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from altlib.data import LifeData

# A wheel carries the files inside the package; a checkout keeps them beside it.
_PACKAGE = Path(__file__).resolve().parent
_FOLDER = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"


def path(name: str) -> Path:
    """Where a CSV file is, by its name under ``data/``, such as ``"motorettes"``."""
    file = _FOLDER / f"{name.removesuffix('.csv')}.csv"
    if not file.is_file():
        known = ", ".join(sorted(csv.stem for csv in _FOLDER.glob("*.csv")))
        raise ValueError(f"there is no dataset {name!r}; the datasets are {known}")
    return file


def insulating_fluid(kv: float | Sequence[float] | None = None) -> LifeData:
    """Nelson's minutes to breakdown of an insulating fluid; the stress is the voltage in kV.

    ``kv`` picks one or more of 30, 32, 34 and 36. No time is censored.
    """
    data = _load("insulating_fluid")
    if kv is None:
        return data
    if np.size(kv) == 0:
        raise ValueError(f"kv is empty; choose from {list(data.levels)}")
    return data.at(*np.ravel(kv).tolist())


def light_bulbs() -> LifeData:
    """Zhu's hours to failure of miniature light bulbs under a rising voltage.

    The stress is the ramp rate as the Pareto IV paper prints it: 2.01 or 2.015 V/h.
    """
    return _load("light_bulbs")


def flood() -> LifeData:
    """Dumonceaux and Antle's twenty flood levels, all within (0, 1), with no stress."""
    return _load("flood")


def motorettes() -> LifeData:
    """Nelson's hours to failure of motor insulation; the stress is the temperature in °C.

    Ten units ran at each of 150, 170, 190 and 220 °C, and none failed at 150 °C.
    """
    return _load("motorettes")


def cracks() -> LifeData:
    """Days until 167 turbine parts cracked, as found at eight inspections; there is no stress.

    >>> cracks()
    LifeData(167 units, 94 failures)
    """
    return _load("cracks")


def capacitor() -> LifeData:
    """Hours to failure of glass capacitors, under "temperature" in °C and "voltage" in volts.

    Eight ran at each pair of two temperatures and four voltages, until the fourth failed.

    >>> capacitor()
    LifeData(64 units, 32 failures, 8 levels of temperature and voltage)
    """
    return _load("capacitor", stresses=("temperature", "voltage"))


def lomax_example() -> LifeData:
    """The Lomax paper's simulated first-failure test in groups of two (its Table 1).

    Stress 1 is use and 2 is accelerated. The rest of a failed unit's group, and the groups
    removed with it, are censored at its failure.
    """
    return _load("lomax_example")


def lomax_first_failure() -> LifeData:
    """The fluid at 32 and 36 kV as the Lomax paper censors it for its Table 5, in minutes.

    Each voltage has five groups of three, with removals (1, 0, 0, 0).
    """
    return _load("lomax_first_failure")


def new_pareto_example() -> LifeData:
    """The new Pareto paper's simulated hybrid-censored test (its Table 5).

    Sixty units run at use (stress 1) until 38.81, and sixty accelerated (stress 2) until 10.
    """
    return _load("new_pareto_example")


def gpuhlg_example() -> LifeData:
    """The GPUHLG paper's simulated progressive test of sixty units (its Table 5).

    Ten are removed at the first failure, which reproduces the paper's estimate; its text says
    the last.
    """
    return _load("gpuhlg_example")


def _load(name: str, stresses: Sequence[str] = ()) -> LifeData:
    rows = np.genfromtxt(path(name), delimiter=",", names=True)
    columns: dict[str, Any] = {column: rows[column] for column in rows.dtype.names or ()}
    if stresses:
        columns["stress"] = {stress: columns.pop(stress) for stress in stresses}
    return LifeData(**columns)
