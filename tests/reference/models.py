"""Seeded random models for property tests: every kind of law, loadings from 0.1% to 500%, any units."""

import numpy as np
from scipy import stats

import ruinlib as rl


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _coxian(rng):
    rates = log_uniform(rng, 0.3, 10, 3)
    generator = np.diag(-rates) + np.diag(rates[:2] * rng.random(2), 1)
    generator[2, 0] = rates[2] * rng.random() / 2
    return rl.PhaseType(initial=rng.dirichlet(np.ones(4))[:3], generator=generator)


PHASE_TYPE = {
    "exponential": lambda rng: rl.Exponential(mean=1),
    "erlang": lambda rng: rl.Gamma(shape=rng.integers(2, 9), scale=1),
    "mixed erlang": lambda rng: rl.MixedErlang(weights=rng.dirichlet(np.ones(4)), rate=1),
    "two exponentials": lambda rng: rl.Mixture(
        laws=[rl.Exponential(mean=1), rl.Exponential(mean=log_uniform(rng, 3, 100))], weights=[0.98, 0.02]
    ),
    "phases and an atom at zero": _coxian,
}
LAWS = PHASE_TYPE | {
    "deterministic": lambda rng: rl.Deterministic(value=1),
    "three values": lambda rng: rl.Empirical(sample=[0, *log_uniform(rng, 0.3, 5, 2)]),
    "sample": lambda rng: rl.Empirical(sample=1 + rng.pareto(2, 200)),
    "uniform": lambda rng: stats.uniform(1, log_uniform(rng, 0.5, 5)),
    "gamma": lambda rng: rl.Gamma(shape=log_uniform(rng, 0.3, 3), scale=1),
    "weibull": lambda rng: rl.Weibull(shape=log_uniform(rng, 0.4, 3), scale=1),
    "lognormal": lambda rng: rl.Lognormal(meanlog=0, sdlog=log_uniform(rng, 0.3, 2)),
    "lomax": lambda rng: rl.Lomax(shape=log_uniform(rng, 1.2, 5), scale=1),
    "pareto": lambda rng: rl.Pareto(shape=log_uniform(rng, 1.2, 5), minimum=1),
}


def random_model(name, seed, least_loading=1e-3):
    """A Poisson model, its generator for further draws, and surpluses from zero to 30 mean claims."""
    rng = np.random.default_rng([seed, *name.encode()])
    money, time = log_uniform(rng, 1e-6, 1e9, 2)
    claims = rl.RiskModel(claims=LAWS[name](rng), rate=1, premium=1).claims.scaled(money)
    model = rl.RiskModel(claims=claims, rate=1 / time, loading=log_uniform(rng, least_loading, 5))
    return model, rng, claims.mean() * np.append(0, np.sort(log_uniform(rng, 0.05, 30, 4)))


def assert_agree(first, second):
    """Two deterministic answers can both be true only if their intervals meet."""
    gap = np.abs(first.value - second.value)
    assert np.all((first.lower <= second.upper) & (second.lower <= first.upper)), (gap, first, second)


def assert_holds(answer, truth, rtol, known_to=1e-13):
    """The answer is within `rtol` of the truth, claims so, and has the truth in its interval."""
    truth = np.asarray(truth, dtype=float)
    slack = known_to * np.abs(truth)
    assert np.all((answer.lower - slack <= truth) & (truth <= answer.upper + slack)), (answer, truth)
    assert np.all(np.abs(answer.value - truth) <= rtol * np.abs(truth) + slack)
    assert np.all(answer.relative_width <= rtol)
