"""Ruin within a horizon, at it, and under renewal arrivals or a copula, against their aims.

Times are processor times and include building the model. Every job uses the numerical route.
"""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ruinlib as rl

from .measure import peak_megabytes, timed

LOSSES = pd.read_csv(Path(__file__).parents[2] / "data" / "danish_fire.csv").iloc[:, -1].to_numpy()
LOMAX = {"claims": "Lomax(shape=2, scale=1)", "premium": 1.5}
DANISH = {"claims": rl.Empirical(sample=LOSSES), "rate": 197, "loading": 0.1}
RARE = {"claims": "Exponential(mean=1)", "rate": 0.5, "premium": 1}
ERLANG = "Gamma(shape=2, scale=0.5)"
MANY = np.linspace(0, 100, 1000)
RUIN, TERMINAL = rl.ruin_probability, rl.terminal_ruin_probability

# The job, the question, the model, u, the horizon, rtol, and the seconds aimed at.
JOBS = [
    ("Lomax, T = 100, u = 100", RUIN, LOMAX | {"rate": 1}, 100, 100, 1e-5, 1),
    ("the same at 1,000 values of u", RUIN, LOMAX | {"rate": 1}, MANY, 100, 1e-5, 1),
    ("a probability near 1e-102", RUIN, RARE, 250, 1, 1e-5, 1),
    ("the same, at the horizon", TERMINAL, RARE, 250, 1, 1e-6, 1),
    ("Lomax, 10,000 claims", RUIN, LOMAX | {"rate": 1}, 100, 1e4, 1e-3, 10),
    ("Danish losses, one year", RUIN, DANISH, 500, 1, 1e-5, 1),
    ("Danish losses, 10,000 claims", RUIN, DANISH, 500, 1e4 / 197, 1e-3, 10),
    ("Danish losses, one year, interest", RUIN, DANISH | {"interest": 0.03}, 500, 1, 1e-5, 1),
    ("Lomax, Erlang waits, T = 10", RUIN, LOMAX | {"waits": ERLANG}, 10, 10, 1e-5, 1),
    ("Lomax, Erlang waits, no horizon", RUIN, LOMAX | {"waits": ERLANG}, 100, math.inf, 1e-5, 1),
    ("Lomax, copula, T = 10", RUIN, LOMAX | {"rate": 1, "copula": "FrankCopula(5)"}, 10, 10, 1e-5, 1),
    (
        "Lomax, copula, no horizon",
        RUIN,
        LOMAX | {"rate": 1, "copula": "FrankCopula(5)"},
        100,
        math.inf,
        1e-5,
        1,
    ),
]


def afresh(question, options, **arguments):
    return question(rl.RiskModel(**options), method="numerical", **arguments)


def main():
    print(f"{'':36}{'ms':>8}{'aim':>7}{'half-width':>12}{'aim':>8}{'MB':>6}{'aim':>6}")
    times = []
    for name, question, options, u, horizon, rtol, aim in JOBS:
        ask = partial(afresh, question, options, u=u, horizon=horizon, rtol=rtol)
        peak, (seconds, answer) = peak_megabytes(ask), timed(ask)
        width = np.max(answer.relative_width)
        times.append(seconds)
        verdict = "met" if times[-1] <= aim and width <= rtol and peak <= 1000 else "MISSED"
        print(
            f"{name:36}{1e3 * times[-1]:8.0f}{1e3 * aim:7.0f}{width:12.1e}{rtol:8.0e}"
            f"{peak:6.0f}{1000:6}  {verdict}"
        )
    print(f"1,000 values of u take {times[1] / times[0]:.1f} times as long as one (aim: little more than 1)")


if __name__ == "__main__":
    main()
