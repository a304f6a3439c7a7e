"""Lundberg's equation, E exp(r(Y − cW)) = 1, for a claim Y and the wait W before it.

Its positive root R, the adjustment coefficient, is the rate at which the ruin probability falls with
the surplus. Tilting the model by R makes ruin certain, which is the key to simulating it when it is rare.
"""

import math
from collections.abc import Callable
from functools import lru_cache

from .errors import ModelError
from .model import RiskModel, check_model


def adjustment_coefficient(model: RiskModel) -> float:
    """The positive root of Lundberg's equation. Interest plays no part in it.

    It is infinite if no claim can exceed the premium earned since the last one.

    Raises
    ------
    ModelError
        If there is no root: the claims are heavy-tailed, or the loading is not positive.

    Examples
    --------
    >>> from ruinlib import RiskModel
    >>> round(adjustment_coefficient(RiskModel(claims="Exponential(mean=1)", rate=1, premium=1.5)), 6)
    0.333333
    """
    root = lundberg_root(check_model(model))
    if root is not None:
        return root
    if model.claims.mgf_abscissa == 0:
        cause = f"{model.claims} has a heavy tail, with no finite exponential moment"
    elif model.loading <= 0:
        cause = f"the loading is {model.loading:.4g}, and it must be positive"
    else:
        cause = f"the moment generating function of {model.claims} ends before it meets the premium"
    raise ModelError(f"There is no adjustment coefficient: {cause}. ruin_probability does not need one.")


@lru_cache(maxsize=256)
def lundberg_root(model: RiskModel) -> float | None:
    """The adjustment coefficient, or None where there is none."""
    if is_ruin_impossible(model):
        return math.inf
    if model.claims.mgf_abscissa == 0 or model.loading <= 0:
        return None
    scale = 1 / model.claims.mean()
    return increasing_root(lambda r: step_cumulant(model, r) / r, scale, model.claims.mgf_abscissa)


def step_cumulant(model: RiskModel, r: float) -> float:
    """log E exp(r(Y − cW)), the cumulant of the net loss from one claim to the next."""
    return model.claims.log_mgf(r) + model.waits.log_mgf(-r * model.premium)


def is_ruin_impossible(model: RiskModel) -> bool:
    """Whether no claim can exceed the premium, with its interest, earned since the last one."""
    shortest = model.waits.support()[0]
    if model.interest:
        shortest = math.expm1(min(model.interest * shortest, 700)) / model.interest
    return model.claims.support()[1] <= model.premium * shortest


def increasing_root(function: Callable[[float], float], scale: float, limit: float) -> float | None:
    """The root in (0, limit) of an increasing function, looked for around `scale`; None if it has none."""
    from scipy.optimize import brentq

    high = min(scale, limit / 2)
    for _ in range(200):
        if function(high) > 0:
            break
        high = min(2 * high, (high + limit) / 2)
        if high >= limit * (1 - 1e-15):
            return None
    else:
        return None
    low = high / 2
    for _ in range(200):
        if function(low) <= 0:
            return brentq(lambda r: min(function(r), 1e300), low, high, xtol=1e-300, rtol=1e-15, disp=False)
        low, high = low / 2, low
    return None
