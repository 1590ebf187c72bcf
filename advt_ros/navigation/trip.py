"""One journey to one goal: where to head, and when it is over."""

import logging
import math

from ..problems.common import Params
from .body import outer_radius
from .fields import Field
from .frames import NO_POINTS, Points, inward, outward, spot
from .hypotheses import way_to_find_out
from .route import Route
from .senses import Senses
from .window import Window

logger = logging.getLogger("advt_ros.navigation")

ARRIVED, GAVE_UP = "arrived", "gave up"
_PROGRESS = 0.5  # metres
_RETHINK_SECONDS = 0.5  # between two choices of where to find out
_SECOND_LOOK_SECONDS = 2.0  # with no way, after which it doubts what it remembers


class Trip:
    def __init__(self, p: Params) -> None:
        self.goal, self._way, self.route = p.goal, p.way, Route(p)
        self.outcome = self.reason = ""
        self.has_way = True
        self.recoveries = 0
        self._errand, self._errand_age = NO_POINTS, math.inf  # in the odometry's frame
        self._landmark: complex | None = None
        self._stuck = self._shut_in = 0.0  # seconds
        self._has_doubted = False

    def follow(self, p: Params) -> None:
        """The same goal may get a new way, as with a new map."""
        if p.way is not self._way:
            self._way, self.route = p.way, Route(p)

    def advance(self, senses: Senses, p: Params) -> None:
        """Count one step in which it has tried to drive."""
        here = spot(senses.odometry)
        if self._landmark is None or abs(here - self._landmark) > _PROGRESS:
            self._landmark, self._stuck = here, 0.0
        self._stuck += p.period
        self._errand_age += p.period
        self._shut_in = 0.0 if self.has_way else self._shut_in + p.period
        if self._shut_in > _SECOND_LOOK_SECONDS and not self._has_doubted:
            senses.obstacles.forget(senses.odometry, outer_radius(p) + p.comfort)
            self._has_doubted, self.recoveries = True, self.recoveries + 1
        if p.endless and 0 < p.patience < self._stuck:
            self.outcome = GAVE_UP
            cause = "it has made no progress" if self.has_way else "no way is left"
            self.reason = f"For {p.patience:g} s {cause}."
            logger.warning(f"Giving up the goal ({p.goal[0]:.2f}, {p.goal[1]:.2f}). {self.reason}")

    def way_in(self, window: Window, senses: Senses, p: Params) -> Field | None:
        """To the goal if it is sure of its place. If not, first to where it can find out."""
        pose, odometry, way = senses.fix.pose, senses.odometry, None
        if senses.is_sure:
            self._errand, self._errand_age = NO_POINTS, math.inf
            self.route.refresh(lambda: senses.obstacles.unmapped(odometry, pose, p), pose, p)
        elif senses.localiser.is_placed:
            if self._errand_age > _RETHINK_SECONDS:
                poses = [rival.pose for rival in senses.rivals]
                path = way_to_find_out(poses, senses.obstacles.around(odometry), p)
                self._errand, self._errand_age = outward(path, odometry), 0.0
            way = window.way_to(inward(self._errand, odometry)) if len(self._errand) else None
        if way is None and senses.localiser.is_placed:
            is_there = not senses.is_sure and math.dist(pose[:2], p.goal[:2]) < _PROGRESS
            way = None if is_there else window.way_along(self.route.way, pose)
        if way is None and not senses.is_sure and (sweep := senses.sweep or senses.fresh):
            way = window.way_into_the_open(sweep)
        self.has_way = way is not None
        return way

    def path(self, senses: Senses, p: Params) -> Points:
        """On the map, from the likeliest pose to the goal, or to where it will find out."""
        if len(self._errand):
            return outward(inward(self._errand, senses.odometry), senses.fix.pose)
        return self.route.path(senses.fix.pose, p) if senses.localiser.is_placed else NO_POINTS
