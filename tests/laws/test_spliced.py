import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import ruinlib as rl
from ruinlib.laws import as_law
from ruinlib.laws.conditioned import Above


@pytest.mark.parametrize("shape", [-0.4, 0, 0.3])
@pytest.mark.parametrize("threshold", [0.5, 3])
def test_spliced_law_is_its_body_then_its_tail(shape, threshold):
    body, tail = stats.gamma(2), stats.genpareto(shape, loc=threshold, scale=1.5)
    law = rl.Spliced(body=body, threshold=threshold, shape=shape, scale=1.5, tail_probability=0.1)

    def sf(x):
        return np.where(x < threshold, 1 - 0.9 * body.cdf(x) / body.cdf(threshold), 0.1 * tail.sf(x))

    x = threshold + np.array([-0.4, -0.1, 0, 1, 3.5])
    assert_allclose(law.sf(x), sf(x), rtol=1e-12)
    assert_allclose([law.isf(sf(x)), law.ppf(1 - sf(x))], [x, x], rtol=1e-9)
    assert_allclose(law.scaled(3).sf(3 * x), sf(x), rtol=1e-12)
    for order in (1, 2):
        head = integrate.quad(lambda y, k: y**k * body.pdf(y), 0, threshold, (order,))[0] / body.cdf(
            threshold
        )
        assert law.moment(order) == pytest.approx(0.9 * head + 0.1 * tail.moment(order), rel=1e-8)
    limited = integrate.quad(sf, 0, x[3], points=[threshold])[0]
    assert_allclose([law.limited_mean(x[3]), law.mean() - law.stop_loss(x[3])], limited, rtol=1e-9)
    assert as_law(repr(law)) == law


def test_exponential_spliced_to_itself_has_the_exponential_ruin_probability():
    model = rl.RiskModel(
        claims="Spliced(body=Exponential(mean=1), threshold=2, shape=0, scale=1)", rate=1, premium=1.5
    )
    assert_allclose(
        rl.ruin_probability(model, [1, 20]).value, np.exp(-np.array([1, 20]) / 3) / 1.5, rtol=1e-8
    )


def test_a_shape_of_one_has_an_infinite_mean():
    law = rl.Spliced(body="Empirical(sample=[1, 9])", threshold=2, shape=1, scale=1)
    assert (law.mean(), law.limited_mean(3)) == (math.inf, pytest.approx(1.5 + math.log(2) / 2))


def test_lomax_above_a_threshold_is_a_shifted_lomax():
    law, twin = Above(law=rl.Lomax(shape=3, scale=2), threshold=4.0), stats.lomax(3, loc=4, scale=6)
    x = np.array([1, 4.5, 30])
    assert_allclose([law.sf(x), law.pdf(x)], [twin.sf(x), twin.pdf(x)])
    assert_allclose([law.mean(), law.var(), law.isf(1e-9)], [*twin.stats(), twin.isf(1e-9)])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"threshold": 0.5}, "no mass up to"),
        ({"threshold": 9}, "give tail_probability"),
        ({"scale": 0}, "scale"),
    ],
)
def test_bad_splices_are_refused(changes, cause):
    with pytest.raises(rl.ModelError, match=cause):
        rl.Spliced(**{"body": "Empirical(sample=[1, 9])", "threshold": 2, "shape": 0.5, "scale": 1} | changes)
