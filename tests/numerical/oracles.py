"""Answers at a horizon that share no code with the routes."""

import math

import numpy as np
from scipy import integrate, linalg, special, stats


def exponential_within(u, horizon, premium):
    """Unit exponential claims at rate 1, from the density of the time of ruin (Drekic and Willmot)."""

    def density(t):
        level = u + premium * t
        z = 2 * math.sqrt(t * level)
        mixed = u * special.ive(0, z) + premium * t * special.ive(1, z) / (z / 2)
        return math.exp(z - t - level) * mixed / level

    breaks = horizon * np.geomspace(1e-6, 1, 25)[:-1]
    return integrate.quad(density, 0, horizon, points=breaks, epsabs=0, epsrel=1e-12, limit=400)[0]


def exponential_at_unit_times(u, count, premium):
    """Unit exponential claims at the times 1 to `count`."""
    n = np.arange(1, count + 1)
    level = u + n * premium
    return float(np.sum((u + premium) / level * stats.poisson.pmf(n - 1, level)))


def exponential_with_interest(u, horizon, premium):
    """Unit exponential claims at rate 1 and interest 1 (Albrecher, Teugels and Tichy)."""
    return math.exp(-u) / (1 + premium) * -math.expm1(-(1 + premium) * horizon)


def unit_claims_within(u, horizon, premium, phases=1):
    """Claims of 1 after Erlang waits of mean 1: the chain that counts phases, cut whenever it is too high."""
    most = math.floor(u + premium * horizon) + 1
    generator = phases * (np.eye(most * phases, k=1) - np.eye(most * phases))
    state, time = np.eye(most * phases)[0], 0.0
    for allowed in range(math.floor(u), most):
        until = min((allowed + 1 - u) / premium, horizon)
        state, time = state @ linalg.expm(generator * (until - time)), until
        state[(allowed + 1) * phases :] = 0
    return 1 - state.sum()


def walk_within(u, count, steps, chances):
    """A walk on the integers that loses `steps` with `chances`, `count` times."""
    alive, ruined = {u: 1.0}, 0.0
    for _ in range(count):
        moved = {}
        for surplus, mass in alive.items():
            for step, chance in zip(steps, chances, strict=True):
                moved[surplus - step] = moved.get(surplus - step, 0.0) + mass * chance
        ruined += sum(mass for surplus, mass in moved.items() if surplus < 0)
        alive = {surplus: mass for surplus, mass in moved.items() if surplus >= 0}
    return ruined


def simulated(model, u, horizon, paths, seed):
    """The shares of paths that are ruined by the horizon, and negative at it."""
    rng = np.random.default_rng(seed)
    time, paid, worst = np.zeros(paths), np.zeros(paths), np.zeros(paths)

    def income(t):
        return model.premium * (-np.expm1(-model.interest * t) / model.interest if model.interest else t)

    while (live := np.flatnonzero(time <= horizon)).size:
        ranks = rng.random((live.size, 2)) if model.copula is None else model.copula.rvs(live.size, rng=rng)
        time[live] += model.waits.ppf(ranks[:, 0])
        claims = model.claims.ppf(ranks[:, 1]) * np.exp(-model.interest * time[live])
        paid[live] += np.where(time[live] <= horizon, claims, 0.0)
        worst[live] = np.maximum(worst[live], paid[live] - income(time[live]))
    return (worst[:, None] > u).mean(axis=0), ((paid - income(horizon))[:, None] > u).mean(axis=0)


def assert_meets(result, truth, rtol, slack=1e-11):
    """The interval holds the truth, which is itself known to `slack`, and is as narrow as was asked."""
    assert np.all(np.abs(result.value - truth) <= result.error + slack * np.abs(truth)), (result, truth)
    assert np.all(result.error <= rtol * result.value), result
