"""How every benchmark takes its times and its memory."""

import math
import time
import tracemalloc


def race(*calls, rounds=3, clock=time.process_time):
    """The least time of each call and its result. They take turns, so that a busy spell hits them all."""
    best, results = [math.inf] * len(calls), [None] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            started = clock()
            results[k] = call()
            best[k] = min(best[k], clock() - started)
    return best, results


def timed(call, rounds=1):
    (seconds,), (result,) = race(call, rounds=rounds)
    return seconds, result


def peak_megabytes(call):
    """The most memory that the call holds at once."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
