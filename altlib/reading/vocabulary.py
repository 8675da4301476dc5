"""The words and phrases that headers are known by."""

from __future__ import annotations

import re


def _any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


FAILED = _any_of("failed fail failure event dead death died broke broken uncensored")
CENSORED = _any_of("censored suspended suspension survived survivor running runout alive")

FAILURES = _any_of(
    "failures fails events deaths rejects rejected rej defects defectives defective ng bad"
    " breakdowns cracked failing fractured ruptured leaked leaking leakers burst seized"
)
REMOVED = _any_of(
    "censored censoring censor suspended suspension suspensions removed removals withdrawn"
    " withdrawals pulled runout runouts"
)
SURVIVORS = _any_of(
    "survived survivor survivors surviving running alive remaining working good passed passing"
    " pass passes ok unfailed intact functional still operating functioning"
)
TIME = _any_of(
    "time times hours life lives lifetime lifetimes ttf age duration cycles mileage elapsed runtime"
    " distance tbd nf"
)
VAGUE_TIME = _any_of("t point exposure at to usage endurance right")  # with a unit of time
READ_POINT = _any_of(
    "inspection inspected readout readpoint read checkpoint check checked interval timepoint"
    " downpoint found"
)
_SURE_STRESS = _any_of(
    "stress stresses temp temps temperature voltage volt volts current field"
    " load force pressure strain amplitude humidity rh ramp"
)
STRESS = _SURE_STRESS | _any_of("stroke bias torque vibration duty")
SYMBOL = (  # Tj, Vdd, If
    r"t ?(j|a|c|amb|case|oven|test|min|max)|delta t|δt|ph|c rate|dod|soc|i ?(f|load)"
    r"|[vu] ?(dd|cc|gs|ds|ce|in|g|r|dc|ac|bias|stress|test|gate|supply)"
)
FACTOR = _any_of("method treatment factor process formulation material design coating")
STATUS = _any_of("status state outcome result cens censor censoring fs verdict disposition")
MODE = _any_of("mode modes cause mechanism defect fault symptom finding findings reason")
KIND = _any_of("type reason location site part component category code what class")
START = _any_of(
    "start started begin began beginning lower left from low lo install installed installation"
    " fitted fitting loaded commissioned commissioning initial"
)
END = _any_of(
    "end ended stop stopped finish finished upper right high hi until removal unloaded final"
)
METER = _any_of(
    "meter hourmeter odometer odo counter timer reading clock install installed installation fitted"
    " fitting removal date"
)
COUNTED = _any_of("number count counts qty quantity n no num nr # units pcs total")
DERIVED = _any_of(
    "mean average avg median rank log ln cdf probability reliability mttf mtbf percent pct fraction"
    " ppm yield planned target limit spec predicted expected equivalent rated allowed hazard"
    " residual cost price"
)
COMPUTED = (
    r"cum\w* %|% cum\w*|af|accel\w* factor|1(000)? k? ?t|survival|st(an)?d(ard)? err(or)?"
    r"|.*\bci"
)
COMMENT = _any_of("comment comments note notes remark remarks description observations")
UNIT = _any_of("id serial sn unit specimen sample item part device dut coupon asset tag")
LABEL = _any_of(
    "no nr name row rownames obs order operator technician tech engineer tester inspector batch lot"
    " wafer board slot socket position pos channel ch rack fixture station shift bench rig tray"
    " number num test # code run bay site location line work job build rev revision"
    " witness initials mechanic barcode"
)
NAMING = _any_of("by lot batch wafer ref operator technician")  # as the last word of a header
COUNT = (
    r"(unit |item |part )?(count|counts|qty|quantity)( units| parts"
    r"| pcs)?|freq|(number|units|qty) in (state|group|row)|(no|number|qty) off"
    r"|(n|no|nr|num|number|#) (units|items|parts|samples|specimens|devices|duts?|pieces|pcs)"
    r"|how many"
)
_UNITS = "units pcs pieces parts samples specimens items devices duts"
NUMBER = "|".join(f"n no nr nos num number # frequency {_UNITS}".split())
ON_TEST = (
    r".*\b(on test|in test|under test|(at|n) risk|tested|(sample|lot|batch|group) size|started with"
    r"|entering|population|exposed)\b.*"
    r"|ss|s s|(qty|units|n|no|number|total) (in|inspected|checked|start"
    r"|at start|started)|total units"
    r"|(start|starting|initial) (qty|quantity|units|count|n)"
    r"|count initial|\w+s (inspected|checked)|((number|units|qty)\b.* )?at (the )?start"
)
BOUND_WORDS = (START | END | METER | READ_POINT | SURVIVORS | FAILED) | _any_of(
    "entry entered truncation truncated since last prev previous prior preceding seen known at to"
    " in out on off service test bound limit endpoint point t visit observed observation the"
    " removed"
)
SUBJECTS = {
    "read point": READ_POINT,
    "sighting": _any_of("since seen known visit observed observation look test measurement"),
    "risk": _any_of("risk"),
    "curve": _any_of("survival kaplan km reliability s r probability estimate"),
    "meter": METER,
    "unit": UNIT,
    "number": COUNTED,
    "comment": COMMENT,
    "removal": REMOVED,
    "withdrawal": _any_of("removed removals withdrawn withdrawals pulled"),
    "plural": _any_of(f"n frequency {_UNITS}"),
    "date": _any_of("date"),
    "measure": _any_of("unit units uom scale"),
    "result": _any_of("final initial before after measured leakage drift retention"),
    "aftermath": _any_of("final after leakage drift retention loss rise drop shift teardown"),
    "stress": _SURE_STRESS,
    "aside": DERIVED | _any_of("repair restore downtime lead response remaining length"),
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
FILLER = _any_of("is has unit right flag indicator x")
VERBS = _any_of("fail failed broke broken died survived censored")
HUMP = r"(?<=[a-z]{2})(?=[A-Z])|(?:(?<=[A-Z][a-z])|(?<=^[nNtT]))(?=[A-Z][a-z]{2})"
TO_FAILURE = re.compile(r"(?i)s (to|until|before) (fail|break|fractur|ruptur|leak|crack|burst|eol)")
