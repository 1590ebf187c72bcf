"""A cart on a line for the tests of the nodes. `fault` makes its model misbehave."""

import math

from advt_ros import Continuous, Problem
from advt_ros.model import normal_density

PROBLEM = __file__
NAN, RAISE, HANG = 1, 2, 3


def start(state, p, rng):
    state[0] = rng.normal(0.0, 1.0)


def step(state, action, next_state, p, rng):
    next_state[0] = rng.normal(state[0] + action[0], 0.05)
    if p.fault == RAISE:
        raise RuntimeError("the model is broken")
    while p.fault == HANG and rng.random() < 2.0:
        next_state[0] += 1.0
    progress = action[0] if p.goal > state[0] else -action[0]
    return math.nan if p.fault == NAN else progress, False


def observe(state, action, observation, p, rng):
    observation[0], observation[1] = rng.normal(state[0], 1.0), rng.normal(state[0], 1.0)


def likelihood(state, action, observation, p):
    left, right = observation
    return normal_density(left, state[0], 1.0) * normal_density(right, state[0], 1.0)


def heuristic(state, depth, p, rng):
    return 0.0


def make_problem():
    return Problem(
        state=["x"],
        action=[Continuous("speed", -0.1, 0.1)],
        observation=[Continuous("left", -100, 100), Continuous("right", -100, 100)],
        parameters={"goal": 50.0, "fault": 0},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=heuristic,
        max_steps=20,
        step_seconds=0.05,
    )


class Flaky:
    """An output that refuses the first command to move."""

    def __init__(self, problem):
        self.has_refused = False

    def write(self, values, message):
        if values["speed"] and not self.has_refused:
            self.has_refused = True
            raise OSError("the bus is busy")
