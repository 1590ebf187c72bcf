"""What a log tells of the odometry's noise, with no map: each scan is matched to an earlier one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..problems.common import Params, Vector
from .fields import distances
from .geometry import arc, between, compose, spot
from .localisation.hypotheses import SAME_PLACE, Hypotheses
from .localisation.sensor_model import Rays
from .model import odometry_variances
from .perception.scan import Scan

_BASELINE, _CELL = 0.3, 0.025  # metres or radians between two scans; and metres of their grid
_OVERCAUTION = 10  # by which the localiser's variances exceed those between two scans


class Moves(NamedTuple):
    """One entry for each pair of scans."""

    rows: list[int]  # of the log
    counted: Vector  # the metres and radians by the wheels, and the seconds
    errors: Vector  # of the wheels' move
    covariances: Vector  # of the scans' move

    def log_likelihoods(self, count: int, p: Params) -> Vector:
        logs = np.zeros(count)
        for row, (length, turn, seconds), error, covariance in zip(*self, strict=True):
            position, heading = odometry_variances(length, turn, seconds, p)
            total = covariance + np.diag([position, position, heading])
            distance = min(error @ np.linalg.solve(total, error), 25.0)  # A match may be wrong.
            logs[row] = -0.5 * (distance + np.linalg.slogdet(math.tau * total)[1])
        return logs


class Calibration:
    def __init__(self) -> None:
        self._entries: list[tuple[int, Vector, Vector, Vector]] = []
        self._scan: Scan | None = None
        self._move: Vector = np.zeros(3)
        self._counted: Vector = np.zeros(3)

    def add(
        self, row: int, is_first: bool, action: Vector, details: Sequence[Any], p: Params
    ) -> None:
        self._move = compose(self._move, arc(*(action * p.period)))
        self._counted = self._counted + np.append(abs(action), 1.0) * p.period
        self._scan = None if is_first else self._scan
        scan = next((each for each in details if isinstance(each, Scan)), None)
        has_moved = max(abs(spot(self._move)), abs(self._move[2])) > _BASELINE
        if not scan or len(scan.hits) < 30 or (self._scan and not has_moved):
            return
        if self._scan:
            guess = Hypotheses.at(self._move[None], SAME_PLACE / 2)
            pose, covariance, _ = guess.matched(Rays.of(scan, p), _as_map(self._scan, p)).take(0)
            entry = row, self._counted, between(self._move, pose), covariance / _OVERCAUTION
            self._entries.append(entry)
        self._scan, self._move, self._counted = scan, np.zeros(3), np.zeros(3)

    def result(self) -> Moves:
        rows, *others = zip(*self._entries, strict=True) if self._entries else [()] * 4
        return Moves(list(rows), *map(np.array, others))


def _as_map(scan: Scan, p: Params) -> Params:
    """Neighbouring hits are joined, or the next scan would be drawn to the same places."""
    hits = scan.hits
    ends = np.where(abs(np.roll(hits, 1) - hits) < 8 * _CELL, np.roll(hits, 1), hits)
    points = (hits + (ends - hits) * np.linspace(0, 1, 9)[:, None]).ravel()
    corner = complex(points.real.min(), points.imag.min()) - (1 + 1j) * _CELL
    cells = (points - corner) / _CELL
    is_hit = np.zeros((int(cells.imag.max()) + 3, int(cells.real.max()) + 3), dtype=bool)
    is_hit[cells.imag.astype(int), cells.real.astype(int)] = True
    surfaces = (4 * distances(is_hit, 30.0)).astype(np.uint8)
    return p._replace(
        surfaces=surfaces, placement=np.array([corner.real, corner.imag, 1, 0, _CELL])
    )
