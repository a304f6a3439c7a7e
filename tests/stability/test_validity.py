"""No bound is ever below the distance that it bounds, over random pairs of models."""

from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.laws import as_law

METHODS = ("kalashnikov", "kartashov", "ladder", "stop-loss")

# Each family takes a number near 1 that changes its shape.
LIGHT = [
    lambda k: rl.Exponential(mean=k),
    lambda k: rl.Gamma(shape=0.4 * k, scale=1),
    lambda k: rl.Gamma(shape=3 * k, scale=1),
    lambda k: rl.Weibull(shape=2 * k, scale=1),
    lambda k: rl.Mixture(laws=[rl.Exponential(mean=1), rl.Exponential(mean=4 * k)], weights=[0.9, 0.1]),
    lambda k: rl.Empirical(sample=[0.31, 1, 1.17, 2.6 * k]),
    lambda k: rl.Deterministic(value=k),
    lambda k: as_law(stats.expon(loc=0.5 * k)),
]
HEAVY = [
    lambda k: rl.Lomax(shape=3 * k, scale=1),
    lambda k: rl.Pareto(shape=2.5, minimum=k),
    lambda k: rl.Lognormal(meanlog=0, sdlog=k),
]
SMOOTH = LIGHT[:5]


def random_pair(seed, claim_families, wait_families):
    """Two models that differ a little or a lot, in any of their parts."""
    rng = np.random.default_rng(seed)
    size = 10 ** rng.uniform(-3, -0.5)

    def nudge():
        return np.exp(size * rng.uniform(-1, 1) * (rng.random() < 0.6))

    def laws(families):
        first, second = rng.choice(families, 2)
        law, other = first(1.0), first(nudge())
        if rng.random() < 0.3:
            other = second(1.0).scaled(law.mean() / second(1.0).mean())
            if rng.random() < 0.5 and second is not first:
                other = rl.Mixture(laws=[law, other], weights=[1 - size, size])
        return law, other

    claims, waits = laws(claim_families), laws(wait_families)
    ideal = rl.RiskModel(claims=claims[0], waits=waits[0], loading=10 ** rng.uniform(-0.7, 1.2))
    perturbed = ideal.replace(claims=claims[1], waits=waits[1], premium=ideal.premium * nudge())
    return ideal, perturbed if perturbed.loading > 0.1 else perturbed.replace(loading=0.1)


def check(ideal, perturbed):
    auto = rl.stability_bound(ideal, perturbed)
    bounds = [auto]
    for method in METHODS:
        with suppress(rl.ModelError):
            bounds.append(rl.stability_bound(ideal, perturbed, method=method))
    u = ideal.claims.mean() * np.append(np.linspace(0, 4, 41), [6, 10, 20])
    truth = auto.true_at(u).lower
    for bound in bounds:
        assert np.all(truth <= bound.at(u))
        assert auto.uniform <= bound.uniform * (1 + 1e-7) + 1e-11
    return bounds


@pytest.mark.filterwarnings("ignore::ruinlib.AccuracyWarning")  # the truth's own interval is used
class TestNeverBelowTheTruth:
    @pytest.mark.parametrize("seed", range(30))
    def test_poisson_arrivals(self, seed):
        bounds = check(*random_pair(seed, LIGHT + HEAVY, LIGHT[:1]))
        assert bounds[0].true_uniform().lower <= bounds[0].uniform

    @pytest.mark.parametrize("seed", range(20))
    def test_any_waits_with_exponential_claims(self, seed):
        check(*random_pair(seed, LIGHT[:1], LIGHT + HEAVY))

    @pytest.mark.parametrize("seed", range(8))
    def test_any_waits_and_claims(self, seed):
        check(*random_pair(seed, SMOOTH + HEAVY, LIGHT))

    @pytest.mark.parametrize("seed", range(6))
    @pytest.mark.parametrize(("claims", "waits"), [(SMOOTH, LIGHT[:1]), (LIGHT[:1], SMOOTH)])
    def test_weighted_norm(self, seed, claims, waits):
        for bound in check(*random_pair(seed, claims, waits)):
            if bound.weighted is not None:
                assert bound.true_weighted().lower <= bound.weighted
