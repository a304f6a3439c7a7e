"""Deterministic routes for any law. Each picks its grid, refines it to `rtol` and reports its error."""

import math

from ..checks import Array
from ..differences import by_differences
from ..estimate import Estimate
from ..model import RiskModel
from . import pollaczek, renewal, storage
from .horizon import ruin_within


def ruin(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    """The ruin probability by whichever numerical route serves the model."""
    if not math.isinf(horizon):
        return ruin_within(model, u, horizon, rtol)
    if not model.is_poisson:
        return renewal.ultimate_ruin(model, u, rtol)
    return (storage if model.interest else pollaczek).ultimate_ruin(model, u, rtol)


def sensitivity(model: RiskModel, u: Array, horizon: float, wrt: str, rtol: float) -> Estimate:
    """The derivative in `wrt`: on the lattice itself for ultimate ruin under Poisson arrivals."""
    if math.isinf(horizon) and model.is_poisson:
        if (model.interest and model.premium) or (wrt == "interest" and model.premium):
            return storage.sensitivity(model, u, wrt, rtol, ruin(model, u, horizon, rtol / 100))
        if model.loading > 0:
            return pollaczek.sensitivity(model, u, wrt, rtol)
    return by_differences(ruin, model, u, horizon, wrt, rtol)
