"""The local costmap: how much room there is around the robot, and the cost-to-go through it."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.common import Params, Vector
from ..fields import Field, descend, sample, stamp
from ..footprint import outer_radius
from ..geometry import Points, inward, outward, spot
from ..grids import cells_of, stride_of
from .marching import March

_DEAD_END = 5.0  # metres beyond the longest way, for cells from which none leads on
_MARGIN = 0.05  # metres that the robot keeps from everything, where there is the room


class Way(NamedTuple):
    costs: Field  # in metres
    room: float  # to each side of the robot, in the middle of the narrowest place just ahead

    @property
    def margin(self) -> float:
        """What is never given up. In a narrow gap it leaves the robot only the middle."""
        return min(0.6 * self.room, _MARGIN)

    def comfort(self, p: Params) -> float:
        """No more than the middle of the gap offers, or the robot would shy at it."""
        return float(min(p.comfort, self.room + _MARGIN))


@cache
def _grid(cell: float, side: int) -> tuple[Points, NDArray[np.intp]]:
    """The cells' centres, `side` of them to each side of the robot's, and the rim's indices."""
    axis = cell * np.arange(-side, side + 1)
    is_rim = np.pad(np.zeros((2 * side - 1,) * 2, dtype=bool), 1, constant_values=True)
    return (axis + 1j * axis[:, None]).ravel(), np.flatnonzero(is_rim)


class Costmap:
    """It is in the robot's frame. `seen` is the clearance from the obstacles alone."""

    def __init__(self, reach: float, cell: float, obstacles: Points, p: Params) -> None:
        self.cell, self.side, self._p = cell, math.ceil(reach / cell), p
        self.points, self._rim = _grid(cell, self.side)
        care = outer_radius(p) + p.comfort + cell
        self.seen: Field = np.full((2 * self.side + 1,) * 2, care, dtype=np.float32)
        stamp(self.seen, obstacles / cell + (self.side + 0.5) * (1 + 1j), cell, care)
        self.clearance: Field = self.seen

    def add_map(self, poses: list[Vector]) -> None:
        """As seen from each of the poses."""
        p, self.clearance = self._p, self.seen.copy()
        for pose in poses:
            mapped = sample(p.clearance, cells_of(outward(self.points, pose), p))
            np.minimum(self.clearance.ravel(), mapped, out=self.clearance.ravel())
        # The robot is there, whatever a map says.
        middle = slice(self.side - 1, self.side + 2)
        self.clearance[middle, middle] = np.maximum(self.clearance[middle, middle], 1e-3)

    def way_along(self, route: Field, pose: Vector) -> Way | None:
        """To as near the goal as there is room, or to where the route leaves the costmap."""
        p, rim = self._p, self.points[self._rim]
        probe = 2 * stride_of(route, p) * p.placement[4]
        costs, later = (
            sample(route, cells_of(outward(points, pose), p, stride_of(route, p)))
            for points in (rim, rim * (1 + probe / abs(rim)))
        )
        left = abs(self.points - inward(spot(p.goal), pose))
        may_overshoot = left[self._rim] < 2 * probe
        is_exit = (((later > 0) & (later < costs)) | may_overshoot) & (costs < np.inf)
        there = np.flatnonzero(left < max(p.goal_tolerance - 2 * self.cell, self.cell))
        sources = np.hstack([self._rim[is_exit], there])
        return self._way(sources, np.hstack([costs[is_exit], 2 * left[there]]))

    def way_to(self, path: Points) -> Way | None:
        """To the end of the path, or to where it leaves the costmap."""
        is_outside = np.maximum(abs(path.real), abs(path.imag)) > (self.side - 1) * self.cell
        end = path[max(int(np.argmax(is_outside)) - 1, 0) if is_outside.any() else -1]
        there = np.flatnonzero(abs(self.points - end) < 4 * self.cell)
        return self._way(there, abs(self.points[there] - end))

    def way_into_the_open(self, is_seen: NDArray[np.bool_]) -> Way | None:
        """To a far one of the cells that the laser shows to be free, rather ahead than behind."""
        there = np.flatnonzero((self.clearance.ravel() > self._p.radius) & is_seen)
        far = np.minimum(abs(self.points[there]), self.side * self.cell)
        costs = 2 * abs(np.angle(self.points[there])) - 3 * far
        return self._way(there, costs - costs.min(initial=0.0))

    def _way(self, sources: NDArray[np.intp], costs: Vector) -> Way | None:
        # With room for its corners to swing, a long robot comes straight at a door.
        p, outer = self._p, outer_radius(self._p)
        comfort = p.comfort + outer - p.radius
        way = March(self.clearance, self.cell, p.radius, comfort, sources, costs).finish()
        if math.isinf(way[self.side, self.side]):
            return None
        ahead = descend(way, self.side, self.side)[: round(2 * (p.comfort + outer) / self.cell)]
        around = (ahead[:, None] + np.outer([0.5, 1.0], [1, 1j, -1, -1j]).ravel()).ravel()
        room = sample(self.seen, around).reshape(len(ahead), -1).max(axis=1).min() - p.radius
        is_reached = np.isfinite(way)
        way[~is_reached] = way[is_reached].max() + _DEAD_END
        return Way(way, max(float(room), 0.0))
