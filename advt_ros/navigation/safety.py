"""The last word on a command: the collision monitor, and what the base can follow."""

import math
from typing import Any

import numpy as np

from ..problems.common import Params, Vector
from .footprint import gaps, outer_radius
from .geometry import Points

CREEP = 0.02  # m/s or rad/s, below which a robot stands
_STRIDE = 0.04  # metres that the robot's rim moves between two tests
_ENCOUNTER = 0.5  # seconds within which driving into a tracked obstacle stops the robot
_SWERVE = 0.2  # metres that a tracked obstacle may come nearer before the robot notices
_DEAF_SECONDS, _WIDEST_BAND = 1.0, 0.4  # that show a dead band, and its most of the top speeds


def monitored(
    action: Vector, speeds: Vector, obstacles: Points, tracks: Vector, margin: float, p: Params
) -> Vector:
    """The same arc, no faster than its free run allows. With none left, at most its turn."""
    (speed, turn_rate), (rate, turn_acceleration) = action, accelerations(p)
    if speed and not _meets_a_track(speed, turn_rate, tracks, p):
        braking = speed**2 / (2 * rate) + abs(speed) * p.period
        seconds = (p.stop_distance + max(abs(speed) * p.braking_seconds, braking)) / abs(speed)
        seconds = _free_seconds(speed, turn_rate, seconds, obstacles, margin, p)
        # Asking for more than the brakes can do would slow the turn alone, and leave the arc.
        wary = max(_top_speed(_room_among(tracks, speed, p), p), abs(speeds[0]) - rate * p.period)
        run = min(abs(speed) * seconds, 1e3) + min(margin, p.stop_distance)
        allowed = min(_top_speed(run, p), wary)
        if allowed >= min(abs(speed), CREEP):
            return action * min(allowed / abs(speed), 1.0)
    seconds = 2 * p.period + abs(turn_rate) / (2 * turn_acceleration)
    can_turn = math.isinf(_free_seconds(0.0, turn_rate, seconds, obstacles, margin, p))
    return np.array([0.0, turn_rate * can_turn])


def ramp(action: Vector, speeds: Vector, p: Params) -> Vector:
    """As near to the action as one period's acceleration gets."""
    most = p.period * np.array(accelerations(p))
    return np.minimum(np.maximum(action, speeds - most), speeds + most)


def accelerations(p: Params) -> tuple[float, float]:
    return p.max_acceleration or 1e3, p.max_turn_acceleration or 1e3


class DeadBand:
    """Some bases ignore small commands. This learns how small, and raises those."""

    def __init__(self) -> None:
        self._least, self._ignored, self._seconds = np.zeros((3, 2))

    def watch(self, commanded: Vector, executed: Vector, p: Params) -> None:
        sizes, widest = abs(commanded), _WIDEST_BAND * p.limits
        is_ignored = (sizes >= CREEP) & (sizes < widest) & (abs(executed) < sizes / 10)
        self._seconds = (self._seconds + p.period) * is_ignored
        self._ignored = np.maximum(self._ignored, sizes) * is_ignored
        if (is_shown := self._seconds > _DEAF_SECONDS).any():
            self._least[is_shown] = np.minimum(1.5 * self._ignored, widest)[is_shown]
            self._seconds[is_shown] = 0.0

    def raised(self, action: Vector, p: Params) -> Vector:
        """The same arc, fast enough for the base."""
        axis = 0 if abs(action[0]) >= CREEP else 1
        if not CREEP <= abs(action[axis]) < self._least[axis]:
            return action
        return action / max(abs(action[axis]) / self._least[axis], abs(action[1]) / p.limits[1])


def _top_speed(room: float, p: Params) -> float:
    """With so many metres of free run."""
    room, rate = max(room - p.stop_distance, 0.0), accelerations(p)[0]
    stoppable = math.sqrt((rate * p.period) ** 2 + 2 * rate * room) - rate * p.period
    return float(min(room / p.braking_seconds, stoppable))


def _path(speed: float, turn_rate: float, times: Any) -> tuple[Points, Points]:
    """The robot's places, and its headings as numbers of length 1."""
    turn_rate = turn_rate or 1e-6
    headings = np.exp(1j * turn_rate * times)
    return (headings - 1) * (speed / (1j * turn_rate)), headings


def _free_seconds(
    speed: float, turn_rate: float, seconds: float, obstacles: Points, margin: float, p: Params
) -> float:
    """Until a point comes within the margin. One that is there already must come nearer."""
    outer = outer_radius(p) + margin
    seconds = min(seconds, math.pi / 2 / abs(turn_rate)) if turn_rate else seconds
    if not len(obstacles := obstacles[abs(obstacles) < outer + abs(speed) * seconds]):
        return math.inf
    swept = seconds * (abs(speed) + abs(turn_rate) * (outer - p.radius))
    count = min(1 + int(swept / _STRIDE), 40)
    times = np.arange(count + 1)[:, None] * (seconds / count)
    places, headings = _path(speed, turn_rate, times)
    offsets = obstacles - places
    room = gaps(offsets[:, (abs(offsets) < outer).any(axis=0)] / headings, p)
    touches = (room < np.minimum(room[0] - _STRIDE / 8, margin)).any(axis=1)
    return float(times[np.argmax(touches) - 1, 0]) if touches.any() else math.inf


def _meets_a_track(speed: float, turn_rate: float, tracks: Vector, p: Params) -> bool:
    """Whether the robot would soon be driving into one, and not away from it."""
    if not len(tracks):
        return False
    (x, y, rate_x, rate_y, size), times = tracks.T, np.arange(6)[:, None] * (_ENCOUNTER / 5)
    places, headings = _path(speed, turn_rate, times)
    offsets = (x + 1j * y + times * (rate_x + 1j * rate_y) - places) / headings
    return bool(((gaps(offsets, p) < size + _STRIDE) & (offsets.real * speed > 0)).any())


def _room_among(tracks: Vector, speed: float, p: Params) -> float:
    """Anyone who is not behind the robot may turn towards it, and so counts as in its way."""
    x, y, _, _, size = tracks.T
    rooms = gaps(x + 1j * y, p) - size - _SWERVE
    return float(rooms[x * math.copysign(1.0, speed) > -size].min(initial=1e3))
