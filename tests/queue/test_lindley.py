import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ruinlib as rl


def test_wait_is_the_deepest_fall_of_the_reversed_walk():
    gaps, services = np.random.default_rng(1).exponential(size=(2, 200))
    steps = services[:-1] - gaps[1:]
    falls = [np.cumsum(steps[:k][::-1]).max(initial=0) for k in range(200)]
    assert_allclose(rl.waiting_times(np.cumsum(gaps), services), falls, atol=1e-11)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        pd.Series,
        np.uint8,
        np.float32,
        lambda v: np.repeat(v, 2)[::2],
        lambda v: np.array(v, object),
    ],
)
def test_any_kind_of_list(convert):
    assert_array_equal(rl.waiting_times(convert([0, 1, 1, 10]), convert([3, 2, 0, 1])), [0, 2, 4, 0])


def test_edges():
    assert rl.waiting_times([], []).shape == (0,)
    assert_array_equal(rl.waiting_times([-5.0], [1]), [0])
    assert_array_equal(rl.waiting_times(1_700_000_000 * 10**9 + np.array([0, 1]), [3, 3]), [0, 2])


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_dates_and_time_spans(zone):
    arrivals = pd.Series(pd.to_datetime(["2024-05-01 09:00", "2024-05-01 09:01"])).dt.tz_localize(zone)
    waits = rl.waiting_times(arrivals, pd.to_timedelta([2.5, 1], unit="min"))
    assert_array_equal(waits / np.timedelta64(1, "s"), [0, 90])


@pytest.mark.parametrize(
    ("arrivals", "services", "cause"),
    [
        ([0, 2, 1], [1, 1, 1], r"arrivals\[2\] is earlier.*cumsum"),
        (np.uint8([3, 2]), [1, 1], r"arrivals\[1\] is earlier"),
        ([0, 1], [1, -1], r"services\[1\] is negative"),
        ([math.nan, 1], [1, 1], r"arrivals\[0\] is missing"),
        ([0, math.inf], [1, 1], r"arrivals\[1\] is infinite"),
        ([0, 1], [1, math.nan], r"services\[1\] is missing"),
        ([0, 1], [1], "2 arrivals and 1 services"),
        ([[0, 1]], [[1, 1]], "flat list"),
        (["0", "1"], [1, 1], "array of numbers"),
        (np.array(["2024-01-01"], "M8[D]"), [1], "time spans"),
        (np.array(["2024-01-01", "NaT"], "M8[D]"), np.array([1, 1], "m8[D]"), r"arrivals\[1\] is missing"),
    ],
)
def test_refusals(arrivals, services, cause):
    with pytest.raises(rl.ModelError, match=cause):
        rl.waiting_times(arrivals, services)
