"""Batched fits against a loop of scipy.optimize.minimize."""

import numpy as np
from scipy.optimize import minimize

import altlib as alt
from tests.benchmarks.cases import CASES, WIDER_CASES
from tests.benchmarks.timing import race, verdict

BATCH, LOOP = 10_000, 200


def measure(name, case, target):
    samples = alt.simulate(case.model, case.truth, case.plan, BATCH, seed=1)
    rows = [case.rows(samples, i) for i in range(LOOP)]

    def loop():
        return [-minimize(lambda x, r=r: -case.loglik(x, *r), case.start).fun for r in rows]

    (batched, looped), (fits, maxima) = race(lambda: alt.fit(case.model, samples), loop)
    ratio, gap = (looped / LOOP) / (batched / BATCH), fits.loglik[:LOOP] - maxima
    return {
        "model": name,
        "rows": samples.time.shape[1],
        "altlib (µs)": round(batched / BATCH * 1e6, 1),
        "SciPy (µs)": round(looped / LOOP * 1e6),
        "ratio": round(ratio),
        "equal optima": int(np.sum(np.abs(gap) <= 1e-4)),
        "altlib higher": int(np.sum(gap > 1e-4)),
        "SciPy higher": int(np.sum(gap < -1e-4)),
        "target": f"{target}: {verdict(ratio >= target and np.all(gap >= -1e-4))}",
    }


def run():
    sets = ((CASES, 200), (WIDER_CASES, 100))
    return [measure(name, case, target) for cases, target in sets for name, case in cases.items()]
