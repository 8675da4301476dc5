"""What the answer owes to the choice of model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.data import LifeData
from altlib.distributions import Lognormal, Weibull
from altlib.inference.fitting import Fit, fit
from altlib.inference.modes import fit_modes
from altlib.inference.prediction import life
from altlib.model import Model, Params
from altlib.reporting.words import Units, figures, rules_of
from altlib.series import Series
from altlib.stress import Arrhenius, InversePower, LogLinear
from altlib.tables import criteria

if TYPE_CHECKING:
    import pandas as pd

CHOSEN = "as fitted"
# A model within this much AIC is not ruled out, and lives this many times apart disagree.
_PLAUSIBLE, _APART = 4.0, 4 / 3


def refit(model: Model, data: LifeData, fixed: Params) -> Fit:
    estimator: Any = fit_modes if any(model._parts_()) else fit
    return estimator(model, data, fixed=fixed, warn=False)


def has_limits(result: Fit) -> bool:
    return result.status in ("converged", "boundary") and result.loglik < np.inf


def rivals(chosen: Fit, data: LifeData, probability: float, level: float) -> pd.DataFrame:
    """The life at use, and its lower profile limit, with one choice changed at a time.

    A test with no failures cannot rank models, so there an assumed value is changed instead.
    """
    from altlib.text_table import TextTable

    fits = {CHOSEN: chosen}
    if data.failures:
        for label, model in _other_models(chosen.model, chosen.objective.stress):
            # A rival that lacks a known parameter would ignore what is known.
            if set(chosen.fixed) <= set(model.names):
                fits[label] = refit(model, data, chosen.fixed)
    else:
        for name, value in chosen.fixed.items():
            for other in (value / 1.5, value * 1.5):
                fits[f"{name} = {other:.3g}"] = refit(
                    chosen.model, data, chosen.fixed | {name: other}
                )
    rows, method = {}, "profile" if data.failures else "chi-square"
    for label, each in fits.items():
        gap = criteria(each)["AIC"] - criteria(chosen)["AIC"] if data.failures else np.nan
        rows[label] = {"ΔAIC": gap, "life": np.nan, "lower": np.nan}
        if has_limits(each):
            found = life(each, probability, None, method, level, side="lower", warn=False)
            rows[label] |= {"life": found.value, "lower": found.lower}
    return TextTable(list(rows.values()), list(rows))


def disagreements(table: pd.DataFrame, units: Units) -> Iterator[tuple[str, str]]:
    """The doubts that a table of rivals raises."""
    own, others = table.loc[CHOSEN], table.drop(CHOSEN).dropna(subset="lower")
    if table["ΔAIC"].isna().all():
        if len(others):
            label = others["lower"].idxmin()
            lower = units.duration(others["lower"][label], down=True)
            yield (
                "assumed values",
                f"The test cannot check them. With {label} the limit is {lower}.",
            )
        return

    def says(label: str) -> str:
        estimate, lower = others.loc[label, ["life", "lower"]]
        limit = f"a lower profile limit of {units.duration(lower, down=True)}"
        limit += f" in place of {figures(own['lower'], down=True)}"
        return f"{units.duration(estimate)}, with {limit}" if estimate < np.inf else limit

    if len(better := others[others["ΔAIC"] < -_PLAUSIBLE]):
        label = better["ΔAIC"].idxmin()
        lead = f"The data prefer {label}, by {-better['ΔAIC'].min():.1f} in AIC."
        yield "a better model", f"{lead} It gives {says(label)}."
    close = others[others["ΔAIC"].abs() <= _PLAUSIBLE]
    ratios = close[["life", "lower"]] / own[["life", "lower"]]
    apart = close[((ratios > _APART) | (ratios < 1 / _APART)).any(axis=1)]
    if len(apart):
        label = apart["lower"].idxmin()
        yield "choice of model", f"The data cannot rule out {label}, which gives {says(label)}."


def _other_models(model: Model, tested: Any) -> Iterator[tuple[str, Model]]:
    parts = {mode: part for mode, part, _ in model._parts_()} or {"": model}

    def joined(changed: dict[str, Model]) -> Model:
        return Series(changed) if isinstance(model, Series) else changed[""]

    def swapped(part: Model, name: str, rule: Any) -> Model:
        if name not in (rules := rules_of(part)):
            return part
        stress = rules | {name: rule} if isinstance(part.stress, Mapping) else rule
        return replace(part, stress=stress)

    for label, kind in (("a Weibull", Weibull()), ("a lognormal", Lognormal())):
        other = joined({mode: replace(part, distribution=kind) for mode, part in parts.items()})
        if other != model:
            yield f"{label} distribution", other
    for name, rule in rules_of(model).items():
        lowest, where = tested[name] if name else tested, f" for {name}" * bool(name)
        if isinstance(rule, Arrhenius | InversePower):
            label, new = "a log-linear relation", LogLinear(rule.use)
        elif isinstance(rule, LogLinear) and min(rule.use, lowest.min()) > 0:
            label, new = "an inverse power relation", InversePower(rule.use)  # type: ignore[assignment]
        else:
            continue
        yield label + where, joined({m: swapped(part, name, new) for m, part in parts.items()})
