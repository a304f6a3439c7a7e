"""What surrounds the kernels: threads, start-up, overhead, clusters, and how the cost of an answer grows."""

import importlib.util
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

import ruinlib as rl

from .measure import race

WEIBULL = rl.RiskModel(claims=rl.Weibull(shape=2, scale=math.sqrt(2)), rate=1, premium=1.5)
LOMAX = WEIBULL.replace(claims=rl.Lomax(shape=2, scale=1))
FIRST_ANSWER = """
import ruinlib as rl
model = rl.RiskModel(claims=rl.Lomax(shape=2, scale=1), rate=1, premium=1.5)
rl.ruin_probability(model, 6, method={!r}, n={})
"""


def seconds(*calls, rounds=5):
    return race(*calls, rounds=rounds, clock=time.perf_counter)[0]


def python(code, **environment):
    return partial(subprocess.run, [sys.executable, "-c", code], check=True, env=os.environ | environment)


def cycles(n, **options):
    return partial(rl.ruin_probability, WEIBULL, [0, 2, 4, 6], method="regenerative", n=n, rng=1, **options)


def start_up():
    simulation = FIRST_ANSWER.format("simulation", 1000)
    with tempfile.TemporaryDirectory() as cache:
        (cold,) = seconds(python(simulation, NUMBA_CACHE_DIR=cache), rounds=1)
        answers = (
            python(code, NUMBA_CACHE_DIR=cache) for code in (simulation, FIRST_ANSWER.format("auto", None))
        )
        theirs, simulated, computed = seconds(python("import numba, scipy.stats"), *answers, rounds=4)
    print(f"First simulation, with its compilation: {cold:.1f} s (aim 10)")
    print(f"Import and a first cached answer over importing numba and scipy.stats ({theirs:.2f} s; aim 1.3):")
    print(f"  simulated {simulated / theirs:.2f}, numerical {computed / theirs:.2f}")


def overhead():
    small = [
        partial(rl.ruin_probability, model, 6, method=method, n=100, rng=1)
        for model, method in ((WEIBULL, "importance"), (WEIBULL, "simulation"), (LOMAX, "simulation"))
    ]
    print(f"A simulation of 100 replications: {1e3 * max(seconds(*small, rounds=30)):.2f} ms at most (aim 2)")


def workers():
    one, two = seconds(cycles(3e7, workers=1), cycles(3e7, workers=2))
    print(f"Two threads over one: {one / two:.2f} (aim 1.7)")
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = {"processes": stack.enter_context(ProcessPoolExecutor(2, mp_context=spawn))}
        if importlib.util.find_spec("distributed") is None:
            print("Dask is not installed; `pip install distributed` to measure it.")
        else:
            from distributed import Client

            local = Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
            pools["Dask workers"] = stack.enter_context(local)
        for name, pool in pools.items():
            cycles(1e7, executor=pool)()  # the workers load their kernels
            submit, tasks = pool.submit, []
            pool.submit = lambda *a, submit=submit, tasks=tasks, **k: tasks.append(None) or submit(*a, **k)
            started = time.process_time()
            (large,), (result,) = race(cycles(1.2e9, executor=pool), rounds=1, clock=time.perf_counter)
            task, client = result.cpu_seconds / len(tasks), (time.process_time() - started) / len(tasks)
            print(f"Two {name} over one thread: {40 * one / large:.2f}.", end=" ")
            print(f"A task works for {1e3 * task:.0f} ms and costs the caller {1e3 * client:.1f} ms.")


def interruption():
    sent = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    threading.Timer(
        0.5, lambda: (sent.append(time.perf_counter()), os.kill(os.getpid(), signal.SIGINT))
    ).start()
    with suppress(KeyboardInterrupt):
        cycles(1e10)()
    print(
        f"Ctrl-C stops a run of 1e10 cycles after {1e3 * (time.perf_counter() - sent[0]):.1f} ms (aim 1,000)"
    )


def growth():
    print("Milliseconds for a model already seen: the default route, and simulation to 1% on one core")
    questions = [(f"Weibull, u = {u}", WEIBULL, u, math.inf) for u in (10, 100, 1000)]
    questions += [(f"Lomax, u = {u:g}", LOMAX, u, math.inf) for u in (10, 1e3, 1e6)]
    questions += [(f"Weibull, u = 10, horizon {t}", WEIBULL, 10, t) for t in (1, 10, 100)]
    for name, model in (("Weibull", WEIBULL), ("Lomax", LOMAX)):
        questions += [
            (f"{name}, u = 100, loading {x}", model.replace(loading=x), 100, math.inf)
            for x in (0.1, 0.01, 0.001)
        ]
    for label, model, u, horizon in questions:
        ask = partial(rl.ruin_probability, model, u, horizon=horizon)
        times = seconds(ask, partial(ask, method="simulation", rtol=0.01, rng=1, workers=1), rounds=3)
        print(f"  {label:34}{1e3 * times[0]:8.1f}{1e3 * times[1]:8.1f}")


def main():
    for part in (start_up, overhead, workers, interruption, growth):
        part()


if __name__ == "__main__":
    main()
