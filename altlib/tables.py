"""Tables for people: a fit's summary, information criteria, and a comparison of models."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from altlib.data import LifeData, Samples
from altlib.inference.fitting import Fit, fit
from altlib.inference.intervals import interval
from altlib.inference.prediction import Stress, life
from altlib.model import Model
from altlib.optimise.newton import BOUNDARY

if TYPE_CHECKING:
    import pandas as pd


def summary(fit: Fit, method: str = "profile", level: float = 0.95) -> pd.DataFrame:
    """The estimate, standard error and confidence limits of each parameter of a single fit.

    A parameter that runs off to a boundary is shown at its limit.
    """
    import pandas as pd

    if not fit.single:
        raise ValueError("summary needs a single fit, not a batch")
    estimates = fit.model.params(fit.optimum.limit)
    rows = {
        name: {"estimate": estimates[name].item(), "standard error": fit.stderr[name]}
        | interval(fit, name, method, level)._asdict()
        for name in fit.model.names
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def criteria(fit: Fit) -> dict[str, Any]:
    """AIC, corrected AIC, BIC and HQIC. The sample size is the number of units on test."""
    from statsmodels.tools.eval_measures import aic, aicc, bic, hqic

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
) -> pd.DataFrame:
    """Fit each model to one test, and rank them by AIC.

    ``life`` is the time by which ``probability`` of units fail at ``stress``, by default the use
    stress, with profile likelihood limits. ``ratio`` divides it by the best model's: models that
    fit equally well can disagree widely there. A fit at a boundary is scored at its limit.
    """
    import pandas as pd

    if isinstance(models, Model):
        raise ValueError("models must be a list or a dict of models, not one model")
    named = list(models.items()) if isinstance(models, Mapping) else [(m.name, m) for m in models]
    if not named:
        raise ValueError("there are no models to compare")
    rows = []
    for _, model in named:
        result = fit(model, data, warn=False)
        row = {"status": result.status, "parameters": len(model.names), "loglik": result.loglik}
        row |= {"AIC": criteria(result)["AIC"], "life": np.nan, "lower": np.nan, "upper": np.nan}
        if result.status in ("converged", "boundary"):
            predicted = life(result, probability, stress, "profile", level, warn=False)
            row |= {"life": predicted.value, "lower": predicted.lower, "upper": predicted.upper}
        rows.append(row)
    table = pd.DataFrame(rows, index=pd.Index([name for name, _ in named], name="model"))
    # Rounding keeps models that share a limit in the order given.
    table = table.sort_values("AIC", kind="stable", key=lambda column: column.round(3))
    table.insert(4, "ΔAIC", table["AIC"] - table["AIC"].min())
    return table.assign(ratio=table["life"] / table["life"].iloc[0])


def rounded(table: pd.DataFrame, digits: int = 3, **decimals: int) -> pd.DataFrame:
    """A table as text, with ``digits`` significant digits and no trailing noise.

    A column named by keyword gets that many decimal places instead. A missing number is a dash.
    """

    if table.ndim == 1:
        table = table.to_frame()

    def text(value: Any, places: int | None) -> Any:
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

    return table.apply(lambda column: column.map(lambda v: text(v, decimals.get(column.name))))
