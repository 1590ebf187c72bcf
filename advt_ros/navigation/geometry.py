"""Planar geometry. A pose is x, y and heading, and a point is the complex number x + iy."""

import cmath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems.common import Vector, wrap_angle

Points = NDArray[np.complex128]
NO_POINTS: Points = np.empty(0, dtype=complex)


def spot(pose: Any) -> complex:
    return complex(pose[0], pose[1])


def spots(poses: Any) -> Points:
    return poses[:, 0] + 1j * poses[:, 1]


def outward(points: Any, pose: Any) -> Any:
    """From the pose's own frame into that in which it is given."""
    return points * cmath.exp(1j * pose[2]) + spot(pose)


def inward(points: Any, pose: Any) -> Any:
    return (points - spot(pose)) * cmath.exp(-1j * pose[2])


def compose(first: Any, second: Any) -> Vector:
    """The pose `second`, which is given in the frame of `first`."""
    place = outward(spot(second), first)
    return np.array([place.real, place.imag, wrap_angle(first[2] + second[2])])


def between(first: Any, second: Any) -> Vector:
    """The pose `second` as seen from `first`."""
    place = inward(spot(second), first)
    return np.array([place.real, place.imag, wrap_angle(second[2] - first[2])])


def inverse(pose: Any) -> Vector:
    return between(pose, (0.0, 0.0, 0.0))


def arc(length: float, turn: float) -> Vector:
    """Where a short move leads."""
    chord = length * cmath.exp(0.5j * turn)
    return np.array([chord.real, chord.imag, turn])
