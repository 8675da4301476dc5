"""Tests of what a fit assumes, and the doubts that need no test."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from altlib.data import Array, LifeData
from altlib.goodness import goodness_of_fit
from altlib.inference.fitting import Fit
from altlib.inference.level_tests import FEW, level_tests
from altlib.inference.modes import Modes
from altlib.levels import distinct
from altlib.model import Model
from altlib.parameters import Seed
from altlib.reporting.rivals import has_limits, refit
from altlib.reporting.words import DEGREES, Units, figures, rules_of, stated_unit
from altlib.stress import Arrhenius, LogLinear, Stresses, TimeScaling

if TYPE_CHECKING:
    import pandas as pd

Doubts = Iterator[tuple[str, str]]

#: Past this many failures, simulating the test is slow, and large-sample limits need no help.
MANY_FAILURES = 2000
_SIGNIFICANT = 0.05
# Below this many failures a passed check says little.
_FEW_FAILURES = 10
# A factor in time beyond which a prediction has left its evidence behind.
_FAR = 10
_ROUGH = "few failures, so p may run too small"
_FINDINGS = {
    "common shape": "The scatter differs between levels ({}), so at use it may differ again.",
    "relation": "The levels do not lie on the fitted relation ({}), yet the answer rests on it.",
    "distribution": "The failures depart from the fitted distribution ({}).",
    "assumed values": "The data contradict them ({}).",
}


def checks(fit: Fit, data: LifeData, size: int, seed: Seed) -> pd.DataFrame:
    """A p-value for each assumption, or a note of why it has none."""
    from altlib.text_table import TextTable

    rows: dict[str, tuple[float, str]] = {}
    for mode, part in fit.items() if isinstance(fit, Modes) else [("", fit)]:
        if part.model.stress is not None:
            tests = _tests_of_levels(part, size, seed)
            if np.isnan(tests["relation"][0]):
                tests["relation"] = _test_of_bend(part) or tests["relation"]
            rows |= {f"{name} of mode {mode}" if mode else name: t for name, t in tests.items()}
    if not fit.converged:
        rows["distribution"] = np.nan, "the fit has no finite estimate"
    elif data.failures <= len(fit.params) - len(fit.fixed):
        rows["distribution"] = np.nan, "there are no more failures than parameters"
    elif data.failures > MANY_FAILURES:
        rows["distribution"] = np.nan, "too many failures to simulate; see the probability plot"
    else:
        p = goodness_of_fit(fit, size=size, seed=seed).loc["all", "AD p"]
        rows["distribution"] = p, f"Anderson-Darling, from {size} simulated tests"
    if fit.fixed:
        rows["assumed values"] = _test_of_fixed(fit, data)
    return TextTable(list(rows.values()), list(rows), ["p", "note"])


def rejections(table: pd.DataFrame) -> Doubts:
    for name, (p, note) in table[table["p"] < _SIGNIFICANT].iterrows():
        evidence = "p < 0.001" if p < 0.001 else f"p = {p:.1g}" if p < 0.01 else f"p = {p:.2g}"
        evidence += ", which is rough with so few failures" * (_ROUGH in note)
        yield name, _FINDINGS[name.partition(" of ")[0]].format(evidence)


def slips(fit: Fit) -> Doubts:
    """Signs that the settings do not belong to these data."""
    for name, rule in rules_of(fit.model).items():
        stated = stated_unit(fit, name)
        if isinstance(rule, Arrhenius) and stated not in ("", DEGREES[rule.unit]):
            used = DEGREES[rule.unit]
            yield (
                "units",
                f"The file gives {name or 'the stress'} in {stated}, the model in {used}.",
            )
    for doubt in fit.doubts:
        yield "the fit", doubt


def left_out(fit: Fit, data: LifeData) -> dict[str, Array]:
    """The values of each stress in the data that the model does not use."""
    if data.stress is None:
        return {}
    columns = data.stress if isinstance(data.stress, dict) else {"": data.stress}
    if fit.model.stress is not None and len(columns) == 1:
        return {}
    used = rules_of(fit.model)
    return {name: np.unique(column) for name, column in columns.items() if name not in used}


def pooling(fit: Fit, data: LifeData) -> Doubts:
    for name, values in left_out(fit, data).items():
        if len(values) > 1:
            text = f"The model ignores {name or 'the stress'}, which has {len(values)} levels"
            yield "pooled stresses", f"{text}, so the life is that of a mixture of them."
    modes = set() if data.mode is None else set(data.mode[data.failed]) - {None}
    if len(modes) > 1 and not isinstance(fit, Modes):
        text = f"{len(modes)} failure modes are fitted as one"
        yield "pooled modes", f"{text}, though each may have its own shape and acceleration."


def weak_evidence(fit: Fit, data: LifeData, probability: float) -> Doubts:
    if not fit.converged and data.failures:
        yield "no finite estimate", _why_no_estimate(fit)
    if 0 < data.failures < _FEW_FAILURES:
        yield "few failures", f"With only {data.failures}, the checks can find only gross faults."
    if data.failures and probability * data.units < 0.5:
        text = f"{data.units} units cannot show the first {100 * probability:g}% of failures"
        yield "the early tail", f"{text}, so the life rests on the form of the distribution."
    exact = data.failed & (True if data.since is None else np.isnan(data.since))
    times = set(zip(distinct(data.conditions)[1][exact], data.time[exact], strict=True))
    count = data.count[exact].sum()
    if _FEW_FAILURES <= count <= MANY_FAILURES and len(times) <= count / 2:
        text = f"{count} failures share {len(times)} times, as if found at inspections"
        yield "tied times", f"{text}, but are taken as exact. If so, give the previous inspections."


def extrapolation(
    fit: Fit, data: LifeData, life: float, levels: Array, lives: Array, units: Units
) -> Doubts:
    """Whether the life lies far from the failures. ``lives`` are at the ``levels`` with some."""
    if not 0 < life < np.inf or not data.failures:
        return
    said = []
    if len(lives) > 1 and lives.min() > 0:
        beyond, spanned = life / lives.max(), lives.max() / lives.min()
        if beyond > min(max(spanned, 2), _FAR):
            mildest = units.level(levels[lives.argmax(), ...])
            said.append(
                f"Life at use is {figures(beyond)} times that at {mildest}, the mildest level with "
                f"failures; the levels with failures span a factor of {figures(spanned)}."
            )
        elif life * 2 < lives.min():
            said.append("Use is harsher than any level with failures. Check the use conditions.")
    if life > _FAR * data.time.max():
        said.append(f"The life is {figures(life / data.time.max())} times the longest on test.")
    if said:
        yield "long extrapolation", " ".join(said)


def _tests_of_levels(fit: Fit, size: int, seed: Seed) -> dict[str, tuple[float, str]]:
    """``level_tests``, simulated where chi-squared would raise too many false doubts."""
    table = level_tests(fit)
    if (bold := table["note"].str.contains(FEW)).any() and fit.converged:
        table.loc[bold] = level_tests(fit, size=size, seed=seed)[bold]
    return {name: (t["p"], t["note"].replace(FEW, _ROUGH)) for name, t in table.iterrows()}


def _test_of_bend(fit: Fit) -> tuple[float, str] | None:
    """A relation against one with a squared term, for levels too small to be fitted apart."""
    rule, data, own = fit.model.stress, fit.data, set(fit.model.distribution.parameters)
    if not isinstance(rule, TimeScaling) or not isinstance(data, LifeData) or set(fit.fixed) - own:
        return None
    stress = fit.model._for_data_(data.conditions)[1]
    if len(np.unique(stress[data.failed])) < 4:
        return None
    x = rule.covariate(stress)
    bent = refit(
        Model(fit.model.distribution, Stresses((("stress", rule), ("square", LogLinear(0))))),
        data.changed(stress={"stress": stress, "square": ((x - x.mean()) / x.std()) ** 2}),
        fit.fixed,
    )
    if not bent.converged:
        return None
    return _p_value(bent, fit, 1), "likelihood ratio, against a curved relation"


def _p_value(full: Fit, simple: Fit, df: int) -> float:
    return special.chdtrc(df, 2 * max(full.loglik - simple.loglik, 0))


def _test_of_fixed(fit: Fit, data: LifeData) -> tuple[float, str]:
    if not data.failures:
        return np.nan, "there are no failures"
    free = refit(fit.model, data, {})
    if not has_limits(free):
        return np.nan, "the data cannot estimate them"
    return _p_value(free, fit, len(fit.fixed)), "likelihood ratio, against free values"


def _why_no_estimate(fit: Fit) -> str:
    def cause(part: Any) -> str:
        rows = part.objective
        failing = distinct(rows.stress[rows.failures[0] > 0])[0]
        if len(failing) == 1 and rows.model.stress and len(distinct(rows.stress)[0]) > 1:
            return "every failure is at one level, so the test only bounds the effect of stress"
        return "the data are too few to settle every parameter, so one may have to be assumed"

    parts = fit.items() if isinstance(fit, Modes) else [("", fit)]
    causes = [f"in mode {m}, " * bool(m) + cause(p) for m, p in parts if not p.converged]
    text = "; ".join(causes)
    return f"{text[0].upper()}{text[1:]}. A limit cannot be calibrated, and may be too bold."
