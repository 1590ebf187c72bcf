"""Pendulum: swing up and balance, with a motor that is too weak to lift the weight directly."""

import math

from .. import Continuous, Problem
from ..drawing.shapes import Ball, Line, Shape
from ..model import RUNNING, Option, normal_density
from .common import Params, Rng, Vector, wrap_angle

PERIOD = 0.05
MAX_SPEED = 8.0


def make_problem() -> Problem:
    return Problem(
        state=["angle", "speed"],
        action=[Continuous("torque", -2.0, 2.0)],
        observation=["cos", "sin", "speed"],
        parameters={
            "gravity": Option(15.0, "Angular acceleration by the weight, when level."),
            "motor": Option(3.0, "Angular acceleration for each unit of torque."),
            "speed_noise": Option(0.02, "Standard deviation of each change of speed.", 0),
            "sensor_noise": Option((0.05, 0.05, 0.1), "Standard deviation of each reading.", 1e-6),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        scene=scene,
        discount=0.99,
        max_steps=120,
        step_seconds=PERIOD,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0], state[1] = rng.uniform(-math.pi, math.pi), rng.uniform(-1.0, 1.0)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    angle, speed, torque = state[0], state[1], action[0]
    acceleration = p.gravity * math.sin(angle) + p.motor * torque
    faster = rng.normal(speed + PERIOD * acceleration, p.speed_noise)
    after[1] = min(max(faster, -MAX_SPEED), MAX_SPEED)
    after[0] = wrap_angle(angle + PERIOD * after[1])
    return -(angle**2 + 0.1 * speed**2 + 0.001 * torque**2), RUNNING


def readings(state: Vector) -> tuple[float, float, float]:
    return math.cos(state[0]), math.sin(state[0]), state[1]


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    for i, truth in enumerate(readings(state)):
        observation[i] = rng.normal(truth, p.sensor_noise[i])


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    density = 1.0
    for i, truth in enumerate(readings(state)):
        density *= normal_density(observation[i], truth, p.sensor_noise[i])
    return density


def scene(state: Vector, p: Params) -> list[Shape]:
    tip = (math.sin(state[0]), math.cos(state[0]))
    return [Ball("robot", tip, 0.1), Line("robot", [(0.0, 0.0), tip]), Ball("goal", (0, 1), 0.12)]
