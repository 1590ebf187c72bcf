"""LQG: bring a noisy point to the origin, at a quadratic cost of distance and of effort."""

from .. import Continuous, Problem
from ..drawing.shapes import Ball, Shape
from ..model import RUNNING, Option, normal_density
from .common import DISCOUNT, Params, Rng, Vector


def make_problem() -> Problem:
    return Problem(
        state=["x", "y"],
        action=[Continuous("move_x", -10.0, 10.0), Continuous("move_y", -10.0, 10.0)],
        observation=["seen_x", "seen_y"],
        parameters={
            "start_mean": Option((-10.0, 10.0), "Mean of the start."),
            "start_noise": Option(0.1, "Standard deviation of the start.", 0),
            "motion_noise": Option(0.1, "Standard deviation of each move.", 0),
            "sensor_noise": Option(0.1, "Standard deviation of each reading.", 1e-6),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        scene=scene,
        discount=DISCOUNT,
        max_steps=100,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    for i in range(2):
        state[i] = rng.normal(p.start_mean[i], p.start_noise)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    for i in range(2):
        after[i] = rng.normal(state[i] + action[i], p.motion_noise)
    return -(state[0] ** 2 + state[1] ** 2 + action[0] ** 2 + action[1] ** 2), RUNNING


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    for i in range(2):
        observation[i] = rng.normal(state[i], p.sensor_noise)


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    along_x = normal_density(observation[0], state[0], p.sensor_noise)
    return along_x * normal_density(observation[1], state[1], p.sensor_noise)


def scene(state: Vector, p: Params) -> list[Shape]:
    return [Ball("robot", state, 0.4), Ball("goal", (0.0, 0.0), 0.3)]
