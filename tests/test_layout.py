"""Imports inside the library run one way."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import altlib as alt

ROOT = Path(alt.__file__).parent
LAYERS = [
    "version text_table cautions tolerances columns levels data parameters "
    "derivatives quadrature datasets reading",
    "distributions stress exposure schemes hybrid inspections model series simulation recorded",
    "likelihood",
    "optimise",
    "search",
    "inference goodness nonparametric",
    "bayes planning studies",
    "tables reporting plots deferred",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def imports(name):
    """Every module of the library that one imports, if only inside a function or for its types."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "altlib":
            base = node.module.removeprefix("altlib").lstrip(".")
            inner = (f"{base}.{alias.name}".lstrip(".") for alias in node.names)
            found |= {module if module in MODULES else base for module in inner}
    return found - {name}


def test_each_layer_imports_only_from_those_above_it():
    def depth(name):
        return DEPTH[name.partition(".")[0]]

    assert [(a, b) for a in MODULES for b in imports(a) if depth(b) > depth(a)] == []


def test_there_is_no_import_circle():
    assert len(list(TopologicalSorter({m: imports(m) for m in MODULES}).static_order())) == len(
        MODULES
    )


def test_the_optimiser_knows_no_model():
    used = {b.partition(".")[0] for a in MODULES if a.startswith("optimise") for b in imports(a)}
    assert used <= {"optimise", *LAYERS[0].split()}


def test_importing_the_library_loads_nothing_heavy():
    heavy = ["pandas", "scipy.stats", "scipy.optimize", "statsmodels", "joblib", "openpyxl"]
    script = f"import sys, altlib; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
