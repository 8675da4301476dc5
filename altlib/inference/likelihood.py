"""The log-likelihood at given parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

from altlib.data import LifeData, Samples
from altlib.likelihood import Likelihood, Spacings
from altlib.likelihood.joint import likelihood_of
from altlib.model import Model, Params

__all__ = ["Likelihood", "Spacings", "loglik"]


@np.errstate(all="ignore")
def loglik(model: Model, data: LifeData | Samples, params: Params) -> Any:
    """The log-likelihood on the time scale, without combinatorial constants.

    Parameters may be arrays, such as a grid, or one value for each sample of a batch.

    >>> import altlib as alt
    >>> print(alt.loglik(alt.Model(alt.Exponential()), alt.LifeData([1, 2]), {"scale": 1}))
    -3.0
    """
    model = model._for_params_(params) if isinstance(model, Model) else model
    likelihood = likelihood_of(Likelihood, model, data)
    point = likelihood.model.point(params)
    shape = point.shape[1:] if isinstance(data, LifeData) else (len(data),)
    point = np.broadcast_to(point.reshape(len(point), -1), (len(point), int(np.prod(shape))))
    return (likelihood.value(point) + likelihood.offset).reshape(shape)[()]
