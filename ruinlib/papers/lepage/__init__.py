"""Lepage's essay on the total claims when each claim depends on the wait before it.

Its methods, corrected, are those of `aggregate_claims`. Here are its examples and its two algorithms exactly
as they were run, which give every printed digit.
"""

from .ledger import FINDINGS, ledger_rows
from .recursion import algorithm_2
from .settings import example_1, example_2, example_4
from .stream import algorithm_1
from .tables import results

__all__ = [
    "FINDINGS",
    "algorithm_1",
    "algorithm_2",
    "example_1",
    "example_2",
    "example_4",
    "ledger_rows",
    "results",
]
