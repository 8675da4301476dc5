"""Stress models: how stress changes life."""

from altlib.stress.base import DesignMatrix, Inverse, StressModel, Terms
from altlib.stress.named import Factor, Stresses
from altlib.stress.relations import (
    Arrhenius,
    HazardRatio,
    InversePower,
    LogLinear,
    RampRate,
    TimeScaling,
)

__all__ = [
    "Arrhenius",
    "DesignMatrix",
    "Factor",
    "HazardRatio",
    "Inverse",
    "InversePower",
    "LogLinear",
    "RampRate",
    "StressModel",
    "Stresses",
    "Terms",
    "TimeScaling",
]
