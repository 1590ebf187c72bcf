"""Whether the laser points where the robot thinks that it does."""

import logging
import math

import numpy as np

from ..problems.common import Vector
from .frames import between, outward
from .sweeps import Sweep

logger = logging.getLogger("advt_ros.navigation")

_TURNS = np.exp(1j * np.radians([0, 45, 90, 135, 180, -135, -90, -45]))
_SHORTEST, _LONGEST = 0.12, 0.45  # metres between two scans that are compared
_AGREEMENT, _LEAD, _CONVINCING = 0.05, 0.15, 0.6


class Mounting:
    """Two scans tell in which direction the robot has moved, and so does its odometry."""

    def __init__(self) -> None:
        self.is_wrong = False
        self._earlier: tuple[Sweep, Vector] | None = None
        self._evidence = np.zeros(len(_TURNS))

    def check(self, sweep: Sweep, odometry: Vector) -> None:
        earlier, then = self._earlier = self._earlier or (sweep, odometry)
        ahead, left, turn = between(then, odometry)
        if (distance := math.hypot(ahead, left)) < _SHORTEST and abs(turn) < 1:
            return
        self._earlier = sweep, odometry
        if not _SHORTEST <= distance <= _LONGEST or len(sweep.hits) < 30 or self.is_wrong:
            return
        turned = outward(sweep.hits[:: 1 + len(sweep.hits) // 100], (0.0, 0.0, turn))
        errors = earlier.beyond(turned + complex(ahead, left) / _TURNS[:, None])
        shares = np.mean(abs(errors) < _AGREEMENT, axis=1)
        self._evidence = np.maximum(self._evidence + shares - shares[0] - _LEAD, 0.0)
        if self._evidence.max() > _CONVINCING:
            self.is_wrong = True
            degrees = np.angle(_TURNS[self._evidence.argmax()], deg=True)
            logger.warning(
                f"The scans do not fit the motion: the laser seems to be turned by {degrees:.0f}°. "
                "Give its mount in TF, or as model.laser_pose."
            )
