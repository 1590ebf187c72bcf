"""The problem that the search solves: the next seconds, in the frame of the robot as it stands.

What the laser has seen is certain in that frame. The map is not, so a state also holds the place
at which one particle has the robot.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ... import Discrete, Problem
from ...model import FAILURE, RUNNING
from ...problems.common import Params, Rng, Vector, wrap_angle
from ...problems.elementary import atan2, sin_cos
from ..fields import interpolate
from ..footprint import gap
from ..geometry import spots
from ..grids import NO_WAY, cells_of
from . import costs
from .costs import braking_cost, clearance_cost, reversing_cost, steering_cost, track_cost

SHARED = "radius", "collision_cost", "stop_distance", "drift", "limits", "outline"

_HASTE = 0.2  # without which progress in the second step would be as good as in the first
_REACTION = 0.03  # seconds at the robot's speed, by which everything counts as nearer
_STRIDES = 4  # down the way, which smooth its direction
_LOOKS, _LOOK_SECONDS = 4, 0.4  # at the tracks, beyond the tree


class State(NamedTuple):
    x: float
    y: float
    heading: float
    speed: float
    turn_rate: float
    time: float
    row: float  # on the map, at which the particle has the origin
    column: float
    bearing: float  # on the map's grid, of the x axis
    sin: float
    cos: float


def make_local_model(problem: Problem) -> Problem:
    tables: dict[str, Any] = dict.fromkeys(["clearance", "seen", "way"], NO_WAY)
    sizes = ["map_cell", "cell", "outer", "margin", "comfort", "seconds", "least_speed"]
    return Problem(
        state=State._fields,
        action=problem.action_space.axes,
        observation=[Discrete("nothing", 2)],
        parameters={name: getattr(problem.parameters, name) for name in SHARED}
        | {"tracks": np.empty((0, 5)), "accelerations": (1.0, 1.0)}
        | {"way_origin": (0.0, 0.0), "way_turn": (1.0, 0.0)}  # of this frame in the way's
        | tables
        | dict.fromkeys(sizes, 1.0),
        start=_start,
        step=step,
        observe=_observe,
        heuristic=heuristic,
        propose=propose,
        discount=1.0,
        max_steps=problem.max_steps,
        name="navigation's search",
    )


def first_states(particles: Vector, speeds: Vector, p: Params) -> Vector:
    cells, states = cells_of(spots(particles), p), np.empty((len(State._fields), len(particles)))
    bearings = particles[:, 2] - math.atan2(p.placement[3], p.placement[2])
    place = cells.imag, cells.real, bearings, np.sin(bearings), np.cos(bearings)
    for axis, value in zip(states, (0.0, 0.0, 0.0, *speeds, 0.0, *place), strict=True):
        axis[:] = value
    return np.ascontiguousarray(states.T)


def _start(state: Vector, p: Params, rng: Rng) -> None:
    """The navigator gives the states."""


def _observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    """Within two seconds the scans tell too little to plan on."""


def _read(s: Vector) -> State:
    return State(s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8], s[9], s[10])


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    """The speeds approach the action as fast as the limits allow."""
    s = _read(state)
    x, y, heading, speed, turn_rate = s.x, s.y, s.heading, s.speed, s.turn_rate
    parts = max(round(p.seconds * p.limits[0] / costs.STRIDE), 4)
    seconds, collides = p.seconds / parts, False
    cost = p.seconds * (1.0 + steering_cost(action, p) + reversing_cost(action))
    seen, mapped = _gaps(s, x, y, heading, p)  # A robot that stands too near may still move away.
    least_seen, least_mapped = min(p.margin, seen - 0.002), min(0.0, mapped - 3 * p.drift)
    for part in range(1, parts + 1):
        speed = _toward(speed, max(action[0], p.least_speed), p.accelerations[0] * seconds)
        turn_rate = _toward(turn_rate, action[1], p.accelerations[1] * seconds)
        length, turn = speed * seconds, turn_rate * seconds
        sin, cos = sin_cos(heading + 0.5 * turn)
        x, y, heading = x + length * cos, y + length * sin, heading + turn
        seen, mapped = _gaps(s, x, y, heading, p)
        collides |= seen < least_seen or mapped < least_mapped
        # Of a wall that is both seen and mapped, the laser tells the place better.
        room = min(seen - _REACTION * abs(speed), mapped + p.map_cell)
        swept = abs(turn) * (p.outer - p.radius)
        cost += clearance_cost(room, p.comfort) * (abs(length) + swept) / p.limits[0]
        velocity = complex(speed * cos, speed * sin)
        cost += seconds * track_cost(complex(x, y), velocity, s.time + part * seconds, p)
    after[0], after[1], after[2], after[3], after[4] = x, y, heading, speed, turn_rate
    after[5] = s.time + p.seconds
    for i in range(6, len(state)):
        after[i] = state[i]

    if abs(speed) > 0.01 and _gap_once_stopped(_read(after), p) < least_seen:
        cost += braking_cost(p)
    if collides:  # An early end must not look like time saved.
        return -cost - p.collision_cost - (1 + 2 * _HASTE) * _time_to_go(s, p), FAILURE
    return -cost - _HASTE * _time_to_go(_read(after), p), RUNNING


def _toward(value: float, target: float, most: float) -> float:
    return value + min(max(target - value, -most), most)


def _gap_once_stopped(s: State, p: Params) -> float:
    length = math.copysign(p.stop_distance + s.speed**2 / (2 * p.accelerations[0]), s.speed)
    turn = _toward(0.0, length * s.turn_rate / s.speed, 0.5)
    sin, cos = sin_cos(s.heading + 0.5 * turn)
    return _gap_to_seen(s.x + length * cos, s.y + length * sin, s.heading + turn, p)


def _gap_to_seen(x: float, y: float, heading: float, p: Params) -> float:
    row, column = len(p.seen) / 2 + y / p.cell, len(p.seen) / 2 + x / p.cell
    return gap(p.seen, row, column, heading, p.cell, p.outer + p.comfort, p)


def _gaps(s: State, x: float, y: float, heading: float, p: Params) -> tuple[float, float]:
    """Between the robot and what the laser has seen, and between it and the particle's map."""
    seen, care = _gap_to_seen(x, y, heading, p), p.outer + p.comfort
    if p.clearance.size == 0:
        return seen, seen
    row = s.row + (x * s.sin + y * s.cos) / p.map_cell
    column = s.column + (x * s.cos - y * s.sin) / p.map_cell
    return seen, gap(p.clearance, row, column, s.bearing + heading, p.map_cell, care, p)


def _displacement(s: State, p: Params) -> tuple[float, float]:
    """The metres still to go, and how far to turn for a point a little further down the way."""
    turn, middle = complex(p.way_turn[0], p.way_turn[1]), len(p.way) / 2
    start = (complex(p.way_origin[0], p.way_origin[1]) + complex(s.x, s.y) * turn) * (1 / p.cell)
    cell, metres = start, 0.0
    for stride in range(_STRIDES):
        row, column = (
            _toward(middle, middle + cell.imag, middle - 1),
            _toward(middle, middle + cell.real, middle - 1),
        )
        cost, up, right = interpolate(p.way, row, column)
        metres = cost if stride == 0 else metres
        length = min(costs.STRIDE, cost / 2) / p.cell
        cell -= complex(right, up) * (length / math.sqrt(up * up + right * right + 1e-12))
    ahead = (cell - start) * turn.conjugate()
    return metres, wrap_angle(atan2(ahead.imag, ahead.real) - s.heading)


def _time_to_go(s: State, p: Params) -> float:
    metres, turn = _displacement(s, p)
    return costs.time_for(metres, turn, p)


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    s = _read(state)
    sin, cos = sin_cos(s.heading)
    (metres, turn), velocity = _displacement(s, p), complex(s.speed * cos, s.speed * sin)
    cost = costs.time_for(metres, turn, p)
    if len(p.outline) and metres > p.outer:  # Its corners need room for that turn.
        for share in 0.5, 1.0:
            room = _gap_to_seen(s.x, s.y, s.heading + share * turn, p) - p.margin
            cost += clearance_cost(room, p.comfort) * abs(turn) / 2 * p.outer / p.limits[0]
    for look in range(1, _LOOKS + 1):
        later = look * _LOOK_SECONDS
        place = complex(s.x, s.y) + later * velocity
        cost += _LOOK_SECONDS * track_cost(place, velocity, s.time + later, p)
    return -cost


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    metres, turn = _displacement(_read(state), p)
    costs.steer(action, metres, turn, p.seconds, p, rng)
