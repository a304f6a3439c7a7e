"""The single-server queue, first come first served, seen through its dual risk model.

Read service times as claims and the gaps between customers as the premium earned between claims. Run
backwards, a customer's wait is the deepest fall of that surplus, so its tail is a ruin probability.
"""

from .lindley import waiting_times
from .single_server import Queue

__all__ = ["Queue", "waiting_times"]
