"""Set several samplers of one posterior side by side."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

import altlib as alt
from booklib.prose import claim


def compare_means(
    samplers: Mapping[str, alt.Posterior], quadrature: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Posterior means by sampler, with the claim that they agree within four Monte Carlo errors.

    Each must also have converged, and must agree with the means by ``quadrature``, if given.
    """
    means, variances = {}, {}
    for label, post in samplers.items():
        claim(post.status == "converged", f"the draws of {label} have converged")
        means[label] = {name: post.estimate(name) for name in post.draws}
        variances[label] = {name: post.sd(name) ** 2 / post.ess[name] for name in post.draws}
    if quadrature is not None:
        means["quadrature"] = dict(quadrature)
        variances["quadrature"] = dict.fromkeys(quadrature, 0.0)
    table = pd.DataFrame(means).dropna()
    for one, other in combinations(table, 2):
        errors = [np.sqrt(variances[one][name] + variances[other][name]) for name in table.index]
        claim(abs(table[one] - table[other]) < 4 * np.array(errors), f"{one} and {other} agree")
    return alt.rounded(table, 4)
