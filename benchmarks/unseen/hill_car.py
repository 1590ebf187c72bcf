"""A weak car must rock back and forth to get out of a valley. It reads only its position."""

import math

from advt_ros import Continuous, Problem
from advt_ros.model import RUNNING, SUCCESS, normal_density
from advt_ros.problems.common import Params, Rng, Vector

SENSOR_NOISE = 0.02


def make_problem() -> Problem:
    return Problem(
        state=["x", "speed"],
        action=[Continuous("throttle", -1.0, 1.0)],
        observation=["seen_x"],
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        discount=0.98,
        max_steps=80,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0] = rng.uniform(-0.6, -0.4)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    x, speed, push = state[0], state[1], 0.001 * (action[0] + rng.normal(0.0, 0.1))
    for _ in range(4):
        speed = min(max(speed + push - 0.0025 * math.cos(3.0 * x), -0.07), 0.07)
        x += speed
        if x < -1.2:
            x, speed = -1.2, 0.0
    after[0], after[1] = x, speed
    return (100.0, SUCCESS) if x >= 0.5 else (-0.1 * action[0] ** 2, RUNNING)


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    observation[0] = rng.normal(state[0], SENSOR_NOISE)


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    return normal_density(observation[0], state[0], SENSOR_NOISE)
