import numpy as np
from numpy.testing import assert_allclose

import ruinlib as rl
from ruinlib.papers import benouaret
from ruinlib.papers.printed import published


def test_table_1_but_for_two_last_digits():
    printed = published("benouaret_table1").astype(float).set_index("epsilon")
    same = (benouaret.table_1()[printed.columns].round(4) == printed).stack()
    assert same.sum() == 50
    assert list(same.index[~same]) == [(0.0084, "kernel_distance"), (0.014, "kernel_distance")]


def test_closed_forms_meet_the_general_bound():
    for epsilon, row in benouaret.table_1().iloc[[0, 10]].iterrows():
        bound = rl.stability_bound(
            benouaret.IDEAL, benouaret.PERTURBED, epsilon=epsilon, method="kalashnikov"
        )
        assert_allclose(
            [bound.weighted, bound.true_weighted().value], row[["gamma_bound", "deviation"]], 1e-5
        )


def test_remainder_is_of_second_order_and_below_every_bound():
    table = benouaret.second_order([1, 0.5, 0.25])
    assert_allclose(table["change"][1], 0.019653, rtol=1e-3)  # the lattice is close to the queue
    assert_allclose(np.diff(np.log2(table["remainder"])), -2, atol=0.02)
    assert np.all(np.diff(table[["remainder", "stationary_norm", "mended_tau", "printed_tau"]]) > 0)
