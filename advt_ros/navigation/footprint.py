"""The robot's outline: a circle, or a polygon."""

from typing import Any

import numpy as np
import yaml

from ..problems.common import Params, Vector
from ..problems.elementary import sin_cos
from ..settings.yaml_files import parse_yaml
from .fields import Field, interpolate
from .geometry import Points, spots

SPACING = 0.06  # metres at most between the points that stand for a polygon's edges
_LARGEST = 3.0


def read_footprint(given: Any) -> Vector:
    """[corner, x and y], from Nav2's spelling. A round robot has none."""
    wanted = 'at least three corners around the robot\'s centre, as in "[[0.3, 0.2], ...]"'
    refusal = ValueError(f"footprint must be {wanted}, within {_LARGEST:g} m, not {given!r}.")
    try:
        corners = np.array((parse_yaml(given) or []) if isinstance(given, str) else given, float)
    except (yaml.YAMLError, TypeError, ValueError):
        raise refusal from None
    if not corners.size:
        return np.empty((0, 2))
    if corners.ndim != 2 or corners.shape[1] != 2 or not (np.hypot(*corners.T) <= _LARGEST).all():
        raise refusal
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    if len(corners) < 3 or inner_radius(corners) < 0.01:
        raise refusal
    return corners


def inner_radius(corners: Vector) -> float:
    return -float(_from_polygon(np.zeros(1, dtype=complex), corners)[0])


def outer_radius(p: Params) -> float:
    return float(np.hypot(*p.corners.T).max()) if len(p.corners) else float(p.radius)


def outline_of(corners: Vector) -> Vector:
    """[point, x and y]: around the polygon in short steps."""
    edges = zip(corners, np.roll(corners, -1, axis=0), strict=True)
    runs = [np.linspace(a, b, 1 + int(np.hypot(*(b - a)) / SPACING), False) for a, b in edges]
    return np.vstack([np.empty((0, 2)), *runs])


def gap(
    table: Field, row: float, column: float, heading: float, cell: float, care: float, p: Params
) -> float:
    """Between the robot and what a table of clearances holds. Beyond `care` it is only rough."""
    centre = interpolate(table, row, column)[0]
    least, i = centre - p.radius, len(p.outline) * (centre >= care)
    if i < len(p.outline):
        sin, cos = sin_cos(heading)
        while i < len(p.outline):
            x, y = p.outline[i, 0] / cell, p.outline[i, 1] / cell
            room = interpolate(table, row + x * sin + y * cos, column + x * cos - y * sin)[0]
            least = min(least, room - SPACING / 2)
            i += 1 + int((room - SPACING / 2 - least) / SPACING)  # Those between are no nearer.
    return float(least)


def gaps(points: Points, p: Params) -> Vector:
    """How far outside the robot these points of its own frame are; negative inside."""
    return _from_polygon(points, p.corners) if len(p.corners) else abs(points) - p.radius


def _from_polygon(points: Points, corners: Vector) -> Vector:
    starts = spots(corners)
    distance, is_inside = np.full(points.shape, np.inf), np.zeros(points.shape, dtype=bool)
    for start, end in zip(starts, np.roll(starts, -1), strict=True):
        edge, offset = end - start, points - start
        along = offset / edge
        distance = np.minimum(distance, abs(offset - edge * np.clip(along.real, 0, 1)))
        is_level = (start.imag > points.imag) != (end.imag > points.imag)
        is_inside ^= is_level & ((along.imag > 0) == (edge.imag > 0))
    return np.where(is_inside, -distance, distance)
