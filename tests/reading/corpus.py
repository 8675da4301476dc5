"""Small files as engineers type them, kept in ``corpus/*.txt`` beside their true rows.

A case opens with ``== title``. Its file follows, then a line ``-> rows``, in which each row is
written ``[since-]time[+][*count][<entry][@stress[/stress]][:mode]`` and "+" is a survivor; a lone
``@stress`` holds for the rows after it. Where the file has two honest readings, a line ``? text``
gives text that the question must hold, and one of its answers must then lead to the rows. A line
``! text`` gives the text of a warning, and ``... name=value`` what to type for an answer's "...".
"""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from altlib.reading import Question, read_life_data
from altlib.reading.questions import typed

ROW = re.compile(r"(?:([\d.]+)-)?([\d.]+)(\+)?(?:\*(\d+))?(?:<([\d.]+))?(?:@([^:]+))?(?::(.+))?")


@dataclass(frozen=True)
class Case:
    title: str
    text: str
    rows: Counter
    question: str | None
    warning: str | None
    blanks: dict


def cases(folder=Path(__file__).parent / "corpus"):
    for path in sorted(folder.glob("*.txt")):
        for entry in re.split(r"^== ", path.read_text(encoding="utf-8"), flags=re.M)[1:]:
            title, text, rest = re.fullmatch(r"(.*?)\n(.*?)^-> (.*)", entry, re.S | re.M).groups()
            rows, *extras = rest.strip().split("\n")
            told = dict(line.split(" ", 1) for line in extras)
            blanks = dict(pair.split("=") for pair in told.get("...", "").split())
            blanks = {name: int(v) if v.isdigit() else v for name, v in blanks.items()}
            yield Case(
                f"{path.stem}: {title}", text, parse(rows), told.get("?"), told.get("!"), blanks
            )


def parse(text):
    rows, level = Counter(), None
    for token in text.split():
        if token[0] == "@":
            level = token[1:]
            continue
        since, time, plus, count, entry, own, mode = ROW.fullmatch(token).groups()
        levels = (own or level).split("/") if own or level else []
        stress = [float(s) if re.fullmatch(r"-?[\d.]+", s) else s.replace("_", " ") for s in levels]
        mode = mode and mode.replace("_", " ")
        rows[key(time, not plus, since, entry, stress, mode)] += int(count or 1)
    return rows


def key(time, failed, since, entry, stress, mode):
    since = None if since is None or np.isnan(float(since)) else round(float(since), 6)
    stress = tuple(
        sorted((s if isinstance(s, str) else round(float(s), 6) for s in stress), key=str)
    )
    return round(float(time), 6), bool(failed), since, float(entry or 0), stress, mode


def rows_of(data):
    """Life data as a tally of units, whatever the order of its rows and stresses."""
    named = data.stress if isinstance(data.stress, dict) else {"": data.stress}
    rows = Counter()
    for at in range(len(data)):
        since, entry, mode = (
            None if c is None else c[at] for c in (data.since, data.entry, data.mode)
        )
        stress = [values[at].item() for values in named.values() if values is not None]
        rows[key(data.time[at], data.failed[at], since, entry, stress, mode)] += int(data.count[at])
    return rows


def attempt(path, **keywords):
    """The rows or the question, and the text of any warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return rows_of(read_life_data(path, **keywords)), [str(w.message) for w in caught]
        except Question as question:
            return question, []


def reachable(path, rows, blanks=None, depth=3, **keywords):
    """Whether pasting answers, as the questions print them, leads to ``rows``.

    ``blanks`` holds what to type where an answer has "...".
    """
    result = attempt(path, **keywords)[0]
    if not isinstance(result, Question):
        return result == rows
    for _, answer in result.answers * (depth > 0):
        assert typed(answer) in str(result)
        answer = {
            name: (blanks or {}).get(name) if "..." in typed({name: v}) else v
            for name, v in answer.items()
        }
        try:
            if None not in answer.values() and reachable(
                path, rows, blanks, depth - 1, **keywords | answer
            ):
                return True
        except ValueError:
            continue  # A wrong answer may well be refused.
    return False
