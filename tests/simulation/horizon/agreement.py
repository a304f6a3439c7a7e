import numpy as np


def assert_agrees(simulated, truth, *, within):
    """Within four standard errors of the truth, and with a relative standard error below `within`."""
    error = np.hypot(simulated.error, getattr(truth, "error", 0.0))
    truth = np.asarray(truth)
    assert np.all(np.abs(simulated.value - truth) <= 4 * error), (simulated, truth)
    assert np.all(error <= within * np.abs(truth)), (simulated, truth)
