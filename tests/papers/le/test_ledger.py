import pytest

from ruinlib.papers import le


@pytest.fixture(scope="module")
def rows():
    return {(row.where, row.what): row for row in le.ledger_rows()}


def differing(rows, ending):
    return {key for key, row in rows.items() if row.verdict == "differs" and row.what.endswith(ending)}


def test_the_estimates_that_differ_come_from_the_flawed_algorithms(rows):
    found = differing(rows, ")")
    assert {where for where, _ in found} == {"Table 5.7", "Table 5.8", "Table 5.11", "Table 5.15"}
    assert {what for where, what in found if where == "Table 5.15"} >= {"ψ(2)", "ψ(4)"}


@pytest.mark.parametrize("where", ["Table 5.7", "Table 5.8", "Table 5.11"])
def test_the_printed_algorithm_gives_the_printed_derivative(rows, where):
    row = rows[where, "∂ψ/∂λ(0)"]
    assert row.verdict == "differs"
    assert abs(row.ours - float(row.printed)) < 3 * 2**0.5 * row.standard_error


def test_the_misprinted_intervals_are_found(rows):
    found = differing(rows, " end")
    assert ("Table 5.13", "∂ψ/∂λ(2), lower end") in found
    assert ("Table 5.17", "∂ψ/∂λ(4), upper end") in found
    assert {where for where, _ in found} == {"Table 5.8", "Table 5.13", "Table 5.17"}


def test_the_count_of_table_5_8_fits_the_cycles_that_its_cause_names(rows):
    row = rows["Table 5.8", "claims, u = 0"]
    assert row.verdict == "differs"
    assert abs(row.ours * 35 / 30 - float(row.printed)) < 3 * row.standard_error


def test_the_factor_in_table_5_5_is_the_one_that_its_cause_names(rows):
    for u in (0, 2, 4, 6):
        error = float(rows["Table 5.4", f"∂ψ/∂λ({u}), standard error"].printed)
        seconds = float(rows["Table 5.4", f"CPU seconds, u = {u}"].printed)
        printed = float(rows["Table 5.5", f"∂ψ/∂λ({u}), convolution"].printed)
        assert printed * seconds * error**2 == pytest.approx(2.25, rel=0.02)
