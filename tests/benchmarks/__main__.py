"""Run the benchmarks: all of them, or those named, as in ``python -m tests.benchmarks fits``."""

import sys
from importlib import import_module

import numpy as np
import pandas as pd

BENCHMARKS = "scale fits mcmc latency packages calibration planning reading"

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS.split():
        benchmark = import_module(f"tests.benchmarks.{name}")
        with np.errstate(all="ignore"):  # the plain likelihoods overflow as the searches wander
            table = pd.DataFrame(benchmark.run())
        print(f"\n{benchmark.__doc__}\n\n{table.to_string(index=False)}", flush=True)
