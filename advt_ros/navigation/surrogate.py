"""The problem that the search solves: the next seconds, in the frame of the robot as it stands.

What the laser has seen is certain in that frame. The map is not, so a state also holds the place
at which one particle has the robot.
"""

import math
from typing import Any

import numpy as np

from .. import Discrete, Problem
from ..model import FAILURE, RUNNING
from ..problems.common import Params, Rng, Vector, wrap_angle
from ..problems.elementary import atan2, sin_cos
from .fields import interpolate
from .marching import discomfort
from .model import STEERING, SWEEP, gap, steer, time_for
from .tables import NO_WAY

# A state: the particle's cell and heading on the map; then the pose, the speeds and the time.
ROW, COLUMN, BEARING, SIN, COS, X, Y, HEADING, SPEED, TURN_RATE, TIME = range(11)
SHARED = "radius", "comfort", "collision_cost", "stop_distance", "drift", "limits", "outline"

_HASTE = 0.2  # without which progress in the second step would be as good as in the first
_MARGIN, _REACTION = 0.02, 0.03  # of room: in metres, and in seconds at the robot's speed
_BACKWARDS = 0.5  # the extra cost of a second's reversing
_RASH = 0.05  # of a collision's cost, for a pace from which the robot could not stop in time
# Where a mover will be has this deviation: in metres, and for each second ahead.
_BLUR, _SPREAD = 0.1, 0.15
_ENCOUNTER = 0.1  # of a collision's cost, for each second that is surely spent touching a mover
_AFTERMATH = (0.4, 0.8, 1.2, 1.6)  # seconds beyond the tree at which the movers are looked at


def make_surrogate(problem: Problem) -> Problem:
    p = problem.parameters
    tables: dict[str, Any] = dict.fromkeys(["clearance", "seen", "way"], NO_WAY)
    sizes = dict.fromkeys(
        ["map_cell", "cell", "outer", "seconds", "acceleration", "turn_acceleration"], 1.0
    )
    return Problem(
        state="row column bearing sin cos x y heading speed turn_rate time".split(),  # noqa: SIM905
        action=problem.action_space.axes,
        observation=[Discrete("nothing", 2)],
        parameters={name: getattr(p, name) for name in SHARED}
        | {"movers": np.empty((0, 5))}
        | tables
        | sizes,
        start=_start,
        step=step,
        observe=_observe,
        heuristic=heuristic,
        propose=propose,
        discount=1.0,
        max_steps=problem.max_steps,
        name="navigation's search",
    )


def _start(state: Vector, p: Params, rng: Rng) -> None:
    """The pilot gives the states."""


def _observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    """Within two seconds the scans tell too little to plan on."""


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    """The speeds approach the action as fast as the limits allow."""
    x, y, heading = state[X], state[Y], state[HEADING]
    speed, turn_rate = state[SPEED], state[TURN_RATE]
    parts = max(round(p.seconds * p.limits[0] / SWEEP), 4)
    seconds, cost, collides = p.seconds / parts, 0.0, False
    least_seen = least_mapped = 0.0
    for part in range(parts + 2):
        is_real = 0 < part <= parts  # The first looks where it starts, the last where it can stop.
        length = turn = 0.0
        if is_real:
            speed += min(
                max(action[0] - speed, -p.acceleration * seconds), p.acceleration * seconds
            )
            turn_rate += min(
                max(action[1] - turn_rate, -p.turn_acceleration * seconds),
                p.turn_acceleration * seconds,
            )
            length, turn = speed * seconds, turn_rate * seconds
        elif part:
            length = math.copysign(p.stop_distance + speed * speed / (2 * p.acceleration), speed)
            turn = min(max(length * turn_rate / (speed + 1e-9), -0.5), 0.5)
        sin, cos = sin_cos(heading + 0.5 * turn)
        x, y, heading = x + length * cos, y + length * sin, heading + turn
        seen, mapped = _gaps(state, x, y, heading, p)
        if is_real:
            collides |= seen < least_seen or mapped < least_mapped
            swept = abs(length) + abs(turn) * (p.outer - p.radius)
            room = min(seen - _REACTION * abs(speed), mapped)
            cost += discomfort(room, p.comfort) * swept / p.limits[0]
            cost += seconds * _risk(x, y, speed * cos, speed * sin, state[TIME] + part * seconds, p)
            after[X], after[Y], after[HEADING] = x, y, heading
        elif part == 0:  # A robot that stands too near may still move away.
            least_seen, least_mapped = min(_MARGIN, seen - 0.002), min(0.0, mapped - 3 * p.drift)
        elif seen < least_seen and abs(speed) > 0.01:
            cost += _RASH * p.collision_cost
    for i in range(X):
        after[i] = state[i]
    after[SPEED], after[TURN_RATE], after[TIME] = speed, turn_rate, state[TIME] + p.seconds
    manner = STEERING * (action[1] / p.limits[1]) ** 2 + _BACKWARDS * (action[0] < 0)
    cost += p.seconds * (1.0 + manner)
    if collides:  # An early end must not look like time saved.
        return -cost - p.collision_cost - (1 + 2 * _HASTE) * _time_to_go(state, p), FAILURE
    return -cost - _HASTE * _time_to_go(after, p), RUNNING


def _gaps(state: Vector, x: float, y: float, heading: float, p: Params) -> tuple[float, float]:
    """Between the robot and what the laser has seen, and between it and the particle's map."""
    middle, care = len(p.seen) / 2, p.outer + p.comfort
    seen = gap(p.seen, middle + y / p.cell, middle + x / p.cell, heading, p.cell, care, p)
    if p.clearance.size == 0:
        return seen, seen
    row = state[ROW] + (x * state[SIN] + y * state[COS]) / p.map_cell
    column = state[COLUMN] + (x * state[COS] - y * state[SIN]) / p.map_cell
    return seen, gap(p.clearance, row, column, state[BEARING] + heading, p.map_cell, care, p)


def _risk(x: float, y: float, rate_x: float, rate_y: float, time: float, p: Params) -> float:
    """The cost of a second here, over all that the movers may do. Driving at one costs more."""
    total, blur = 0.0, _BLUR + _SPREAD * time
    for i in range(len(p.movers)):
        dx = p.movers[i, 0] + time * p.movers[i, 2] - x
        dy = p.movers[i, 1] + time * p.movers[i, 3] - y
        distance = math.sqrt(dx * dx + dy * dy) + 1e-9
        edge = 1 - (distance - p.movers[i, 4] - p.outer) / (3 * blur)
        if edge > 0:
            closing = max(rate_x * dx + rate_y * dy, 0.0) / (distance * p.limits[0])
            total += (edge**3 if edge < 1 else edge) * (1 + closing) / (1 + time)
    return float(total * _ENCOUNTER * p.collision_cost)


def _course(state: Vector, p: Params) -> tuple[float, float]:
    """The metres still to go, and how far to turn for it."""
    middle, last = len(p.way) / 2, len(p.way) - 1.0
    row = min(max(middle + state[Y] / p.cell, 1.0), last)
    column = min(max(middle + state[X] / p.cell, 1.0), last)
    metres, up, right = interpolate(p.way, row, column)
    return metres, wrap_angle(atan2(-up, -right) - state[HEADING])


def _time_to_go(state: Vector, p: Params) -> float:
    metres, turn = _course(state, p)
    return time_for(metres, turn, p)


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    risk = 0.0
    if len(p.movers):
        sin, cos = sin_cos(state[HEADING])
        rate_x, rate_y = state[SPEED] * cos, state[SPEED] * sin
        for later in _AFTERMATH:
            x, y = state[X] + later * rate_x, state[Y] + later * rate_y
            risk += _AFTERMATH[0] * _risk(x, y, rate_x, rate_y, state[TIME] + later, p)
    return -_time_to_go(state, p) - risk


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    metres, turn = _course(state, p)
    steer(action, metres, turn, p.seconds, p, rng)
