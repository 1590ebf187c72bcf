"""A machine's bearing wears unseen. Run it and hear a little, inspect it, or replace it."""

from advt_ros import Discrete, Problem
from advt_ros.model import RUNNING, normal_density
from advt_ros.problems.common import Params, Rng, Vector

RUN, INSPECT, REPLACE = range(3)
WEAR = 0.08  # the chance in each step of running
REWARDS = ((1.0, -1.0), (0.0, 0.0), (-4.0, -4.0))  # by action, and by whether it is worn
NOISES = (1.5, 0.2, 1.5)  # by action


def make_problem() -> Problem:
    return Problem(
        state=[Discrete("worn", 2)],
        action=[Discrete("choice", 3)],
        observation=["vibration"],
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        max_steps=60,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0] = 0.0


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    wears = rng.random() < WEAR and action[0] == RUN
    after[0] = action[0] != REPLACE and (state[0] == 1.0 or wears)
    return REWARDS[int(action[0])][int(state[0])], RUNNING


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    observation[0] = rng.normal(state[0], NOISES[int(action[0])])


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    return normal_density(observation[0], state[0], NOISES[int(action[0])])
