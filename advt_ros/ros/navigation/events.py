"""Converters for `map`, `initialpose`, `goal_pose` and `cancel_goal`."""

import logging
from typing import Any

import numpy as np

from ... import Problem
from ...model.jit import Floats
from ...navigation.conduct import can_reach
from ...navigation.maps import Map, check_layout
from ...navigation.tables import NO_WAY, look_up, map_tables, to_world, way_to
from .poses import PLANAR, planar

logger = logging.getLogger("advt_ros.navigation")

_DRAWS = 20_000
_LEAST_DEVIATION = 0.05  # since tools send a covariance of 0 when they mean to give none
_KEPT_WALLS = 0.8  # A map that has this share of the last one's walls is an update of it.


class _Converter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem


class Goal(_Converter):
    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        p, goal = self._problem.parameters, planar(message.pose)
        way = way_to(goal, p)
        if not can_reach(particles, way, p):
            raise ValueError(
                f"The goal ({goal[0]:.2f}, {goal[1]:.2f}) is out of reach: no way wide enough "
                "leads there from where the robot may be."
            )
        return {"goal": goal, "way": way}


class Cancel(_Converter):
    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        return {"way": NO_WAY}


class InitialPose(_Converter):
    """A deviation beyond the map's size means that the robot may be anywhere."""

    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        p, mean = self._problem.parameters, planar(message.pose.pose)
        covariance = np.reshape(message.pose.covariance, (6, 6))[PLANAR]
        if not np.isfinite(covariance).all() or np.linalg.eigvalsh(covariance).min() < -1e-9:
            raise ValueError("Its covariance is not finite and positive semidefinite.")
        if not p.floor.size:
            raise ValueError("There is no map yet.")
        if min(covariance[0, 0], covariance[1, 1]) > (max(p.walls.shape) * p.placement[4]) ** 2:
            return {"belief": None}
        covariance = (covariance + covariance.T) / 2 + _LEAST_DEVIATION**2 * np.eye(3)
        poses = np.random.default_rng(0).multivariate_normal(mean, covariance, _DRAWS)
        is_free = look_up(p.clearance, poses[:, 0], poses[:, 1], p, outside=0.0) > 0
        if is_free.mean() < 0.01:
            raise ValueError(f"The pose ({mean[0]:.2f}, {mean[1]:.2f}) is not near free space.")
        return {"belief": poses[is_free]}


class NewMap(_Converter):
    """An update of the map keeps the belief and, if it can, the goal. Another map keeps neither."""

    def read(self, message: Any, particles: Floats) -> dict[str, Any]:
        info, old = message.info, self._problem.parameters
        origin = tuple(planar(info.origin))
        check_layout(info.width, info.height, info.resolution, origin)
        if len(message.data) != info.width * info.height:
            raise ValueError(f"It has {len(message.data)} cells, not {info.width} x {info.height}.")
        cells = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
        tables = map_tables(Map(cells, info.resolution, origin))
        new = old._replace(**tables)
        rows, columns = np.nonzero(old.walls == 0)
        gaps = look_up(new.walls, *to_world(rows + 0.5, columns + 0.5, old), new, outside=255)
        if not len(gaps) or np.mean(gaps <= 2) < _KEPT_WALLS:
            return tables | {"belief": None}
        try:
            tables["way"] = way_to(old.goal, new) if old.way.size else NO_WAY
        except ValueError as error:
            logger.warning(f"The new map ends the trip. {error}")
        return tables
