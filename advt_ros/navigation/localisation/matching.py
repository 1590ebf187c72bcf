"""Scan matching: the update of an iterated extended Kalman filter, by the walls' distance field."""

from typing import Any

import numpy as np
from numba import types

from ...jit.compiler import inlined
from ...problems.common import Params, Vector
from ..fields import POINTS, VALUES, WALLS, compiled
from ..geometry import Points
from .sensor_model import WORTH, Rays, to_cells, to_surface

_ITERATIONS = 6

Symmetric = tuple[float, float, float, float, float, float]  # xx, xy, xh, yy, yh and hh


def match(poses: Vector, covariances: Vector, rays: Rays, p: Params) -> tuple[Vector, Vector]:
    poses, covariances = poses.copy(), covariances.copy()
    _match(p.surfaces, p.placement, poses, covariances, rays.hits, rays.stds)
    return poses, covariances


@inlined
def _inverse(matrix: Symmetric) -> Symmetric:
    a, b, c, d, e, f = matrix
    first, second, third = d * f - e * e, c * e - b * f, b * e - c * d
    k = 1 / (a * first + b * second + c * third)
    return (
        k * first,
        k * second,
        k * third,
        k * (a * f - c * c),
        k * (b * c - a * e),
        k * (a * d - b * b),
    )


@inlined
def _times(matrix: Symmetric, x: float, y: float, h: float) -> tuple[float, float, float]:
    a, b, c, d, e, f = matrix
    return a * x + b * y + c * h, b * x + d * y + e * h, c * x + e * y + f * h


@compiled((WALLS, VALUES, types.float64[:, ::1], types.float64[:, :, ::1], POINTS, VALUES))
def _match(
    surfaces: Any,
    placement: Vector,
    poses: Vector,
    covariances: Vector,
    hits: Points,
    stds: Vector,
) -> None:
    size, to_map = placement[4], complex(placement[2], placement[3])
    weight = min(2 * WORTH / max(len(hits), 1), 1.0)  # A hit fixes one direction of the two.
    for i in range(len(poses)):
        pose, c = poses[i], covariances[i]
        x, y, heading = pose[0], pose[1], pose[2]
        prior = posterior = c[0, 0], c[0, 1], c[0, 2], c[1, 1], c[1, 2], c[2, 2]
        information = _inverse(prior)
        for iteration in range(_ITERATIONS):
            xx, xy, xh, yy, yh, hh = information
            gx, gy, gh = _times(information, pose[0] - x, pose[1] - y, pose[2] - heading)
            robot, turn = to_cells(pose, placement)
            for ray in range(len(hits)):
                arm = hits[ray] * turn
                gap, slope = to_surface(surfaces, robot + arm)
                gap, jh = gap * size, (slope.imag * arm.real - slope.real * arm.imag) * size
                jx, jy = (slope * to_map).real, (slope * to_map).imag
                # Geman and McClure's weight, first as wide as the prior and then as the noise.
                lever = hits[ray].real ** 2 + hits[ray].imag ** 2
                spread = (prior[0] + prior[3] + lever * prior[5]) * 4 / 4**iteration
                width = 3 * stds[ray] ** 2 + spread
                w = weight * (width / (width + gap * gap) / stds[ray]) ** 2
                xx, xy, xh = xx + w * jx * jx, xy + w * jx * jy, xh + w * jx * jh
                yy, yh, hh = yy + w * jy * jy, yh + w * jy * jh, hh + w * jh * jh
                gx, gy, gh = gx + w * jx * gap, gy + w * jy * gap, gh + w * jh * gap
            posterior = _inverse((xx, xy, xh, yy, yh, hh))
            dx, dy, dh = _times(posterior, gx, gy, gh)
            pose[0], pose[1], pose[2] = pose[0] - dx, pose[1] - dy, pose[2] - dh
        pose[2] = (pose[2] + np.pi) % (2 * np.pi) - np.pi
        c[0, 0], c[0, 1], c[0, 2], c[1, 1], c[1, 2], c[2, 2] = posterior
        c[1, 0], c[2, 0], c[2, 1] = c[0, 1], c[0, 2], c[1, 2]
