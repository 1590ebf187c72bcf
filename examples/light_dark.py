"""Light-dark: stop at the origin. Only near the light can the robot see where it is."""

import math

from advt_ros import Continuous, Discrete, Problem
from advt_ros.model import FAILURE, RUNNING, SUCCESS, normal_density


def start(state, p, rng):
    state[0], state[1] = rng.normal(1.0, 2.0), rng.normal(2.0, 2.0)


def step(state, action, next_state, p, rng):
    x = next_state[0] = rng.normal(state[0] + action[0], 0.05)
    y = next_state[1] = rng.normal(state[1] + action[1], 0.05)
    if not action[2]:
        return -1.0, RUNNING
    return (100.0, SUCCESS) if math.hypot(x, y) < p.goal_radius else (-100.0, FAILURE)


def noise(state, p):
    return 0.3 + max(p.light_x - state[0], 0.0) ** 2


def observe(state, action, observation, p, rng):
    for i in range(2):
        observation[i] = rng.normal(state[i], noise(state, p))


def likelihood(state, action, observation, p):
    x, y = observation
    return normal_density(x, state[0], noise(state, p)) * normal_density(
        y, state[1], noise(state, p)
    )


def heuristic(state, depth, p, rng):
    return 0.0  # Random rollouts would stop anywhere, and make every plan look hopeless.


def propose(state, action, p, rng):
    action[0], action[1], action[2] = -state[0], -state[1], True


def make_problem():
    return Problem(
        state=["x", "y"],
        action=[Continuous("dx", -8, 8), Continuous("dy", -4, 4), Discrete("then_stop", 2)],
        observation=["seen_x", "seen_y"],
        parameters={"light_x": 6.0, "goal_radius": 1.0},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=heuristic,
        propose=propose,
    )
