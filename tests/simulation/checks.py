"""The thesis's models, and what it means for a simulation to agree."""

import math

import numpy as np

import ruinlib as rl

EXPONENTIAL = rl.RiskModel(claims=rl.Exponential(mean=1), rate=1, premium=1.5)
WEIBULL = EXPONENTIAL.replace(claims=rl.Weibull(shape=2, scale=math.sqrt(2)))
LOMAX = EXPONENTIAL.replace(claims=rl.Lomax(shape=2, scale=1))
WITH_INTEREST = EXPONENTIAL.replace(interest=0.05)


def assert_agrees(result, truth, precision):
    """Within 4.5 standard errors, which must be a small share of the truth, or anything would pass."""
    np.testing.assert_array_less(
        np.abs(result.value - truth), 4.5 * result.error + 1e-11 * np.abs(truth) + 1e-300
    )
    np.testing.assert_array_less(result.error, precision * np.abs(truth) + 1e-300)
