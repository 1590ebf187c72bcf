"""The last check of a command, against the points themselves and not the search's grids."""

import math
from typing import Any

import numpy as np

from ..problems.common import Params, Vector
from .body import gaps, outer_radius
from .frames import Points

_STRIDE, _MOST_STRIDES = 0.04, 40  # metres that the robot's rim moves between two tests
_SAME = 0.01  # metres: a point that is already too near must come so much nearer to count
_CREEP = 0.02
_ENCOUNTER_SECONDS, _ELBOW = np.linspace(0.0, 0.5, 6)[:, None], 0.05
_SWERVE = 0.2  # metres that a mover may come nearer before the robot notices


def ramp(action: Vector, speeds: Vector, p: Params) -> Vector:
    """As near to the action as one period's acceleration gets."""
    most = p.period * accelerations(p)
    return np.clip(action, speeds - most, speeds + most)


def accelerations(p: Params) -> Vector:
    return np.array([p.max_acceleration or 1e3, p.max_turn_acceleration or 1e3])


def top_speed(room: float, p: Params) -> float:
    """With so many metres of free run."""
    room, rate = max(room - p.stop_distance, 0.0), accelerations(p)[0]
    stoppable = math.sqrt((rate * p.period) ** 2 + 2 * rate * room) - rate * p.period
    return float(min(room / p.braking_seconds, stoppable))


def slowed(action: Vector, speeds: Vector, obstacles: Points, movers: Vector, p: Params) -> Vector:
    """The same arc, no faster than its free run allows. With none left, at most its turn."""
    speed, turn_rate = action
    if speed and not _meets_a_mover(speed, turn_rate, movers, p):
        braking = speed**2 / (2 * accelerations(p)[0]) + abs(speed) * p.period
        seconds = (p.stop_distance + max(abs(speed) * p.braking_seconds, braking)) / abs(speed)
        seconds = _free_seconds(speed, turn_rate, seconds, obstacles, p)
        # Asking for more than the brakes can do would slow the turn alone, and leave the arc.
        least = abs(speeds[0]) - accelerations(p)[0] * p.period
        wary = max(top_speed(_room_among(movers, speed, p), p), least)
        allowed = min(top_speed(min(abs(speed) * seconds, 1e3), p), wary)
        if allowed >= min(abs(speed), _CREEP):
            return action * min(allowed / abs(speed), 1.0)
    seconds = 2 * p.period + abs(turn_rate) / (2 * accelerations(p)[1])
    can_turn = math.isinf(_free_seconds(0.0, turn_rate, seconds, obstacles, p))
    return np.array([0.0, turn_rate * can_turn])


def _path(speed: float, turn_rate: float, times: Any) -> tuple[Points, Points]:
    """The robot's places, and its headings as numbers of length 1."""
    turns = turn_rate * times
    return speed * times * np.sinc(turns / math.tau) * np.exp(0.5j * turns), np.exp(1j * turns)


def _free_seconds(
    speed: float, turn_rate: float, seconds: float, obstacles: Points, p: Params
) -> float:
    outer = outer_radius(p)
    seconds = min(seconds, math.pi / 2 / abs(turn_rate)) if turn_rate else seconds
    swept = seconds * (abs(speed) + abs(turn_rate) * (outer - p.radius))
    times = np.linspace(0, seconds, min(2 + int(swept / _STRIDE), _MOST_STRIDES))[:, None]
    places, headings = _path(speed, turn_rate, times)
    offsets = obstacles[abs(obstacles) < outer + abs(speed) * seconds] - places
    offsets = offsets[:, (abs(offsets) < outer).any(axis=0)]
    room = gaps(offsets / headings, p)
    touches = (room < np.minimum(room[0] - _SAME, 0.0)).any(axis=1)
    return float(times[np.argmax(touches) - 1, 0]) if touches.any() else math.inf


def _meets_a_mover(speed: float, turn_rate: float, movers: Vector, p: Params) -> bool:
    """Whether the robot would soon be driving into one, and not away from it."""
    x, y, rate_x, rate_y, size = movers.T
    places, headings = _path(speed, turn_rate, _ENCOUNTER_SECONDS)
    offsets = (x + 1j * y + _ENCOUNTER_SECONDS * (rate_x + 1j * rate_y) - places) / headings
    return bool(((gaps(offsets, p) < size + _ELBOW) & (offsets.real * speed > 0)).any())


def _room_among(movers: Vector, speed: float, p: Params) -> float:
    """Anyone who is not behind the robot may turn towards it, and so counts as in its way."""
    x, y, _, _, size = movers.T
    rooms = gaps(x + 1j * y, p) - size - _SWERVE
    return float(rooms[x * math.copysign(1.0, speed) > -size].min(initial=1e3))
