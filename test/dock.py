"""A cart that must come to rest 0.12 m short of a wall, with one speed and a range sensor."""

import time

from advt_ros import Continuous, Problem
from advt_ros.model import FAILURE, RUNNING, SUCCESS, normal_density

PROBLEM, PERIOD, NOISE = __file__, 0.1, 0.02


def start(state, p, rng):
    state[0] = rng.uniform(1.0, 3.0)


def step(state, action, after, p, rng):
    after[0] = rng.normal(state[0] - PERIOD * action[0] * rng.normal(1.0, 0.05), p.slip)
    if after[0] < 0.0:
        return -100.0, FAILURE
    is_there = abs(after[0] - p.gap) < 0.04 and abs(action[0]) < 0.2
    return (10.0, SUCCESS) if is_there else (-1.0, RUNNING)


def observe(state, action, observation, p, rng):
    observation[0] = rng.normal(state[0], NOISE)


def likelihood(state, action, observation, p):
    return normal_density(observation[0], state[0], NOISE)


def heuristic(state, depth, p, rng):
    return 8.0 - 12.0 * abs(state[0] - p.gap)


def make_problem():
    return Problem(
        state=["gap"],
        action=[Continuous("speed", -1.0, 1.0)],
        observation=["range"],
        parameters={"gap": 0.12, "slip": 0.002},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=heuristic,
        step_seconds=PERIOD,
    )


class Hanging:
    """A converter that sleeps through the first reading under 1 m, or the first fast command."""

    def __init__(self, problem):
        self.has_hung = False

    def _hang(self, is_due):
        if is_due and not self.has_hung:
            self.has_hung = True
            time.sleep(4)

    def read(self, message):
        self._hang(message.range < 1.0)
        return {"range": message.range}

    def write(self, values, message):
        self._hang(values["speed"] < -0.5)


class Slow:
    """An event that keeps the others waiting, as a large map does."""

    def __init__(self, problem):
        pass

    def read(self, message, particles):
        time.sleep(3)
        return {}
