"""Where the pickles of altlib 0.1.0 look for this class."""

from altlib.optimise.newton import Optimum

__all__ = ["Optimum"]
