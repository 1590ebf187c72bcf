"""The few places at which a belief has the robot, and the way to a spot that tells them apart."""

import math
from typing import NamedTuple

import numpy as np

from ..problems.common import Params, Vector
from .fields import Mask, descend
from .tables import look_up, spread

_SAMPLE = 400  # particles that stand for the belief
_SAME_PLACE, _SAME_HEADING = 0.7, 0.6
_MOST = 6
SURE = 0.99  # the share at which a hypothesis has no rival

# The surroundings that are searched for a telling spot, in the robot's own frame.
_CELL, _CELLS = 0.15, 60  # metres, and cells to each side
_AXIS = _CELL * np.arange(-_CELLS, _CELLS + 1)
_AHEAD, _LEFT = np.meshgrid(_AXIS, _AXIS)
_RANGE = np.hypot(_AHEAD, _LEFT)
_TELLING = 0.35 + 0.04 * _RANGE  # metres; a slight error in a heading counts for more far away
_IN_VIEW = 1.5  # metres from a wall, beyond which all places count as open alike
_U_TURN = 1.5  # metres, for which a spot behind the robot counts extra
_STRETCH = 6  # cells of the way that one search is given


class Hypothesis(NamedTuple):
    pose: Vector
    share: float


def hypotheses(particles: Vector) -> list[Hypothesis]:
    """The clusters of the belief, likeliest first."""
    left = sample = particles[:: -(-len(particles) // _SAMPLE)]
    found: list[Hypothesis] = []
    while len(left) and len(found) < _MOST:
        centres = left[:: -(-len(left) // 25), None]
        is_near = is_alike(left, centres)
        members = is_near[np.argmax(is_near.sum(axis=1))]
        x, y, yaw = left[members].T
        pose = np.array([x.mean(), y.mean(), math.atan2(np.sin(yaw).sum(), np.cos(yaw).sum())])
        found.append(Hypothesis(pose, members.sum() / len(sample)))
        left = left[~members]
    return sorted(found, key=lambda hypothesis: -hypothesis.share)


def is_alike(poses: Vector, others: Vector) -> Mask:
    gaps = poses - others
    is_near = gaps[..., 0] ** 2 + gaps[..., 1] ** 2 < _SAME_PLACE**2
    return is_near & (np.cos(gaps[..., 2]) > math.cos(_SAME_HEADING))


def way_to_find_out(rivals: list[Hypothesis], p: Params) -> Vector:
    """[point, ahead and left]: to the nearest spot where the rivals' walls differ. It may be empty.

    The way is free under all of them.
    """
    if rivals[0].share >= SURE:
        return np.empty((0, 2))
    views = [placed(_AHEAD, _LEFT, rival.pose) for rival in rivals]
    clearance = np.min([look_up(p.clearance, *view, p, outside=0.0) for view in views], axis=0)
    walls = np.array([look_up(p.walls, *view, p, outside=255.0) for view in views])
    difference = np.ptp(np.minimum(walls * p.placement[4], _IN_VIEW), axis=0)

    clearance[_RANGE <= _CELL] = np.maximum(clearance[_RANGE <= _CELL], p.radius)  # It is there.
    metres = _CELL * spread(clearance.astype(np.float32), (_CELLS, _CELLS), p)
    effort = np.where(difference > _TELLING, metres + _U_TURN * (_AHEAD < 0), np.inf)
    effort[(clearance < p.radius) | (_RANGE < 1.0)] = np.inf
    row, column = np.unravel_index(np.argmin(effort), effort.shape)
    if math.isinf(effort[row, column]):
        return np.empty((0, 2))
    return _AXIS[descend(metres, int(row), int(column))[::-1, ::-1]]


def errands(particles: Vector, p: Params) -> Vector:
    """[hypothesis, its pose and the point to head for]. There are none if the goal comes first."""
    rivals = hypotheses(particles)
    if not len(way := way_to_find_out(rivals, p)):
        return np.empty((0, 5))
    ahead, left = way[: _STRETCH + 1][-1]
    return np.array([[*rival.pose, *placed(ahead, left, rival.pose)] for rival in rivals])


def placed(ahead: Vector, left: Vector, pose: Vector) -> tuple[Vector, Vector]:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return pose[0] + ahead * cos - left * sin, pose[1] + ahead * sin + left * cos
