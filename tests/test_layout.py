"""Imports inside the library run one way, and the released module paths stay."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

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
RELEASED = {
    "data": "LifeData Samples combine",
    "stress": "StressModel TimeScaling Arrhenius HazardRatio InversePower RampRate",
    "exposure": "CumulativeExposure Ramp Steps",
    "schemes": "Scheme StoppingRule Complete Progressive TypeI TypeII",
    "goodness": "distances goodness_of_fit kaplan_meier",
    "tables": "compare criteria rounded summary",
    "inference.bootstrap": "Bootstrap bootstrap",
    "inference.fitting": "Fit InferenceWarning fit",
    "inference.intervals": "Interval interval",
    "inference.likelihood": "loglik",
    "inference.prediction": "Prediction life mean_life reliability",
    "inference.profile": "profile",
    "planning.assess": "compare_plans compare_splits expected_duration expected_information",
    "planning.removals": "RemovalSearch best_removals",
    "plots.checks": "fitted hazard life_stress pp probability qq ttt",
    "reading": "read_life_data",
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


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_are_where_they_were(module):
    for name in RELEASED[module].split():
        found = getattr(import_module(f"altlib.{module}"), name)
        assert found is getattr(alt, name, found)
