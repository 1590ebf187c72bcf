"""Measure a target as often as it pays, and then place a part on it. A miss pays too, and fails."""

import math

from advt_ros import Continuous, Discrete, Problem
from advt_ros.model import FAILURE, RUNNING, SUCCESS, normal_density
from advt_ros.problems.common import Params, Rng, Vector

TOLERANCE, PAY, STEPS = 0.7, 25.0, 50


def make_problem() -> Problem:
    return Problem(
        state=["target"],
        action=[Discrete("choice", ["measure", "place"]), Continuous("at", -4.0, 4.0)],
        observation=["seen"],
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        discount=1.0,
        max_steps=STEPS,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0] = rng.normal(0.0, 1.0)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    after[0] = state[0]
    if action[0] == 0:
        return -1.0, RUNNING
    return PAY, SUCCESS if abs(action[1] - state[0]) < TOLERANCE else FAILURE


def observe(state: Vector, action: Vector, seen: Vector, p: Params, rng: Rng) -> None:
    seen[0] = rng.normal(state[0], 1.0)


def likelihood(state: Vector, action: Vector, seen: Vector, p: Params) -> float:
    return normal_density(seen[0], state[0], 1.0)


def policies() -> list[tuple[float, float]]:
    """The chance of failure and the return of placing at the mean of so many readings."""
    return [(math.erfc(TOLERANCE * math.sqrt((1 + n) / 2)), PAY - n) for n in range(STEPS)]
