"""Ruin probabilities, their derivatives and the capital that they call for, each with an honest error."""

from .aggregate import AggregateClaims, Rounding, aggregate_claims
from .approximations import ruin_approximation
from .capital import required_capital, required_premium
from .company import Company, Line, Shock
from .copulas import (
    ClaytonCopula,
    ComonotoneCopula,
    Copula,
    CountermonotoneCopula,
    FGMCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
)
from .errors import AccuracyWarning, ModelError
from .estimate import Estimate
from .given import GivenRuin, given_ruin
from .laws import (
    BirnbaumSaundersKernel,
    Deterministic,
    Empirical,
    Exponential,
    Gamma,
    GammaKernel,
    Law,
    Lognormal,
    Lomax,
    MixedErlang,
    Mixture,
    ModifiedGammaKernel,
    Pareto,
    PhaseType,
    Spliced,
    Weibull,
)
from .lundberg import adjustment_coefficient
from .model import RiskModel
from .paths import storage_path, surplus_path
from .portfolio import ExcessOfLoss, Fit, QuotaShare, compare_treaties, fit_model, read_claims, reinsure
from .queue import Queue, waiting_times
from .ruin import ruin_probability
from .sampled import SampledLaw
from .sensitivity import ruin_sensitivity
from .simulation import BatchMeans
from .stability import stability_bound
from .terminal import terminal_ruin_probability

__all__ = [
    "AccuracyWarning",
    "AggregateClaims",
    "BatchMeans",
    "BirnbaumSaundersKernel",
    "ClaytonCopula",
    "ComonotoneCopula",
    "Company",
    "Copula",
    "CountermonotoneCopula",
    "Deterministic",
    "Empirical",
    "Estimate",
    "ExcessOfLoss",
    "Exponential",
    "FGMCopula",
    "Fit",
    "FrankCopula",
    "Gamma",
    "GammaKernel",
    "GaussianCopula",
    "GivenRuin",
    "GumbelCopula",
    "Law",
    "Line",
    "Lognormal",
    "Lomax",
    "MixedErlang",
    "Mixture",
    "ModelError",
    "ModifiedGammaKernel",
    "Pareto",
    "PhaseType",
    "Queue",
    "QuotaShare",
    "RiskModel",
    "Rounding",
    "SampledLaw",
    "Shock",
    "Spliced",
    "Weibull",
    "adjustment_coefficient",
    "aggregate_claims",
    "compare_treaties",
    "fit_model",
    "given_ruin",
    "read_claims",
    "reinsure",
    "required_capital",
    "required_premium",
    "ruin_approximation",
    "ruin_probability",
    "ruin_sensitivity",
    "stability_bound",
    "storage_path",
    "surplus_path",
    "terminal_ruin_probability",
    "waiting_times",
]
