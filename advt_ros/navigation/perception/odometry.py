"""How the robot has moved: by its wheels, unless the change from scan to scan says otherwise."""

import cmath
import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...problems.common import Params, Vector
from ..fields import Mask
from ..geometry import Points, arc, between, compose, inward, outward, spot
from ..model import odometry_variances
from .scan import Scan

_BASELINE = 0.15  # metres or radians, over which two motions differ clearly in the scans
_AGREEMENT = 0.05  # metres between two sightings of one surface
_CLEAR = 0.1  # the share of the hits that must speak for another motion, with hardly any against
_IN_A_ROW = 3  # baselines that prove a fault


class Cause(Enum):
    """Of the change between two scans. From the fifth on, it is the laser's turn in degrees."""

    ROLLING = 0  # The robot has moved as its wheels say.
    HELD = 1  # It has not moved at all.
    PIVOTING = 2  # It has only turned.
    UNCOUNTED = 3  # It has moved as it was told, and the odometry has frozen.
    HALF_LEFT, LEFT, BACK_LEFT, BACK = 45, 90, 135, 180
    HALF_RIGHT, RIGHT, BACK_RIGHT = -45, -90, -135


class _Reference(NamedTuple):
    scan: Scan
    pose: Vector


class Odometry:
    """`pose` is in a frame of its own, which is smooth and drifts."""

    def __init__(self) -> None:
        self.pose: Vector = np.zeros(3)
        self.fault = ""
        self._cause = Cause.ROLLING
        self._reference: _Reference | None = None
        self._counted: Vector = np.zeros(3)  # by the wheels, since the reference
        self._commanded: Vector = np.zeros(3)
        self._suspected, self._repeats = Cause.ROLLING, 0

    @property
    def is_spinning(self) -> bool:
        return self._cause in (Cause.HELD, Cause.PIVOTING)

    def advance(self, executed: Vector, commanded: Vector, p: Params) -> None:
        move = arc(*(executed * p.period))
        self._counted = compose(self._counted, move)
        self._commanded = compose(self._commanded, arc(*(commanded * p.period)))
        self.pose = compose(self.pose, self._real(move))
        if self._suspected is Cause.UNCOUNTED and executed.any():
            self.fault, self._suspected = "", Cause.ROLLING

    def check(self, scan: Scan, p: Params) -> bool:
        """Correct the pose by the scan. Returns whether the view has jumped in spite of that."""
        reference = self._reference or _Reference(scan, self.pose)
        is_due = max(abs(self._counted).max(), abs(self._commanded).max()) >= _BASELINE
        if is_due:
            self._cause = self._best_cause(reference.scan, scan)
            self.pose = compose(reference.pose, self._real(self._counted))
            self._watch_for_faults()
        has_jumped = _has_jumped(reference.scan, scan, between(reference.pose, self.pose), p)
        if is_due or has_jumped or not self._reference:
            self._reference = _Reference(scan, self.pose)
            self._counted = self._commanded = np.zeros(3)
        return has_jumped

    def _real(self, counted: Vector) -> Vector:
        return counted * (0, 0, self._cause is Cause.PIVOTING) if self.is_spinning else counted

    def _best_cause(self, earlier: Scan, scan: Scan) -> Cause:
        """Rolling, unless another move lays the scans on each other clearly better."""
        shift, turn = spot(self._counted), self._counted[2]
        if abs(shift) > 3 * _BASELINE:  # Then the usual error of the heading spoils the comparison.
            return Cause.ROLLING
        commanded = (
            (shift, turn) if self._counted.any() else (spot(self._commanded), self._commanded[2])
        )
        moves = [(shift, turn), (0, 0), (0, turn), commanded]
        moves += [(shift * cmath.rect(1, -math.radians(each.value)), turn) for each in Cause][4:]
        (shifts, turns), hits = (
            np.transpose(moves)[..., None],
            scan.hits[:: 1 + len(scan.hits) // 100],
        )
        points = hits * np.exp(1j * turns) + shifts
        differs = _differs(earlier, points.ravel(), _AGREEMENT + 4 * scan.noise).reshape(
            points.shape
        )
        pros, cons = (differs[0] & ~differs).sum(axis=1), (~differs[0] & differs).sum(axis=1)
        leads = pros - 4 * cons
        return [*Cause][leads.argmax() if leads.max() > _CLEAR * max(len(hits), 50) else 0]

    def _watch_for_faults(self) -> None:
        cause = self._cause
        if cause is Cause.ROLLING and abs(spot(self._counted)) < _BASELINE / 2:
            return  # A turn on the spot tells nothing of the laser's mount.
        self._suspected, self._repeats = cause, 1 + self._repeats * (cause is self._suspected)
        if self._repeats >= _IN_A_ROW and cause is Cause.UNCOUNTED:
            self.fault = "The odometry stands still while the scans show that the robot drives."
        elif self._repeats >= _IN_A_ROW and abs(cause.value) >= 45:
            self.fault = (
                f"The scans do not fit the motion: the laser seems to be turned by {cause.value}°. "
                "Give its mount in TF, or as model.laser_pose."
            )


def _differs(scan: Scan, points: Points, tolerance: Vector | float) -> Mask:
    """Which of the points lie clearly before or behind what the scan has seen."""
    shorter, longer = scan.passing(points)
    return (shorter > tolerance) | (longer < -tolerance)


def _has_jumped(earlier: Scan, scan: Scan, move: Vector, p: Params) -> bool:
    """Whether most rays of one scan contradict the other, and not for someone at the robot."""
    position, heading = odometry_variances(abs(spot(move)), move[2], 0.0, p)
    shift = 2 * _AGREEMENT + 3 * math.sqrt(position) + 4 * scan.noise
    turn = 3 * math.sqrt(heading) + scan.skew + earlier.skew

    def is_contradicted(seen: Scan, other: Scan, points: Points) -> bool:
        distances = abs(seen.hits)
        differs = _differs(other, points, shift + turn * distances)
        most = np.count_nonzero(seen.ranges > 0) / 2
        if np.count_nonzero(differs) > most:
            differs &= np.fmin(distances, distances + other.beyond(points)) > p.radius + _BASELINE
        return bool(np.count_nonzero(differs) > most)

    return is_contradicted(scan, earlier, outward(scan.hits, move)) or is_contradicted(
        earlier, scan, inward(earlier.hits, move)
    )
