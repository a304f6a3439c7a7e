import numpy as np
import pytest

import ruinlib as rl
from ruinlib.papers import lepage
from ruinlib.papers.lepage.stream import r_generator


def test_the_stream_is_that_of_r():
    assert r_generator(2020).random_raw(3) / 2**32 == pytest.approx([0.64690284, 0.39422576, 0.61850181])


def test_every_result_is_reproduced_to_its_printed_digits():
    results = lepage.results().query("quantity != 'time_step'")
    assert len(results) == 138
    assert results["truth"].notna().all()
    for cell in results.itertuples():
        assert f"{cell.ours:.{len(cell.printed.partition('.')[2])}f}" == cell.printed, cell


def test_the_truths_beside_them():
    results = lepage.results().set_index(["table", "method", "quantity", "theta", "t"]).sort_index()
    long_run = results.loc["2.4", "erlang_mixture", "mean_per_unit_time", 10, 1000]
    assert long_run["truth"].item() == pytest.approx(0.398766683, rel=1e-5)
    highest = results.loc["2.3", "lower", "tail_value_at_risk", 1, 2].iloc[-1]
    assert highest["ours"] < highest["truth"] == pytest.approx(8.98073118, rel=3e-5)


def test_table_2_4_is_the_printed_recursion():
    phases = lepage.example_4(5).replace(claims="stats.geom(0.5)")
    masses = lepage.algorithm_2(phases, 10, bound="upper", claim_step=1 - 1e-9, wait_step=11 / 1024, cells=64)
    cell = lepage.results().query("table == '2.4' and theta == 5 and t == 10")
    assert masses @ np.arange(64) / 10 == pytest.approx(cell["ours"].item(), rel=1e-8)


def test_the_printed_recursion_loses_repeated_zero_waits():
    options = {"bound": "lower", "claim_step": 0.2, "wait_step": 0.005, "cells": 256}
    printed, repaired = (
        lepage.algorithm_2(lepage.example_2(), 2, repeat_zero_waits=repeat, **options) @ np.arange(256) / 5
        for repeat in (False, True)
    )
    assert (round(printed, 2), round(repaired, 4)) == (1.83, 1.8546)


def test_concordance_lowers_every_stop_loss_premium():
    copulas = ["ComonotoneCopula()", "FGMCopula(1)", None, "FGMCopula(-1)", "CountermonotoneCopula()"]
    totals = [rl.aggregate_claims(lepage.example_1(0).replace(copula=c), 5, rtol=1e-2) for c in copulas]
    assert np.diff([total.stop_loss([0, 2, 4, 5]) for total in totals], axis=0).min() > 0
    assert [round(total.mean(), 2) for total in totals[::4]] == [4.01, 5.53]
