"""Capital in a comparison, where one hopeless model must not stop the others."""

import math
from typing import Any

from .. import checks
from ..capital import required_capital
from ..edges import is_ruin_certain
from ..estimate import Estimate
from ..lundberg import is_ruin_impossible
from ..model import RiskModel


def capital_or_infinity(model: RiskModel, target: float, horizon: float, **options: Any) -> Estimate:
    """`required_capital`, or infinity where ruin is certain."""
    target = checks.fraction("target", target)
    if horizon == math.inf and is_ruin_certain(model) and not is_ruin_impossible(model):
        return Estimate.within(math.inf, 0.0, kind="exact", method="exact")
    return required_capital(model, target, horizon=horizon, **options)
