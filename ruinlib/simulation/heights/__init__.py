"""The most efficient estimators under Poisson arrivals: they walk on ladder heights and integrate one out.

`tilted_walk` suits ruin that comes from many heights, and `big_jump` ruin that comes from one.
"""

from dataclasses import replace

import numpy as np

from ..experiment import Experiment
from ..question import Question
from . import big_jump, tilted_walk


def ladder_importance(question: Question) -> list[Experiment]:
    question.require_ladder()
    return tilted_walk.experiments(question)


def conditional(question: Question) -> list[Experiment]:
    """Asmussen and Kroese's estimator, except at a u where it would miss ruin by many moderate heights."""
    question.require_ladder()
    missed = np.array([tilted_walk.is_many_small(question.model, level) for level in question.u])
    starts = np.flatnonzero(np.append(True, np.diff(missed)))
    return [
        experiment
        for start, u in zip(starts, np.split(question.u, starts[1:]), strict=True)
        for experiment in (tilted_walk if missed[start] else big_jump).experiments(replace(question, u=u))
    ]
