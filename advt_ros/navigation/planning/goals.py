"""Which places can be goals, and the cost-to-go over the whole map."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...problems.common import Params, Vector
from ..fields import Field
from ..geometry import spot, spots
from ..grids import cells_of, look_up, points_of, stride_of, to_grid
from .marching import March

_CELL, _MOST_CELLS = 0.1, 200_000  # The way is this coarse, or coarser if that keeps it small.


class GoalError(ValueError):
    """Why a place cannot be the goal."""

    def __init__(self, place: Any, kind: str, text: str) -> None:
        super().__init__(f"The goal ({place[0]:.2f}, {place[1]:.2f}) {text}.")
        self.kind = kind


def strides(p: Params) -> Iterator[int]:
    """For a way, coarsest first. None steps over a wall, but a coarse one misses a tight gap."""
    cell = p.placement[4]
    stride = max(round(_CELL / cell), math.ceil(math.sqrt(p.clearance.size / _MOST_CELLS)))
    stride = min(stride, int(p.radius / cell), math.isqrt(max(p.clearance.shape)))
    while stride > 1:
        yield stride
        stride //= 2
    yield 1


def march_to(place: Any, clearance: Field, p: Params, comfort: float, within: float = 0.0) -> March:
    """Over clearances of any stride, from the roomiest cell at the place and all `within` reach."""
    stride = stride_of(clearance, p)
    size, cell = stride * p.placement[4], cells_of(spot(place), p, stride)
    corners = (np.array([0, 1, 1j, 1 + 1j]) - (0.5 + 0.5j)) * (stride > 1)
    offsets = np.hstack([corners, _disc(within / size)])
    indices = (cell + offsets).imag.astype(int), (cell + offsets).real.astype(int)
    sources = np.ravel_multi_index(indices, clearance.shape, mode="clip")
    room = np.minimum(clearance.flat[sources], p.radius)
    best = int(np.argmax(room[:4]))
    others = 4 + np.flatnonzero((room[4:] >= p.radius) & (sources[4:] != sources[best]))
    costs = np.append(0.0, size * abs(offsets[others]))
    return March(clearance, size, p.radius, comfort, sources[[best, *others]], costs)


def _disc(radius: float) -> Any:
    """The whole offsets within so many cells, nearest first."""
    axis = np.arange(-int(radius), int(radius) + 1)
    offsets = (axis + 1j * axis[:, None]).ravel()
    return offsets[np.argsort(abs(offsets))][: np.sum(abs(offsets) < radius)]


def thinned(table: Field, stride: int) -> Field:
    return table[::stride, ::stride].copy()


def nearest_goal(goal: Any, p: Params) -> tuple[float, ...]:
    """The goal, or if that has no room, the nearest place within `goal_search_radius` that has."""
    radius = getattr(p, "goal_search_radius", 0.0) / p.placement[4]
    if radius and p.floor.size:
        cell = cells_of(spot(goal), p)
        centre = complex(math.floor(cell.real), math.floor(cell.imag)) + (0.5 + 0.5j)
        places = np.append(spot(goal), points_of(centre + _disc(radius), p))
        best = places[np.argmax(look_up(p.clearance, places, p, 0.0) >= _room_needed(p))]
        return float(best.real), float(best.imag), float(goal[2])
    return tuple(goal)


def _room_needed(p: Params) -> float:
    return float(p.radius + max(p.stop_distance - p.goal_tolerance / 2, 0.0))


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
    if p.clearance[cell] < _room_needed(p):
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
