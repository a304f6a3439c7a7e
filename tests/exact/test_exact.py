import math

import mpmath
import numpy as np
import pytest

import ruinlib as rl
from ruinlib.exact import exponential, phase_type
from tests.reference.formulas import segerdahl
from tests.reference.models import PHASE_TYPE, assert_agree, assert_holds, random_model


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", PHASE_TYPE)
def test_exact_against_numerical_under_poisson_arrivals(name, seed):
    model, _, u = random_model(name, seed)
    exact = rl.ruin_probability(model, u, method="exact", rtol=1e-10)
    assert_agree(exact, rl.ruin_probability(model, u, method="numerical"))


@pytest.mark.parametrize(
    ("claims", "waits"),
    [
        ("erlang", "erlang"),
        ("mixed erlang", "two exponentials"),
        ("phases and an atom at zero", "phases and an atom at zero"),
    ],
)
def test_exact_against_numerical_under_phase_type_waits(claims, waits):
    model, rng, u = random_model(claims, 7)
    model = model.replace(waits=PHASE_TYPE[waits](rng).scaled(1 / model.rate), loading=model.loading)
    exact = rl.ruin_probability(model, u, method="exact")
    assert_agree(exact, rl.ruin_probability(model, u, method="numerical"))


@pytest.mark.parametrize("loading", [1e-4, 0.1, 5])
def test_the_riccati_equation_gives_the_root_of_a_quadratic(loading):
    model = rl.RiskModel(claims="Exponential(mean=1)", waits="Gamma(shape=2, rate=2)", loading=loading)
    u = np.array([0, 1, 100.0])
    with mpmath.workdps(40):
        half = mpmath.mpf(model.premium) / 2  # (1 − R)(1 + half R)² = 1
        root = (half - 2 + mpmath.sqrt(half**2 + 4 * half)) / (2 * half)
        truth = [(1 - root) * mpmath.exp(-root * x) for x in u]
    assert_holds(phase_type.ruin(model, u), truth, 1e-7, known_to=0)
    assert_holds(exponential.without_interest(model, u), truth, 1e-9, known_to=0)


@pytest.mark.parametrize(
    ("premium", "interest", "u"),
    [
        (1.5, 0.05, [0, 300]),
        (0.5, 0.01, [0, 60, 200]),
        (0.5, 1e-3, [450, 700]),
        (1, 1e-4, [0, 300]),
        (0, 3, [1]),
    ],
)
def test_segerdahl_against_high_precision(premium, interest, u):
    model = rl.RiskModel(claims="Exponential(mean=1)", rate=1, premium=premium, interest=interest)
    with mpmath.workdps(40):
        truth = [segerdahl(1, premium, interest, x) for x in u]
    assert_holds(rl.ruin_probability(model, u, method="exact"), truth, 1e-9, known_to=0)


def test_a_rare_slow_phase_keeps_its_relative_accuracy():
    claims = rl.Mixture(laws=["Exponential(mean=1)", "Exponential(mean=100)"], weights=[1 - 1e-13, 1e-13])
    model = rl.RiskModel(claims=claims, rate=1, premium=2)
    answer = rl.ruin_probability(model, 1000, method="exact")
    assert_agree(answer, rl.ruin_probability(model, 1000, method="numerical"))
    assert answer.value == pytest.approx(1e-11 * math.exp(-10), rel=0.03)  # one big claim
