"""Units of time and stress, and the stress levels that a label such as "85C/85%RH" states."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from altlib.reading.languages import in_english


class Formatted(str):
    """A number with a unit or mark beside it, whose decimal mark is known to be a point."""


@dataclass(frozen=True)
class Unit:
    """A unit. Those of one ``quantity`` convert through ``value * size + zero``."""

    name: str
    quantity: str
    size: float = 1.0
    zero: float = 0.0


def _spellings(*units: tuple[Unit, str]) -> dict[str, Unit]:
    return {
        word: unit for unit, others in units for word in (unit.name.casefold(), *others.split())
    }


TIME_UNITS = _spellings(
    (Unit("milliseconds", "time", 1e-3), "ms"),
    (Unit("seconds", "time"), "s sec secs second"),
    (Unit("minutes", "time", 60), "min mins minute"),
    (Unit("hours", "time", 3600), "h hr hrs hour"),
    (Unit("days", "time", 86_400), "d day"),
    (Unit("weeks", "time", 604_800), "wk wks week"),
    (Unit("months", "time", 2_629_800), "month"),
    (Unit("years", "time", 31_557_600), "yr yrs year"),
    (Unit("cycles", "cycles"), "cyc cycle"),
    (Unit("kilocycles", "cycles", 1000), "kcycles kcyc"),
    (Unit("revolutions", "revolutions"), "revs"),
    (Unit("operations", "operations"), "ops actuations"),
    (Unit("km", "distance"), "kilometres kilometers"),
    (Unit("miles", "distance", 1.609344), "mi"),
)
STRESS_UNITS = _spellings(
    (Unit("°C", "temperature"), "c degc celsius degreesc oc"),
    (Unit("°F", "temperature", 5 / 9, -160 / 9), "f degf fahrenheit degreesf"),
    (Unit("K", "temperature", 1, -273.15), "°k kelvin degk"),
    (Unit("°", "temperature"), "deg degrees"),
    (Unit("V", "voltage"), "volt volts vdc vac vrms"),
    (Unit("kV", "voltage", 1e3), ""),
    (Unit("mV", "voltage", 1e-3), ""),
    (Unit("kV/mm", "field"), "v/μm"),
    (Unit("MV/cm", "field", 100), ""),
    (Unit("A", "current"), "amp amps"),
    (Unit("mA", "current", 1e-3), ""),
    (Unit("W", "power"), "watts"),
    (Unit("kW", "power", 1e3), ""),
    (Unit("MPa", "pressure"), "n/mm2"),
    (Unit("kPa", "pressure", 1e-3), ""),
    (Unit("bar", "pressure", 0.1), ""),
    (Unit("psi", "pressure", 0.00689475729), ""),
    (Unit("ksi", "pressure", 6.89475729), ""),
    (Unit("N", "load"), ""),
    (Unit("kN", "load", 1e3), ""),
    (Unit("lbf", "load", 4.4482216), ""),
    (Unit("Nm", "torque"), ""),
    (Unit("Hz", "frequency"), ""),
    (Unit("rpm", "speed"), ""),
    (Unit("Grms", "vibration"), ""),
    (Unit("%", "stress"), ""),
    (Unit("%RH", "humidity"), "rh"),
)
_QUANTITIES = {"temp": "temperature", "t": "temperature", "v": "voltage", "rh": "humidity"}
_NUMBER = r"(?:(?<![\w%)])[-−+])?\d+(?:[.,]\d+)?"
_UNIT = "|".join(sorted(map(re.escape, STRESS_UNITS), key=len, reverse=True))
_UNIT = rf"(?:% ?r\.?h\.?|(?:°|deg\.?|degrees) ?[cfk]|{_UNIT})(?![^\W\d_]| ?=|(?<=rh)\d)"
_LEVEL = re.compile(
    r"(?:(?<![a-z])(?P<name>temp(?:erature)?|voltage|humidity|rh|stress|load|pressure|current"
    rf"|[tv](?= ?=))\.? ?(?:[(\[] ?(?P<before>{_UNIT}) ?[)\]])?[\s:=,_›]*)?"
    rf"(?<![\d.])(?P<number>{_NUMBER})(?:(?:[ _]?|, (?=°))(?P<unit>{_UNIT}))?",
    re.IGNORECASE,
)


def plain(text: str) -> str:
    """Text without the typographic variants of its letters, spaces and degree signs."""
    return unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))


def unit_called(text: str, units: dict[str, Unit]) -> Unit | None:
    """The unit among ``units`` that ``text`` spells, with or without brackets."""
    return units.get(re.sub(r"[\s.()\[\]]", "", in_english(plain(text))))


def times_in(text: str) -> list[float]:
    """The numbers in a text that have a unit of time; of a range, its start."""
    found = re.findall(r"(?<![\w.,])(\d+(?:\.\d+)?) ?(?:(?:-|to|and) ?[\d.]+ ?)?([a-zA-Z]+)", text)
    return [float(number) for number, unit in found if unit_called(unit, TIME_UNITS)]


def levels_in(text: str) -> tuple[dict[str, Formatted], str]:
    """The stress levels in a label, by quantity, and the rest of the label."""
    levels: list[tuple[str, Formatted]] = []

    def take(match: re.Match[str]) -> str:
        unit = unit_called(match["unit"] or match["before"] or "", STRESS_UNITS)
        name = (match["name"] or "").casefold()
        name = _QUANTITIES.get(name, name) or (unit.quantity if unit else "")
        serial = not unit and re.fullmatch(r"[^:=,]*?\D\d", match[0])  # "Load 2" is a name.
        if not name or serial:
            return match[0]
        number = re.sub(r",(?=\d{3}$)", "", match["number"]).replace(",", ".")
        levels.append((name, Formatted(f"{number} {unit.name if unit else ''}".strip())))
        return " "

    rest = _LEVEL.sub(take, plain(text[:300]))
    if levels and "temperature" not in dict(levels):  # as in "T85_RH85"
        found = re.findall(r"(?i)\bT(\d{2,3})(?!\d)", rest)
        levels += [("temperature", Formatted(number)) for number in found]
    if not levels or len(dict(levels)) < len(set(levels)):  # "85C to 125C" is no one level.
        return {}, text
    rest = re.sub(r"(?i)\b(at|for)\s*$|[(\[][\s,/]*[)\]]|@", " ", rest.strip())
    return dict(levels), " ".join(rest.split()).strip(" -–_/,;:")
