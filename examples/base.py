"""A plain model of a differential drive, to be fitted to a bag of /cmd_vel and /odom.

    advt fit examples/base.py BAG --params-file examples/base.yaml --out fitted.yaml \\
        --free model.gain,model.turn_gain,model.slip,command_delay
"""

import math

from advt_ros import Continuous, Problem
from advt_ros.model import RUNNING, Option, normal_log_density

PERIOD = 0.1


def start(state, p, rng):
    state[0], state[1] = rng.normal(0.0, 5.0), rng.normal(0.0, 5.0)
    state[2] = rng.uniform(-math.pi, math.pi)


def step(state, action, after, p, rng):
    length, turn = p.gain * action[0] * PERIOD, p.turn_gain * action[1] * PERIOD
    after[0] = rng.normal(state[0] + length * math.cos(state[2] + turn / 2), p.slip[0])
    after[1] = rng.normal(state[1] + length * math.sin(state[2] + turn / 2), p.slip[0])
    after[2] = rng.normal(state[2] + turn, p.slip[1])
    return 0.0, RUNNING


def observe(state, action, observation, p, rng):
    for axis in range(3):
        observation[axis] = rng.normal(state[axis], p.noise[axis])


def log_likelihood(state, action, observation, p):
    turn = (observation[2] - state[2] + math.pi) % math.tau - math.pi
    x = normal_log_density(observation[0], state[0], p.noise[0])
    y = normal_log_density(observation[1], state[1], p.noise[1])
    return x + y + normal_log_density(turn, 0.0, p.noise[2])


def make_problem():
    return Problem(
        state=["x", "y", "heading"],
        action=[Continuous("speed", -1.0, 1.0), Continuous("turn_rate", -3.0, 3.0)],
        observation=["x", "y", Continuous("heading", -math.pi, math.pi, periodic=True)],
        parameters={
            "gain": Option(1.0, "The share of the commanded speed that it drives.", 0),
            "turn_gain": Option(1.0, "Likewise for the turn rate.", 0),
            "slip": Option((0.01, 0.03), "Standard deviation of a step, in metres and radians.", 0),
            "noise": Option((0.003, 0.003, 0.01), "Standard deviation of the odometry's pose.", 0),
        },
        start=start,
        step=step,
        observe=observe,
        log_likelihood=log_likelihood,
        step_seconds=PERIOD,
    )
