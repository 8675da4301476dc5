"""The tables that several chapters show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import altlib as alt
from booklib.prose import claim


def beside(
    ours: Any,
    library: Any,
    *,
    rtol: float = 1e-6,
    atol: ArrayLike = 0.0,
    digits: int = 4,
    names: tuple[str, str] = ("this chapter", "altlib"),
) -> pd.DataFrame:
    """A chapter's own results next to the library's, with the claim that they agree.

    ``ours`` maps labels to numbers. ``library`` does too, or lists its numbers in the same order.
    """
    ours = pd.Series(ours, dtype=float)
    if isinstance(library, Mapping | pd.Series):
        library = [library[label] for label in ours.index]
    theirs = pd.Series(list(library), ours.index, dtype=float)
    agree = np.isclose(ours, theirs, rtol=rtol, atol=np.asarray(atol))
    claim(agree, f"{names[0]} and {names[1]} agree on {list(ours.index[~agree])}")
    return alt.rounded(pd.concat([ours, theirs], axis=1, keys=names), digits)


def printed(name: str, **options: Any) -> pd.DataFrame:
    """A paper's table from data/printed. The options are those of ``pandas.read_csv``."""
    return pd.read_csv(alt.datasets.path(f"printed/{name}"), **options)


def against_printed(theirs: Any, ours: Any, digits: int = 3, **decimals: int) -> pd.DataFrame:
    """Each printed column next to ours, on the printed rows. Takes tables, series or mappings."""
    if not isinstance(theirs, pd.DataFrame):
        theirs, ours = pd.Series(theirs), pd.Series(ours)
        both = pd.DataFrame({"printed": theirs, "recomputed": ours.reindex(theirs.index)})
        return alt.rounded(both, digits, **decimals)
    sides = {"printed": theirs, "recomputed": ours.reindex(theirs.index)[theirs.columns]}
    text = {side: alt.rounded(table, digits, **decimals) for side, table in sides.items()}
    return pd.DataFrame({(name, side): text[side][name] for name in theirs for side in sides})


def against_printed_limits(
    theirs: pd.DataFrame, found: Mapping[str, Mapping[tuple[str, str], Any]]
) -> pd.DataFrame:
    """Printed estimates with their limits, by dataset, method and parameter, next to ours.

    ``found`` holds for each dataset what ``by_method`` takes.
    """
    ours = by_method({(data, *key): found[data][key] for data in found for key in found[data]})
    both = theirs.apply(lambda row: with_limits(*row), axis=1).to_frame("printed")
    return both.assign(recomputed=ours.stack().reindex(theirs.index, fill_value="–"))


def rivals(distribution: alt.Distribution, data: alt.LifeData, stress: Any = None) -> pd.DataFrame:
    """A distribution against the Weibull and the lognormal, by AIC and by B10 life at use."""
    kinds = (distribution, alt.Weibull(), alt.Lognormal())
    table = alt.compare({kind.name: alt.Model(kind, stress) for kind in kinds}, data)
    columns = ["status", "loglik", "ΔAIC", "life", "lower", "upper"]
    return table[columns].rename(columns={"life": "B10"})


def span(values: ArrayLike, spec: str = ".2f") -> str:
    """The least and the greatest of some values, as "a to b"."""
    return f"{np.min(values):{spec}} to {np.max(values):{spec}}"


def tally(wins: ArrayLike) -> str:
    """How many of some comparisons are true, as "a of b"."""
    return f"{np.sum(np.asarray(wins))} of {np.size(wins)}"


def with_limits(estimate: float, lower: float, upper: float, spec: str = ".3f") -> str:
    """An estimate with its limits in brackets. A part that is NaN is left out."""
    point = "" if np.isnan(estimate) else f"{estimate:{spec}}"
    limits = "" if np.isnan(lower) else f"({lower:{spec}}, {upper:{spec}})"
    return f"{point} {limits}".strip().replace("inf", "∞") or "–"


def by_method(found: Mapping[tuple[Any, ...], Any], spec: str = ".3f") -> pd.DataFrame:
    """Lay out ``{(method, quantity): (estimate, lower, upper)}`` with a row for each method.

    A key may start with further labels, such as the dataset. A value may be an estimate alone.
    """
    rows: dict[Any, dict[Any, str]] = {}
    for (*labels, quantity), numbers in found.items():
        estimate, lower, upper = (numbers, np.nan, np.nan) if np.isscalar(numbers) else numbers
        row = rows.setdefault(tuple(labels) if len(labels) > 1 else labels[0], {})
        row[quantity] = with_limits(float(estimate), lower, upper, spec)  # type: ignore[arg-type]
    return pd.DataFrame(rows).T.fillna("–")
