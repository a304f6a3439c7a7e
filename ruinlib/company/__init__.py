"""A company with several lines of business and common shocks."""

from .company import Company
from .parts import Line, Shock

__all__ = ["Company", "Line", "Shock"]
