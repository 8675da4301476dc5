"""Step 3, last part: a column with no role is harmless, or is warned of, or is asked about."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Column, is_nothing, text_of
from altlib.reading.hints import Casting, counts_up, is_flag, is_whole
from altlib.reading.names import role_of, says, side_of
from altlib.reading.phrases import (
    HINT_OF_SURVIVAL,
    legend_in,
    outcome_of,
    sizes_in,
    speaks_of_survivors,
)
from altlib.reading.questions import TALLIES, Answer, typed
from altlib.reading.strays import FEW_ROWS
from altlib.reading.units import levels_in

_HARMLESS = {
    "label": "a label",
    "number": "numbers the rows",
    "comment": "comments",
    "date": "dates",
    "failure date": "dates",
    "derived": "not an observation",
    "time": "another measure of time",
}
_LOOKS_LIKE_STATUS = re.compile(r"(?im)^(f|s|true|false|yes|no)$|fail|broke")


def settle_spare(cast: Casting, failed: Array | None, notes: list[str]) -> None:
    """Account for every column that has no role."""
    time = cast.one("time" if cast.has("time") else "end")
    for column in cast.having("unit"):
        cast.give("unit", column)
    for column, hint in list(cast.spare.items()):
        open_ended = cast.has("since") and not time.filled().all()
        tallied = cast.has(*(set(TALLIES) - {"on test"}), "fraction")
        if not (cast.has("status") or failed is not None or tallied or open_ended):
            _rule_out_status(cast, column, hint, notes)
            if column not in cast.spare:
                continue
        if hint in ("start", "end", "since") and not column.numeric:
            hint = "date"
        if hint in _HARMLESS:
            cast.leave(column, _HARMLESS[hint])
            if hint == "comment" and not cast.has("count") and not tallied:
                for text in [t for t in map(text_of, column.stated) if _counts_more(t)][:1]:
                    cast.log.cautions.append(
                        f"each row was read as one unit, but column {column.name!r} says {text!r}"
                    )
        elif hint == "other stress" and len(column.values) == 1:
            cast.leave(column, f"held at {text_of(column.values[0])}")
        else:
            _settle_unknown(cast, column, hint, time, failed, notes)


def _counts_more(comment: str) -> bool:
    return max(sizes_in(comment), default=0) > 1 or bool(
        re.fullmatch(r"[x×] ?\d+|\d+ ?[x×]", comment)
    )


def _rule_out_status(cast: Casting, column: Column, hint: str | None, notes: list[str]) -> None:
    """Where nothing else shows survivors, take this column as the status, or ask, if it may be."""
    texts = [text_of(cell) for cell in column.values]
    for mark in legend_in(notes):
        if not mark.isalnum() and mark and any(text.endswith(mark) for text in texts):
            marks = column.map(lambda cell, mark=mark: mark * text_of(cell).endswith(mark), object)
            cast.roles["mark"] = [replace(column, cells=marks)]
            cast.log.roles[column.name] = "marks"
            del cast.spare[column]
            return
    hinted = column.search(HINT_OF_SURVIVAL)
    survivors = [text for text in texts if HINT_OF_SURVIVAL.search(text)]
    clear = survivors and all(map(speaks_of_survivors, survivors)) and len(column.rows) >= FEW_ROWS
    if clear and hint in ("comment", None) and all(outcome_of(t) or is_nothing(t) for t in texts):
        cast.give("status", column)
        cast.roles["remark"] = [column]
        return
    few = (
        len(texts) <= 3
        and len(texts) < len(column.rows)
        and not (column.filled().all() and len(texts) == 1)
    )
    numeric = column.numeric and not is_flag(column)
    may_be = hinted.any() or (
        hint not in ("comment", "date")
        and column.search(_LOOKS_LIKE_STATUS).any()
        and hint != "label"
    )
    may_be |= hint == "comment" and not all(outcome_of(t) in ("failed", "damaged") for t in texts)
    may_be |= hint is None and (
        is_flag(column) or (few and not numeric) or (not column.filled().all() and not column.numeric)
    )
    may_be |= hint is None and few and set(texts) == {"1", "2"}
    may_be |= hint == "label" and is_flag(column) and len(texts) == 2 and len(column.rows) > 2
    may_be |= (
        hint in (None, "label", "date", "failure date", "end")
        and bool(side_of(column.name))
        and not column.filled().all()
    )
    if not may_be or (
        hint == "comment"
        and not hinted.any()
        and side_of(cast.roles.get("time", [column])[0].name) == "failed"
        and _is_not_last(cast, column)
    ):
        return
    answers: list[Answer]
    if is_flag(column) or set(map(str.casefold, texts)) <= {"yes", "no", "true", "false", "y", "n"}:
        answers = [
            ("1 or yes is a failure", {"failed": column.name}),
            ("it is a survivor", {"censored": column.name}),
        ]
    else:
        survivors = survivors or texts[-1:]
        codes = dict.fromkeys(survivors[:20], "censored")
        others = [
            text
            for text in [*texts, ""][:20]
            if text not in survivors and (text or (column.cells == "").any())
        ]
        codes |= {} if hint == "comment" else dict.fromkeys(others, "failed")
        answers = [("that is right", {"failed": column.name, "codes": codes})]
    if hint is None and column.filled().all() and not is_flag(column):
        answers.append(("it is a stress", {"stress": column.name}))
    answers.append(("it has no bearing", {"ignore": [column.name]}))
    raise column.error(
        hinted if hinted.any() else column.cells != "", "this may be the status", *answers
    )


def _is_not_last(cast: Casting, column: Column) -> bool:
    """Whether some of the longest times have no comment, as they would if they were survivors."""
    times = cast.one("time").numbers
    return not (column.filled() & (times == np.nanmax(times))).any()


def _settle_unknown(
    cast: Casting,
    column: Column,
    hint: str | None,
    time: Column,
    failed: Array | None,
    notes: list[str],
) -> None:
    stresses = [stress.name for stress in cast.roles.get("stress", [])]
    filled, numbers = column.filled(), column.numbers
    full, varies = bool(filled.all()), len(column.stated) > 1
    repeats = len(column.stated) < min(filled.sum(), 3000)
    as_stress: Answer = (
        "it is a stress",
        {"stress": [*stresses, column.name] if stresses else column.name},
    )
    answers: list[Answer] = []
    tallied = cast.has("failures", "cumulative failures", "survivors", "fraction")
    if hint is None and column.numeric and not counts_up(column):
        if tallied and is_whole(column):
            sized = cast.has("on test", "units", "survivors", "fraction")
            role = "removed" if sized or (numbers == 0).any() else "on test"
            answers += [(f"it counts the units {role}", {"roles": {column.name: role}})] * bool(
                not sized or (numbers == 0).any() or not full
            )
        elif not cast.has("count") and _may_count(cast, column, time, failed):
            answers.append(("it counts the units in each row", {"count": column.name}))
        elif (
            not cast.has("status") and failed is None and is_whole(column) and (numbers == 0).any()
        ):
            answers.append(
                ("it counts the failures at each time", {"roles": {column.name: "failures"}})
            )
        earlier = (numbers[filled] <= time.numbers[filled]).all() and not is_flag(column) and varies
        if (
            earlier
            and not cast.has("since", "start")
            and (
                np.isin(numbers, time.numbers).any()
                or ((numbers == 0).sum() > 0 and np.nanmax(numbers) > np.nanmin(time.numbers))
            )
        ):
            answers.append(("it is the last time seen working", {"since": column.name}))
            answers.append(("it is the age at which watching began", {"entry": column.name}))
    if hint is None and full and varies and not cast.was_named("stress"):
        steady = all(len(stress.values) == 1 for stress in cast.roles.get("stress", []))
        names_a_level = says(column.name, "condition") or any(
            levels_in(text_of(c))[0] for c in column.stated
        )
        follows = column.numeric and not repeats and _follows(numbers, time.numbers)
        if (
            (not stresses and (repeats or follows))
            or (steady and (names_a_level or follows))
            or (answers and not stresses)
        ):
            answers.append(as_stress)
    if answers:
        answers.append(("it has no bearing", {"ignore": [column.name]}))
        raise column.error(filled, "the reader cannot tell what this column is", *answers)
    if not column.numeric and filled.sum() < 6 and not full:
        notes += [text_of(cell) for cell in column.stated]
    cast.leave(column, "not placed")
    advice = (
        f", or {typed(as_stress[1])} if it is a stress"
        if full and role_of(column.name) != "status"
        else ""
    )
    cast.log.cautions.append(
        f"column {column.name!r} could not be placed and was left out; pass"
        f" {typed({'ignore': [*cast.keywords.ignore, column.name]})} if it has no bearing{advice}"
    )


def _may_count(cast: Casting, column: Column, time: Column, failed: Array | None) -> bool:
    if not is_whole(column, 1) or (len(column.stated) < 2 and column.filled().all()):
        return False
    if any(says(c.name, "unit") and len(c.values) == len(c.rows) for c in cast.roles["label"]):
        return False  # Each row names its one unit.
    numbers = np.nan_to_num(column.numbers, nan=1)
    if failed is None or failed.all():
        return bool(numbers.min() < 10)
    return bool(numbers[failed].min(initial=1) < 10)


def _follows(numbers: Array, times: Array) -> bool:
    """Whether lives rise or fall with a column, as they would with a stress."""
    ranks = [np.argsort(np.argsort(values[:9999])) for values in (numbers, times)]
    return len(numbers) < 5 or abs(np.corrcoef(ranks)[0, 1]) > 0.6
