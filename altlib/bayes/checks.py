"""What draws cannot show: a posterior or mean that does not exist, and a prior against the data."""

from __future__ import annotations

import numpy as np
from scipy import special

from altlib.bayes.losses import GeneralEntropy, Linex, Loss
from altlib.bayes.priors import GammaPrior, JointPrior, NormalPrior, part_for
from altlib.bayes.target import Target
from altlib.data import Array
from altlib.optimise.newton import BOUNDARY, CONVERGED, Optimum, maximise
from altlib.search.restarts import search
from altlib.search.verdicts import confounded, endless

_WIDE_GAMMA = (
    "A gamma prior rules out values far above (shape + 1) / rate, in the parameter's own unit, so "
    "a wide one is GammaPrior(1, 1 / largest), with the largest value that you would believe."
)

# Distances from the mode, in log units, at which a tail is looked at; exp overflows past 700.
_REACHES = 5.0 * 2 ** np.arange(7)
# A tail whose power shrinks this fast, as the distance doubles, is heavier than any power.
_FADING = 0.7
# The data reject the prior's parameters if their likelihood ratio is as unlikely as this.
_CONFLICT = 1e-3


def impropriety(target: Target) -> str | None:
    """Why the posterior is known to have no finite integral, if it is."""
    rows, model = target.rows, target.rows.model
    vague = {name for key, part in target.parts.items() if not part.proper for name in key}
    modes = [
        (f"{mode}.", part)
        for (mode, _, _), (part, _) in zip(model._parts_(), rows.parts(), strict=True)
    ]
    ridges = []
    for prefix, part in modes or [("", rows)]:
        names, distribution = [prefix + name for name in part.model.names], part.model.distribution
        ridges += [[prefix + name for name in ridge] for ridge in distribution.ridges]
        if vague and len(rows) == 1:
            running = search(part).running[:, 0]
            # A prior that starts above the parameter's own bound cuts off a ridge that falls.
            cut = [p.name for p in target.space if p != model.space[model.index(p.name)]]
            if running.any() and not np.any(np.isin(names, cut) & (running < 0)):
                ridges.append(np.array(names)[running != 0].tolist())
        own = [name for name in names[: part.model._split_] if name in vague]
        if len(rows) == 1 and part.failures.sum() < len(own):
            ridges.append(own)
        ridges.append([names[i] for i in confounded(part)])
    for ridge in ridges:
        if ridge and vague.issuperset(ridge):
            return (
                f"The posterior is improper: the likelihood stays above zero along an endless "
                f"ridge in {' and '.join(ridge)}, and so does the prior. Summaries of it mean "
                f"nothing, however steady they look. Use a proper prior. {_WIDE_GAMMA}"
            )
    return None


@np.errstate(all="ignore")
def tail_power(target: Target, name: str) -> Array:
    """The order from which a parameter's posterior moments are infinite; infinity if none is.

    It follows the ridge of the posterior far beyond any draw. Only a prior with no upper tail of
    its own can leave a heavy one.
    """
    names, power = target.names, np.full(len(target.rows), np.inf)
    if name not in names or name == target.rows.model.distribution.threshold:
        return power
    i = names.index(name)
    if (
        isinstance(part_for(target.parts, name), GammaPrior | NormalPrior)
        or not target.space[i].bounded
    ):
        return power
    mode = target.mode()
    point, height, last, light = mode.point, mode.value, 0.0, np.zeros(len(power), bool)
    for reach in _REACHES:
        point = point.copy()
        point[i] = mode.point[i] + reach
        found = maximise(target, point, [i])
        before, power = power, (height - found.value) / (reach - last)
        light |= ~(power < np.maximum(2 * before, 3))
        if light.all():
            break
        point, height, last = found.point, found.value, reach
    return np.where(light, np.inf, np.where(power < _FADING * before, 0.0, power.round(2)))


def no_mean(name: str) -> str:
    return (
        f"The posterior mean of {name} is infinite: under this prior its tail is too heavy, though "
        "no draws will show it. Use its median or an interval, or a prior with a mean."
    )


def existence(target: Target, name: str, loss: Loss) -> str | None:
    """A caution if the prior does not ensure that a LINEX or entropy estimate exists."""
    distribution = target.rows.model.distribution
    # The scale of a Pareto tail, which a small multiplier can make up for.
    structure = distribution._structure_
    weak = [distribution.parameters[i] for i in structure.moving if structure.multiplier]
    part = part_for(target.parts, name) if name in target.names else None
    if isinstance(loss, GeneralEntropy) and loss.q > 0 and name in weak:
        unshifted = isinstance(part, GammaPrior) and part.shift == 0
        if unshifted and part.shape <= loss.q:  # type: ignore[union-attr]
            return (
                f"The general entropy estimate of {name} with q = {loss.q:g} may not exist: "
                "the prior's shape is not above q, and the likelihood falls slowly toward zero."
            )
    if not isinstance(loss, Linex) or name == distribution.threshold:
        return None
    light = isinstance(part, GammaPrior) and part.rate > -loss.c
    one_sided = loss.c > 0 and (part is None or target.space[target.names.index(name)].bounded)
    if light or one_sided or isinstance(part, NormalPrior):
        return None
    return (
        f"The LINEX estimate of {name} with c = {loss.c:g} may not exist: the prior's tail "
        f"does not fall faster than exp(-{abs(loss.c):g} x), and the likelihood's often does "
        "not either. An approximation is finite even then."
    )


def conflict(target: Target, mode: Optimum) -> str | None:
    """A caution if, for one test, the prior drags the posterior to where the data reject it."""
    rows, best = target.rows, search(target.rows)
    if best.status[0] > BOUNDARY or not rows.failures.any() or endless(rows, best)[0]:
        return None
    believed, point, _ = target.unpack(mode.point)
    seen = rows.model.params(best.point)
    fall = (best.value - rows.value(point)).item()
    costs = {}
    for names, part in target.parts.items():
        densities = [
            part.log_density(**{n: at[n] for n in names})
            if isinstance(part, JointPrior)
            else part.log_density(at[names[0]])
            for at in (believed, seen)
        ]
        costs[names] = np.nan_to_num(np.ravel(densities[0] - densities[1])[0], nan=np.inf)
    names = max(costs, key=costs.__getitem__)
    part = target.parts[names]
    # A gamma prior with so small a shape is meant to say nothing, so any pull on the data counts.
    meant_wide = isinstance(part, GammaPrior) and part.shape < 1 and best.status[0] == CONVERGED
    pulls = meant_wide and fall > 1 and part.rate * (seen[names[0]] - believed[names[0]]) > 2  # type: ignore[union-attr]
    if not pulls and not special.chdtrc(len(target.space) + len(rows.edges), 2 * fall) < _CONFLICT:
        return None
    sides = [", ".join(f"{at[n].item():.4g}" for n in names) for at in (seen, believed)]
    if best.running[[rows.model.index(name) for name in names]].any():
        sides[0] = "a boundary"
    return (
        f"The prior and the data conflict: the data alone put {' and '.join(names)} at {sides[0]}, "
        f"but the posterior peaks at {sides[1]}, where the log-likelihood is {fall:.1f} lower. "
        + (_WIDE_GAMMA if isinstance(part, GammaPrior) else "Check the prior and its units.")
    )
