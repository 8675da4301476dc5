"""Step 3, last part: a column with no role is harmless, or is warned of, or is asked about."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import is_nothing, text_of
from altlib.reading.column import MANY, Column
from altlib.reading.hints import Casting, counts_up, is_flag, is_whole
from altlib.reading.names import says, side_of
from altlib.reading.phrases import (
    HINT_OF_SURVIVAL,
    doubts_a_failure,
    legend_in,
    outcome_of,
    sizes_in,
    speaks_of_survivors,
    units_named,
)
from altlib.reading.questions import READ_POINTS, Answer, naming, typed
from altlib.reading.settings import repeats
from altlib.reading.statuses import is_yes_or_no
from altlib.reading.strays import FEW_ROWS
from altlib.reading.units import levels_in, times_in

_HARMLESS = {
    "label": "a label",
    "number": "numbers the rows",
    "comment": "comments",
    "date": "dates",
    "failure date": "dates",
    "derived": "not an observation",
    "time": "another measure of time",
}
_SURVIVAL_ROLES = ("removed", "runouts", *READ_POINTS)
_SEVERAL = re.compile(r"(?i)^[x×] ?\d+$|^\d+ ?[x×]$|\b([2-9]|\d\d+) (units|pcs|samples|parts)")
_LIKE_STATUS = re.compile(r"(?im)^(f|s|true|false|yes|no)$|fail|broke")


def settle_spare(cast: Casting, failed: Array | None, notes: list[str]) -> None:
    """Account for every column that has no role."""
    cast.give("unit", *cast.having("unit"))
    for column, hint in list(cast.spare.items()):
        open_ended = cast.has("since") and not cast.end.filled.all()
        told = failed is not None or open_ended or cast.has("status", *_SURVIVAL_ROLES)
        if hint is None and not told and _numbers_units(column, notes):
            hint = "label"
        if not told and _take_as_status(cast, column, notes):
            continue
        if not told:
            _rule_out_status(cast, column, hint)
        if hint in ("start", "end", "since") and not column.numeric:
            cast.leave(column, "dates")
        elif hint in _HARMLESS:
            if hint == "label" and not cast.has("count", *READ_POINTS):
                _rule_out_groups(column)
            cast.leave(column, _HARMLESS[hint])
            _warn_of_asides(cast, column, hint, failed)
        elif hint == "other stress" and len(column.values) == 1:
            cast.leave(column, f"held at {text_of(column.values[0])}")
        else:
            _settle_unknown(cast, column, hint, failed, notes)


def _numbers_units(column: Column, notes: list[str]) -> bool:
    """Whether a column picks out some of the units that a note counts."""
    size = max((size for note in notes[:MANY] for size in sizes_in(note)), default=0)
    distinct = len(column.values) == len(column.rows) < size
    return distinct and is_whole(column, 1) and bool(column.numbers.max() <= size)


def _rule_out_groups(column: Column) -> None:
    """Ask about a label such as "4-10" among names of single units."""
    several = [cell for cell in column.stated if units_named(text_of(cell)) > 1]
    if several and (2 * len(several) < len(column.stated) or any(map(str.isdecimal, column.texts))):
        raise column.error(
            column.cells == several[0],
            "this may stand for several units",
            ("it does", {"count": column.name}),
            ("it is one unit", {"ignore": [column.name]}),
        )


def _warn_of_asides(cast: Casting, column: Column, hint: str, failed: Array | None) -> None:
    """Warn of a column that is named as harmless, but whose values act as a missing role would."""
    lost = (cast.end.numbers > 0) & (True if failed is None else failed)
    counted, doubt = cast.has("count", *READ_POINTS), None
    if not counted and _acts_as_count(column, hint, lost):
        doubt = "may count the units in each row"
    elif not cast.has(*READ_POINTS) and _acts_as_stress(cast, column, lost):
        doubt = "divides long lives from short, as a stress would"
    for cell in column.stated[:200] if hint in ("label", "comment") and not doubt else ():
        text = text_of(cell)
        tells = cast.has("stress") and bool(re.search(r"(?i)(?<![\d ]) ?°F|fahrenheit", text))
        if hint == "comment":
            lives = cast.end.numbers[:MANY][lost[:MANY] & (column.cells[:MANY] == cell)]
            tells |= not counted and (bool(_SEVERAL.search(text)) or units_named(text) > 1)
            tells |= not cast.has("since") and (lives > min(times_in(text), default=np.inf)).any()
            tells |= cast.has("status") and len(lives) > 0 and speaks_of_survivors(text)
            tells |= len(lives) > 0 and doubts_a_failure(text, exact=not cast.has("since"))
        doubt = doubt or (f"says {text!r}" if tells else None)
    if doubt:
        cast.log.cautions.append(f"column {column.name!r} {doubt}, but {_left_out(cast, column)}")


def _left_out(cast: Casting, column: Column) -> str:
    ignore = typed({"ignore": [*cast.keywords.ignore, column.name]})
    return f"was left out; pass {ignore} if it has no bearing"


def _acts_as_count(column: Column, hint: str, lost: Array) -> bool:
    """Whether failures have small numbers from 1, and a survivor a large one or a word."""
    if not column.numeric or lost.all() or not lost.any() or column.numbers[lost].min() != 1:
        return False
    most, bulk = column.numbers[lost].max(), column.numbers[~lost & column.filled]
    large = (bulk > max(2 * most, len(lost))) | (np.isnan(bulk) & (hint == "number"))
    return bool(large.any() and len(bulk) <= lost.sum() and (large.all() or most < lost.sum()))


def _acts_as_stress(cast: Casting, column: Column, lost: Array) -> bool:
    """Whether, with no stress, labels (or their first figures, as in "T85-01") sort the lives."""
    rows = np.flatnonzero(lost[:MANY])
    lives, texts = np.log(cast.end.numbers[rows]), map(text_of, column.cells[rows].tolist())
    stressed = any(len(stress.values) > 1 for stress in cast.roles.get("stress", []))
    if stressed or not column.filled.all() or (np.diff(lives) >= 0).all():
        return False
    keys = [re.sub(r"(?<=\d)[-_/ ]\d+$", "", text) for text in texts]
    group, sizes = np.unique(keys, return_inverse=True, return_counts=True)[1:]
    if not 1 < len(sizes) <= len(rows) / 2:
        return False
    means = np.bincount(group, lives) / sizes
    between, within = means[group].var() / (len(sizes) - 1), (lives - means[group]).var()
    levelled = all(levels_in(key)[0] or re.fullmatch(r"\D*[1-9]\d?[05]", key) for key in set(keys))
    enough = (4 if levelled else 9) * within / (len(rows) - len(sizes))  # an F ratio
    return bool(np.ptp(means) > np.log(2) and between > enough)


def _take_as_status(cast: Casting, column: Column, notes: list[str]) -> bool:
    """Take a column that holds a footnote's mark, or says plainly which units survived."""
    texts = [text_of(cell) for cell in column.values]
    for mark in sorted(legend_in(notes), key=len, reverse=True):
        if mark and not mark.isalnum() and any(text.endswith(mark) for text in texts):
            ends = {cell: re.sub(r".*[\w\s]", "", text_of(cell)) for cell in column.values}
            del cast.spare[column]
            cast.give("mark", replace(column, cells=column.lookup(ends)))
            return True
    survivors = [text for text in texts if HINT_OF_SURVIVAL.search(text)]
    clear = survivors and all(map(speaks_of_survivors, survivors)) and len(column.rows) >= FEW_ROWS
    looks = cast.end.looks  # If styles single out other rows, these words may be their legend.
    legend = looks is not None and len(set(looks[~column.filled])) > 1
    if clear and not legend and all(outcome_of(text) or is_nothing(text) for text in texts):
        cast.give("status", column)
        cast.roles["remark"] = [column]
    return column not in cast.spare


def _may_be_status(cast: Casting, column: Column, hint: str | None) -> bool:
    texts, full = [text_of(cell) for cell in column.values], bool(column.filled.all())
    if full and len(texts) == 1 and not side_of(column.name):
        return False
    if hint == "comment":  # Survivors would be among the longest times.
        longest = column.filled & (cast.end.numbers == np.nanmax(cast.end.numbers, initial=0))
        damage = all(outcome_of(text) in ("failed", "damaged") for text in texts)
        return not damage and (side_of(cast.end.name) != "failed" or bool(longest.any()))
    if hint in ("label", "derived") and not side_of(column.name):
        return is_flag(column) and len(texts) == 2 and len(column.rows) > 2
    if hint is not None or side_of(column.name):
        return bool(side_of(column.name)) and not (full and hint in _HARMLESS)
    if column.numeric:
        return is_flag(column) or set(texts) == {"1", "2"} or (not full and len(texts) == 1)
    few = 1 < len(texts) <= min(3, len(column.rows) - 1)
    return few or not full or bool(column.search(_LIKE_STATUS).any())


def _rule_out_status(cast: Casting, column: Column, hint: str | None) -> None:
    """Where nothing else shows survivors, ask about a column that may."""
    if hint == "derived" and (side_of(column.name) or column.cells[0] == "100%"):
        problem = "shares of units are not read; give the numbers failed and on test"
        raise column.error(column.filled, problem, column.no_bearing)
    hinted = column.search(HINT_OF_SURVIVAL)
    if not hinted.any() and not _may_be_status(cast, column, hint):
        return
    texts = [text_of(cell) for cell in column.values]
    answers: list[Answer] = []
    if all(map(is_yes_or_no, texts)):
        answers += [("1 or yes is a failure", {"failed": column.name})]
        answers += [("it is a survivor", {"censored": column.name})]
    else:
        texts = texts[:20] + [""] * (hint != "comment" and bool((column.cells == "").any()))
        guess = [text for text in texts if HINT_OF_SURVIVAL.search(text)]
        for survivors in [guess] if guess else [[text] for text in texts[:3]]:
            codes = {text: "censored" if text in survivors else "failed" for text in texts}
            codes = dict.fromkeys(survivors, "censored") if hint == "comment" else codes
            answers += [("that is right", {"failed": column.name, "codes": codes})]
    if hint is None and column.filled.all():
        answers += [("it is a stress", _as_stress(cast, column))]
        answers += [("it is the mode", {"mode": column.name})] * (not column.numeric)
        answers += [("it is a count", {"count": column.name})] * is_whole(column, 1)
    where = hinted if hinted.any() else column.cells != ""
    raise column.error(where, "this may be the status", *answers, column.no_bearing)


def _as_stress(cast: Casting, column: Column) -> dict[str, object]:
    stresses = [stress.name for stress in cast.roles.get("stress", []) if len(stress.values) > 1]
    return {"stress": [*stresses, column.name] if stresses else column.name}


def _settle_unknown(
    cast: Casting, column: Column, hint: str | None, failed: Array | None, notes: list[str]
) -> None:
    """Ask about a column that may fill a vacant role; leave out any other, with a warning."""
    full = bool(column.filled.all())
    cases = _vacancies(cast, column, failed) if hint != "other stress" and column.numeric else {}
    answers = [(case, naming(column.name, role)) for role, case in cases.items()]
    varied = hint is None and full and len(column.stated) > 1
    if varied and (answers or _may_be_stress(cast, column)):
        answers.append(("it is a stress", _as_stress(cast, column)))
    if answers:
        answers.append(column.no_bearing)
        if len(unknown := [other.name for other in cast.having(None)]) > 1:
            answers.append(("none of these has", {"ignore": unknown}))
        raise column.error(column.filled, "it is not clear what this column is", *answers)
    if not column.numeric and not full and len(column.stated) < 6:
        notes += column.texts
        if all(len(text_of(cell).split()) > 2 for cell in column.stated):
            return cast.leave(column, "notes")
    cast.leave(column, "not placed")
    stress = f", or {typed(_as_stress(cast, column))} if it is a stress" * full
    advice = _left_out(cast, column) + stress
    cast.log.cautions.append(f"column {column.name!r} could not be placed and {advice}")


def _vacancies(cast: Casting, column: Column, failed: Array | None) -> dict[str, str]:
    """The roles that no column has and that these numbers would suit, each with its sense."""
    numbers, times, full = column.numbers, cast.end.numbers, bool(column.filled.all())
    cases = {}
    zeros = bool((numbers == 0).any())
    if is_whole(column) and cast.has(*READ_POINTS) and not counts_up(column):
        if zeros or not full:
            cases["removed"] = "it counts the units removed at each time"
            cases["failures"] = "it counts failures"
        elif not cast.has("on test", "units", "survivors", "fraction"):
            cases["on test"] = "it counts the units on test"
    elif is_whole(column, 1) and not cast.has("count") and not counts_up(column, gaps=False):
        named = any(
            says(c.name, "unit") and len(c.values) == len(c.rows) for c in cast.roles["label"]
        )
        among = numbers if failed is None or not failed.any() else numbers[failed]
        if not named and np.nan_to_num(among, nan=1).min() < 10 and len(column.values) > full:
            cases["count"] = "it counts the units in each row"
    if is_whole(column) and failed is None and not cast.has("status", *READ_POINTS):
        steps = np.diff(numbers)[np.diff(times) > 0]
        if zeros or cast.has("count", "on test"):
            cases["failures"] = "it counts the failures at each time, or so far"
        if full and steps.any() and (steps <= 0).all() and 2 * len(steps) >= len(times):
            cases["survivors"] = "it counts the units still working"
    earlier = not (numbers > times).any() and len(column.stated) > 1 and not is_flag(column)
    timely = np.isin(numbers, times).any() or (zeros and np.nanmax(numbers) > np.nanmin(times))
    close = earlier and np.nanmedian(numbers / np.maximum(times, 1e-300)) > 0.6 and not full
    if earlier and (timely or close) and not cast.has("since", "start"):
        cases["since"] = "it is the last time seen working"
        cases["entry"] = "it is the age at which watching began"
    return cases


def _may_be_stress(cast: Casting, column: Column) -> bool:
    """Whether a column may be the one stress that varies."""
    stresses = cast.roles.get("stress", [])
    if cast.was_named("stress") or any(len(stress.values) > 1 for stress in stresses):
        return column.name == "heading" and not cast.was_named("stress")
    repeated = len(column.stated) < min(len(column.rows), MANY)
    if says(column.name, "aftermath") and not repeats(column):
        return False
    if says(column.name, "condition") or any(levels_in(text_of(c))[0] for c in column.stated[:50]):
        return True
    if not column.numeric or repeated or says(column.name, "result"):
        if not (repeated and stresses) or _acts_as_stress(cast, column, cast.end.numbers > 0):
            return repeated
        if not column.numeric:
            return False
    ranks = [np.argsort(np.argsort(c.numbers[:MANY])) for c in (column, cast.end)]
    strength = abs(np.corrcoef(np.array(ranks, float))[0, 1])
    return bool(strength > 0.75 if repeated else len(column.rows) < 5 or strength > 0.6)
