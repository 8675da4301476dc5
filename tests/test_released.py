"""A program written against a release runs on this version: its names, arguments and seeds."""

import inspect
import pickle
import re
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from pytest import approx

import altlib as alt
from altlib.schemes import Scheme

HERE = Path(__file__).parent
LINES = [line for line in (HERE / "released.txt").read_text().splitlines() if line[0] != "#"]
NAMES = [line.split(": ") for line in LINES if "(" not in line]
CALLS = dict(line[:-1].split("(", 1) for line in LINES if "(" in line)
# A default that is now None, which still means the same for everything that a release accepted.
WIDENED = {"method='log-wald'": "method=None"}


def members(owner):
    declared = (vars(base).get("__annotations__", {}) for base in getattr(owner, "__mro__", ()))
    return set(dir(owner)).union(*declared)


def arguments(text):
    """A signature's positional arguments in order, and its keywords."""
    found = re.findall(r"(?:\([^)]*\)|[^, ])(?:\([^)]*\)|[^,])*", text)
    end = next((i for i, argument in enumerate(found) if argument[0] == "*"), len(found))
    return found[:end], [argument for argument in found[end:] if argument != "*"]


def test_every_name_is_where_it_was():
    lost = {path: set(names.split()) - members(resolve_name(path)) for path, names in NAMES}
    assert {path: names for path, names in lost.items() if names} == {}


@pytest.mark.parametrize("path", CALLS)
def test_every_call_still_means_the_same(path):
    found = inspect.signature(resolve_name(path)).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in found])
    (ordered, keywords), (now, now_keywords) = arguments(CALLS[path]), arguments(str(bare)[1:-1])

    def kept(old, new):
        return new in (old, WIDENED.get(old)) or new.startswith(f"{old}=")

    assert len(now) >= len(ordered) and all(map(kept, ordered, now))
    assert all(any(kept(old, new) for new in now + now_keywords) for old in keywords)
    required = [new for new in now + now_keywords if "=" not in new and new[0] != "*"]
    assert set(required) <= {*ordered, *keywords}


def test_a_class_made_for_subclassing_takes_no_new_name():
    released = {f"{path}.{name}" for path, names in NAMES for name in names.split()} | set(CALLS)
    bases = (alt.Distribution, alt.StressModel, Scheme, alt.Model)
    for path in CALLS:
        cls = resolve_name(path)
        if isinstance(cls, type) and issubclass(cls, bases):
            taken = {name for name in members(cls) if not name.startswith("_")}
            own = {name.rpartition(".")[2] for name in released if _within(cls, name)}
            assert taken <= own, cls


def _within(cls, path):
    owner = resolve_name(path.rpartition(".")[0])
    return isinstance(owner, type) and issubclass(cls, owner)


def test_importing_the_library_reaches_every_module():
    paths = [path for path in CALLS if ".plots." not in path]
    script = f"import altlib\nfor path in {paths}: eval(path)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("scheme", "simulated", "censored"),
    [
        (alt.Complete(12), 2760.4546375, 390),
        (alt.TypeI(12, 32), 1965.2065468, 297),
        (alt.TypeII(12, 5), 1818.1224734, 250),
        (alt.Progressive([5, 0, 2, 1]), 1374.9592862, 220),
        (alt.Progressive([2, 0, 1], 2), 1305.3596729, 150),
        (alt.GeneralizedHybridI(12, 2, 6, 22), 1542.6198233, 226),
        (alt.GeneralizedHybridII(12, 4, 7, 33), 1728.3559400, 210),
    ],
)
def test_seeded_samples(scheme, simulated, censored):
    model = alt.Model(alt.Weibull(), alt.InversePower(10))
    truth = {"shape": 2, "scale": 100, "exponent": 1.5}
    samples = alt.simulate(model, truth, {20: scheme, 15: scheme}, 3, seed=5)
    assert np.sum(samples.time * samples.leaving) == approx(simulated, rel=1e-9)
    data = scheme.censor(5 * np.arange(1, 13), seed=1)
    assert data.time @ data.count == censored


def test_a_pickled_fit_still_answers():
    old = pickle.loads((HERE / "released_fit.pickle").read_bytes())
    new = alt.fit(old.model, old.data)
    assert repr(old) == repr(new)
    assert alt.interval(old, "shape") == approx(alt.interval(new, "shape"))


def test_a_prediction_unpacks_into_three_values():
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData([3, 5, 8, 13]))
    for evidence in (fit, alt.bootstrap(fit, size=400, seed=1)):
        value, lower, upper = astuple(alt.life(evidence, 0.5, warn=False))
        assert lower < value == approx(29 / 4 * np.log(2)) and value < upper


def test_a_new_column_comes_last():
    data, prior = alt.LifeData([400, 1000], [1, 0], [1, 19]), {"scale": alt.ReciprocalPrior()}
    table = alt.posterior(alt.Model(alt.Exponential()), data, prior, seed=2).summary()
    assert list(table) == ["mean", "sd", "lower", "upper", "ESS", "R-hat", "median"]
    assert table.iloc[0, -1] == approx(19400 / np.log(2), rel=0.05)


def test_make_targets():
    makefile = (HERE.parent / "Makefile").read_text()
    targets = re.search(r"^TASKS := (.*)", makefile, re.MULTILINE)[1].split()
    released = "book test test-chapters test-browser lint lab execute studies bench"
    assert set(released.split()) <= set(targets)
