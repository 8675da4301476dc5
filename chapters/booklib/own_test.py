"""The steps of "Analyse your own test" that depend on the kind of file."""

import html
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

import altlib as alt
from altlib.cautions import caution
from altlib.levels import described
from altlib.reporting.rivals import has_limits
from altlib.reporting.words import Units, rules_of
from altlib.text_table import TextTable

# A smaller lead in AIC is mostly luck, and should not overrule the reader's first choice.
_TIE = 2


def show_cautions() -> None:
    """Show each of the library's warnings as a sentence, in the terms of the settings cell."""
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, alt.InferenceWarning):
            return usual(message, category, *where, **more)
        text = _for_settings(str(message))
        box = f'<p class="tex2jax_ignore mathjax_ignore"><b>Caution.</b> {html.escape(text)}</p>'
        display({"text/plain": f"Caution. {text}", "text/html": box}, raw=True)

    warnings.showwarning = show
    warnings.simplefilter("always", alt.InferenceWarning)


def counts(data: alt.LifeData) -> pd.DataFrame:
    """The units, failures and range of times at each level."""
    rows = {
        "all" if level is None else described(level): (
            group.units,
            group.failures,
            f"{group.time.min():g}",
            f"{group.time.max():g}",
        )
        for level, group in data.groups().items()
    }
    table = TextTable(list(rows.values()), list(rows), ["units", "failures", "shortest", "longest"])
    return table.rename_axis(
        columns=", ".join(data.stress) if isinstance(data.stress, dict) else ""
    )


def best_fit(
    data: alt.LifeData,
    use: Any,
    distributions: Sequence[alt.Distribution],
    known: Mapping[str, float],
) -> alt.Fit:
    """The first fit whose AIC is near the lowest, mode by mode if the data have modes."""
    use = _measurable(data, use, known)
    if not data.failures and not {"shape", "sigma"} & set(known) and alt.Weibull() in distributions:
        caution(
            "With no failures the shape must be assumed. This takes a constant hazard, a Weibull "
            'shape of 1. Give a better value with fixed={"shape": ...}.'
        )
        known = {"shape": 1.0, **known}
    models = [alt.Model(kind, use) for kind in distributions]
    if data.mode is not None and len(set(data.mode[data.failed])) > 1:
        try:
            return _best(alt.fit_modes, models, data, known)
        except ValueError as reason:
            caution(f"The modes are pooled, since they cannot be fitted apart. {reason}")
    return _best(alt.fit, models, data, known)


def labels_of(fit: alt.Fit, **given: Any) -> dict[str, Any]:
    """The units for the plots, as the statement finds them."""
    units = Units.of(fit, **given)
    return {"unit": units.time, "stress_unit": units.stress}


def draw_life(fit: alt.Fit, share: float, **labels: Any) -> None:
    """Life against each stress, or the share surviving if there is no relation to draw."""
    rules = rules_of(fit.model)
    names = [name for name, rule in rules.items() if not isinstance(rule, alt.HazardRatio)]
    size = (7, 0.6 + 2.8 * max(len(names), 1))
    axes = plt.subplots(max(len(names), 1), figsize=size, squeeze=False)[1].ravel()
    if not names:
        alt.plots.fitted(fit, axes[0], **labels)
    for ax, name in zip(axes, names, strict=False):
        alt.plots.life_stress(fit, ax, probability=share, stress=name or None, warn=False, **labels)
    plt.show()


def is_known(name: str, rule: Any, known: Mapping[str, float]) -> bool:
    """Whether the effect of a stress is given, if only for one mode."""
    return any(key.endswith(tuple(_parameters(name, rule))) for key in known)


def _parameters(name: str, rule: Any) -> list[str]:
    return [f"{name}.{p.name}" if name else p.name for p in rule._space_]


def _best(estimator: Any, models: list[alt.Model], data: alt.LifeData, known: Any) -> alt.Fit:
    fits, refusals = [], []
    for model in models:
        try:
            fits.append(estimator(model, data, fixed=known, warn=False))
        except ValueError as refusal:  # as a lognormal refuses a known shape
            refusals.append(str(refusal))
    if not (usable := [fit for fit in fits if has_limits(fit)]):
        reasons = [*(fit.message for fit in fits), *refusals, "DISTRIBUTIONS is empty"]
        raise ValueError(_for_settings(reasons[0]))
    scores = np.nan_to_num([alt.criteria(fit)["AIC"] for fit in usable])
    best = usable[np.argmax(scores <= scores.min() + _TIE)]
    for doubt in best.doubts:
        caution(doubt)
    return best


def _measurable(data: alt.LifeData, use: Any, known: Mapping[str, float]) -> Any:
    """The relations whose effects are known, or that this test can measure."""
    if use is None:
        return None
    if data.stress is None:
        caution("The file has no stress, so USE is ignored, and the life is that under test.")
        return None
    columns = data.stress if isinstance(data.stress, dict) else {}
    rules, kept = dict(use) if isinstance(use, Mapping) else {"": use}, {}
    for name, rule in rules.items():
        # A name that the file lacks is kept, for the fit to refuse.
        values = columns.get(name, data.conditions)
        if is_known(name, rule, known) or (data.failures and len(np.unique(values)) > 1):
            kept[name] = rule
            continue
        why = "Every unit ran at one level" if data.failures else "No unit failed"
        needed = _parameters(name, rule)
        advice = f' To carry it to use, give fixed={{"{needed[0]}": ...}}.' if needed else ""
        what = name or "the stress"
        caution(f"{why}, so the effect of {what} is unknown. The life is for it as tested.{advice}")
    return kept.get("", kept or None)


def _for_settings(message: str) -> str:
    message = re.sub(r"Model\(distribution, (\{.*?\})\)", r"USE = \1", message)
    return message.replace("fixed={", "KNOWN = {").replace("fixed=", "KNOWN")
