"""The robot's surroundings as fine grids in its own frame: how much room there is, and the way."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..problems.common import Params, Vector
from .body import outer_radius
from .fields import Field, sample, stamp
from .frames import Points, inward, outward, spot
from .marching import March
from .sweeps import Sweep
from .tables import cells_of, stride_of

_DEAD_END = 5.0  # metres beyond the longest way, for cells from which none leads on
_U_TURN = 0.7  # metres for each radian by which an open spot lies off the robot's heading


@cache
def grid(cell: float, side: int) -> tuple[Points, NDArray[np.intp]]:
    """The cells' centres, `side` of them to each side of the robot's, and the rim's indices."""
    axis = cell * np.arange(-side, side + 1)
    is_rim = np.pad(np.zeros((2 * side - 1,) * 2, dtype=bool), 1, constant_values=True)
    return (axis + 1j * axis[:, None]).ravel(), np.flatnonzero(is_rim)


class Window:
    def __init__(
        self, reach: float, cell: float, obstacles: Points, poses: list[Vector], p: Params
    ) -> None:
        """The map counts as seen from each of the poses."""
        self.cell, self.side, self._p = cell, math.ceil(reach / cell), p
        self.points, self._rim = grid(cell, self.side)
        care = outer_radius(p) + p.comfort + cell
        self.seen: Field = np.full((2 * self.side + 1,) * 2, care, dtype=np.float32)
        stamp(self.seen, self.cells(obstacles), cell, care)
        self.clearance = self.seen.copy()
        for pose in poses:
            mapped = sample(p.clearance, cells_of(outward(self.points, pose), p))
            np.minimum(self.clearance.ravel(), mapped, out=self.clearance.ravel())
        # The robot is there, whatever a map says.
        middle = slice(self.side - 1, self.side + 2)
        self.clearance[middle, middle] = np.maximum(self.clearance[middle, middle], 1e-3)

    def cells(self, points: Points) -> Points:
        return points / self.cell + (self.side + 0.5) * (1 + 1j)

    def way_along(self, way: Field, pose: Vector) -> Field | None:
        """To the goal, or to where the map's way leaves the window."""
        p, rim = self._p, self.points[self._rim]
        probe = 2 * stride_of(way, p) * p.placement[4]
        costs, later = (
            sample(way, cells_of(outward(points, pose), p, stride_of(way, p)))
            for points in (rim, rim * (1 + probe / abs(rim)))
        )
        left = abs(self.points - inward(spot(p.goal), pose))
        may_overshoot = left[self._rim] < 2 * probe
        is_exit = (((later > 0) & (later < costs)) | may_overshoot) & (costs < np.inf)
        there = np.flatnonzero(left < max(p.goal_tolerance / 2 - self.cell, self.cell))
        sources = np.hstack([self._rim[is_exit], there])
        return self._way(sources, np.hstack([costs[is_exit], left[there]]))

    def way_to(self, path: Points) -> Field | None:
        """To the end of the path, or to where it leaves the window."""
        is_outside = np.maximum(abs(path.real), abs(path.imag)) > (self.side - 1) * self.cell
        end = path[max(int(np.argmax(is_outside)) - 1, 0) if is_outside.any() else -1]
        there = np.flatnonzero(abs(self.points - end) < 4 * self.cell)
        return self._way(there, abs(self.points[there] - end))

    def way_into_the_open(self, sweep: Sweep) -> Field | None:
        """To a far spot that the laser shows to be free, and rather ahead than behind."""
        is_open = (self.clearance.ravel() > self._p.radius) & (sweep.beyond(self.points) > 0)
        there = np.flatnonzero(is_open)
        far = np.minimum(abs(self.points[there]), self.side * self.cell)
        costs = 3 * (_U_TURN * abs(np.angle(self.points[there])) - far)
        return self._way(there, costs - costs.min(initial=0.0))

    def _way(self, sources: NDArray[np.intp], costs: Vector) -> Field | None:
        p = self._p
        way = March(self.clearance, self.cell, p.radius, p.comfort, sources, costs).finish()
        if math.isinf(way[self.side, self.side]):
            return None
        is_reached = np.isfinite(way)
        way[~is_reached] = way[is_reached].max() + _DEAD_END
        return way
