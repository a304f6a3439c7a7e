from numpy.testing import assert_allclose

import ruinlib as rl
from ruinlib.papers import touazi
from ruinlib.papers.printed import published


def test_table_1_needs_a_rate_other_than_the_stated_one():
    assert [touazi.agreeing_cells(touazi.table_1(rate)).sum() for rate in (0.1, 0.09)] == [72, 24]


def test_table_1_fails_for_true_pareto_claims():
    assert_allclose(
        [touazi.bound_fails_from(b) for b in touazi.PARETO_MINIMA], [73.3, 74.1, 75.4, 76.9], 1e-3
    )


def test_table_2_approximately():
    ours = touazi.table_2(rng=0)
    printed = published("touazi_table2").set_index(["density", "estimator"])[ours.columns].astype(float)
    exact = printed.index.get_level_values("estimator") == "exact"
    assert_allclose(ours[exact], printed[exact], rtol=0.02, atol=1e-20)
    # One run's standard deviation is about 14% of these for g1.
    columns = ["kernel_distance", "min_gamma_bound"]
    assert_allclose(ours[columns], printed[columns], rtol=0.42)


def test_valid_bounds_for_the_gamma_waits():
    for waits, at_most in zip(touazi.GAMMA_WAITS.values(), (0.0526, 0.2657), strict=True):
        bound = rl.stability_bound(*touazi.waits_models(waits), method="kartashov")
        assert bound.true_weighted().upper < bound.weighted < at_most
