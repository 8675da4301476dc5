"""Plots in one style. Each draws on the axes given, or on a new figure, and returns them."""

from altlib.plots.checks import fitted, hazard, pp, probability, qq, ttt
from altlib.plots.inference import profile, trace
from altlib.plots.relations import life_stress
from altlib.plots.studies import study
from altlib.plots.style import COLOURS, MARKERS, use_style
from altlib.plots.timelines import timeline

__all__ = [
    "COLOURS",
    "MARKERS",
    "fitted",
    "hazard",
    "life_stress",
    "pp",
    "probability",
    "profile",
    "qq",
    "study",
    "timeline",
    "trace",
    "ttt",
    "use_style",
]
