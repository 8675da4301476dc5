"""Step 2: tell the rows of data from the notes, headings and summaries among them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Cell, form_of, is_nothing, is_number, shape_of, text_of
from altlib.reading.column import Column
from altlib.reading.headers import Header, is_datum
from altlib.reading.names import role_of, side_of, words
from altlib.reading.phrases import outcome_of, sizes_in
from altlib.reading.units import levels_in

FEW_ROWS = 3  # Fewer set no pattern, so that a row which differs from them is asked about.

_SURE = re.compile(
    r"(?i)\b((sub.?)?totals?|sum|summe|(geo)?mean|average|avg|mittelwert|moyenne|median|mt[tb]f"
    r"|x.?bar|std|std?\.? ?dev|deviation|standard error)\b(?!.?\d+$)"
)
_SUMMARY = re.compile(rf"{_SURE.pattern}|\b(max|maximum|min|minimum|variance)\b(?!.?\d+$)")
_STATISTIC = re.compile(
    rf"{_SUMMARY.pattern}|\b(n|count|number|range|s\.?d|cv|cov|sigma|beta|eta|[σμβη]|shape|scale"
    r"|slope|weibull|[bl]\d0?|life|longest|shortest|percentile|overall|all|test|failures|units)\b"
)
_SETTING = re.compile(r"(?i)temp|volt|stress|load|humid|press|oven|chamber|condition|bias|level")
_BAD_TIME = re.compile(
    r"(?i)(about|approx\w*|ca?|circa|est\w*|around|at least|nearly)\.? ?\d"
    r"|\d[\d.,]*\s*\S*\s*\S*$|=\S|#[A-Z/0!?]+$"
)


def note_of(cells: list[Cell]) -> str:
    """A row as one line of text."""
    return ", ".join(" ".join(text_of(cell).split()) for cell in cells if cell != "")


def sums_up(numbers: Array, mean: bool = False) -> bool:
    """Whether the last number is the sum of the others or, if allowed, their mean as rounded."""
    others = numbers[:-1][~np.isnan(numbers[:-1])]
    if len(others) < FEW_ROWS or others.min() == others.max():
        return False
    step = 0.5001 * 10.0 ** -_decimals(numbers[-1])
    gaps = abs(numbers[-1] - np.array([others.sum(), others.mean()]))
    return bool(gaps[0] <= step or (mean and gaps[1] <= step))


def _decimals(number: float) -> int:
    return len(f"{number:.12g}".partition(".")[2])


def _is_finer(numbers: Array) -> bool:
    """Whether the last number has more decimals than the others, as one that is computed has."""
    return _decimals(numbers[-1]) > max(map(_decimals, numbers[-200:-1]), default=99)


def find_strays(
    columns: list[Column], rows: Array, header: Header, ignored: list[int], above: str, alone: bool
) -> dict[int, str]:
    """The rows beneath a header that are not data, each as a "note" or a "summary".

    ``above`` is the text just over the header, and ``alone`` says that there is no other header. A
    row in doubt counts as data, so that it is read or asked about.
    """
    timed, worded = header.timed_rows(columns), np.zeros(len(rows), bool)
    kept = (place for place in range(len(header.names)) if place not in ignored)
    labels = [place for place in kept if role_of(header.names[place]) != "comment"]
    for place in labels:
        worded |= columns[place].search(_SUMMARY)
    gap = np.diff(rows, prepend=rows[0]) > 1
    body = _Body(columns, header.places, labels, timed & ~worded, gap)

    strays = {at: "summary" for at in np.flatnonzero(worded).tolist() if body.is_summary(at)}
    for at, step in product(list(strays), (-1, 1)):  # Beside "Mean", "Max" is a summary too.
        while 0 <= (at := at + step) < len(rows) and at not in strays and body.names_statistic(at):
            strays[at] = "summary"
    for at in list(strays):  # A figure may stand beneath its label.
        single = not timed[at + 2 : at + 3].any() or gap[at + 2]
        if not timed[at] and single and at + 1 < len(rows) and not gap[at + 1]:
            places = [[place for place, _ in body.filled(row)] for row in (at, at + 1)]
            strays |= {at + 1: "summary"} if places[0] == places[1] and timed[at + 1] else {}
    for place in (place for place in labels if place < header.places[-1]):
        settings = np.flatnonzero(columns[place].search(_SETTING) & timed)[:999].tolist()
        apart = [at for at in settings if gap[at] or (not alone and at > len(rows) - 3)]
        strays |= {at: "note" for at in apart if body.is_setting(at)}
    for at in np.flatnonzero(~timed).tolist():
        if at not in strays and body.is_note(at, above):
            strays[at], above = "note", note_of(body.row(at))
    strays |= body.footer(strays)
    if alone and len(rows) - len(strays) < FEW_ROWS:
        for at, kind in strays.items():
            heading = kind == "note" and levels_in(note_of(body.row(at)))[0]
            if at and not gap[at] and at - 1 not in strays and not heading:
                raise body.doubt(at, f"this looks like a {kind}, and not a unit")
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
    def sampled(self) -> Array:
        """The first ordinary rows, short of any last few that are set apart."""
        rows = np.flatnonzero(self.ordinary)[:500]
        breaks = np.flatnonzero(self.gap | ~self.ordinary)
        breaks = breaks[(breaks >= FEW_ROWS) & (breaks >= len(self.gap) - 12)]
        before = rows[rows < breaks.min(initial=len(self.gap))]
        return before if len(before) >= FEW_ROWS else rows

    def sample(self, place: int, without: int = -1) -> list[Cell]:
        return self.columns[place].cells[self.sampled[self.sampled != without]].tolist()

    @cached_property
    def shapes(self) -> list[set[str]]:
        return [set(map(shape_of, self.sample(place))) for place in range(len(self.columns))]

    @cached_property
    def last(self) -> int:
        return int(np.flatnonzero(self.ordinary).max(initial=-1))

    def row(self, at: int) -> list[Cell]:
        return [column.cells[at] for column in self.columns]

    def filled(self, at: int) -> list[tuple[int, Cell]]:
        return [(place, cell) for place, cell in enumerate(self.row(at)) if not is_nothing(cell)]

    def label(self, at: int) -> tuple[int, str]:
        """The place and text of a row's first cell of words."""
        texts = ((p, str(c)) for p, c in self.filled(at) if not is_number(c) and not is_datum(c))
        return next(texts, (-1, ""))

    def is_complete(self, at: int) -> bool:
        pairs = zip(self.row(at), self.shapes, strict=True)
        return all(cell != "" or "" in shapes for cell, shapes in pairs)

    def echoes_data(self, at: int, numbers: bool = False) -> bool:
        """Whether a row has, after its first cell, words (or numbers) where ordinary rows do."""
        return any(
            numbers and "9" in self.shapes[place]
            if is_datum(cell)
            else cell in self.sample(place, at)
            for place, cell in self.filled(at)[1:]
        )

    def doubt(self, at: int, problem: str) -> ValueError:
        place = max(self.label(at)[0], 0)
        column, where = self.columns[place], np.arange(len(self.gap)) == at
        keep = [] if place in self.times else [("it is a unit", {"ignore": [column.name]})]
        return column.error(where, problem, *keep, skip=True)

    def is_summary(self, at: int) -> bool:
        """Whether a row is labelled as a total, a mean or the like."""
        place, label = self.label(at)
        if place not in self.labels or not _SUMMARY.search(label):
            return False
        if place > self.times[0] and (at < self.last or place < self.filled(at)[-1][0]):
            odd = not self.is_complete(at) or (self.is_foreign(at) and not self.is_verdict(at))
            timed = any(is_datum(self.row(at)[p]) for p in self.times)
            return not timed or (bool(_SURE.fullmatch(label)) and odd)
        if not self.is_complete(at):
            return True
        if not _SURE.search(label) or len(words(label)) > 5:
            return False  # "Max" may name a level or a person; the footer sees to the rest.
        verdicts = (text_of(cell) for _, cell in self.filled(at)[1:])
        if any(text.upper() in ("F", "S", "C") or outcome_of(text) for text in verdicts):
            raise self.doubt(at, "this looks like a summary of other rows, but has a status")
        return True

    def names_statistic(self, at: int) -> bool:
        place, label = self.label(at)
        named = place in self.labels and _STATISTIC.fullmatch(label) and self.is_foreign(at)
        return bool(named) and not self.is_verdict(at) and not self.echoes_data(at)

    def is_setting(self, at: int) -> bool:
        """Whether a row such as "Voltage (V), 50" heads a block, though it has a number."""
        named = not re.search(r"\d", self.label(at)[1]) and self.is_foreign(at)
        return named and len(self.filled(at)) < 4 and not self.echoes_data(at)

    def is_note(self, at: int, above: str) -> bool:
        """Whether a row with no time is a note or a heading, and not a unit whose time is bad."""
        filled, text = self.filled(at), note_of(self.row(at))
        if not filled:
            return True
        place, first = filled[0]
        if isinstance(first, float) or is_datum(first):  # A level may have a row to itself.
            beneath = self.columns[place].cells[at + 1 : at + 2].tolist()
            return len(filled) == 1 and beneath == [""] and bool(self.ordinary[at + 1])
        in_time, level = place in self.times, bool(levels_in(text)[0])
        foreign = shape_of(first) not in self.shapes[place]
        heads = len(filled) == 1 and bool(self.ordinary[at + 1 : at + 2].any())
        apart = bool(self.gap[min(self.last + 1, at) : at + 1].any())
        if is_number(first):  # "85C" heads a block, where "1000C" may be a censored time.
            lettered = form_of(first).unit in ("C", "c") and not (at == 0 or levels_in(above)[0])
            return (in_time or foreign) and not lettered and not self.echoes_data(at, True)
        if in_time and first[0].isalpha() and len(words(first)) < 5 and outcome_of(first):
            return (heads and bool(at == 0 or side_of(above))) or (apart and at > self.last)
        if in_time and not level and _BAD_TIME.match(first) and not sizes_in(first):
            return False
        closing = apart and at > self.last and (foreign or not re.search(r"\d", text))
        if closing or (level and foreign):
            return not self.echoes_data(at)
        prose = len(re.findall(r"[^\W\d]{2,}", text)) > 2 or re.search(r"[:=]|^\W+\s*\w", text)
        heading = heads and (at == 0 or apart or (bool(above) and not in_time))
        return foreign and bool(prose or heading) and not self.echoes_data(at, True)

    def footer(self, strays: dict[int, str]) -> dict[int, str]:
        """The last rows, where they hold numbers under labels that name no unit."""
        tail: list[int] = []
        start = int(np.flatnonzero(self.gap).max(initial=0))
        if len(self.columns) == 1 and 0 < len(self.gap) - start < 5 and self.is_statistic(start):
            return dict.fromkeys(range(start, len(self.gap)), "summary") | strays
        for at in range(len(self.gap) - 1, max(len(self.gap) - 40, FEW_ROWS - 1), -1):
            place, label = self.label(at)
            placed = place < self.times[-1] or (at >= start > 0 and _STATISTIC.fullmatch(label))
            leads = place in self.labels and placed and not self.is_verdict(at)
            odd = leads and (self.is_foreign(at) or _STATISTIC.search(label))
            if not (at in strays or odd or self.is_statistic(at) or self.is_remark(at)):
                break
            tail.insert(0, at)
        found: dict[int, str] = {}
        apart = summed = False
        for at in tail:
            label, foreign = self.label(at)[1], self.is_foreign(at)
            apart |= bool(self.gap[at]) or at in strays
            told = _STATISTIC.search(label) or side_of(label) or sizes_in(note_of(self.row(at)))
            named = foreign and told and (apart or self.stands_out(at))
            alone = apart or at + 1 in strays or len(words(label)) == 1
            if at in strays or self.echoes_data(at):
                pass
            elif self.is_remark(at):
                found[at] = "note"
            elif summed or self.is_statistic(at) or label.endswith(":") or named:
                found[at] = "summary"
            elif foreign and apart and not self.is_complete(at):
                found[at] = "note"
            elif foreign and alone and not re.search(r"\d", label):
                raise self.doubt(at, "this row comes after the others, and is not named like them")
            summed |= (strays | found).get(at) == "summary"
        return found

    def is_foreign(self, at: int) -> bool:
        """Whether a row's label is unlike the others in its column."""
        place, label = self.label(at)
        others, shape = self.sample(place, at)[-100:], shape_of(label)
        alike = [c for c in others if shape_of(c) == shape and 4 * len(str(c)) > len(label)]
        return bool(label) and 3 * len(alike) < len(others)

    def is_verdict(self, at: int) -> bool:
        """Whether a row's label is in truth its status or its mode."""
        place, label = self.label(at)
        others = (text_of(cell) for cell in self.sample(place, at)[:20])
        judges = role_of(self.columns[place].name) in ("status", "mode")
        judges |= any(map(outcome_of, others))
        return judges and (bool(outcome_of(label)) or not _STATISTIC.search(label))

    def stands_out(self, at: int) -> bool:
        """Whether a label names a statistic plainly enough to need no gap above it."""
        place, label = self.label(at)
        numbered = all("9" in shape_of(cell) for cell in self.sample(place, at)[:FEW_ROWS])
        worded = numbered and _STATISTIC.search(label) and not re.search(r"\d", label)
        return bool(worded or _STATISTIC.fullmatch(label))

    def is_statistic(self, at: int) -> bool:
        """Whether a row that stands out holds only the sums or means of the rows above."""
        numbers = [place for place, cell in self.filled(at) if is_number(cell)]
        finer = any(_is_finer(self.columns[place].numbers[: at + 1]) for place in numbers)
        alone = finer or (len(self.columns) == 1 and self.gap[at])
        if not numbers or not (alone or self.is_foreign(at) or not self.is_complete(at)):
            return False
        return all(sums_up(self.columns[place].numbers[: at + 1], True) for place in numbers)

    def is_remark(self, at: int) -> bool:
        """Whether a row such as "13 still running" counts units, and does not give a time."""
        filled = self.filled(at)
        if not filled or not all(re.search(r"(?i)[a-z]{3}", form_of(c).mark) for _, c in filled):
            return False
        numbers = self.columns[filled[0][0]].numbers
        least = not (numbers[:at] <= numbers[at]).any()
        return bool(self.gap[at]) or least or (len(self.times) == 1 and not self.is_complete(at))
