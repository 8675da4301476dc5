"""Calibrated limits of B10 from 2,000 resamples of the motorettes, against other packages' fits."""

import warnings

import altlib as alt
from tests.benchmarks.packages import contenders
from tests.benchmarks.timing import race, verdict

TARGET = 2


def measure(name, side):
    model = alt.Model(getattr(alt, name)(), alt.Arrhenius(130, "C"))
    fit = alt.fit(model, alt.datasets.motorettes())

    def calibrate():
        return alt.life(alt.bootstrap(fit, size=2000, seed=1), 0.10, side=side)

    with warnings.catch_warnings(action="ignore"):
        rivals = [job for package, job in contenders(name).items() if package != "altlib"]
        ours, *theirs = (race(job, seconds=2)[0][0] for job in (calibrate, *rivals))
    return {
        "model": name,
        "side": side,
        "altlib (ms)": round(ours * 1e3),
        "fastest other fit (ms)": round(min(theirs) * 1e3),
        "ratio": round(ours / min(theirs), 2),
        f"target {TARGET}": verdict(ours <= TARGET * min(theirs)),
    }


def run():
    return [measure("Weibull", "both"), measure("Weibull", "lower"), measure("Lognormal", "both")]
