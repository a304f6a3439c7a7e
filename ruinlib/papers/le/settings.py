"""The models and the sample sizes of the thesis's fifteen simulation tables."""

import math
from types import MappingProxyType
from typing import NamedTuple

from ...laws import Exponential, Lomax, Weibull
from ...model import RiskModel

LEVEL = 0.90
SURPLUSES = (0.0, 2.0, 4.0, 6.0)
TILTED_RATE = 1.84  # of Table 5.15

_CLASSICAL = RiskModel(claims=Exponential(mean=1), rate=1, premium=1.5)

MODELS = MappingProxyType(
    {
        "exponential": _CLASSICAL,
        "interest": _CLASSICAL.replace(interest=0.05),
        "weibull": _CLASSICAL.replace(claims=Weibull(shape=2, scale=math.sqrt(2))),
        "lomax": _CLASSICAL.replace(claims=Lomax(shape=2, scale=1)),  # the thesis calls it Pareto(2)
    }
)


class Design(NamedTuple):
    """A key of `MODELS`, an estimator, its number of replications, and the claims expected in a batch."""

    case: str
    method: str
    n: int
    batch: float = 0.0


DESIGNS = MappingProxyType(
    {
        "5.1": Design("exponential", "importance", 3_500),
        "5.2": Design("exponential", "batch-means", 100, 1_000),
        "5.3": Design("exponential", "regenerative", 30_000),
        "5.4": Design("exponential", "convolution", 50_000),
        "5.6": Design("interest", "importance", 3_500),
        "5.7": Design("interest", "batch-means", 100, 1_000),
        "5.8": Design("interest", "regenerative", 30_000),
        "5.10": Design("weibull", "importance", 3_500),
        "5.11": Design("weibull", "batch-means", 100, 1_000),
        "5.12": Design("weibull", "regenerative", 15_000),
        "5.13": Design("weibull", "convolution", 20_000),
        "5.15": Design("lomax", "importance", 3_500),
        "5.16": Design("lomax", "batch-means", 20, 5_000),
        "5.17": Design("lomax", "regenerative", 30_000),
        "5.18": Design("lomax", "convolution", 50_000),
    }
)
