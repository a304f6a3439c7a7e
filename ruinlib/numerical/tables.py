"""Tails as piecewise polynomials, the one form in which the Galerkin route sees a law."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..checks import Array
from ..laws import Law
from .cells import unit_gauss
from .spans import is_discrete

TERMS = 16
NODES, WEIGHTS = unit_gauss(TERMS)
TO_SERIES = (legendre.legvander(2 * NODES - 1, TERMS - 1) * WEIGHTS[:, None] * (2 * np.arange(TERMS) + 1)).T
# From values at the nodes to the integrals from the start of the panel to each node.
_RUNNING = legendre.legvander(2 * NODES - 1, TERMS) @ legendre.legint(TO_SERIES, lbnd=-1) / 2
_TOLERANCE = 1e-10  # of the last terms; integrals of the series are far more accurate
_MOST_HALVINGS = 45
_MOST_SPLITS = 1500
_MOST_PHASE = 5.0  # of exp(−sW) over a panel


class Table(NamedTuple):
    """Legendre series by panel of `mesh`, term and channel. The function is zero beyond the mesh."""

    mesh: Array
    series: np.ndarray

    def channels(self, chosen: slice) -> "Table":
        return Table(self.mesh, np.ascontiguousarray(self.series[:, :, chosen]))


def fitted(
    function: Callable[[Array], np.ndarray], mesh: Array, tolerance: float, scale: float, floor: float = 0.0
) -> tuple[Table, float]:
    """A table of `function`, whose last axis is the channel, and the relative tolerance that it met.

    Panels much narrower than `scale` and areas below `floor` matter less, and are held to less.
    """
    left, right = mesh[:-1], mesh[1:]
    starts, parts, met = [], [], tolerance
    for halvings in range(_MOST_HALVINGS + 1):
        width = right - left
        values = function((left[:, None] + width[:, None] * NODES).ravel()).reshape(left.size, TERMS, -1)
        series = TO_SERIES @ values
        area = np.abs(values).max(axis=(1, 2)) * np.maximum(width, 1e-2 * scale)
        misfit = np.abs(series[:, -2:]).max(axis=(1, 2)) * width / np.maximum(area, floor + 1e-290)
        split = (misfit > tolerance) & (width > 1e-13 * right)
        if halvings == _MOST_HALVINGS or split.sum() > _MOST_SPLITS:
            met, split[:] = max(tolerance, misfit.max()), False
        starts.append(left[~split])
        parts.append(series[~split])
        if not split.any():
            break
        middle = np.where(left == 0, width / 4, left + width / 2)[split]
        left, right = np.append(left[split], middle), np.append(middle, right[split])
    start = np.concatenate(starts)
    order = np.argsort(start)
    return Table(np.append(start[order], mesh[-1]), np.concatenate(parts)[order]), met


def typical(law: Law) -> float:
    """The median of the positive values."""
    return float(law.isf(law.sf(0.0) / 2))


def tail_table(law: Law, end: float) -> Table:
    """P(X > x) up to `end`."""
    mesh = _mesh_to(law, end)
    if is_discrete(law):
        mesh = np.union1d(mesh[[0, -1]], np.minimum(law.atoms()[0], mesh[-1]))
        return Table(mesh, law.sf((mesh[1:] + mesh[:-1]) / 2)[:, None, None])
    return fitted(law.sf, mesh, _TOLERANCE, min(typical(law), end))[0]


def discounted_table(law: Law, rates: np.ndarray, end: float) -> tuple[Table, np.ndarray]:
    """E[exp(−sX); x < X ≤ end] with a channel for each s in `rates`, and E[exp(−sX); X ≤ end]."""
    mesh = tail_table(law, end).mesh
    if is_discrete(law):
        points, masses = law.atoms()
        kept = points <= end
        terms = masses[kept, None] * np.exp(-np.outer(points[kept], rates))
        above = np.vstack([np.cumsum(terms[::-1], axis=0)[::-1], np.zeros(rates.size)])
        return Table(mesh, above[np.searchsorted(points[kept], mesh[:-1], side="right"), None]), above[0]
    mesh = np.union1d(mesh, np.arange(0, mesh[-1], _MOST_PHASE / np.abs(rates).max()))
    left, width = mesh[:-1, None], np.diff(mesh)[:, None]
    x = np.hstack([left + width * NODES, mesh[1:, None]])
    # The mass since the start of each panel, from whichever tail holds its digits.
    mass = np.where(law.cdf(left) < 0.5, law.cdf(x) - law.cdf(left), law.sf(left) - law.sf(x))
    weighted = mass[:, :, None] * np.exp(-x[:, :, None] * rates)
    since = weighted + rates * width[:, :, None] * (np.vstack([_RUNNING, WEIGHTS]) @ weighted[:, :-1])
    above = np.cumsum(since[::-1, -1], axis=0)[::-1]
    return Table(mesh, TO_SERIES @ (above[:, None] - since[:, :-1])), above[0] + law.cdf(0.0)


def _mesh_to(law: Law, end: float) -> Array:
    mesh = np.append(law.mesh[law.mesh < end], end)
    return mesh[: max(np.count_nonzero(law.sf(mesh) > 1e-300), 1) + 1]
