"""A pandas table that a notebook shows as it was typed."""

from __future__ import annotations

import re

import pandas as pd


class TextTable(pd.DataFrame):
    """A table whose text is shown whole, and never read as mathematics."""

    @property
    def _constructor(self) -> type[TextTable]:
        return TextTable

    def __repr__(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return super().__repr__()

    def _repr_html_(self) -> str | None:
        with pd.option_context("display.max_colwidth", None):
            html = super()._repr_html_()
        # pandas escapes markup. MathJax does not pair delimiters that lie in different elements.
        return html and re.sub(r"\$|\\", r"<span>\g<0></span>", html)
