"""What to tell the owner of a test: why a fit has no estimate, and what looks like a slip."""

from __future__ import annotations

import numpy as np

from altlib import tolerances as tol
from altlib.cautions import caution
from altlib.data import Array, LifeData, Samples
from altlib.levels import described, distinct, names_of
from altlib.likelihood import Likelihood
from altlib.model import Model
from altlib.optimise.newton import BOUNDARY, CONVERGED, UNIDENTIFIED, Optimum
from altlib.search.verdicts import (
    against_first_failure,
    confounded,
    endless,
    entangled,
    too_few_looks,
)


def explain(rows: Likelihood, optimum: Optimum, method: str) -> str:
    """Why a single fit has its status, and what to try."""
    model, status = rows.model, optimum.status[0]
    if status == CONVERGED:
        return "The fit converged."
    function = "product of spacings" if method == "spacing" else "likelihood"
    if status == UNIDENTIFIED:
        return _why_unidentified(rows, function) + _entanglement(rows, " ")
    if status == BOUNDARY:
        return _why_boundary(rows, optimum, function) + _entanglement(rows, " ")
    end = model.distribution.support_end
    if (
        rows.moves_ages
        and abs(np.exp(rows.log_age(optimum.point).max()) / end - 1) < tol.AT_SUPPORT_END
    ):
        return (
            f"The search failed: the {function} rises until stress ages a unit to the end of "
            f"{model.distribution.name}'s range. Rescale the times further below that end."
        )
    other = 'method="newton"' if method == "em" else "other starting values with start="
    return f"The search failed to find a maximum of the {function}. Try {other}."


def doubts(rows: Likelihood, optimum: Optimum) -> list[str]:
    """What is suspect about a single fit, whatever its status."""
    if optimum.status[0] != CONVERGED:
        return stress_doubts(rows)
    found = stress_doubts(rows, optimum.point[rows.model._split_ :, 0])
    return [*found, text] if (text := _entanglement(rows)) else found


def stress_doubts(rows: Likelihood, x: Array | float = np.nan) -> list[str]:
    """Signs of a slip in the stresses, with or without their fitted coordinates."""
    rule = rows.model.stress
    if rule is None:
        return []
    return rule._doubts_(rows.stress, rule._own_(x + np.zeros(len(rule._space_))))


def warn_if_pooled(model: Model, data: LifeData | Samples) -> None:
    """Say so if a single test varies a stress that the model leaves out."""
    if not isinstance(data, LifeData) or data.stress is None:
        return
    if model.stress is None:
        if (levels := len(data.levels)) > 1:
            caution(f"The model has no stress model, so {levels} stress levels are pooled.")
    elif isinstance(data.stress, dict) and len(data.stress) > 1:
        used = names_of(model.stress._select_(data.conditions[:1]))
        left = [
            n for n, values in data.stress.items() if n not in used and np.any(values != values[0])
        ]
        if left:
            caution(f"The model leaves out {' and '.join(left)}, so those levels are pooled.")


def no_failures(rows: Likelihood) -> str:
    """Why a test with no failures cannot be fitted, and how to get a limit all the same."""
    names, how = list(rows.model.names), ""
    if scales := bounded_by_survivors(rows):
        del names[scales[0]]
    else:
        names, how = ["shape", *names[rows.model._split_ :]], "use Weibull and "
    return (
        f"there are no failures among the {rows.leaving.sum():g} units, so nothing to fit. For a "
        f"lower limit, {how}assume the other parameters with {_fixing(names)}, then ask for "
        'life(fit, 0.10, method="chi-square", side="lower")'
    )


def bounded_by_survivors(rows: Likelihood) -> list[int]:
    """The coordinates that, as the only free one, have a limit after no failures."""
    distribution, structure = rows.model.distribution, rows.model.distribution._structure_
    scale = structure.moving if len(structure.moving) == 1 and not distribution.threshold else []
    return [*scale, *(structure.multiplier or ())[:1]]


def _why_unidentified(rows: Likelihood, function: str) -> str:
    names = [rows.model.names[i] for i in confounded(rows)]
    if names and entangled(rows):
        return (
            f"{' and '.join(names)} are unidentified, because their stresses always move together. "
            "Test a level that varies one alone, leave one out of the model, or assume a value "
            f"with {_fixing(names[-1:])}."
        )
    if names:
        return (
            f"The {' and '.join(names)} is unidentified, because every unit ran at one stress "
            f"level or on one ramp. Add a second, or assume a value with {_fixing(names)}. A fit "
            "without a stress model gives the life at the tested stress only."
        )
    if too_few_looks(rows):
        return (
            "The parameters are unidentified, because there are fewer inspections than parameters. "
            f"Assume a value with {_fixing(_shapes(rows)[:1])}."
        )
    return (
        f"The parameters are unidentified: the {function} is flat along some combination of "
        "them. Try a model with fewer parameters, or a test with more failures or levels."
    )


def _why_boundary(rows: Likelihood, optimum: Optimum, function: str) -> str:
    model = rows.model
    if not rows.failures.any():
        return (
            "There are no failures, so there is no finite estimate, but there is a lower limit: "
            'ask for it with method="chi-square", side="lower".'
        )
    heading = dict(zip(model.names, optimum.running[:, 0].astype(int), strict=True))
    moves = [f"{name} {'grows' if way > 0 else 'falls'}" for name, way in heading.items() if way]
    text = f"There is no finite estimate: the {function} keeps rising to a boundary as "
    text += " and ".join(moves)
    failing = rows.failures[0] > 0
    if against_first_failure(rows, optimum)[0]:
        return (
            f"{text}, and is unbounded at the first failure. Assume a threshold with "
            f"{_fixing([str(model.distribution.threshold)])}, or use a distribution without one."
        )
    if endless(rows, optimum)[0]:
        one_time = np.ptp(rows.log_time[0, failing]) == 0
        cause = "share one time" if one_time else "can be given one age"
        return (
            f"{text}, and is unbounded, because all the failures {cause}. So there are no limits "
            f"either. Assume a shape with {_fixing(_shapes(rows)[:1])} or, if the failures were "
            "found at an inspection, give the previous one as since=."
        )
    levels = distinct(rows.stress[failing])[0]
    if rows.design is not None and len(levels) == 1 and len(distinct(rows.stress)[0]) > 1:
        return (
            f"{text}, because every failure is at stress {described(levels[0])}. Run the other "
            'levels longer, or ask for one-sided limits with method="profile", side="lower".'
        )
    if limit := model.distribution.limit(heading):
        return f"{text}. The limit is {limit}."
    if not rows.ledger.exact.any() and (shapes := _shapes(rows)[:-1]) and heading[shapes[0]]:
        return (
            f"{text}. The inspections do not show the shape: assume it with "
            f'{_fixing(shapes[:1])}, or ask for limits with method="profile".'
        )
    return f'{text}. Try a simpler model, more failures, or limits with method="profile".'


def _entanglement(rows: Likelihood, lead: str = "") -> str:
    names = [rows.model.names[i] for i in entangled(rows)]
    if not names or confounded(rows):
        return ""
    return (
        f"{lead}The stresses behind {' and '.join(names)} move together, so they are all but "
        "unidentified, and a life away from the tested levels is a guess. Test a level "
        f"that varies one alone, or assume a value with {_fixing(names[-1:])}."
    )


def _shapes(rows: Likelihood) -> list[str]:
    """The free parameters, with those of the distribution that carry no unit of time first."""
    moving = rows.model.distribution._structure_.moving
    free = [i for i in range(len(rows.units)) if i not in rows.fixed]
    return [rows.model.names[i] for i in sorted(free, key=lambda i: i in moving)]


def _fixing(names: list[str]) -> str:
    return "fixed={" + ", ".join(f'"{name}": ...' for name in names) + "}"
