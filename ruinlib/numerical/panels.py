"""Panels for the first-claim equation: where they start, how good they are, and which to split."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..checks import Array
from ..errors import ModelError
from ..lundberg import lundberg_root
from ..model import RiskModel
from .first_claim import FirstClaim, Solution
from .law_tables import typical
from .refinement import UNDERFLOW
from .spans import common_span, in_spans, is_discrete

_ORDERS = (8, 6)
_ROUNDING = 1e-11  # relative, from the tables of the laws
_ASSEMBLY = 12_000  # products that take as long as assembling one entry
_MOST_FIRST_PANELS = 70
_MOST_KINKS = 2000
_HEAVY_ATOM = 0.02


class Fit(NamedTuple):
    """The answer on the present panels. Every array but `blame` has one entry for each surplus."""

    value: Array
    error: Array  # which finer panels reduce
    noise: Array  # which they do not
    by_rate: np.ndarray  # E exp(−sτ), by rate and surplus
    blame: Array  # by surplus and panel


class Panels:
    """A partition of [0, `end`] that adapts to the model. `work` counts the products spent on it."""

    def __init__(
        self, model: RiskModel, equation: FirstClaim, end: float, largest: float, most_stairs: int, most: int
    ):
        self._equation, self._most, self.work = equation, most, 0.0
        self._stair = stair_width(model)
        self.is_exact = bool(self._stair) and end < most_stairs * self._stair
        # A smooth polynomial can run through stairs without seeing them.
        self._unseen = max(self._stair, (_heaviest_step(model) > _HEAVY_ATOM) * typical(model.claims))
        self._smooth = model.claims.kinks().size == model.waits.kinks().size == 1 and not (
            model.claims.kinks()[0] or model.waits.kinks()[0] or (model.copula and model.copula.is_singular)
        )
        self._assembly = _ASSEMBLY * (
            1 + min(model.claims.kinks().size + model.waits.kinks().size, 2000) / 1000
        )
        self._kinks = _likely_kinks(model)
        self._may_jump = bool(
            model.claims.atoms()[0].any() and (_is_still(model) or model.waits.atoms()[0].size)
        )
        if self.is_exact:
            self._orders, self._edges = (1, 1), self._stair * np.arange(math.floor(end / self._stair) + 2)
        else:
            self._orders, self._edges = _ORDERS, _first_edges(model, largest, end, most // 2)
        self._sizes = np.ones(self._edges.size - 1)

    @property
    def count(self) -> int:
        return self._edges.size - 1

    def cost(self, rates: np.ndarray) -> float:
        size = self.count * self._orders[0]
        solves = rates.size * (3 if np.iscomplexobj(rates) else 1)
        return size**2 * (solves * (size + 500) + (0 if self.is_exact else self._assembly))

    @np.errstate(all="ignore")
    def fit(self, u: Array, rates: np.ndarray, weights: np.ndarray) -> Fit:
        """The real part of the sum of `weights` times the solutions at `rates`."""
        self.work += self.cost(rates)
        if self.is_exact:
            u = self._stair * (in_spans(u, self._stair)[0] + 0.5)
        panel = np.searchsorted(self._edges, u * (1 + 1e-14), side="right") - 1
        targets, target = np.unique(panel, return_inverse=True)
        solution = self._equation.solve(self._edges, self._orders, rates, targets, self._sizes)
        peaks = np.abs(solution.fine[np.argmax(np.abs(weights))]).max(axis=1)
        self._sizes = np.clip(np.maximum.accumulate(np.nan_to_num(peaks)[::-1])[::-1], 1e-270, 1.0)

        place = (u - self._edges[panel]) / np.diff(self._edges)[panel]
        basis = legendre.legvander(2 * place - 1, self._orders[0] - 1)
        by_rate = np.zeros((rates.size, u.size), solution.fine.dtype)
        for degree, column in enumerate(basis.T):
            by_rate += solution.fine[:, panel, degree] * column
        value = (weights @ by_rate).real
        noise = (np.abs(weights) @ solution.noise)[target] + _ROUNDING * np.abs(value) + UNDERFLOW
        noise += 1e-15 * np.abs(weights) @ np.abs(by_rate)
        if self.is_exact:
            return Fit(value, np.zeros(u.size), noise, by_rate, np.zeros((u.size, self.count)))
        error, blame, slope = self._errors(solution, weights, targets)
        noise += self._unseen * slope[target] + self._equation.source_error(u, weights)
        return Fit(value, error[target], noise, by_rate, blame[target])

    def _errors(self, solution: Solution, weights: np.ndarray, targets: np.ndarray) -> tuple[Array, ...]:
        """For each target panel: its error, the part of that which each panel causes, and its slope."""
        fine, coarse, blame = (np.tensordot(weights, part, 1).real for part in solution[:3])
        degrees = np.arange(fine.shape[1])
        jumps = np.pad(np.abs(fine[:-1].sum(axis=1) - fine[1:] @ (-1.0) ** degrees), 1)
        jumps[self._may_jump & np.isin(self._edges, self._kinks)] = 0.0
        change, blame, rows = np.abs(fine - coarse)[targets], np.abs(blame), np.arange(targets.size)
        local = change[:, 1:].sum(axis=1)
        # A root singularity at zero leaves most of the series still to come. Smooth laws leave little.
        sizes = np.abs(fine[targets])
        decay = np.fmin(sizes[:, -2:].sum(axis=1) / sizes[:, -4:].sum(axis=1), 0.5)
        local *= np.where(
            targets == 0, 1 + 100 * decay**2, np.clip(8 * decay, 0.05, 1) if self._smooth else 1
        )
        # Across jumps, too, the two degrees differ by only a part of what both lack.
        error = 2 * local + (20 if self._may_jump else 5) * np.maximum(blame.sum(axis=1), change[:, 0])
        blame[rows, targets] += np.abs(fine[targets, self._orders[1] :]).sum(axis=1)
        roughness = np.pad(np.abs(fine[:, -2:]).sum(axis=1), 1)
        for side, jump in ((-1, jumps[targets]), (1, jumps[targets + 1])):
            # A rough neighbour explains a jump at the shared edge. Any more may hide just inside this panel.
            hidden = np.maximum(jump - 4 * roughness[targets + side + 1], 0.0)
            error += 2 * hidden
            blame[rows, targets] += hidden
        return error, blame, 2 * np.abs(fine[targets, 1:3]).sum(axis=1) / np.diff(self._edges)[targets]

    @np.errstate(all="ignore")
    def refine(self, fit: Fit, wanted: Array, share: float = 1.0) -> bool:
        """Split the panels that cause most of the error above `wanted`. False if that cannot help.

        Only `share` of the allowed number of panels may be used.
        """
        most = int(share * self._most)
        missed = fit.error > np.maximum(wanted, fit.noise)
        if not missed.any() or self.count >= most:
            return False
        blame = fit.blame[missed]
        # Each surplus names its worst panels, so that a hard one does not starve the others.
        enough = np.maximum(wanted, fit.noise)[missed, None]
        named = blame >= np.minimum(
            blame.max(axis=1, keepdims=True), np.maximum(blame.max(axis=1, keepdims=True) / 300, enough / 30)
        )
        score = np.where(named, blame / enough, 0.0).max(axis=0)
        score[np.diff(self._edges) < 1e-11 * self._edges[1:]] = 0.0
        chosen = np.argsort(-score, kind="stable")[: min(np.count_nonzero(score), most - self.count)]
        cuts = [self._cut(*self._edges[panel : panel + 2]) for panel in chosen]
        self._edges = np.insert(self._edges, chosen + 1, cuts)
        self._sizes = np.insert(self._sizes, chosen, self._sizes[chosen])
        return chosen.size > 0

    def _cut(self, left: float, right: float) -> float:
        margin = 1e-9 * (right - left)
        middle = right / 4 if left == 0 else left * math.sqrt(right / left)
        kinks = self._kinks[(self._kinks > left + margin) & (self._kinks < right - margin)]
        nearest = kinks[np.argmin(np.abs(kinks - middle))] if kinks.size else middle
        return float(nearest if kinks.size <= 2 or abs(nearest - middle) < (right - left) / 5 else middle)


def _is_still(model: RiskModel) -> bool:
    return model.premium == 0 and model.interest == 0


def _heaviest_step(model: RiskModel) -> float:
    """The chance of the likeliest step from claim to claim if all steps are atoms, and else zero."""
    if not is_discrete(model.claims) or not (_is_still(model) or is_discrete(model.waits)):
        return 0.0
    return float(model.claims.atoms()[1].max() * (1 if _is_still(model) else model.waits.atoms()[1].max()))


def stair_width(model: RiskModel) -> float:
    """The width of the stairs if atoms make the ruin probability jump at even intervals, and else zero."""
    if not (heaviest := _heaviest_step(model)):
        return 0.0
    steps = np.append(model.claims.atoms()[0], model.premium * model.waits.atoms()[0])
    span = None if model.interest else common_span(steps)
    if span is None and heaviest > _HEAVY_ATOM:
        raise ModelError(
            "The surplus moves in a few sizes of step with no common unit, so the answer jumps irregularly "
            "and no grid resolves it; round the amounts, or use method='simulation'."
        )
    return span or 0.0


def _likely_kinks(model: RiskModel) -> Array:
    """The surpluses that a few claims and waits at their own kinks take to exactly zero."""
    claims, waits = model.claims.kinks(), model.waits.kinks()
    waits = waits[: 1 if waits.size * claims.size > _MOST_KINKS else None]
    shrinkage = np.exp(-model.interest * waits)
    annuity = -np.expm1(-model.interest * waits) / model.interest if model.interest else waits
    kinks, latest = claims, np.zeros(1)
    for _ in range(30):
        latest = np.outer(np.add.outer(latest, claims), shrinkage) - model.premium * annuity
        latest = np.unique(latest[latest > 0])
        latest = latest[np.diff(latest, prepend=0) > 1e-12 * latest]
        kinks = np.union1d(kinks, latest)
        if latest.size * claims.size * waits.size > _MOST_KINKS:
            break
    return kinks[np.diff(kinks, prepend=0) > 1e-12 * kinks]


def _first_edges(model: RiskModel, largest: float, end: float, most: int) -> Array:
    """Panels that grow threefold up to the largest surplus and faster beyond, as far as the decay allows."""
    scale = typical(model.claims)
    edges = [0.0, min(scale, end) / math.e]  # unlikely to be near a kink without being on it
    root = lundberg_root(model) if largest > 30 * scale and not model.interest else None
    reach = largest + 15 / root if root else 0.0
    widest = max(2.5 / root, reach / most) if root else math.inf
    least = (end / edges[1]) ** (1 / _MOST_FIRST_PANELS)
    while 1.01 * edges[-1] < end:
        growth = max(3 if edges[-1] < 30 * (largest + scale) else 10, least)
        edges.append(min(edges[-1] * growth, edges[-1] + max(widest, edges[-1] - reach)))
    return np.array([*edges[:-1], end])
