"""The terms that each finite-horizon estimator averages."""

import math
from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...model import RiskModel
from ..lanes.streams import Stream
from . import big_claim, slopes, tilted
from .choice import capped, choose_estimators, expected_count, ruinous_claim
from .saddle import Plan, plans, typical_claim, untilted


@dataclass(frozen=True)
class Terms:
    """Surpluses that share their paths: under `plan` in the model `drawn`, or else with one big claim.

    A call gives a row of terms for each surplus and, with `wrt`, then a row for each derivative.
    """

    name: str
    model: RiskModel
    drawn: RiskModel
    u: Array
    horizon: float
    plan: Plan | None
    terminal: bool
    wrt: str | None

    @property
    def claims(self) -> float:
        """About how many claims one replication draws, with an allowance for its surpluses."""
        overhead = 1 + self.u.size * (4 if self.plan is None or self.terminal else 1)
        if self.plan is None:
            return overhead + 2 * expected_count(self.model, self.horizon)
        count, start = 0.0, 0.0
        for step in self.plan.steps:
            waits = self.drawn.waits.tilted(-step.wait_tilt)
            count += (span := min(step.end, 1e50) - start) / float(waits.limited_mean(span))
            start = step.end
        if self.terminal or self.wrt not in (None, "rate") or self.model.interest:
            return overhead + count
        claims = self.drawn.claims.tilted(step.tilt)
        drift = claims.mean() - self.model.premium * waits.mean() if self.model.premium else claims.mean()
        climb = self.u[-1] + typical_claim(claims)
        return overhead + min(count, 1 + climb / drift if drift > 0 else math.inf)

    def __call__(self, stream: Stream, generator: np.random.Generator, size: int) -> Array:
        model, horizon, u = self.model, self.horizon, self.u
        if self.plan is not None:
            bound = np.exp(self.plan.log_bound)[:, None]
            if self.terminal:
                return bound * tilted.negative_at_end(self.drawn, u, self.plan, stream, size)
            found = tilted.ruins(self.drawn, u, self.plan, stream, size)
            if self.wrt is None:
                return bound * found.weight
            slope = slopes.from_ruins(model, u, horizon, self.wrt, found, stream)
            return np.vstack([bound * found.weight, bound * slope])
        paths, outlook = big_claim.draw_histories(
            model, u[-1], horizon, stream, generator, size, terminal=self.terminal
        )
        if self.terminal:
            return outlook.weight * big_claim.negative_chances(model, u, horizon, outlook)
        chances = big_claim.ruin_chances(model, u, outlook)
        if self.wrt is None:
            return outlook.weight * chances
        slope = slopes.from_outlook(model, u, horizon, self.wrt, paths, outlook, chances)
        return np.vstack([outlook.weight * chances, slope])


def terms_for(
    model: RiskModel, u: Array, horizon: float, method: str, *, terminal: bool = False, wrt: str | None = None
) -> list[Terms]:
    """The estimators that share out the increasing surpluses `u`."""
    if model.interest:  # what comes later is discounted to less than the samplers can resolve
        horizon = min(horizon, 25 / min(model.claims.tail_index, 1.0) / model.interest)
    if model.claims.atoms()[0].any():  # a surplus of exactly zero must not be rounded into ruin
        size = typical_claim(model.claims)
        u = u + 1e-11 * (u + size + model.premium * min(horizon, 1e3 * typical_claim(model.waits)))
    found = []
    for name, columns in choose_estimators(model, u, horizon, method, terminal=terminal):
        points = u[columns]
        if name == "conditional":
            found.append(Terms(name, model, model, points, horizon, None, terminal, wrt))
            continue
        drawn = capped(model, ruinous_claim(model, points[-1], horizon)) if name == "capped" else model
        chosen = (
            [untilted(points, horizon)]
            if name == "crude"
            else plans(drawn, points, horizon, terminal=terminal)
        )
        label = "importance" if name == "capped" else name
        found += [
            Terms(label, model, drawn, points[plan.columns], horizon, plan, terminal, wrt) for plan in chosen
        ]
    return found
