"""Fingerprints of values and code, in format 1.

What this module gives can never change: it seeds every design, and opens the studies that
altlib 0.1.0 stored. ``meaning.py`` builds today's fingerprints on it.
"""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import inspect
import json
from collections.abc import Mapping
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from altlib.studies import source
from altlib.studies.source import from_library

_SPECIAL_METHODS = {"__init__", "__post_init__", "__call__"}

# The dataclasses of altlib 0.1.0 that a study can be made of, with the fields that they had.
_RELEASED_FIELDS = {
    "Design": ("labels", "model", "truth", "plan", "derived"),
    "Model": ("distribution", "stress"),
    "Parameter": ("name", "lower"),
    "LifeData": ("time", "failed", "count", "stress"),
    "Samples": ("time", "failures", "leaving", "stress"),
    "Distribution": (),
    "HazardRatio": ("use",),
    "InversePower": ("use",),
    "Arrhenius": ("use", "unit"),
    "RampRate": ("first",),
    "CumulativeExposure": ("relation", "profiles"),
    "Ramp": ("rate", "start"),
    "Steps": ("levels", "changes"),
    "Progressive": ("removals", "group_size"),
    "StoppingRule": ("n",),
    "Complete": ("n",),
    "TypeI": ("n", "time"),
    "TypeII": ("n", "failures"),
    "GeneralizedHybridI": ("n", "least", "most", "time"),
    "GeneralizedHybridII": ("n", "failures", "earliest", "latest"),
    "GammaPrior": ("shape", "rate", "shift"),
    "ReciprocalPrior": ("lower",),
    "NormalPrior": ("mean", "sd"),
    "JointPrior": ("log_density", "lower", "proper"),
    "SquaredError": (),
    "Linex": ("c",),
    "GeneralEntropy": ("q",),
}
# What altlib computed, such as a pilot fit. Another version need not give it to the last digit.
_RESULTS = {"Fit", "Bootstrap", "Posterior", "TierneyKadane", "Prediction", "RemovalSearch"}


def fingerprint(value: Any) -> str:
    """A short digest of a value, and of the user's code and globals that it refers to.

    Comments, docstrings, annotations and formatting do not count, nor do digits beyond the eighth,
    which vary between processors. Code from an installed library counts by its name alone.
    """
    return Describer().fingerprint(value)


class Describer:
    """Turns a value into nested lists of plain values. Later formats override its parts."""

    def __init__(self) -> None:
        self.met_result = False
        self._open: list[int] = []

    def fingerprint(self, value: Any) -> str:
        return hashlib.sha256(repr(self.describe(value)).encode()).hexdigest()[:16]

    def setting(self, value: Any) -> Any:
        """A setting as JSON where it has that form, and as a fingerprint where it has not."""
        try:
            text = json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            return self.fingerprint(value)
        return json.loads(text, parse_float=lambda digits: float(f"{float(digits):.8g}"))

    def describe(self, value: Any) -> Any:
        if id(value) in self._open:
            return "itself"
        self._open.append(id(value))
        try:
            return self.by_kind(value)
        finally:
            self._open.pop()

    def by_kind(self, value: Any) -> Any:
        inner = self.describe
        if isinstance(value, np.ndarray | np.generic):
            return inner(value.tolist())
        if isinstance(value, float):
            return float(f"{value:.8g}")
        if isinstance(value, Mapping):
            return "mapping", [(inner(key), inner(item)) for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [inner(item) for item in value]
        if isinstance(value, set | frozenset):
            return "set", sorted(repr(inner(item)) for item in value)
        if isinstance(value, ModuleType):
            return "module", value.__name__
        if isinstance(value, functools.partial):
            return inner([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return inner([value.__func__, value.__self__])
        if isinstance(value, property):
            return inner(value.fget)
        if isinstance(value, functools.cached_property):
            return inner(value.func)
        if isinstance(value, type):
            if from_library(value.__module__):
                return value.__name__
            return value.__name__, inner([value.__bases__, self._members(value)])
        if isinstance(value, FunctionType) and not from_library(value.__globals__.get("__name__")):
            return self.function(value)
        if isinstance(value, staticmethod | classmethod) or _wraps_user_code(value):
            return inner(value.__wrapped__)
        if callable(value) and hasattr(value, "__name__"):
            return value.__name__
        if _is_altlib(type(value)) and type(value).__name__ in _RESULTS:
            self.met_result = True
            shown = [field.name for field in dataclasses.fields(value) if field.repr]
            return inner([type(value), {name: getattr(value, name) for name in shown}])
        if (fields := self.fields(value)) is not None:
            return inner([type(value), fields])
        if hasattr(value, "to_dict"):  # pandas, whose repr leaves rows out
            return inner(value.to_dict())
        if not from_library(type(value).__module__):
            return inner([type(value), self.attributes(value)])
        if " at 0x" not in repr(value):
            return repr(value)
        if hasattr(value, "__dict__"):  # such as a SciPy distribution, frozen or not
            return inner([type(value), *map(vars(value).get, ("dist", "args", "kwds"))])
        raise ValueError(
            f"a study cannot depend on {value!r}, which has no lasting value; "
            "use plain values, and take random numbers from the rng argument"
        )

    def function(self, function: FunctionType) -> Any:
        """A user's function, with the globals, enclosed variables and defaults that it reads."""
        read = [source.globals_read(function), source.enclosed(function)]
        defaults = [function.__defaults__, function.__kwdefaults__]
        return source.syntax(source.definition(function)), self.describe([*read, *defaults])

    def fields(self, value: Any) -> dict[str, Any] | None:
        """A dataclass's fields as of 0.1.0, and later ones that are in use; else None."""
        ours = [cls for cls in type(value).__mro__ if _is_altlib(cls)]
        known = [_RELEASED_FIELDS[c.__name__] for c in ours if c.__name__ in _RELEASED_FIELDS]
        theirs = [cls for cls in type(value).__mro__ if cls not in ours]
        # A user's plain class stays plain, even if its base has since become a dataclass.
        if not known and not any("__dataclass_fields__" in vars(c) for c in (type(value), *theirs)):
            return None
        released = {name: getattr(value, name) for name in (known[0] if known else ())}
        return released | _fields_in_use(value)

    def attributes(self, value: Any) -> dict[str, Any] | None:
        """What a user's object holds, but for what altlib's base classes have cached in it."""
        if not hasattr(value, "__dict__"):
            return None
        cached = cached_names(*filter(_is_altlib, type(value).__mro__))
        return {name: item for name, item in vars(value).items() if name not in cached}

    def is_written(self, method: FunctionType) -> bool:
        """Whether a person wrote this method, and not ``dataclass``."""
        return bool(source.source(method))

    def _members(self, cls: type) -> dict[str, Any]:
        """The methods and constants written in a class, without those that Python adds."""
        members = {}
        for name, member in sorted(vars(cls).items()):
            if name in _SPECIAL_METHODS:
                written = isinstance(member, FunctionType) and self.is_written(member)
            else:
                added = name.startswith(("__", "_abc_")) or inspect.ismemberdescriptor(member)
                written = not added
            if written:
                members[name] = member
        return members


def _is_altlib(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "altlib"


def cached_names(*classes: type) -> set[str]:
    """The names of these classes' cached properties."""
    members = (item for cls in classes for item in vars(cls).items())
    return {name for name, member in members if isinstance(member, functools.cached_property)}


def _fields_in_use(value: Any) -> dict[str, Any]:
    """A dataclass's fields, less those of altlib's that are None or at their default.

    So a class can gain a field and keep its fingerprints, if the default means what it did before.
    """
    if not dataclasses.is_dataclass(value):
        return {}
    ours = [cls for cls in type(value).__mro__ if _is_altlib(cls) and dataclasses.is_dataclass(cls)]
    inherited = {field for cls in ours for field in dataclasses.fields(cls)}
    held = {field: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
    return {
        field.name: item
        for field, item in held.items()
        if field not in inherited or not _is_unset(field, item)
    }


def _is_unset(field: dataclasses.Field[Any], item: Any) -> bool:
    default = field.default_factory() if callable(field.default_factory) else field.default
    if default is dataclasses.MISSING:
        return item is None
    try:
        return (item == default) is True or (np.isscalar(item) and bool(item == default))
    except ValueError:  # arrays that cannot be compared
        return False


def _wraps_user_code(value: Any) -> bool:
    return hasattr(value, "__wrapped__") and not from_library(getattr(value, "__module__", None))
