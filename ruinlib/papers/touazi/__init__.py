"""Touazi, Benouaret, Aissani and Adjabi: strong stability bounds for perturbed claims and estimated waits."""

from .claims import PARETO_MINIMA, agreeing_cells, bound_fails_from, pareto_model, printed_table, table_1
from .ledger import ledger_rows
from .waits import GAMMA_WAITS, averaged_estimates, printed_gamma, table_2, waits_models

__all__ = [
    "FINDINGS",
    "GAMMA_WAITS",
    "PARETO_MINIMA",
    "agreeing_cells",
    "averaged_estimates",
    "bound_fails_from",
    "ledger_rows",
    "pareto_model",
    "printed_gamma",
    "printed_table",
    "table_1",
    "table_2",
    "waits_models",
]

FINDINGS = (
    "Table 1 is no bound for Pareto claims, which have no exponential moment: its sums stop at 18.64, and "
    "the true distance passes it at a surplus near 75.",
    "Table 2 does not follow from (17) and (19), which give a far larger bound for $g_1$ and none for $g_2$; "
    "it is close to what they give without the weight and the factor $M$.",
    "Table 1 follows from $\\lambda = 0.1$ and not the stated 0.09, and the second half of Table 2 from "
    "$\\mu = 0.1$, $c = 1$ and not the stated 0.2 and 10.",
    "The logarithm in (8) and (10) needs an absolute value, or the distance can be negative.",
)
