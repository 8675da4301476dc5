"""What a status cell, a legend or a note says about the units."""

from __future__ import annotations

import re
from collections.abc import Iterable

from altlib.reading.languages import in_english

_FAILURE = (
    r"fail\w*|broken?|dead|death|died|event|uncensored|exact|reject\w*|defect(ive)?|faulty|bad|ng|nok"
    r"|nio|ko"
)
_MECHANISM = (
    r"open|short\w*|drift\w*|crack\w*|fractur\w*|ruptur\w*|leak\w*|wear\w*|worn|seiz\w*|corro\w*"
    r"|delaminat\w*|burn\w*|burst|breakdown|fatigue\w*|stuck|snapped|jam\w*|spall\w*|punctur\w*|overheat\w*"
)
_SURVIVAL = (
    r"surviv(?!al)\w*|suspen\w*|susp|(right.?)?censored|right.?cens"
    r"|still (\w+ing|ok|good|alive|intact|[io]n \w+)"
    r"|run.?outs?|ran out|unfailed|unbroken|dnf|(end of|reached end of) (the )?test|eot"
    r"|test (was )?(end\w*|stop\w*|terminated|complete\w*|finished|halted)|time.?out|timed out"
)
_HEALTH = (
    r"ok(ay)?|pass(ed)?|good|alive|intact|running|working|operating|operational|functional"
    r"|functioning|in (service|use|operation)|ongoing|active|healthy"
)
_TAKEN_OFF = r"removed|withdrawn|pulled|stopped|discontinued|terminated|taken (off|out)"
_APPARATUS = r"fixture|rig|equipment|chamber|oven|tester|machine|handling|unrelated"
_NOT = r"(?:\b(?:no|not|non|never|without)|n['’]t)[ -]?(?:\w+ ){0,2}?"
_NO_FAILURE = re.compile(
    rf"{_NOT}({_FAILURE}|{_MECHANISM}|break|fault|defect)s?\b|before fail\w*|prior to fail\w*"
)
_NOT_WORKING = re.compile(rf"(\b(no|not|non|no longer|stopped)[ -]?)({_HEALTH}|survive)\b")

HINT_OF_SURVIVAL = re.compile(
    rf"(?i)\b({_SURVIVAL}|{_HEALTH}|{_TAKEN_OFF}|still|not)\b|{_NO_FAILURE.pattern}"
)
_UNITS = r"(?:units|samples|specimens|parts|devices|pieces|pcs|items|duts|coupons)"
_TIME = r"(?:h|hrs?|hours|[km]?cycles|seconds|minutes|mins|days|weeks|months|years|miles|times)\b"
_NO_UNITS = (
    rf"(?:{_TIME}|(?:fail|stress|level|step|volt|degree|amp|oven|lot|group|leg|condition|result"
    r"|temperature|read|inspection|serie|chamber|mode|revolution|operation|analy|proce|thi)\w*)"
)
_SIZES = (
    rf"(?<![\w.,#-])(\d+) (?:[a-z]+ )?{_UNITS}\b(?! *(?:[a-z]+ )?fail)",  # 20 new units
    rf"(?:^|[,;:(] ?|\b(?:of|on|tested) )(\d{{1,3}}) (?!{_NO_UNITS})[a-z]{{3,}}s\b(?! fail)",
    r"(?<![\w.,#-])(\d+) (?:\w+s )?(?:were )?(?:put )?(?:on test|tested|started|in total|per \w+)",
    rf"\b(?:n|ss|sample size|qty|quantity|population|on test|(?:{_UNITS}|no\.|number|total) tested"
    rf"|{_UNITS})(?: (?:per|each|(?:at )?start|in test)[a-z ]*?)?(?: *[:=,]+ *|(?<=size) | of )"
    rf"(\d+)\b(?![.,]\d| ?[%°-]| ?(?:{_TIME}|[cv]\b))",  # sample size: 20
    rf"\b(?:\d+ (?:\w+ )?(?:out )?|(?:batch|lot|sample|set|group) )of (?:the )?(\d+)\b"
    rf"(?! ?{_TIME})",  # 3 of 15
)
_NUMERALS = (
    "two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen"
    " seventeen eighteen nineteen twenty thirty forty fifty sixty"
)


def _has(pattern: str, text: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", text) is not None


def outcome_of(text: str) -> str | None:
    """What a phrase says of a unit: "failed", "censored", "taken off" or "damaged".

    The last two are weaker: a unit may be taken off because it failed, and a crack need not be a
    failure. A phrase that says nothing, or both things, gives ``None``.
    """
    text = re.sub(r"[_\s]+", " ", in_english(text[:300]))
    text = _NOT_WORKING.sub(" failed ", _NO_FAILURE.sub(" unfailed ", text))
    failed, survived = _has(_FAILURE, text), _has(f"{_SURVIVAL}|{_HEALTH}", text)
    damaged, taken_off = _has(_MECHANISM, text), _has(_TAKEN_OFF, text)
    if _has(r"not?|maybe|possibly|if", text) or "?" in text:
        return None
    if failed:
        blamed = _has(f"{_APPARATUS}|other", text)
        return None if survived or taken_off or blamed else "failed"
    if survived:
        return None if damaged else "censored"
    return None if damaged == taken_off else "damaged" if damaged else "taken off"


def doubts_a_failure(text: str, exact: bool) -> bool:
    """Whether a comment says that a failure was not the unit's own, or not at an ``exact`` time."""
    text = text[:300].casefold()
    blamed = _has(_APPARATUS, text) and _has(f"{_FAILURE}|{_MECHANISM}|fault|error|trip\\w*", text)
    void = r"invalid|exclude\w*|discard\w*|disregard|ignore|do not use|dropped|mishandl\w*"
    void += r"|power (cut|outage|loss|failure)|operator error|accident\w*|not (a )?(valid|relevant)"
    found = r"(before|at|by) (the )?(first|1st)|found (dead|failed)|over(night| the weekend)"
    return blamed or _has(void, text) or (exact and _has(f"{found}|some ?time|between", text))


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
    text = in_english(text)
    if re.search(r"\ball\b[\w ]{0,30}\b(failed|to failure)\b", text) and "not" not in text:
        return False
    none = r"\b(no|0|none|zero) (\w+ ){0,2}(surviv|suspen|censor|run.?out)\w*|\w+[:=, ]+(0|none)\b"
    text = re.sub(rf"{none}|test (end|stop|complete|finish)\w*|end of test", "", text)
    rest = rf"(others?|rest|remainder|remaining|balance)\b.*\b({_HEALTH}|{_TAKEN_OFF}|fine)"
    only = r"only (the )?fail\w+|failures only|failed \w+ only|not (listed|shown)"
    said = rf"{_SURVIVAL}|{rest}|{only}|(=|are|were) ({_HEALTH}|{_TAKEN_OFF})"
    return _has(said, text) or bool(_NO_FAILURE.search(text))


def _in_figures(text: str) -> str:
    """A note in lower case, with its numbers as plain digits."""
    values = dict(zip(_NUMERALS.split(), [*range(2, 21), 30, 40, 50, 60], strict=True)) | {"one": 1}
    numeral = rf"\b({'|'.join(values)})(?:-({'|'.join(values)}))?\b"
    text = re.sub(r"\b(page|sheet|table|run|lot|part) \d+ of \d+", "", in_english(text[:500]))
    text = text.replace("_", " ")
    text = re.sub(numeral, lambda m: str(values[m[1]] + values.get(m[2], 0)), text)
    return re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)


def sizes_in(text: str) -> list[int]:
    """The numbers of units that a note states."""
    text = _in_figures(text)
    return [int(size) for pattern in _SIZES for size in re.findall(pattern, text)]


def units_named(label: str) -> int:
    """How many units a label stands for, as "U4-U10", "4, 5, 6" and "Others (7 units)" do."""
    if span := re.fullmatch(r"(\D*)(\d+) ?(?:[-–]|to|\.\.) ?\1?(\d+)", label):
        return max(int(span[3]) - int(span[2]) + 1, 1)
    if re.fullmatch(r"\w*\d+((, ?| & | and )\w*\d+)+", label):
        return len(re.findall(r"\d+", label))
    rest = re.search(
        r"(?i)(?:others?|rest|remain\w*|\b[x×])\W*(\d+)|(\d+) (?:others|more|units)", label
    )
    return int(rest[1] or rest[2]) if rest else 1


def legend_in(notes: Iterable[str]) -> dict[str, str]:
    """What notes such as "* still running" or "1 = failed, 2 = suspended" explain."""
    legend = {}
    symbol = r"[*†‡#^§¹²³]+|\+|\(\w\)|\[\w\]"
    for note in notes:
        text = re.sub(r"\basterisks?\b|\bstar(red|s)?\b", "*", note.casefold())
        text = re.sub(r"(?<=[a-z]{3})\. (?=(all|the) (other|rest|remain))", "; ", text)
        text = re.sub(r"\bdaggers?\b", "†", re.sub(r"\bin (brackets|parentheses)\b", "()", text))
        for part in re.split(rf"[;\n]|[,.]? +(?=(?:\w+ ?=|(?:{symbol}) ))|, ?(?=\w+ ?=)", text):
            coded = re.search(r"(?<![\w.])(\w{1,5}) ?(?:=|\bmeans\b|\bdenotes\b) ?(.+)", part)
            marked = re.search(rf"{symbol}|\(\)", part)
            coded = coded or re.match(r"\(?([a-z]|\d(?=[).:]))[).:]? +(.+)", part)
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
        rf"(?<![\w.])(\d+) (?!{_TIME}|of\b|=)(?:[a-z]+ ){{0,3}}?"
        rf"(?:{_SURVIVAL}|{_HEALTH}|others?|more|remain\w*|did ?n|ha[dv]e? n)"
        rf"|(?:other|remaining|{_SURVIVAL})[:=, ]+(?P<after>\d+)\b(?! ?{_TIME})",
        _in_figures(text),
    )
    return int(match[1] or match["after"]) if match else None


def end_in(text: str) -> float | None:
    """The time at which a note says that the test ended."""
    match = re.search(
        r"\b(?:end(?:ed|s)?|stop\w*|terminated|halted|duration|run.?outs?|suspen\w*|censor\w*"
        r"|surviv\w*|running|working|fail|ok|passed|removed|(?:tested|ran|run) (?:for|to))\b"
        r"[^\d;]{0,30}(?<!other )(\d+(?: \d{3})*(?:\.\d+)?(?:e\d+)?)"
        r"(?![-/:.]?\d)(?! ?°| of| units)",
        _in_figures(text),
    )
    return float(match[1].replace(" ", "")) if match else None
