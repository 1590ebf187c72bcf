"""A whole scan, in the robot's frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..problems.common import Params, Vector
from .fields import Mask
from .frames import Points, spot


@dataclass(frozen=True, eq=False)
class Sweep:
    origin: complex  # of the rays
    first: float  # the direction of the first
    increment: float
    ranges: Vector  # inf where a ray has met nothing, and NaN where it tells nothing
    reach: float  # how far an open ray has looked
    blind: float = 0.0  # Nothing nearer shows.
    noise: float = 0.0  # Unless 0, these are only the few rough beams of an observation.

    @classmethod
    def of_beams(cls, beams: Vector, p: Params) -> "Sweep":
        is_open = beams > p.laser_range - 2 * p.laser_noise
        ranges = np.where(is_open, math.inf, np.where(beams > 0, beams, math.nan))
        place = spot(p.laser_pose), p.laser_pose[2], math.tau / len(beams)
        return cls(*place, ranges, p.laser_range - 2 * p.laser_noise, noise=p.laser_noise)

    @cached_property
    def directions(self) -> Points:
        return np.exp(1j * (self.first + self.increment * np.arange(len(self.ranges))))

    @cached_property
    def is_hit(self) -> Mask:
        return np.isfinite(self.ranges)

    @cached_property
    def hits(self) -> Points:
        return self.origin + self.directions[self.is_hit] * self.ranges[self.is_hit]

    def beyond(self, points: Points) -> Vector:
        """By how much both rays beside each point pass it. NaN if they tell nothing of it."""
        offsets, count = points - self.origin, len(self.ranges)
        turn = math.tau / abs(self.increment or math.tau)
        place = ((np.angle(offsets) - self.first) / (self.increment or math.tau)) % turn
        before = np.minimum(place.astype(int), count - 1)
        seen = np.fmin(self.ranges[before], self.ranges[(before + 1) % count])
        is_outside = (place > count - 1) & (turn > count + 1)
        distances = abs(offsets)
        is_unseen = is_outside | (distances < self.blind) | (distances > self.reach)
        return np.where(is_unseen, -math.inf, seen - distances)
