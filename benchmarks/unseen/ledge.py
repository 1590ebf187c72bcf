"""Cross a ledge. Every step may end in a fall, and a fast one far more likely than a slow one."""

import math

from advt_ros import Continuous, Problem
from advt_ros.model import FAILURE, RUNNING, SUCCESS, normal_density
from advt_ros.problems.common import Params, Rng, Vector

LENGTH, FASTEST, HAZARD, PRIZE, NOISE, STEPS = 20.0, 4.0, 0.001, 45.0, 0.5, 80


def make_problem() -> Problem:
    return Problem(
        state=["x"],
        action=[Continuous("speed", 0.0, FASTEST)],
        observation=["seen"],
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        discount=1.0,
        max_steps=STEPS,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0] = 0.0


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    after[0] = state[0] + action[0]
    if rng.random() < HAZARD * action[0] ** 3:
        return -1.0, FAILURE
    return (PRIZE - 1.0, SUCCESS) if after[0] >= LENGTH else (-1.0, RUNNING)


def observe(state: Vector, action: Vector, seen: Vector, p: Params, rng: Rng) -> None:
    seen[0] = rng.normal(state[0], NOISE)


def likelihood(state: Vector, action: Vector, seen: Vector, p: Params) -> float:
    return normal_density(seen[0], state[0], NOISE)


def policies() -> list[tuple[float, float]]:
    """The chance of failure and the return of crossing in so many equal steps."""
    found = []
    for steps in range(math.ceil(LENGTH / FASTEST), STEPS + 1):
        survival = 1 - HAZARD * (LENGTH / steps) ** 3
        cost = sum(survival**step for step in range(steps))
        found.append((1 - survival**steps, PRIZE * survival**steps - cost))
    return found
