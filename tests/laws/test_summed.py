import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import ruinlib as rl
from ruinlib.laws import as_law
from ruinlib.laws.summed import sum_of


def test_two_exponential_laws_meet_their_formula_in_both_tails():
    law = sum_of([rl.Exponential(mean=1), rl.Exponential(mean=0.5)])
    x = np.array([0.01, 0.5, 3, 40, 500])
    assert law.sf(x) == pytest.approx(2 * np.exp(-x) - np.exp(-2 * x), rel=1e-8, abs=0)
    assert law.cdf(x) == pytest.approx(np.expm1(-x) ** 2, rel=1e-8)
    assert law.stop_loss(x) == pytest.approx(2 * np.exp(-x) - np.exp(-2 * x) / 2, rel=1e-8, abs=0)
    assert rl.PhaseType(initial=law.phase_type()[0], generator=law.phase_type()[1]).sf(3) == pytest.approx(
        law.sf(3)
    )


def test_uniform_laws_add_up_to_a_triangle():
    law = sum_of([as_law(stats.uniform(1, 1)), as_law(stats.uniform(0, 1))])
    x = np.array([0.5, 1.001, 1.7, 2, 2.5, 2.999, 4])
    assert law.sf(x) == pytest.approx(stats.triang(0.5, 1, 2).sf(x), rel=1e-7)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (rl.Lomax(shape=0.8, scale=2), rl.Gamma(shape=0.5, scale=3)),
        (rl.Pareto(shape=2.5, minimum=4), rl.Lognormal(meanlog=1, sdlog=0.7)),
    ],
    ids=str,
)
def test_the_tail_of_a_sum_is_the_convolution(first, second):
    law = sum_of([first, second])
    for x in (6, 30, 1e4):
        edges = np.append(second.cdf(np.array([0, x - first.support()[0]])), 1)
        parts = [
            integrate.quad(lambda p, x=x: first.sf(x - second.ppf(p)), a, b, epsrel=1e-10, epsabs=0)[0]
            for a, b in pairwise(edges)
        ]
        assert law.sf(x) == pytest.approx(math.fsum(parts), rel=1e-8, abs=0)
    assert law.sf(1e60) == pytest.approx(first.sf(1e60), rel=1e-6, abs=0)
    assert law.sf(law.isf(1e-9)) == pytest.approx(1e-9, rel=1e-8, abs=0)


def test_atoms_add_exactly():
    die = rl.Empirical(sample=range(1, 7))
    assert sum_of([die, die, die]).sf(16) == pytest.approx(4 / 216)
    assert sum_of([rl.Exponential(mean=1), rl.Deterministic(value=2)]).sf(3) == pytest.approx(math.exp(-1))


def test_a_sum_with_too_many_kinks_is_refused():
    with pytest.raises(rl.ModelError, match="table of joint amounts"):
        sum_of([rl.Empirical(sample=np.arange(1000.0)), rl.Exponential(mean=1)])
