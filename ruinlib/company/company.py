"""A company: lines of business with a reserve each, and shocks that hit several lines at once.

Poisson streams merge into a Poisson stream, so one line, and the pool of all lines, are each an ordinary
`RiskModel` and get every route. Only questions about several reserves at once need a simulation.
"""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import checks
from ..errors import ModelError
from ..estimate import Estimate
from ..frozen import Frozen
from ..laws import Deterministic, Mixture
from ..model import RiskModel
from ..ruin import ruin_probability
from .parts import Line, Shock

POOLED, ANY, ALL = "pooled", "any", "all"


class Company(Frozen):
    """Lines of business, each with its own reserve, and shocks that hit several of them at once."""

    shocks: tuple[Shock, ...]
    interest: float
    _lines: tuple[tuple[str, Line], ...]
    _models: dict[str, RiskModel]

    def __init__(
        self, *, lines: Mapping[str, Line], shocks: Sequence[Shock] = (), interest: float = 0
    ) -> None:
        if not isinstance(lines, Mapping) or not lines:
            raise ModelError(f"lines must map at least one name to a Line, not be {lines!r:.60}.")
        for name, line in lines.items():
            if not isinstance(name, str) or name in (POOLED, ANY, ALL):
                raise ModelError(
                    f"A line's name must be text other than 'pooled', 'any' and 'all', not {name!r}."
                )
            if not isinstance(line, Line):
                raise ModelError(f"The line {name!r} must be a Line, not {line!r:.60}.")
        shocks = [shocks] if isinstance(shocks, Shock) else shocks
        if not isinstance(shocks, list | tuple) or not all(isinstance(shock, Shock) for shock in shocks):
            raise ModelError(f"shocks must be a list of Shock objects, not {shocks!r:.60}.")
        for name in (name for shock in shocks for name in shock.lines if name not in lines):
            raise ModelError(
                f"A shock names the unknown line {name!r}; the lines are {', '.join(map(repr, lines))}."
            )
        self._freeze(
            _lines=tuple(lines.items()),
            shocks=tuple(shocks),
            interest=checks.non_negative("interest", interest),
        )
        self._attach(_models={name: self._line_model(name, line) for name, line in lines.items()})

    @property
    def lines(self) -> Mapping[str, Line]:
        return MappingProxyType(dict(self._lines))

    def __repr__(self) -> str:
        extras = f", shocks={list(self.shocks)}" * bool(self.shocks)
        extras += f", interest={self.interest:g}" * bool(self.interest)
        return f"Company(lines={dict(self._lines)}{extras})"

    def model(self, of: str = POOLED) -> RiskModel:
        """The compound Poisson model of one line, shocks included, or of the pooled reserve."""
        if checks.one_of("line", of, [*self.lines, POOLED]) != POOLED:
            return self._models[of]
        premium = math.fsum(model.premium for model in self._models.values())
        return self._merged(tuple(self.lines), premium=premium)

    def reserve(self, of: str = POOLED) -> float:
        """The initial surplus of one line, or of all together."""
        if checks.one_of("line", of, [*self.lines, POOLED]) != POOLED:
            return self.lines[of].reserve
        return math.fsum(line.reserve for line in self.lines.values())

    def ruin_probability(self, of: str = POOLED, *, horizon: float = math.inf, **options: Any) -> Estimate:
        """The probability of ruin by `horizon`."""
        return ruin_probability(self.model(of), self.reserve(of), horizon=horizon, **options)

    def _sources(self) -> list[Shock]:
        """Every stream of claims; a line's own are a shock that hits it alone."""
        own = [Shock(rate=line.rate, claims={name: line.claims}) for name, line in self._lines if line.claims]
        return [*own, *self.shocks]

    def _line_model(self, name: str, line: Line) -> RiskModel:
        try:
            return self._merged((name,), premium=line.premium, loading=line.loading)
        except ModelError as error:
            raise ModelError(f"The line {name!r}: {error}") from None

    def _merged(self, names: tuple[str, ...], **income: Any) -> RiskModel:
        streams = [paid for source in self._sources() if (paid := source._paid_by(names))]
        rates, laws = zip(*streams or [(1.0, Deterministic(value=0))], strict=True)
        total = math.fsum(rates)
        claims = laws[0] if len(set(laws)) == 1 else Mixture(laws=laws, weights=np.divide(rates, total))
        return RiskModel(claims=claims, rate=total, interest=self.interest, **income)
