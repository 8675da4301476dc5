"""A search for the best levels and a rehearsal of 4,000 tests, against ten fits by a rival."""

import warnings

import altlib as alt
from tests.benchmarks.packages import contenders
from tests.benchmarks.timing import race, verdict
from tests.planning.examples import BOND, TEST, VALUES

FITS = 10
PLANS = {
    "optimum": {},
    "4:2:1": {"shares": (4, 2, 1)},
    "20% middle, 6 inspections": {"middle": 0.2, "inspections": 6},
}


def measure(name, rival):
    plan = alt.best_levels(BOND, VALUES, **TEST, **PLANS[name]).plan
    (search, rehearsal, fits), (best, trial, _) = race(
        lambda: alt.best_levels(BOND, VALUES, **TEST, **PLANS[name]),
        lambda: alt.rehearse(BOND, VALUES, plan, size=4000, seed=1),
        lambda: [rival() for _ in range(FITS)],
    )
    return {
        "plan for 300 units": name,
        "search (ms)": round(search * 1e3),
        "rehearsal (ms)": round(rehearsal * 1e3),
        f"{FITS} rival fits (ms)": round(fits * 1e3),
        "ratio": round(fits / (search + rehearsal), 1),
        "promised": round(best.factor, 2),
        "delivered": round(trial.factor, 2),
        "target 1": verdict(search + rehearsal < fits),
    }


def run():
    with warnings.catch_warnings(action="ignore"):
        rivals = [fit for package, fit in contenders("Weibull").items() if package != "altlib"]
        times = race(*rivals)[0]
        return [measure(name, rivals[times.index(min(times))]) for name in PLANS]
