"""A simulated differential drive with a laser, and random trips for it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import load_problem
from ..model import FAILURE
from ..problems.common import Params, Rng, Vector
from .footprint import outer_radius
from .geometry import arc, compose
from .grids import to_world
from .planning.goals import check_goal, march_to

RAYS = 360
HEADING_STD = 0.26  # of a start that a person points out; RViz says the same
_ROOM, _SHORTEST = 0.1, 1.5  # metres: around the robot at both ends of a trip, and between them


class Base:
    """It slips as the problem says, and its odometry tells what was commanded."""

    def __init__(self, seed: int, **parameters: Any) -> None:
        laser = {"laser_noise": 0.02, "outliers": 0.0, "beam_stride": 1}
        self.problem = load_problem("navigation", **laser | parameters | {"beams": RAYS})
        self._rng = np.random.default_rng(seed)
        self.odometry: Vector = np.zeros(3)
        self.place(self.problem.initial_state(self._rng))

    def place(self, pose: Vector) -> None:
        self.pose, self.has_collided = pose, False

    def drive(self, speed: float, turn_rate: float) -> Vector:
        """Move for one period, and return the ranges, the first along the laser's own x axis."""
        action, p = [speed, turn_rate], self.problem.parameters
        pose, observation, _, outcome = self.problem.transition(self.pose, action, self._rng)
        if speed or turn_rate:  # Wheels that stand do not slip.
            self.has_collided |= outcome == FAILURE
            self.pose = self.pose if outcome == FAILURE and speed else pose
            self.count(speed * p.period, turn_rate * p.period)
        return np.where(observation[:RAYS] < p.laser_range - 0.1, observation[:RAYS], math.inf)

    def count(self, length: float, turn: float) -> None:
        """Add a measured move to the odometry."""
        self.odometry = compose(self.odometry, arc(length, turn))


class Task(NamedTuple):
    start: Vector
    goal: Vector
    shortest: float  # metres, for a robot that may graze the walls


def draw_task(p: Params, rng: Rng, start: Vector | None = None) -> Task:
    """A start, unless it is given, and a goal that can be reached from it."""
    cells = np.flatnonzero(p.clearance >= outer_radius(p) + _ROOM)

    def draw_pose(choices: NDArray[np.intp]) -> Vector:
        row, column = divmod(rng.choice(choices), p.clearance.shape[1])
        return np.array([*to_world(row + 0.5, column + 0.5, p), rng.uniform(-math.pi, math.pi)])

    for _ in range(100 if len(cells) else 0):
        pose = draw_pose(cells) if start is None else start
        check_goal(pose, p)
        metres = march_to(pose, p.clearance, p, comfort=0.0).finish().ravel()
        if len(goals := cells[(metres[cells] >= _SHORTEST) & np.isfinite(metres[cells])]):
            cell = rng.choice(goals)
            return Task(pose, draw_pose(np.array([cell])), float(metres[cell]))
    raise ValueError(f"The map has no room for a trip of {_SHORTEST} m by this robot.")


def time_limit(task: Task, p: Params) -> float:
    """Seconds after which a trip counts as failed."""
    return 60.0 + 3 * task.shortest / float(p.limits[0])
