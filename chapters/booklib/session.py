"""The settings with which every chapter starts."""

import pandas as pd

import altlib as alt


def set_up() -> None:
    """Use the book's style of figure, and show tables whole, since the tests compare every row."""
    alt.plots.use_style()
    for option in ("max_rows", "max_columns", "max_colwidth"):
        pd.set_option(f"display.{option}", None)
    pd.set_option("display.width", 200)
