"""Distances over a grid. Compiled, and free of the GIL, since a map can be large."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..jit.compiler import Floats, cached

Field = NDArray[np.float32]
Mask = NDArray[np.bool_]


def compiled(signature: tuple[Any, ...]) -> Callable[[Callable[..., Any]], Any]:
    """With a signature it compiles on import, and never while a robot waits."""
    return partial(cached, signature=signature)


def helper() -> Callable[[Callable[..., Any]], Any]:
    """For what those call. It cannot allocate, and so need not count references to its arrays."""
    return partial(cached, _nrt=False, forceinline=True)


def array(kind: Any, dimensions: int, readonly: bool = True) -> Any:
    return types.Array(kind, dimensions, "C", readonly=readonly)


FIELD, WALLS = array(types.float32, 2), array(types.uint8, 2)
VALUES, POINTS = array(types.float64, 1), array(types.complex128, 1)  # A cell is column + i row.
POSES = array(types.float64, 2)
_BITS = 32  # of the fraction of a cell, along a ray


@compiled((array(types.bool_, 2), types.float64))
def distances(targets: Mask, limit: float) -> Field:
    """From each cell's centre to that of the nearest target, in cells: exact, up to `limit`."""
    rows, columns = targets.shape
    field, upright = np.empty((rows, columns), np.float32), np.empty(columns, np.float32)
    for row in range(rows):
        for column in range(columns):
            below = field[row - 1, column] + 1 if row else limit
            field[row, column] = 0.0 if targets[row, column] else min(below, limit)
    for row in range(rows - 2, -1, -1):
        for column in range(columns):
            field[row, column] = min(field[row, column], field[row + 1, column] + 1)
    for row in range(rows):
        best = field[row]
        for column in range(columns):
            upright[column] = best[column] = best[column] ** 2
        for shift in range(1, min(int(limit) + 1, columns)):
            across, shifted, right = np.float32(shift * shift), upright[shift:], best[shift:]
            for column in range(columns - shift):
                best[column] = min(best[column], shifted[column] + across)
            for column in range(columns - shift):
                right[column] = min(right[column], upright[column] + across)
        for column in range(columns):
            best[column] = math.sqrt(best[column])
    return field


@compiled((array(types.float32, 2, False), POINTS, types.float64, types.float64))
def stamp(clearance: Field, obstacles: Any, cell: float, reach: float) -> None:
    """Lower the clearance, in metres, to what these points leave within `reach` of them."""
    rows = len(clearance)
    span = int(reach / cell) + 1
    for point in obstacles:
        x, y = np.float32(point.real - 0.5), np.float32(point.imag - 0.5)
        first = max(int(x) - span, 0)
        for row in range(max(int(y) - span, 0), min(int(y) + span + 1, rows)):
            line, up = clearance[row, first : max(int(x) + span + 1, 0)], np.float32(row) - y
            for i in range(len(line)):
                right = np.float32(first + i) - x
                line[i] = min(line[i], np.float32(cell) * np.sqrt(up * up + right * right))


@helper()
def interpolate(table: Any, row: float, column: float) -> tuple[float, float, float]:
    """The value between the cells' centres, and its slope along rows and columns. 0 outside."""
    row, column = row - 0.5, column - 0.5
    if not (0 <= row < table.shape[0] - 1 and 0 <= column < table.shape[1] - 1):
        return 0.0, 0.0, 0.0
    r, c = np.uint64(row), np.uint64(column)
    above, beside = r + np.uint64(1), c + np.uint64(1)
    lower, upper = np.float64(table[r, c]), np.float64(table[above, c])
    lower_slope, upper_slope = table[r, beside] - lower, table[above, beside] - upper
    lower, upper = lower + (column - c) * lower_slope, upper + (column - c) * upper_slope
    right = lower_slope + (row - r) * (upper_slope - lower_slope)
    return float(lower + (row - r) * (upper - lower)), float(upper - lower), float(right)


@helper()
def cast(walls: Any, origin: complex, direction: complex, reach: float) -> float:
    """The cells to the first wall, or `reach`. It strides as far as the nearest wall is."""
    # In whole numbers, since each stride waits for the last. A stride is in tenths of a cell.
    r, c = int(origin.imag * 2**_BITS), int(origin.real * 2**_BITS)
    up, right = int(direction.imag * (2**_BITS / 10)), int(direction.real * (2**_BITS / 10))
    rows, columns = np.uint64(walls.shape[0]), np.uint64(walls.shape[1])
    gone, last = 0, math.ceil(10 * reach)
    while gone < last:
        i, j = np.uint64((r + gone * up) >> _BITS), np.uint64((c + gone * right) >> _BITS)
        if i >= rows or j >= columns:
            break
        free = np.int64(walls[i, j]).item()
        if free == 0:
            return max(0.1 * gone - 0.35, 0.0)
        gone += max(10 * free - 7, 7)
    return reach


@compiled((FIELD, POINTS))
def sample(table: Field, points: Any) -> Floats:
    values = np.empty(len(points))
    for i in range(len(points)):
        values[i] = interpolate(table, points[i].imag, points[i].real)[0]
    return values


@compiled((FIELD, types.int64, types.int64))
def descend(cost: Field, row: int, column: int) -> Any:
    """The centres of the cells on the steepest way from this one down to the source."""
    cells = [complex(column + 0.5, row + 0.5)]
    while True:
        steepest, best = 0.0, (row, column)
        for r in range(max(row - 1, 0), min(row + 2, cost.shape[0])):
            for c in range(max(column - 1, 0), min(column + 2, cost.shape[1])):
                length = max(math.hypot(r - row, c - column), 1.0)
                slope = (cost[row, column] - cost[r, c]) / length
                if slope > steepest:
                    steepest, best = slope, (r, c)
        if steepest == 0.0:
            return np.array(cells)
        row, column = best
        cells.append(complex(column + 0.5, row + 0.5))
