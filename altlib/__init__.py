"""Accelerated life testing: any distribution, stress model and censoring scheme, in batches."""

from importlib import import_module
from types import ModuleType

from altlib import datasets
from altlib.bayes.draws import Posterior
from altlib.bayes.laplace import TierneyKadane, tierney_kadane
from altlib.bayes.losses import GeneralEntropy, Linex, SquaredError
from altlib.bayes.posterior import posterior
from altlib.bayes.priors import GammaPrior, JointPrior, NormalPrior, ReciprocalPrior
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
from altlib.goodness import distances, goodness_of_fit, kaplan_meier
from altlib.hybrid import GeneralizedHybridI, GeneralizedHybridII
from altlib.inference.bootstrap import Bootstrap, bootstrap
from altlib.inference.fitting import Fit, InferenceWarning, fit
from altlib.inference.intervals import Interval, interval
from altlib.inference.level_tests import level_tests
from altlib.inference.likelihood import loglik
from altlib.inference.modes import Modes, fit_modes
from altlib.inference.prediction import Prediction, acceleration, life, mean_life, reliability
from altlib.inference.profile import profile
from altlib.inspections import Inspections, LateEntry
from altlib.model import Model
from altlib.nonparametric import turnbull
from altlib.planning.assess import (
    compare_plans,
    compare_splits,
    expected_duration,
    expected_information,
)
from altlib.planning.demonstration import Demonstration, demonstration
from altlib.planning.levels import LevelSearch, best_levels
from altlib.planning.rehearsal import Rehearsal, rehearse
from altlib.planning.removals import RemovalSearch, best_removals
from altlib.reading import read_life_data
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
from altlib.studies import (
    Design,
    Estimates,
    StaleResults,
    Study,
    run_study,
    store_study,
    study_results,
)
from altlib.tables import compare, criteria, rounded, summary
from altlib.version import __version__ as __version__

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
    "store_study",
    "study_results",
    "summary",
    "tierney_kadane",
    "turnbull",
]


def __getattr__(name: str) -> ModuleType:
    # Matplotlib is slow to import, so ``altlib.plots`` loads on first use.
    if name == "plots":
        return import_module("altlib.plots")
    raise AttributeError(f"module 'altlib' has no attribute {name!r}")
