"""Find the mistakes that people make in a problem, and say each in a sentence."""

import logging

import numpy as np

from ..model.probing import Mistake, Visit, probe
from ..model.problem import Problem, code_of
from ..planner.defaults import resolve_settings
from ..planner.planner import Planner
from .agreement import disagreement
from .calibration import coverage
from .world import World

_EPISODES, _SIMULATIONS = 8, 1500
_SENSOR_STATES = 6
_FILTERED_EPISODES, _FILTERED_STEPS = 40, 25

logger = logging.getLogger("advt_ros.check")


def find_mistakes(problem: Problem) -> list[str]:
    """Calls come first: what is statistical can only be judged on functions that work."""
    rng = np.random.default_rng(0)
    try:
        visits, warnings = probe(problem, rng)
    except Mistake as mistake:
        return [str(mistake)]
    for warning in warnings:
        logger.warning(warning)
    played, heuristic_mistake = _play(problem, rng)
    mistakes = [heuristic_mistake]
    if code_of(problem).likelihood_role:
        # The planner goes where the sensor tells something, which chance may never do.
        pools = [pool for pool in (played, visits) if pool]
        chosen = [pool[rng.integers(len(pool))] for pool in pools for _ in range(_SENSOR_STATES)]
        findings = (disagreement(problem, *visit, rng) for visit in chosen)
        mistakes.append(next(filter(None, findings), ""))
    return [mistake for mistake in mistakes if mistake]


def judge_belief(problem: Problem) -> str:
    """A sentence on how often the truth lies inside the belief, under random actions."""
    episodes = _EPISODES if code_of(problem).is_interpreted else _FILTERED_EPISODES
    settings = resolve_settings(problem, "default", {})
    return coverage(problem, settings, episodes, _FILTERED_STEPS).report()


def _play(problem: Problem, rng: np.random.Generator) -> tuple[list[Visit], str]:
    """Play a few episodes, and hold the heuristic against what really followed each state."""
    planner = Planner(problem, memory_mb=32, prepare_seconds=0)
    is_slow = code_of(problem).is_interpreted or code_of(problem).is_learned(
        planner.settings.heuristic
    )
    simulations = _SIMULATIONS // 10 if is_slow else _SIMULATIONS
    visits: list[Visit] = []
    estimates, returns = [], []
    for episode in range(_EPISODES):
        planner.reset()
        world, trajectory = World(problem, seed=0, episode=episode), []
        while not world.is_over and world.steps < 100:
            trajectory.append((world.state, world.discounted_return))
            action = planner.plan(simulations=simulations).action
            observation = world.step(action)
            if not world.is_over:
                planner.update(action, observation)
                visits.append((world.state, action))
        lacks_much = not world.is_over and problem.discount ** (0.75 * world.steps) > 0.5
        if code_of(problem).heuristic() and problem.discount > 0 and not lacks_much:
            # Late in an episode that is cut off, most of the return is still to come.
            kept = (
                trajectory
                if world.outcome in ("success", "failure")
                else trajectory[: len(trajectory) // 4 + 1]
            )
            for step, (state, before) in enumerate(kept):
                estimates.append(code_of(problem).estimate(state, rng))
                returns.append((world.discounted_return - before) / problem.discount**step)
    if not returns:
        return visits, ""
    estimate, actual = np.mean(estimates), np.mean(returns)
    if abs(estimate - actual) <= 1.5 * max(abs(actual), np.ptp(returns) / 2):
        return visits, ""
    return visits, (
        f"The heuristic is far off the returns: it says {estimate:.3g} on average, where the "
        f"planner went on to collect {actual:.3g}. It should estimate the reward still to come."
    )
