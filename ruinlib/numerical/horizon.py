"""Ruin within a horizon, for any law of claims and any loading."""

import numpy as np

from ..checks import Array
from ..estimate import Estimate
from ..model import RiskModel
from . import inversion, seal
from .renewal import as_probability
from .total import poisson_tail


def ruin_within(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    """Seal's formula where it applies, and the Laplace transform in time for whatever that leaves."""
    if not model.is_poisson or model.interest:
        return as_probability(*inversion.ruin_within(model, u, horizon, rtol))
    if model.premium == 0:
        return as_probability(*poisson_tail(model.claims, model.rate * horizon, u, rtol))
    value, error = seal.ruin_within(model, u, horizon, rtol)
    missed = np.flatnonzero(~(error <= rtol * value + 1e-290))
    if missed.size:
        values, errors = inversion.ruin_within(model, u[missed], horizon, rtol)
        better = ~(error[missed] <= errors)
        value[missed[better]], error[missed[better]] = values[better], errors[better]
    return as_probability(value, error)
