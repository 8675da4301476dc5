"""The closing statement of a test: the life, a limit to sign, and what is in doubt."""

from __future__ import annotations

import html
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.cautions import InferenceWarning
from altlib.data import Array, LifeData
from altlib.inference.bootstrap import bootstrap
from altlib.inference.fitting import Fit
from altlib.inference.modes import Modes
from altlib.inference.prediction import Prediction, acceleration, life
from altlib.levels import distinct
from altlib.parameters import Seed, probabilities, require_kind, whole_number
from altlib.reporting import assumptions
from altlib.reporting.rivals import disagreements, has_limits, rivals
from altlib.reporting.words import Units, figures, life_name, rules_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Statement:
    """What a test shows. It prints as a few sentences for a report.

    ``life`` is the life at use with its one-sided lower limit, found by ``method``: "calibrated",
    "profile" or "chi-square". ``acceleration`` is that of the harshest level, with two-sided
    limits, or ``None`` with no stress. ``doubts`` maps each thing in doubt to a sentence or two.
    ``checks`` has a p-value for each assumption, and ``rivals`` the life under other models.
    """

    life: Prediction
    method: str
    acceleration: Prediction | None
    doubts: dict[str, str]
    checks: pd.DataFrame
    rivals: pd.DataFrame
    findings: str

    def __repr__(self) -> str:
        listed = (textwrap.fill(f"- {d}", 96, subsequent_indent="  ") for d in self._listed())
        return "\n".join([textwrap.fill(self.findings, 96), "", self._verdict(), *listed])

    def _repr_html_(self) -> str:
        def typed(text: str) -> str:
            # MathJax does not pair delimiters that lie in different elements.
            return re.sub(r"\$|\\", r"<span>\g<0></span>", html.escape(text))

        items = "".join(f"<li>{typed(doubt)}</li>" for doubt in self._listed())
        return f"<p>{typed(self.findings)}</p><p>{self._verdict()}</p><ul>{items}</ul>"

    def _verdict(self) -> str:
        if self.doubts:
            return "The limit allows for chance, but not for these doubts:"
        return "The limit assumes the model, and no check that could be made casts doubt on it."

    def _listed(self) -> list[str]:
        return [f"{name[0].upper()}{name[1:]}. {text}" for name, text in self.doubts.items()]


@np.errstate(all="ignore")
def statement(
    fit: Fit,
    probability: float = 0.10,
    level: float = 0.95,
    *,
    seed: Seed,
    size: int = 2000,
    unit: str = "",
    stress_unit: str | Mapping[str, str] = "",
) -> Statement:
    """The life at use, its lower limit, the acceleration, and each assumption that the data doubt.

    The fit is of one test at constant stresses, from ``fit`` or ``fit_modes``. Limits are
    calibrated on ``size`` resamples, and a simulated check takes half as many. They are profile
    limits at a boundary, for a threshold, or past 2,000 failures, and chi-square limits with none.

    An assumption is in doubt if its p is below 0.05, and the choice of model if a rival within 4
    of its AIC moves the life or its limit by a factor of 4/3. An extrapolation is long if it passes
    a factor of 10 in life, or the factor that the levels span. Warnings join the doubts. Units
    come from ``unit`` and ``stress_unit``, the file or ``Arrhenius``; otherwise none is printed.

    >>> import altlib as alt
    >>> data = alt.LifeData([410, 620, 790, 1050, 1600])
    >>> alt.statement(alt.fit(alt.Model(alt.Lognormal()), data), seed=1, unit="hours")
    Of 5 units, 5 failed. The model is Lognormal. The B10 life is estimated at 445 hours, and with
    95% confidence is at least 141 hours (calibrated limit).
    <BLANKLINE>
    The limit allows for chance, but not for these doubts:
    - Choice of model. The data cannot rule out a Weibull distribution, which gives 389 hours, with
      a lower profile limit of 129 hours in place of 220.
    - Few failures. With only 5, the checks can find only gross faults.
    """
    require_kind("fit", fit, Fit)
    data, size = fit.data, whole_number("size", size, 2)
    if not isinstance(data, LifeData) or probabilities("probability", probability).ndim:
        raise ValueError("a statement is about one life in one test, not a batch or an array")
    if any(rule._varies_ for rule in rules_of(fit.model).values()):
        raise ValueError("a statement needs constant stresses; under steps or ramps, ask life")
    if not has_limits(fit):
        raise ValueError(f"A statement needs a fit with limits. {fit.message}")
    units = Units.of(fit, unit, stress_unit)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InferenceWarning)
        source: Any = fit
        method = "profile" if data.failures else "chi-square"
        if fit.converged and not fit.edges and data.failures <= assumptions.MANY_FAILURES:
            source, method = bootstrap(fit, size=size, seed=seed, warn=False), "calibrated"
        found = life(source, probability, None, method, level, side="lower", warn=False)
        checks = assumptions.checks(fit, data, max(size // 2 - 1, 1), seed)
    with warnings.catch_warnings():
        # These concern other limits than the one to sign, and a missing one shows as a dash.
        warnings.simplefilter("ignore", InferenceWarning)
        others = rivals(fit, data, probability, level)
        levels, lives = _lives_on_test(fit, data, probability)
        harshest, speed = levels[lives.argmin(), ...], None
        if fit.model.stress is not None and not data.failures:
            speed = Prediction(*[found.lower / float(lives.min())] * 3)  # it was assumed
        elif fit.model.stress is not None:
            speed = acceleration(
                source, harshest, method, level, probability=probability, warn=False
            )

    doubts: dict[str, str] = {}
    for name, text in (
        *assumptions.slips(fit),
        *assumptions.pooling(fit, data),
        *assumptions.rejections(checks),
        *disagreements(others, units),
        *assumptions.extrapolation(fit, data, found.value, levels, lives, units),
        *assumptions.weak_evidence(fit, data, probability),
        *dict.fromkeys(("caution", str(each.message)) for each in caught),
    ):
        doubts[name] = f"{doubts.get(name, '')} {text}".strip()
    findings = [
        *_test_and_model(fit, data),
        _life(f"{life_name(probability)}{_where(fit, data, units)}", found, method, level, units),
        *_leading_mode(fit, probability),
        *([_acceleration(speed, units.level(harshest), level)] if speed else []),
    ]
    if untested := list(checks.index[checks["p"].isna()]):
        findings.append(f"Not tested: the {', the '.join(untested)}.")
    return Statement(found, method, speed, doubts, checks, others, " ".join(findings))


def _lives_on_test(fit: Fit, data: LifeData, probability: float) -> tuple[Array, Array]:
    """The levels that had failures, or all if none had, and a life at each."""
    tested = fit.model._for_data_(data.conditions)[1]
    levels = distinct(tested[data.failed] if data.failures else tested)[0]
    if fit.model.stress is None:
        return levels[:1], np.ones(1)
    if not data.failures:
        return levels, np.array(life(fit, probability, levels, "chi-square", side="lower").lower)
    return levels, fit.model.quantile(probability, fit.params, levels)


def _test_and_model(fit: Fit, data: LifeData) -> Iterator[str]:
    yield f"Of {data.units:,} units, {f'{data.failures:,}' if data.failures else 'none'} failed."
    names = {part.name for _, part, _ in fit.model._parts_()}
    name = f"{names.pop()}, for each failure mode" if len(names) == 1 else fit.model.name
    assumed = " and ".join(f"{name} = {value:g}" for name, value in fit.fixed.items())
    yield f"The model is {name}{f', assuming {assumed}' * bool(assumed)}."


def _where(fit: Fit, data: LifeData, units: Units) -> str:
    parts = [units.setting(name, rule.reference) for name, rule in rules_of(fit.model).items()]
    parts += [
        f"{units.setting(name, values[0])} (as tested)"
        for name, values in assumptions.left_out(fit, data).items()
        if len(values) == 1
    ]
    return " at " + ", ".join(parts) if parts else ""


def _life(subject: str, found: Prediction, method: str, level: float, units: Units) -> str:
    if np.isnan(found.lower):
        return f"No limit could be found for the {subject}."
    finite = 0 < found.value < np.inf
    estimate = f"is estimated at {units.duration(found.value)}" if finite else "has no estimate"
    if not 0 < found.lower < np.inf:
        return f"The {subject} {estimate}, and the test puts no lower limit on it."
    return (
        f"The {subject} {estimate}, {'and' if finite else 'but'} with {100 * level:g}% confidence "
        f"is at least {units.duration(found.lower, down=True)} ({method} limit)."
    )


def _leading_mode(fit: Fit, probability: float) -> Iterator[str]:
    if isinstance(fit, Modes) and fit.converged:
        yield f"The leading mode until then is {fit.leading(probability)}."


def _acceleration(speed: Prediction, where: str, level: float) -> str:
    lead, limits = f"The acceleration at {where}", f"{100 * level:g}% limits"
    if np.isclose(speed.lower, speed.upper, atol=0):
        return f"{lead} is taken to be {figures(speed.value)}."
    limits += f" {figures(speed.lower)} to {figures(speed.upper)}"
    if not 0 < speed.value < np.inf:
        return f"{lead} has no estimate ({limits})."
    return f"{lead} is {figures(speed.value)} ({limits})."
