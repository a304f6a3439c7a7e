"""The matrices of random moves of the surplus, on Legendre polynomials over panels of any widths.

A move carries x along dx/dt = speed + interest × x for a random time: a wait at the premium rate, or a
claim at speed −1. For the overlap C(t) of one basis function with another after time t, integration by
parts gives E C(T) − C(0) = ∫ C′(t) P(T > t) dt. So only the tail of the law is needed, and the identity
is subtracted exactly: panels a billion times as wide as a move lose no digits.
"""

import math

import numpy as np

from ..checks import Array
from ..jit import inlined, kernel
from .cells import unit_gauss
from .tables import NODES, TO_SERIES, WEIGHTS, Table

_LONGEST_GROWTH = 0.7  # e-folds of interest over which the overlap is close to a polynomial in time
_LAST_GROWTH = 45.0  # an overlap fades as fast as interest grows


def move_matrices(table: Table, edges: Array, order: int, speed: float, interest: float = 0.0) -> np.ndarray:
    """For each channel, the matrix of f ↦ E f(moved x) − f(x), where f is zero off the panels."""
    size, series = (edges.size - 1) * order, np.ascontiguousarray(table.series).view(float)
    matrices = np.zeros((size, size, series.shape[2]))
    if speed or interest:
        rules = (NODES, WEIGHTS, np.ascontiguousarray(TO_SERIES), *unit_gauss(order))
        _assemble(matrices, table.mesh, series, edges, float(speed), float(interest), *rules)
    return np.moveaxis(matrices.view(table.series.dtype), 2, 0)


def projections(table: Table, edges: Array, order: int) -> np.ndarray:
    """For each channel, the coefficients of the tabulated function itself."""
    series = np.ascontiguousarray(table.series).view(float)
    moments = np.zeros((edges.size - 1, order, series.shape[2]))
    for panel, target in enumerate(moments):
        _moments(target, table.mesh, series, edges[panel], edges[panel + 1], NODES, WEIGHTS)
    moments *= ((2 * np.arange(order) + 1) / np.diff(edges)[:, None])[:, :, None]
    return moments.reshape(-1, series.shape[2]).view(table.series.dtype).T


@inlined
def _legendre(values: Array, place: float) -> None:
    """The polynomials at `place` in [0, 1]."""
    x, before, value = 2 * place - 1, 0.0, 1.0
    for k in range(values.size):
        values[k] = value
        before, value = value, ((2 * k + 1) * x * value - k * before) * (1 / (k + 1))


@kernel
def _moments(
    moments: Array, mesh: Array, series: Array, low: float, high: float, nodes: Array, weights: Array
) -> None:
    """The integrals over [low, high] of the table times the Legendre polynomials of that range."""
    count, terms = moments.shape[0], series.shape[1]
    outer, inner, mixed = np.empty(count + 1), np.empty(terms), np.empty((terms, count))
    moments[:] = 0.0
    panel = max(np.searchsorted(mesh, low, side="right") - 1, 0)
    while panel < mesh.size - 1 and mesh[panel] < high:
        start = max(low, mesh[panel])
        width = min(high, mesh[panel + 1]) - start
        mixed[:] = 0.0
        if terms == 1 and width > 1e-4 * (high - low):  # a step, whose moments have a closed form
            for end, sign in ((start, -0.5), (start + width, 0.5)):
                _legendre(outer, (end - low) / (high - low))
                for q in range(count):
                    mixed[0, q] += sign * (high - low) * (outer[q + 1] - outer[max(q - 1, 0)]) / (2 * q + 1)
        else:
            for k in range(nodes.size):
                _legendre(outer, (start - low + width * nodes[k]) / (high - low))
                _legendre(inner, (start - mesh[panel] + width * nodes[k]) / (mesh[panel + 1] - mesh[panel]))
                for d in range(terms):
                    factor = width * weights[k] * inner[d]
                    for q in range(count):
                        mixed[d, q] += factor * outer[q]
        for d in range(terms):
            for q in range(count):
                for channel in range(series.shape[2]):
                    moments[q, channel] += mixed[d, q] * series[panel, d, channel]
        panel += 1


@inlined
def _travel_time(start: float, end: float, speed: float, interest: float) -> float:
    """The time from `start` to `end`, or zero if the move leads away from it."""
    if start == end or (end < start) != (speed < 0):
        return 0.0
    time = (end - start) / (speed + interest * start)
    return math.log1p(interest * time) / interest if interest else time


@kernel
def _overlap_rate(
    rate: Array, panels: Array, time: float, speed: float, interest: float, nodes: Array, weights: Array
) -> None:
    """C′(time) for the panel moved from and the panel moved to, whose four ends are `panels`."""
    order = nodes.size
    source, target = np.empty(order), np.empty(order)
    width, other = panels[1] - panels[0], panels[3] - panels[2]
    elapsed = math.expm1(interest * time) / interest if interest else time
    stretch = 1 + interest * elapsed
    shift = (speed + interest * panels[0]) * elapsed
    # Where the ends of the target came from, as shares of the source.
    enters = (panels[2] - panels[0] - shift) / (stretch * width)
    leaves = (panels[3] - panels[0] - shift) / (stretch * width)
    low, high = max(enters, 0.0), min(leaves, 1.0)
    first = max(panels[0] - panels[2] + shift, 0.0) / other
    share = 1.0 - first if leaves < 1 else max(high - low, 0.0) * stretch * width / other
    rate[:] = 0.0
    for k in range(order):
        place = first + share * nodes[k]
        _legendre(source, low + (high - low) * nodes[k])
        _legendre(target, place)
        factor = 2 * weights[k] * share * (speed + interest * (panels[2] + other * place)) / stretch
        before, slope = 0.0, 0.0
        for b in range(1, order):
            before, slope = slope, before + (2 * b - 1) * target[b - 1]
            for a in range(order):
                rate[a, b] += factor * slope * source[a]
    for place, edge, sign in ((enters, panels[2], -1.0), (leaves, panels[3], 1.0)):
        if 0 < place < 1:
            _legendre(source, place)
            factor = -sign * (speed + interest * edge) / stretch
            for b in range(order):
                for a in range(order):
                    rate[a, b] += factor * source[a]
                factor *= sign


@kernel
def _assemble(
    matrices: Array,
    mesh: Array,
    series: Array,
    edges: Array,
    speed: float,
    interest: float,
    times: Array,
    time_weights: Array,
    to_series: Array,
    nodes: Array,
    weights: Array,
) -> None:
    order, channels = nodes.size, series.shape[2]
    moments, rates = np.empty((times.size, channels)), np.empty((times.size, order, order))
    panels, corners = np.empty(4), np.empty(4)
    for i in range(edges.size - 1):
        for j in range(i, -1, -1) if speed < 0 else range(i, edges.size - 1, 1):
            panels[0], panels[1], panels[2], panels[3] = edges[i], edges[i + 1], edges[j], edges[j + 1]
            for k in range(4):
                corners[k] = min(_travel_time(panels[k // 2], panels[2 + k % 2], speed, interest), mesh[-1])
            corners.sort()
            if corners[0] >= mesh[-1]:
                break
            for piece in range(3):  # between corners the overlap is smooth
                start, length = corners[piece], corners[piece + 1] - corners[piece]
                if length <= 1e-14 * start:
                    continue
                length = min(length, _LAST_GROWTH / interest) if interest else length
                parts = 1 + int(interest * length / _LONGEST_GROWTH)
                for part in range(parts):
                    low, high = start + length * part / parts, start + length * (part + 1) / parts
                    _moments(moments, mesh, series, low, high, times, time_weights)
                    for k in range(times.size):
                        time = low + (high - low) * times[k]
                        _overlap_rate(rates[k], panels, time, speed, interest, nodes, weights)
                    block = rates.reshape(times.size, -1).T @ (to_series.T @ moments)
                    for a in range(order):
                        scale = (2 * a + 1) / (panels[1] - panels[0])
                        for b in range(order):
                            for c in range(channels):
                                matrices[i * order + a, j * order + b, c] += scale * block[a * order + b, c]
