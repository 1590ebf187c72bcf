"""One journey to one goal: where to head, and when it is over."""

import logging
import math

import numpy as np

from ...problems.common import Params, Vector
from ..estimator import Estimator
from ..footprint import gaps, outer_radius
from ..geometry import NO_POINTS, Points, between, compose, inward, outward, spot
from ..localisation.states import State
from .active_localisation import path_to_find_out
from .costmap import Costmap, Way
from .route import Route

logger = logging.getLogger("advt_ros.navigation")

ARRIVED, GAVE_UP = "arrived", "gave up"
_PROGRESS = 0.5  # metres
_REPLAN_SECONDS = 0.3  # for which a local way is good, and for half of _PROGRESS
_HELD_UP_SECONDS = 3.0  # after which it settles for less, doubts its memory, or says what is wrong


class Trip:
    def __init__(self, p: Params) -> None:
        self.goal, self._map_way, self.route = p.goal, p.way, Route(p)
        self.outcome = self.reason = ""
        self.recoveries = 0
        self.way: Way | None = None
        self.way_frame: Vector = np.zeros(3)  # the pose by odometry from which that was planned
        self._way_age = self._detour_age = math.inf
        self._detour = NO_POINTS  # to where it can find out its place, in the odometry's frame
        self._must_find_out = False  # It has come to the goal, and may not arrive.
        self._landmark: complex | None = None
        self._stuck = self._shut_in = self._near_goal = self._spun = 0.0  # seconds
        self._has_doubted = self._has_warned = False

    def follow(self, p: Params) -> None:
        """The same goal may get a new way, as with a new map."""
        if p.way is not self._map_way:
            self._map_way, self.route, self._way_age = p.way, Route(p), math.inf

    def is_at_goal(self, pose: Vector, p: Params) -> bool:
        """Half the tolerance leaves room for the pose's error. Held up, it settles for less."""
        share = min(max(self._near_goal / (2 * _HELD_UP_SECONDS), 0.5), 0.95)
        return (
            not self._must_find_out and math.dist(pose[:2], p.goal[:2]) < share * p.goal_tolerance
        )

    def advance(self, known: Estimator, p: Params) -> None:
        """Count one step in which it has tried to drive."""
        here, localiser = spot(known.odometry.pose), known.localiser
        if self._landmark is None or abs(here - self._landmark) > _PROGRESS:
            self._landmark, self._stuck, self._spun = here, 0.0, 0.0
        is_near = math.dist(known.fix.pose[:2], p.goal[:2]) < p.goal_tolerance
        self._stuck += p.period
        self._way_age += p.period
        self._detour_age += p.period
        self._spun += p.period * known.odometry.is_spinning
        self._near_goal = self._near_goal + p.period if is_near else 0.0
        self._shut_in = 0.0 if self.way else self._shut_in + p.period
        self._must_find_out |= self._near_goal > _HELD_UP_SECONDS and not localiser.is_searching
        self._must_find_out &= localiser.state is not State.CONFIRMED
        if self._shut_in > _HELD_UP_SECONDS and not self._has_doubted:
            known.obstacles.forget(known.odometry.pose, outer_radius(p) + p.comfort)
            self._has_doubted, self.recoveries = True, self.recoveries + 1
        is_held_up = self._stuck > _HELD_UP_SECONDS + _PROGRESS / p.limits[0] and not is_near
        if is_held_up and not self._has_warned and (cause := self._cause(known, p)):
            self._has_warned = True
            logger.warning(f"The robot is held up. {cause}")
        if p.endless and 0 < p.patience < self._stuck:
            what = "it has made no progress" if self.way else "no way is left"
            self.outcome = GAVE_UP
            self.reason = f"For {p.patience:g} s {what}. {self._cause(known, p)}".strip()
            logger.warning(f"Giving up the goal ({p.goal[0]:.2f}, {p.goal[1]:.2f}). {self.reason}")

    def plan(self, costmap: Costmap, known: Estimator, odometry: Vector, p: Params) -> None:
        """Renew the way from this pose, if that is due. In doubt it leads to where it finds out."""
        has_moved_on = abs(spot(odometry) - spot(self.way_frame)) > _PROGRESS / 2
        is_cut = self.way is None or self.way.costs.shape != costmap.seen.shape
        if self._way_age < _REPLAN_SECONDS - 1e-9 and not (has_moved_on or is_cut):
            return
        localiser, ahead, way = known.localiser, between(known.odometry.pose, odometry), None
        alternatives = [compose(each, ahead) for each in localiser.alternatives()]
        pose, is_confirmed = compose(known.fix.pose, ahead), localiser.state is State.CONFIRMED
        costmap.add_map(alternatives[:1] if is_confirmed else alternatives * localiser.is_mapped)
        alternatives *= localiser.is_placed
        is_torn = len(alternatives) > 1 and not is_confirmed
        is_sure = localiser.is_sure and not (is_torn or self._must_find_out)
        self._detour = self._detour if is_torn else NO_POINTS
        if is_sure:
            seconds = min(self._way_age, _REPLAN_SECONDS) * (
                1 + 4 * (self._stuck > _HELD_UP_SECONDS)
            )
            self.route.refresh(
                lambda: known.obstacles.unmapped(odometry, pose, p), pose, seconds, p
            )
        elif is_torn:
            if self._detour_age > _HELD_UP_SECONDS / 3:
                path = path_to_find_out(alternatives, known.obstacles.around(odometry), p)
                self._detour, self._detour_age = outward(path, odometry), 0.0
            way = costmap.way_to(inward(self._detour, odometry)) if len(self._detour) else None
        if not way and alternatives and (is_sure or math.dist(pose[:2], p.goal[:2]) > _PROGRESS):
            way = costmap.way_along(self.route.way, pose)
        if not way and not is_sure and known.scan:
            way = costmap.way_into_the_open(known.beyond(costmap.points, odometry) > 0)
        if way and self._stuck > 2 * _HELD_UP_SECONDS:  # A margin must not shut the robot in.
            way = way._replace(room=way.room * 2 * _HELD_UP_SECONDS / self._stuck)
        self.way, self.way_frame, self._way_age = way, odometry, 0.0

    def path(self, known: Estimator, p: Params) -> Points:
        """On the map, from the likeliest pose to the goal, or to where it will find out."""
        if len(detour := self._detour):
            return outward(inward(detour, known.odometry.pose), known.fix.pose)
        return self.route.path(known.fix.pose, p) if known.localiser.is_placed else NO_POINTS

    def _cause(self, known: Estimator, p: Params) -> str:
        if self._spun > _HELD_UP_SECONDS / 3:
            return "Its wheels spin, and the scans show that it does not move."
        close = inward(known.obstacles.seen, known.odometry.pose)
        if not (known.scan and len(close := close[gaps(close, p) < 2 * p.stop_distance])):
            return ""
        metres = math.ceil(abs(close - known.scan.origin).max() * 100 + 2) / 100
        return (
            f"The laser sees something right at it. If that is a part of the robot, set "
            f"`model.own_parts` to {metres:g}."
        )
