"""The models written plainly from their definitions, sharing no code with the library."""

import numpy as np
from scipy import optimize, special

import altlib as alt

BOLTZMANN = 1.380649e-23 / 1.602176634e-19


def softplus(x):
    return np.logaddexp(0, x)


def exponential(t, scale):
    return -np.log(scale) - t / scale, -t / scale


def weibull(t, shape, scale):
    z = shape * np.log(t / scale)
    return np.log(shape / t) + z - np.exp(z), -np.exp(z)


def lognormal(t, sigma, scale):
    z = np.log(t / scale) / sigma
    return -z * z / 2 - np.log(t * sigma * np.sqrt(2 * np.pi)), special.log_ndtr(-z)


def lomax(t, shape, scale):
    return np.log(shape / scale) - (shape + 1) * np.log1p(t / scale), -shape * np.log1p(t / scale)


def pareto_iv(t, shape, inequality, scale):
    z = np.log(t / scale) / inequality
    log_survival = -shape * softplus(z)
    return np.log(shape / inequality / t) - softplus(-z) + log_survival, log_survival


def burr_iii(t, inner_shape, outer_shape):
    z = inner_shape * np.log(t)
    log_cdf = -outer_shape * softplus(-z)
    log_density = np.log(inner_shape * outer_shape / t) - softplus(z) + log_cdf
    return log_density, np.log(-np.expm1(log_cdf))


def new_pareto(t, shape, threshold):
    z = shape * np.log(t / threshold)
    log_density = np.log(2 * shape / t) + z - 2 * softplus(z)
    started = z > -1e-12
    return np.where(started, log_density, -np.inf), np.where(started, np.log(2) - softplus(z), 0)


def gpuhlg(t, tilt, shape):
    u, rest = t**shape, -np.expm1(shape * np.log(t))
    total = 2 * u + tilt * rest
    return np.log(2 * tilt * shape * u / t / total**2), np.log(tilt * rest / total)


#: Each gives the log density and the log survival.
LAWS = {
    "Exponential": exponential,
    "Weibull": weibull,
    "Lognormal": lognormal,
    "Lomax": lomax,
    "ParetoIV": pareto_iv,
    "BurrIII": burr_iii,
    "NewPareto": new_pareto,
    "GPUHLG": gpuhlg,
}


def age_and_speed(rule, time, stress, value):
    """The equivalent time at the use stress, and its derivative."""
    if isinstance(rule, alt.InversePower):
        speed = (stress / rule.use) ** value
    elif isinstance(rule, alt.Arrhenius):
        zero = 273.15 if rule.unit == "C" else 0
        speed = np.exp(value * (1 / (rule.use + zero) - 1 / (stress + zero)) / BOLTZMANN)
    elif isinstance(rule, alt.RampRate):
        speed = (stress / rule.first) ** value / (value + 1)
    else:  # cumulative exposure to ramps from zero, under a power law
        speed = (stress * time / rule.relation.use) ** value
        return time * speed / (value + 1), speed
    return time * speed, speed


@np.errstate(all="ignore")
def log_density_and_survival(model, time, stress, values):
    law, rule = LAWS[model.distribution.name], model.stress
    if rule is None:
        return law(time, *values)
    *values, last = values
    if isinstance(rule, alt.HazardRatio):
        log_density, log_survival = law(time, *values)
        ratio = np.where(stress == rule.use, 1, last)
        return np.log(ratio) + (log_density - log_survival) + ratio * log_survival, (
            ratio * log_survival
        )
    age, speed = age_and_speed(rule, time, stress, last)
    log_density, log_survival = law(age, *values)
    return log_density + np.log(speed), log_survival


def log_survival_at(model, time, stress, values):
    return np.where(time > 0, log_density_and_survival(model, time, stress, values)[1], 0)


def loglik(model, data, values):
    """The log-likelihood at parameter values in order, which may be grids with a last axis of 1."""
    terms = log_density_and_survival(model, data.time, data.stress, values)
    rows = np.where(data.failed, *terms)
    if data.since is not None:
        before = log_survival_at(model, np.nan_to_num(data.since), data.stress, values)
        with np.errstate(all="ignore"):
            found = np.log(np.exp(before) - np.exp(terms[1]))
        rows = np.where(np.isnan(data.since), rows, found)
    if data.entry is not None:
        rows = rows - log_survival_at(model, data.entry, data.stress, values)
    total = rows @ data.count
    return np.where(total < np.inf, total, -np.inf)[()]


def log_spacings(model, data, values):
    """The log product of spacings, with the density in place of a tie's spacing."""
    total = 0.0
    for level, group in data.groups().items():
        times = np.sort(np.repeat(group.time[group.failed], group.count[group.failed]))
        log_density, log_survival = log_density_and_survival(model, times, level, values)
        with np.errstate(all="ignore"):
            spacings = np.log(-np.diff(np.exp(log_survival), prepend=1))
        total += np.where(np.diff(times, prepend=0) > 0, spacings, log_density).sum()
        total += log_survival[-1:].sum()
        running = log_density_and_survival(model, group.time[~group.failed], level, values)[1]
        total += running @ group.count[~group.failed]
    return total if total < np.inf else -np.inf


def lower_bounds(model):
    lower = [0.0] * len(model.names)
    if isinstance(model.stress, alt.RampRate):
        lower[-1] = -1.0
    elif not isinstance(model.stress, alt.HazardRatio | None):
        lower[-1] = -np.inf
    return np.array(lower)


@np.errstate(all="ignore")
def maximum(function, start, lower, starts=1, scatter=1.0, seed=0):
    """The best (values, height) that Nelder-Mead finds from scattered starts."""
    start, lower, rng = np.array(start, float), np.array(lower, float), np.random.default_rng(seed)
    bounded = np.isfinite(lower)

    def values(u):
        return np.where(bounded, lower + np.exp(u), u)

    def depth(u):
        return min(-function(values(u)), 1e100)

    centre, best = np.where(bounded, np.log(start - lower), start), None
    for attempt in range(starts):
        u = centre + (attempt > 0) * scatter * rng.standard_normal(len(centre))
        simplex = np.vstack([u, u - 0.1 * np.eye(len(u))])
        options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 1500, "initial_simplex": simplex}
        found = optimize.minimize(depth, u, method="Nelder-Mead", options=options)
        best = found if best is None or found.fun < best.fun else best
    return values(best.x), -best.fun


def best_fit(model, data, start, objective=loglik, **search):
    start = [start[name] for name in model.names]
    return maximum(lambda x: objective(model, data, x), start, lower_bounds(model), **search)


def hessian(function, x, step=1e-4):
    """Central differences, with steps in proportion to each value."""
    moves = np.diag(step * np.abs(x))
    corners = [
        [sum(i * j * function(x + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in moves]
        for b in moves
    ]
    return np.array(corners) / (4 * np.outer(np.diag(moves), np.diag(moves)))
