"""A level that a valve moves and that wanders, read with noise. A Kalman filter is exact for it."""

import math

from advt_ros import Continuous, Problem
from advt_ros.model import RUNNING, normal_density

PROBLEM = __file__


def start(state, p, rng):
    state[0] = rng.normal(1000.0, 1000.0)


def step(state, action, after, p, rng):
    after[0] = rng.normal(state[0] + p.gain * action[0], p.wander)
    return 0.0, RUNNING


def observe(state, action, observation, p, rng):
    observation[0] = rng.normal(state[0], p.noise)


def likelihood(state, action, observation, p):
    return normal_density(observation[0], state[0], p.noise)


def unnormalised(state, action, observation, p):
    return math.exp(-0.5 * ((observation[0] - state[0]) / p.noise) ** 2)


def heuristic(state, depth, p, rng):
    return -abs(state[0] - 1000.0)


def make_problem(lacks_factor=False):
    return Problem(
        state=["level"],
        action=[Continuous("valve", -100.0, 100.0)],
        observation=["flow"],
        parameters={"wander": 1.0, "noise": 1.0, "gain": 1.0, "colour": 3.0, "count": 2},
        start=start,
        step=step,
        observe=observe,
        likelihood=unnormalised if lacks_factor else likelihood,
        heuristic=heuristic,
        step_seconds=1.0,
    )


def exact_log_likelihood(flows, wander, noise):
    """Given the first value, with the valve shut."""
    mean, variance, total = flows[0], noise**2, 0.0
    for flow in flows[1:]:
        variance += wander**2
        spread = variance + noise**2
        total -= 0.5 * (math.log(math.tau * spread) + (flow - mean) ** 2 / spread)
        mean, variance = mean + variance / spread * (flow - mean), variance * noise**2 / spread
    return total
