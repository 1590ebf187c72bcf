"""What a scan says for a pose, given the many reasons for which a ray may disagree with the map."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ...jit.compiler import inlined
from ...problems.common import Params, Vector
from ..fields import FIELD, POINTS, POSES, VALUES, WALLS, cast, compiled, interpolate
from ..geometry import Points
from ..perception.scan import Scan

_RAYS, WORTH = 72, 20.0  # that are read of a scan, and how many independent ones they are worth
_NEAR = 1.0  # metres
_SHARP, _ROUGH = 0.02, 0.16  # shares of the evidence by which two fits may differ by chance


class Causes(NamedTuple):
    """How much likelier each kind of ray is at the right pose than at any other."""

    wall: float = 5.0  # It ends on the first wall.
    unmapped: float = 1.0  # It ends early: at a person, a box, a speck or a part of the robot.
    behind_glass: float = 1.5  # It ends on a later wall: the first is of glass, or is gone.
    unexplained: float = 0.1  # It passes a wall, and ends where the map has none.
    open: float = 1.0  # Neither it nor the map has anything.
    swallowed: float = 0.4  # It does not return from a wall, which is dark or of glass.


class Rays(NamedTuple):
    """An even sample of a scan, in the robot's frame."""

    origin: complex
    ends: Points  # the hits first
    stds: Vector  # of each hit from the map
    weights: Vector
    is_rough: bool  # as the beams of an observation are

    @classmethod
    def of(cls, scan: Scan, p: Params) -> "Rays":
        told = np.flatnonzero(scan.ranges > scan.blind)
        count = min(len(told), _RAYS)
        told = told[np.arange(count) * len(told) // max(count, 1)]
        told = told[np.argsort(~scan.is_hit[told], kind="stable")]
        ranges = scan.ranges[told]
        ends = scan.origin + scan.directions[told] * np.minimum(ranges, scan.reach)
        ranges = ranges[scan.is_hit[told]]
        stds = np.hypot((p.laser_noise + scan.noise) / 2, ranges * (0.005 + scan.skew / 2))
        # The rays that a near thing stops are no more telling than the few that it would from afar.
        weights = np.minimum(scan.ranges[told] / _NEAR, 1.0) * WORTH / max(count, WORTH)
        return cls(scan.origin, ends, stds, weights, scan.noise > 0)

    @property
    def hits(self) -> Points:
        return self.ends[: len(self.stds)]

    def evidence(self, poses: Vector, p: Params) -> Vector:
        """For each pose, the log of how much likelier it makes the scan than any pose would."""
        counts = self.causes(poses, p)
        # A robot does not stand in a wall, though a rough pose or an old map may say so.
        return counts[:, :-1] @ _logs(p) - counts[:, -1] * WORTH / 2

    def levelled(self, evidence: Vector, best: float) -> Vector:
        """What falls short of the best by chance alone must not add up to a lead."""
        allowance = (_ROUGH if self.is_rough else _SHARP) * abs(best)
        return np.maximum(evidence, np.minimum(evidence + allowance, best))

    def swallowed_evidence(self, pose: Vector, p: Params) -> float:
        """The part of that which comes from rays that do not return."""
        return float(Causes(*self.causes(pose[None], p)[0, :-1] * _logs(p)).swallowed)

    def best_evidence(self, p: Params) -> float:
        """That of a pose at which all rays fit."""
        return float(self.weights[: len(self.stds)].sum() * _logs(p)[0])

    def causes(self, poses: Vector, p: Params) -> Vector:
        """[pose, cause]: the weight of its rays. A last column has 1 where there is no room."""
        tables = p.walls, p.surfaces, p.clearance, p.placement
        return _count(*tables, p.radius, poses, self.origin, self.ends, self.stds, self.weights)


def _logs(p: Params) -> Vector:
    """An outlier is as likely at any pose."""
    return np.log((1 - p.outliers) * np.array(Causes()) + p.outliers)


@inlined
def to_cells(pose: Vector, placement: Vector) -> tuple[complex, complex]:
    """The robot's cell, and the factor that turns its frame's metres into the grid's cells."""
    scale = complex(placement[2], -placement[3]) * (1 / placement[4])
    place = complex(pose[0] - placement[0], pose[1] - placement[1])
    return place * scale, cmath.rect(1.0, pose[2]) * scale


@inlined
def to_surface(surfaces: Any, cell: complex) -> tuple[float, complex]:
    """The cells to the nearest surface of a wall, also from off the map, and their gradient."""
    row = min(max(cell.imag, 0.5), surfaces.shape[0] - 0.501)
    column = min(max(cell.real, 0.5), surfaces.shape[1] - 0.501)
    quarters, up, right = interpolate(surfaces, row, column)
    outside = cell - complex(column, row)
    if outside:
        return quarters / 4 + abs(outside), outside * (1 / abs(outside))
    return quarters / 4, complex(right / 4, up / 4)


@compiled(
    (WALLS, WALLS, FIELD, VALUES, types.float64, POSES, types.complex128, POINTS, VALUES, VALUES)
)
def _count(
    walls: Any,
    surfaces: Any,
    clearance: Any,
    placement: Vector,
    radius: float,
    poses: Vector,
    origin: complex,
    ends: Points,
    stds: Vector,
    weights: Vector,
) -> Vector:
    counts, size = np.zeros((len(poses), 7)), placement[4]
    for i in range(len(poses)):
        robot, turn = to_cells(poses[i], placement)
        wall = unmapped = behind_glass = unexplained = clear = swallowed = 0.0
        for ray in range(len(ends)):
            offset, weight = (ends[ray] - origin) * turn, weights[ray]
            length = math.sqrt(offset.real**2 + offset.imag**2) + 1e-9
            tolerance = 3 * (stds[ray] if ray < len(stds) else 0.1) / size
            reach = length - 2 * tolerance
            passes = cast(walls, robot + origin * turn, offset * (1 / length), reach) < reach
            if ray >= len(stds):
                clear, swallowed = clear + weight * (not passes), swallowed + weight * passes
                continue
            # All ends near a wall count the same, or a map's rounding would tell places apart.
            gap = to_surface(surfaces, robot + ends[ray] * turn)[0]
            fit = weight * min(max(2 - 2 * gap / tolerance, 0.0), 1.0)
            if passes:
                behind_glass, unexplained = behind_glass + fit, unexplained + weight - fit
            else:
                wall, unmapped = wall + fit, unmapped + weight - fit
        is_cramped = 1.0 if interpolate(clearance, robot.imag, robot.real)[0] < radius / 2 else 0.0
        row = wall, unmapped, behind_glass, unexplained, clear, swallowed, is_cramped
        for cause in range(len(row)):
            counts[i, cause] = row[cause]
    return counts
