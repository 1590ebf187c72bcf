"""The tables that follow from a map, and how world points are found in them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems.common import Params, Vector
from .fields import distances
from .geometry import Points
from .maps import UNKNOWN, WALL, Map

NO_WAY = np.empty((0, 0), dtype=np.float32)
_SIGHT = 60  # cells, beyond which distances are not told apart
_MOST_STARTS = 2_000_000  # cells from which the prior draws


def map_tables(grid: Map, allows_unknown: bool = False) -> dict[str, Any]:
    """The problem's parameters for this map, with no goal."""
    is_wall = grid.cells >= WALL
    is_barred = is_wall if allows_unknown else is_wall | (grid.cells == UNKNOWN)
    reach = max(_SIGHT, 2.0 / grid.resolution)
    cells = distances(np.pad(is_barred, 1, constant_values=True), reach)[1:-1, 1:-1]
    clearance = np.maximum(cells - 0.5, 0.0) * grid.resolution
    floor = np.flatnonzero(clearance)
    x, y, yaw = grid.origin
    return {
        "placement": np.array([x, y, math.cos(yaw), math.sin(yaw), grid.resolution]),
        "walls": distances(is_wall, _SIGHT).astype(np.uint8),
        "clearance": clearance.astype(np.float32),
        "floor": floor[:: 1 + len(floor) // _MOST_STARTS],
        "way": NO_WAY,
    }


def surfaces_of(walls: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The distance to the nearest wall's outermost cells, in quarter cells. It has no flat spot."""
    solid = np.pad(walls == 0, 1, constant_values=True)
    is_inner = solid[2:, 1:-1] & solid[:-2, 1:-1] & solid[1:-1, 2:] & solid[1:-1, :-2]
    return (4 * distances(solid[1:-1, 1:-1] & ~is_inner, _SIGHT)).astype(np.uint8)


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
