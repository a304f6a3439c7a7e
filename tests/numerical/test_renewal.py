import math

import numpy as np
import pytest

import ruinlib as rl
from ruinlib.numerical.renewal import ultimate_ruin
from tests.numerical.oracles import assert_meets
from tests.reference import read, ruin_rows

SAMPLE = rl.Empirical(sample=np.random.default_rng(0).lognormal(size=400))
LAWS = [
    rl.Gamma(shape=0.15, scale=6),
    rl.Gamma(shape=40, scale=0.025),
    rl.Weibull(shape=0.5, scale=0.5),
    rl.Lomax(shape=1.4, scale=0.4),
    rl.Pareto(shape=2.5, minimum=0.6),
    rl.Deterministic(value=1),
    rl.Mixture(
        laws=["Exponential(mean=0.5)", "Deterministic(value=2)", "Deterministic(value=0)"],
        weights=[0.6, 0.3, 0.1],
    ),
    SAMPLE,
]
RENEWAL_ROWS = [row for row in ruin_rows("probability") if not row.model.is_poisson]


def drawn(seed):
    rng = np.random.default_rng(seed)
    return (*10 ** rng.uniform(-6, 9, 2), [0.001, 0.2, 5][seed % 3], np.array([0, 1, rng.uniform(2, 12)]))


@pytest.mark.parametrize("row", RENEWAL_ROWS, ids=str)
def test_reference_rows(row):
    assert_meets(rl.ruin_probability(row.model, row.u, method="numerical"), row.value, 1e-5)


@pytest.mark.parametrize(
    "row",
    [row for row in read("dependence.csv") if row["quantity"] == "ruin"],
    ids=lambda row: f"{row['theta']}-{row['argument']}",
)
def test_reference_rows_with_a_copula(row):
    model = rl.RiskModel(
        claims=f"stats.{row['claims']}",
        waits=f"stats.{row['waits']}",
        premium=float(row["premium"]),
        copula=rl.FGMCopula(float(row["theta"])),
    )
    result = rl.ruin_probability(model, float(row["argument"]), method="numerical")
    assert_meets(result, float(row["value"]), 1e-5)


@pytest.mark.parametrize("seed", range(len(LAWS)))
def test_any_waits_against_the_formula_for_exponential_claims(seed):
    money, time, loading, u = drawn(seed)
    model = rl.RiskModel(claims=rl.Exponential(mean=money), waits=LAWS[seed].scaled(time), loading=loading)
    truth = rl.ruin_probability(model, u * money, method="exact").value
    assert_meets(ultimate_ruin(model, u * money, 1e-5), truth, 1e-5, slack=1e-9)


@pytest.mark.parametrize("seed", range(len(LAWS)))
def test_any_claims_against_the_routes_for_poisson_arrivals(seed):
    money, time, loading, u = drawn(seed + 100)
    model = rl.RiskModel(
        claims=LAWS[seed].scaled(money), rate=1 / time, loading=loading, interest=seed % 2 * 0.05 / time
    )
    truth = rl.ruin_probability(model, u * money, method="numerical", rtol=1e-6).value
    assert_meets(ultimate_ruin(model, u * money, 1e-4), truth, 1e-4, slack=1e-6)


def test_tiny_probabilities_keep_their_digits():
    model = rl.RiskModel(claims="Exponential(mean=1)", waits="Gamma(shape=2, scale=0.5)", premium=1.5)
    truth = rl.ruin_probability(model, 300, method="exact").value
    assert_meets(ultimate_ruin(model, np.array([300.0]), 1e-5), truth, 1e-5)


def test_a_far_heavy_tail_meets_its_asymptote():
    model = rl.RiskModel(claims="Lomax(shape=2, scale=1)", waits="Gamma(shape=2, scale=0.5)", premium=1.5)
    assert_meets(ultimate_ruin(model, np.array([1e9]), 1e-3), 2e-9, 1e-3, slack=1e-6)


@pytest.mark.parametrize("copula", [None, "FrankCopula(4)"])
def test_gamblers_ruin_is_a_staircase(copula):
    # The waits are all alike, so the copula has nothing to act on.
    model = rl.RiskModel(
        claims=rl.Empirical(sample=[0, 0, 0.2]), waits="Deterministic(value=2)", premium=0.05, copula=copula
    )
    result = ultimate_ruin(model, np.array([0, 0.099, 0.1, 0.3, 20]), 1e-5)
    assert_meets(result, 0.5 ** np.array([1, 1, 2, 4, 201]), 1e-5)


def test_comonotone_pairs_whose_loss_turns():
    # Here Y = W², so the loss W² − 3W falls and then rises with the rank.
    joined = rl.RiskModel(
        claims="Weibull(shape=0.5, scale=1)", rate=1, premium=3, copula="ComonotoneCopula()"
    )
    result = ultimate_ruin(joined, np.array([0.0, 10]), 1e-4)
    rng = np.random.default_rng(2)
    loss, worst = np.zeros(100_000), np.zeros(100_000)
    for _ in range(400):
        waits = rng.standard_exponential(loss.size)
        loss += waits * (waits - 3)
        np.maximum(worst, loss, out=worst)
    share = (worst[:, None] > [0, 10]).mean(axis=0)
    assert np.all(np.abs(result.value - share) < 4 * np.sqrt(share * (1 - share) / loss.size))
    assert np.all(result.error <= 1e-4 * result.value)


@pytest.mark.parametrize("copula", ["GaussianCopula(-0.9)", "GumbelCopula(1.5)", "CountermonotoneCopula()"])
def test_the_far_tail_falls_at_the_adjustment_coefficient(copula):
    model = rl.RiskModel(claims="Gamma(shape=2, scale=0.5)", rate=1, loading=0.2, copula=copula)
    near, far = ultimate_ruin(model, np.array([30.0, 40]), 1e-5).value
    assert math.log(near / far) / 10 == pytest.approx(rl.adjustment_coefficient(model), rel=1e-5)
