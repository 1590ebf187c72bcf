"""Where to drive, so that the scans tell look-alike places apart."""

import math

import numpy as np

from ...problems.common import Params, Vector
from ..fields import descend
from ..geometry import NO_POINTS, Points, outward
from ..grids import look_up
from .costmap import Costmap
from .marching import March

_REACH, _CELL = 9.0, 0.15  # of the surroundings that are searched
_IN_VIEW = 1.5  # metres from a wall, beyond which all places count as open alike


def path_to_find_out(poses: list[Vector], obstacles: Points, p: Params) -> Points:
    """In the robot's frame, to the nearest spot where the walls differ. It may be empty.

    The path is free from each of the poses.
    """
    costmap = Costmap(_REACH, _CELL, obstacles, p)
    costmap.add_map(poses)
    points, clearance, side = costmap.points, costmap.clearance, costmap.side
    walls = np.array([look_up(p.walls, outward(points, pose), p, 255.0) for pose in poses])
    difference = np.ptp(np.minimum(walls * p.placement[4], _IN_VIEW), axis=0)
    is_here = np.flatnonzero(abs(points) <= _CELL)
    clearance.flat[is_here] = np.maximum(clearance.flat[is_here], p.radius)
    metres = March(clearance, _CELL, p.radius, p.comfort, len(points) // 2).finish()
    # Far away, a slight turn makes a difference too.
    is_telling = (difference > 0.35 + 0.04 * abs(points)) & (abs(points) >= 1.0)
    is_telling &= clearance.ravel() >= p.radius
    effort = np.where(is_telling, metres.ravel() + _IN_VIEW * (points.real < 0), np.inf)
    if math.isinf(effort.min()):
        return NO_POINTS
    cells = descend(metres, *divmod(int(np.argmin(effort)), 2 * side + 1))
    return _CELL * (cells[::-1] - (side + 0.5) * (1 + 1j))
