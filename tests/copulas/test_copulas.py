import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from ruinlib import ModelError, RiskModel
from ruinlib.copulas import (
    ClaytonCopula,
    ComonotoneCopula,
    CountermonotoneCopula,
    FGMCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    as_copula,
)

TEXTBOOK = {
    FGMCopula: lambda t, u, v: u * v * (1 + t * (1 - u) * (1 - v)),
    FrankCopula: lambda t, u, v: -mp.log1p(mp.expm1(-t * u) * mp.expm1(-t * v) / mp.expm1(-t)) / t,
    ClaytonCopula: lambda t, u, v: (u**-t + v**-t - 1) ** (-1 / t),
    GumbelCopula: lambda t, u, v: mp.exp(-(((-mp.log(u)) ** t + (-mp.log(v)) ** t) ** (1 / t))),
}
CLOSED = [
    *map(FGMCopula, [-1, 0.3, 1]),
    *map(FrankCopula, [-200, -5, 1e-9, 5, 200]),
    *map(ClaytonCopula, [1e-9, 2, 8]),
    *map(GumbelCopula, [1 + 1e-9, 2, 8]),
]
SMOOTH = [*CLOSED, *map(GaussianCopula, [-0.999, -0.5, 0.7, 0.999])]
EXTREME = [
    FrankCopula(-1e6),
    FrankCopula(1e6),
    ClaytonCopula(1e6),
    GumbelCopula(1e6),
    GaussianCopula(1 - 1e-12),
]
EVERY = [*SMOOTH, ComonotoneCopula(), CountermonotoneCopula()]
RANKS = [1e-14, 0.02, 0.5, 1 - 1e-12]


@pytest.mark.parametrize("copula", CLOSED, ids=repr)
def test_corners_match_the_textbook_formula_in_high_precision(copula):
    with mp.workdps(300):
        step = mp.mpf(10) ** -60

        def joint(u, v):
            return TEXTBOOK[type(copula)](mp.mpf(copula.theta), mp.mpf(u), mp.mpf(v))

        for u in RANKS:
            for v in RANKS:
                turned = 1 - mp.mpf(v)
                truths = {
                    copula.cdf(u, v): joint(u, v),
                    copula.joint_tail(u, v): u - joint(u, turned),
                    copula.conditional_cdf(v, given=u): (joint(u + step, v) - joint(u, v)) / step,
                    copula.conditional_sf(v, given=u): 1
                    - (joint(u + step, turned) - joint(u, turned)) / step,
                }
                for value, truth in truths.items():
                    assert value == pytest.approx(float(truth), rel=1e-11, abs=1e-200)


@pytest.mark.parametrize("rho", [-0.9, 0.3, 0.95])
@pytest.mark.parametrize(("u", "v"), [(1e-12, 1e-9), (1e-12, 0.9), (0.5, 0.5), (0.5, 0.01), (0.8, 0.99)])
def test_gaussian_cdf_is_the_integral_of_its_conditional_law(rho, u, v):
    from scipy.integrate import quad
    from scipy.special import ndtr, ndtri

    def density(x):
        return np.exp(-x * x / 2) / np.sqrt(2 * np.pi) * ndtr((ndtri(v) - rho * x) / np.sqrt(1 - rho**2))

    truth = quad(density, ndtri(u) - 12, ndtri(u), epsabs=0, epsrel=1e-12, limit=200)[0]
    assert GaussianCopula(rho).cdf(u, v) == pytest.approx(truth, rel=1e-10, abs=0)


@pytest.mark.parametrize("copula", [*SMOOTH, ClaytonCopula(0), GumbelCopula(1), FrankCopula(0)], ids=repr)
def test_conditional_law_inverts_far_into_both_tails(copula):
    odds = np.array([-2000, -30, -1, 0, 0.5, 30, 2000.0])
    found = copula.conditional_odds_inverse(odds, odds[:, None])
    assert np.allclose(copula.conditional_odds(found, odds[:, None]), odds, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("copula", EVERY, ids=repr)
def test_samples_have_the_cdf_and_kendalls_tau(copula):
    pairs = copula.rvs(20_000, rng=1)
    assert stats.kendalltau(*pairs.T).statistic == pytest.approx(copula.kendall_tau(), abs=0.018)
    for corner in [(0.2, 0.3), (0.7, 0.6), (1, 0.9)]:
        truth = copula.cdf(*corner)
        assert abs((pairs <= corner).all(axis=1).mean() - truth) <= 4 * np.sqrt(truth * (1 - truth) / 20_000)


@pytest.mark.parametrize("theta", [0.19, 0.21, 5, 29, 31, 500])
def test_frank_tau_is_its_debye_integral(theta):
    debye = mp.quad(lambda x: x / mp.expm1(x), [0, min(theta, 10), theta])
    assert FrankCopula(-theta).kendall_tau() == pytest.approx(-float(1 - 4 / theta + 4 * debye / theta**2))


@pytest.mark.parametrize("copula", EXTREME, ids=repr)
def test_extreme_parameters_reach_the_limiting_copulas(copula):
    limit = ComonotoneCopula() if copula.kendall_tau() > 0 else CountermonotoneCopula()
    ranks = np.array([0, 1e-300, 0.1, 0.5, 0.77, 1 - 1e-16, 1])
    assert np.allclose(copula.cdf(ranks, ranks[:, None]), limit.cdf(ranks, ranks[:, None]), atol=1e-5)
    assert np.allclose(copula.conditional_ppf(0.3, ranks), limit.conditional_ppf(0.3, ranks), atol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "FGMCopula(1.1)",
        "ClaytonCopula(-2)",
        "GumbelCopula(0.5)",
        "GaussianCopula(1)",
        "Frank(2)",
        "FrankCopula()",
        3,
    ],
)
def test_a_bad_copula_is_refused(text):
    with pytest.raises(ModelError, match="copula"):
        RiskModel(claims="Exponential(mean=1)", rate=1, premium=2, copula=text)


def test_a_rank_outside_the_unit_interval_is_refused():
    with pytest.raises(ModelError, match="v is a probability"):
        FrankCopula(1).cdf(0.5, 1.5)


def test_copulas_are_values_and_independence_is_no_copula():
    assert all(as_copula(repr(copula)) == copula for copula in EVERY)
    model = RiskModel(claims="Exponential(mean=1)", rate=1, premium=2, copula="FrankCopula(3)")
    assert not model.is_poisson
    assert model.replace(copula=GumbelCopula(1)) == model.replace(copula=None)
