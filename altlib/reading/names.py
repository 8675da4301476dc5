"""What the words in a header suggest. The values beneath it have the last word."""

from __future__ import annotations

import re
from functools import lru_cache

from altlib.reading.cells import CLOCK
from altlib.reading.languages import in_english
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, Unit, plain, unit_called
from altlib.reading.vocabulary import (
    BOUND_WORDS,
    CENSORED,
    COMMENT,
    COMPUTED,
    COUNT,
    COUNTED,
    DERIVED,
    END,
    FACTOR,
    FAILED,
    FAILURES,
    FILLER,
    HUMP,
    KIND,
    LABEL,
    METER,
    MODE,
    NAMING,
    NUMBER,
    ON_TEST,
    READ_POINT,
    REMOVED,
    START,
    STATUS,
    STRESS,
    SUBJECTS,
    SURVIVORS,
    SYMBOL,
    TIME,
    TO_FAILURE,
    UNIT,
    VAGUE_TIME,
    VERBS,
)


def words(text: str) -> list[str]:
    """The lower-case words of a name, however they are joined."""
    spaced = re.sub(HUMP, " ", re.sub(r"\b[Nn]°", "No", plain(text)))
    joined = re.sub(r"\brun[- ]out", "runout", in_english(spaced))
    return re.findall(r"°?[^\W\d_]+|\d+|[°%#]", joined.replace("running total", "cumulative"))


def bare(name: str) -> str:
    """A header without what it has in brackets."""
    return re.sub(r"\s*[(\[].*", "", plain(name)) or name


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """The role that a header suggests, if any.

    Besides the roles that a keyword can give, there are a "status", a "factor", a "number" that may
    count units or name them, a "comment", a "label" and a value "derived" from the others.
    """
    everything = set(words(name))
    main = [word for word in words(bare(name)) if word != "of"]
    found, phrase = set(main), " ".join(main)
    timed, side = is_timed(name) and not CLOCK.fullmatch(name), side_of(name)
    if re.fullmatch(r"(total |running )?cum(ul\w*)?( total)?", phrase) or (
        side == "failed" and not timed and re.search(r"\bto date|so far", " ".join(words(name)))
    ):
        return "cumulative failures"
    if found & STRESS and main[-1] in ("no", "nr", "#"):  # "Load no."
        return "label"
    if main and main[-1] in NAMING and not (side or timed or found & (STRESS | COUNTED)):
        return "label"
    if found & COMMENT:
        return "mode" if side == "failed" and "description" in found else "comment"
    if found & MODE and not found & COUNTED - {"no"} and not timed:
        return "mode"
    if side == "failed" and found & KIND and not timed:
        return "mode"
    if found & {"id", "serial", "sn", "index"} or re.fullmatch(r"time units?|(.* )?s n", phrase):
        return None if found & STRESS else "label"
    stressed = found & STRESS or ("%" not in everything and unit_in(name, STRESS_UNITS))
    if (found & DERIVED or (side and everything & {"%", "rate"})) and not stressed:
        return "derived"
    if re.fullmatch(COMPUTED, phrase) or re.fullmatch(r"[SRF] ?\(t\)", name):
        return "derived"
    if re.fullmatch(ON_TEST, phrase) and not timed:
        return "on test"
    if re.fullmatch(r"(qty|units|n) out", phrase):
        return "survivors"
    if side and found & STRESS - {"current", "field"} and not timed and not found & COUNTED:
        return "stress"
    if side == "failed" and "since" in found and not timed:  # "Failed since last check"
        return "failures"
    if not found & STRESS and (bound := _bound(main, timed)):
        return bound
    if found & {"date", "timestamp"} and not phrase.endswith("to date"):
        return "label"
    if timed and not found & {"per", "status"}:
        return "time"
    if side and (tally := _tally(found, everything, side)):
        return tally
    if not unit_in(name, STRESS_UNITS) or phrase == "n":
        if re.fullmatch(COUNT, phrase):
            return "count"
        if re.fullmatch(NUMBER, phrase):
            return "number"
    if found & (STATUS | FAILED | CENSORED) or phrase in ("f s", "f or s", "f c", "p f", "s f"):
        return "status"
    if found & STRESS or re.fullmatch(SYMBOL, phrase) or unit_in(name, STRESS_UNITS):
        return "stress"
    if found & READ_POINT and found <= READ_POINT | {"point", "out", "at", "test"}:
        return "time"
    if found & FACTOR:
        return "factor"
    return "label" if found and found <= UNIT | LABEL else None


def _bound(main: list[str], timed: bool) -> str | None:
    """The role of a header that names one end of a span of time."""
    found, phrase = set(main), " ".join(main)
    earlier = re.search(r"\b((?<!it )last|prev|previous|prior|preceding)\b|^ok at", phrase)
    if "or" in found and earlier and main[0] != "last":  # "Removed or last seen"
        return "end"
    if not (timed or (earlier and found & READ_POINT)) and found - BOUND_WORDS:
        return None  # "Final resistance" is no time.
    if found & {"entry", "entered", "truncation", "truncated", "enrolment", "enrollment"}:
        return "entry"
    if phrase == "since" or earlier:
        return "since"
    if "state" in found or (found & REMOVED and "right" in found) or "since" in found:
        return None
    if found & START and not (found & {"to"} and "from" in found):
        return "entry" if "age" in found and not found & {"from", "lower", "left"} else "start"
    if timed or found & METER:
        if main[-1] in ("in", "on") or "in service date" in phrase or "date in service" in phrase:
            return "start"
        if found & METER and main[-1] == "removed":
            return "end"
        if main[-1] in ("out", "off") and not found & {"read"}:
            return "end"
    ends = found & END or ("to" in (main[:1] + main[-1:]) and not side_of(phrase))
    return "end" if ends and not found & STATUS else None


def _tally(found: set[str], everything: set[str], side: str) -> str | None:
    """The role of a header that counts failures or survivors."""
    if side == "failed" and any(re.match("(ac)?cum|σ$", word) for word in everything):
        return "cumulative failures"
    if not found & (COUNTED | {"new"}) and found & (FAILED | CENSORED | STATUS | {"code"}):
        return None
    return "failures" if side == "failed" else "removed" if found & REMOVED else "survivors"


def is_timed(name: str) -> bool:
    """Whether a header speaks of time."""
    found = set(words(bare(name)))
    if found & TIME or TO_FAILURE.search(bare(name)):
        return True
    if found & STRESS:
        return bool(found & {"days", "weeks", "months", "years"})  # "Days in field"
    unit = unit_in(name, TIME_UNITS)
    events = found <= READ_POINT | FAILED | FAILURES | REMOVED | SURVIVORS | START | END
    worded = found & set(TIME_UNITS) - {"s", "d", "min", "year", "operations"}
    at = side_of(name) and found & {"at", "after", "t"} and not found & (COUNTED | READ_POINT | END)
    vague = side_of(name) or found & VAGUE_TIME
    return bool(worded or at or (unit and (events or vague) and unit.name != "seconds")) or (
        found in ({"t"}, {"n"}) and unit is not None
    )


def side_of(name: str) -> str | None:
    """Whether a header speaks of the "failed" or of the "censored", if of just one."""
    text = re.sub(r"\b(not|non|no|without) fail(ed|ure)?\b", "unfailed", bare(name).casefold())
    found = set(words(bare(name) if "unfailed" not in text or "no fail" in name.lower() else text))
    failed = found & (FAILED | FAILURES | {"ttf"}) or TO_FAILURE.search(bare(name))
    censored = found & (REMOVED | SURVIVORS)
    return None if bool(failed) == bool(censored) else "failed" if failed else "censored"


def without_side(name: str) -> str:
    """A header without its words for failures and survivors: "Open fails" gives "Open"."""
    sided = FAILED | FAILURES | REMOVED | SURVIVORS | {"right", "number", "no", "of", "qty"}
    kept = [word for word in re.split(r"[\s_]+", name) if word.casefold().strip(".:") not in sided]
    return " ".join(kept).strip(" -:") or name


def quantity_of(name: str) -> str | None:
    """What a stress's header measures, such as "temperature"."""
    for word, quantity in (("temp", "temperature"), ("volt", "voltage"), ("humid", "humidity")):
        if word in name.casefold():
            return quantity
    unit = unit_in(name, STRESS_UNITS)
    return unit.quantity if unit and unit.quantity != "stress" else None


def read_point_in(name: str) -> tuple[str, str] | None:
    """The time that a header such as "Fails at 168 h" states, and the rest of the header."""
    match = re.search(r"(?i)(?:@|\b(?:at|after|by))?\s*(?<![\w.(])(\d[\d.,]* ?([a-z]+))\b", name)
    if not match or not unit_called(match[2], TIME_UNITS) or re.search(r"\d:\d\d", name):
        return None
    return match[1], f"{name[: match.start()]} {name[match.end() :]}".strip()


def says(name: str, subject: str) -> bool:
    """Whether a header has a word for one of the ``SUBJECTS``."""
    return bool(SUBJECTS[subject] & set(words(bare(name))))


def unit_in(name: str, units: dict[str, Unit]) -> Unit | None:
    """The unit among ``units`` that a header states."""
    bracketed = re.findall(r"[(\[]([^)\]]*)", plain(name))
    parts = words(name)
    # Alone or among other words, a letter is seldom a unit; last, as in "temp_c", it is.
    letters = [parts[-1]] if len(parts) > 1 and parts[-1] not in "nafsd min" else []
    if set(parts[:-1]) & (STRESS | TIME) or parts == ["v"] or parts == ["h"]:
        letters = parts[-1:]
    longer = [word for word in reversed(parts) if len(word) > 1 or word in "°%"]
    longer.sort(key="min".__eq__)  # "Cycles min" is in cycles,
    if not set(parts) & STRESS:  # and a "bar" may be a specimen or have a code.
        longer = [word for word in longer if word != "bar"]
    found = (unit_called(text, units) for text in (*bracketed, *letters, *longer))
    return next((unit for unit in found if unit and name.strip() != "%"), None)


def stated_unit(name: str, units: dict[str, Unit]) -> str | None:
    """A header's unit by its usual name; as written, if it is scaled or unfamiliar."""
    bracketed = re.search(r"[(\[](?!column )([^)\]=]+)[)\]]", plain(name))
    unit = unit_in(name, units)
    if bracketed and not unit_called(bracketed[1], units):
        scaled = re.search(r"\d|/|thousand|million|hundred|^[kM]\b", bracketed[1])
        if scaled or not unit:
            return bracketed[1].strip()
    return unit.name if unit else None


def flag_meaning(name: str) -> bool | None:
    """Whether 1 is a failure under this header, or ``None`` where custom is divided."""
    legend = re.findall(r"\b([01]|true|false|yes|no) *[=:] *([a-z]+)", name.casefold())
    if set(legend) <= {("1", "yes"), ("0", "no")} and legend:
        name = bare(name)
    elif legend:
        meanings = {
            (flag in ("1", "true", "yes")) == (word in FAILED)
            for flag, word in legend
            if word in FAILED | CENSORED
        }
        return meanings.pop() if len(meanings) == 1 else None
    found = set(words(re.sub(r"(?i)1 */ *0|0 */ *1|y(es)? */ *no?|t(rue)? */ *f(alse)?", "", name)))
    found -= FILLER
    *subject, verb = [w for w in words(bare(name)) if w != "down"] or [
        ""
    ]  # "Did it fail?", "Drive survived"
    if (
        verb in VERBS
        and side_of(name)
        and not set(subject) & {"not", "no", "never", "non", "t", "or", "n"}
    ):
        return verb in FAILED
    if found and found - {"status", "state", "observed"} <= FAILED | FAILURES:
        return True
    return False if found and found <= CENSORED | SURVIVORS else None


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in letter case and spacing."""
    return plain(first).casefold().split() == plain(second).casefold().split()
