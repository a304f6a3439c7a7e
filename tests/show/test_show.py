import math

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import ruinlib as rl
from ruinlib import show


def simulated(value, lower, upper):
    return rl.Estimate(value=value, error=0.1, lower=lower, upper=upper, kind="statistical", method="crude")


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0.999996, "1.0000"),
        (9.99996e-5, "0.00010000"),
        (-0.0, "0"),
        (math.inf, "∞"),
        (math.nan, "–"),
        (np.int64(-12345), "−12,345"),
        (1.5e7, "1.5000×10⁷"),
        (simulated(2.5e-30, 2.4e-30, 2.6e-30), "(2.50 ± 0.10)×10⁻³⁰"),
        (simulated(0.0, 0.0, 0.0037), "0 [0, 0.0037]"),
    ],
)
def test_a_number(value, shown):
    assert show.number(value).replace("\xa0", " ") == shown


def test_the_three_forms_of_a_table_agree(capsys):
    columns = {"u": [0.0, 2.5], "ψ": [2 / 3, None], "note": ["a|b", "c\nd"]}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for data in (columns, rows, pd.DataFrame(columns).set_index("u")):
        show.table(data)
        assert capsys.readouterr().out.splitlines()[2:] == [r"| 0 | 0.66667 | a\|b |", "| 2.5 | – | c d |"]


def test_foreign_text_stays_text():
    text = "*a* _b_ `c` <i>d</i> [e](f) &amp; \\g"
    (paragraph,) = MarkdownIt().parseInline(show.literal(text))
    assert [(token.type, token.content) for token in paragraph.children] == [("text", text)]


def test_an_argument_in_a_message_can_be_copied():
    assert show.literal('Use method="batch-means".') == 'Use `method="batch-means"`.'


def test_a_skipped_block_keeps_the_labels_that_it_did_not_reach(capsys):
    with show.skipping("le-table-5-1", "le-table-5-2", "le-figure-5-1"):
        show.table({"u": [1]}, caption="Reached.", label="le-table-5-1")
        rl.adjustment_coefficient(rl.RiskModel(claims="Lomax(shape=2, scale=1)", rate=1, premium=2))
    out = capsys.readouterr().out
    assert [out.count(f"Le, {place}") for place in ("Table 5.1", "Table 5.2", "Figure 5.1")] == [1, 1, 1]


def test_skipping_hides_no_other_error():
    with pytest.raises(ZeroDivisionError):
        show.attempt(divmod, 1, 0)
