"""Numbers, units and stress levels as a report writes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.inference.fitting import Fit
from altlib.levels import described, names_of
from altlib.model import Model
from altlib.stress import Arrhenius, StressModel

DEGREES = {"C": "°C", "F": "°F", "K": "K"}


def figures(number: float, down: bool = False) -> str:
    """Three significant digits. A lower limit is rounded ``down``, so as to claim no more."""
    if not np.isfinite(number):
        return "∞" if number > 0 else "–"
    context = Context(3, ROUND_FLOOR if down else ROUND_HALF_EVEN)
    value = float(context.create_decimal(f"{number:.12g}"))
    return f"{value:,.12g}" if 1e-4 <= abs(value) < 1e9 else f"{value:.3g}"


def life_name(probability: float) -> str:
    return f"B{100 * probability:g} life"


def rules_of(model: Model) -> dict[str, StressModel]:
    """The model's relations by the name of their stress, which is empty if it has none."""
    if isinstance(model.stress, Mapping):
        return dict(model.stress)
    return {"": model.stress} if model.stress else {}


def stated_unit(fit: Fit, name: str) -> str:
    """The unit that the file gave for a stress."""
    reading = getattr(fit.data, "reading", None)
    return (reading and (reading.stress_units.get(name) or reading.stress_unit)) or ""


@dataclass(frozen=True)
class Units:
    """The units of time and of each stress. One that nobody has stated is empty."""

    time: str
    stress: Mapping[str, str]

    @classmethod
    def of(cls, fit: Fit, unit: str = "", stress_unit: str | Mapping[str, str] = "") -> Units:
        """Those given, or else the file's, or else the one that ``Arrhenius`` was told."""
        rules, reading = rules_of(fit.model), getattr(fit.data, "reading", None)
        names = list(dict.fromkeys([*rules, *names_of(fit.data.conditions)])) or [""]  # type: ignore[union-attr]
        if isinstance(stress_unit, str):
            if stress_unit and len(names) > 1 and "" not in names:
                raise ValueError(
                    f"there are several stresses, so name the one in {stress_unit}, as in "
                    f"stress_unit={ {names[0]: stress_unit} }"
                )
            stress_unit = dict.fromkeys(names, stress_unit)
        stress = {}
        for name in names:
            rule = rules.get(name)
            implied = DEGREES[rule.unit] if isinstance(rule, Arrhenius) else ""
            stress[name] = stress_unit.get(name) or stated_unit(fit, name) or implied
        return cls(unit or (reading and reading.time_unit) or "", stress)

    def duration(self, time: float, down: bool = False) -> str:
        return f"{figures(time, down)} {self.time}".strip()

    def setting(self, name: str, value: Any) -> str:
        """One stress, such as "130 °C" or "voltage 35"."""
        unit = self.stress.get(name, "")
        name = name if len(self.stress) > 1 or not unit else ""
        return " ".join(filter(None, (name or ("" if unit else "stress"), described(value), unit)))

    def level(self, level: Array) -> str:
        parts = [self.setting(name, level[name]) for name in names_of(level)]
        return ", ".join(parts) or self.setting("", level)
