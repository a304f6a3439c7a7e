"""Deterministic routes for any law. Each picks its grid, refines it to `rtol` and reports its error."""

import math

from ..checks import Array
from ..errors import ModelError
from ..estimate import Estimate
from ..model import RiskModel
from . import pollaczek


def ruin(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    """The ruin probability by whichever numerical route serves the model."""
    if math.isinf(horizon) and model.is_poisson and model.interest == 0:
        return pollaczek.ultimate_ruin(model, u, rtol)
    raise ModelError("No numerical route serves this model; use method='simulation'.")
