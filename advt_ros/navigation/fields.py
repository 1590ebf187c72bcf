"""Distances over a grid, in cells. Compiled, and free of the GIL, since a map can be large."""

import heapq
import math
from functools import partial

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

Field = NDArray[np.float32]
Mask = NDArray[np.bool_]

# With signatures they compile on import, and never while a robot waits.
compiled = partial(numba.njit, cache=True, nogil=True)
_FIELD, _MASK = (types.Array(kind, 2, "C", readonly=True) for kind in (types.float32, types.bool_))
_NEIGHBOURS = ((0, 1), (0, -1), (1, 0), (-1, 0))


@compiled((_MASK, types.float64))
def distances(targets: Mask, limit: float) -> Field:
    """From each cell's centre to that of the nearest target: exact, up to `limit`."""
    rows, columns = targets.shape
    field = np.where(targets, np.float32(0), np.float32(limit))
    for row in range(1, rows):
        field[row] = np.minimum(field[row], field[row - 1] + np.float32(1))
    for row in range(rows - 2, -1, -1):
        field[row] = np.minimum(field[row], field[row + 1] + np.float32(1))
    for row in range(rows):
        upright = field[row] ** 2
        best = upright.copy()
        for shift in range(1, min(int(limit) + 1, columns)):
            across = np.float32(shift * shift)
            for column in range(columns - shift):
                best[column] = min(best[column], upright[column + shift] + across)
            for column in range(shift, columns):
                best[column] = min(best[column], upright[column - shift] + across)
        field[row] = np.sqrt(best)
    return field


@compiled()
def _arrival(along: float, across: float, slowness: float) -> float:
    """When a straight front that passed two neighbours at these costs reaches the cell."""
    if abs(along - across) >= slowness:
        return min(along, across) + slowness
    return 0.5 * (along + across + math.sqrt(2 * slowness**2 - (along - across) ** 2))


@compiled((_FIELD, _FIELD, types.UniTuple(types.int64, 2)))
def march(slowness: Field, room: Field, source: tuple[int, int]) -> Field:
    """The cost of the best way from the source to each cell, by fast marching. It may be infinite.

    A way may lead into less `room`, but never out again: so a robot that stands too near a wall
    finds the source, and a gap that is too narrow stays closed.
    """
    rows, columns = slowness.shape
    cost = np.full((rows, columns), np.inf, dtype=np.float32)
    is_settled = np.zeros((rows, columns), dtype=np.bool_)
    cost[source] = 0.0
    front = [(0.0, source[0], source[1])]
    while front:
        _, row, column = heapq.heappop(front)
        if is_settled[row, column]:
            continue
        is_settled[row, column] = True
        for up, right in _NEIGHBOURS:
            r, c = row + up, column + right
            if not (0 <= r < rows and 0 <= c < columns) or is_settled[r, c]:
                continue
            if room[r, c] > room[row, column] or math.isinf(slowness[r, c]):
                continue
            along, across = np.float64(cost[row, column]), math.inf
            for i, j in (r + right, c + up), (r - right, c - up):
                is_inside = 0 <= i < rows and 0 <= j < columns
                if is_inside and is_settled[i, j] and room[i, j] >= room[r, c]:
                    across = min(across, cost[i, j])
            arrival = _arrival(along, across, slowness[r, c])
            if arrival < cost[r, c]:
                cost[r, c] = arrival
                heapq.heappush(front, (arrival, r, c))
    return cost


@compiled((_FIELD, types.int64, types.int64))
def descend(cost: Field, row: int, column: int) -> NDArray[np.int64]:
    """[cell, row and column]: the steepest way from this cell down to the source."""
    cells = [(row, column)]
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
        cells.append(best)
