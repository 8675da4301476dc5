"""What a stress model must provide, and the questions that it answers for itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from altlib.data import Array
from altlib.levels import names_of
from altlib.parameters import Parameter
from altlib.tolerances import IDENTITY

Terms = Callable[[Array], tuple[Array, Array]]
Inverse = Callable[[Array], Array]

#: The link of a coefficient that is its parameter's working coordinate.
COORDINATE = Parameter("coordinate", -np.inf)

# At this factor, a second on test would stand for thirty thousand years of use.
_ABSURD_ACCELERATION = 1e12
# Log times, cumulative hazards and coordinates. The times are close enough that an effect which
# lasts only for a while still shows at the next.
_PROBES = np.array(
    [[0.5, -40, -30, -20, -10, 10, 20, 30, 40], [1, 0.1, 7] * 3, [0.3, -0.7, 1.1] * 3]
)[:, :, None]


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """Stress multiplies the speed of time, or the hazard, by a factor that is log-linear.

    With ``x`` the working coordinates, its log is the sum over parameters of
    ``link.value(x) * column + offset * x``.
    """

    #: One row for each parameter, and one entry for each row of the data.
    columns: Array
    links: tuple[Parameter, ...]
    offsets: tuple[float, ...]
    on_hazard: bool = False

    def coefficients(self, x: Array) -> Array:
        if not any(link.bounded for link in self.links):
            return x
        return np.array([link.value(each) for link, each in zip(self.links, x, strict=True)])

    def log_factor(self, x: Array) -> Array:
        """The log factor for each sample and row, from coordinates (parameters, batch)."""
        return self.coefficients(x).T @ self.columns + (np.array(self.offsets) @ x)[:, None]

    def at(self, rows: Any) -> DesignMatrix:
        return replace(self, columns=self.columns[:, rows])


class StressModel(ABC):
    """A rule that turns the life distribution at the use stress into that at any other.

    A rule of your own needs the five abstract members. If it turns out to scale time or the hazard
    log-linearly, it is treated exactly as the built-in ones are.
    """

    #: Whether more stress should mean a shorter life.
    _accelerates_: ClassVar[bool] = True
    #: Whether the stress on a unit changes with time.
    _varies_: ClassVar[bool] = False
    #: Whether the levels are labels, with nothing between them.
    _labelled_: ClassVar[bool] = False

    @property
    @abstractmethod
    def parameter(self) -> Parameter:
        """The parameter that the rule adds to a model."""

    @property
    @abstractmethod
    def reference(self) -> Any:
        """The stress meant when none is given."""

    @abstractmethod
    def check(self, stress: Array) -> None:
        """Raise an error if the rule does not cover these stresses."""

    @abstractmethod
    def terms(self, base: Terms, log_time: Array, stress: Array, x: Any) -> tuple[Array, Array]:
        """``Distribution.terms`` under stress, with ``x`` the parameter's working coordinate."""

    @abstractmethod
    def log_time_at(self, base: Inverse, cumulative: Array, stress: Array, x: Any) -> Array:
        """``Distribution.log_time_at`` under stress."""

    # The parameters

    @property
    def _title_(self) -> str:
        return type(self).__name__

    @property
    def _space_(self) -> tuple[Parameter, ...]:
        """Every parameter that the rule adds."""
        return (self.parameter,)

    def _accelerating_(self) -> list[bool]:
        """For each parameter, whether it belongs to a law of acceleration."""
        return [self._accelerates_] * len(self._space_)

    def _own_(self, coordinates: Sequence[Any] | Array) -> Any:
        """The ``x`` that the methods take, from the coordinates of ``_space_``."""
        return coordinates[0]

    def _for_levels_(self, stress: Array) -> StressModel:
        """The rule with any parameters that the data's labels call for."""
        return self

    def _for_names_(self, names: Iterable[str]) -> StressModel:
        """The rule with any parameters that these parameter names call for."""
        return self

    # The effect

    def log_age(self, log_time: Array, stress: Array, x: Any) -> Array:
        """The log of the time that the distribution itself sees."""
        return log_time

    def _log_age_(self, log_time: Array, stress: Array, x: Any) -> Array:
        """``log_age``, or what ``terms`` shows of it if the rule has not written its own."""
        if overrides(self, StressModel, "log_age"):
            return self.log_age(log_time, stress, x)
        found = _probe(self, log_time, stress, x, 1.0)
        return log_time if found is None else found[0]

    @np.errstate(all="ignore")
    def _design_matrix_(self, stress: Array) -> DesignMatrix | None:
        """The rule's log-linear form at these stresses, if it has one. By default it is probed."""
        levels, place = np.unique(stress, return_inverse=True)
        log_time, cumulative, sizes = _PROBES
        for size in (1, 1e-3):  # the second is for large stresses, which overflow the first
            x = size * sizes
            if (found := _probe(self, log_time + 0 * levels, levels, x, cumulative)) is None:
                return None
            log_age, log_rate, scaled = found
            shift, ratio = log_age - log_time, np.log(scaled / cumulative)
            if np.isfinite(shift + ratio).all():
                break
        on_hazard = not _agree(ratio, 0)
        if not _agree(log_rate, ratio) or (on_hazard and not _agree(shift, 0)):
            return None
        effect = ratio if on_hazard else shift
        for link in (COORDINATE,) if on_hazard else (self.parameter, COORDINATE):
            column = effect[:1] / link.value(x[0])
            if _agree(effect, link.value(x) * column):
                return DesignMatrix(column[:, place], (link,), (0.0,), on_hazard)
        return None

    def _jump_times_(self, stress: Array) -> Sequence[float]:
        """The times at which the stress on a unit at this one level jumps."""
        return ()

    def _reached_(self, stress: Array, log_time: Array) -> Array:
        """The stress that a unit at each level is under at that time."""
        return stress

    def _require_defined_(self, stress: Array, x: Any) -> None:
        """Raise an error if these parameters give no life at these stresses."""
        return None

    # The stresses that it covers

    def _read_levels_(self, stress: Any) -> Array:
        """Stresses as the caller wrote them, as an array; the use level for ``None``."""
        if stress is None:
            return np.array(self.reference, dtype=float)
        return plain_levels(stress, self._title_)

    def _select_(self, stress: Array) -> Array:
        """The rule's own levels, from those of the data."""
        if names_of(stress):
            return self._read_levels_(stress)
        if not self._varies_ and np.isnan(stress).any() and self._reads_stress_():
            raise ValueError(f"{self} needs a stress for each row, but the data have no stress")
        return stress

    @np.errstate(all="ignore")
    def _reads_stress_(self) -> bool:
        """Whether rows need a stress. They do not under a rule that holds its own history."""
        blank, one = np.array([np.nan]), np.ones((1, 1))
        if np.isnan(self.reference):
            return False
        terms = self.terms(lambda log_age: (log_age, np.exp(log_age)), one, blank, one / 3)
        return bool(np.isnan(terms[1]).any()) or self._design_matrix_(blank) is not None

    def _check_tested_(self, stress: Array, known: Any) -> None:
        """Raise an error if a test at these stresses cannot fit the parameters not ``known``."""
        self.check(stress)

    def _predictor_(self, stress: Any) -> tuple[StressModel, Any]:
        """The rule and the stress that predict what the caller means by ``stress``."""
        if hasattr(stress, "stress_at"):
            raise ValueError(f"predicting under {stress} needs a CumulativeExposure model")
        return self, stress

    def _check_predicted_(self, stress: Array, tested: Array) -> None:
        """Raise an error if a test at the levels ``tested`` says nothing about ``stress``."""
        return None

    # The fit

    def _search_units_(self, stress: Array, log_time: Array) -> list[float]:
        """For each coordinate, a change that matters."""
        design = self._design_matrix_(stress)
        if design is None:
            return [1.0] * len(self._space_)
        spans = zip(design.links, np.ptp(design.columns, axis=1), strict=True)
        return [1 / span if span > 0 and not link.bounded else 1.0 for link, span in spans]

    def _guesses_(self) -> list[Sequence[float]]:
        """For a rule with no design matrix: starting values of each coordinate, in search units."""
        return [(0.0,)] * len(self._space_)

    def _without_contrast_(self, stress: Array, absorbs_powers: bool) -> list[int]:
        """For a rule with no design matrix: the parameters of which the test can tell nothing.

        ``absorbs_powers`` says that the distribution can mimic any power of time.
        """
        design = self._design_matrix_(stress)
        return (
            [] if design is None else np.flatnonzero(np.ptp(design.columns, axis=1) == 0).tolist()
        )

    def _doubts_(self, stress: Array, x: Any) -> list[str]:
        """Signs of a slip in the stresses of a test, given the fitted ``x`` or else NaN."""
        design = self._design_matrix_(stress)
        if design is None or design.on_hazard or not self._accelerates_:
            return []
        speed = design.log_factor(np.reshape(x, (-1, 1)))[0]
        if speed.min() > np.log(_ABSURD_ACCELERATION):
            return [
                f"The fit says that even the mildest stress tested runs {np.exp(speed.min()):.0e} "
                f"times as fast as use. Check that the use stress, {self.reference:g}, and the "
                "data are in the same unit; if they are, the test says little about use."
            ]
        if speed[stress.argmax()] < speed[stress.argmin()] and stress.max() > self.reference:
            return [
                f"Life rises with stress in this fit, so the test does not accelerate: the "
                f"{self.parameter.name} has the wrong sign. The levels may be mislabelled, the "
                "failure mechanism may differ between them, or the effect may be lost in scatter."
            ]
        return []


def overrides(rule: StressModel, parent: type, *methods: str) -> bool:
    """Whether a subclass changes these, so that what is known of its parent may not hold."""
    return any(getattr(type(rule), name) is not getattr(parent, name) for name in methods)


def plain_levels(stress: Any, user: str) -> Array:
    """One stress as finite numbers. It may come alone in a mapping or a structured array."""
    names = list(stress) if isinstance(stress, Mapping) else []
    if isinstance(stress, np.ndarray):
        names = list(names_of(stress))
    if len(names) > 1:
        raise ValueError(
            f"{user} takes one stress, but there are {', '.join(names)}; name a relation for "
            f"each that you want, as in Model(distribution, {{{names[0]!r}: relation}})"
        )
    values = stress[names[0]] if names else stress
    try:
        levels = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        shown = np.ravel(np.asarray(values, dtype=object))[0]
        raise ValueError(f"{user} needs numbers, not {shown!r}; labels take a Factor") from None
    if not np.isfinite(levels).all():
        raise ValueError(f"stress must be finite, not {stress!r}")
    return levels


def refuse_untested(stress: Array, tested: Array) -> None:
    untested = stress[~np.isin(stress, tested)]
    if untested.size:
        raise ValueError(
            f"this model cannot predict at stress {untested.flat[0]:g}, which was not tested; "
            "that needs a life-stress relation such as InversePower or Arrhenius"
        )


def _probe(
    rule: StressModel, log_time: Array, stress: Array, x: Any, cumulative: Any
) -> tuple[Array, ...] | None:
    """The one age that ``terms`` asks for, if just one, and what it makes of a known answer."""
    asked = []

    def base(log_age: Array) -> tuple[Array, Array]:
        asked.append(log_age)
        return np.zeros_like(log_age), cumulative * np.ones_like(log_age)

    try:
        answer = rule.terms(base, log_time, stress, x)
    except Exception:  # a user's rule may refuse values that no fit would give it
        return None
    return (asked[0], *answer) if len(asked) == 1 else None


def _agree(a: Any, b: Any) -> bool:
    return bool(np.allclose(a, b, rtol=IDENTITY, atol=IDENTITY))
