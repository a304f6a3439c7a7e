import numpy as np
import pytest

import ruinlib as rl
from ruinlib.numerical import storage
from tests.reference.formulas import unit_claims
from tests.reference.models import assert_agree, assert_holds, log_uniform

LOMAX = rl.RiskModel(claims="Lomax(shape=2, scale=1)", rate=1, premium=1.5)


@pytest.mark.parametrize("seed", range(12))
def test_equal_claims_on_and_between_their_corners(seed):
    rng = np.random.default_rng(seed)
    model = rl.RiskModel(claims="Deterministic(value=1)", rate=1, loading=log_uniform(rng, 1e-3, 5))
    u, rtol = np.append(log_uniform(rng, 0.05, 40, 3), rng.integers(1, 5)), 10.0 ** -rng.choice([4, 6, 8])
    truth = [float(unit_claims(1 / model.premium, x)) for x in u]
    assert_holds(rl.ruin_probability(model, u, rtol=rtol), truth, rtol, known_to=0)
    assert rl.ruin_probability(model, u, method="bounds", rtol=0.01).covers(truth).all()


@pytest.mark.parametrize("claims", ["Weibull(shape=2, scale=1)", "Lomax(shape=3, scale=1)"])
def test_a_far_surplus_does_not_disturb_a_near_one(claims):
    model = LOMAX.replace(claims=claims)
    together = rl.ruin_probability(model, [1e-300, 1e-12, 1, 1e9, 1e60])
    assert together.value[:2] == pytest.approx(model.claims.mean() / 1.5, rel=1e-10)
    assert_agree(together[2], rl.ruin_probability(model, 1))


def test_a_tiny_loading_far_out():
    model = rl.RiskModel(claims="Gamma(shape=3, scale=1)", rate=1, loading=1e-4)
    u = [10, 1e4, 3e5]
    assert_agree(*(rl.ruin_probability(model, u, method=method) for method in ("exact", "numerical")))


def test_a_rare_huge_claim_is_not_mistaken_for_the_asymptote():
    claims = rl.Mixture(laws=["Exponential(mean=1)", "Exponential(mean=500)"], weights=[1 - 1e-9, 1e-9])
    model, u = LOMAX.replace(claims=claims), [30, 200, 5000]
    assert_agree(*(rl.ruin_probability(model, u, method=method) for method in ("exact", "numerical")))


def test_a_nearly_light_tail_keeps_its_digits():
    model = rl.RiskModel(claims="Lognormal(meanlog=0, sdlog=0.155)", rate=1, premium=5.9)
    answer = rl.ruin_probability(model, 254)
    assert answer.relative_width < 1e-8
    assert answer.value > rl.ruin_approximation(model, 254, "subexponential") > 0


@pytest.mark.parametrize("claims", ["Pareto(shape=2.5, minimum=1)", "Empirical(sample=[0, 1, 2.7])"])
def test_the_transform_and_the_march_agree(claims):
    model, u = LOMAX.replace(claims=claims, loading=0.3), np.array([0, 1, 2.7, 20])
    assert_agree(rl.ruin_probability(model, u), storage.ultimate_ruin(model, u, 1e-7))


def test_the_default_bracket_is_narrow_and_holds_the_truth():
    bracket = rl.ruin_probability(LOMAX, [100, 1e6], method="bounds")
    assert bracket.kind == "bounds"
    assert_holds(bracket, [0.02283871246721, 2.000100530818e-6], 1e-4)
