"""Tables for people: a fit's summary, information criteria, and a comparison of models."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.cautions import caution
from altlib.data import LifeData, Samples
from altlib.inference.diagnosis import warn_if_pooled
from altlib.inference.fitting import Fit, fit
from altlib.inference.intervals import interval
from altlib.inference.prediction import Stress, life
from altlib.levels import described, names_of
from altlib.model import Model, Params
from altlib.optimise.newton import BOUNDARY
from altlib.parameters import require_kind, whole_number

if TYPE_CHECKING:
    import pandas as pd


def summary(
    fit: Fit, method: str = "profile", level: float = 0.95, *, side: str = "both", warn: bool = True
) -> pd.DataFrame:
    """The estimate, standard error and confidence limits of each parameter of a single fit.

    A parameter that runs off to a boundary is shown at its limit. The other arguments are as for
    ``interval``, and each caution is given once.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData(1000, 0, 22), warn=False)
    >>> alt.rounded(alt.summary(fit, "chi-square", side="lower"))
          estimate standard error lower upper
    scale        ∞              –  7340     ∞
    """
    from altlib.text_table import TextTable

    require_kind("fit", fit, Fit)
    if not fit.single:
        raise ValueError("summary needs a single fit, not a batch")
    estimates = {n: value.item() for n, value in fit.model.params(fit.optimum.limit).items()}
    first, rows = next((name for name in estimates if name not in fit.fixed), None), {}
    with _each_caution_once():
        for name, estimate in (estimates | fit.fixed).items():
            limits = interval(fit, name, method, level, side=side, warn=warn and name == first)
            error = 0.0 if name in fit.fixed else fit.stderr[name]
            rows[name] = {"estimate": estimate, "standard error": error} | limits._asdict()
    return TextTable(list(rows.values()), list(rows))


def criteria(fit: Fit) -> dict[str, Any]:
    """AIC, corrected AIC, BIC and HQIC. The sample size is the number of units on test.

    Fixed parameters are not counted. A fit with no estimate, or an unbounded likelihood, gets NaN.

    >>> import altlib as alt
    >>> fit = alt.fit(alt.Model(alt.Weibull()), alt.LifeData([3, 5, 8, 13]), fixed={"shape": 1})
    >>> round(alt.criteria(fit)["AIC"], 2)
    25.85
    """
    from statsmodels.tools.eval_measures import aic, aicc, bic, hqic

    require_kind("fit", fit, Fit)
    units, count = Samples.of(fit.data).leaving[0].sum(), len(fit.model.names) - len(fit.fixed)
    loglik = np.where(
        (fit.optimum.status <= BOUNDARY) & np.isfinite(fit.loglik), fit.loglik, np.nan
    )
    corrected = aicc(loglik, units, count) if units > count + 1 else loglik + np.inf
    values = (
        aic(loglik, units, count),
        corrected,
        bic(loglik, units, count),
        hqic(loglik, units, count) if units > 1 else loglik + np.nan,
    )
    return dict(zip(("AIC", "AICc", "BIC", "HQIC"), map(fit.shaped, values), strict=True))


def compare(
    models: Iterable[Model] | Mapping[str, Model],
    data: LifeData,
    probability: float = 0.10,
    stress: Stress = None,
    level: float = 0.95,
    *,
    fixed: Params | None = None,
) -> pd.DataFrame:
    """Fit each model to one test, and rank them by AIC.

    ``life`` is the time by which ``probability`` of units fail at ``stress``, by default the use
    stress, with profile likelihood limits. ``ratio`` divides it by the best model's: models that
    fit equally well can disagree widely there. A fit at a boundary is scored at its limit. Each
    name in ``fixed``, or in a mapping of stresses, applies to the models that have it.

    Lives at different stresses get a warning and no ratio. Beside models of stress, one that pools
    the levels has no life at all.

    >>> import altlib as alt
    >>> heat = alt.Arrhenius(130, "C")
    >>> models = {"W": alt.Model(alt.Weibull(), heat), "L": alt.Model(alt.Lognormal(), heat)}
    >>> alt.rounded(alt.compare(models, alt.datasets.motorettes())[["ΔAIC", "life", "ratio"]])
           ΔAIC   life  ratio
    model
    W         0  22800   1.00
    L      4.57  21900  0.962
    """
    import pandas as pd

    from altlib.text_table import TextTable

    if isinstance(models, Model):
        raise ValueError("models must be a list or a dict of models, not one model")
    listed = list(models.values() if isinstance(models, Mapping) else models)
    if not listed:
        raise ValueError("there are no models to compare")
    require_kind("data", data, LifeData)
    for model in listed:
        require_kind("each model", model, Model)
    labels = list(models) if isinstance(models, Mapping) else [model.name for model in listed]
    listed = [model._for_data_(data.conditions)[0] for model in listed]
    knowns = _shared_out("parameter", {} if fixed is None else fixed, [m.names for m in listed])
    stresses = [stress] * len(listed)
    if isinstance(stress, Mapping):
        taken = [names_of(m._for_data_(data.conditions)[1]) for m in listed]
        # A model of one unnamed stress answers to whatever the data or the others call it.
        lone = names_of(data.conditions) or next((names for names in taken if names), tuple(stress))
        stresses = [
            own or None
            for own in _shared_out("stress", stress, [t or lone * (len(lone) == 1) for t in taken])
        ]
    pooling = len(data.levels) > 1 and any(model.stress for model in listed)

    rows, settings = [], []
    with _each_caution_once():
        for model, known, at in zip(listed, knowns, stresses, strict=True):
            result = fit(model, data, fixed=known, warn=False)
            warn_if_pooled(model, data)
            for doubt in result.doubts:
                caution(doubt)
            row = {"status": result.status, "parameters": len(model.names) - len(known)}
            row |= {"loglik": result.loglik, "AIC": criteria(result)["AIC"]}
            row |= dict.fromkeys(("life", "lower", "upper"), np.nan)
            setting = None
            if result.status in ("converged", "boundary") and (model.stress or not pooling):
                method = "profile" if data.failures else "chi-square"
                found = life(result, probability, at, method, level, warn=False)
                row |= {"life": found.value, "lower": found.lower, "upper": found.upper}
                setting = _setting(result, data, at)
            rows.append(row)
            settings.append(setting)
    # Rounding keeps models that share a limit in the order given.
    table = pd.DataFrame(rows).sort_values("AIC", kind="stable", key=lambda c: c.round(3))
    table.insert(4, "ΔAIC", table["AIC"] - table["AIC"].min())
    best = next((i for i in table.index if settings[i] is not None), table.index[0])
    unlike = [i for i in table.index if _differ(settings[i], settings[best])]
    table["ratio"] = (table["life"] / table["life"][best]).mask(table.index.isin(unlike))
    if unlike:
        _warn_of_unlike_lives([settings[i] or {} for i in (best, unlike[0])])
    return TextTable(table.set_axis(pd.Index([labels[i] for i in table.index], name="model")))


def rounded(table: pd.DataFrame, digits: int = 3, **decimals: int) -> pd.DataFrame:
    """A table as text, with ``digits`` significant digits and no trailing noise.

    A column named by keyword gets that many decimal places instead. A missing number is a dash.
    Text stays as typed, in a notebook too.

    >>> import pandas as pd
    >>> rounded(pd.DataFrame({"life": [22796.95, None], "p": [0.0324, 0.5]}), p=2)
        life     p
    0  22800  0.03
    1      –  0.50
    """
    import pandas as pd

    from altlib.text_table import TextTable

    digits = whole_number("digits", digits)
    if table.ndim == 1:
        table = table.to_frame()

    def text(value: Any, places: int | None) -> Any:
        if value is None or value is pd.NA:
            return "–"
        if not isinstance(value, float | np.floating):
            return value
        if not np.isfinite(value):
            return "–" if np.isnan(value) else "∞" if value > 0 else "-∞"
        if value == 0 and places is None:
            return "0"
        if places is None:
            scientific = f"{value:.{digits - 1}e}"
            value, power = float(scientific), int(scientific.partition("e")[2])
            if not -5 < power < 7:
                return scientific
            places = max(digits - 1 - power, 0)
        return f"{value:z.{places}f}"

    return TextTable(table.apply(lambda c: c.map(lambda v: text(v, decimals.get(c.name)))))


@contextmanager
def _each_caution_once() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for message, kind in dict.fromkeys((str(each.message), each.category) for each in caught):
        caution(message, kind)  # type: ignore[arg-type]


def _shared_out(what: str, given: Any, names: list[tuple[str, ...]]) -> list[dict[str, Any]]:
    """For each model's names, the entries of a mapping that it has."""
    if not isinstance(given, Mapping):
        raise ValueError(f"fixed must be a dict such as {{'shape': 2.0}}, not {given!r}")
    every = list(dict.fromkeys(name for own in names for name in own))
    if unknown := [name for name in given if name not in every]:
        raise ValueError(f"no model has a {what} {unknown[0]!r}; they have {every}")
    return [{name: given[name] for name in given if name in own} for own in names]


def _setting(result: Fit, data: LifeData, stress: Stress) -> dict[str | None, str]:
    """The stress at which a fit predicts, by name. ``None`` says how a profile was treated."""
    model, levels = result.predictor(stress)
    if model.stress is None and len(data.levels) == 1:
        levels = data.conditions[0, ...]
    names = names_of(levels)
    found: dict[str | None, str] = {name: described(levels[name]) for name in names}
    if len(names) < 2 and len(names_of(data.conditions)) < 2:
        found = {"stress": described(levels)}
    return found | {None: "as tested" if model == result.model else "held constant"}


def _differ(one: dict[str | None, str] | None, other: dict[str | None, str] | None) -> bool:
    return bool(one and other and any(one[name] != other[name] for name in one.keys() & other))


def _warn_of_unlike_lives(settings: list[dict[str | None, str]]) -> None:
    if settings[0][None] != settings[-1][None]:
        caution(
            "Some of these lives are at a constant stress, and some under the steps or ramps of "
            "the test, so they have no ratio."
        )
        return
    shown = [", ".join(f"{n} {v}" for n, v in each.items() if n) for each in settings]
    caution(
        f"These lives are at different stresses ({' against '.join(shown)}), so they have no "
        "ratio. Give the models one use stress, or choose a stress for all with stress=."
    )
