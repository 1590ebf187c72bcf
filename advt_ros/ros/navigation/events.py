"""Converters for `map`, `initialpose`, `goal_pose` and `cancel_goal`."""

import logging
from typing import Any

import numpy as np

from ... import Problem
from ...jit.compiler import Floats
from ...messages.conventions import PLANAR, planar
from ...navigation.geometry import spots
from ...navigation.grids import NO_WAY, look_up, map_tables, points_of
from ...navigation.maps import Map, check_layout
from ...navigation.model import FIRST_STD
from ...navigation.planning.goals import nearest_goal, way_to
from ...planner.slots import own_slots
from .chassis import chassis_of

logger = logging.getLogger("advt_ros.navigation")

_DRAWS = 20_000
_KEPT_WALLS = 0.8  # A map that has this share of the last one's walls is an update of it.
_STRAY_WALLS = 50  # cells, which a young map may well lose


class _Converter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem


class Goal(_Converter):
    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        changes = goal_changes(self._problem, message, particles)
        chassis_of(self._problem).topic_goal = changes["goal"]
        return changes


def goal_changes(problem: Problem, message: Any, particles: Floats) -> dict[str, Any]:
    p, navigator = problem.parameters, own_slots(problem)
    goal = nearest_goal(planar(message.pose).tolist(), p)
    # A robot that is lost may turn out to be within reach.
    localiser = navigator and navigator.known.localiser
    is_lost = localiser and (localiser.is_lost or not localiser.is_placed)
    return {"goal": goal, "way": way_to(goal, p, None if is_lost else particles)}


class Cancel(_Converter):
    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        return {"way": NO_WAY}


class InitialPose(_Converter):
    """A standard deviation beyond the map's size means that the robot may be anywhere."""

    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        p, mean = self._problem.parameters, planar(message.pose.pose)
        covariance = np.reshape(message.pose.covariance, (6, 6))[PLANAR]
        if not np.isfinite(covariance).all() or np.linalg.eigvalsh(covariance).min() < -1e-9:
            raise ValueError("Its covariance is not finite and positive semidefinite.")
        if not p.floor.size:
            chassis_of(self._problem).early_pose = mean, covariance
            return {}
        return _belief_around(mean, covariance, p)


def _belief_around(mean: Floats, covariance: Floats, p: Any) -> dict[str, Any]:
    if min(covariance[0, 0], covariance[1, 1]) > (max(p.walls.shape) * p.placement[4]) ** 2:
        return {"belief": None} | ({"first_pose": ()} if hasattr(p, "first_pose") else {})
    # Tools send a covariance of 0 when they mean to give none.
    covariance = (covariance + covariance.T) / 2 + FIRST_STD**2 * np.eye(3)
    poses = np.random.default_rng(0).multivariate_normal(mean, covariance, _DRAWS)
    is_free = look_up(p.clearance, spots(poses), p, outside=0.0) > 0
    if is_free.mean() < 0.01:
        raise ValueError(f"The pose ({mean[0]:.2f}, {mean[1]:.2f}) is not near free space.")
    return {"belief": poses[is_free]}


class NewMap(_Converter):
    """An update of the map keeps the belief and, if it can, the goal. Another map keeps neither."""

    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        if message.header.stamp == chassis_of(self._problem).own_map_stamp:
            return {}
        info, origin = message.info, tuple(planar(message.info.origin))
        check_layout(info.width, info.height, info.resolution, origin)
        if len(message.data) != info.width * info.height:
            raise ValueError(f"It has {len(message.data)} cells, not {info.width} x {info.height}.")
        cells = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
        return map_changes(self._problem, Map(cells, info.resolution, origin))


def map_changes(problem: Problem, grid: Map) -> dict[str, Any]:
    old, chassis = problem.parameters, chassis_of(problem)
    tables = map_tables(grid, any(getattr(old, "allows_unknown", ())))
    new = old._replace(**tables)
    rows, columns = np.nonzero(old.walls == 0)
    gaps = look_up(new.walls, points_of(columns + 0.5 + 1j * (rows + 0.5), old), new, 255)
    is_update = old.floor.size and np.sum(gaps <= 2) >= _KEPT_WALLS * len(gaps) - _STRAY_WALLS
    early, chassis.early_pose = chassis.early_pose, None
    tables |= {} if is_update else {"belief": None}
    try:
        if early:
            tables |= _belief_around(early[0], early[1], new)
        elif is_update and old.way.size:
            tables["way"] = way_to(old.goal, new)
    except ValueError as error:
        logger.warning(
            f"The new map {'voids the initial pose' if early else 'ends the trip'}. {error}"
        )
    return tables
