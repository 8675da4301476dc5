"""Step 4: which rows a status column shows as failures, and their modes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from altlib.data import Array
from altlib.reading.cells import Cell, as_cell, is_nothing, text_of
from altlib.reading.column import MANY, Column
from altlib.reading.names import flag_meaning, role_of, same_name, side_of, words
from altlib.reading.phrases import legend_in, mode_in, outcome_of
from altlib.reading.questions import Answer, Keywords, Question
from altlib.reading.report import Log
from altlib.reading.vocabulary import FAILED

LETTERS = {"f": True, "n.i.o.": True} | dict.fromkeys(
    ("s", "c", "p", "r", "rc", "cen", "cens", "uf", "nf", "ro", "right", "i.o."), False
)
LEFT = re.compile(r"(l|lc|left)( ?cens(ored)?)?")
INTERVAL = re.compile(r"(i|ic|interval)( ?cens(ored)?)?")
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "falsch", "faux"), False
)
_TICKS = {"x", "✓", "✔", "yes", "y", "*"}


def code_of(cell: Cell) -> str:
    """A status as it is compared: "1.0" is "1", and "Right-censored" is "right censored"."""
    text = re.sub(r"(?<=\d)[.,]0+$", "", text_of(cell).casefold())
    return " ".join(re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", text).split())


def verdict_of(text: str) -> bool | None:
    """Whether a cell means a failure under any header; ``None`` if it has no such meaning."""
    code = code_of(text)
    if LEFT.fullmatch(code) or INTERVAL.fullmatch(code):
        return True if len(code) > 1 else None
    return LETTERS.get(code, {"failed": True, "censored": False}.get(outcome_of(code) or ""))


def is_yes_or_no(text: str) -> bool:
    return code_of(text) in _FLAGS


def stated_codes(codes: Mapping[Any, str]) -> dict[str, bool]:
    return {code_of(as_cell(code)): meaning == "failed" for code, meaning in codes.items()}


def likely_failures(
    statuses: list[Column], keywords: Keywords, times: list[Column]
) -> Array | None:
    """Which rows seem to be failures, to judge other columns by; ``None`` if nothing says."""
    if statuses:
        known = {"0": False, "": False} | _meanings(statuses[0], keywords, [])
        return statuses[0].map(lambda cell: known.get(code_of(cell), True))
    for column in times:
        marked = column.parse(column.likely_decimal).where(lambda f: f.kind == ">" or f.mark)
        if marked.any():
            return ~marked
    return None


def read_status(
    column: Column, keywords: Keywords, notes: list[str], time: Array, remarks: bool
) -> Array:
    """Whether each row is a failure. In ``remarks``, only survivors need be described."""
    known = _meanings(column, keywords, notes)
    if remarks or role_of(column.name) == "comment":
        return column.map(lambda c: known.get(code_of(c), outcome_of(code_of(c)) != "censored"))
    cells = column.values if len(column.values) < MANY else column.cells.tolist()
    seen = [*dict.fromkeys(map(code_of, cells)), *[""] * bool((column.cells == "").any())]
    blank = ~column.filled
    if role_of(column.name) == "mode" and blank.sum() > 1 and (time[blank] == time.max()).all():
        known = {code: False for code in seen if is_nothing(code)} | known
    if unknown := [code for code in seen if code not in known]:
        raise _doubt(column, unknown, known, keywords)
    failed = column.map(lambda cell: known[code_of(cell)])
    named = keywords.codes or any(same_name(name, column.name) for name in keywords.roles)
    customary = set(seen) == {"0", "1"} and words(column.name) in (["status"], ["state"])
    if customary and not named and failed.sum() > 1 and (failed == (time == time.max())).all():
        raise _doubt(column, seen, {}, keywords)  # Survivors, not failures, share the last time.
    return failed


def _meanings(column: Column, keywords: Keywords, notes: list[str]) -> dict[str, bool]:
    """Whether each value in a status column is a failure, where that is known."""
    stated = stated_codes(keywords.codes)
    seen = set(map(code_of, column.values)) - set(stated)
    outcomes = {code: outcome_of(code) or outcome_of(code.replace(" ", "")) for code in seen}
    known = {code: o == "failed" for code, o in outcomes.items() if o in ("failed", "censored")}
    for code in seen:
        if LEFT.fullmatch(code) or INTERVAL.fullmatch(code) or re.match(r"f ?[-(:]", code):
            known[code] = True
    known |= _letters(column, seen, known) | _flags(column, seen, keywords, notes)

    # The weaker words are read only beside their opposites: "removed" alone may mean a failure.
    damaged = [code for code in seen if outcomes[code] == "damaged"]
    if role_of(column.name) == "mode":
        named = dict.fromkeys((code for code in seen if not is_nothing(code)), True)
        none = {c: False for c in seen if c in ("none", "0") or outcomes[c] == "taken off"}
        known = named | {code: v for code, v in known.items() if len(code) > 1} | none
    elif False in (known | stated).values() or len(damaged) > 1:
        known = dict.fromkeys(damaged, True) | known
    if True in (known | stated).values():
        known = {code: False for code in seen if outcomes[code] == "taken off"} | known
    return known | stated


def _letters(column: Column, seen: set[str], known: dict[str, bool]) -> dict[str, bool]:
    # F is "false" beside T, and "failed" beside S; alone under "Failed" it may be either.
    if seen & set(_FLAGS) or (seen == {"f"} and FAILED & set(words(column.name))):
        seen = seen - {"f"}
    found = {code: LETTERS[code] for code in seen & set(LETTERS)}
    if True not in (found | known).values():  # With no F, these may be the initials of modes.
        return {c: v for c, v in found.items() if c not in "pr" and not (c == "c" and "s" in seen)}
    return found


def _flags(column: Column, seen: set[str], keywords: Keywords, notes: list[str]) -> dict[str, bool]:
    """The meanings that the caller, a legend or the header gives to 1/0, ticks and other codes."""
    given = {role for name, role in keywords.roles.items() if same_name(name, column.name)}
    given &= {"failed", "censored"}
    one = "failed" in given if given else flag_meaning(column.name)
    settled = bool(given or (side_of(column.name) and one is not None))
    legend = {
        code: outcome_of(text) in ("failed", "damaged")
        for code, text in legend_in([*notes, column.name]).items()
        if outcome_of(text) and code in seen | {""} and not (settled and code in _FLAGS)
    }
    for code in legend.keys() & _FLAGS.keys():
        one = legend[code] == _FLAGS[code]
    if one is None or (keywords.codes and "1" in seen):
        return legend
    flags = _FLAGS | ({"f": False} if "t" in seen and seen <= {"t", "f"} else {})
    found = {code: flag == one for code, flag in flags.items() if code in seen}
    if settled and len(seen) == 1 and seen <= _TICKS and (column.cells == "").any():
        found |= {min(seen): one, "": not one}
    return found | legend


def _doubt(
    column: Column, unknown: list[str], known: dict[str, bool], keywords: Keywords
) -> Question:
    where = column.map(lambda cell: code_of(cell) == unknown[0])
    if set(unknown) <= set(_FLAGS) and not keywords.codes and not known:
        return column.error(
            where,
            "the header does not say which value is a failure",
            ("1 or true is a failure", {"failed": column.name}),
            ("it is a survivor", {"censored": column.name}),
        )
    typed = {code_of(cell): text_of(cell) for cell in column.values}
    shown = [int(code) if code.isdecimal() else typed.get(code, code) for code in unknown[:12]]
    shown = [1, 2] if set(typed) == {"1", "2"} and "" not in unknown else shown
    # Any one value may be the survivors', and where others show survivors, all may be failures.
    choices = [[code] for code in shown[:4]] if len(shown) < 3 or not known else []
    choices = [[], *choices] if len(shown) == 1 or False in known.values() else choices or [[]]
    flags = {int(c): "failed" if known[c] else "censored" for c in "01" if c in known}
    flags = {code: meaning for code, meaning in flags.items() if code not in shown}
    codes = [flags | {c: "censored" if c in own else "failed" for c in shown} for own in choices]
    answers: list[Answer] = [("that is right", {"codes": own}) for own in codes]
    problem = "that is not a known status"
    if re.search(r"(?<![a-z])[x×] ?\d|\d ?[x×](?![a-z])", " ".join(unknown)):
        problem, answers = f"{problem}, and numbers of units belong in a count column", []
    if role_of(column.name) == "mode":
        problem = "no other column shows survivors, so this may be the status"
    return column.error(where, problem, *answers, skip=unknown[0] == "")


def read_modes(column: Column, failed: Array, log: Log, is_status: bool = False) -> Array | None:
    """Each failure's mode. A status gives modes only where it names more than one kind."""
    spelling: dict[str, str] = {}

    def label(cell: Cell) -> str | None:
        text, code = text_of(cell), code_of(cell)
        if is_status:
            plain = (code in _FLAGS and not code.isdigit()) or LEFT.fullmatch(code)
            text = "" if plain or INTERVAL.fullmatch(code) else mode_in(text)
        if is_nothing(text) or code in ("unknown", "tbd", "fail", "failed", "failure"):
            return None
        return spelling.setdefault(text.casefold(), text)

    modes = column.map(label, object)
    lost = [m for m in dict.fromkeys(modes[~failed][:MANY]) if m and m != "0" and not outcome_of(m)]
    if lost and not is_status:
        log.remarks.append(f"{lost[0]!r} in {column.name!r} is not used, as that unit did not fail")
    modes[~failed] = None
    return modes if len(set(modes[failed].tolist()) - {None}) > is_status else None
