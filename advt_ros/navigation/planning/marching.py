"""The cost of the best way from each cell to a set of sources, by fast marching."""

import math
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike, NDArray

from ...jit.compiler import inlined
from ..fields import FIELD, Field, compiled
from .costs import clearance_cost

_COST_UNIT = 2.0**-10  # metres. An entry of the heap is its cost in these, above its cell's index.
_INDEX_BITS = 26

Heap = NDArray[np.int64]


class March:
    """It can stop and go on, so that a large map holds up no tick.

    A way may lead into less room than the robot needs, but never out again: so a robot that stands
    too near a wall finds the source, and a gap that is too narrow stays closed.
    """

    def __init__(
        self,
        clearance: Field,
        cell: float,
        radius: float,
        comfort: float,
        sources: ArrayLike,
        costs: ArrayLike = 0.0,
    ) -> None:
        """The sources are flat indices. A `comfort` of 0 lets the way graze the walls."""
        self.cost = np.full(clearance.shape, np.inf, dtype=np.float32)  # in metres
        self._terrain = clearance, cell, radius, comfort
        self._is_settled = np.zeros(clearance.shape, dtype=np.bool_)
        indices = np.atleast_1d(sources)
        self.cost.flat[indices] = costs
        entries = (self.cost.flat[indices] / _COST_UNIT).astype(np.int64) << _INDEX_BITS | indices
        self._waiting = len(entries)
        self._heap = np.empty(self._waiting + 2 * clearance.size, dtype=np.int64)
        self._heap[: self._waiting] = np.sort(entries)

    def advance(self, cells: int) -> bool:
        """Settle so many more. Returns whether all is done."""
        state = self.cost, self._is_settled, self._heap, self._waiting
        self._waiting = _march(*self._terrain, *state, cells)
        return not self._waiting

    def finish(self) -> Field:
        self.advance(self.cost.size)
        return self.cost


@inlined
def _push(heap: Heap, size: int, entry: int) -> None:
    while size and heap[(size - 1) >> 1] > entry:
        heap[size], size = heap[(size - 1) >> 1], (size - 1) >> 1
    heap[size] = entry


@inlined
def _pop(heap: Heap, last: int) -> Any:
    least, entry, hole = heap[0], heap[last], 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1 + (heap[2 * hole + 2] < heap[2 * hole + 1])
        if heap[child] >= entry:
            break
        heap[hole], hole = heap[child], child
    heap[hole] = entry
    return least


@inlined
def _arrival(along: float, across: float, crossing: float) -> float:
    """When a straight front that passed two neighbours at these costs reaches the cell."""
    if abs(along - across) >= crossing:
        return min(along, across) + crossing
    return 0.5 * (along + across + math.sqrt(2 * crossing**2 - (along - across) ** 2))


_WORK = types.float32[:, ::1], types.bool_[:, ::1], types.int64[::1]


@compiled((FIELD, *[types.float64] * 3, *_WORK, types.int64, types.int64))
def _march(
    clearance: Field,
    cell: float,
    radius: float,
    comfort: float,
    cost: Field,
    is_settled: NDArray[np.bool_],
    heap: Heap,
    waiting: int,
    budget: int,
) -> int:
    rows, columns = clearance.shape
    while waiting and budget:
        waiting -= 1
        row, column = divmod(_pop(heap, waiting) & (2**_INDEX_BITS - 1), columns)
        if is_settled[row, column]:
            continue
        is_settled[row, column], budget = True, budget - 1
        for up, right in (0, 1), (0, -1), (1, 0), (-1, 0):
            r, c = row + up, column + right
            if not (0 <= r < rows and 0 <= c < columns) or is_settled[r, c]:
                continue
            room = min(clearance[r, c], radius)
            if not 0 < room <= clearance[row, column]:
                continue
            across = math.inf
            for i, j in (r + right, c + up), (r - right, c - up):
                is_inside = 0 <= i < rows and 0 <= j < columns
                if is_inside and is_settled[i, j] and clearance[i, j] >= room:
                    across = min(across, cost[i, j])
            slowness = 1 + (clearance_cost(clearance[r, c] - radius, comfort) if comfort else 0.0)
            arrival = _arrival(np.float64(cost[row, column]), across, cell * slowness)
            if arrival < cost[r, c]:
                cost[r, c] = arrival
                _push(heap, waiting, int(arrival / _COST_UNIT) << _INDEX_BITS | r * columns + c)
                waiting += 1
    return waiting
