"""Step 2, second part: tell the rows of data from the notes, headings and summaries among them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Cell, Column, form_of, is_nothing, is_number, shape_of, text_of
from altlib.reading.headers import Header, is_datum
from altlib.reading.names import role_of, side_of, words
from altlib.reading.phrases import outcome_of, sizes_in
from altlib.reading.units import levels_in

FEW_ROWS = 3  # Fewer set no pattern, so that a row which differs from them is asked about.

_SURE = (
    r"(?:grand |sub.?)?totals?|sum|(?:geo)?mean|average|avg|median|mt[tb]f|std|st\.? ?dev|deviation"
)
_SUMMARY = re.compile(rf"(?i)\b(?:{_SURE}|max|maximum|min|minimum|variance)\b(?!.?\d+$)")
_STATISTIC = re.compile(
    r"(?i)\b(n|count|number|range|s\.?d|cv|cov|sigma|beta|eta|shape|scale|slope|weibull|[bl]\d+"
    r"|life|longest|shortest|error|percentile|overall|all|test\w*|failures|units|summe|mittelwert)\b"
)


def note_of(cells: list[Cell]) -> str:
    """A row as one line of text."""
    return ", ".join(" ".join(text_of(cell).split()) for cell in cells if cell != "")


def find_strays(
    columns: list[Column], rows: Array, header: Header, ignored: set[int], top: str
) -> dict[int, str]:
    """The rows beneath a header that are not data, each as a "note" or a "summary".

    ``top`` is the text just above the header. A row in doubt counts as data, so that it is read or
    asked about.
    """
    timed = np.any([columns[place].map(is_datum) for place in header.places], axis=0)
    named = [place for place, name in enumerate(header.names) if name] or [0]
    labels = [
        p
        for p in range(named[-1] + 1)
        if p not in ignored and role_of(header.names[p]) != "comment"
    ]
    worded = np.zeros(len(timed), bool)
    for place in labels:
        worded |= columns[place].search(_SUMMARY)
    body = _Body(
        columns, header.places, labels, timed & ~worded, np.diff(rows, prepend=rows[0]) > 1
    )

    strays: dict[int, str] = {}
    for at in np.flatnonzero(worded).tolist():
        if body.is_summary(at):
            strays[at] = "summary"
    for at in np.flatnonzero(~timed).tolist():
        if at not in strays and body.is_note(at, top):
            strays[at], top = "note", note_of(body.row(at))
    strays |= body.footer(strays)
    if strays and len(rows) - len(strays) < FEW_ROWS:
        for at in (at for at in strays if at and not body.gap[at] and at - 1 not in strays):
            if strays[at] == "summary" or not levels_in(note_of(body.row(at)))[0]:
                raise body.doubt(at, f"this looks like a {strays[at]}, and not a unit")
    return strays


@dataclass(frozen=True)
class _Body:
    """The rows beneath one header, and the pattern that the ordinary ones set."""

    columns: list[Column]
    times: list[int]
    labels: list[int]
    ordinary: Array
    gap: Array  # whether an empty row comes before each row

    @cached_property
    def sample(self) -> list[list[Cell]]:
        """Each column's cells in the ordinary rows, short of any last few that are set apart."""
        rows = np.flatnonzero(self.ordinary)[:500]
        apart = np.flatnonzero(self.gap)
        before = rows[rows < apart[-1]] if len(apart) else rows
        rows = before if len(before) >= FEW_ROWS else rows
        return [column.cells[rows].tolist() for column in self.columns]

    @cached_property
    def shapes(self) -> list[set[str]]:
        return [set(map(shape_of, cells)) for cells in self.sample]

    @cached_property
    def last(self) -> int:
        return int(np.flatnonzero(self.ordinary).max(initial=-1))

    def row(self, at: int) -> list[Cell]:
        return [column.cells[at] for column in self.columns]

    def label(self, at: int) -> tuple[int, str]:
        """The place and text of a row's first cell of words."""
        texts = (
            (p, c) for p, c in enumerate(self.row(at)) if isinstance(c, str) and not is_datum(c)
        )
        return next(((p, c) for p, c in texts if not is_nothing(c) or c == "*"), (-1, ""))

    def is_complete(self, at: int) -> bool:
        return all(c != "" or "" in s for c, s in zip(self.row(at), self.shapes, strict=True))

    def doubt(self, at: int, problem: str) -> ValueError:
        place = max(self.label(at)[0], 0)
        column, where = self.columns[place], np.arange(len(self.gap)) == at
        keep = [("it is a unit", {"ignore": [column.name]})] * (place not in self.times)
        return column.error(where, problem, *keep, skip=True)

    def is_summary(self, at: int) -> bool:
        place, label = self.label(at)
        if place not in self.labels or not _SUMMARY.search(label):
            return False
        near = self.columns[place].cells[max(at - 1, 0) : at + 2].tolist()
        complete, sure = self.is_complete(at), re.search(rf"(?i)\b({_SURE})\b", label)
        if complete and near.count(label) > 1 and not sure:
            return False  # "Max" as the name of a level, or of a person
        if complete and not sure and (place > self.times[0] or at < self.last):
            return False
        others = [(c, self.sample[p]) for p, c in enumerate(self.row(at)) if p != place]
        if complete and any(c in known and outcome_like(c) for c, known in others):
            if len(words(label)) > 2:
                return False
            raise self.doubt(at, "this looks like a summary of other rows")
        return not complete or len(words(label)) < 6

    def is_note(self, at: int, above: str) -> bool:
        row = self.row(at)
        filled = [(place, cell) for place, cell in enumerate(row) if not is_nothing(cell)]
        if not filled:
            return True
        (place, first), text = filled[0], note_of(row)
        heads = at + 1 < len(self.gap) and bool(self.ordinary[at + 1])
        if isinstance(first, float) or is_datum(first):
            return place > max(self.labels, default=place) and place > self.times[-1]
        if is_number(first):  # "85C" heads a block, where "1000C" may be a censored time.
            lettered = form_of(first).unit in ("C", "c") and not (at == 0 or levels_in(above)[0])
            foreign = place in self.times or "9" not in self.shapes[place]
            return len(filled) < 3 and foreign and not lettered and not self.is_like_data(filled)
        if (
            place in self.times
            and len(words(first)) < 5
            and outcome_of(first)
            and first[0].isalpha()
        ):
            return heads and len(filled) == 1 and bool(at == 0 or side_of(above))
        if place in self.times and not levels_in(text)[0] and is_near_number(first):
            return False
        apart = bool(self.gap[self.last + 1 : at + 1].any() or self.gap[at])
        if levels_in(text)[0] and shape_of(first) not in self.shapes[place] and len(filled) < 4:
            return not self.is_like_data(filled, numbers=False)
        if shape_of(first) in self.shapes[place] and not (apart and self.is_prose(filled)):
            return False
        if apart and at > self.last:
            return not self.is_like_data(filled, numbers=False)
        worded = len(re.findall(r"[^\W\d]{2,}", text)) > 2 or re.search(r"[:=]|^\W+\s*\w", text)
        plain = worded or (len(filled) == 1 and heads and (at == 0 or apart or bool(above)))
        plain = plain and (worded or place not in self.times or at == 0 or apart)
        return bool(plain) and not self.is_like_data(filled)

    def is_like_data(self, filled: list[tuple[int, Cell]], numbers: bool = True) -> bool:
        """Whether the cells after a row's first are like those of the ordinary rows."""
        return any(
            (numbers and "9" in self.shapes[p]) if is_datum(cell) else cell in self.sample[p]
            for p, cell in filled[1:]
        )

    def is_prose(self, filled: list[tuple[int, Cell]]) -> bool:
        return all(isinstance(c, str) and not re.search(r"\d", c) and len(c) > 3 for _, c in filled)

    def footer(self, strays: dict[int, str]) -> dict[int, str]:
        """The last rows, where they are numbers under labels that name no unit."""
        tail: list[int] = []
        for at in range(len(self.gap) - 1, max(len(self.gap) - 40, FEW_ROWS - 1), -1):
            place, label = self.label(at)
            known = self.columns[place].cells[: min(at, 500)].tolist()
            digits = 2 * sum("9" in shape_of(cell) for cell in known) > len(known)
            foreign = shape_of(label) not in self.shapes[place] or (
                digits and "9" not in shape_of(label)
            )
            foreign |= bool(_STATISTIC.search(label)) and not self.is_complete(at)
            follows = at - 1 in strays and bool(_STATISTIC.search(label))
            leads = place in self.labels and place < self.times[-1] and self.ordinary[at]
            if (
                at not in strays
                and not (leads and (foreign or follows))
                and not self.is_statistic(at)
            ):
                break
            tail.insert(0, at)
        found, apart = {}, False
        for at in tail:
            apart |= bool(self.gap[at]) or at in strays
            label = self.label(at)[1]
            if at in strays or not (apart or _STATISTIC.fullmatch(label) or label.endswith(":")):
                continue
            told = _STATISTIC.search(label) or side_of(label) or sizes_in(note_of(self.row(at)))
            if told or self.is_statistic(at) or label.endswith(":") or "summary" in strays.values():
                found[at] = "summary"
            elif not self.is_complete(at):
                found[at] = "note"
            elif not re.search(r"\d", label) and not self.is_like_data(
                list(enumerate(self.row(at))), False
            ):
                raise self.doubt(at, "this row is set apart, and is not named like the others")
        return found

    def is_statistic(self, at: int) -> bool:
        """Whether a row with no label, and set apart, is the sum or mean of those above."""
        filled = [p for p, cell in enumerate(self.row(at)) if cell != ""]
        bare = len(self.columns) == 1 or not self.is_complete(at)
        if self.label(at)[1] or not bare or not (self.gap[at] or len(self.columns) > 1):
            return False
        return all(sums_up(self.columns[p].numbers[: at + 1], mean=True) for p in filled)


def sums_up(numbers: Array, mean: bool = False) -> bool:
    """Whether the last number is the sum of the others or, if allowed, their mean as rounded."""
    others = numbers[:-1][~np.isnan(numbers[:-1])]
    if len(others) < FEW_ROWS or others.min() == others.max():
        return False
    step = 0.5 * 10.0 ** -len(f"{numbers[-1]:.12g}".partition(".")[2])
    return any(
        abs(numbers[-1] - x) <= step * 1.001 for x in [others.sum(), others.mean()][: 1 + mean]
    )


def outcome_like(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell in ("F", "S", "C") or outcome_of(cell) is not None)


def is_near_number(text: str) -> bool:
    """Whether a cell is a time gone wrong: "about 500 h", an error, or a formula with no value."""
    hedged = r"(?i)(about|approx\w*|ca|c|circa|est\w*|around|at least|nearly|min|max)\.? ?\d|\d[\d.,]*\s*\S*\s*\S*$"
    return bool(re.match(rf"{hedged}|=\S|#[A-Z/0!?]+$", text)) and not sizes_in(text)
