"""Drive up to a wall on a range sensor that gets better as the wall comes nearer."""

from advt_ros import Continuous, Problem
from advt_ros.drawing import Ball, Box
from advt_ros.model import FAILURE, RUNNING, SUCCESS, Option, normal_density

PERIOD = 0.2


def start(state, p, rng):
    state[0] = rng.uniform(1.0, 3.0)


def step(state, action, next_state, p, rng):
    next_state[0] = state[0] - PERIOD * action[0] * rng.normal(p.gain, p.slip)
    if next_state[0] < 0.0:
        return -100.0, FAILURE
    return (10.0, SUCCESS) if next_state[0] < p.tolerance else (-1.0, RUNNING)


def deviation(state):
    return 0.02 + 0.2 * abs(state[0])


def observe(state, action, observation, p, rng):
    observation[0] = rng.normal(state[0], deviation(state))


def likelihood(state, action, observation, p):
    return normal_density(observation[0], state[0], deviation(state))


def heuristic(state, depth, p, rng):
    return 2.0 - 3.0 * state[0]


def scene(state, p):
    return [Ball("robot", (-state[0] - 0.2, 0), 0.2), Box("obstacle", (0.1, 0), (0.2, 1.5))]


def make_problem():
    return Problem(
        state=["gap"],
        action=[Continuous("speed", -0.5, 2.0)],
        observation=["range"],
        parameters={
            "gain": Option(1.0, "The share of the commanded speed that it drives.", 0, 5),
            "slip": Option(0.1, "Standard deviation of the speed, as a share of it.", 0, 1),
            "tolerance": Option(0.12, "The robot has docked within this of the wall.", 0),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=heuristic,
        scene=scene,
        step_seconds=PERIOD,
    )
