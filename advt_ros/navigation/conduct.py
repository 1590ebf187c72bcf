"""What depends on the whole belief: what the search is after, and when the robot must stand."""

import math
from typing import Any

import numpy as np

from ..problems.common import Params, Vector, wrap_angle
from .fields import Field, descend
from .hypotheses import SURE, errands, hypotheses, placed, way_to_find_out
from .tables import look_up, to_grid, to_world

_HASTE = 0.2  # without which progress in the second step would be as good as in the first


def lookahead(particles: Vector, p: Params) -> dict[str, Any]:
    """The search takes long steps and reads few beams."""
    return {
        "period": p.search_step,
        "beam_stride": p.search_beam_stride,
        "haste": _HASTE,
        "endless": False,
        "goal_tolerance": 0.0,  # Only the guard can tell an arrival.
        "errands": errands(particles, p) if p.way.size else p.errands,
    }


class Trip:
    """What is known of the journey, beside the belief. On a robot an arrival is final."""

    def __init__(self) -> None:
        self._reached: Any = None
        self.turning = (0.0, 0.0)  # the stamp and the turn rate of the newest odometry

    def idle(self, p: Params) -> str:
        if not p.floor.size:
            return "no map"
        if not p.way.size:
            return "no goal"
        return "arrived" if p.endless and p.goal is self._reached else ""

    def guard(self, action: Vector, particles: Vector, readings: Vector, p: Params) -> str:
        if reason := self.idle(p) or _reason_to_stand(particles, readings, p):
            action[:] = 0.0
            return reason
        pose, share = hypotheses(particles)[0]
        if share >= SURE and math.dist(pose[:2], p.goal[:2]) < p.goal_tolerance / 2:
            error = wrap_angle(p.goal[2] - pose[2])
            if abs(error) < p.heading_tolerance / 2:
                action[:], self._reached = 0.0, p.goal
                return "arrived"
            action[:] = 0.0, np.clip(3 * error, -p.limits[1], p.limits[1])
            return "driving"
        room = max(readings[-1] - p.stop_distance, 0.0)
        is_blocked = room < 0.02 < action[0]
        action[0] = min(action[0], room / p.braking_seconds)
        return "blocked" if is_blocked else "driving" if share >= SURE else "unsure"


def _reason_to_stand(particles: Vector, readings: Vector, p: Params) -> str:
    if math.isnan(readings[-1]):
        return "no scan"
    return "" if can_reach(particles, p.way, p) else "out of reach"


def can_reach(particles: Vector, way: Field, p: Params) -> bool:
    x, y, _ = particles[:: -(-len(particles) // 500)].T
    return bool(np.isfinite(look_up(way, x, y, p, outside=np.inf)).any())


def planned_path(particles: Vector, p: Params) -> Vector:
    """[point, x and y]: from the likeliest pose to the goal, or to where it will find out."""
    rivals = hypotheses(particles)
    pose = rivals[0].pose
    if p.way.size and len(way := way_to_find_out(rivals, p)):
        return np.column_stack(placed(way[:, 0], way[:, 1], pose))
    if not can_reach(pose[None], p.way, p):
        return np.empty((0, 2))
    row, column = to_grid(pose[0], pose[1], p)
    cells = descend(p.way, int(row), int(column)) + 0.5
    return np.column_stack(to_world(cells[:, 0], cells[:, 1], p))
