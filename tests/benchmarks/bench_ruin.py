"""The deterministic routes against their aims, and against two other packages on one job.

The job is ψ(100) for Lomax(2, 1) claims at rate 1 and premium 1.5. The peers are needed here alone:

- actuar, through `Rscript`: ``apt-get install r-cran-actuar``;
- aggregate, which needs Python 3.12 or later: ``pip install aggregate``. If that is not this interpreter,
  name the one that has it in the environment variable RUINLIB_AGGREGATE_PYTHON.

Each peer runs on a grid that was picked by hand for its best answer in some seconds, and is timed without
its start-up. Our times include building the model, so that nothing about its law is cached.
"""

import math
import os
import subprocess
import sys

import numpy as np

import ruinlib as rl

from .measure import peak_megabytes, timed

TRUTH = 0.02283871246721
PEER_AIM = 100

ACTUAR = """
suppressMessages(library(actuar))
bound <- function(side) 1 - aggregateDist("recursive", model.freq = "geometric", prob = 1 / 3,
    model.sev = discretize(ppareto(x, 1, 1), 0, 101, step = 0.002, method = side),
    x.scale = 0.002, maxit = 50002)(100)
seconds <- system.time(ends <- suppressWarnings(c(bound("upper"), bound("lower"))))
cat(format(c(mean(ends), seconds[["user.self"]] + seconds[["sys.self"]]), digits = 12))
"""
AGGREGATE = """
import time
from aggregate import build
def ruin(step, log2):
    claims = build("agg A 1 claim sev lomax 2 poisson", bs=step, log2=log2)
    return claims.pollaczeck_khinchine(0.5).ruin[100.0]
ruin(1, 10)
start = time.process_time()
print(ruin(1 / 32, 22), time.process_time() - start)
"""


def lomax():
    return rl.RiskModel(claims=rl.Lomax(shape=2, scale=1), rate=1, premium=1.5)


def exponential(rate=1):
    return rl.RiskModel(claims=rl.Exponential(mean=1), rate=rate, loading=0.1)


# What is asked, the question, the seconds aimed at, and the half-width that it must reach.
JOBS = [
    ("Lomax ψ(100) to 1e-8", lambda: rl.ruin_probability(lomax(), 100), 0.03, 1e-8),
    ("a bracket 0.01% wide", lambda: rl.ruin_probability(lomax(), 100, method="bounds", rtol=5e-5), 1, 5e-5),
    (
        "1,000 values of u to 1e-8",
        lambda: rl.ruin_probability(lomax(), np.linspace(0, 100, 1000)),
        0.03,
        1e-8,
    ),
    ("Lomax ψ(10, 100) to 1e-5", lambda: rl.ruin_probability(lomax(), 10, horizon=100), 1, 1e-5),
    ("exponential ψ(10, 100) to 1e-5", lambda: rl.ruin_probability(exponential(), 10, horizon=100), 1, 1e-5),
    (
        "Lomax, 10,000 claims, to 1e-3",
        lambda: rl.ruin_probability(lomax(), 100, horizon=1e4, rtol=1e-3),
        10,
        1e-3,
    ),
    (
        "exponential, 10,000 claims, to 1e-3",
        lambda: rl.ruin_probability(exponential(1e4), 50, horizon=1, rtol=1e-3),
        10,
        1e-3,
    ),
]


def peer_answer(command):
    """A peer's value and processor time, or the reason why there is none."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    except FileNotFoundError:
        return f"absent ({command[0]} was not found)"
    except subprocess.TimeoutExpired:
        return "no answer in 300 s"
    except subprocess.CalledProcessError as error:
        causes = [line for line in error.stderr.splitlines() if "Error" in line]
        return f"absent or failing ({causes[-1] if causes else error.returncode})"
    return tuple(map(float, done.stdout.split()[-2:]))


def main():
    print(f"{'':38}{'ms':>9}{'aim':>8}{'half-width':>12}{'MB':>7}{'aim':>6}")
    results = []
    for name, question, aim, rtol in JOBS:
        peak, (seconds, answer) = peak_megabytes(question), timed(question, rounds=5)
        width = np.max(answer.relative_width)
        verdict = "met" if seconds <= aim and width <= rtol and peak <= 1000 else "MISSED"
        print(f"{name:38}{1e3 * seconds:9.1f}{1e3 * aim:8.0f}{width:12.1e}{peak:7.0f}{1000:6}  {verdict}")
        results.append((answer, seconds))
    answer, ours = results[0]
    print(f"1,000 values of u take {results[2][1] / ours:.1f} times as long as one (aim: little more than 1)")
    print(f"\nLomax ψ(100): ruinlib is off by {abs(answer.value / TRUTH - 1):.0e} after {1e3 * ours:.1f} ms")
    python = os.environ.get("RUINLIB_AGGREGATE_PYTHON", sys.executable)
    for name, command in ("actuar", ["Rscript", "-e", ACTUAR]), ("aggregate", [python, "-c", AGGREGATE]):
        found = peer_answer(command)
        if isinstance(found, str):
            print(f"{name}: {found}; the top of this file says how to install it")
            continue
        value, seconds = found
        print(
            f"{name} is off by {abs(value / TRUTH - 1):.0e} after {seconds:.1f} s: "
            f"ruinlib is {math.floor(seconds / ours):,} times as fast (aim: {PEER_AIM})"
        )


if __name__ == "__main__":
    main()
