"""How far each test of a batch lies from a model, on the scale of the model's own probabilities."""

from __future__ import annotations

from typing import Any

import numpy as np

from altlib.data import Array
from altlib.levels import matches
from altlib.likelihood import Likelihood

# An interval less likely than this counts as an exact time: its weight would drown the others.
_POINT = 1e-9
_FAR = 1e300


def statistics(rows: Likelihood, point: Array, stress: Any = None) -> Array:
    """Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling, as an array (3, batch)."""
    keep = np.ones(len(rows.stress), bool) if stress is None else matches(rows.stress, stress)
    if not keep.any():
        raise ValueError(f"no rows at stress {stress}")

    def hazard(log_time: Array) -> Array:
        log_time = log_time[:, keep]
        found = rows.model.terms(log_time, rows.stress[keep], point[:, :, None])[1]
        return np.where(log_time == -np.inf, 0.0, np.minimum(found, _FAR))

    end = hazard(rows.log_time)
    failures, leaving = (
        np.broadcast_to(column[:, keep], end.shape) for column in (rows.failures, rows.leaving)
    )
    since = entry = None
    if rows.log_since is not None:
        since = np.where(np.isnan(rows.log_since[:, keep]), end, hazard(rows.log_since))
    if rows.log_entry is not None:
        entry = hazard(rows.log_entry) + np.zeros_like(end)
        first = np.where(leaving > 0, entry, np.inf).min(axis=1, keepdims=True)
        end, entry = (end - first).clip(0), (entry - first).clip(0)
        since = None if since is None else (since - first).clip(0)

    edges, opening, closing = _estimate(end, failures, leaving, since, entry)
    survival, u = np.exp(-edges), -np.expm1(-edges)
    before, after = opening - survival[:, :-1], closing - survival[:, 1:]
    ks = np.maximum(np.abs(before), np.abs(after)).max(axis=1)
    cvm = (np.diff(u) * (before**2 + before * after + after**2)).sum(axis=1) / 3
    start = 1e-12 if rows.model.distribution.threshold else 0.0
    lower = np.where(u[:, :-1] > start, np.diff(np.log(u)), np.inf)
    ad = _toward_pole(before, after, lower) + _toward_pole(after, before, np.diff(edges))
    units = leaving.sum(axis=1)
    return np.array([ks, units * cvm, units * ad.sum(axis=1)])


def _estimate(
    end: Array, failures: Array, leaving: Array, since: Array | None, entry: Array | None
) -> tuple[Array, Array, Array]:
    """Edges on the scale of cumulative hazard, and the survival at both ends of each stretch.

    This is the product-limit estimate once the model has filled in what was not seen: where in its
    interval a failure fell, and how a unit fared before it entered.
    """
    # Each event is its place, and what it changes.
    events: list[dict[str, Array]] = [{"at": end, "failing": failures, "leaving": leaving}]
    if since is not None:
        chance = np.exp(-since) * -np.expm1(since - end)
        found = np.where(chance > _POINT, failures, 0.0)
        weight = np.where(found > 0, found / chance, 0.0)
        events[0] |= {"failing": failures - found, "leaving": leaving - found}
        events[0] |= {"open": -found, "weight": -weight}
        events.append({"at": since, "open": found, "weight": weight})
    if entry is not None:
        events.append({"at": entry, "entering": leaving})
    places = np.hstack([event["at"] for event in events])
    order, none = np.argsort(places, axis=1, kind="stable"), np.zeros(end.shape)

    def in_order(name: str) -> Array:
        return np.take_along_axis(np.hstack([e.get(name, none) for e in events]), order, axis=1)

    def from_here_on(values: Array) -> Array:
        return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]

    def so_far(values: Array) -> Array:
        return np.cumsum(np.pad(values[:, :-1], ((0, 0), (1, 0))), axis=1)

    last = np.where(leaving > 0, end, 0.0).max(axis=1, keepdims=True)
    edges = np.pad(np.minimum(in_order("at"), last), ((0, 0), (1, 0)))
    # Stretch j runs up to event j. ``spread`` units fail along it, and ``expected`` would have.
    spread = expected = np.zeros(order.shape)
    if since is not None or entry is not None:
        share = -np.expm1(-np.diff(edges))
        density = np.where(so_far(in_order("open")) > 0, so_far(in_order("weight")), 0.0)
        spread = density.clip(0) * np.exp(-edges[:, :-1]) * share
        expected = from_here_on(in_order("entering")) * share
    at_risk = from_here_on(in_order("leaving") + spread)
    left = np.pad(at_risk[:, 1:], ((0, 0), (0, 1))) + in_order("leaving")
    along = np.where(at_risk > 0, 1 - (spread + expected) / at_risk, 1.0).clip(0)
    across = np.where(left > 0, 1 - in_order("failing") / left, 1.0)
    opening = np.pad(np.cumprod(along * across, axis=1), ((0, 0), (1, 0)), constant_values=1.0)
    closing = opening * np.pad(along, ((0, 0), (0, 1)), constant_values=1.0)
    return np.hstack([edges, np.where(opening[:, -1:] == 0, np.inf, last)]), opening, closing


def _toward_pole(near: Array, far: Array, log_ratio: Array) -> Array:
    """The integral of ``gap ** 2 / x``, with the gap linear from ``near`` to ``far`` as x grows.

    The part that is infinite where x starts at zero is left out.
    """
    bounded, slight = np.where(log_ratio < np.inf, log_ratio, 0.0), log_ratio < 1e-4
    odds = 1 / np.expm1(log_ratio)
    first = np.where(slight, bounded / 2, 1 - odds * bounded)
    second = np.where(slight, bounded / 3, 0.5 - odds * first)
    return near**2 * bounded + 2 * near * (far - near) * first + (far - near) ** 2 * second
