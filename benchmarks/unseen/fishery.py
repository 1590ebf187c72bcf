"""Set each year's quota for a stock that regrows, and of which there is only a rough survey."""

import math

from advt_ros import Continuous, Problem
from advt_ros.model import RUNNING, normal_density
from advt_ros.problems.common import Params, Rng, Vector

CAPACITY, GROWTH, WEATHER, SURVEY_NOISE = 1000.0, 0.5, 0.1, 0.15


def make_problem() -> Problem:
    return Problem(
        state=[Continuous("stock", 0.0, math.inf)],
        action=[Continuous("quota", 0.0, CAPACITY)],
        observation=["log_survey"],
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        max_steps=60,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0] = rng.uniform(100.0, 900.0)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    catch = min(action[0], state[0])
    left = state[0] - catch
    after[0] = left * math.exp(GROWTH * (1.0 - left / CAPACITY) + rng.normal(0.0, WEATHER))
    return catch, RUNNING


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    observation[0] = rng.normal(math.log(1.0 + state[0]), SURVEY_NOISE)


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    return normal_density(observation[0], math.log(1.0 + state[0]), SURVEY_NOISE)
