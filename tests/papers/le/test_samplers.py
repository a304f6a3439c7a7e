from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from ruinlib import ModelError
from ruinlib.papers import le

R = 0.214272
EDGES = np.array([0, 0.02, 0.1, *np.arange(0.25, 4.6, 0.25), 6])


def tilted_density(y):
    return y * np.exp(-(y**2) / 2 + R * y) / (1 + 1.5 * R)


def p_value(draws, density):
    masses = np.array([integrate.quad(density, a, b)[0] for a, b in pairwise(EDGES)])
    return stats.chisquare(np.histogram(draws, EDGES)[0], draws.size * masses / masses.sum()).pvalue


def test_composition_follows_the_envelope():
    draws = le.draw_by_composition(1_000_000, rng=1)
    assert p_value(draws, le.envelope) > 0.001
    # The last piece is a triangle, so what lies beyond 5.7 is a hundredth of it.
    assert stats.binomtest(int(np.sum(draws > 5.7)), int(np.sum(draws > 3)), 0.01).pvalue > 0.001


def test_rejection_follows_the_tilted_density_and_the_test_can_tell():
    draws = le.draw_by_rejection(1_000_000, rng=2)
    assert draws.size == 1_000_000
    assert p_value(draws, tilted_density) > 0.001
    assert p_value(draws, lambda y: tilted_density(y) * np.exp(0.02 * y)) < 1e-6


def test_the_envelope_covers_the_density_up_to_its_last_ten_thousandth():
    y = np.linspace(0, 5.9999, 60_000)
    assert np.all(le.envelope(y) >= tilted_density(y) * (1 - 2e-6))
    assert integrate.quad(le.envelope, 0, 6, points=[2, 3])[0] == pytest.approx(1.40412, abs=5e-6)


def test_a_bad_count_is_refused():
    with pytest.raises(ModelError, match="n must"):
        le.draw_by_rejection(0)
