"""What the laser has seen, kept until it is seen to be gone."""

import numpy as np

from ..problems.common import Params, Vector
from .fields import Mask
from .frames import NO_POINTS, Points, inward, outward, spot
from .movers import Movers
from .sweeps import Sweep
from .tables import look_up

_GRAIN, _FAR_GRAIN = 0.04, 0.1  # metres between the points that are kept
_NEAR = 4.0  # metres, beyond which odometry drifts too much to hold a point
_SAME_SURFACE, _ON_A_WALL = 0.1, 0.15
_MOST_FAR = 20_000
_SILENT_SCANS = 10  # after which rays that tell nothing count as having passed


class Obstacles:
    """Near points are held by odometry, so they are right even when the belief is not.

    Far ones are held on the map, if it lacks them. `pose` is None while the place is not sure.
    """

    def __init__(self) -> None:
        self.movers = Movers()
        self.seen = NO_POINTS  # by the last scan, moving or not
        self._near = self._far = NO_POINTS
        self._silence = np.empty(0, dtype=int)  # for each ray, in scans

    def see(self, sweep: Sweep, odometry: Vector, pose: Vector | None, p: Params) -> None:
        hits = sweep.hits
        is_strange = np.ones(len(hits), bool) if pose is None else _is_strange(hits, pose, p)
        is_still = ~self.movers.see(sweep, odometry, is_strange)
        eraser = self._with_silence_open(sweep)
        near = np.hstack([hits[is_still], _hidden(inward(self._near, odometry), eraser)])
        if pose is not None:
            far = inward(self._far, pose)
            is_in_sight = abs(far) < sweep.reach + _NEAR
            far = _hidden(far[is_in_sight], eraser)
            leaving = near[(abs(near) > _NEAR) & ~self.movers.may_own(outward(near, odometry))]
            near, far = np.hstack([near, far[abs(far) <= _NEAR]]), far[abs(far) > _NEAR]
            far = outward(np.hstack([leaving[_is_strange(leaving, pose, p)], far]), pose)
            self._far = np.hstack([_thinned(far, _FAR_GRAIN), self._far[~is_in_sight]])[:_MOST_FAR]
        self._near = _thinned(outward(near[abs(near) <= _NEAR], odometry), _GRAIN)
        self.seen = outward(hits, odometry)

    def around(self, odometry: Vector) -> Points:
        """What stands near the robot, in its frame."""
        return inward(self._near, odometry)

    def unmapped(self, odometry: Vector, pose: Vector, p: Params) -> Points:
        """All that stands where the map has nothing, in the map's frame."""
        near = inward(self._near[~self.movers.may_own(self._near)], odometry)
        return np.hstack([outward(near[_is_strange(near, pose, p)], pose), self._far])

    def forget(self, odometry: Vector, within: float) -> None:
        """All but what is so near the robot, which may be where the laser cannot look."""
        self._near, self._far = self._near[abs(self._near - spot(odometry)) < within], NO_POINTS

    def _with_silence_open(self, sweep: Sweep) -> Sweep:
        is_silent = np.isnan(sweep.ranges)
        known = self._silence if len(self._silence) == len(is_silent) else 0
        self._silence = (known + 1) * is_silent
        ranges = np.where(self._silence > _SILENT_SCANS, np.inf, sweep.ranges)
        return Sweep(sweep.origin, sweep.first, sweep.increment, ranges, sweep.reach, sweep.blind)


def _is_strange(points: Points, pose: Vector, p: Params) -> Mask:
    cells = look_up(p.walls, outward(points, pose), p, outside=0.0)
    return cells * p.placement[4] > _ON_A_WALL


def _hidden(points: Points, sweep: Sweep) -> Points:
    """Those that the sweep has neither seen anew nor seen through."""
    return points[~(sweep.beyond(points) > -_SAME_SURFACE)]


def _thinned(points: Points, grain: float) -> Points:
    """The first in each square."""
    keys = np.floor(points.real / grain) * 2**26 + np.floor(points.imag / grain)
    return points[np.sort(np.unique(keys, return_index=True)[1])]
