"""Load a chapter's simulation study, and show its results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import altlib as alt
from booklib.figures import WIDTH


def stored_or_rerun(study: alt.Study, replications: int | None, **lighter: Any) -> pd.DataFrame:
    """The stored results, or a fresh run of ``replications`` a design, which shows its progress.

    A chain takes as many steps for ten samples as for a thousand. So a run smaller than the
    stored one takes the ``lighter`` settings, such as shorter chains, and says so.
    """
    if replications is None:
        return alt.study_results(study)
    if unknown := lighter.keys() - study.settings.keys():
        raise ValueError(f"the study has no setting {sorted(unknown)}, only {[*study.settings]}")
    if lighter and replications < study.replications:
        changes = (f"{name} {now} for {study.settings[name]}" for name, now in lighter.items())
        print(f"To be quick, this run uses {', '.join(changes)}.", flush=True)
        study = replace(study, settings={**study.settings, **lighter})
    return alt.study_results(study, replications)


def measures(results: pd.DataFrame, labels: Sequence[str]) -> Callable[[str, str], pd.DataFrame]:
    """A function of a method and a column, giving designs in rows and parameters in columns."""

    def measure(method: str, column: str) -> pd.DataFrame:
        rows = results[results["method"] == method]
        return _wide(rows.set_index([*labels, "parameter"])[column])

    return measure


def full_table(
    results: pd.DataFrame,
    labels: Sequence[str],
    column: str,
    methods: Sequence[str] | Mapping[str, str] | None = None,
) -> None:
    """Print one measure for every design and method, with Monte Carlo errors in brackets.

    It is text, which takes a fifth of the room that HTML does in a notebook.
    """
    rows = _chosen(results, methods).dropna(subset=column)
    text = rows[column].map("{:z.3g}".format)
    if f"{column}_se" in rows:
        text += rows[f"{column}_se"].map(" ({:.1g})".format).replace(" (nan)", "")
    for name, part in rows.assign(text=text).groupby("parameter", sort=False):
        table = _wide(part.set_index([*labels, "method"])["text"]).fillna("–")
        print(f"{column} of {name}", table.to_string(), sep="\n", end="\n\n")


def draw_study(
    results: pd.DataFrame,
    column: str,
    by: str,
    methods: Sequence[str] | Mapping[str, str] | None = None,
    *,
    relative: bool = False,
    xlabel: str | None = None,
    ylabel: str | None = None,
    **options: Any,
) -> np.ndarray:
    """``alt.plots.study``, with methods renamed by a mapping, and maybe errors over the truth."""
    rows = _chosen(results, methods)
    if relative:
        scaled = [name for name in (column, f"{column}_se") if name in rows]
        rows = rows.assign(**{name: rows[name] / rows["truth"].abs() for name in scaled})
    axes = alt.plots.study(rows, column, by, **options)
    for ax in axes:
        ax.set_xlabel(by if xlabel is None else xlabel)
    if ylabel or relative:
        axes[0].set_ylabel(ylabel or f"Relative {axes[0].get_ylabel().lower()}")
    return axes


def draw_shares(panels: Mapping[str, pd.DataFrame], xlabel: str) -> np.ndarray:
    """Stacked bars: a panel for each table, a bar for each row and a colour for each column."""
    height = 1.3 + 0.18 * max(map(len, panels.values()))
    figure, grid = plt.subplots(1, len(panels), figsize=(WIDTH, height), squeeze=False)
    first = next(iter(panels.values()))
    for ax, (title, shares) in zip(grid[0], panels.items(), strict=True):
        starts = shares.cumsum(axis=1) - shares
        for label in shares:
            ax.barh(list(map(str, shares.index)), shares[label], left=starts[label], label=label)
        ax.set(title=title, xlabel=xlabel, xlim=(0, 1), ylim=(len(shares) - 0.4, -0.6))
        repeats = shares is not first and shares.index.equals(first.index)
        ax.tick_params(axis="y", labelsize="small", labelleft=not repeats)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return grid[0]


def _chosen(
    results: pd.DataFrame, methods: Sequence[str] | Mapping[str, str] | None
) -> pd.DataFrame:
    if methods is None:
        return results
    names = methods if isinstance(methods, Mapping) else {method: method for method in methods}
    if unknown := names.keys() - set(results["method"]):
        raise ValueError(f"the results have no method {sorted(unknown)}")
    parts = [results[results["method"] == old].assign(method=new) for old, new in names.items()]
    return pd.concat(parts)


def _wide(values: pd.Series) -> pd.DataFrame:
    """The last level of the index as columns, with rows and columns in their first order."""
    rows, columns = values.index.droplevel(-1).unique(), values.index.unique(-1)
    return values.unstack().reindex(index=rows, columns=columns).rename_axis(columns=None)
