"""Step 4 for lists of units: whether each failed (by status, mark or style), when and how."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from altlib.data import Array
from altlib.reading.column import MANY, Column, combined, group_ids
from altlib.reading.names import role_of, says, words
from altlib.reading.phrases import legend_in, outcome_of, speaks_of_survivors
from altlib.reading.questions import Question
from altlib.reading.readpoints import Points
from altlib.reading.records import Job, Rows, ask_if_inspected
from altlib.reading.statuses import (
    INTERVAL,
    LEFT,
    LETTERS,
    code_of,
    read_modes,
    read_status,
    stated_codes,
)
from altlib.reading.times import Times
from altlib.reading.units import levels_in


def read_outcomes(rows: Rows, times: Times, job: Job) -> Rows:
    """The rows with their statuses, modes and intervals."""
    rows = replace(rows, failed=_read_failed(rows, times, job))
    statuses = [c for c in job.roles.get("status", []) if not says(c.name, "comment")]
    if job.has("mode"):
        column = job.roles["mode"][0]
        paired = column in statuses and len(column.values) == 2 and column.filled.all()
        if not paired or "mode" in words(column.name):  # "Cracked" or "not cracked" names no mode.
            rows = replace(rows, mode=read_modes(column, rows.failed, job.log))
    elif statuses and not job.has("remark") and len(statuses[-1].values) > 2:
        rows = replace(rows, mode=read_modes(statuses[-1], rows.failed, job.log, is_status=True))
    if statuses and rows.since is None and not job.has("count", "removed"):
        for label in job.roles["label"]:
            if checked := _from_checks(rows, label, job):
                return checked
    return replace(rows, since=_read_since(rows, job))


def _read_failed(rows: Rows, times: Times, job: Job) -> Array:
    """Whether each row is a failure, by all that the file says of it."""
    statuses, running = job.roles.get("status", []), times.open_ended
    marked, marks = job.time, times.marks
    if job.has("mark"):
        marked, marks = job.roles["mark"][0], job.roles["mark"][0].cells
    styled = [job.time, *job.roles["label"], *job.roles.get("stress", []), *statuses]
    told = bool(statuses) or marks is not None or bool(running.any())
    for column in styled:
        if (looks := style_marks(column, rows, told, job)) is not None:
            marked, marks = column, looks
            break
    if marks is not None:
        running = running | read_marks(marked, marks, job)
    elif job.keywords.codes and not statuses:
        raise ValueError("codes= needs a status column; name it with failed=")
    silent = not (statuses or running.any() or job.has("start", "since")) and rows.since is None
    if job.keywords.until is not None and silent:
        running = running | (rows.time == job.keywords.until)
    failed = ~running
    for status in statuses:
        try:
            stated = read_status(status, job.keywords, job.notes, rows.time, job.has("remark"))
        except Question as doubt:
            spare = [status.no_bearing] * (len(statuses) > 1)
            raise Question(doubt.problem, *doubt.answers, *spare) from None
        if status is statuses[0]:
            job.time.require(~(stated & running), f"that unit is a failure in {status.name!r}")
            failed = stated
        pair = (statuses[0], status)
        answers = [("it is the wrong one", {"ignore": [column.name]}) for column in pair]
        problem = f"{statuses[0].name!r} disagrees, and a row has one status"
        status.require(stated == failed, problem, *answers)
    return failed


def _read_since(rows: Rows, job: Job) -> Array | None:
    since, time, failed = rows.since, rows.time, rows.failed
    if job.has("since") and since is not None:
        since = np.where(_before_first(since, rows, job), 0.0, since)
    for status in job.roles.get("status", []):
        codes = {cell: code_of(cell) for cell in status.values}
        if left := {cell: True for cell, code in codes.items() if LEFT.fullmatch(code)}:
            others = np.nan if since is None else since
            since = np.where(status.lookup(left, False, bool), 0.0, others)
        if spans := {cell: True for cell, code in codes.items() if INTERVAL.fullmatch(code)}:
            known = ~failed if since is None else ~failed | (since < time)
            problem = "an interval needs its start; name that column with since="
            status.require(known | ~status.lookup(spans, False, bool), problem)
    if since is None and job.keywords.inspected:
        groups = rows.groups()
        series = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        since = Points(time, series, []).before(job.keywords.inspected)
    if since is None:
        unsettled = job.keywords.inspected is None and "time" not in job.keywords.roles.values()
        checked = says(job.time.name, "read point") and "or" not in words(job.time.name)
        if unsettled and failed.any() and checked:
            raise ask_if_inspected(job.time, failed)
        return None
    job.time.require(~(since > time), "a range must run from the earlier time to the later")
    if rows.entry is not None:
        since = np.where(since == 0, rows.entry, since)
        late = failed & (rows.entry > since)
        job.roles["entry"][0].require(~late, "the unit was last seen working before that")
    since = np.where(failed & (since < time), since, np.nan)
    return None if np.isnan(since).all() and not job.has("since") else since


def _before_first(since: Array, rows: Rows, job: Job) -> Array:
    """The failures whose empty lower bound means "before the first inspection", and not "exact"."""
    name, blank = job.roles["since"][0].name, np.isnan(since) & rows.failed
    if role_of(name) == "start" or (role_of(name) is None and not job.has("status")):
        return blank
    if name.casefold() == "since" or (since == 0).any() or not (since < rows.time).any():
        return np.zeros_like(blank)
    first = blank & (rows.time <= np.nanmin(since))
    if first.any():
        job.log.remarks.append(f"an empty {name!r} at the first inspection is read as 0")
    return first


def _from_checks(rows: Rows, label: Column, job: Job) -> Rows | None:
    """A row for each unit, if ``label`` names the units in a log of repeated checks."""
    size = len(rows.time)
    repeated = 1 < len(label.values) < min(size, MANY)
    if not repeated or not says(label.name, "unit") or says(label.name, "lot"):
        return None
    if label.name in job.keywords.ignore or len(np.unique(rows.time)) > 0.6 * size:
        return None
    ids = combined([group_ids([label], size), rows.groups()], size)
    order = np.lexsort((rows.time, ids))
    failed, time, again = rows.failed[order], rows.time[order], np.diff(ids[order]) == 0
    impossible = again & ((failed[:-1] & ~failed[1:]) | (np.diff(time) == 0))
    if impossible.any() or not (again & ~failed[:-1]).any():
        return None
    follows = np.r_[False, again]  # A unit's row is its first failure, or else its last pass.
    keep = np.where(failed, ~(follows & np.roll(failed, 1)), ~np.r_[again, False])
    since = np.where(failed, np.where(follows, np.roll(time, 1), 0.0), np.nan)
    job.log.layout[-1] = "a row for each check of each unit"
    job.log.left_out.pop(repr(label.name), None)
    job.log.roles[label.name] = "unit"
    return replace(rows.take(order[keep]), since=since[keep])


def style_marks(column: Column, rows: Rows, told: bool, job: Job) -> Array | None:
    """Each row's own style, where styles single out some rows and nothing else has ``told``."""
    if column.looks is None:
        return None
    looks, log = Column(column.name, column.looks, column.rows), job.log
    styles = {look: look.split(", ") for look in dict.fromkeys(column.looks.tolist())}
    for look in styles if len(styles) > 1 and not rows.stress else ():
        if levels_in(re.split(" and |,", note := _note_on_style(look, job.notes, False) or "")[0])[
            0
        ]:
            log.cautions.append(f"a note says {note!r}, but styles are not read as stresses")
    if told:
        struck = looks.map(lambda look: "struck out" in look)
        if struck.any() and not any("struck out" in caution for caution in log.cautions):
            listed = column.rows[struck][:20].tolist()
            log.cautions.append(
                f"rows that are struck out were read; skip_rows={listed} omits them"
            )
        return None
    kinds = looks.lookup({look: at for at, look in enumerate(styles)}, 0, int)
    groups = rows.groups()
    striped = len(kinds) > 5 and (kinds[2:] == kinds[:-2]).all()
    if striped or combined([groups, kinds], len(kinds)).max() == groups.max():
        return None
    common = set.intersection(*map(set, styles.values()))
    marks = {look: ", ".join(p for p in own if p not in common) for look, own in styles.items()}
    return looks.lookup(marks)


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
        if any(speaks_of_survivors(note) and kinds[0] in note for note in job.notes):
            return np.asarray(marks == "")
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
