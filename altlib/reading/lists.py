"""Step 3 for tables whose failure times and survivors' times have columns of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from altlib.reading.column import Column, constant, joined
from altlib.reading.hints import Casting, counts_up, is_flag, is_whole
from altlib.reading.names import role_of, says, side_of, stated_unit, without_side
from altlib.reading.units import TIME_UNITS

SIDED = ("failures", "removed", "survivors")


def find_lists(cast: Casting) -> None:
    """Give the roles of "failure times" and "survivor times", or an "end" for those not failed."""
    timed = cast.numeric("time", "end")
    failures = [column for column in timed if side_of(column.name) == "failed"]
    survivors = [column for column in timed if side_of(column.name) == "censored"]
    others = [column for column in timed if column not in failures + survivors]
    for column in survivors if len(failures) == 1 else ():  # "Checked OK" before "Found failed"
        low, high = column.numbers, failures[0].numbers
        if not (low > high).any() and (low < high).any() and np.isin(low, np.r_[0, high]).any():
            cast.spare[column] = "since"
            return
    if cast.numeric("start", "since") and not (failures and survivors + others):
        return
    if not others:  # Bare "failures" and "suspensions" are times only where nothing else is.
        bare = _bare_lists(cast, bool(timed))
        failures = failures or [column for column in bare if cast.spare[column] == "failures"]
        bare = [column for column in bare if cast.spare[column] != "failures"]
        survivors = survivors or [column for column in bare if not _is_tally(column, failures)]
    elif len(others) == len(failures) == 1 and not survivors:
        blank = ~failures[0].filled
        later = (failures[0].numbers > others[0].numbers).any() and not cast.having("start")
        if blank.any() and others[0].filled[blank].all() and not later:
            cast.give("failure times", *failures)
            cast.give("end", *others)
        return
    elif len(others) == len(survivors) == 1 and not (others[0].filled & survivors[0].filled).any():
        failures, others = failures + others, []
    if others or len(failures) != 1 or len(survivors) > 1 or (not survivors and failures == timed):
        return
    per_unit = cast.having("status") or [c for c in cast.having("label") if says(c.name, "unit")]
    if survivors and per_unit:
        first, second = failures[0].name, survivors[0].name
        survivors[0].require(
            ~(failures[0].filled & survivors[0].filled),
            f"that row has a time in {first!r} too",
            ("they are two lists", {"roles": {first: "failure times", second: "survivor times"}}),
            ("each row is one unit", {"roles": {first: "failure times", second: "end"}}),
        )
    cast.give("failure times", *failures)
    cast.give("survivor times", *survivors)


def _bare_lists(cast: Casting, timed: bool) -> list[Column]:
    """The columns such as "Failures" that may list times, and not count units."""
    bare = [c for c in cast.numeric(*SIDED) if not says(c.name, "number") and not is_flag(c)]
    if any((column.numbers <= 0).any() for column in bare):
        return []
    keyed = cast.numeric(None) or [c for c in cast.having("stress") if len(c.values) == len(c.rows)]
    tabled = keyed and all(column.filled.all() and is_whole(column) for column in bare)
    tallied = cast.having("on test", "cumulative failures", "date")
    return [] if not timed and (tabled or tallied) else bare


def _is_tally(column: Column, failures: list[Column]) -> bool:
    """Whether a column counts the units removed at each failure, and does not list their times."""
    if not failures or not is_whole(column) or (column.filled & ~failures[0].filled).any():
        return False
    gapped = (column.filled[1:] & ~column.filled[:-1]).any()
    if np.nanmin(column.numbers) >= 50 and not (column.numbers < failures[0].numbers).any():
        return False
    return bool(gapped or (says(column.name, "withdrawal") and np.nanmax(column.numbers) < 50))


def join_lists(cast: Casting) -> None:
    """Turn columns of failure times and of survivors' times into a time and a status."""
    lists = dict.fromkeys(cast.roles.pop("failure times", []), "failed")
    lists |= dict.fromkeys(cast.roles.pop("survivor times", []), "censored")
    units = {stated_unit(c.name, TIME_UNITS): c.name for c in [*lists, *cast.roles.get("end", [])]}
    names = [name for unit, name in units.items() if unit]
    if len(names) > 1:
        raise ValueError(f"the times in {names} are in more than one unit; convert them to one")
    first = next(iter(lists))
    name = names[0] if names else first.name
    if cast.has("end", "start"):  # Each row is a unit, which survived if it has no failure time.
        ends = cast.roles.get("end", [first])[0]
        cells = np.where(first.filled, first.cells.astype(object), ends.cells.astype(object))
        cast.roles["end"] = [replace(first, cells=cells)]
        verdicts = np.where(first.filled, "failed", "censored").astype(object)
        cast.roles.setdefault("status", []).append(Column(name, verdicts, first.rows))
        return

    def stacked(name: str, columns: list[Column]) -> Column:
        return joined(name, [c.take(own.filled) for c, own in zip(columns, lists, strict=True)])

    cast.log.layout.append("failures and survivors in columns of their own")
    counts = [_count_of(column, side, cast) for column, side in lists.items()]
    pairs = _paired_stresses(cast) if len(lists) == 2 else {}
    cast.spare = {stacked(c.name, [c] * len(lists)): hint for c, hint in cast.spare.items()}
    cast.spare |= {stacked(own, pair): "stress" for own, pair in pairs.items()}
    for role, group in cast.roles.items():
        cast.roles[role] = [stacked(column.name, [column] * len(lists)) for column in group]
    cast.roles["time"] = [stacked(name, list(lists))]
    sides = [constant("", side, first.rows) for side in lists.values()]
    cast.roles.setdefault("status", []).append(stacked(name, sides))
    if any(counts):
        parts = [count or constant("", 1.0, first.rows) for count in counts]
        cast.roles["count"] = [stacked(next(filter(None, counts)).name, parts)]


def _count_of(times: Column, side: str, cast: Casting) -> Column | None:
    """The column that counts the units at each of a list's times, where it has one of its own."""
    plain = [c for c in cast.spare if role_of(c.name) == "number" and not counts_up(c)]
    plain += [column for column in cast.spare if role_of(column.name) == "count"]
    found = cast.having("failures") if side == "failed" else cast.having("removed", "survivors")
    found = found or [column for column in plain if (column.filled == times.filled).all()]
    if not found:
        return None
    orphans = ~times.filled & (found[0].numbers > 0)
    found[0].require(~orphans, f"{times.name!r} has no time for it", skip=True)
    del cast.spare[found[0]]
    cast.log.roles[found[0].name] = f"count of {'failures' if side == 'failed' else 'survivors'}"
    return found[0]


def _paired_stresses(cast: Casting) -> dict[str, list[Column]]:
    """The stresses that each list has for itself, as "failure temp" and "censored temp" are."""
    pairs: dict[str, list[Column]] = {}
    sided = [c for c in cast.spare if side_of(c.name) and role_of(without_side(c.name)) == "stress"]
    for column in sorted(sided, key=lambda column: side_of(column.name) != "failed"):
        pairs.setdefault(without_side(column.name), []).append(column)
    pairs = {name: pair for name, pair in pairs.items() if len(pair) == 2}
    for pair in pairs.values():
        for column in pair:
            del cast.spare[column]
    return pairs
