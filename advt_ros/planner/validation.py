"""Validation episodes: the search with a new network against the search without it."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ..belief import Belief
from ..jit.calls import FAILURE, RUNNING
from ..jit.clock import Limit
from ..jit.random import make_rng
from ..learning.preparation import Budget
from ..model.problem import Problem, code_of, horizon_of
from ..risk.limit import samples_for
from ..search.penalty import Penalty, measure
from ..settings.schema import Settings
from ..value.guide import Guide
from ..value.learned import NetworkValue
from ..value.rollout import RolloutValue
from .defaults import ONE_STEP, UNTUNED
from .solver import Solver

_SETTINGS = Settings().changed(UNTUNED | {"particles": 1000, "reuse_tree": False})
_TREE_BYTES = 2**21
_ROLLOUT_SIMULATIONS, _NETWORK_SIMULATIONS = 600, 100  # which take about equally long
_FEWEST_EPISODES, _MOST_EPISODES = 6, 40
_SHARE = 0.08  # of the budget
_DECISION_STEPS = 10_000  # as which the set-up of a decision and the filter count
_CLEAR = 3.0  # standard errors

# The filter's warnings would speak of readings that no robot has had.
_thread = threading.local()
for _name in "advt_ros.belief", "advt_ros.risk":
    logging.getLogger(_name).addFilter(lambda _: not getattr(_thread, "is_quiet", False))


@contextmanager
def quietly() -> Iterator[None]:
    _thread.is_quiet = True
    try:
        yield
    finally:
        _thread.is_quiet = False


def compare(
    problem: Problem, guide: Guide, budget: Budget, max_failure: float, penalty: float
) -> tuple[list[float], list[float]]:
    """The returns of the same episodes without and with the network, until it is clear enough."""
    code = code_of(problem)
    model = code.model("learned", code.parameters, problem.discount, problem.max_steps)
    values = RolloutValue(problem, model), NetworkValue(problem, model._replace(propose=0), guide)
    settings = _SETTINGS, _SETTINGS.changed(ONE_STEP if penalty else {})
    solvers = [
        Solver([value], model, own, _TREE_BYTES, None)
        for value, own in zip(values, settings, strict=True)
    ]

    many = samples_for(problem, max_failure, is_of_beliefs=True)

    def play(solver: Solver, simulations: int, episode: int, limit: Limit) -> tuple[float, int]:
        world, rng = np.random.default_rng([episode, 1]), np.random.default_rng([episode, 2])
        state, belief = problem.initial_state(world), Belief(problem, model, _SETTINGS, rng)
        total, steps, samples = 0.0, 0, samples_for(problem, max_failure, solver is solvers[1])
        solver.reset()
        for step in range(horizon_of(problem)):
            if limit.stop[0] or time.clock_gettime(limit.clock) > limit.deadline:
                return math.nan, steps
            solver.forget()
            solver.begin(model, belief.particles, rng, 1)
            solver.penalise(Penalty(penalty, samples, model, belief.particles))
            solver.run(limit._replace(turns=simulations), None)
            search, edge = solver.best()
            action = search.describe_branch(edge)[0][0]
            steps += solver.model_steps + _DECISION_STEPS
            state, observation, reward, outcome = problem.transition(state, action, world)
            total += problem.discount**step * reward
            if penalty:  # So few episodes would seldom meet a failure, so its chance counts.
                risk = Penalty(penalty, many, model, belief.particles)
                chance = measure(risk, action, make_rng(rng), np.empty_like(state))[0]
                total -= penalty * (chance or outcome == FAILURE)
            if outcome != RUNNING:
                break
            with quietly():
                belief.update(model, action, observation)
            solver.advance_values()
        return total, steps

    unguided: list[float] = []
    guided: list[float] = []
    end, counts = budget.counted_share + _SHARE, (_ROLLOUT_SIMULATIONS, _NETWORK_SIMULATIONS)
    while len(guided) < _MOST_EPISODES and budget.allows(1.0):
        pair = budget.run(
            [partial(play, *each, len(guided)) for each in zip(solvers, counts, strict=True)]
        )
        budget.count(sum(steps for _, steps in pair))
        if math.isnan(pair[0][0] + pair[1][0]):
            break
        unguided.append(pair[0][0])
        guided.append(pair[1][0])
        gains = np.subtract(guided, unguided)
        is_clear = abs(gains.mean()) * math.sqrt(len(gains)) >= _CLEAR * gains.std()
        if len(gains) >= _FEWEST_EPISODES and (is_clear or budget.counted_share >= end):
            break
    return unguided, guided
