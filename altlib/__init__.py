"""Accelerated life testing: any distribution, stress model and censoring scheme, in batches."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from altlib import datasets
from altlib.cautions import FewFailuresWarning
from altlib.data import LifeData, Samples, combine
from altlib.distributions import (
    GPUHLG,
    BurrIII,
    Distribution,
    Exponential,
    Lognormal,
    Lomax,
    NewPareto,
    ParetoIV,
    Weibull,
)
from altlib.exposure import CumulativeExposure, Ramp, Steps
from altlib.hybrid import GeneralizedHybridI, GeneralizedHybridII
from altlib.inference.bootstrap import Bootstrap, bootstrap
from altlib.inference.fitting import Fit, InferenceWarning, fit
from altlib.inference.intervals import Interval, interval
from altlib.inference.likelihood import loglik
from altlib.inference.prediction import Prediction, acceleration, life, mean_life, reliability
from altlib.inference.profile import profile
from altlib.inspections import Inspections, LateEntry
from altlib.model import Model
from altlib.recorded import plan_of
from altlib.schemes import Complete, Progressive, TypeI, TypeII
from altlib.series import Series
from altlib.simulation import simulate
from altlib.stress import (
    Arrhenius,
    Factor,
    HazardRatio,
    InversePower,
    LogLinear,
    RampRate,
    StressModel,
)
from altlib.version import __version__ as __version__

if TYPE_CHECKING:
    from altlib.deferred import *

__all__ = [
    "GPUHLG",
    "Arrhenius",
    "Bootstrap",
    "BurrIII",
    "Complete",
    "CumulativeExposure",
    "Demonstration",
    "Design",
    "Distribution",
    "Estimates",
    "Exponential",
    "Factor",
    "FewFailuresWarning",
    "Fit",
    "GammaPrior",
    "GeneralEntropy",
    "GeneralizedHybridI",
    "GeneralizedHybridII",
    "HazardRatio",
    "InferenceWarning",
    "Inspections",
    "Interval",
    "InversePower",
    "JointPrior",
    "LateEntry",
    "LevelSearch",
    "LifeData",
    "Linex",
    "LogLinear",
    "Lognormal",
    "Lomax",
    "Model",
    "Modes",
    "NewPareto",
    "NormalPrior",
    "ParetoIV",
    "Posterior",
    "Prediction",
    "Progressive",
    "Ramp",
    "RampRate",
    "ReciprocalPrior",
    "Rehearsal",
    "RemovalSearch",
    "Samples",
    "Series",
    "SquaredError",
    "StaleResults",
    "Statement",
    "Steps",
    "StressModel",
    "Study",
    "TierneyKadane",
    "TypeI",
    "TypeII",
    "Weibull",
    "acceleration",
    "best_levels",
    "best_removals",
    "bootstrap",
    "combine",
    "compare",
    "compare_plans",
    "compare_splits",
    "criteria",
    "datasets",
    "demonstration",
    "distances",
    "expected_duration",
    "expected_information",
    "fit",
    "fit_modes",
    "goodness_of_fit",
    "interval",
    "kaplan_meier",
    "level_tests",
    "life",
    "loglik",
    "mean_life",
    "plan_of",
    "posterior",
    "profile",
    "read_life_data",
    "rehearse",
    "reliability",
    "rounded",
    "run_study",
    "simulate",
    "statement",
    "store_study",
    "study_results",
    "summary",
    "tierney_kadane",
    "turnbull",
]


def __getattr__(name: str) -> Any:
    # Half of the library, and Matplotlib with ``altlib.plots``, load only when they are wanted.
    if name in __all__:
        return getattr(import_module("altlib.deferred"), name)
    if name in ("bayes", "planning"):  # so that ``alt.bayes.priors`` is there too
        import_module("altlib.deferred")
    if name.isidentifier() and find_spec(f"altlib.{name}"):
        return import_module(f"altlib.{name}")
    raise AttributeError(f"module 'altlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "plots"})
