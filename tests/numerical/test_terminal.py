import math

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl
from ruinlib.numerical.terminal import negative_at
from tests.numerical.oracles import assert_meets
from tests.reference import ruin_rows

COUNTS = np.arange(1, 400)


@pytest.mark.parametrize("row", ruin_rows("negative_at_horizon"), ids=str)
def test_reference_rows(row):
    assert_meets(negative_at(row.model, np.array([row.u]), row.horizon, 1e-6), row.value, 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_gamma_claims_in_any_units(seed):
    rng = np.random.default_rng(seed)
    money, time = 10 ** rng.uniform(-6, 9, 2)
    shape, count, premium = 10 ** rng.uniform([-1, -4, -1], [1, 2, 0.5])
    u = np.array([0, 1, 40])
    claims = rl.Gamma(shape=shape, scale=money / shape)
    model = rl.RiskModel(claims=claims, rate=1 / time, premium=premium * money / time)
    tails = stats.gamma.sf(shape * (u + premium * count), shape * COUNTS[:, None])
    assert_meets(
        negative_at(model, u * money, count * time, 1e-6), stats.poisson.pmf(COUNTS, count) @ tails, 1e-6
    )


def test_claims_of_infinite_mean():
    # A sum of n Lévy variables is n² times one.
    model, u = rl.RiskModel(claims=stats.levy(), rate=2, premium=3), np.array([0, 50, 1e9])
    truth = stats.poisson.pmf(COUNTS, 4) @ stats.levy.sf((u + 6) / COUNTS[:, None] ** 2)
    assert_meets(negative_at(model, u, 2, 1e-6), truth, 1e-6)


def test_a_surplus_of_exactly_zero_is_not_negative():
    model = rl.RiskModel(claims="Deterministic(value=0.1)", rate=2, premium=0.2)
    result = negative_at(model, np.array([0, 0.099, 0.1, 6]), 1, 1e-6)
    assert_meets(result, stats.poisson.sf([2, 2, 3, 62], 2), 1e-6)


def test_two_amounts_with_no_common_unit():
    model, u = rl.RiskModel(claims=rl.Empirical(sample=[1, math.pi]), rate=6, premium=10), np.array([0.3, 9])
    counts = np.arange(80)
    chances = np.outer(*[stats.poisson.pmf(counts, 3)] * 2)
    truth = [chances[np.add.outer(counts, math.pi * counts) > x + 10].sum() for x in u]
    assert_meets(negative_at(model, u, 1, 1e-4), truth, 1e-4)


def test_erlang_waits():
    model = rl.RiskModel(claims="Exponential(mean=1)", waits="Gamma(shape=3, scale=0.25)", premium=1.2)
    u = np.array([0.0, 4, 20])
    chances = -np.diff(stats.gamma.cdf(5, 3 * np.append(COUNTS, 400), scale=0.25))
    assert_meets(negative_at(model, u, 5, 1e-6), chances @ stats.gamma.sf(u + 6, COUNTS[:, None]), 1e-6)


def test_interest():
    # Exponential claims at twice the force of interest discount to a binomial number of exponentials.
    model, u = (
        rl.RiskModel(claims="Exponential(mean=1)", rate=1, premium=1.2, interest=0.5),
        np.array([0.0, 9]),
    )
    share = -math.expm1(-0.5 * 3)
    tails = stats.gamma.sf(u + 1.2 * share / 0.5, [[1], [2]])
    assert_meets(negative_at(model, u, 3, 1e-6), stats.binom.pmf([1, 2], 2, share) @ tails, 1e-6)


@pytest.mark.parametrize("interest", [0, 1e-14])
def test_ripples_of_nearly_equal_claims_stay_inside_the_interval(interest):
    model = rl.RiskModel(claims=rl.Gamma(shape=3000, rate=3000), rate=1, premium=1.02, interest=interest)
    truth = stats.poisson.pmf(COUNTS, 100.2) @ stats.gamma.sf(3000 * 1.02 * 100.2, 3000 * COUNTS)
    assert_meets(negative_at(model, np.zeros(1), 100.2, 1e-3), truth, 0.2 if interest else 1e-3)
