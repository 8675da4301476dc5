"""The wait for one answer, on the motorettes."""

import os
import shutil
import subprocess
import sys
import tempfile

import altlib as alt
from tests.benchmarks.timing import race, verdict

DATA, MODEL = alt.datasets.motorettes(), alt.Model(alt.Weibull(), alt.Arrhenius(130, "C"))
REPEATS = 200

# The best of fifteen rounds, in seconds a fit, and the log-likelihood.
SURVREG = f"""
library(survival)
motors <- transform(imotor, x = 1 / (temp + 273.15))
once <- function() survreg(Surv(time, status) ~ x, motors)
rounds <- replicate(15, system.time(for (i in 1:{REPEATS}) once())[["elapsed"]])
cat(min(rounds) / {REPEATS}, once()$loglik[2])
"""


def row(work, ours, against, theirs, target):
    times = {
        "altlib (ms)": round(ours * 1e3, 2),
        "against": against,
        "(ms)": round(theirs * 1e3, 2),
    }
    met = verdict(ours <= target * theirs)
    return {"work": work} | times | {"ratio": round(ours / theirs, 2), "target": f"{target}: {met}"}


def profile():
    fit = alt.fit(MODEL, DATA)
    (limits, one), _ = race(
        lambda: alt.life(fit, 0.10, method="profile"), lambda: alt.fit(MODEL, DATA), seconds=2
    )
    return row("profile limits of B10", limits, "one fit", one, 10)


def survreg():
    skipped = {"work": "one fit", "against": "survreg"}
    if not shutil.which("Rscript"):
        return skipped | {"target": "skipped: Rscript is not on PATH"}
    done = subprocess.run(["Rscript", "-"], input=SURVREG, capture_output=True, text=True)
    if done.returncode:
        return skipped | {"target": "skipped: R has no survival package with the motorettes"}
    theirs, loglik = map(float, done.stdout.split())
    (ours,), (fits,) = race(lambda: [alt.fit(MODEL, DATA) for _ in range(REPEATS)], rounds=15)
    assert abs(fits[0].loglik - loglik) < 1e-3
    return row("one fit", ours / REPEATS, "survreg", theirs, 1)


def imports():
    def run(code):
        return lambda: subprocess.run([sys.executable, "-c", code], check=True, env=env)

    # Both sides load cached bytecode, as an installed package does.
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        (ours, theirs), _ = race(
            run("import altlib"), run("import numpy, scipy.special"), rounds=15
        )
    return row("import altlib", ours, "NumPy and scipy.special", theirs, 1.5)


def run():
    return [profile(), survreg(), imports()]
