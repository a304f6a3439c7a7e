"""Closed and matrix forms. Their only error is rounding, which each result bounds."""

import math

from ..checks import Array
from ..errors import ModelError
from ..estimate import Estimate
from ..model import RiskModel
from . import exponential


def ruin(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    """The ruin probability by whichever formula serves the model. No formula needs `rtol`."""
    if math.isinf(horizon) and model.copula is None and model.claims.exponential_rate is not None:
        if model.interest == 0:
            return exponential.without_interest(model, u)
        if model.is_poisson:
            return exponential.with_interest(model, u)
    raise ModelError(
        "There is no exact formula for this model. One needs an infinite horizon, no copula, and either "
        "exponential claims (with Poisson arrivals, if there is interest) or phase-type claims and waits "
        "without interest. Use method='numerical' or method='auto'."
    )
