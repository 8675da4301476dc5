"""Warnings about results, which always point at the caller's own line."""

from __future__ import annotations

import sys
import warnings
from types import FrameType


class InferenceWarning(UserWarning):
    """A result that should not be taken at face value."""


class FewFailuresWarning(InferenceWarning):
    """Large-sample limits from a test too small for them."""


def caution(message: str, kind: type[InferenceWarning] = InferenceWarning) -> None:
    frame: FrameType | None = sys._getframe()
    depth = 1
    # The other two come between our own frames, through errstate and contextmanager.
    inside = ("altlib.", "numpy.", "contextlib")
    while frame and frame.f_globals.get("__name__", "").startswith(inside):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, kind, stacklevel=depth)
