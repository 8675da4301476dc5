"""What a status cell, a legend or a note says about the units."""

from __future__ import annotations

import re
from collections.abc import Iterable

_FAILURE = (
    r"fail\w*|broken?|dead|death|died|event|uncensored|exact|reject\w*|defective|faulty|bad|ng|nok"
    r"|nio|ko|ausgefallen|ausfall|defekt"
)
_MECHANISM = (
    r"open|short\w*|drift\w*|crack\w*|fractur\w*|ruptur\w*|leak\w*|wear\w*|worn|seiz\w*|corro\w*"
    r"|delaminat\w*|burn\w*|burst|breakdown|fatigue\w*|stuck|jam\w*|spall\w*|punctur\w*|overheat\w*"
)
_SURVIVAL = (
    r"surviv(?!al)\w*|suspen\w*|susp|(right.?)?censored|still (\w+ing|ok|good|alive|intact|[io]n \w+)"
    r"|run.?outs?|ran out|unfailed|unbroken|dnf|(end of|reached end of) (the )?test|eot"
    r"|test (was )?(end\w*|stop\w*|terminated|complete\w*|finished|halted)|time.?out|timed out"
)
_HEALTH = (
    r"ok(ay)?|pass(ed)?|good|alive|intact|running|working|operating|operational|functional"
    r"|functioning|in service|ongoing|active|healthy"
)
_TAKEN_OFF = r"removed|withdrawn|pulled|stopped|discontinued|terminated|taken (off|out)"
_NOT = r"(?:\b(?:no|not|non|never|without)|n['’]t)[ -]?(?:\w+ ){0,1}?"
_NO_FAILURE = re.compile(
    rf"{_NOT}({_FAILURE}|{_MECHANISM}|break|fault|defect)s?\b|before fail\w*|prior to fail\w*"
)
_NOT_WORKING = re.compile(rf"(\b(no|not|non|no longer|stopped)[ -]?)({_HEALTH}|survive)\b")

HINT_OF_SURVIVAL = re.compile(
    rf"(?i)\b({_SURVIVAL}|{_HEALTH}|{_TAKEN_OFF}|still|not)\b|{_NO_FAILURE.pattern}"
)
_THINGS = r"units?|samples?|specimens?|parts|devices|pieces|pcs|items|duts?|coupons"
_SIZE = re.compile(
    rf"(?i)(?<![\w.,-])(\d+) (?:[a-z]+ )?(?:{_THINGS})\b(?! *(?:[a-z]+ )?fail)"
    r"|(?<![\w.,-])(\d+) (?:(?!hours|hrs|days|cycles)[a-z]+s,? )?(?:were |was )?(?:put |placed )?"
    r"(?:on test|tested|started|in total|in all|per (?:oven|leg|level|group|cell|lot))"
    rf"|\b(?:n|ss|sample size|qty|quantity|population|(?:{_THINGS})(?<=s)|on test|tested)"
    r"(?: (?:per|each|at start|in test)[a-z ]*?)?(?: *[:=,]+ *| )(\d+)\b(?![.,]\d| ?[%°-]| ?(?:h|hrs?|hours|c|v)\b)"
    r"|\b\d+ (?:\w+ )?(?:out )?of (?:the )?(\d+)\b(?! ?(?:h|hrs?|hours|cycles|days)\b)"
)


def _has(pattern: str, text: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", text) is not None


def outcome_of(text: str) -> str | None:
    """What a phrase says of a unit: "failed", "censored", "taken off" or "damaged".

    The last two are weaker: a unit may be taken off because it failed, and a crack need not be a
    failure. A phrase that says nothing, or both things, gives ``None``.
    """
    text = re.sub(r"[_\s]+", " ", text[:300].casefold())
    text = _NOT_WORKING.sub(" failed ", _NO_FAILURE.sub(" unfailed ", text))
    failed, survived = _has(_FAILURE, text), _has(f"{_SURVIVAL}|{_HEALTH}", text)
    damaged, taken_off = _has(_MECHANISM, text), _has(_TAKEN_OFF, text)
    if _has(r"not?|maybe|possibly|if", text) or "?" in text:
        return None
    if failed:
        blamed = _has(r"fixture|rig|equipment|chamber|oven|tester|handling|other|unrelated", text)
        return None if survived or taken_off or blamed else "failed"
    if survived:
        return None if damaged else "censored"
    return None if damaged == taken_off else "damaged" if damaged else "taken off"


def mode_in(text: str) -> str:
    """A failure's status without the word for failure: "Fail - short" gives "short"."""
    if not re.match(rf"(?i)({_FAILURE}|f)\b", text):
        return text
    rest = re.fullmatch(r"\w+\s*[-–:(,/]\s*(.*?)\)?|\w+ (?:by )?(.*)", text)
    if rest and (rest[1] or outcome_of(rest[2] or "") == "damaged"):
        return rest[1] or rest[2]
    return ""


def speaks_of_survivors(text: str) -> bool:
    """Whether a note says that some units did not fail."""
    text = text.casefold()
    if re.search(r"\ball\b[\w ]{0,30}\b(failed|to failure)\b", text) and "not" not in text:
        return False
    none = r"\b(no|0|none|zero) (\w+ ){0,2}(surviv|suspen|censor|run.?out)\w*|\w+[:=, ]+(0|none)\b"
    text = re.sub(rf"{none}|test (end|stop|complete|finish)\w*|end of test", "", text)
    rest = rf"(others?|rest|remainder|remaining|balance)\b.*\b({_HEALTH}|{_TAKEN_OFF}|fine)"
    only = r"only (the )?fail\w+|failures only|failed \w+ only|not (listed|shown)"
    return _has(rf"{_SURVIVAL}|{rest}|{only}|(=|are|were) ({_HEALTH}|{_TAKEN_OFF})", text) or bool(
        _NO_FAILURE.search(text)
    )


def sizes_in(text: str) -> list[int]:
    """The numbers of units that a note states."""
    text = re.sub(r"(?i)\b(page|sheet|table|run|lot|part) \d+ of \d+", "", text[:500])
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)
    return [int(next(filter(None, match))) for match in _SIZE.findall(text)]


def legend_in(notes: Iterable[str]) -> dict[str, str]:
    """What notes such as "* still running" or "1 = failed, 2 = suspended" explain."""
    legend = {}
    symbol = r"[*†‡#^§¹²³]+|\+|\(\w\)|\[\w\]"
    for note in notes:
        text = re.sub(r"\basterisks?\b|\bstar(red|s)?\b", "*", note.casefold())
        text = re.sub(r"\bdaggers?\b", "†", re.sub(r"\bin (brackets|parentheses)\b", "()", text))
        for part in re.split(rf"[;\n]|[,.]? +(?=(?:\w+ ?=|(?:{symbol}) ))|, ?(?=\w+ ?=)", text):
            coded = re.search(r"(?<![\w.])(\w{1,5}) ?(?:=|\bmeans\b|\bdenotes\b) ?(.+)", part)
            marked = re.search(rf"{symbol}|\(\)", part)
            if coded and not (marked and marked.start() < coded.start()):
                legend[coded[1].replace("blank", "").replace("empty", "")] = coded[2]
            elif marked:
                after = part[marked.end() :]
                meaning = after if outcome_of(after) else text if len(text) < 120 else part
                legend[marked[0].strip("()[]") or "()"] = meaning
    return legend


def survivors_in(text: str) -> int | None:
    """The number of survivors that a note states."""
    match = re.search(
        rf"(?i)(?<![\w.])(\d+) (?!h\b|hrs?|hours|cycles|days|of\b)(?:[a-z]+ ){{0,3}}?"
        rf"(?:{_SURVIVAL}|{_HEALTH}|others?|more|remain\w*|did ?n|ha[dv]e? n)"
        rf"|(?:other|remaining|{_SURVIVAL})[:=, ]+(?P<after>\d+)\b(?! ?(?:h|hrs?|hours|cycles|days)\b)",
        text[:500],
    )
    return int(match[1] or match["after"]) if match else None


def end_in(text: str) -> float | None:
    """The time at which a note says that the test ended."""
    match = re.search(
        r"(?i)\b(?:end\w*|stop\w*|terminated|halted|duration|run.?outs?|suspen\w*|censor\w*|surviv\w*"
        r"|running|working|fail|ok|passed|removed)\b[^\d;]{0,30}(?<!other )(\d+(?:\.\d+)?(?:e\d+)?)"
        r"(?![-/:.]?\d)(?! ?°| of| units)",
        re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", text[:500]),
    )
    return float(match[1]) if match else None
