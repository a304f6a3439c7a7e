"""Ultimate ruin under Poisson arrivals without interest: the Pollaczek–Khinchine formula on a lattice.

Each ladder height is split between the two nearest lattice points so that its mean is kept. The tail of
their geometric sum is then the average of ψ over a cell, up to terms in h², which extrapolation removes.
The paths with exactly one ladder height carry every corner of ψ, so they are added exactly.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..checks import Array
from ..estimate import Estimate
from ..ladder import ladder_probability
from ..laws import Law
from ..model import RiskModel
from .cells import sums_from, tail_moments
from .geometric import GeometricSum
from .refinement import LEVELS, Lattice, Limit, extrapolated, refined

_INPUT_ROUNDING = 4e-15  # of ρ and of the ladder tail
_NEAR_ZERO = 1e-18  # in mean claims: ψ does not move in this distance

Transform: TypeAlias = Callable[[GeometricSum], np.ndarray]


def ultimate_ruin(model: RiskModel, u: Array, rtol: float) -> Estimate:
    rho = ladder_probability(model)
    value, error = np.full(u.size, rho), np.full(u.size, _INPUT_ROUNDING * rho)
    away = u > _NEAR_ZERO * model.claims.mean()
    value[away], error[away] = on_lattices(model, u[away], rtol, lambda total: total.tail, rho * (1 - rho))
    return Estimate.within(value, error, kind="numerical", method="numerical").clipped(0.0, 1.0)


def on_lattices(
    model: RiskModel, u: Array, rtol: float, transform: Transform, single: float
) -> tuple[Array, Array]:
    """The value and error of the function that `transform` generates.

    `single` times the ladder tail is the part of that function which has corners.
    """
    claims, rho = model.claims, ladder_probability(model)

    def solver(points: Array, end: float, cells: int) -> Limit:
        lattices, growth = [], None
        for tail in ladder_tails(claims, end, cells):
            total = GeometricSum(tail, rho, growth)
            values, noise = total.sequence(transform(total))
            lattices.append(Lattice(end / tail.size, 0.5, values - single * tail, noise))
            growth = total.growth
        limit = extrapolated(lattices, points)
        value = limit.value + single * claims.stop_loss(points) / claims.mean()
        condition = 30 + (1 + total.growth * points / end) / (1 - rho)
        return Limit(value, limit.error, limit.noise + _INPUT_ROUNDING * condition * np.abs(value))

    return refined(solver, u, rtol)


def ladder_tails(claims: Law, end: float, cells: int) -> list[Array]:
    """The ladder tail averaged over the cells of `LEVELS` grids on [0, end], the coarsest first."""
    area, moment = tail_moments(claims, end / cells, cells)
    beyond = sums_from(np.append(area[1:], claims.stop_loss(end)))
    tails = [(beyond + moment) / claims.mean()]
    while len(tails) < LEVELS:
        tails.append((tails[-1][::2] + tails[-1][1::2]) / 2)
    return tails[::-1]
