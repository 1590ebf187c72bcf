"""A laser's scan, in the robot's frame. An observation's few beams make one too."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import types

from ...problems.common import Params, Vector
from ..fields import POINTS, VALUES, Mask, compiled
from ..geometry import Points, spot


@dataclass(frozen=True, eq=False)
class Scan:
    origin: complex  # of the rays
    first: float  # the direction of the first
    increment: float
    ranges: Vector  # inf where a ray has met nothing, and NaN where it tells nothing
    reach: float  # how far an open ray has looked
    blind: float = 0.0  # Nothing nearer shows.
    noise: float = 0.0  # Unless 0, the ranges are too rough to mark obstacles.
    skew: float = 0.0  # radians by which a ray may be off, since the robot turned during the scan
    topic: str = "scan"
    log_likelihoods: Callable[[Vector], Vector] | None = None  # of rough beams, for poses in rows

    @classmethod
    def of_beams(cls, beams: Vector, p: Params, fits: Callable[[Vector], Vector]) -> "Scan":
        reach = p.laser_range - 2 * p.laser_noise
        ranges = np.where(beams > reach, math.inf, np.where(beams > 0, beams, math.nan))
        place = spot(p.laser_pose), p.laser_pose[2], math.tau / len(beams)
        return cls(*place, ranges, reach, noise=p.laser_noise, log_likelihoods=fits)

    @cached_property
    def directions(self) -> Points:
        return np.exp(1j * (self.first + self.increment * np.arange(len(self.ranges))))

    @cached_property
    def is_hit(self) -> Mask:
        return np.isfinite(self.ranges)

    @cached_property
    def hits(self) -> Points:
        return self.origin + self.directions[self.is_hit] * self.ranges[self.is_hit]

    def beams(self, count: int, p: Params) -> Vector:
        """As an observation has them. An open one counts if it has looked far enough."""
        angles = p.laser_pose[2] + np.arange(count) * math.tau / count - self.first
        increment = self.increment or math.tau
        whole = math.tau / abs(increment)
        rays = ((angles / increment + 0.5) % whole).astype(int)
        ranges = np.append(self.ranges, math.nan)[np.minimum(rays, len(self.ranges))]
        # A message holds its limits in single precision.
        is_far_enough = math.isclose(self.reach, p.laser_range, rel_tol=1e-6)
        return np.where(ranges == math.inf, p.laser_range if is_far_enough else math.nan, ranges)

    def passing(self, points: Points) -> Vector:
        """By how much the shorter and the longer ray beside each point pass it; NaN if unseen."""
        rays = self.first, self.increment or math.tau, self.blind, self.reach
        return _passing(self.ranges, points - self.origin, *rays)

    def beyond(self, points: Points) -> Vector:
        """By how much both rays beside each point pass it; NaN if unseen."""
        return self.passing(points)[0]


@compiled((VALUES, POINTS, *[types.float64] * 4))
def _passing(
    ranges: Vector, offsets: Points, first: float, increment: float, blind: float, reach: float
) -> Vector:
    result, count = np.empty((2, len(offsets))), len(ranges)
    turn = math.tau / abs(increment)
    for i in range(len(offsets)):
        x, y = offsets[i].real, offsets[i].imag
        distance, place = math.sqrt(x * x + y * y), (math.atan2(y, x) - first) / increment
        place -= turn * math.floor(place / turn)
        before = min(int(place), count - 1)
        one, other = ranges[before], ranges[(before + 1) % count]
        if not blind <= distance <= reach or (place > count - 1 and turn > count + 1):
            one = other = math.nan
        result[0, i], result[1, i] = np.fmin(one, other) - distance, np.fmax(one, other) - distance
    return result
