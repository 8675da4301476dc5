"""Step 4: which rows are failures, by a status column, a mark or a style; and their modes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from altlib.data import Array
from altlib.reading.cells import Cell, Column, as_cell, is_nothing, text_of
from altlib.reading.names import FAILED, flag_meaning, role_of, same_name, side_of, words
from altlib.reading.phrases import legend_in, mode_in, outcome_of
from altlib.reading.questions import Answer, Keywords, Question
from altlib.reading.report import Log

LETTERS = {
    "f": True,
    "s": False,
    "c": False,
    "p": False,
    "rc": False,
    "i.o.": False,
    "n.i.o.": True,
}
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "falsch", "faux"), False
)
_TICKS = {"x", "✓", "✔", "yes", "y", "*"}
LEFT = re.compile(r"(l|lc|left)( ?censored)?")
INTERVAL = re.compile(r"(i|ic|interval)( ?censored)?")


def code_of(cell: Cell) -> str:
    """A status as it is compared: "1.0" is "1", and "Right-censored" is "right censored"."""
    text = re.sub(r"(?<=\d)[.,]0+$", "", text_of(cell).casefold())
    return " ".join(re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", text).split())


def stated_codes(codes: Mapping[Any, str]) -> dict[str, bool]:
    return {code_of(as_cell(code)): meaning == "failed" for code, meaning in codes.items()}


def likely_failures(statuses: list[Column], keywords: Keywords, times: Any = ()) -> Array | None:
    """Which rows seem to be failures, to judge other columns by; ``None`` if nothing says."""
    for column in statuses[:1]:
        known = _meanings(column, keywords, [])
        return column.map(
            lambda cell, known=known: known.get(code_of(cell), code_of(cell) not in ("0", ""))
        )
    for column in times:
        running = column.parse(column.likely_decimal).where(
            lambda form: form.kind == ">" or form.mark
        )
        return ~running if running.any() else None
    return None


def read_status(
    column: Column, keywords: Keywords, notes: list[str], time: Array, remarks: bool
) -> Array:
    """Whether each row is a failure. ``remarks`` says that only survivors need be described."""
    known = _meanings(column, keywords, notes)
    seen = list(dict.fromkeys(map(code_of, column.values))) + [""] * bool(
        (column.cells == "").any()
    )
    blank = ~column.filled()
    if role_of(column.name) == "mode" and blank.sum() > 1 and (time[blank] == time.max()).all():
        known = {code: False for code in seen if is_nothing(code)} | known
    if remarks or role_of(column.name) == "comment":
        return column.map(
            lambda cell: known.get(code_of(cell), outcome_of(code_of(cell)) != "censored")
        )
    unknown = [code for code in seen if code not in known]
    if not unknown and len(column.values) == 3000:
        unknown = [code for code in column.map(code_of, object) if code not in known]
    if unknown:
        raise _doubt(column, unknown, known, keywords)
    return column.map(lambda cell: known[code_of(cell)])


def _meanings(column: Column, keywords: Keywords, notes: list[str]) -> dict[str, bool]:
    """Whether each value in a status column is a failure, where that is known."""
    stated = stated_codes(keywords.codes)
    seen = set(map(code_of, column.values)) - set(stated)
    given = [role for name, role in keywords.roles.items() if same_name(name, column.name)]
    given = [role for role in given if role in ("failed", "censored")]
    one_is_failure = given[0] == "failed" if given else flag_meaning(column.name)
    explained = {code: outcome_of(text) for code, text in legend_in([*notes, column.name]).items()}
    legend = {
        code: meaning in ("failed", "damaged")
        for code, meaning in explained.items()
        if meaning
        and code in seen | {""}
        and not (
            code in _FLAGS and (given or (side_of(column.name) and one_is_failure is not None))
        )
    }
    for code in legend.keys() & _FLAGS.keys():
        one_is_failure = legend[code] == _FLAGS[code]

    outcomes = {code: outcome_of(code) or outcome_of(code.replace(" ", "")) for code in seen}
    known = {
        code: meaning == "failed"
        for code, meaning in outcomes.items()
        if meaning in ("failed", "censored")
    }
    known |= {
        code: True
        for code in seen
        if LEFT.fullmatch(code) or INTERVAL.fullmatch(code) or re.match(r"f ?[-(:]", code)
    }
    # F is "false" beside T, and "failed" beside S; alone under "Failed" it may be either.
    flags = _FLAGS | ({"f": False} if "t" in seen and seen <= {"t", "f"} else {})
    unclear = seen & set(_FLAGS) or (seen == {"f"} and FAILED & set(words(column.name)))
    known |= {
        code: value
        for code, value in LETTERS.items()
        if code in seen and not (code == "f" and unclear)
    }
    if ("p" in known and "f" not in known) or ({"s", "c"} <= seen and "f" not in seen):
        known = {code: value for code, value in known.items() if code not in ("p", "c")}
    if one_is_failure is not None and not (stated and "1" in seen):
        known |= {code: flag == one_is_failure for code, flag in flags.items() if code in seen}
        if (
            len(seen) == 1
            and seen <= _TICKS
            and (side_of(column.name) or given)
            and (column.cells == "").any()
        ):
            known |= {min(seen): one_is_failure, "": not one_is_failure}
    known |= legend
    modes = role_of(column.name) == "mode"
    damaged = [code for code, meaning in outcomes.items() if meaning == "damaged"]
    if False in (known | stated).values() or len(damaged) > 1:
        known = dict.fromkeys(damaged, True) | known
    if modes:
        none = {
            code: False for code in seen if code in ("none", "0") or outcomes[code] == "taken off"
        }
        known = (
            {code: True for code in seen if not is_nothing(code)}
            | {c: v for c, v in known.items() if len(c) > 1}
            | none
        )
    if True in (known | stated).values():  # Else "removed" may be how failures are recorded.
        known = {
            code: False for code, meaning in outcomes.items() if meaning == "taken off"
        } | known
    return known | stated


def _doubt(
    column: Column, unknown: list[str], known: dict[str, bool], keywords: Keywords
) -> Question:
    where, name = column.map(lambda cell: code_of(cell) == unknown[0]), column.name
    if set(unknown) <= set(_FLAGS) and not keywords.codes and not known:
        return column.error(
            where,
            "the header does not say which value is a failure",
            ("1 or true is a failure", {"failed": name}),
            ("it is a survivor", {"censored": name}),
        )
    typed = {code_of(cell): text_of(cell) for cell in column.values}
    shown = [int(code) if code.isdigit() else typed.get(code, code) for code in unknown[:12]]
    failures, survivors = (dict.fromkeys(shown, meaning) for meaning in ("failed", "censored"))
    answers: list[Answer] = [
        ("it marks a failure", {"codes": failures}),
        ("a survivor", {"codes": survivors}),
    ]
    if set(typed) == {"1", "2"} or (len(shown) == 2 and not known):
        pair = [1, 2] if set(typed) == {"1", "2"} else shown
        orders = (("censored", "failed"), ("failed", "censored"))
        answers = [
            ("that is right", {"codes": dict(zip(pair, order, strict=True))}) for order in orders
        ]
    elif len(shown) > 1:
        answers = [("all are failures (change any that is not to 'censored')", {"codes": failures})]
    problem = "that is not a known status"
    if role_of(name) == "mode":
        problem = "no other column shows survivors, so this may be the status"
    return column.error(where, problem, *answers, skip=unknown[0] == "")


def read_modes(column: Column, failed: Array, log: Log, is_status: bool = False) -> Array | None:
    """Each failure's mode. A status gives modes only where it names more than one kind."""

    def label(cell: Cell) -> str | None:
        text, code = text_of(cell), code_of(cell)
        if is_status:
            plain = (
                code in _FLAGS or code.isdigit() or LEFT.fullmatch(code) or INTERVAL.fullmatch(code)
            )
            text = "" if plain else mode_in(text)
        return (
            None
            if is_nothing(text) or code in ("unknown", "tbd")
            else spelling.setdefault(text.casefold(), text)
        )

    spelling: dict[str, str] = {}
    modes = column.map(label, object)
    lost = [m for m in dict.fromkeys(modes[~failed][:9999]) if m and m != "0" and not outcome_of(m)]
    if lost and not is_status:
        log.remarks.append(f"{lost[0]!r} in {column.name!r} is not used, as that unit did not fail")
    modes[~failed] = None
    return None if is_status and len(set(modes[failed].tolist()) - {None}) < 2 else modes


def read_marks(
    column: Column, marks: Array, keywords: Keywords, notes: list[str], log: Log, has_status: bool
) -> Array:
    """Which rows are survivors by their marks or styles. ``marks`` is empty in a plain row."""
    stated, legend = stated_codes(keywords.codes), legend_in(notes)
    kinds = [mark for mark in dict.fromkeys(marks.tolist()) if mark]
    meanings: dict[str, bool] = {}
    for mark in kinds:
        code = code_of(mark)
        told = legend.get(code) or _note_on_style(code, notes, len(kinds) == 1)
        said = outcome_of(told or code)
        if code in stated:
            meanings[mark] = stated[code]
        elif said or (code in LETTERS and not told):
            meanings[mark] = said in ("failed", "damaged") if said else LETTERS[code]
            log.remarks.append(f"{mark!r} marks a {'failure' if meanings[mark] else 'survivor'}")
        elif has_status:
            meanings[mark] = True
            if not told:
                log.cautions.append(f"the mark {mark!r} in column {column.name!r} is not explained")
        else:
            raise column.error(
                marks == mark,
                f"it is marked by {mark!r}" + (f" ({told.strip()!r})" if told else ""),
                ("that marks a survivor", {"codes": {mark: "censored"}}),
                ("it marks the failures", {"codes": {mark: "failed", "plain": "censored"}}),
                ("every unit failed", {"codes": {mark: "failed", "plain": "failed"}}),
            )
    plain = marks == ""
    if (
        plain.any()
        and all(meanings.values())
        and not has_status
        and "plain" not in stated
        and not stated.keys() & set(map(code_of, kinds))
    ):
        raise column.error(
            plain,
            f"{kinds[0]!r} marks a failure, and this row is not marked",
            ("such rows are survivors", {"codes": {"plain": "censored"}}),
            ("they failed too", {"codes": {"plain": "failed"}}),
        )
    meanings[""] = stated.get("plain", True)
    return np.any(
        [marks == mark for mark, failed in meanings.items() if not failed] or [plain & False],
        axis=0,
    )


def _note_on_style(look: str, notes: list[str], alone: bool) -> str | None:
    """The part of a note, such as "Yellow cells: still running", that explains a style."""
    own = [word for word in words(look) if word not in ("fill", "text", "out")]
    if not re.search(r"\b(fill|text|bold|italic|underlined|struck out)\b", look):
        return None
    general = ["shaded", "shading", "highlight", "colou?r", "marked"] * alone
    pattern = "|".join([*own, *general]).replace("grey", "gr[ae]y").replace("struck", "str[ui]c?k")
    parts = [
        part for note in notes for part in re.split(r"[;\n]|[.,] (?=\w+ ?(?:\w+ ?)?[=:])", note)
    ]
    return next((part for part in parts if re.search(rf"(?i)\b({pattern})", part)), None)
