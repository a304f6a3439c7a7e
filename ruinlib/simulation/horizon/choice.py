"""Which estimator suits a model over a finite horizon."""

import math

import numpy as np

from ...checks import Array
from ...errors import ModelError
from ...laws.retained import without_layer
from ...model import RiskModel
from .saddle import plans, typical_claim

_NOT_RARE = math.log(0.2)


def expected_count(model: RiskModel, horizon: float) -> float:
    """About how many claims come by the horizon, if that is at least one."""
    return horizon / float(model.waits.limited_mean(horizon))


def capped(model: RiskModel, cap: float) -> RiskModel:
    return model.replace(claims=without_layer(model.claims, cap, math.inf))


def ruinous_claim(model: RiskModel, u: float, horizon: float) -> float:
    """A claim that ruins `u` whenever it comes, so that larger ones may be cut down to it."""
    growth = math.exp(min(model.interest * horizon, 700))
    return 1.001 * (u + model.premium * horizon) * growth + 1e-3 * typical_claim(model.claims)


def choose_estimators(
    model: RiskModel, u: Array, horizon: float, method: str, *, terminal: bool
) -> list[tuple[str, slice]]:
    """An estimator for each run of the increasing surpluses `u`.

    It is "crude", "importance", "conditional", or "capped": the Esscher tilt of heavy claims cut at a cap.
    """
    heavy, whole = model.claims.mgf_abscissa == 0, slice(0, u.size)
    if method == "crude" or (method == "simulation" and model.copula is not None):
        return [("crude", whole)]
    if model.copula is not None:
        raise ModelError(f"method={method!r} needs claims independent of the waits; use method='crude'.")
    if method == "importance" and heavy:
        raise ModelError(
            f"{model.claims} has a heavy tail, so it has no Esscher tilt; use method='conditional'."
        )
    if method != "simulation":
        return [(method, whole)]
    if not heavy:
        return [(_for_light_tails(model, u[-1:], horizon, terminal), whole)]
    runs: list[tuple[str, slice]] = []
    stop, size = u.size, typical_claim(model.claims)
    while stop:
        start = int(np.searchsorted(u, u[stop - 1] / 2 - size))
        name = _for_heavy_tails(model, u[stop - 1 : stop], horizon, terminal)
        name = "conditional" if runs and name == "crude" and runs[-1][0] == "conditional" else name
        if runs and runs[-1][0] == name != "capped":
            stop = runs.pop()[1].stop
        runs.append((name, slice(start, stop)))
        stop = start
    return runs[::-1]


def _for_light_tails(model: RiskModel, u: Array, horizon: float, terminal: bool) -> str:
    """The tilt, unless ruin takes a single claim: a tilt would then overshoot, or wait in vain for it."""
    step = plans(model, u, horizon, terminal=terminal)[0].steps[0]
    if model.waits.tilted(-step.wait_tilt).cdf(horizon) < 0.5:
        return "conditional"
    if not step.tilt:
        return "crude"
    overshoots = model.claims.tilted(step.tilt).median() > u[0] + 3 * typical_claim(model.claims)
    return (
        "conditional"
        if overshoots and expected_count(model, horizon) < 100 and not terminal
        else "importance"
    )


def _for_heavy_tails(model: RiskModel, u: Array, horizon: float, terminal: bool) -> str:
    """One big claim, unless a run of ordinary ones is far likelier, as for a narrow lognormal law."""
    count, size = expected_count(model, horizon), typical_claim(model.claims)
    level = u[0] + model.premium * horizon
    margin = level - count * float(model.claims.limited_mean(level + size))
    gap = max(margin if terminal else min(margin, u[0]), size)
    one_claim = math.log(count) + float(model.claims.logsf(gap))
    if one_claim > _NOT_RARE:
        return "conditional" if margin > size or model.waits.cdf(horizon) < 0.5 else "crude"
    if model.interest * horizon > 1:
        return "conditional"
    others = capped(model, max(gap / 2, size))
    many_claims = plans(others, u, horizon, terminal=terminal)[0].log_bound[0]
    if many_claims > one_claim + math.log(30):
        return "capped"
    # Each unit of the other claims multiplies the big claim's chance by exp(hazard), which adds noise.
    hazard = float(model.claims.logsf(gap) - model.claims.logsf(1.01 * gap)) / (0.01 * gap)
    if not count * (others.claims.mgf(2 * hazard) - 2 * others.claims.mgf(hazard) + 1) > 2:
        return "conditional"
    whole = capped(model, ruinous_claim(model, u[0], horizon))
    serves = plans(whole, u, horizon, terminal=terminal)[0].log_bound[0] < 0.7 * one_claim
    return "capped" if serves else "conditional"
