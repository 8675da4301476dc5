"""What the words in a header suggest. The values beneath it have the last word."""

from __future__ import annotations

import re
from functools import lru_cache

from altlib.reading.cells import CLOCK
from altlib.reading.languages import in_english
from altlib.reading.units import STRESS_UNITS, TIME_UNITS, Unit, plain, unit_called


def _any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


FAILED = _any_of("failed fail failure event dead death died broke broken uncensored")
CENSORED = _any_of("censored suspended suspension survived survivor running runout alive")

_FAILURES = _any_of(
    "failures fails events deaths rejects rejected rej defects defectives defective ng bad"
    " breakdowns cracked failing fractured ruptured leaked leaking leakers burst seized"
)
_REMOVED = _any_of(
    "censored censoring censor suspended suspension suspensions susp removed removals withdrawn"
    " withdrawals pulled runout runouts"
)
_SURVIVORS = _any_of(
    "survived survivor survivors surviving running alive remaining working good passed passing"
    " pass passes ok unfailed intact functional still operating functioning"
)
_TIME = _any_of(
    "time times hours life lives lifetime lifetimes ttf age duration cycles mileage elapsed runtime"
    " distance tbd nf"
)
_READ_POINT = _any_of(
    "inspection inspected readout readpoint read checkpoint check checked interval timepoint"
    " downpoint found"
)
_SURE_STRESS = _any_of(
    "stress stresses temp temps temperature voltage volt volts current field"
    " load force pressure strain amplitude humidity rh ramp"
)
_STRESS = _SURE_STRESS | _any_of("stroke bias torque vibration duty")
_SYMBOL = (  # Tj, Vdd, If
    r"t ?(j|a|c|amb|case|oven|test|min|max)|delta t|δt|ph|c rate|dod|soc|i ?(f|load)"
    r"|[vu] ?(dd|cc|gs|ds|ce|in|g|r|dc|ac|bias|stress|test|gate|supply)"
)
_FACTOR = _any_of("method treatment factor process formulation material design coating")
_STATUS = _any_of("status state outcome result cens censor censoring fs verdict disposition")
_MODE = _any_of("mode modes cause mechanism defect fault symptom finding findings reason")
_KIND = _any_of("type reason location site part component category code what class")
_START = _any_of(
    "start started begin began beginning lower left from low lo install installed installation"
    " fitted fitting loaded commissioned commissioning initial"
)
_END = _any_of(
    "end ended stop stopped finish finished upper right high hi until removal unloaded final"
)
_METER = _any_of(
    "meter hourmeter odometer odo counter timer reading clock install installed installation fitted"
    " fitting removal date"
)
_COUNTED = _any_of("number count counts qty quantity n no num nr # units pcs total")
_DERIVED = _any_of(
    "mean average avg median rank log ln cdf probability reliability mttf mtbf percent pct fraction"
    " ppm yield planned target limit spec predicted expected equivalent rated allowed hazard"
    " residual cost price"
)
_COMPUTED = (
    r"cum\w* %|% cum\w*|af|accel\w* factor|1(000)? k? ?t|surv(ival)?|st(an)?d(ard)? err(or)?"
    r"|.*\bci"
)
_COMMENT = _any_of("comment comments note notes remark remarks description observations")
_UNIT = _any_of("id serial sn unit specimen sample item part device dut coupon asset tag")
_LABEL = _any_of(
    "no nr name row rownames obs order operator technician tech engineer tester inspector batch lot"
    " wafer board slot socket position pos channel ch rack fixture station shift bench rig tray"
    " number num test # code run bay site location line work job build rev revision"
    " witness initials"
)
_NAMING = _any_of("by lot batch wafer ref operator technician")  # as the last word of a header
_COUNT = (
    r"(unit |item |part )?(count|counts|qty|quantity)( units| parts"
    r"| pcs)?|freq|number in (state|group)"
    r"|(n|no|nr|num|number|#) (units|items|parts|samples|specimens|devices|pieces)|how many"
)
_UNITS = "units pcs pieces parts samples specimens items devices duts"
_NUMBER = "|".join(f"n no nr nos num number # frequency {_UNITS}".split())
_ON_TEST = (
    r".*\b(on test|in test|under test|(at|n) risk|tested|(sample|lot|batch|group) size|started with"
    r"|entering|population|exposed)\b.*"
    r"|ss|s s|(qty|units|n|no|number|total) (in|inspected|checked|start"
    r"|at start|started)|total units"
    r"|(start|starting|initial) (qty|quantity|units|count|n)"
    r"|count initial|\w+s (inspected|checked)|((number|units|qty)\b.* )?at (the )?start"
)
_BOUND_WORDS = (_START | _END | _METER | _READ_POINT | _SURVIVORS | FAILED) | _any_of(
    "entry entered truncation truncated since last prev previous prior preceding seen known at to"
    " in out on off service test bound limit endpoint point t visit observed observation the"
    " removed"
)
_SUBJECTS = {
    "read point": _READ_POINT,
    "sighting": _any_of("since seen known visit observed observation look test measurement"),
    "risk": _any_of("risk"),
    "curve": _any_of("survival kaplan km reliability s r probability estimate"),
    "meter": _METER,
    "unit": _UNIT,
    "number": _COUNTED,
    "comment": _COMMENT,
    "removal": _REMOVED,
    "withdrawal": _any_of("removed removals withdrawn withdrawals pulled"),
    "plural": _any_of(f"n frequency {_UNITS}"),
    "date": _any_of("date"),
    "measure": _any_of("unit units uom scale"),
    "result": _any_of("final initial before after measured leakage drift retention"),
    "aftermath": _any_of("final after leakage drift retention loss rise drop shift teardown"),
    "stress": _SURE_STRESS,
    "aside": _DERIVED | _any_of("repair restore downtime lead response remaining length"),
    "place": _any_of("subset part location site"),
    "rate": _any_of("frequency"),
    "bound": _any_of("lower left from low lo interval"),
    "watch": _any_of("study observation monitoring watch watching window records trial"),
    "lot": _any_of("lot batch group leg wafer cell build"),
    "condition": _any_of(
        "condition conditions level setting setpoint leg cell heading sheet"
        " environment oven chamber"
    ),
}
_FILLER = _any_of("is has unit right flag indicator x")
_TO_FAILURE = re.compile(
    r"(?i)s (to|until|before) (fail|break|fractur|ruptur|leak|crack|burst|eol)"
)


def words(text: str) -> list[str]:
    """The lower-case words of a name, however they are joined."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"\b[Nn]°", "No", plain(text)))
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
        side == "failed" and not timed and re.search(r"\bto date|so far", name.casefold())
    ):
        return "cumulative failures"
    if found & _STRESS and main[-1] in ("no", "nr", "#"):  # "Load no."
        return "label"
    if main and main[-1] in _NAMING and not (side or timed or found & (_STRESS | _COUNTED)):
        return "label"
    if found & _COMMENT:
        return "mode" if side == "failed" and "description" in found else "comment"
    if found & _MODE and not found & _COUNTED - {"no"} and not timed:
        return "mode"
    if side == "failed" and found & _KIND and not timed:
        return "mode"
    if found & {"id", "serial", "sn", "index"} or re.fullmatch(r"time units?|(.* )?s n", phrase):
        return None if found & _STRESS else "label"
    stressed = found & _STRESS or ("%" not in everything and unit_in(name, STRESS_UNITS))
    if (found & _DERIVED or (side and everything & {"%", "rate"})) and not stressed:
        return "derived"
    if re.fullmatch(_COMPUTED, phrase) or re.fullmatch(r"[SRF] ?\(t\)", name):
        return "derived"
    if re.fullmatch(_ON_TEST, phrase) and not timed:
        return "on test"
    if re.fullmatch(r"(qty|units|n) out", phrase):
        return "survivors"
    if side and found & _STRESS - {"current", "field"} and not timed and not found & _COUNTED:
        return "stress"
    if side == "failed" and "since" in found and not timed:  # "Failed since last check"
        return "failures"
    if not found & _STRESS and (bound := _bound(main, timed)):
        return bound
    if found & {"date", "timestamp"} and not phrase.endswith("to date"):
        return "label"
    if timed and not found & {"per", "status"}:
        return "time"
    if side and (tally := _tally(found, everything, side)):
        return tally
    if not unit_in(name, STRESS_UNITS) or phrase == "n":
        if re.fullmatch(_COUNT, phrase):
            return "count"
        if re.fullmatch(_NUMBER, phrase):
            return "number"
    if found & (_STATUS | FAILED | CENSORED) or phrase in ("f s", "f or s", "f c", "p f", "s f"):
        return "status"
    if found & _STRESS or re.fullmatch(_SYMBOL, phrase) or unit_in(name, STRESS_UNITS):
        return "stress"
    if found & _READ_POINT and found <= _READ_POINT | {"point", "out", "at", "test"}:
        return "time"
    if found & _FACTOR:
        return "factor"
    return "label" if found and found <= _UNIT | _LABEL else None


def _bound(main: list[str], timed: bool) -> str | None:
    """The role of a header that names one end of a span of time."""
    found, phrase = set(main), " ".join(main)
    earlier = re.search(r"\b(last|prev|previous|prior|preceding)\b|^ok at", phrase)
    if "or" in found and earlier and main[0] != "last":  # "Removed or last seen"
        return "end"
    if not (timed or (earlier and found & _READ_POINT)) and found - _BOUND_WORDS:
        return None  # "Final resistance" is no time.
    if found & {"entry", "entered", "truncation", "truncated", "enrolment", "enrollment"}:
        return "entry"
    if phrase == "since" or earlier:
        return "since"
    if "state" in found or (found & _REMOVED and "right" in found) or "since" in found:
        return None
    if found & _START and not (found & {"to"} and "from" in found):
        return "entry" if "age" in found and not found & {"from", "lower", "left"} else "start"
    if timed or found & _METER:
        if main[-1] in ("in", "on") or "in service date" in phrase or "date in service" in phrase:
            return "start"
        if found & _METER and main[-1] == "removed":
            return "end"
        if main[-1] in ("out", "off") and not found & {"read"}:
            return "end"
    ends = found & _END or ("to" in (main[:1] + main[-1:]) and not side_of(phrase))
    return "end" if ends and not found & _STATUS else None


def _tally(found: set[str], everything: set[str], side: str) -> str | None:
    """The role of a header that counts failures or survivors."""
    if side == "failed" and any(re.match("(ac)?cum|σ$", word) for word in everything):
        return "cumulative failures"
    if not found & (_COUNTED | {"new"}) and found & (FAILED | CENSORED | _STATUS | {"code"}):
        return None
    return "failures" if side == "failed" else "removed" if found & _REMOVED else "survivors"


def is_timed(name: str) -> bool:
    """Whether a header speaks of time."""
    found = set(words(bare(name)))
    if found & _TIME or _TO_FAILURE.search(bare(name)):
        return True
    if found & _STRESS:
        return bool(found & _any_of("days weeks months years"))  # "Days in field"
    unit = unit_in(name, TIME_UNITS)
    events = found <= _READ_POINT | FAILED | _FAILURES | _REMOVED | _SURVIVORS | _START | _END
    worded = found & set(TIME_UNITS) - {"s", "d", "min", "year", "operations"}
    at = side_of(name) and found & {"at", "after"} and not found & (_COUNTED | _READ_POINT | _END)
    vague = side_of(name) or found & _any_of("t point exposure at to usage endurance right")
    return bool(worded or at or (unit and (events or vague) and unit.name != "seconds")) or (
        found in ({"t"}, {"n"}) and unit is not None
    )


def side_of(name: str) -> str | None:
    """Whether a header speaks of the "failed" or of the "censored", if of just one."""
    text = re.sub(r"\b(not|non|no|without) fail(ed|ure)?\b", "unfailed", bare(name).casefold())
    found = set(words(bare(name) if "unfailed" not in text or "no fail" in name.lower() else text))
    failed = found & (FAILED | _FAILURES | {"ttf"}) or _TO_FAILURE.search(bare(name))
    censored = found & (_REMOVED | _SURVIVORS)
    return None if bool(failed) == bool(censored) else "failed" if failed else "censored"


def without_side(name: str) -> str:
    """A header without its words for failures and survivors: "Open fails" gives "Open"."""
    sided = FAILED | _FAILURES | _REMOVED | _SURVIVORS | {"right", "number", "no", "of", "qty"}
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
    """Whether a header has a word for one of the ``_SUBJECTS``."""
    return bool(_SUBJECTS[subject] & set(words(bare(name))))


def unit_in(name: str, units: dict[str, Unit]) -> Unit | None:
    """The unit among ``units`` that a header states."""
    bracketed = re.findall(r"[(\[]([^)\]]*)", plain(name))
    parts = words(name)
    # Alone or among other words, a letter is seldom a unit; last, as in "temp_c", it is.
    letters = [parts[-1]] if len(parts) > 1 and parts[-1] not in "nafsd" else []
    if set(parts[:-1]) & (_STRESS | _TIME) or parts == ["v"] or parts == ["h"]:
        letters = parts[-1:]
    longer = [word for word in reversed(parts) if len(word) > 1 or word in "°%"]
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
    if legend:
        meanings = {
            (flag in ("1", "true", "yes")) == (word in FAILED)
            for flag, word in legend
            if word in FAILED | CENSORED
        }
        return meanings.pop() if len(meanings) == 1 else None
    found = set(words(re.sub(r"(?i)1 */ *0|0 */ *1|y(es)? */ *no?|t(rue)? */ *f(alse)?", "", name)))
    found -= _FILLER
    if found and found - {"status", "state", "observed"} <= FAILED | _FAILURES:
        return True
    return False if found and found <= CENSORED | _SURVIVORS else None


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in letter case and spacing."""
    return plain(first).casefold().split() == plain(second).casefold().split()
