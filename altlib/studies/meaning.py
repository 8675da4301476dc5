"""Today's fingerprints: of what a stored study means, and of the code that a run executes."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from altlib.studies import source
from altlib.studies.fingerprint import Describer, cached_names
from altlib.studies.source import from_library

_FIND_BY_NAME = {"getattr", "vars", "__dict__"}


class Meaning(Describer):
    """Format 2, which stored studies depend on: a change to what it gives needs a new format.

    Unlike format 1, it follows the code into the user's own modules. It ignores the names of
    variables, the order of a mapping, and whether 2 is written 2.0.
    """

    def __init__(self) -> None:
        super().__init__()
        #: What was reached in the user's importable modules, as (module, name).
        self.imported: set[tuple[str, str]] = set()
        self._mentioned: Collection[str] = ()
        self._modules_deep = 0

    def setting(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Mapping) and not all(isinstance(key, str) for key in value):
            return self.fingerprint(value)  # JSON would tell the key 2 from 2.0
        return super().setting(value)

    def by_kind(self, value: Any) -> Any:
        if isinstance(value, FunctionType | type):
            self._note(value.__module__, value.__qualname__)
        if isinstance(value, float):
            rounded = value if value.is_integer() else float(f"{value:.8g}")
            return repr(int(rounded) if rounded.is_integer() else float(rounded))
        if isinstance(value, Mapping):
            return self.mapping(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, PurePath):  # a study may be moved
            return "path", value.name
        try:
            return super().by_kind(value)
        except ValueError:
            if not self._modules_deep:
                raise
            return type(value).__name__  # a module may well hold a lock or an open file

    def mapping(self, value: Mapping[Any, Any]) -> Any:
        pairs = [(self.describe(key), self.describe(item)) for key, item in value.items()]
        return "mapping", sorted(pairs, key=lambda pair: repr(pair[0]))

    def function(self, function: FunctionType) -> Any:
        state = source.working_state(function.__globals__)
        read = {k: item for k, item in source.globals_read(function).items() if k not in state}
        outer = read | source.enclosed(function)
        outer.pop("__file__", None)
        code, used = self.code(function, outer)
        codes = source.code_objects(function.__code__)
        before, self._mentioned = self._mentioned, {n for part in codes for n in part.co_names}
        try:
            defaults = [function.__defaults__, [*(function.__kwdefaults__ or {}).values()]]
            imports = list(source.own_imports(function))
            return code, self.describe([[outer[name] for name in used], defaults, imports])
        finally:
            self._mentioned = before

    def code(self, function: FunctionType, outer: Collection[str]) -> tuple[Any, list[str]]:
        """A function's own text, and which of the ``outer`` variables it uses."""
        tree = source.definition(function)
        used = source.respell(tree, outer)
        return source.syntax(tree), used

    def fields(self, value: Any) -> dict[str, Any] | None:
        cls, held = type(value), super().fields(value)
        if not from_library(cls.__module__) and "__dataclass_fields__" not in vars(cls):
            # A plain subclass of a dataclass, as a distribution often is, holds more than fields.
            held = None if held is None else held | self._undeclared(value)
        return held and {name: _keep_order(item) for name, item in held.items()}

    def _undeclared(self, value: Any) -> dict[str, Any]:
        declared = getattr(value, "__dataclass_fields__", ())
        return {name: item for name, item in self.attributes(value).items() if name not in declared}

    def attributes(self, value: Any) -> dict[str, Any]:
        cached = cached_names(*type(value).__mro__)
        held = getattr(value, "__dict__", {})
        return {name: item for name, item in held.items() if name not in cached}

    def _module(self, module: ModuleType) -> Any:
        """A library by its name; the user's module by the parts that the code at hand mentions."""
        if from_library(module.__name__):
            return "module", "altlib" if module.__name__.startswith("altlib.") else module.__name__
        state = source.working_state(vars(module))
        names = [name for name in vars(module) if not name.startswith("__") and name not in state]
        if _FIND_BY_NAME.isdisjoint(self._mentioned):
            mentioned = [name for name in vars(module) if name in self._mentioned]
            names = [name for name in names if name in mentioned] if mentioned else names
        for name in names:
            self._note(module.__name__, name)
        return "module", {name: self.part(getattr(module, name)) for name in sorted(names)}

    def part(self, value: Any) -> Any:
        """Something found in a user's module."""
        self._modules_deep += 1
        try:
            return self.describe(value)
        finally:
            self._modules_deep -= 1

    def _note(self, module: str | None, name: str) -> None:
        own = module != "__main__" and not from_library(module)
        if module and own and hasattr(sys.modules.get(module), name):
            self.imported.add((module, name))


class Loaded(Meaning):
    """The code as this process holds it, whatever has since happened to its files.

    It is compared only between the parts of one run, so it may change with Python and altlib.
    """

    def mapping(self, value: Mapping[Any, Any]) -> Any:
        # The order can decide which estimator gets which random numbers.
        return Describer.by_kind(self, value)

    def code(self, function: FunctionType, outer: Collection[str]) -> tuple[Any, list[str]]:
        return self._bytecode(function.__code__), sorted(outer)

    def is_written(self, method: FunctionType) -> bool:
        return not method.__code__.co_filename.startswith("<string>")

    def _bytecode(self, code: CodeType) -> Any:
        constants = [
            self._bytecode(item) if isinstance(item, CodeType) else Describer().describe(item)
            for item in code.co_consts
        ]
        return code.co_code, code.co_names, constants


def _keep_order(item: Any) -> Any:
    """Named parts keep their order: a plan's keys follow the order of a model's stresses."""
    if not isinstance(item, Mapping) or all(map(np.isscalar, item.values())):
        return item
    return list(item.items()) if all(isinstance(key, str) for key in item) else item
