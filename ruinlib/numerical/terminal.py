"""The probability that the surplus is negative at the horizon, whatever it did before."""

import math

import numpy as np

from ..checks import Array
from ..errors import ModelError
from ..estimate import Estimate
from ..model import RiskModel
from .total import poisson_tail


def negative_at(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    if not model.is_poisson or model.interest:
        raise ModelError("No numerical route serves this model; use method='simulation'.")
    value, error = poisson_tail(model.claims, model.rate * horizon, u + model.premium * horizon, rtol)
    return Estimate.within(value, error, kind="numerical", method="numerical").clipped(0.0, 1.0)
