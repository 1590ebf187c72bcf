"""How fast the planner is. Rates are in CPU time, and each ratio is taken within one run."""

import time
from dataclasses import dataclass

import numpy as np

from ..jit.compiler import Floats
from ..planner.agent import Agent
from ..search.model_only import repeat_calls
from ..search.tree import bytes_used
from .world import World

_OVERSHOOT_PLANS = 300
_OVERSHOOT_BUDGET = 0.005


@dataclass(frozen=True)
class Speed:
    simulations_per_second: float
    model_only_per_second: float
    beliefs_per_second: float  # that the network has valued
    filter_seconds: float  # mean of the updates, moving the root apart
    bytes_per_simulation: float
    overshoot_seconds: float  # beyond the deadline on the wall clock, 99th percentile

    @property
    def share(self) -> float:
        return self.simulations_per_second / self.model_only_per_second


def measure_speed(planner: Agent, seconds: float, steps: int) -> Speed:
    """Over `steps` closed-loop steps, so that the beliefs are those that episodes really meet."""
    problem, actions = planner.problem, _random_actions(planner)
    _warm_up(planner, actions)
    simulations, grown, searching, calling, filtering = 0, 0, 0.0, 0.0, []
    world, beliefs = World(problem, seed=0, episode=0), 0
    for step in range(steps):
        search = planner.solver.searches[0]
        before = bytes_used(search.tree)
        decision = planner.plan(seconds, cpu_time=True)
        grown += bytes_used(search.tree) - before
        simulations += decision.simulations
        beliefs += planner.solver.values[0].beliefs
        searching += decision.seconds
        calling += _model_seconds(planner, actions)

        observation = world.step(decision.action)
        if world.is_over:
            planner.reset()
            world = World(problem, seed=0, episode=step + 1)
            continue
        started = time.thread_time()
        planner.belief.update(planner.model, decision.action, observation)
        filtering.append(time.thread_time() - started)
        search.advance(decision.action, observation)
        planner.solver.advance_values()
    return Speed(
        simulations / searching,
        simulations / calling,
        beliefs / searching,
        float(np.mean(filtering or [np.nan])),
        grown / simulations,
        _overshoot(planner),
    )


def model_rate(planner: Agent) -> tuple[float, float]:
    """Simulations a second on the prior: those of the search, and those of the model alone."""
    actions = _random_actions(planner)
    _warm_up(planner, actions)
    decision = planner.plan(0.2, cpu_time=True)
    calling = _model_seconds(planner, actions)
    return decision.simulations / decision.seconds, decision.simulations / calling


def update_seconds(planner: Agent) -> float:
    """What the filter takes for one usual step from the prior."""
    planner.reset()
    started = time.thread_time()
    planner.belief.rehearse(planner.problem.safe_action)
    return time.thread_time() - started


def first_step_rate(planner: Agent, seconds: float, cpu_time: bool = True) -> float:
    """Simulations a second for one decision on the prior."""
    planner.reset()
    decision = planner.plan(seconds, cpu_time=cpu_time)
    return decision.simulations / decision.seconds


def _model_seconds(planner: Agent, actions: Floats) -> float:
    """What the last decision's calls of the model take by themselves, those for learning too."""
    solver, started = planner.solver, time.thread_time()
    work = solver.searches[0].work
    if planner.uses_network:  # Its search runs on a model of beliefs, which is not the problem's.
        work = work._replace(model=planner.model, belief=planner.belief.particles)
        work = work._replace(
            states=planner.belief.particles[[0, 0]],
            observation=np.zeros(len(planner.problem.observation_space)),
        )
    repeat_calls(work, solver.model_steps, actions)
    return time.thread_time() - started


def _overshoot(planner: Agent) -> float:
    excess = []
    for count in range(_OVERSHOOT_PLANS):
        if count % 20 == 0:
            planner.reset()
        started = time.monotonic()
        planner.plan(_OVERSHOOT_BUDGET)
        excess.append(time.monotonic() - started - _OVERSHOOT_BUDGET)
    return float(np.percentile(excess, 99))


def _warm_up(planner: Agent, actions: Floats) -> None:
    planner.plan(simulations=100)
    _model_seconds(planner, actions)
    planner.reset()


def _random_actions(planner: Agent) -> Floats:
    rng = np.random.default_rng(0)
    return np.array([planner.problem.action_space.sample(rng) for _ in range(1021)])
