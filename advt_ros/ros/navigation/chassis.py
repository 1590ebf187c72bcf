"""What the converters of one robot share."""

import bisect
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ... import Problem
from ...jit.compiler import Floats
from ...messages.transforms import flattened
from ...navigation.geometry import between, compose

_KEPT, _LONGEST_GUESS = 50, 0.5  # odometry's poses, and the seconds that it is extrapolated


class Mount(NamedTuple):
    pose: tuple[float, ...]
    is_flipped: bool

    @classmethod
    def of(cls, matrix: Floats) -> "Mount":
        return cls(tuple(flattened(matrix).round(4).tolist()), bool(matrix[2, 2] < 0))


class Stamped(NamedTuple):
    stamp: float
    pose: Floats


@dataclass
class Chassis:
    """With `nav2`, TF fills in `mount_of` and `filtered`."""

    track: deque[Stamped] = field(default_factory=lambda: deque(maxlen=_KEPT))  # of the odometry
    frames: tuple[str, str] = ("odom", "base_link")
    mount_of: Callable[[str], Mount | None] = field(default=lambda frame: None)
    filtered: Callable[[], Stamped | None] = field(default=lambda: None)  # the newest pose in TF
    early_pose: Any = None  # an initial pose that has come before the map
    topic_goal: tuple[float, ...] | None = None  # of `goal_pose`, until an action stands for it
    own_map_stamp: Any = None  # of the map that this node publishes itself

    def move_since(self, stamp: float) -> Floats:
        """From that time to the newest odometry. None is known across a jump of the clock."""
        track = self.track
        if len(track) < 2 or not -_LONGEST_GUESS < track[-1].stamp - stamp < 4 * _LONGEST_GUESS:
            return np.zeros(3)
        index = min(
            max(bisect.bisect(track, stamp, key=lambda each: each.stamp), 1), len(track) - 1
        )
        early, late = track[index - 1], track[index]
        share = (stamp - early.stamp) / (late.stamp - early.stamp)
        return between(compose(early.pose, share * between(early.pose, late.pose)), track[-1].pose)

    def add(self, sample: Stamped) -> None:
        if self.track and sample.stamp <= self.track[-1].stamp:
            self.track.clear()
        self.track.append(sample)


_chassis: WeakKeyDictionary[Problem, Chassis] = WeakKeyDictionary()


def chassis_of(problem: Problem) -> Chassis:
    return _chassis.get(problem) or _chassis.setdefault(problem, Chassis())
