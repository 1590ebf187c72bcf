"""The way over the whole map, kept up to date with the obstacles a little in each step."""

from collections.abc import Callable

import numpy as np

from ..problems.common import Params, Vector
from .fields import Field, descend, stamp
from .frames import NO_POINTS, Points, spot
from .marching import March
from .tables import can_reach, cells_of, march_to, points_of, stride_of, strides, thinned

_CELLS, _HURRIED_CELLS = 6_000, 100_000  # in each step: while it drives, and while it has no way


class Route:
    def __init__(self, p: Params) -> None:
        self.way: Field = p.way
        self.is_obstructed = False  # whether the way knows of anything that the map lacks
        self._march: March | None = None
        self._will_be_obstructed = False
        self._stride = stride_of(p.way, p)

    def refresh(self, obstacles: Callable[[], Points], pose: Vector, p: Params) -> None:
        is_open = can_reach(pose[None], self.way, p)
        if self._march is None:
            points, finer = obstacles(), [s for s in strides(p) if s < self._stride]
            if not is_open and not self.is_obstructed and finer:
                self._stride = finer[0]
            elif not len(points) and not self.is_obstructed:
                return
            clearance, cell = thinned(p.clearance, self._stride), self._stride * p.placement[4]
            stamp(clearance, cells_of(points, p, self._stride), cell, p.radius + p.comfort)
            self._march = march_to(p.goal, clearance, p, p.comfort)
            self._will_be_obstructed = len(points) > 0
        if self._march.advance(_CELLS if is_open else _HURRIED_CELLS):
            self.way, self.is_obstructed = self._march.cost, self._will_be_obstructed
            self._march = None

    def path(self, pose: Vector, p: Params) -> Points:
        """From the pose to the goal, if a way leads there."""
        way = self.way
        if not can_reach(pose[None], way, p):
            return NO_POINTS
        stride = stride_of(way, p)
        cell = cells_of(spot(pose), p, stride)
        points = points_of(descend(way, int(cell.imag), int(cell.real)), p, stride)
        return np.hstack([points[:-1], spot(p.goal)])
