"""The report on a file of claims: `study` computes it, `storage` keeps it, and `page` shows it."""

from .page import render_page
from .storage import as_json, write_together
from .studies import Question, study
from .wording import headline

__all__ = ["Question", "as_json", "headline", "render_page", "study", "write_together"]
