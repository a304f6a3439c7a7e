"""What the chapters use to show their results: prose, tables and figures in one style.

Everything here reads well in plain Jupyter. In the book, tables and figures also get a number and a label.
"""

from .explorer import explorer
from .figures import figure, subplots
from .formats import literal, number, timed
from .output import text
from .skips import attempt, require, skipping
from .style import COLOURS, setup
from .tables import table

__all__ = [
    "COLOURS",
    "attempt",
    "explorer",
    "figure",
    "literal",
    "number",
    "require",
    "setup",
    "skipping",
    "subplots",
    "table",
    "text",
    "timed",
]
