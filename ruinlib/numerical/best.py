"""The best answer so far at each surplus, over several grids or methods."""

import numpy as np

from ..checks import Array
from ..estimate import Estimate

_UNDERFLOW = 1e-290  # an error this small meets any tolerance


class Best:
    def __init__(self, size: int) -> None:
        self.value, self.error = np.zeros(size), np.full(size, np.inf)

    def offer(self, value: Array, error: Array, where: np.ndarray | None = None) -> None:
        """Keep what is better, and a later answer that contradicts an earlier one."""
        where = np.arange(value.size) if where is None else where
        clash = np.abs(value - self.value[where]) > error + self.error[where]
        kept = ((error < self.error[where]) | clash) & np.isfinite(value)
        self.value[where[kept]], self.error[where[kept]] = value[kept], error[kept]

    def missed(self, rtol: float) -> np.ndarray:
        return np.flatnonzero(self.error > rtol * self.value + _UNDERFLOW)

    def estimate(self) -> Estimate:
        """A grid that has not found the first digit knows little, whatever its own estimate says."""
        lost = self.error > 0.3 * self.value + _UNDERFLOW
        error = np.minimum(np.where(lost, 30 * self.error, self.error), 1.0)
        return Estimate.within(self.value, error, kind="numerical", method="numerical").clipped(0.0, 1.0)
