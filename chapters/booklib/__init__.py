"""What the chapters share: their set-up, their checks, and the tables and figures they repeat.

Nothing here is statistics that a reader must see. That is in the chapters, or in ``altlib``.
"""

from booklib.figures import BLUE, COLOURS, GREEN, MARKERS, ORANGE, PINK, draw_checks, draw_fits
from booklib.prose import backstage, claim, quote
from booklib.samplers import compare_means
from booklib.session import set_up
from booklib.studies import draw_shares, draw_study, full_table, measures, stored_or_rerun
from booklib.tables import (
    against_printed,
    against_printed_limits,
    beside,
    by_method,
    printed,
    rivals,
    span,
    tally,
    with_limits,
)

__all__ = [
    "BLUE",
    "COLOURS",
    "GREEN",
    "MARKERS",
    "ORANGE",
    "PINK",
    "against_printed",
    "against_printed_limits",
    "backstage",
    "beside",
    "by_method",
    "claim",
    "compare_means",
    "draw_checks",
    "draw_fits",
    "draw_shares",
    "draw_study",
    "full_table",
    "measures",
    "printed",
    "quote",
    "rivals",
    "set_up",
    "span",
    "stored_or_rerun",
    "tally",
    "with_limits",
]
