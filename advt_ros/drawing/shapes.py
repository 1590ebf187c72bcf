"""What a `scene` function returns. Metres and radians, z up; a point without z lies at z = 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings.options import Option

Point = Sequence[float] | NDArray[np.float64]

# A shape's role gives it its colour. The first two move with the state; the others are the world.
COLOURS = {
    "robot": (0.13, 0.40, 0.74),
    "object": (0.90, 0.45, 0.10),
    "obstacle": (0.33, 0.36, 0.41),
    "goal": (0.18, 0.68, 0.38),
    "area": (0.93, 0.80, 0.42),
}
MOVING = ("robot", "object")
LAYERS = {"area": 0, "obstacle": 1, "goal": 2, "robot": 5, "object": 5}  # from the ground up
BELIEF = (0.84, 0.20, 0.52)
BRANCH = (0.05, 0.62, 0.70)


class _HasRole:
    role: str

    def __post_init__(self) -> None:
        Option("", choices=tuple(COLOURS)).parse("A shape's role", self.role)


@dataclass(frozen=True)
class Ball(_HasRole):
    role: str
    centre: Point
    radius: float


@dataclass(frozen=True)
class Box(_HasRole):
    role: str
    centre: Point
    size: Point
    yaw: float = 0.0
    pitch: float = 0.0


@dataclass(frozen=True)
class Line(_HasRole):
    role: str
    points: Sequence[Point]
    width: float = 0.05


@dataclass(frozen=True)
class Grid(_HasRole):
    """The cells at which a table is 0, as a table of distances is at its walls."""

    role: str
    table: NDArray[Any]  # [row, column], from the origin on along y and x
    origin: Point
    cell: float
    yaw: float = 0.0


Shape = Ball | Box | Line | Grid


def box_between(role: str, left: float, right: float, bottom: float, top: float) -> Box:
    return Box(role, ((left + right) / 2, (bottom + top) / 2), (right - left, top - bottom))


def in_space(point: Point, z: float = 0.0) -> tuple[float, float, float]:
    return float(point[0]), float(point[1]), float(point[2]) if len(point) > 2 else z
