"""The tables that follow from a map and a goal, and how world points are found in them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems.common import Params, Vector
from .fields import Field, distances, march
from .maps import OCCUPIED, UNKNOWN, Map

NO_WAY = np.empty((0, 0), dtype=np.float32)
SIGHT = 60  # cells, beyond which distances are not told apart
# The extra time that a metre counts for right at a wall: across the comfort zone, and steeply
# across its inner third, so that even an unlikely pose keeps the robot away.
CROWDING, GRAZING = 3.0, 30.0
_MOST_STARTS = 2_000_000  # cells from which the prior draws
_HALF_OCCUPIED = OCCUPIED // 2


def map_tables(grid: Map) -> dict[str, Any]:
    """The problem's parameters for this map, with no goal."""
    is_wall = grid.cells >= _HALF_OCCUPIED
    is_barred = np.pad(is_wall | (grid.cells == UNKNOWN), 1, constant_values=True)
    reach = max(SIGHT, 2.0 / grid.resolution)
    clearance = np.maximum(distances(is_barred, reach)[1:-1, 1:-1] - 0.5, 0.0) * grid.resolution
    floor = np.flatnonzero(clearance)
    x, y, yaw = grid.origin
    return {
        "placement": np.array([x, y, math.cos(yaw), math.sin(yaw), grid.resolution]),
        "walls": distances(is_wall, SIGHT).astype(np.uint8),
        "clearance": clearance.astype(np.float32),
        "floor": floor[:: 1 + len(floor) // _MOST_STARTS],
        "way": NO_WAY,
    }


def to_grid(x: Any, y: Any, p: Params) -> tuple[Any, Any]:
    """Row and column, with their fractions, of one point or of arrays of them."""
    dx, dy = (x - p.placement[0]) / p.placement[4], (y - p.placement[1]) / p.placement[4]
    return dy * p.placement[2] - dx * p.placement[3], dx * p.placement[2] + dy * p.placement[3]


def to_world(row: Any, column: Any, p: Params) -> tuple[Any, Any]:
    up, right = row * p.placement[4], column * p.placement[4]
    cos, sin = p.placement[2], p.placement[3]
    return p.placement[0] + right * cos - up * sin, p.placement[1] + right * sin + up * cos


def look_up(table: NDArray[Any], x: Vector, y: Vector, p: Params, outside: float) -> Vector:
    rows, columns = to_grid(x, y, p)
    is_inside = (rows >= 0) & (rows < table.shape[0]) & (columns >= 0) & (columns < table.shape[1])
    values = np.full(np.shape(x), outside)
    values[is_inside] = table[rows[is_inside].astype(int), columns[is_inside].astype(int)]
    return values


def discomfort(clearance: Any, p: Params) -> Any:
    """The extra time that a metre at this distance from a wall counts for, as a share."""
    gap = np.maximum(clearance - p.radius, 0.0) / p.comfort
    return CROWDING * np.maximum(1 - gap, 0.0) ** 2 + GRAZING * np.maximum(1 - 3 * gap, 0.0) ** 2


def way_to(place: Vector, p: Params, keeps_away: bool = True) -> Field:
    """The metres from each cell to the place, or a ValueError that says why it cannot be a goal."""
    row, column = to_grid(place[0], place[1], p)
    where = f"The goal ({place[0]:.2f}, {place[1]:.2f})"
    if not p.floor.size:
        raise ValueError(f"{where} cannot be reached: there is no map with free space yet.")
    if not (0 <= row < p.clearance.shape[0] and 0 <= column < p.clearance.shape[1]):
        raise ValueError(f"{where} is off the map.")
    cell = int(row), int(column)
    if p.clearance[cell] == 0:
        raise ValueError(f"{where} is in {'unknown space' if p.walls[cell] else 'a wall'}.")
    if p.clearance[cell] < p.radius + max(p.stop_distance - p.goal_tolerance / 2, 0.0):
        raise ValueError(f"{where} is too near a wall for a robot of radius {p.radius:g} m.")
    return spread(p.clearance, cell, p, keeps_away) * np.float32(p.placement[4])


def spread(clearance: Field, source: tuple[int, int], p: Params, keeps_away: bool = True) -> Field:
    """The cost in cells of the robot's way from the source to each cell."""
    slowness = 1 + keeps_away * discomfort(clearance, p).astype(np.float32)
    slowness[clearance == 0] = np.inf
    return march(slowness, np.minimum(clearance, np.float32(p.radius)), source)


def derive(p: Params, changed: set[str]) -> dict[str, Any]:
    """A new goal needs a new way, and so does a new size of the robot."""
    is_resized = p.way.size and changed & {"radius", "comfort"}
    if "way" not in changed and ("goal" in changed or is_resized):
        return {"way": way_to(p.goal, p)}
    return {}
