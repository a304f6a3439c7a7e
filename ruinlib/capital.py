"""The inverse questions: the least capital, or the least premium, that keeps ruin as rare as a target."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from . import checks, questions
from .checks import Array
from .edges import is_ruin_certain, known_ruin
from .errors import AccuracyWarning, ModelError, warn_accuracy
from .estimate import Estimate
from .lundberg import is_ruin_impossible, lundberg_root
from .model import RiskModel, check_model
from .ruin import ROUTES, check_ruin_method, simulated_ruin
from .search import Axis, Survey, crossing
from .settings import Settings

_DEFAULT_RTOL = 1e-4
_PILOT_SIZE = 20_000
_MOST_WINDOWS = 4

Solver = Callable[[RiskModel, Array], Estimate]  # ψ of a model at some surpluses


class _Problem(NamedTuple):
    """One target. `curve` gives ψ at some values of the unknown, by a given solver."""

    name: str
    target: float
    axis: Axis
    curve: Callable[[Solver, Array], Estimate]


def required_capital(
    model: RiskModel,
    target: ArrayLike,
    *,
    horizon: float = math.inf,
    method: Any = "auto",
    n: int | None = None,
    rtol: float | None = None,
    confidence_level: float = 0.95,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
) -> Estimate:
    """The least initial surplus whose probability of ruin by `horizon` is at most `target`.

    Parameters
    ----------
    model : RiskModel
    target : float or array
        Strictly between 0 and 1. The result has its shape.
    horizon, method, n, rtol, confidence_level, rng, workers, executor
        As for `ruin_probability`. `rtol` applies to the capital, and is 1e-4 by default for a
        deterministic route.

    Raises
    ------
    ModelError
        If an argument is invalid, or no capital reaches the target.

    Examples
    --------
    >>> model = RiskModel(claims="Exponential(mean=1)", rate=1, premium=1.5)
    >>> round(required_capital(model, 0.005).value, 2)
    14.68
    """
    check_model(model)
    targets, horizon = _targets(target), checks.non_negative("horizon", horizon, allow_infinite=True)
    settings = Settings(
        n=n, rtol=rtol, confidence_level=confidence_level, rng=rng, workers=workers, executor=executor
    )
    check_ruin_method(method)
    if math.isinf(horizon) and not is_ruin_impossible(model) and is_ruin_certain(model):
        raise ModelError(
            f"No capital reaches the target: the loading is {model.loading:.4g}, so ruin is certain. "
            "Raise the premium, add interest or give a horizon."
        )

    def curve(solver: Solver, u: Array) -> Estimate:
        return _ruin(solver, model, u, horizon)

    problems = [
        _Problem("capital", level, Axis(0.0, _capital_scale(model, level, horizon), True), curve)
        for level in targets.flat
    ]
    return _solved(problems, targets, horizon, method, settings)


def required_premium(
    model: RiskModel,
    u: ArrayLike,
    target: ArrayLike,
    *,
    horizon: float = math.inf,
    method: Any = "auto",
    n: int | None = None,
    rtol: float | None = None,
    confidence_level: float = 0.95,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
) -> Estimate:
    """The least premium rate whose probability of ruin, from `u` and by `horizon`, is at most `target`.

    Parameters
    ----------
    model : RiskModel
        Its own premium plays no part.
    u, target : float or array
        The initial surplus, and a probability strictly between 0 and 1. They broadcast together.
    horizon, method, n, rtol, confidence_level, rng, workers, executor
        As for `required_capital`.

    Raises
    ------
    ModelError
        If an argument is invalid, or no premium reaches the target.

    Examples
    --------
    >>> model = RiskModel(claims="Exponential(mean=1)", rate=1, premium=1.5)
    >>> round(required_premium(model, 10, 0.005).value, 3)
    1.876
    """
    check_model(model)
    targets, horizon = _targets(target), checks.non_negative("horizon", horizon, allow_infinite=True)
    surpluses = checks.real_array("u", u)
    settings = Settings(
        n=n, rtol=rtol, confidence_level=confidence_level, rng=rng, workers=workers, executor=executor
    )
    check_ruin_method(method)
    if (surpluses < 0).any():
        raise ModelError("No premium reaches the target: a negative u is ruin already. Give u of 0 or more.")
    try:
        surpluses, levels = np.broadcast_arrays(surpluses, targets)
    except ValueError:
        raise ModelError(
            f"u and target must broadcast, unlike {surpluses.shape} and {targets.shape}."
        ) from None
    floor = model.expected_claims if math.isinf(horizon) and model.interest == 0 else 0.0
    if math.isinf(floor):
        raise ModelError(
            "No premium reaches the target: claims has an infinite mean, so ruin is certain. "
            "Add interest or give a horizon."
        )
    size = _claim_size(model) / model.waits.isf(model.waits.sf(0) / 2)
    axis = Axis(floor, floor / 2 or size, False)

    def curve(surplus: float, solver: Solver, premiums: Array) -> Estimate:
        return _stacked([_ruin(solver, model.replace(premium=c), surplus, horizon) for c in premiums])

    problems = [
        _Problem("premium", level, axis, partial(curve, surplus))
        for surplus, level in zip(surpluses.flat, levels.flat, strict=True)
    ]
    result = _solved(problems, levels, horizon, method, settings)
    return result if targets.size > 1 else replace(result, at=surpluses, at_name="u")


def _targets(target: ArrayLike) -> Array:
    targets = checks.real_array("target", target)
    for level in targets.flat:
        checks.fraction("target", level)
    if (targets < 1e-280).any():
        raise ModelError("target must be 1e-280 or more; smaller probabilities are lost to underflow.")
    return targets


def _claim_size(model: RiskModel) -> float:
    mean = model.claims.mean()
    return mean if mean < math.inf else float(model.claims.isf(model.claims.sf(0) / 2))


def _capital_scale(model: RiskModel, target: float, horizon: float) -> float:
    """A first guess: from Lundberg's bound, or else a rare claim plus the usual swing of the total."""
    size = _claim_size(model)
    if size == 0:
        return 1.0
    if math.isinf(horizon) and model.is_poisson and (root := lundberg_root(model)):
        return -math.log(target) / root or size
    claims = min(model.rate * horizon, 100.0 if math.isinf(horizon) else math.inf) + 1
    return min(float(model.claims.isf(target / claims)), 1e100 * size) + 3 * size * math.sqrt(claims)


def _ruin(solver: Solver, model: RiskModel, u: ArrayLike, horizon: float) -> Estimate:
    return questions.at_each_surplus(u, lambda x: known_ruin(model, x, horizon), partial(solver, model))


def _stacked(parts: list[Estimate]) -> Estimate:
    """Single answers as one array, described like the first that needed a route."""
    columns: dict[str, Any] = {
        name: np.array([getattr(part, name) for part in parts])
        for name in ("value", "error", "lower", "upper")
    }
    blank = Estimate.within(0.0, 0.0, kind="exact", method="exact")
    described = next((part for part in parts if part.kind != "exact"), blank)
    return replace(described, **columns, at=None, cpu_seconds=sum(part.cpu_seconds for part in parts))


def _solved(
    problems: list[_Problem], targets: Array, horizon: float, method: Any, settings: Settings
) -> Estimate:
    started = time.process_time()
    answers = [
        questions.by_method(
            method,
            {name: partial(_by_route, problem, name, horizon) for name in ROUTES},
            partial(_by_simulation, problem, horizon, settings),
            settings,
            _DEFAULT_RTOL,
        )
        for problem in problems
    ]
    whole = _stacked(answers)[np.arange(targets.size).reshape(targets.shape)]
    seconds = max(time.process_time() - started, whole.cpu_seconds)
    return replace(whole, at=targets, at_name="target", cpu_seconds=seconds)


def _unreached(problem: _Problem, searched: float) -> ModelError:
    return ModelError(
        f"No {problem.name} up to {searched:.3g} reaches the target {problem.target:g}; ask for a larger one."
    )


def _by_route(problem: _Problem, name: str, horizon: float, rtol: float) -> Estimate:
    def curve(x: Array, accuracy: float) -> Estimate:
        return problem.curve(lambda model, u: ROUTES[name](model, u, horizon, accuracy), x)

    at_floor = curve(np.array([problem.axis.floor]), 1e-3)[0]
    if at_floor.lower <= problem.target < at_floor.upper:
        at_floor = curve(np.array([problem.axis.floor]), 1e-10)[0]
    details: dict[str, Any] = {"kind": name, "method": name}
    if at_floor.upper <= problem.target:
        return Estimate.within(problem.axis.floor, 0.0, **details)
    found = crossing(curve, problem.target, problem.axis, min(rtol, 1e-9) if name == "exact" else rtol)
    if math.isinf(found.value):
        raise _unreached(problem, found.lower)
    error = max(found.upper - found.value, found.value - found.lower)
    return Estimate(value=found.value, error=error, lower=found.lower, upper=found.upper, **details)


def _by_simulation(problem: _Problem, horizon: float, settings: Settings, method: Any) -> Estimate:
    """Short runs find the neighbourhood; a fresh run there gives the curves that the answer is read from."""
    pilot_seed, seed = settings.generator().integers(2**63, size=2).tolist()
    target, axis = problem.target, problem.axis

    def run(x: Array, options: Settings) -> Estimate:
        return problem.curve(lambda model, u: simulated_ruin(model, u, horizon, method, options), x)

    pilot = replace(settings, n=min(settings.n or _PILOT_SIZE, _PILOT_SIZE), rtol=None, rng=pilot_seed)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        at_floor = run(np.array([axis.floor]), pilot)[0]
        if at_floor.upper < target and at_floor.error < (target - at_floor.value) / 5:
            return replace(at_floor, value=axis.floor, error=0.0, lower=axis.floor, upper=axis.floor)
        rough = crossing(lambda x, _: run(x, pilot), target, axis, 0.03)
    if math.isinf(rough.value):
        raise _unreached(problem, rough.lower)
    rtol = settings.rtol and min(0.9 * settings.rtol * rough.elasticity, 0.2)
    final = replace(settings, rtol=rtol, rng=seed)
    reach = 1.5 * max(min(rough.upper, 2 * rough.value) - rough.value, rough.value - rough.lower)
    survey, seconds = Survey(target, axis.floor), 0.0
    for _ in range(_MOST_WINDOWS):
        x = np.unique(
            np.maximum(rough.value + reach * np.linspace(-1, 1, 17 if axis.cheap else 3), axis.floor)
        )
        x = np.setdiff1d(x, survey.x)
        survey.add(x, last := run(x, final))
        seconds += last.cpu_seconds
        lower, value, upper = (survey.crossing(curve) for curve in (survey.lower, survey.value, survey.upper))
        if upper < math.inf and (lower > axis.floor or survey.x[0] == axis.floor):
            break
        reach *= 3
    else:
        warn_accuracy(f"The simulation is too short to bound the {problem.name}; give a larger n or an rtol.")
    return replace(
        last,
        value=value,
        error=_standard_error(lower, upper, settings),
        lower=lower,
        upper=upper,
        at=None,
        cpu_seconds=seconds,
    )


def _standard_error(lower: float, upper: float, settings: Settings) -> float:
    return (upper - lower) / (2 * ndtri((1 + settings.confidence_level) / 2))
