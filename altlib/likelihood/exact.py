"""The log-likelihood and its exact derivatives, for a kernel under a design matrix.

The kernel's argument is ``z = slope * (log t + c @ [1, x])``, where ``x`` is a row of a design
matrix that acts on time, and its hazard is multiplied by ``exp(m @ [1, x])`` for one that acts on
the hazard. Derivatives are taken in the *natural* coordinates (c, log slope, log shape, m).

Rows enter only through a few weighted sums of the kernel's derivatives. Those are taken block by
block, as matrix products; the chain rule then works on one number a sample.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from altlib.data import Array
from altlib.derivatives import Derivatives
from altlib.distributions.base import Distribution
from altlib.distributions.standard import Jet, Standardised
from altlib.likelihood.ledger import Ledger, weighted_sum
from altlib.stress import DesignMatrix

# Each level under a factor on the hazard needs its own sums; past this, differences are as fast.
_MOST_GROUPS = 16
_FEW_TERMS = 500

# The sums over rows, by what is summed: a jet's entry, times z for each "_z".
VALUE, Z, Z_Z, ZZ, ZZ_Z, ZZ_Z_Z, K, KK, ZK, ZK_Z = range(10)
_POWERS = (0, 0, 1, 0, 1, 2, 0, 0, 0, 1)


class Parts(NamedTuple):
    value: Array
    #: Sums of the log-likelihood's terms, of shape (entries, weights, batch).
    total: Array
    #: Those of the survival terms alone, of shape (entries, groups or weights, batch).
    survival: Array
    #: The exact failures in each group, of shape (groups, batch or 1).
    failures: Array
    slope: Any
    #: What intervals take from the Hessian beyond the sums, in natural coordinates.
    spread: Any


@dataclass(frozen=True, eq=False)
class Chain:
    """The fixed part of the chain rule, for one model and one layout of rows."""

    distribution: Standardised
    design: DesignMatrix | None
    #: 1 and each column that acts on time, then their products in pairs, for each row.
    weights: Array
    #: The number of those that are not products.
    width: int
    #: Which rows share each factor on the hazard, and the 1 and columns that give that factor.
    groups: Array
    patterns: Array

    @classmethod
    def of(cls, distribution: Distribution, design: DesignMatrix | None, rows: int) -> Chain | None:
        """``None`` unless the distribution has a kernel."""
        if not isinstance(distribution, Standardised):
            return None
        ones = np.ones((1, rows))
        if design is None:
            return cls(distribution, None, ones, 1, ones, ones[:, :1])
        x = design.columns
        if not design.on_hazard:
            weights = np.concatenate([ones, x, *(x[i] * x[i:] for i in range(len(x)))])
            return cls(distribution, design, weights, len(x) + 1, ones, ones[:, :1])
        levels = np.unique(x)[None] if len(x) == 1 else np.unique(x, axis=1)
        if levels.shape[1] > _MOST_GROUPS:
            return None
        groups = (levels[:, :, None] == x[:, None]).all(axis=0).astype(float)
        return cls(distribution, design, ones, 1, groups, np.insert(levels, 0, 1.0, axis=0))

    @property
    def on_hazard(self) -> bool:
        return len(self.patterns) > 1

    def derivatives(self, ledger: Ledger, point: Array, free: Sequence[int]) -> Derivatives:
        roles, n = self.distribution.roles, self.width
        layout = _layout(roles, n, len(self.patterns), tuple(free))
        value, total, survival, failures, slope, spread = self.parts(ledger, point, layout.needs)
        shaped, factors = "shape" in roles, self.on_hazard or "multiplier" in roles
        m = n + 1 + shaped
        count = m + len(self.patterns) * factors

        gradient, hessian = np.empty((count, len(value))), np.empty((count, count, len(value)))
        gradient[:m] = self._first(total, slope)
        hessian[:n, :n] = total[ZZ].take(layout.pairs, axis=0) * (slope * slope)
        hessian[n, :n] = hessian[:n, n] = slope * total[ZZ_Z, :n] + gradient[:n]
        hessian[n, n] = total[ZZ_Z_Z, 0] + gradient[n]
        gradient[n] += np.add.reduce(failures)
        if shaped:
            hessian[n + 1, :n] = hessian[:n, n + 1] = slope * total[ZK, :n]
            hessian[n + 1, n] = hessian[n, n + 1] = total[ZK_Z, 0]
            hessian[n + 1, n + 1] = total[KK, 0]
        if factors:
            # Each group's sums, with the weights on the axis where ``_first`` expects them.
            grouped = survival[:, None] if self.on_hazard else survival[:, :, None]
            gradient[m:] = self.patterns @ (failures + grouped[VALUE, 0])
            hessian[:m, m:] = self.patterns @ self._first(grouped, slope)
            hessian[m:, :m] = hessian[:m, m:].swapaxes(0, 1)
            hessian[m:, m:] = (self.patterns * self.patterns[:, None]) @ grouped[VALUE, 0]
        if spread is not None:
            hessian -= spread[:count, :count]
        if self.design is not None and not self.on_hazard:
            self._follow_links(self.design, point[len(roles) :], gradient, hessian)
        index = layout.places
        hessian = hessian.take(index, axis=0).take(index, axis=1) * layout.sign_products
        return value, gradient.take(index, axis=0) * layout.signs, hessian

    def parts(self, ledger: Ledger, point: Array, needs: Sequence[int] = (1,)) -> Parts:
        """Evaluate the kernel in every column of the ledger, and reduce it to sums.

        ``needs`` gives the number of weights under which each sum is wanted; by default, the value.
        """
        distribution, design, n = self.distribution, self.design, self.width
        split, size = len(distribution.roles), point.shape[1]
        location, log_slope, log_shape, log_factor = distribution.by_role(point[:split])
        slope, shape = np.exp(log_slope), np.exp(log_shape)
        if design is not None and self.on_hazard:
            log_factor = log_factor + self.patterns[1:].T @ point[split:]
        elif design is not None:
            shift = np.empty((n, size))
            shift[0], shift[1:] = -location, design.coefficients(point[split:])
            if any(design.offsets):
                shift[0] += np.dot(design.offsets, point[split:])
        factor = np.exp(log_factor)

        with_derivatives, groups = len(needs) > 1, len(self.groups)
        by_group = [groups * bool(need) for need in needs] if self.on_hazard else needs
        exposure = self.groups if self.on_hazard else self.weights
        hazard = np.zeros((len(needs), len(self.weights) if with_derivatives else 1, size))
        survival = np.zeros((len(needs), groups, size) if self.on_hazard else hazard.shape)
        correction, spread = np.zeros(size), None
        for block in ledger.blocks(size, light=not with_derivatives):
            some = ledger.take(block) if size > 1 else ledger
            z, exposed = some.log_time, some.exposed
            if n > 1:
                z = z + shift[:, block].T @ self.weights[:n]
            elif isinstance(location, np.ndarray):
                z = z - location[block, None]
            z = z * slope[block, None] if slope.ndim else z
            rate, cumulative = distribution.kernel(z, _column(shape, block), with_derivatives)
            if some.found is not None:
                cumulative = _finite(cumulative)
                scale = (factor + np.zeros((1, size)))[:, block].T @ self.groups
                exposed, correction[block], lost = self._intervals(
                    some, z, cumulative, scale, _column(slope, block)
                )
                spread = np.empty((*lost.shape[:2], size)) if spread is None else spread
                spread[..., block] = lost
            _reduce(rate, z, some.exact, self.weights, needs, hazard[..., block])
            if math.isnan(np.add.reduce(hazard[VALUE, 0, block])):
                # Outside the support the hazard is not finite, but its weight is zero.
                seen = Jet(*(np.where(some.exact > 0, e, 0.0) for e in rate if e is not None))
                _reduce(seen, z, some.exact, self.weights, needs, hazard[..., block])
            _reduce(cumulative, z, exposed, exposure, by_group, survival[..., block])

        survival *= -factor
        total = hazard + (survival.sum(axis=1, keepdims=True) if self.on_hazard else survival)
        failures = np.array([ledger.exact.dot(group) for group in self.groups])
        value = total[VALUE, 0] + correction + np.add.reduce(failures * (log_slope + log_factor))
        return Parts(value, total, survival, failures, slope, spread)

    def _first(self, sums: Array, slope: Any) -> Array:
        """First derivatives in c, the log slope and the log shape."""
        shape = [sums[K, :1]] if len(sums) > K else []
        return np.concatenate([slope * sums[Z, : self.width], sums[Z_Z, :1], *shape])

    def _intervals(
        self, ledger: Ledger, z: Array, jet: Jet, scale: Array, slope: Any
    ) -> tuple[Array, Array, Array]:
        """Stand in for each interval with the weights on its two ends that match its gradient.

        Also return what that leaves out: of the value, and of minus the Hessian.
        """
        (starts, ends), found = ledger.intervals, ledger.found
        gained = np.where(found > 0, ledger.across(jet.value * scale)[1], 1.0)
        odds = 1 / np.expm1(gained)
        exposed = ledger.exposed + np.zeros_like(z)
        exposed[:, starts], exposed[:, ends] = found * (1 + odds) * ledger.opened, -found * odds
        correction = weighted_sum(np.log(-np.expm1(-gained)) - odds * gained, found)

        both = slice(starts.start, None)
        along_z = jet.z[:, both] * scale[:, both]
        slopes = [along_z * slope * w for w in self.weights[: self.width, both]]
        slopes += [along_z * z[:, both]]
        slopes += [] if jet.k is None else [jet.k[:, both] * scale[:, both]]
        if self.on_hazard or "multiplier" in self.distribution.roles:
            height = jet.value[:, both] * scale[:, both]
            slopes += [height * x for x in self.patterns @ self.groups[:, both]]
        early, late = np.split(np.array(slopes), 2, axis=-1)
        # In two roots, since the odds can be too large to square.
        change = (late - early * ledger.opened) * (np.sqrt(found * odds) * np.sqrt(1 + odds))
        return exposed, correction, np.einsum("ibr,jbr->ijb", change, change)

    @staticmethod
    def _follow_links(design: DesignMatrix, x: Array, gradient: Array, hessian: Array) -> None:
        """Turn derivatives in each coefficient of time into those in its working coordinate."""
        for j, (link, offset) in enumerate(zip(design.links, design.offsets, strict=True), start=1):
            if link.bounded or offset:
                rate = link.slope(x[j - 1])
                hessian[j] = rate * hessian[j] + offset * hessian[0]
                hessian[:, j] = rate * hessian[:, j] + offset * hessian[:, 0]
                hessian[j, j] += rate * gradient[j] * link.bounded
                gradient[j] = rate * gradient[j] + offset * gradient[0]


class _Layout(NamedTuple):
    needs: tuple[int, ...]
    #: Where the product of each two weights is.
    pairs: Array
    #: Each free parameter's natural coordinate, and its sign there.
    places: Array
    signs: Array
    sign_products: Array


@cache
def _layout(roles: tuple[str, ...], width: int, factors: int, free: tuple[int, ...]) -> _Layout:
    pairs, count = np.zeros((width, width), int), width * (width + 1) // 2
    pairs[np.triu_indices(width)] = np.arange(count)
    multiplier = width + 1 + ("shape" in roles)
    own = {"location": 0, "slope": width, "spread": width, "shape": width + 1}
    places = [own.get(role, multiplier) for role in roles]
    places += [*range(1, width), *range(multiplier + 1, multiplier + factors)]
    signs = np.array(
        [[-1.0 if roles[i : i + 1] in (("location",), ("spread",)) else 1.0] for i in free]
    )
    shifts, slopes = any(places[i] < width for i in free), any(places[i] == width for i in free)
    n, m = width * shifts, int(slopes)
    needs = (1, n, m, count * shifts, n * m, m, 1, 1, n, m)[: 10 if "shape" in roles else 6]
    return _Layout(
        needs, np.maximum(pairs, pairs.T), np.take(places, free), signs, signs * signs[:, None]
    )


def _column(values: Any, block: slice) -> Any:
    return values[block, None] if values.ndim else values


def _finite(jet: Jet) -> Jet:
    """An interval may end where the hazard overflows: it then has no weight, and must stay so."""
    if np.max(jet.value) < 1e100:
        return jet
    return Jet(*(np.nan_to_num(e).clip(-1e100, 1e100) for e in jet if e is not None))


def _reduce(
    jet: Jet, z: Array, weights: Array, basis: Array, needs: Sequence[int], out: Array
) -> None:
    """Sum each entry over the columns, under the first ``needs`` rows of the basis."""
    entries = (jet.value, jet.z, jet.z, jet.zz, jet.zz, jet.zz, jet.k, jet.kk, jet.zk, jet.zk)
    if z.size < _FEW_TERMS:  # the cost is then in the calls, so all the sums are one product
        factors = (None, z, z * z)
        terms = [
            e * factors[n] if n else e for e, n, _ in zip(entries, _POWERS, needs, strict=False)
        ]
        out[:] = basis[: out.shape[1]] @ (np.array(terms) * weights).swapaxes(1, 2)
        return
    wanted = [k for k, need in enumerate(needs) if need]
    powers: list[Any] = [weights, None, None] if len(weights) > 1 else [None, z, None]
    if len(weights) > 1 and len(wanted) > 1:
        powers[1] = weights * z
    elif len(weights) == 1:
        basis = basis[: max(needs)] * weights
    if len(needs) > 1 and needs[ZZ_Z_Z]:
        powers[2] = powers[1] * z
    for k in wanted:
        entry, factor = entries[k], powers[_POWERS[k]]
        if len(weights) > 1 and needs[k] == 1 and len(basis) == 1:
            np.vecdot(entry, factor, out=out[k, 0])  # one pass, with no product to store
            continue
        entry = entry if factor is None else entry * factor
        # One vector at a time: BLAS is several times slower with a matrix this thin.
        for row in range(needs[k]):
            entry.dot(basis[row], out[k, row])
