"""The account of how a file was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from altlib.data import LifeData


@dataclass(frozen=True, repr=False)
class Reading:
    """How a file was read. Print it, and check it against the file.

    ``roles`` gives the role of each column that was used, and ``left_out`` the reason for each
    column or row that was not. ``time_unit`` and ``stress_units`` (by the name of each stress) are
    what the file states, or ``None``. ``remarks`` lists what was inferred or converted.
    """

    layout: str
    roles: Mapping[str, str]
    time_unit: str | None
    stress_units: Mapping[str, str | None]
    left_out: Mapping[str, str]
    remarks: tuple[str, ...]

    @property
    def stress_unit(self) -> str | None:
        """The unit of the stress, where there is just one."""
        return next(iter(self.stress_units.values())) if len(self.stress_units) == 1 else None

    def __repr__(self) -> str:
        units = [("time", self.time_unit), *self.stress_units.items()]
        lines = {
            "Layout": [self.layout],
            "Columns": [f"{name!r} as {role}" for name, role in self.roles.items()],
            "Units": [f"{name} in {unit}" for name, unit in units if unit] or ["none stated"],
            "Left out": [f"{what} ({why})" for what, why in self.left_out.items()] or ["nothing"],
            "Remarks": list(self.remarks),
        }
        return "\n".join(
            f"{label + ':':<10}{'; '.join(items[:12])}"
            + (f"; and {len(items) - 12} more" if len(items) > 12 else "")
            for label, items in lines.items()
            if items
        )


class ReadData(LifeData):
    """Life data from a file, with the ``reading`` that says how the file was understood."""

    reading: Reading


@dataclass
class Log:
    """What the steps of one reading have found so far."""

    layout: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)  # those attached to cells
