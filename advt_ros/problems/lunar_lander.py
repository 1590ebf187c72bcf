"""LunarLander: land softly and upright, on noisy readings of drift, spin and range.

It departs from the ADVT paper's text in these points:

- Gravity pulls down and the tilt limit holds on both sides; the paper has a slip of sign in each.
- An action lasts 0.2 s in all. Its noise is drawn once, and the ending is tested once, after it.
- The action's bounds, the slant range y / cos(tilt), the heuristic and the `paper` preset's
  settings are not in the paper.
"""

import math

from .. import Continuous, Problem
from ..drawing.shapes import Box, Shape
from ..model import FAILURE, RUNNING, SUCCESS, Option, normal_density
from .common import DISCOUNT, Params, Rng, Vector
from .elementary import sin_cos

SUB_STEPS = 5
SUB_STEP = 0.04  # seconds
ROLLOUT_STEPS = 50
DOUBT = 0.3  # by how much the planner misjudges height (m) and descent (m/s) ...
DOUBT_DECAY = 0.9  # ... and how much of that is left after each reading

Flight = tuple[float, float, float, float, float, float]  # a state that stays in registers


def make_problem() -> Problem:
    return Problem(
        state=["x", "y", "tilt", "velocity_x", "velocity_y", "spin"],
        action=[Continuous("throttle", 0.0, 1.0), Continuous("torque", -1.0, 1.0)],
        observation=["velocity_x", "spin", "range"],
        parameters={
            "start_mean": Option((0.0, 10.0, 0.0, 0.0, -10.0, 0.0), "Mean of the start state."),
            "start_deviation": Option((1.5, 1.0, 0.1, 0.0, 0.5, 0.1), "Its standard deviation.", 0),
            "gravity": Option(9.81, "Downward acceleration."),
            "thrust": Option(40.0, "Acceleration at full throttle.", 1e-3),
            "torque": Option(2.0, "Angular acceleration at full torque."),
            "control_noise": Option((1e-4, 0.05), "Standard deviation of throttle and torque.", 0),
            "sensor_noise": Option((1.0, 1.0, 1.0), "Standard deviation of each reading.", 1e-6),
            "max_tilt": Option(0.5, "The tilt at which the lander is lost.", 0, 1.5),
            "landing_height": Option(0.3, "At or below this height it has landed.", 0),
            "step_cost": Option(1.0, "Cost of each step in flight."),
            "landing_reward": Option(100.0, "Reward for a perfect landing."),
            "crash_cost": Option(1000.0, "Cost of a crash."),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic={"default": heuristic, "paper": paper_heuristic},
        propose=propose,
        scene=scene,
        discount=DISCOUNT,
        safe_action=(9.81 / 40.0, 0.0),  # Hover thrust: cutting the engine is not safe.
        step_seconds=SUB_STEPS * SUB_STEP,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    for i in range(len(state)):
        state[i] = rng.normal(p.start_mean[i], p.start_deviation[i])


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    flight = fly(as_flight(state), action[0], action[1], p, rng)
    after[0], after[1], after[2], after[3], after[4], after[5] = flight
    return judge(flight, p)


def as_flight(state: Vector) -> Flight:
    return state[0], state[1], state[2], state[3], state[4], state[5]


def fly(flight: Flight, throttle: float, torque: float, p: Params, rng: Rng) -> Flight:
    x, y, tilt, velocity_x, velocity_y, spin = flight
    thrust = p.thrust * rng.normal(throttle, p.control_noise[0])
    twist = p.torque * rng.normal(torque, p.control_noise[1])
    for _ in range(SUB_STEPS):
        sin, cos = sin_cos(tilt)
        x += SUB_STEP * velocity_x
        y += SUB_STEP * velocity_y
        velocity_x -= SUB_STEP * thrust * sin
        velocity_y += SUB_STEP * (thrust * cos - p.gravity)
        tilt += SUB_STEP * spin
        spin += SUB_STEP * twist
    return x, y, tilt, velocity_x, velocity_y, spin


def judge(flight: Flight, p: Params) -> tuple[float, int]:
    x, y, tilt, _, velocity_y, _ = flight
    if abs(tilt) >= p.max_tilt or y < 0.0:
        return -p.crash_cost, FAILURE
    if y <= p.landing_height:
        return p.landing_reward - abs(x) - abs(tilt) - velocity_y**2, SUCCESS
    return -p.step_cost, RUNNING


def readings(state: Vector) -> tuple[float, float, float]:
    return state[3], state[5], state[1] / math.cos(state[2])


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    for i, truth in enumerate(readings(state)):
        observation[i] = rng.normal(truth, p.sensor_noise[i])


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    density = 1.0
    for i, truth in enumerate(readings(state)):
        density *= normal_density(observation[i], truth, p.sensor_noise[i])
    return density


def controller(flight: Flight, error: float, p: Params) -> tuple[float, float]:
    """Throttle and torque that descend ever more slowly and hold the lander upright."""
    _, y, tilt, _, velocity_y, spin = flight
    y, velocity_y = y + error, velocity_y + error
    wanted = max(-10.0, -0.4 - 0.7 * max(0.0, y - p.landing_height))
    acceleration = p.gravity + (wanted - velocity_y) / (SUB_STEPS * SUB_STEP)
    throttle = acceleration / (p.thrust * math.cos(tilt))
    return min(max(throttle, 0.0), 1.0), min(max(-2.0 * tilt - 1.5 * spin, -1.0), 1.0)


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    action[0], action[1] = controller(as_flight(state), 0.0, p)


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    """A controller that misjudges its flight, as the planner will: reckless states lose value."""
    return controller_return(state, rng.normal(0.0, DOUBT), p, rng)


def paper_heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    return controller_return(state, 0.0, p, rng)


def controller_return(state: Vector, error: float, p: Params, rng: Rng) -> float:
    flight, total, weight = as_flight(state), 0.0, 1.0
    for _ in range(ROLLOUT_STEPS):
        throttle, torque = controller(flight, error, p)
        error *= DOUBT_DECAY
        flight = fly(flight, throttle, torque, p, rng)
        reward, outcome = judge(flight, p)
        total += weight * reward
        weight *= DISCOUNT
        if outcome != RUNNING:
            break
    return total


def scene(state: Vector, p: Params) -> list[Shape]:
    return [
        Box("robot", (state[0], 0.0, state[1] + 0.3), (1.0, 1.0, 0.6), pitch=-state[2]),
        Box("goal", (0.0, 0.0, p.landing_height / 2), (8.0, 8.0, p.landing_height)),
        Box("obstacle", (0.0, 0.0, -0.5), (40.0, 40.0, 1.0)),
    ]
