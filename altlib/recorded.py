"""The plan behind recorded data: reading it from them, and checking one against them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from altlib.data import Array, LifeData
from altlib.inspections import Inspections, LateEntry
from altlib.levels import described, distinct, matches
from altlib.model import Model
from altlib.parameters import require_kind
from altlib.schemes import Complete, Plan, Progressive, Scheme, TypeI, TypeII
from altlib.simulation import groups
from altlib.tolerances import SAME_TIME

# Units looked at more often than this are as good as watched.
_MOST_LOOKS = 200
# A plan's times may be this far from the data's, relatively, as when a reading came a little late.
_SLACK = 0.01
# Schemes under which no survivor leaves before the last time.
_BY_THE_CLOCK = (Complete, TypeI, Inspections)
_GOLDEN = (np.sqrt(5) - 1) / 2


def plan_of(data: LifeData) -> Plan:
    """The plan that most likely gave the data, with a key for each stress level.

    Where units leave only at failures, the test ended at a failure. Otherwise each survivor keeps
    its own end, and the failed units share out the later ends in Kaplan-Meier's proportions.
    Inspections are those that the data show: a look that found nothing anywhere leaves no trace.
    A level with both exact and inspected failures has cohorts of each kind.

    >>> import altlib as alt
    >>> alt.plan_of(alt.LifeData([120, 340, 1000], [1, 1, 0], [1, 1, 28]))
    TypeI(n=30, time=1000.0)
    """
    require_kind("data", data, LifeData)
    plan: dict[Any, Any] = {}
    for level, group in data.groups().items():
        cohorts = [scheme for part in _by_kind(group) for scheme in _cohorts(part, data)]
        plan[level] = cohorts[0] if len(cohorts) == 1 else cohorts
    return plan.get(None, plan)


def mismatch(model: Model, data: LifeData, plan: Plan) -> str | None:
    """Why the plan cannot have given the data, if it cannot. Other stresses are an error."""
    planned, tested = groups(model, plan), model._for_data_(data.conditions)[1]
    levels, seen = distinct(np.array([level for level, _ in planned]))[0], distinct(tested)[0]
    if model.stress and list(map(described, levels)) != list(map(described, seen)):
        raise ValueError(f"the plan has stresses {levels.tolist()}, but the data {seen.tolist()}")
    for place, level in enumerate(levels):
        rows = matches(tested, seen[place] if model.stress else level)
        schemes = [scheme for at, scheme in planned if matches(at, level)]
        if reason := _mismatch(data.take(rows) if rows.any() else data, schemes):
            return reason
    return None


def _mismatch(group: LifeData, schemes: list[Scheme]) -> str | None:
    name = schemes[0] if len(schemes) == 1 else "the plan"
    if (units := sum(scheme.units for scheme in schemes)) != group.units:
        return f"{name} tests {units} units, not {group.units}"
    survivors = _each_unit(group, "time", ~group.failed)
    if len(schemes) > 1:
        ends, sizes = np.array([(scheme._last_time_, scheme.units) for scheme in schemes]).T
        if group.time.max() > ends.max() * (1 + _SLACK):
            return f"no cohort of the plan runs until {group.time.max():g}"
        inner = [s.scheme if isinstance(s, LateEntry) else s for s in schemes]
        clocked = [isinstance(s, _BY_THE_CLOCK) for s in inner]
        times, left = np.unique(survivors, return_counts=True)
        room = (np.isclose(times[:, None], ends, _SLACK, 0) | ~np.array(clocked)) @ sizes
        for i in np.flatnonzero(left > room):
            return f"{left[i]} survivors left at {times[i]:g}, where the plan ends for {room[i]:g}"
        return None
    try:
        expected = schemes[0].record(_each_unit(group, "time", group.failed))
    except ValueError as error:
        return str(error)
    planned = _each_unit(expected, "time", ~expected.failed)
    if (moved := ~np.isclose(survivors, planned, _SLACK, 0)).any():
        left, due = survivors[moved][0], planned[moved][0]
        return f"a survivor left at {left:g}, but {name} would have run it to {due:g}"
    for column, what in (("since", "inspections"), ("entry", "ages at entry")):
        ours, theirs = (_each_unit(each, column, each.failed) for each in (group, expected))
        if not np.allclose(ours, theirs, _SLACK, 0, equal_nan=True):
            return f"the data do not have the {what} of {name}"
    return None


def _each_unit(data: LifeData, name: str, rows: Array) -> Array:
    return np.sort(np.repeat(_column(data, name)[rows], data.count[rows]))


def _column(data: LifeData, name: str) -> Array:
    column = getattr(data, name)
    return np.full(len(data), np.nan if name == "since" else 0.0) if column is None else column


def _by_kind(group: LifeData) -> list[LifeData]:
    """The watched units and the inspected ones, though a survivor's row does not say which."""
    found, entry = ~np.isnan(_column(group, "since")), _column(group, "entry")
    if not found.any() or found[group.failed].all():
        return [group]
    share = _inspected_share(group, np.ones_like(found))
    for age in np.intersect1d(entry[group.failed], entry[~group.failed]):
        share = np.where(entry == age, _inspected_share(group, entry == age), share)
    running = np.rint(np.cumsum(np.where(group.failed, 0, share * group.count)))
    inspected = found * group.count + np.diff(running, prepend=0).clip(0, group.count)
    return [group.take(n > 0).changed(count=n[n > 0]) for n in (group.count - inspected, inspected)]


def _inspected_share(group: LifeData, peers: Array) -> Array:
    """The share of each row's survivors that were inspected, by the failures among ``peers``."""
    time, found = group.time, peers & ~np.isnan(_column(group, "since"))
    exact, ends = peers & group.failed & ~found, time[peers & ~group.failed]
    share = group.count[found].sum() / group.count[found | exact].sum()
    # Each kind ran to the first end after its last failure. Watched units may leave at failures.
    watched, inspected = (
        time == ends[ends >= time[kind].max(initial=0)].min(initial=np.inf)
        for kind in (exact, found)
    )
    at_failure = np.isin(time, time[exact]) & ~np.isin(time, _looks(group))
    shares = np.select([at_failure, watched != inspected], [0, inspected], share)
    return shares if 0 < share < 1 else np.full(len(time), share)


def _cohorts(group: LifeData, whole: LifeData) -> list[Scheme]:
    # A level with no failures was watched as most failures in the whole test were.
    source, entry = group if group.failures else whole, _column(group, "entry")
    inspected = source.count[~np.isnan(_column(source, "since"))].sum() * 2 > source.failures
    if not inspected and np.ptp(entry) == 0 and (scheme := _failure_ended(group, whole)):
        return [LateEntry(float(entry[0]), scheme) if entry[0] else scheme]

    tally: Counter[tuple[float, float, tuple[float, ...]]] = Counter()
    schedule = _Schedule(group, whole) if inspected else None
    for row, end, units in _ends(group, whole, np.inf if schedule is None else group.time.max()):
        looks = schedule.looks(row, end) if schedule else ()
        tally[float(entry[row]), looks[-1] if looks else end, looks] += units
    cohorts: list[Scheme] = []
    for (age, end, looks), n in sorted(tally.items()):
        end = max(end, np.nextafter(age, np.inf).item())  # a unit may leave as it enters
        scheme = Inspections(n, looks) if looks else TypeI(n, end) if end < np.inf else Complete(n)
        cohorts.append(LateEntry(age, scheme) if age else scheme)
    return cohorts


def _failure_ended(group: LifeData, whole: LifeData) -> Scheme | None:
    """The scheme of a group whose units all left at failures, if they did."""
    times, left = _each_unit(group, "time", group.failed), _each_unit(group, "time", ~group.failed)
    if not left.size:
        end = _common_end(whole, group)
        return TypeI(group.units, end) if end < np.inf else Complete(group.units)
    if not np.isin(left, times).all():
        return None
    if left[0] == times[-1]:
        return TypeII(group.units, len(times))
    removals = np.bincount(np.searchsorted(times, left, "right") - 1, minlength=len(times))
    return Progressive(removals.tolist())


def _common_end(whole: LifeData, group: LifeData) -> float:
    """The time at which the clock stopped the other levels, if it would have stopped this one."""
    ends = np.unique(whole.time[~whole.failed])
    shared = (
        len(ends) == 1 and ends[0] >= group.time.max() and ends[0] not in whole.time[whole.failed]
    )
    return float(ends[0]) if shared else np.inf


def _ends(group: LifeData, whole: LifeData, longest: float) -> Iterator[tuple[int, float, int]]:
    """For each row, the times at which its units would have left unfailed, with their numbers."""
    time, failed, count, entry = group.time, group.failed, group.count, _column(group, "entry")
    ends, place = np.unique(time[~failed], return_inverse=True)
    later = (time > ends[:, None]) | ((time == ends[:, None]) & ~failed)
    hazard = np.bincount(place, count[~failed]) / ((later & (entry <= ends[:, None])) @ count)
    shared = _common_end(whole, group)
    beyond = float(time.max()) if len(ends) else shared if shared < np.inf else float(longest)
    placed, own = 0, _cohort_ends(group) if np.ptp(entry) else {}
    for row in np.argsort(time).tolist():
        if not failed[row] or entry[row] in own:
            yield row, own.get(entry[row], float(time[row])), int(count[row])
            continue
        first = np.searchsorted(ends, time[row])
        left = 1 - np.cumprod(1 - hazard[first:])
        # Evenly spread shares take the place of random draws.
        shares = (0.5 + _GOLDEN * np.arange(placed, placed := placed + count[row])) % 1
        chosen = np.append(ends[first:], beyond)[np.searchsorted(left, shares)]
        yield from ((row, end, units) for end, units in Counter(chosen.tolist()).items())


def _cohort_ends(group: LifeData) -> dict[float, float]:
    """For each age at entry whose survivors all left together and last, the time that they did."""
    entry, found = _column(group, "entry"), {}
    for age in np.unique(entry[~group.failed]):
        end = group.time[(entry == age) & ~group.failed].min()
        if end == group.time[entry == age].max():
            found[age] = float(end)
    return found


class _Schedule:
    """When each unit of a group would have been looked at."""

    def __init__(self, group: LifeData, whole: LifeData) -> None:
        self.time, self.since = group.time, _column(group, "since")
        self.entry = _column(group, "entry")
        found = ~np.isnan(self.since)
        self.shared = next((g for g in map(_looks, (whole, group)) if self._suits(g)), None)
        self.once = bool(np.all(self.since[found] == self.entry[found]))
        self.period = float(np.median((self.time - self.since)[found])) if found.any() else np.inf

    def looks(self, row: int, end: float) -> tuple[float, ...]:
        """A unit's inspections, or none if it is as good as watched."""
        time, since = self.time[row], self.since[row]
        if self.shared is not None:
            looks = self.shared
        elif self.once:
            return (float(time),)
        else:
            period = self.period if np.isnan(since) else time - since
            if (end - self.entry[row]) / period > _MOST_LOOKS:
                return ()
            looks = time + period * np.arange(-_MOST_LOOKS, _MOST_LOOKS + 1)
        inside = (looks > self.entry[row] + SAME_TIME * time) & (looks < end * (1 - SAME_TIME))
        return (*looks[inside].tolist(), end)

    def _suits(self, looks: Array) -> bool:
        """Whether every unit can have had these inspections: none falls inside an interval."""
        return not np.any((self.since[:, None] < looks) & (looks < self.time[:, None]))


def _looks(data: LifeData) -> Array:
    found = ~np.isnan(since := _column(data, "since"))
    return np.unique(np.r_[since[found], data.time[found]])
