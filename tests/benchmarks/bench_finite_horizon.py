"""Rare events within a horizon: the time to 1% on each reference row, and the gain over crude paths."""

import math

import ruinlib as rl
from tests.reference import ruin_rows

from .measure import timed

QUESTIONS = {"negative_at_horizon": rl.terminal_ruin_probability, "probability": rl.ruin_probability}


def on_one_core(question, *arguments, **options):
    return timed(lambda: question(*arguments, workers=1, **options))


def reference_rows():
    slowest = 0.0
    for quantity, question in QUESTIONS.items():
        for row in (row for row in ruin_rows(quantity) if row.horizon < math.inf):
            seconds, found = on_one_core(
                question, row.model, row.u, horizon=row.horizon, method="importance", rtol=0.01, rng=1
            )
            slowest = max(slowest, seconds)
            print(
                f"  {quantity:19} {row.value:10.3e}: {seconds:.3f} s, ±{found.relative_width:.2%}, "
                f"{(found.value - row.value) / found.error:+.1f} standard errors off"
            )
    print(f"Slowest row to 1%, tables and tilt included: {slowest:.2f} s (aim: under 1)")


def gain_over_crude(model, u, horizon):
    """Variance times processor time, of crude paths over that of the chosen estimator."""
    seconds, found = on_one_core(
        rl.ruin_probability, model, u, horizon=horizon, method="simulation", n=1e6, rng=1
    )
    # The crude cost is taken at a surplus that few paths lose, but enough of them to raise no warning.
    level = rl.required_capital(model, 1e-3, horizon=horizon, rtol=1e-2).value
    crude_seconds, _ = on_one_core(
        rl.ruin_probability, model, level, horizon=horizon, method="crude", n=1e6, rng=1
    )
    gain = found.value / found.n * crude_seconds / (found.error**2 * seconds)
    print(
        f"{model.claims}, ψ({u:g}, {horizon:g}) = {found.value:.1e}: {gain:.1e} times as efficient as crude"
    )


def main():
    model = rl.RiskModel(claims="Exponential(mean=1)", rate=1, premium=1.5)
    for method in ("crude", "importance", "conditional"):  # compile
        rl.ruin_probability(model, 1, horizon=2, method=method, rng=1)
    reference_rows()
    gain_over_crude(model, 30, 10)
    gain_over_crude(model.replace(claims="Lomax(shape=2, scale=1)"), 1e4, 10)


if __name__ == "__main__":
    main()
