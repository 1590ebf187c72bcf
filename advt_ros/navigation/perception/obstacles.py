"""What the laser has seen, kept until it is seen to be gone."""

from collections import deque
from dataclasses import replace

import numpy as np

from ...problems.common import Params, Vector
from ..fields import Mask
from ..footprint import gaps
from ..geometry import NO_POINTS, Points, inward, outward, spot
from ..grids import look_up
from .scan import Scan
from .tracker import MEMORY, Tracker

_GRAIN = 0.05  # metres between the points that are kept, and the width of a speck
_SURFACE = 0.15  # metres, within which a point belongs to a surface
_NEAR = 4.0  # metres, beyond which odometry drifts too much to hold a point
_MOST_FAR = 20_000
_SILENT_SCANS = 10  # after which rays that tell nothing count as having passed


class Obstacles:
    """Near points are held by odometry, so they are right even when the pose is not.

    Far ones are held on the map, if it lacks them. `pose` is None while the place is not sure.
    """

    def __init__(self) -> None:
        self.tracker = Tracker()
        self.seen = NO_POINTS  # by the last scan, moving or not
        self._near = self._far = NO_POINTS
        self._sorted_at = 0.0  # into near and far
        self._scans: deque[tuple[float, Scan, Vector]] = deque()  # with their times and poses
        self._silence = np.empty(0, dtype=int)  # for each ray, in scans

    def see(self, scan: Scan, odometry: Vector, pose: Vector | None, p: Params) -> None:
        scans, now = self._scans, self.tracker.now
        scans.append((now, scan, odometry))
        while len(scans) > 3 and scans[0][0] < now - MEMORY:
            scans.popleft()
        hits = scan.hits[~(self._specks(scan, odometry) | _own_parts(scan, p))]
        self.seen = outward(hits, odometry)
        is_moving = np.ones(len(hits), bool) if pose is None else _is_unmapped(hits, pose, p)
        unmapped, eye = self.seen[is_moving], outward(scan.origin, odometry)
        is_moving[is_moving] = self.tracker.see(unmapped, self._was_free(unmapped, 0), eye)

        eraser = self._with_silence_open(scan)
        near = np.hstack([hits[~is_moving], _hidden(inward(self._near, odometry), eraser)])
        if now >= self._sorted_at + MEMORY:
            self._sorted_at = now
            back = (
                NO_POINTS if pose is None else self._exchange_far(near, eraser, odometry, pose, p)
            )
            near = np.hstack([near[abs(near) <= _NEAR], back])
        self._near = _thinned(outward(near, odometry), _GRAIN)

    def around(self, odometry: Vector) -> Points:
        """What stands near the robot, in its frame."""
        return inward(self._near, odometry)

    def unmapped(self, odometry: Vector, pose: Vector, p: Params) -> Points:
        """All that stands where the map has nothing, in the map's frame."""
        near = inward(self._near[~self.tracker.may_own(self._near)], odometry)
        return np.hstack([outward(near[_is_unmapped(near, pose, p)], pose), self._far])

    def forget(self, odometry: Vector, within: float) -> None:
        """All but what is so near the robot, which may be where the laser cannot look."""
        self._near, self._far = self._near[abs(self._near - spot(odometry)) < within], NO_POINTS

    def _was_free(self, points: Points, index: int) -> Mask:
        _, scan, odometry = self._scans[max(index, -len(self._scans))]
        return scan.beyond(inward(points, odometry)) > _SURFACE

    def _specks(self, scan: Scan, odometry: Vector) -> Mask:
        """Dust, drops and glints: thin, and where one of the last two scans has seen nothing."""
        spacing = scan.ranges[scan.is_hit] * abs(scan.increment)
        is_apart = abs(scan.hits[1:] - scan.hits[:-1]) > 2 * (_GRAIN + spacing[1:])
        clusters = np.append(0, np.cumsum(is_apart))[: len(spacing)]
        is_speck = (np.bincount(clusters)[clusters] - 1) * spacing < _GRAIN
        thin = outward(scan.hits[is_speck], odometry)
        is_speck[is_speck] = self._was_free(thin, -2) | self._was_free(thin, -3)
        return is_speck

    def _exchange_far(
        self, near: Points, eraser: Scan, odometry: Vector, pose: Vector, p: Params
    ) -> Points:
        """Put the near points that have fallen behind on the map, and return those now near."""
        far, leaving = inward(self._far, pose), near[abs(near) > _NEAR]
        is_in_sight = abs(far) < eraser.reach + _NEAR
        far = _hidden(far[is_in_sight], eraser)
        leaving = leaving[_is_unmapped(leaving, pose, p)]
        leaving = leaving[~self.tracker.may_own(outward(leaving, odometry))]
        kept = _thinned(outward(np.hstack([leaving, far[abs(far) > _NEAR]]), pose), 2 * _GRAIN)
        self._far = np.hstack([kept, self._far[~is_in_sight]])[:_MOST_FAR]
        return far[abs(far) <= _NEAR]

    def _with_silence_open(self, scan: Scan) -> Scan:
        is_silent = np.isnan(scan.ranges)
        known = self._silence if len(self._silence) == len(is_silent) else 0
        self._silence = (known + 1) * is_silent
        return replace(scan, ranges=np.where(self._silence > _SILENT_SCANS, np.inf, scan.ranges))


def _own_parts(scan: Scan, p: Params) -> Mask:
    """Well inside the outline. What came from outside is remembered where it crossed that."""
    return (gaps(scan.hits, p) < -_GRAIN) & (scan.ranges[scan.is_hit] > scan.blind)


def _is_unmapped(points: Points, pose: Vector, p: Params) -> Mask:
    return look_up(p.walls, outward(points, pose), p, outside=0.0) * p.placement[4] > _SURFACE


def _hidden(points: Points, scan: Scan) -> Points:
    """Those that the scan has neither seen anew nor seen through."""
    return points[~(scan.beyond(points) > -2 * _GRAIN)]


def _thinned(points: Points, grain: float) -> Points:
    """The first in each square."""
    keys = np.floor(points.real / grain) * 2**26 + np.floor(points.imag / grain)
    return points[np.unique(keys, return_index=True)[1]]
