"""The tables that follow from a map and a goal, and how world points are found in them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems.common import Params, Vector
from .fields import Field, Mask, distances
from .frames import Points, spots
from .maps import UNKNOWN, WALL, Map
from .marching import March

NO_WAY = np.empty((0, 0), dtype=np.float32)
SIGHT = 60  # cells, beyond which distances are not told apart
_MOST_STARTS = 2_000_000  # cells from which the prior draws
_WAY_CELL, _WAY_CELLS = 0.1, 200_000  # The way is this coarse, or coarser if that keeps it small.


class GoalError(ValueError):
    """Why a place cannot be the goal."""

    def __init__(self, place: Any, kind: str, text: str) -> None:
        super().__init__(f"The goal ({place[0]:.2f}, {place[1]:.2f}) {text}.")
        self.kind = kind


def map_tables(grid: Map, allows_unknown: bool = False) -> dict[str, Any]:
    """The problem's parameters for this map, with no goal."""
    is_wall = grid.cells >= WALL
    is_barred = is_wall if allows_unknown else is_wall | (grid.cells == UNKNOWN)
    reach = max(SIGHT, 2.0 / grid.resolution)
    cells = distances(np.pad(is_barred, 1, constant_values=True), reach)[1:-1, 1:-1]
    clearance = np.maximum(cells - 0.5, 0.0) * grid.resolution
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


def cells_of(points: Any, p: Params, stride: int = 1) -> Any:
    """World points as column + i row, in a table that holds one in `stride` of the map's cells."""
    x, y, cos, sin, cell = p.placement.tolist()
    fine = (points - complex(x, y)) * (complex(cos, -sin) / cell)
    return fine if stride == 1 else (fine - (0.5 + 0.5j)) / stride + (0.5 + 0.5j)


def points_of(cells: Any, p: Params, stride: int = 1) -> Any:
    x, y, cos, sin, cell = p.placement.tolist()
    fine = (cells - (0.5 + 0.5j)) * stride + (0.5 + 0.5j)
    return fine * (complex(cos, sin) * cell) + complex(x, y)


def stride_of(table: NDArray[Any], p: Params) -> int:
    rows, columns = max(table.shape[0], 1), max(table.shape[1], 1)
    return max(-(-p.clearance.shape[0] // rows), -(-p.clearance.shape[1] // columns))


def look_up(table: NDArray[Any], points: Points, p: Params, outside: float) -> Vector:
    cells = cells_of(points, p, stride_of(table, p))
    rows, columns = cells.imag, cells.real
    is_inside = (rows >= 0) & (rows < table.shape[0]) & (columns >= 0) & (columns < table.shape[1])
    values = np.full(np.shape(points), outside)
    values[is_inside] = table[rows[is_inside].astype(int), columns[is_inside].astype(int)]
    return values


def has_room(poses: Vector, p: Params) -> Mask:
    """Where the robot could stand, allowing for a rough pose and a rough map."""
    return look_up(p.clearance, spots(poses), p, outside=0.0) > p.radius / 2


def strides(p: Params) -> Iterator[int]:
    """For a way, coarsest first. None steps over a wall, but a coarse one misses a tight gap."""
    cell = p.placement[4]
    stride = max(round(_WAY_CELL / cell), math.ceil(math.sqrt(p.clearance.size / _WAY_CELLS)))
    stride = min(stride, int(p.radius / cell), math.isqrt(max(p.clearance.shape)))
    while stride > 1:
        yield stride
        stride //= 2
    yield 1


def march_to(place: Any, clearance: Field, p: Params, comfort: float) -> March:
    """Over a table of clearances of any stride, from the roomiest cell around the place."""
    stride = stride_of(clearance, p)
    cell = cells_of(complex(place[0], place[1]), p, stride)
    around = cell + (np.array([0, 1, 1j, 1 + 1j]) - (0.5 + 0.5j)) * (stride > 1)
    indices = around.imag.astype(int), around.real.astype(int)
    sources = np.ravel_multi_index(indices, clearance.shape, mode="clip")
    source = sources[np.argmax(np.minimum(clearance.flat[sources], p.radius))]
    return March(clearance, stride * p.placement[4], p.radius, comfort, source)


def thinned(table: Field, stride: int) -> Field:
    return table[::stride, ::stride].copy()


def check_goal(place: Any, p: Params) -> None:
    row, column = to_grid(place[0], place[1], p)
    if not p.floor.size:
        raise GoalError(place, "no map", "cannot be reached: there is no map with free space yet")
    if not (0 <= row < p.clearance.shape[0] and 0 <= column < p.clearance.shape[1]):
        raise GoalError(place, "off the map", "is off the map")
    cell = int(row), int(column)
    if p.clearance[cell] == 0:
        where = "unknown space, which needs allow_unknown" if p.walls[cell] else "a wall"
        raise GoalError(place, "occupied", f"is in {where}")
    if p.clearance[cell] < p.radius + max(p.stop_distance - p.goal_tolerance / 2, 0.0):
        text = f"is too near a wall for a robot of radius {p.radius:g} m"
        raise GoalError(place, "occupied", text)


def way_to(goal: Any, p: Params, particles: Vector | None = None) -> Field:
    """The metres from each cell to the goal, which some of the particles must be able to reach."""
    check_goal(goal, p)
    for stride in strides(p):
        way = march_to(goal, thinned(p.clearance, stride), p, p.comfort).finish()
        if particles is None or can_reach(particles, way, p):
            return way
    text = "is out of reach: no way wide enough leads there from where the robot may be"
    raise GoalError(goal, "no way", text)


def can_reach(poses: Vector, way: Field, p: Params) -> bool:
    places = spots(poses[:: -(-len(poses) // 500)])
    return bool(np.isfinite(look_up(way, places, p, outside=np.inf)).any())
