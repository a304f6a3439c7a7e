"""Ruin within a horizon."""

from ..checks import Array
from ..errors import ModelError
from ..estimate import Estimate
from ..model import RiskModel
from . import seal
from .terminal import negative_at


def ruin_within(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    if model.premium == 0:
        return negative_at(model, u, horizon, rtol)
    if not model.is_poisson or model.interest:
        raise ModelError("No numerical route serves this model; use method='simulation'.")
    value, error = seal.ruin_within(model, u, horizon, rtol)
    return Estimate.within(value, error, kind="numerical", method="numerical").clipped(0.0, 1.0)
