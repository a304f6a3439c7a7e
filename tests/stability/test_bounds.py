import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ruinlib as rl
from tests.reference import read

ROWS = read("stability.csv")
IDEAL = rl.RiskModel(claims="Exponential(mean=17)", rate=1, premium=60)
PERTURBED = IDEAL.replace(claims="Exponential(mean=17.2)", rate=1.005)


def models(row):
    return [
        rl.RiskModel(
            claims=f"stats.{row[f'{side}claims']}",
            rate=float(row[f"{side}rate"]),
            premium=float(row[f"{side}premium"]),
        )
        for side in ("", "perturbed_")
    ]


def label(row):
    return f"{row['quantity']}-{row['perturbed_claims']}-{row['epsilon']}"


@pytest.mark.parametrize("row", ROWS, ids=label)
def test_reference_values(row):
    if row["epsilon"]:
        bound = rl.stability_bound(*models(row), epsilon=float(row["epsilon"]), method="kalashnikov")
        value = bound.weighted if row["quantity"] == "kalashnikov" else bound.true_weighted().value
    else:
        bound = rl.stability_bound(*models(row), method="ladder")
        value = bound.uniform if row["quantity"] == "ladder_bound" else bound.true_uniform().value
    assert_allclose(value, float(row["value"]), rtol=1e-6)


@pytest.mark.parametrize("row", [row for row in ROWS if row["quantity"] == "sup_distance"], ids=label)
def test_auto_is_close_above_the_true_supremum(row):
    assert 1 < rl.stability_bound(*models(row)).uniform / float(row["value"]) < 2.5


def test_best_epsilon_and_admissible_range():
    bound = rl.stability_bound(IDEAL, PERTURBED, method="kalashnikov")
    assert_allclose(bound.weighted, 1.59806, rtol=1e-5)
    assert_allclose([bound.epsilon, *bound.admissible], [0.01689, 0.004341, 0.031883], rtol=1e-4)
    assert_allclose(
        bound.at([-1, 0, 100]), [0, bound.weighted / 2, bound.weighted / (1 + math.exp(1.689))], 1e-4
    )


def test_kartashov_by_hand():
    epsilon, p, mgf = 0.0176, 17 / 60, 1 / (1 - 17 * 0.0176)
    x = np.linspace(0, 4000, 400_001)
    gaps = np.abs(stats.expon.pdf(x, scale=60) - stats.expon.pdf(x, scale=60 / 1.005))
    waits = 2 * np.trapezoid(np.exp(-epsilon * x) * gaps, x)
    claims = np.abs(stats.expon.pdf(x, scale=17) - stats.expon.pdf(x, scale=17.2))
    distance = mgf * waits + np.trapezoid(np.exp(epsilon * x) * claims, x) * 2 / (1 + epsilon * 60 / 1.005)
    rho, norm = mgf / (1 + 60 * epsilon), (1 - p) * epsilon / (epsilon - (mgf - 1) / 60)
    bound = rl.stability_bound(IDEAL, PERTURBED, epsilon=epsilon, method="kartashov")
    assert_allclose(bound.weighted, distance * norm / ((1 - rho) / (1 + rho * norm) - distance), rtol=1e-6)


def test_kalashnikov_for_other_waits_weighs_their_tail():
    ideal = rl.RiskModel(claims="Exponential(mean=0.1)", rate=1 / 1.9, premium=1)
    bound = rl.stability_bound(ideal, ideal.replace(waits="Gamma(shape=0.95, scale=2)"), method="kalashnikov")
    assert round(bound.weighted, 1) == 13.8
    assert bound.uniform == 1
    with pytest.raises(rl.ModelError, match=r"No epsilon is admissible.*auto"):
        rl.stability_bound(
            ideal.replace(rate=1 / 3.6),
            ideal.replace(waits="Gamma(shape=1.8, scale=2)"),
            method="kalashnikov",
        )


@pytest.mark.parametrize("method", ["auto", "kalashnikov", "kartashov", "ladder"])
@pytest.mark.parametrize("epsilon", [-1, 0, 0.05, 10])
def test_inadmissible_epsilon_gets_the_range_that_works(method, epsilon):
    with pytest.raises(rl.ModelError, match="admissible range") as refusal:
        rl.stability_bound(IDEAL, PERTURBED, epsilon=epsilon, method=method)
    low, high = map(float, re.search(r"is (\S+) < epsilon < (\S+)\. ", str(refusal.value)).groups())
    for inside in (low * 1.001 + 1e-9, high * 0.999):
        assert rl.stability_bound(IDEAL, PERTURBED, epsilon=inside, method=method).weighted < math.inf
    for outside in (low * 0.999, high * 1.001):
        with pytest.raises(rl.ModelError):
            rl.stability_bound(IDEAL, PERTURBED, epsilon=outside, method=method)


@pytest.mark.parametrize(
    "options", [{"method": "kalashnikov"}, {"method": "kartashov"}, {"epsilon": 0.01}], ids=str
)
@pytest.mark.parametrize("waits", ["Exponential(mean=1)", "Gamma(shape=2, scale=0.5)"])
def test_heavy_tail_under_a_weight_points_to_the_ladder_bound(options, waits):
    heavy = IDEAL.replace(claims="Lomax(shape=3, scale=34)", waits=waits)
    for pair in ((IDEAL, heavy), (heavy, IDEAL)):
        with pytest.raises(rl.ModelError, match=r"heavy tail.*ladder bound"):
            rl.stability_bound(*pair, **options)
        assert rl.stability_bound(*pair).weighted is None


@pytest.mark.parametrize(
    ("perturbed", "options", "cause"),
    [
        (IDEAL.replace(interest=0.01), {}, "interest"),
        (IDEAL.replace(copula="FrankCopula(2)"), {}, "copula"),
        (IDEAL.replace(premium=17), {}, "loading of 0"),
        (rl.Queue.from_model(IDEAL), {}, "two risk models or two queues"),
        (rl.Queue(service="Exponential(mean=1)", rate=1.25), {}, "load is 1.25"),
        ("model", {}, "RiskModel or a Queue"),
        (PERTURBED, {"method": "best"}, "Unknown method.*ladder"),
        (PERTURBED, {"epsilon": math.nan}, "epsilon is NaN"),
        (PERTURBED, {"epsilon": 0.01, "method": "stop-loss"}, "no weight"),
        (IDEAL.replace(waits="Deterministic(value=1)"), {"method": "ladder"}, "Poisson.*stop-loss"),
    ],
)
def test_refusals(perturbed, options, cause):
    with pytest.raises(rl.ModelError, match=cause):
        rl.stability_bound(IDEAL, perturbed, **options)


@pytest.mark.parametrize("method", ["auto", "kalashnikov", "kartashov", "ladder", "stop-loss"])
def test_queues_units_and_equal_models(method):
    bound = rl.stability_bound(IDEAL, PERTURBED, method=method).uniform
    queues = map(rl.Queue.from_model, (IDEAL, PERTURBED))
    rescaled = (
        rl.RiskModel(
            claims=model.claims.scaled(1e9), rate=model.rate / 365, premium=model.premium * 1e9 / 365
        )
        for model in (IDEAL, PERTURBED)
    )
    for pair in (queues, rescaled):
        assert_allclose(rl.stability_bound(*pair, method=method).uniform, bound, rtol=1e-8)
    same = rl.stability_bound(IDEAL, IDEAL, method=method)
    assert same.uniform == same.true_uniform().value == 0


def test_a_small_shift_of_deterministic_waits_has_a_small_bound():
    queues = [
        rl.Queue(service="Exponential(mean=1)", interarrivals=rl.Deterministic(value=v)) for v in (2, 2.002)
    ]
    bound = rl.stability_bound(*queues)
    assert 1 < bound.uniform / bound.true_uniform().value < 12
