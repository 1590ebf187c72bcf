"""A few random episodes of a problem: whether it works, and how widely its values spread."""

import numpy as np

from ..jit.calls import RUNNING
from .code import ModelError
from .probing import probe
from .problem import Problem, code_of

_WALKS = 60
_LONGEST_WALK = 50
_SEARCHED_STEPS = 3


def try_out(problem: Problem) -> None:
    """Raise a model's plain mistakes now, and not in the robot's first cycle."""
    try:
        value_spread(problem, walks=3)
    except ModelError:
        probe(problem, np.random.default_rng(0))  # which can say more
        raise


def value_spread(problem: Problem, walks: int = _WALKS) -> float:
    """The standard deviation of a search's first values, and at least a fifth of any reward.

    The largest reward counts even where it is rare: with bonuses far below it, one unlucky
    sample would rule out an action for good.
    """
    rng, values, largest = np.random.default_rng(0), [], 0.0
    has_heuristic = code_of(problem).heuristic() is not None
    for _ in range(walks):
        state, total, estimate = problem.initial_state(rng), 0.0, None
        for step in range(min(problem.max_steps, _LONGEST_WALK)):
            if has_heuristic and step == _SEARCHED_STEPS:
                estimate = total + problem.discount**step * code_of(problem).estimate(state, rng)
            action = problem.action_space.sample(rng)
            state, _, reward, outcome = problem.transition(state, action, rng)
            total += problem.discount**step * reward
            largest = max(largest, abs(reward))
            if outcome != RUNNING:
                break
        values.append(total if estimate is None else estimate)
    return max(float(np.std(values)), largest / 5) or 1.0
