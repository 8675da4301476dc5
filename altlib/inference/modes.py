"""Failure modes: one fit for each, and the unit that has them all."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from altlib.cautions import caution
from altlib.columns import label
from altlib.data import Array, LifeData, Samples
from altlib.derivatives import gradient_of
from altlib.inference.diagnosis import warn_if_pooled
from altlib.inference.fitting import Fit, fit, standard_errors
from altlib.inference.prediction import Stress, life
from altlib.likelihood import Likelihood
from altlib.likelihood.joint import Joint, of_mode
from altlib.model import Model, Params
from altlib.optimise.newton import BOUNDARY, STATUSES, Optimum
from altlib.parameters import probabilities
from altlib.series import Series, modes_of, own
from altlib.stress import Stresses

if TYPE_CHECKING:
    import pandas as pd

# A bias of this many standard errors triples the misses of a 95% interval on one side.
_NOTABLE_BIAS = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Fit, Mapping[str, Fit]):
    """A ``Fit`` of the whole unit, in which ``modes["wear"]`` is the ``Fit`` of one mode.

    Its status is the worst of theirs, and its parameters are named as in "wear.shape".
    """

    model: Series
    fits: dict[str, Fit] = field(default_factory=dict)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, mode: str) -> Fit:
        return self.fits[label(mode)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    @cached_property
    def doubts(self) -> list[str]:
        found = [f"Mode {mode}: {doubt}" for mode, part in self.items() for doubt in part.doubts]
        for mode, part in self.items() if self.single else ():
            failures, free = part.objective.failures.sum(), len(part.params) - len(part.fixed)
            if part.converged and failures <= free:
                found.append(
                    f"Mode {mode}: {failures:g} failure(s) for {free} free parameter(s), so its "
                    "estimates are rough. Its profile limits, in table(), show how rough."
                )
        if self.single and self.converged and (bias := _midpoint_bias(self)) > _NOTABLE_BIAS:
            found.append(
                "The inspections are far apart for a test of this size. Each mode takes the "
                "others' failures to fall midway between two, which moves the estimates by up to "
                f"{bias:.1f} standard errors, so limits are too narrow. Inspect more often."
            )
        return found

    @property
    def edges(self) -> list[int]:
        return [span.start + i for mode, _, span in self.model._parts_() for i in self[mode].edges]

    def owner(self, name: str) -> tuple[Fit, str]:
        i = self.model.index(name)
        mode, _, span = next(part for part in self.model._parts_() if i < part[2].stop)
        return self[mode], self[mode].model.names[i - span.start]

    @np.errstate(all="ignore")
    def leading(self, probability: float = 0.10, stress: Stress = None) -> Any:
        """The mode that has done most of the harm when this share of units has failed."""
        shares = self._shares(probability, stress)
        modes = np.array(list(self), dtype=object)[shares.argmax(axis=0)]
        return np.where(np.isnan(shares).any(axis=0), np.array(None), modes)[()]

    @np.errstate(all="ignore")
    def table(self, probability: float = 0.10, stress: Stress = None) -> pd.DataFrame:
        """For each mode: its failures, its status, its own life with profile limits, and its share.

        The share is of the unit's cumulative hazard by the time that ``probability`` of units have
        failed at ``stress``, which is by default the use level.
        """
        import pandas as pd

        if (shares := self._shares(probability, stress)).ndim > 1:
            raise ValueError("table needs a single fit, one probability and one stress")
        rows = {}
        for (mode, part), share in zip(self.items(), shares, strict=True):
            row = {"failures": int(part.objective.failures.sum()), "status": part.status}
            if part.bounded_optimum.status[0] <= BOUNDARY:
                at = self.model.share_of(part.model, stress)
                found = life(part, probability, at, "profile", warn=False)
                row |= {"life": found.value, "lower": found.lower, "upper": found.upper}
            rows[mode] = row | {"share": share.item()}
        columns = ["failures", "status", "life", "lower", "upper", "share"]
        return (
            pd.DataFrame.from_dict(rows, orient="index")
            .reindex(columns=columns)
            .rename_axis("mode")
        )

    def _shares(self, probability: float, stress: Stress) -> Any:
        model, level = self.predictor(stress)
        best = self.bounded_optimum
        point = np.where(best.status <= BOUNDARY, best.point, np.nan)
        point = point[:, 0] if self.single else point
        cumulative = -np.log1p(-probabilities("probability", probability))
        log_time = model.log_time_at(cumulative, level, point)
        harm = np.array(
            [m.terms(log_time, level, point[span])[1] for _, m, span in model._parts_()]
        )
        return harm / harm.sum(axis=0)

    def __repr__(self) -> str:
        lines = [f"{mode}: {part}" for mode, part in self.items()]
        if self.single and self.converged:
            lines.append(f"At use, {self.leading()} leads up to the B10 life.")
        return "\n".join(lines)


def fit_modes(
    model: Model | Mapping[str, Model],
    data: LifeData | Samples,
    method: str = "newton",
    *,
    fixed: Params | None = None,
    warn: bool = True,
) -> Modes:
    """Fit each failure mode with the others censored, taking the modes to be independent.

    ``model`` serves every mode, unless it is a ``Series`` or a mapping by mode. A name in ``fixed``
    applies to every mode, or to one if written as "wear.shape". A mode with no estimate is kept
    and warned of, and the whole unit then has none either. A failure found at an inspection censors
    the other modes midway through its interval; it warns if that approximation matters.

    >>> import altlib as alt
    >>> times, modes = [30, 140, 390, 800, 910, 980, 1050, 1120], [*"sss", *"wwsww"]
    >>> fits = alt.fit_modes(alt.Model(alt.Weibull()), alt.LifeData(times, mode=modes))
    >>> fits.leading(0.10), fits.leading(0.90), round(fits["w"].params["shape"], 1)
    ('s', 'w', 10.2)
    """
    models, fixed = _by_mode(model, data), dict(fixed or {})
    for name in fixed:
        if not any(
            name.startswith(f"{mode}.") or name.partition(".")[0] in _stems(m)
            for mode, m in models.items()
        ):
            raise ValueError(f"no mode has a parameter {name!r}; the modes are {list(models)}")
    fits = {}
    for mode, part in models.items():
        shared = {n: value for n, value in fixed.items() if n.partition(".")[0] in _stems(part)}
        fits[mode] = fit(
            part, of_mode(data, mode), method, fixed=shared | own(mode, fixed), warn=False
        )
    result = _joined(data, method, fits)
    if warn:
        warn_if_pooled(result.model, data)
        if result.single and not result.converged:
            caution(result.message)
        for doubt in result.doubts:
            caution(doubt)
    return result


@np.errstate(all="ignore")
def _midpoint_bias(modes: Modes) -> float:
    """The length, in standard errors, of a Newton step toward the peak of the exact likelihood.

    That is the unit's likelihood with no modes, times each mode's share of the hazard, averaged
    over the times at which the failure may have come.
    """
    data, series, best = cast(LifeData, modes.data), modes.model, modes.optimum
    if modes.objective.log_since is None or modes.edges:
        return 0.0
    pooled = Likelihood.of(series, data, modes.fixed)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    by_mode = [Samples.of(data.take(data.mode == mode)) for mode in modes]

    def log_shares(k: int, found: Samples, point: Array) -> Array:
        stress, time = series._for_data_(found.stress)[1][:, None], found.time[0]
        since = time if found.since is None else np.fmin(found.since[0], time)
        ends = np.log([since, time])[..., None]
        before, after = np.where(ends > -np.inf, series.terms(ends, stress, point)[1], 0)
        reached = before - np.log1p(np.expm1(before - after) * (nodes + 1) / 2)
        rates = series.each(series.log_time_at(reached, stress, point), stress, point)[0]
        return found.failures @ np.log(np.exp(rates[k] - np.logaddexp.reduce(rates)) @ weights)

    def exact(point: Array) -> Array:
        return pooled.value(point) + sum(
            log_shares(*each, point[:, 0]) for each in enumerate(by_mode)
        )

    slope = gradient_of(exact, best.point, modes.objective.units)[:, 0]
    return float(np.sqrt(slope @ best.covariance[..., 0] @ slope))


def _by_mode(model: Model | Mapping[str, Model], data: LifeData | Samples) -> dict[str, Model]:
    if isinstance(data, LifeData):
        seen = modes_of(data)
    elif not (seen := list(Samples.of(data).modes or ())):
        raise ValueError("the batch has no failure modes; simulate it from a Series")
    if not seen:
        raise ValueError("there are no failures, so there are no modes to fit")
    model = Series(model) if isinstance(model, Mapping) else model
    if not isinstance(model, Series):
        return dict(Series(dict.fromkeys(seen, model)).modes)
    models = dict(model.modes)
    if set(models) != set(seen):
        raise ValueError(f"there are models for {list(models)}, but the data's modes are {seen}")
    return models


def _stems(model: Model) -> set[str]:
    """What a name of the model's own starts with. A factor's labels are not known yet."""
    return {*model.names, *(model.stress if isinstance(model.stress, Stresses) else ())}


@np.errstate(all="ignore")
def _joined(data: LifeData | Samples, method: str, fits: dict[str, Fit]) -> Modes:
    series, first = (
        Series({mode: part.model for mode, part in fits.items()}),
        next(iter(fits.values())),
    )
    rows = Joint.around(series, data, [part.objective for part in fits.values()])
    optimum = Optimum.joined([part.optimum for part in fits.values()])
    covariance = standard_errors(rows, optimum)[1].transpose(2, 0, 1)

    def named(attribute: str) -> dict[str, Any]:
        return {
            f"{m}.{n}": v for m, part in fits.items() for n, v in getattr(part, attribute).items()
        }

    problems = [
        f"Mode {mode} has {part.objective.failures.sum():g} of the failures. "
        + part.message.replace('fixed={"', f'fixed={{"{mode}.')
        for mode, part in fits.items()
        if first.single and not part.converged
    ]
    return Modes(
        model=series,
        data=data,
        method=method,
        params=named("params"),
        stderr=named("stderr"),
        covariance=covariance[0] if first.single else covariance,
        loglik=sum(part.loglik for part in fits.values()),
        status=first.shaped(np.array(STATUSES)[optimum.status]),
        iterations=first.shaped(optimum.iterations),
        message=" ".join(problems) or first.message,
        history=None,
        objective=rows,
        optimum=optimum,
        fixed=named("fixed"),
        slip=next((part.slip for part in fits.values() if part.slip), None),
        fits=fits,
    )
