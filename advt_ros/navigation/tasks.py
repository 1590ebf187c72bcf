"""Random trips over a map, for the simulator and for measurements."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problems.common import Params, Rng, Vector
from .body import outer_radius
from .tables import check_goal, march_to, to_world

HEADING_DEVIATION = 0.26  # of a start that a person points out; RViz says the same
_ELBOW_ROOM = 0.1
_SHORTEST = 1.5


class Task(NamedTuple):
    start: Vector
    goal: Vector
    shortest: float  # metres, for a robot that may graze the walls


def draw_task(p: Params, rng: Rng, start: Vector | None = None) -> Task:
    """A start, unless it is given, and a goal that can be reached from it."""
    cells = np.flatnonzero(p.clearance >= outer_radius(p) + _ELBOW_ROOM)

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
