"""Deterministic routes for any law. Each picks its grid, refines it to `rtol` and reports its error."""

import math

from ..checks import Array
from ..differences import by_differences
from ..errors import ModelError
from ..estimate import Estimate
from ..model import RiskModel
from . import pollaczek, storage


def ruin(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    """The ruin probability by whichever numerical route serves the model."""
    if math.isinf(horizon) and model.is_poisson and model.interest == 0:
        return pollaczek.ultimate_ruin(model, u, rtol)
    if math.isinf(horizon) and model.is_poisson:
        return storage.ultimate_ruin(model, u, rtol)
    raise ModelError("No numerical route serves this model; use method='simulation'.")


def sensitivity(model: RiskModel, u: Array, horizon: float, wrt: str, rtol: float) -> Estimate:
    """The derivative in `wrt`: on the lattice itself for ultimate ruin under Poisson arrivals."""
    if math.isinf(horizon) and model.is_poisson:
        if (model.interest and model.premium) or (wrt == "interest" and model.premium):
            return storage.sensitivity(model, u, wrt, rtol, ruin(model, u, horizon, rtol / 100))
        if model.loading > 0:
            return pollaczek.sensitivity(model, u, wrt, rtol)
    return by_differences(ruin, model, u, horizon, wrt, rtol)
