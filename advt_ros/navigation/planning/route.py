"""The cost-to-go over the whole map, kept up to date with the obstacles a little in each step."""

from collections.abc import Callable

import numpy as np

from ...problems.common import Params, Vector
from ..fields import Field, descend, stamp
from ..geometry import NO_POINTS, Points, spot
from ..grids import cells_of, points_of, stride_of
from .goals import can_reach, march_to, strides, thinned
from .marching import March

_CELLS = 40_000  # for each metre that the robot can drive.


class Route:
    def __init__(self, p: Params) -> None:
        self.way: Field = p.way
        self.is_obstructed = False  # whether the way knows of anything that the map lacks
        self._march: March | None = None
        self._will_be_obstructed = False
        self._stride = stride_of(p.way, p)

    def refresh(
        self, obstacles: Callable[[], Points], pose: Vector, seconds: float, p: Params
    ) -> None:
        """Do the work of so many seconds."""
        is_open = can_reach(pose[None], self.way, p)
        if self._march is None:
            points, finer = obstacles(), [s for s in strides(p) if s < self._stride]
            if not is_open and not self.is_obstructed and finer:
                self._stride = finer[0]
            elif not len(points) and not self.is_obstructed:
                return
            clearance, cell = thinned(p.clearance, self._stride), self._stride * p.placement[4]
            stamp(clearance, cells_of(points, p, self._stride), cell, p.radius + p.comfort)
            self._march = march_to(p.goal, clearance, p, p.comfort, p.goal_tolerance + cell / 2)
            self._will_be_obstructed = len(points) > 0
        cells = round(_CELLS * seconds * p.limits[0])
        if self._march.advance(max(cells, 1) if is_open else 2 * _CELLS):
            self.way, self.is_obstructed = self._march.cost, self._will_be_obstructed
            self._march = None

    def path(self, pose: Vector, p: Params) -> Points:
        return path_along(self.way, pose, p.goal, p)


def path_along(way: Field, pose: Vector, goal: Vector, p: Params) -> Points:
    """From the pose to the goal, if the way leads there."""
    if not can_reach(pose[None], way, p):
        return NO_POINTS
    stride = stride_of(way, p)
    cell = cells_of(spot(pose), p, stride)
    points = points_of(descend(way, int(cell.imag), int(cell.real)), p, stride)
    return np.hstack([points[:-1], spot(goal)])
