"""Le (1998), a thesis on estimating the ruin probability and its derivative in the arrival rate.

Its correct estimators are methods of `ruin_probability` and `ruin_sensitivity`. Here are its experiments,
its sampler of tilted Weibull claims, and three algorithms exactly as printed, which warn.
"""

from .causes import FINDINGS
from .faster_arrivals import rate_tilt
from .ledger import ledger_rows
from .repetition import repeat
from .samplers import draw_by_composition, draw_by_rejection, envelope
from .settings import MODELS
from .storage import interest_phantoms, restarted_batches
from .study import Study

__all__ = [
    "FINDINGS",
    "MODELS",
    "Study",
    "draw_by_composition",
    "draw_by_rejection",
    "envelope",
    "interest_phantoms",
    "ledger_rows",
    "rate_tilt",
    "repeat",
    "restarted_batches",
]
