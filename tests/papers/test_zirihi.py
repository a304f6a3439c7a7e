import numpy as np
import pytest

import ruinlib as rl
from ruinlib.papers import zirihi


def test_the_ledger_holds_every_printed_number_and_two_differ():
    rows = zirihi.ledger_rows()
    assert {row.printed for row in rows} == {"0.264787", "0.0", "0.32", "0.015125", "1.4547e-22"}
    assert len({row.what for row in rows}) == 9
    differing = [row.what for row in rows if row.verdict == "differs"]
    assert len(differing) == 2
    assert "Pareto(1, 1)" in differing[0]
    assert "as announced" in differing[1]


def test_the_reports_tilt_is_unbiased():
    case = zirihi.CASES[-1]
    terms = zirihi.esscher_terms(case.model, case.u, horizon=1, n=1_000_000, rng=1)
    assert abs(terms.mean() - 1.597053048923e-22) < 4 * terms.std() / 1000 < 4e-24


def test_the_reports_ruin_time_stops_as_independent_trials_would():
    model, u = zirihi.CASES[0][1:3]
    times = zirihi.redrawn_ruin_times(model, u, step=0.1, n=50_000, rng=1)
    spared = [1 - rl.terminal_ruin_probability(model, u, horizon=0.1 * k).value for k in range(1, 7)]
    assert np.mean(times > 0.65) == pytest.approx(np.prod(spared), abs=0.009)


def test_the_findings_quote_true_values():
    model, u = zirihi.CASES[0][1:3]
    terminal, within = (
        ask(model, u, horizon=1).value for ask in (rl.terminal_ruin_probability, rl.ruin_probability)
    )
    assert f"{terminal:.3f} against {within:.3f}" in zirihi.FINDINGS[0]
