"""Ruin within a horizon, for any law of claims and any loading."""

from collections.abc import Callable
from typing import TypeAlias

from ..checks import Array
from ..estimate import Estimate
from ..model import RiskModel
from . import inversion, seal, total
from .best import Best

_MANY_CLAIMS = 1000  # from here on a lattice is the slower method
_FEW_CLAIMS = 30  # up to here it is the better one, wherever it fits
_DISTANT = 10_000  # a surplus of this many times the premium earned needs a long lattice

_Method: TypeAlias = Callable[[RiskModel, Array, float, float], tuple[Array, Array]]


def ruin_within(model: RiskModel, u: Array, horizon: float, rtol: float) -> Estimate:
    """Each method that applies gets the surpluses at which those before it missed `rtol`."""
    best = Best(u.size)
    for method in _methods(model, u[-1], horizon):
        if (missed := best.missed(rtol)).size:
            best.offer(*method(model, u[missed], horizon, rtol), missed)
    return best.estimate()


def _methods(model: RiskModel, largest: float, horizon: float) -> list[_Method]:
    if not model.is_poisson or model.interest:
        return [inversion.ruin_within]
    if model.premium == 0:
        return [total.ruin_without_premium]
    count = model.rate * horizon
    if largest > _DISTANT * model.premium * horizon or count > _MANY_CLAIMS:
        return [seal.on_own_lattice, inversion.ruin_within, seal.ruin_within]
    return [seal.on_own_lattice, seal.ruin_within, *[inversion.ruin_within] * (count > _FEW_CLAIMS)]
