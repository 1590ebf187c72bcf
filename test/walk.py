"""A goal so far off that neither random steps nor a shallow search meet it."""

from advt_ros import Continuous, Problem
from advt_ros.model import RUNNING, SUCCESS, normal_density

PROBLEM = __file__


def start(state, p, rng):
    state[0] = rng.normal(0.0, 0.3)


def step(state, action, next_state, p, rng):
    next_state[0] = rng.normal(state[0] + p.stride * action[0], 0.05)
    return (20.0, SUCCESS) if abs(next_state[0] - p.goal) < 0.5 else (-1.0, RUNNING)


def observe(state, action, observation, p, rng):
    observation[0] = rng.normal(state[0], 0.3)


def likelihood(state, action, observation, p):
    return normal_density(observation[0], state[0], 0.3)


def make_problem(name="x", limit=1.0):
    return Problem(
        state=[name],
        action=[Continuous("speed", -1.0, limit)],
        observation=["seen"],
        parameters={"goal": 8.0, "stride": 1.0},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        max_steps=20,
    )
