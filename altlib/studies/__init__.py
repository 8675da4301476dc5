"""Simulation studies: define one, run it anywhere, and keep its results checkable."""

from altlib.studies.running import run_study
from altlib.studies.stored import StaleResults, store_study, study_results, upgrade_study
from altlib.studies.study import Design, Estimates, Study

__all__ = [
    "Design",
    "Estimates",
    "StaleResults",
    "Study",
    "run_study",
    "store_study",
    "study_results",
    "upgrade_study",
]
