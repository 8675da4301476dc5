"""Time and memory as the work grows. Each job runs in a fresh process."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import altlib as alt
from tests.benchmarks.cases import CASES


def million_rows(distribution):
    rng, model = np.random.default_rng(1), alt.Model(distribution, alt.InversePower(1))
    stress = rng.uniform(1, 3, 1_000_000)
    life = 100 * rng.weibull(2, len(stress)) / stress**2
    result = alt.fit(model, alt.LifeData(np.minimum(life, 50), life < 50, stress=stress))
    assert result.status == "converged"


def million_inspected_rows():
    rng = np.random.default_rng(1)
    stress = {name: rng.uniform(1, 3, 1_000_000) for name in ("volts", "load")}
    life = 100 * rng.weibull(2, 1_000_000) / stress["volts"] ** 2 / stress["load"]
    found, failed = np.minimum(5 * np.ceil(life / 5), 50), life < 50
    data = alt.LifeData(found, failed, stress=stress, since=np.where(failed, found - 5, np.nan))
    model = alt.Model(alt.Weibull(), dict.fromkeys(stress, alt.InversePower(1)))
    assert alt.fit(model, data).status == "converged"


def estimators(design, samples, rng):
    fits = alt.fit(design.model, samples)
    boot = alt.bootstrap(fits, design.plan, 200, seed=rng)
    limits = {name: boot.interval(name) for name in design.truth}
    return {"ML": alt.Estimates(point=fits.params, interval=limits, status=fits.status)}


def study(replications):
    design = alt.Design({"n": 60}, *CASES["GPUHLG"][:3])
    scaled = alt.Study("scale", [design], estimators, {}, replications=replications, seed=1)
    alt.run_study(scaled, workers=1)  # in this process, whose time and memory are measured


def cost(job):
    begin = time.process_time()
    job()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return {"seconds": round(time.process_time() - begin, 2), "peak memory (MB)": round(megabytes)}


def run():
    jobs = {
        "Weibull fit, a million rows": partial(million_rows, alt.Weibull()),
        "lognormal fit, a million rows": partial(million_rows, alt.Lognormal()),
        "Weibull fit, a million inspected rows with two stresses": million_inspected_rows,
        "bootstrap study, 1,000 replications": partial(study, 1000),
        "bootstrap study, 10,000 replications": partial(study, 10_000),
    }
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        return [{"job": name} | pool.submit(cost, job).result() for name, job in jobs.items()]
