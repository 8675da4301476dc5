"""Step 4: survivors shown by a mark such as "*", or by a style such as a yellow fill."""

from __future__ import annotations

import re

from altlib.data import Array
from altlib.reading.column import Column, combined
from altlib.reading.names import words
from altlib.reading.phrases import legend_in, outcome_of
from altlib.reading.records import Job, Rows
from altlib.reading.report import Log
from altlib.reading.statuses import LETTERS, code_of, stated_codes


def style_marks(column: Column, rows: Rows, told: bool, log: Log) -> Array | None:
    """Each row's own style, where styles single out some rows and nothing else has ``told``."""
    if column.looks is None:
        return None
    looks = Column(column.name, column.looks, column.rows)
    styles = {look: look.split(", ") for look in dict.fromkeys(column.looks.tolist())}
    if told:
        struck = looks.lookup(
            {look: "struck out" in own for look, own in styles.items()}, dtype=bool
        )
        if struck.any() and not any("struck out" in caution for caution in log.cautions):
            listed = column.rows[struck][:20].tolist()
            log.cautions.append(
                f"rows that are struck out were read; skip_rows={listed} omits them"
            )
        return None
    kinds, groups = (
        looks.lookup({look: at for at, look in enumerate(styles)}, 0, int),
        rows.groups(),
    )
    striped = len(kinds) > 5 and (kinds[2:] == kinds[:-2]).all()
    if striped or combined([groups, kinds], len(kinds)).max() == groups.max():
        return None
    common = set.intersection(*map(set, styles.values()))
    return looks.lookup(
        {k: ", ".join(p for p in own if p not in common) for k, own in styles.items()}
    )


def read_marks(column: Column, marks: Array, job: Job) -> Array:
    """Which rows are survivors by their marks or styles. ``marks`` is empty in a plain row."""
    stated, legend = stated_codes(job.keywords.codes), legend_in([*job.notes, column.name])
    kinds = [mark for mark in dict.fromkeys(marks.tolist()) if mark]
    failed: dict[str, bool] = {}
    for mark in kinds:
        code = code_of(mark)
        told = legend.get(code) or _note_on_style(code, job.notes, len(kinds) == 1)
        said = outcome_of(told or code)
        if code in stated:
            failed[mark] = stated[code]
        elif said or (code in LETTERS and not told):
            failed[mark] = said in ("failed", "damaged") if said else LETTERS[code]
            job.log.remarks.append(f"{mark!r} marks a {'failure' if failed[mark] else 'survivor'}")
        elif job.has("status"):
            failed[mark] = True
            if not told:
                job.log.cautions.append(f"the mark {mark!r} in {column.name!r} is not explained")
        else:
            raise column.error(
                marks == mark,
                f"it is marked by {mark!r}" + (f" ({told.strip()!r})" if told else ""),
                ("that marks a survivor", {"codes": {mark: "censored"}}),
                ("it marks the failures", {"codes": {mark: "failed", "plain": "censored"}}),
                ("it has no bearing", {"codes": {mark: "failed", "plain": "failed"}}),
            )
    if all(failed.values()) and not job.has("status") and not stated:
        column.require(
            marks != "",
            f"{kinds[0]!r} marks a failure, and this row is not marked",
            ("such rows are survivors", {"codes": {"plain": "censored"}}),
            ("they failed too", {"codes": {"plain": "failed"}}),
        )
    failed[""] = stated.get("plain", True)
    return ~Column(column.name, marks, column.rows).lookup(failed, dtype=bool)


def _note_on_style(look: str, notes: list[str], alone: bool) -> str | None:
    """The part of a note, such as "Yellow cells: still running", that explains a style."""
    if not re.search(r"\b(fill|text|bold|italic|underlined|struck out)\b", look):
        return None
    own = [word for word in words(look) if word not in ("fill", "text", "out")]
    general = ["shaded", "shading", "highlight", "colou?r", "marked"] if alone else []
    pattern = "|".join(own + general).replace("grey", "gr[ae]y").replace("struck", "str[ui]c?k")
    parts = (p for note in notes for p in re.split(r"[;\n]|[.,] (?=\w+ ?(?:\w+ ?)?[=:])", note))
    return next((part for part in parts if re.search(rf"(?i)\b({pattern})", part)), None)
