"""From a model, data and a prior to posterior draws."""

from __future__ import annotations

import numpy as np

from altlib.bayes.checks import conflict, impropriety
from altlib.bayes.draws import Posterior
from altlib.bayes.priors import Prior
from altlib.bayes.samplers import importance, metropolis
from altlib.bayes.target import Target, normal_approximation
from altlib.cautions import caution
from altlib.data import Array, LifeData, Samples
from altlib.inference.diagnosis import stress_doubts, warn_if_pooled
from altlib.model import Model, Params
from altlib.parameters import Seed, one_of, whole_number


@np.errstate(all="ignore")
def posterior(
    model: Model,
    data: LifeData | Samples,
    prior: Prior,
    method: str = "mcmc",
    *,
    seed: Seed,
    chains: int | None = None,
    draws: int = 2000,
    warmup: int = 500,
    objective: str = "likelihood",
    fixed: Params | None = None,
    warn: bool = True,
) -> Posterior:
    """Draw from the posterior of one test, or of every sample of a batch.

    "mcmc" runs ``chains`` Metropolis-Hastings chains (16 for one test, 1 for each sample of a
    batch) and keeps ``draws`` from each after ``warmup`` more. "importance" makes the same number
    of draws in all, and weights them. ``objective="spacing"`` puts the product of spacings in
    place of the likelihood. A parameter in ``fixed`` is known, and has no prior and no draws.

    Unless ``warn`` is false, it warns of a posterior known to be improper and, for a single test,
    of poor diagnostics, as the ``status`` of the result does too, and of a prior that conflicts
    with the data.

    >>> import altlib as alt
    >>> data, prior = alt.LifeData([400, 1000], [1, 0], [1, 19]), {"scale": alt.ReciprocalPrior()}
    >>> draws = alt.posterior(alt.Model(alt.Exponential()), data, prior, seed=2)
    >>> round(alt.life(draws, 0.10).value, -3)
    3000.0
    """
    one_of("method", method, ("mcmc", "importance"))
    single, rng = isinstance(data, LifeData), np.random.default_rng(seed)
    chains = whole_number("chains", (16 if single else 1) if chains is None else chains)
    draws, warmup = whole_number("draws", draws, 32), whole_number("warmup", warmup, 0)
    target = Target.of(model, data, prior, objective, fixed)
    if warn:
        warn_if_pooled(model, data)
        for doubt in stress_doubts(target.rows) if single else ():
            caution(doubt)
    mode = target.mode()
    if single and mode.value[0] == -np.inf:
        raise ValueError("found no parameters that both the prior and the data allow")

    peak = target.unpack(mode.point)[1][: target.rows.model._split_, 0]
    for slip in target.rows.model.distribution._disagreements_(peak).values():
        raise ValueError(slip)

    weights = acceptance = None
    if method == "mcmc":
        path, acceptance = metropolis(
            target, *normal_approximation(mode), chains, draws, warmup, rng
        )
    else:
        path, weights = importance(target, *normal_approximation(mode), chains * draws, rng)
        path, weights = path[:, :, None], weights[:, None]
    path[:, mode.value == -np.inf] = np.nan
    values, problem = _parameters(target, path), impropriety(target)
    if single:
        values = values[:, 0]
        weights = None if weights is None else weights[0]
        acceptance = None if acceptance is None else acceptance.item()
    by_name = dict(zip(target.names, values, strict=True))
    result = Posterior(by_name, weights, acceptance, target, proper=problem is None)

    if warn and single and result.status == "poorly mixed":
        problem = f"The effective sample size is only {min(result.ess.values()):.0f}"
        if method == "mcmc":
            problem = f"R-hat reaches {max(result.rhat.values()):.3f}, and the effective sample "
            problem += f"size falls to {min(result.ess.values()):.0f}"
        problem += ": do not trust these draws. Take more of them, or use a firmer prior."
    if warn and problem:
        caution(problem)
    if warn and single and result.proper and (problem := conflict(target, mode)):
        caution(problem)
    return result


def _parameters(target: Target, path: Array) -> Array:
    """Turn a sampler's coordinates into parameters, in place."""
    names = target.names
    for sample in range(path.shape[1]):  # one at a time, so that each pass stays in cache
        params = target.take([sample]).unpack(path[:, sample].reshape(len(names), -1))[0]
        path[:, sample] = np.reshape([params[name] for name in names], path[:, sample].shape)
    return path
