"""Read a user's code: where it comes from, what it refers to, and its syntax without layout."""

from __future__ import annotations

import ast
import dis
import functools
import linecache
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_WITHOUT_EFFECT = {"ctx", "kind", "annotation", "returns", "type_comment"}
_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
# The field in which each kind of node names a variable.
_NAMING = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name", ast.ExceptHandler: "name"}
_EMPTY = {"{}", "[]", "dict()", "list()", "set()", "Counter()", "OrderedDict()"}


def from_library(module: str | None) -> bool:
    """Whether a module is altlib's, Python's or an installed package's, and so not the user's."""
    package = (module or "__main__").partition(".")[0]
    if package == "__main__":
        return False
    if package == "altlib" or package in sys.stdlib_module_names:
        return True
    return _installed(getattr(sys.modules.get(package), "__file__", None))


def _installed(file: str | None) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file or "").parts)


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of everything nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def globals_read(function: FunctionType) -> dict[str, Any]:
    """The globals that a function reads, in order of name."""
    steps = (
        step for code in code_objects(function.__code__) for step in dis.get_instructions(code)
    )
    names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    return {name: function.__globals__[name] for name in sorted(names & set(function.__globals__))}


def enclosed(function: FunctionType) -> dict[str, Any]:
    """The variables that a function takes from the functions around it."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: cell.cell_contents for name, cell in cells}


def own_imports(function: FunctionType) -> Iterator[ModuleType]:
    """The user's modules that a function imports in its body."""
    for code in code_objects(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (level.argval or _is_own(step.argval)):
                with suppress(ImportError):  # the function may allow for that
                    yield __import__(
                        step.argval, function.__globals__, None, names.argval, level.argval
                    )


def _is_own(module: str) -> bool:
    package = module.partition(".")[0]
    if package in sys.modules or from_library(package):
        return not from_library(package)
    found = find_spec(package)
    return found is not None and not _installed(found.origin)


def working_state(namespace: dict[str, Any]) -> Collection[str]:
    """An imported module's caches and counters: globals that start empty, or that it rebinds."""
    if namespace.get("__name__") == "__main__":
        return ()
    return _working_state("".join(linecache.getlines(namespace.get("__file__") or "")))


@functools.lru_cache(maxsize=32)
def _working_state(text: str) -> frozenset[str]:
    try:
        tree = ast.parse(text)
    except SyntaxError:  # the file is being edited
        return frozenset()
    names = {name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            start = ast.unparse(node.value).removeprefix("collections.")
            if start in _EMPTY or start.startswith("defaultdict("):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                names.update(map(ast.unparse, targets))
    return frozenset(names)


def source(function: FunctionType) -> str:
    """The file or notebook cell that holds a function."""
    file = function.__code__.co_filename
    return "" if file == "<string>" else "".join(linecache.getlines(file, function.__globals__))


def definition(function: FunctionType) -> ast.FunctionDef | ast.Lambda:
    """The syntax tree of a function."""
    code = function.__code__
    found = [
        node
        for node in ast.walk(ast.parse(source(function)))
        if isinstance(node, _FUNCTIONS)
        and getattr(node, "name", "<lambda>") == code.co_name
        and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
    ]
    if not found:
        raise ValueError(
            f"cannot read the source of {function.__qualname__}; "
            "define a study's functions in a file or a notebook"
        )
    # Lambdas can share a line: take the last that starts before this one's instructions do.
    starts = [(line, column) for line, _, column, end in code.co_positions() if line and end]
    start = min(starts, default=(code.co_firstlineno, 0))
    before = [node for node in found if (node.lineno, node.col_offset) < start]
    return max(before or found, key=lambda node: node.col_offset)


def syntax(node: Any) -> Any:
    """A syntax tree as nested lists, without the empty fields that each Python version adds."""
    if isinstance(node, list):
        return [syntax(item) for item in node if not _is_idle_text(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # some versions pad f-strings with empty text
        return "text", [syntax(part) for part in node.values if getattr(part, "value", 0) != ""]
    if not isinstance(node, ast.AST):
        return node
    return type(node).__name__, [(name, syntax(value)) for name, value in _fields(node)]


def _fields(node: ast.AST) -> list[tuple[str, Any]]:
    fields = sorted(ast.iter_fields(node))
    return [
        (k, value) for k, value in fields if k not in _WITHOUT_EFFECT and value not in (None, [])
    ]


def _is_idle_text(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def respell(function: ast.FunctionDef | ast.Lambda, outer: Collection[str]) -> list[str]:
    """Number a function's variables in place of their names, and write 2.0 as 2.

    ``outer`` names the variables that it takes from outside. Those that it uses are returned, in
    the order of their numbers.
    """
    numbers: dict[tuple[ast.AST | None, str], str] = {}

    def number(name: str, scopes: dict[str, ast.AST | None]) -> str:
        if name not in scopes:
            return name
        return numbers.setdefault((scopes[name], name), f"#{len(numbers)}")

    def visit(node: Any, scopes: dict[str, ast.AST | None]) -> None:
        inner = scopes
        if isinstance(node, _FUNCTIONS + _COMPREHENSIONS):
            inner = scopes | dict.fromkeys(_bound(node), node)
        if (naming := _NAMING.get(type(node))) and getattr(node, naming):
            setattr(node, naming, number(getattr(node, naming), scopes))
        elif isinstance(node, ast.Nonlocal):
            node.names = [number(name, scopes) for name in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, float):
            node.value = int(node.value) if node.value.is_integer() else node.value
        early = _evaluated_outside(node)
        for part in early:
            visit(part, scopes)
            done.add(part)
        for part in _children(node):
            if part not in done:
                visit(part, inner)

    done: set[ast.AST] = set()
    if isinstance(function, ast.FunctionDef):
        function.name = ""
    visit(function, dict.fromkeys(outer))
    return [name for scope, name in numbers if scope is None]


def _children(node: ast.AST) -> list[ast.AST]:
    values = (value if isinstance(value, list) else [value] for _, value in _fields(node))
    return [part for parts in values for part in parts if isinstance(part, ast.AST)]


def _evaluated_outside(node: ast.AST) -> list[ast.AST]:
    """The parts of a function or comprehension that do not see its variables."""
    if isinstance(node, _COMPREHENSIONS):
        return [node.generators[0].iter]
    if isinstance(node, _FUNCTIONS):
        defaults = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
        return [*getattr(node, "decorator_list", ()), *defaults]
    return []


def _bound(scope: ast.AST) -> set[str]:
    """The variables that belong to a function or comprehension."""
    names, shared, waiting = set(), set(), _children(scope)
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Global | ast.Nonlocal):
            shared.update(node.names)
        elif type(node) in _NAMING and not isinstance(getattr(node, "ctx", None), ast.Load):
            names.add(getattr(node, _NAMING[type(node)]))
        if not isinstance(node, (*_FUNCTIONS, *_COMPREHENSIONS, ast.ClassDef)):
            waiting += _children(node)
    return names - shared
