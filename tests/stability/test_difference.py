import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ruinlib as rl
from ruinlib.laws import as_law
from ruinlib.stability.difference import Difference, exponential_norm


@pytest.mark.parametrize("epsilon", [-30, -1, 0, 0.3, 0.45])
def test_exponential_laws(epsilon):
    exact = exponential_norm((0.7, 1.0), (0.6, 0.5), epsilon)
    norm = Difference(rl.Exponential(rate=1), rl.Exponential(rate=0.5), (0.7, 0.6)).norm(epsilon)
    assert exact <= norm <= exact * (1 + 1e-7)


def test_next_to_the_abscissa_the_norm_errs_upward():
    gap = Difference(rl.Exponential(rate=1), rl.Exponential(rate=0.5))
    assert exponential_norm((1, 1), (1, 0.5), 0.4999) <= gap.norm(0.4999) < math.inf == gap.norm(0.5)


def test_atoms_cancel_only_where_they_meet():
    gap = Difference(rl.Empirical(sample=[0, 1, 1, 3]), rl.Empirical(sample=[1, 2]))
    assert_allclose(gap.norm(0.5), 0.25 + 0.5 * math.e + 0.25 * math.exp(1.5), rtol=1e-7)
    assert_allclose(gap.tail_range(), [-0.25, 0.25], rtol=1e-7)
    assert_allclose(Difference(rl.Deterministic(value=1), rl.Exponential(mean=1)).norm(), 2, rtol=1e-7)


def test_mass_of_a_singular_density_is_not_lost():
    first, second = stats.gamma(0.1, loc=1), stats.gamma(0.1, loc=1.001)
    exact = 2 * first.cdf(1.001)  # beyond that point the second density is the larger
    assert exact <= Difference(as_law(first), as_law(second)).norm() <= exact * 1.001


def test_heavy_tails():
    gap = Difference(rl.Pareto(shape=0.5, minimum=1), rl.Pareto(shape=0.5, minimum=4))
    assert_allclose([gap.norm(), gap.tail_range()[0], gap.norm(1e-9)], [1, -0.5, np.inf], rtol=1e-7)
