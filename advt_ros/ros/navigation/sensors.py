"""Converters for `odom` and `scan`."""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ... import Problem
from ...model.jit import Floats
from ...problems.common import wrap_angle
from ..common import stamp_of
from .poses import planar

_LONGEST_LAG = 0.5
_WIDEST_MISS = 0.05  # radians between a beam of the problem and the ray that stands for it
_FRONT = 0.5  # radians to each side of straight ahead
_CLOSE = 0.3  # metres, within which what vanishes from the scan is taken to have come too near

# The stamp and the turn rate of the newest odometry, by which a scan makes up for its age.
_turning: WeakKeyDictionary[Problem, tuple[float, float]] = WeakKeyDictionary()


class Odometry:
    """The action that explains the change of the pose. Unlike speeds, that loses no motion."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._last: Floats | None = None
        self._steps = 1

    def miss(self) -> None:
        """That step has counted as commanded, so it takes its share of the next move."""
        self._steps += 1

    def read(self, message: Any) -> dict[str, float]:
        stamp, pose = stamp_of(message), planar(message.pose.pose)
        before, self._last = pose if self._last is None else self._last, pose
        seconds, self._steps = self._steps * self._problem.parameters.period, 1
        turn = wrap_angle(pose[2] - before[2])
        heading = before[2] + turn / 2
        length = (pose - before)[:2] @ (math.cos(heading), math.sin(heading))
        _turning[self._problem] = stamp, turn / seconds
        return {"speed": length / seconds, "turn_rate": turn / seconds}


class Scan:
    """The rays nearest to the problem's beams, and from all rays how far the way ahead is free."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._names = problem, problem.observation_space.names
        self._free_ahead = math.inf

    def read(self, message: Any) -> dict[str, float]:
        p, ranges = self._problem.parameters, np.array(message.ranges, dtype=float)
        if not len(ranges):
            raise ValueError("The scan has no ranges.")
        angles = message.angle_min + message.angle_increment * np.arange(len(ranges))
        angles -= self._turned_since(message)
        # REP 117. A laser that sees less far than the model tells nothing by seeing nothing.
        is_open = (ranges == np.inf) | (ranges == message.range_max)
        is_too_near, least = ranges == -np.inf, max(message.range_min, p.own_parts)
        ranges[~((ranges > least) & (ranges < message.range_max))] = np.nan
        ranges[is_open & (message.range_max >= p.laser_range)] = p.laser_range

        beams = len(self._names) - 1
        agreement = np.cos(angles - np.arange(beams)[:, None] * math.tau / beams)
        nearest = np.minimum(ranges[agreement.argmax(axis=1)], p.laser_range)
        nearest[agreement.max(axis=1) < math.cos(_WIDEST_MISS)] = np.nan

        tells = is_open | is_too_near | np.isfinite(ranges)
        is_in_front = np.cos(angles + p.laser_pose[2]) > math.cos(_FRONT)
        if (is_too_near & is_in_front).any():
            self._free_ahead = 0.0
        elif (tells & is_in_front).any() or self._free_ahead > _CLOSE:
            self._free_ahead = _free_ahead(ranges, angles, p)
        free_ahead = self._free_ahead if tells.any() else math.nan
        return dict(zip(self._names, [*nearest.tolist(), free_ahead], strict=True))

    def _turned_since(self, message: Any) -> Floats:
        """How far the robot has turned between each ray and the newest odometry."""
        stamp, rate = _turning.get(self._problem, (0.0, 0.0))
        lags = stamp - stamp_of(message) - message.time_increment * np.arange(len(message.ranges))
        return np.where(np.abs(lags) < _LONGEST_LAG, rate * lags, 0.0)


def _free_ahead(ranges: Floats, angles: Floats, p: Any) -> float:
    ahead = p.laser_pose[0] + ranges * np.cos(angles + p.laser_pose[2])
    aside = p.laser_pose[1] + ranges * np.sin(angles + p.laser_pose[2])
    in_way = (ahead > 0) & (abs(aside) < p.radius)
    runs = ahead[in_way] - np.sqrt(p.radius**2 - aside[in_way] ** 2)
    return max(float(runs.min(initial=p.laser_range)), 0.0)
