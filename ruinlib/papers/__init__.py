"""The five papers: their settings, their methods as printed, and their rows of the ledger.

Import one by its key, as in ``from ruinlib.papers import le``. Each offers ``ledger_rows()``.
"""
