"""The few places at which a belief has the robot, and the way to a spot that tells them apart."""

import math
from typing import NamedTuple

import numpy as np

from ..problems.common import Params, Vector
from .fields import Mask, descend
from .frames import NO_POINTS, Points, outward
from .marching import March
from .tables import look_up
from .window import Window

_SAMPLE = 400  # particles that stand for the belief
_SAME_PLACE, _SAME_HEADING = 0.7, 0.6
_MOST = 6
SURE = 0.99  # the share at which a hypothesis has no rival

_REACH, _CELL = 9.0, 0.15  # of the surroundings that are searched for a telling spot
_TELLING, _TELLING_SHARE = 0.35, 0.04  # metres, and of the range: a slight turn counts far away
_IN_VIEW = 1.5  # metres from a wall, beyond which all places count as open alike
_U_TURN = 1.5  # metres, for which a spot behind the robot counts extra


class Hypothesis(NamedTuple):
    pose: Vector
    share: float


def hypotheses(particles: Vector) -> list[Hypothesis]:
    """The clusters of the belief, likeliest first."""
    left = sample = particles[:: -(-len(particles) // _SAMPLE)]
    found: list[Hypothesis] = []
    while len(left) and len(found) < _MOST:
        members = is_alike(left, left[0])
        if not members.all():
            is_near = is_alike(left, left[:: -(-len(left) // 25), None])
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


def way_to_find_out(poses: list[Vector], obstacles: Points, p: Params) -> Points:
    """In the robot's frame, to the nearest spot where the walls differ. It may be empty.

    The way is free from each of the poses.
    """
    window = Window(_REACH, _CELL, obstacles, poses, p)
    points, clearance, side = window.points, window.clearance, window.side
    walls = np.array([look_up(p.walls, outward(points, pose), p, 255.0) for pose in poses])
    difference = np.ptp(np.minimum(walls * p.placement[4], _IN_VIEW), axis=0)
    is_here = np.flatnonzero(abs(points) <= _CELL)
    clearance.flat[is_here] = np.maximum(clearance.flat[is_here], p.radius)
    metres = March(clearance, _CELL, p.radius, p.comfort, len(points) // 2).finish()
    is_telling = (difference > _TELLING + _TELLING_SHARE * abs(points)) & (abs(points) >= 1.0)
    is_telling &= clearance.ravel() >= p.radius
    effort = np.where(is_telling, metres.ravel() + _U_TURN * (points.real < 0), np.inf)
    if math.isinf(effort.min()):
        return NO_POINTS
    cells = descend(metres, *divmod(int(np.argmin(effort)), 2 * side + 1))
    return _CELL * (cells[::-1] - (side + 0.5) * (1 + 1j))
