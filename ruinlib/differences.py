"""The derivative of any deterministic route, by differences that are extrapolated to a step of zero.

The logarithm of ψ is far straighter than ψ, so it is the one differenced. The step is halved until two
successive extrapolations agree; the route's own errors are carried through the same table.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .checks import Array
from .edges import known_ruin
from .estimate import Estimate
from .model import RiskModel
from .questions import at_each_surplus

Route: TypeAlias = Callable[[RiskModel, Array, float, float], Estimate]  # model, u, horizon, rtol

_MOST_HALVINGS = {"exact": 12, "numerical": 5}
_LONGEST_STEP = 0.16
_UNDERFLOW = 1e-295


@np.errstate(all="ignore")
def by_differences(
    route: Route, model: RiskModel, u: Array, horizon: float, wrt: str, rtol: float
) -> Estimate:
    """∂ψ/∂`wrt`, with ψ as its `probability`."""
    step, central = _first_step(model, u, horizon, wrt)
    accuracy = rtol * _relative_step(model, horizon) / 16

    def ruin(change: float) -> Estimate:
        moved = shifted(model, wrt, change)
        return at_each_surplus(
            u, lambda x: known_ruin(moved, x, horizon), lambda x: route(moved, x, horizon, accuracy)
        )

    centre = ruin(0.0)
    value, error, kind = np.zeros(u.size), np.full(u.size, math.inf), centre.kind
    slopes: list[Array] = []
    noises: list[Array] = []
    earlier = np.full(u.size, math.inf)
    for halvings in range(max(_MOST_HALVINGS.values())):
        above, below = ruin(step), ruin(-step) if central else centre
        kind = kind if above.kind == "exact" else above.kind
        slope, noise = _chord(above, below, centre, step * (1 + central))
        previous = slopes[-1] if slopes else math.inf
        slopes, noises = _next_row(slope, noise, slopes, noises, 4 if central else 2)
        change = np.abs(slopes[-1] - previous)
        # Two extrapolations may agree by chance, and near a corner they approach their limit slowly.
        slowness = 1 / (1 - np.fmin(np.where(change > noises[-1], change / earlier, 0.0), 0.95))
        total = 2 * slowness * np.maximum(change, earlier / 1000) + noises[-1] + _UNDERFLOW
        # An error that a shorter step contradicts was too hopeful.
        error = np.fmax(error, np.abs(slopes[-1] - value) - total)
        better = total < error
        value[better], error[better] = slopes[-1][better], total[better]
        settled = (error <= rtol * np.abs(value) + 2 * _UNDERFLOW) | (2 * noises[-1] > error)
        if settled.all() or halvings >= _MOST_HALVINGS[kind]:
            break
        step, earlier = step / 2, change
    error += np.abs(value) * np.nan_to_num(centre.error / centre.value, posinf=0.0)
    return Estimate.within(value, error, kind=kind, method=kind, probability=centre)


def shifted(model: RiskModel, wrt: str, change: float) -> RiskModel:
    """The model with `change` added to one parameter. The claim scale starts at 1."""
    if change == 0:
        return model
    if wrt == "claim_scale":
        return model.replace(claims=model.claims.scaled(1 + change))
    if wrt == "rate":
        return model.replace(waits=model.waits.scaled(model.rate / (model.rate + change)))
    return model.replace(**{wrt: getattr(model, wrt) + change})


def _chord(above: Estimate, below: Estimate, centre: Estimate, span: float) -> tuple[Array, Array]:
    """The slope between two answers and its error: through logarithms, unless one is lost in noise."""
    sharp = (above.error < above.value / 4) & (below.error < below.value / 4)
    slope = np.where(sharp, centre.value * np.log(above.value / below.value), above.value - below.value)
    relative = -np.log1p(-above.error / above.value) - np.log1p(-below.error / below.value) + 4e-16
    return slope / span, np.where(sharp, centre.value * relative, above.error + below.error) / span


def _next_row(
    slope: Array, noise: Array, slopes: list[Array], noises: list[Array], gain: int
) -> tuple[list[Array], list[Array]]:
    """Richardson's table after one more halving, which divides the leading error by `gain`."""
    row, noise_row = [slope], [noise]
    for order, (old, old_noise) in enumerate(zip(slopes, noises, strict=True), start=1):
        row.append(row[-1] + (row[-1] - old) / (gain**order - 1))
        noise_row.append(noise_row[-1] + (noise_row[-1] + old_noise) / (gain**order - 1))
    return row, noise_row


def _claims_in_play(model: RiskModel, horizon: float) -> float:
    """About how many claims come before the horizon, or before interest has settled the matter."""
    return model.rate * min(horizon, 1 / model.interest if model.interest else math.inf)


def _relative_step(model: RiskModel, horizon: float) -> float:
    """A share of the rate or the premium over which ψ is smooth. It stays clear of a zero loading."""
    if model.rate == 0:
        return _LONGEST_STEP
    blur = 1 / math.sqrt(1 + _claims_in_play(model, horizon))
    return min(_LONGEST_STEP, max(abs(model.loading) / 4, blur / 2) or 0.01)


def _first_step(model: RiskModel, u: Array, horizon: float, wrt: str) -> tuple[float, bool]:
    """The longest step, and whether there is room for it on both sides."""
    share = _relative_step(model, horizon)
    if wrt in ("rate", "claim_scale"):
        return share * (model.rate if wrt == "rate" else 1.0), True
    size = model.claims.limited_mean(model.claims.isf(1e-3 * model.claims.sf(0)))
    pace = model.rate or 1 / model.waits.isf(model.waits.sf(0) / 2)
    if wrt == "premium":
        at_corner = math.isinf(horizon) and model.interest == 0 and model.loading == 0
        if model.premium > 1e-3 * pace * size or (model.premium and model.interest):
            return share * model.premium, not at_corner
        return share * pace * size / (1 + min(_claims_in_play(model, horizon), 1e3)), False
    # Interest matters once it adds that share to the premium, on a surplus of the size that is at risk.
    felt = share * max(model.premium, pace * size) / (u[-1] + size / share)
    felt = felt if math.isinf(horizon) else min(max(felt, share / horizon / 4), 2 * share / horizon)
    if model.interest > felt / 8:
        return model.interest / 2 if model.interest < felt else model.interest / 4, True
    return felt / 4, False
