"""A model: a lifetime distribution, and perhaps a rule for stress."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from altlib.data import Array, LifeData
from altlib.distributions.base import Coordinates, Distribution
from altlib.levels import names_of
from altlib.parameters import Parameter
from altlib.stress import Stresses, StressModel
from altlib.stress.base import plain_levels, refuse_untested

Params = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Model:
    """A distribution and a stress model; without a stress model, one sample.

    For several stresses, give a mapping from each one's name to its relation.

    The functions of time take ``params`` by name, as a fit holds them, and ``stress`` as the data
    write it; no stress means the use level. Times, stresses and parameters broadcast together.

    >>> import altlib as alt
    >>> stresses = {"temperature": alt.Arrhenius(50, "C"), "voltage": alt.InversePower(100)}
    >>> alt.Model(alt.Weibull(), stresses).names
    ('shape', 'scale', 'temperature.activation_energy', 'voltage.exponent')
    """

    distribution: Distribution
    stress: StressModel | None = None

    if TYPE_CHECKING:  # a mapping is accepted, and stored as a stress model

        def __init__(
            self,
            distribution: Distribution,
            stress: StressModel | Mapping[str, StressModel] | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.distribution, Distribution):
            raise ValueError(
                f"expected a distribution such as Weibull(), not {self.distribution!r}"
            )
        labelled = isinstance(self.stress, StressModel) and self.stress._labelled_
        named: Any = {"stress": self.stress} if labelled else self.stress
        if isinstance(named, Mapping):
            object.__setattr__(self, "stress", Stresses(tuple(named.items())))
        if not isinstance(self.stress, StressModel | None):
            raise ValueError(f"expected a stress model such as HazardRatio(1), not {self.stress!r}")
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"parameter names must differ, but they are {self.names}")

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return self.distribution.space + (self.stress._space_ if self.stress else ())

    @property
    def name(self) -> str:
        """A short title, such as "Weibull with Arrhenius"."""
        return self.distribution.name + (f" with {self.stress._title_}" if self.stress else "")

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameter names: the distribution's, then the stress model's."""
        return tuple(parameter.name for parameter in self.space)

    @cached_property
    def _split_(self) -> int:
        """Where the distribution's coordinates end, and the stress model's begin."""
        return len(self.distribution.parameters)

    def index(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(f"there is no parameter {name!r}; there are {', '.join(self.names)}")
        return self.names.index(name)

    def _parts_(self) -> Iterator[tuple[str, Model, slice]]:
        """Any failure modes, each with its model and its place among the coordinates."""
        return iter(())

    def _for_params_(self, params: Params) -> Model:
        """The model with a parameter for each label of a ``Factor`` that ``params`` names."""
        return self._under(self.stress._for_names_(list(params))) if self.stress else self

    def _for_data_(self, stress: Array, known: Container[str] | None = None) -> tuple[Model, Array]:
        """The model with a parameter for each label in the data, and its own checked levels.

        Given the names of any ``known`` parameters, it checks that the levels can fit the rest.
        """
        if self.stress is None:
            return self, np.full(len(stress), np.nan) if names_of(stress) else stress
        levels = self.stress._select_(stress)
        rule = self.stress._for_levels_(levels)
        settled = [known is None or p.name in known for p in rule._space_]
        rule._check_tested_(levels, rule._own_(settled))
        return self._under(rule), levels

    def _view_(self, data: LifeData) -> LifeData:
        """The data with only the stresses that the model uses, in the model's order."""
        levels = self._for_data_(data.conditions)[1]
        if data.stress is None or levels is data.stress:
            return data
        return data.changed(stress=levels if self.stress else None)

    def _predictor_(self, stress: Any, tested: Array | None = None) -> tuple[Model, Array]:
        """The model and checked levels that predict at a constant stress, or under a profile.

        With ``tested``, it refuses a stress that a test at those levels says nothing about.
        """
        if self.stress is None:
            if hasattr(stress, "stress_at"):
                raise ValueError(f"predicting under {stress} needs a CumulativeExposure model")
            levels = self.levels(stress)
            if stress is not None and tested is not None:
                refuse_untested(levels, tested)
            return self, levels
        rule, stress = self.stress._predictor_(stress)
        levels = self._under(rule).levels(stress)
        if tested is not None:
            rule._check_predicted_(levels, tested)
        return self._under(rule), levels

    def point(self, params: Params) -> Array:
        """Checked parameters as working coordinates, stacked along the first axis."""
        model = self._for_params_(params)
        if set(params) != set(model.names):
            raise ValueError(f"the model needs parameters {list(model.names)}, not {list(params)}")
        return np.array(np.broadcast_arrays(*(p.coordinate(params[p.name]) for p in model.space)))

    def params(self, point: Coordinates) -> dict[str, Array]:
        return {p.name: p.value(x) for p, x in zip(self.space, point, strict=True)}

    def levels(self, stress: Any) -> Array:
        """Checked stresses, with the use level in place of ``None``."""
        if self.stress is None:
            return np.array(np.nan) if stress is None else plain_levels(stress, "this model")
        levels = self.stress._read_levels_(stress)
        self.stress.check(levels)
        return levels

    def require_defined(self, stress: Array, point: Array) -> None:
        """Refuse parameters under which a profile does infinite damage in no time."""
        if self.stress is not None:
            self.stress._require_defined_(stress, self.stress._own_(point[self._split_ :]))

    def _log_age_(self, log_time: Array, stress: Array, point: Coordinates) -> Array:
        """The log time as the distribution sees it, from working coordinates, with no checks."""
        if self.stress is None:
            return log_time
        return self.stress._log_age_(log_time, stress, self.stress._own_(point[self._split_ :]))

    def terms(self, log_time: Array, stress: Array, point: Coordinates) -> tuple[Array, Array]:
        """``log(t h(t))`` and the cumulative hazard, from working coordinates, with no checks."""
        if self.stress is None:
            return self.distribution.terms(log_time, point)
        base = partial(self.distribution.terms, point=point[: self._split_])
        return self.stress.terms(base, log_time, stress, self.stress._own_(point[self._split_ :]))

    def log_time_at(self, cumulative: Array, stress: Array, point: Coordinates) -> Array:
        """The inverse of the cumulative hazard, from working coordinates, with no checks."""
        if self.stress is None:
            return self.distribution.log_time_at(cumulative, point)
        base = partial(self.distribution.log_time_at, point=point[: self._split_])
        x = self.stress._own_(point[self._split_ :])
        return self.stress.log_time_at(base, cumulative, stress, x)

    @np.errstate(all="ignore")
    def log_survival(self, time: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The log of the probability of surviving past ``time``."""
        times, (model, levels, point) = checked_times(time), self._setting(params, stress)
        model.require_defined(levels, point)
        cumulative = model.terms(np.log(times), levels, point)[1]
        return np.where(times == 0, 0.0, -cumulative)[()]

    @np.errstate(all="ignore")
    def log_hazard(self, time: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The log of the hazard at ``time``; at zero, its limit."""
        log_time = np.log(checked_times(time))
        model, levels, point = self._setting(params, stress)

        def at(log_time: Any) -> Array:
            return model.terms(log_time, levels, point)[0] - log_time

        if np.all(log_time > -np.inf):
            return at(log_time)
        # Near zero a hazard is a power of time, so its limit is 0, a constant or infinity.
        near, nearer = at(np.array(-600.0)), at(np.array(-700.0))
        limit = np.where(np.abs(nearer - near) > 1e-6, (nearer - near) * np.inf, near)
        return np.where(log_time > -np.inf, at(log_time), limit)[()]

    def survival(self, time: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The probability of surviving past ``time``."""
        return np.exp(self.log_survival(time, params, stress))

    def cdf(self, time: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The probability of failing by ``time``."""
        return 0.0 - np.expm1(self.log_survival(time, params, stress))

    def hazard(self, time: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The failure rate among units that have survived to ``time``."""
        return np.exp(self.log_hazard(time, params, stress))

    def density(self, time: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The probability density at ``time``."""
        log_survival = self.log_survival(time, params, stress)
        density = np.exp(self.log_hazard(time, params, stress) + log_survival)
        return np.where(log_survival == -np.inf, 0.0, density)[()]

    @np.errstate(all="ignore")
    def quantile(self, probability: ArrayLike, params: Params, stress: Any = None) -> Any:
        """The time by which this share of units has failed."""
        shares = np.asarray(probability, dtype=float)
        if not np.all((shares >= 0) & (shares <= 1)):
            raise ValueError(f"probability must lie between 0 and 1, not {probability!r}")
        model, levels, point = self._setting(params, stress)
        return np.exp(model.log_time_at(-np.log1p(-shares), levels, point))

    def _setting(self, params: Params, stress: Any) -> tuple[Model, Array, Array]:
        model = self._for_params_(params)
        return model, model.levels(stress), model.point(params)

    def _under(self, rule: StressModel) -> Model:
        if rule is self.stress:
            return self
        try:
            return replace(self, stress=rule)
        except TypeError:  # a subclass's own __init__ need not take the fields
            model = object.__new__(type(self))
            for name, value in (vars(self) | {"stress": rule}).items():
                if not isinstance(getattr(type(self), name, None), cached_property):
                    vars(model)[name] = value
            return model


def checked_times(time: ArrayLike) -> Array:
    times = np.asarray(time, dtype=float)
    valid = np.isfinite(times) & (times >= 0)
    if not valid.all():
        raise ValueError(f"time must be finite and not negative, not {times[~valid].flat[0]:g}")
    return times
