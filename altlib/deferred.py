"""The public names that a fit and its limits do not need. They load on first use."""

from altlib.bayes.draws import Posterior
from altlib.bayes.laplace import TierneyKadane, tierney_kadane
from altlib.bayes.losses import GeneralEntropy, Linex, SquaredError
from altlib.bayes.posterior import posterior
from altlib.bayes.priors import GammaPrior, JointPrior, NormalPrior, ReciprocalPrior
from altlib.goodness import distances, goodness_of_fit, kaplan_meier
from altlib.inference.level_tests import level_tests
from altlib.inference.modes import Modes, fit_modes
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
from altlib.reporting.statement import Statement, statement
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

__all__ = [
    "Demonstration",
    "Design",
    "Estimates",
    "GammaPrior",
    "GeneralEntropy",
    "JointPrior",
    "LevelSearch",
    "Linex",
    "Modes",
    "NormalPrior",
    "Posterior",
    "ReciprocalPrior",
    "Rehearsal",
    "RemovalSearch",
    "SquaredError",
    "StaleResults",
    "Statement",
    "Study",
    "TierneyKadane",
    "best_levels",
    "best_removals",
    "compare",
    "compare_plans",
    "compare_splits",
    "criteria",
    "demonstration",
    "distances",
    "expected_duration",
    "expected_information",
    "fit_modes",
    "goodness_of_fit",
    "kaplan_meier",
    "level_tests",
    "posterior",
    "read_life_data",
    "rehearse",
    "rounded",
    "run_study",
    "statement",
    "store_study",
    "study_results",
    "summary",
    "tierney_kadane",
    "turnbull",
]
