"""Converters for what the planner thinks: its pose, its particles, its path and its status."""

import array
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped

from ... import Decision, Problem
from ...jit.compiler import Floats
from ...navigation.geometry import Points
from ...navigation.localisation.hypotheses import likeliest
from ...navigation.localisation.states import State
from ...navigation.maps import FREE, OCCUPIED, UNKNOWN
from ...navigation.planning.route import Route
from ...planner.slots import own_slots
from .poses import estimate_of, pose_of, spatial

_SHOWN_PARTICLES, _SHOWN_POINTS = 200, 100
_NOWHERE = np.diag([100.0, 100.0, math.pi**2])  # what a lost robot adds to its covariance
_DOUBTED = np.diag([1.0, 1.0, 0.25])  # and one that suspects so


class _Converter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._last: Any = None


class PoseEstimate(_Converter):
    """The likeliest hypothesis, with the spread of the whole belief about it."""

    def write(self, particles: Floats, decision: Decision, message: Any) -> None:
        navigator = own_slots(self._problem)
        fix = navigator and navigator.known.fix
        # The particles' own mode is slow to find, and needed only for those of someone else.
        is_own = fix and np.array_equal(fix.particles, particles)
        message.pose = estimate_of(fix.pose if is_own else likeliest(particles), particles)
        if fix and fix.state in (State.UNPLACED, State.LOST):
            message.pose.covariance += spatial(_NOWHERE)
        elif fix and fix.state is State.DOUBTED:
            message.pose.covariance += spatial(_DOUBTED)


class Cloud(_Converter):
    def write(self, particles: Floats, decision: Decision, message: Any) -> None:
        shown = particles[:: -(-len(particles) // _SHOWN_PARTICLES)]
        message.poses = [pose_of(*particle) for particle in shown]


class PlannedPath(_Converter):
    def write(self, particles: Floats, decision: Decision, message: Any) -> None:
        p, navigator = self._problem.parameters, own_slots(self._problem)
        path = navigator.path(p) if navigator else Route(p).path(likeliest(particles), p)
        write_path(path[:: -max(3, 1 + len(path) // _SHOWN_POINTS)][::-1], message)


def write_path(path: Points, message: Any) -> None:
    headings = np.angle(np.gradient(path)) if len(path) > 1 else np.zeros(len(path))
    poses = map(pose_of, path.real, path.imag, headings)
    message.poses = [PoseStamped(header=message.header, pose=pose) for pose in poses]


class Status(_Converter):
    def write(self, particles: Floats, decision: Decision, message: Any) -> bool:
        is_new, self._last = decision.status != self._last, decision.status
        message.data = decision.status
        return is_new


class MapInUse(_Converter):
    def write(self, particles: Floats, decision: Decision, message: Any) -> bool:
        p = self._problem.parameters
        if p.walls is self._last:
            return False
        self._last = p.walls
        write_map(p, message)
        return True


def origin_of(p: Any) -> Any:
    x, y, cos, sin, _ = p.placement.tolist()
    return pose_of(x, y, math.atan2(sin, cos))


def write_map(p: Any, message: Any) -> None:
    message.info.origin, message.info.resolution = origin_of(p), float(p.placement[4])
    message.info.height, message.info.width = p.walls.shape
    cells = np.full(p.walls.shape, FREE, dtype=np.int8)
    cells[p.clearance == 0], cells[p.walls == 0] = UNKNOWN, OCCUPIED
    message.data = array.array("b", cells.tobytes())
