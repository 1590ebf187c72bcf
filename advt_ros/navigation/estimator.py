"""From odometry and scans to all that the robot knows: where it is, and what is around it."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..problems.common import Params, Vector
from .geometry import Points, arc, between, compose, inverse, inward, outward
from .localisation.hypotheses import likeliest
from .localisation.localiser import Localiser
from .localisation.sensor_model import Causes, Rays
from .localisation.states import State
from .perception.obstacles import Obstacles
from .perception.odometry import Odometry
from .perception.scan import Scan

_FROZEN = 0.2  # metres or radians, over which no laser reads the very same
_BLIND = 0.1  # the share of an empty scan's rays that should have met a wall


class Wheels(NamedTuple):
    """A step's detail: the pose in the frame of the robot's own odometry."""

    pose: Vector


class Fix(NamedTuple):
    """Where the robot is. Other threads read it, so it is replaced and never changed."""

    pose: Vector
    particles: Vector
    state: State
    is_sure: bool
    correction: Vector | None  # the pose on the map of the odometry's frame, while that is known


class Estimator:
    def __init__(self, particles: Vector, is_told: bool) -> None:
        self.odometry, self.obstacles = Odometry(), Obstacles()
        self.localiser = Localiser(particles if is_told else None)
        self.fix = Fix(likeliest(particles), particles, self.localiser.state, False, None)
        self.scan: Scan | None = None  # the newest that made sense
        self.scanned_at = self.odometry.pose
        self._laser_fault, self._saw_walls, self._has_moved = "", True, False
        self._wheels: Wheels | None = None
        self._counted: Vector = np.zeros(3)  # by the wheels, since the ranges last changed

    @property
    def fault(self) -> str:
        return self._laser_fault or self.odometry.fault

    def snapshot(self) -> "Estimator":
        """Good for taking back steps that had no scan."""
        other = copy.copy(self)
        other.odometry, other.localiser = copy.copy(self.odometry), copy.copy(self.localiser)
        return other

    def move(self, executed: Vector, commanded: Vector, details: Iterable[Any], p: Params) -> None:
        move = arc(*(executed * p.period))
        self._has_moved = bool(move.any())
        self.odometry.advance(executed, commanded, p)
        self.obstacles.tracker.advance(p.period)
        self._counted = compose(self._counted, move)
        told = next((each for each in details if isinstance(each, Wheels)), None)
        self._wheels = told or (self._wheels and Wheels(compose(self._wheels.pose, move)))

    def observe(
        self, scan: Scan | None, external: Vector | None, count: int, p: Params, rng: Any
    ) -> None:
        """`external` is another localiser's correction of the odometry, which then is the truth."""
        localiser, was_lost, before = self.localiser, self.localiser.is_lost, self.localiser.totals
        rays = self._sound_rays(scan, p) if scan and p.floor.size else None
        has_jumped = bool(scan and rays and self.odometry.check(scan, p))
        odometry = self.odometry.pose
        if external is not None and self._wheels:
            localiser.follow(compose(external, self._wheels.pose), odometry)
        else:
            localiser.move(odometry, p)
            if scan and rays:
                localiser.observe(rays, has_jumped, p, rng, scan.log_likelihoods)
            localiser.search(p, rng)
        if localiser.is_lost and not was_lost:
            self.obstacles = Obstacles()
        if scan or localiser.totals is not before or external is not None or self._has_moved:
            self._locate(count, rng)
        if scan and rays:
            self.scan, self.scanned_at = scan, odometry
            if not scan.noise:
                self.obstacles.see(scan, odometry, self.fix.pose if localiser.is_sure else None, p)

    def obstacles_around(self, odometry: Vector) -> Points:
        """In the frame of a robot at that pose. Rough beams count only where no map does."""
        if self.scan and self.scan.noise and not self.localiser.is_mapped:
            return inward(outward(self.scan.hits, self.scanned_at), odometry)
        return self.obstacles.around(odometry)

    def beyond(self, points: Any, odometry: Vector) -> Vector:
        """By how much the newest scan has passed these points of a robot at that pose."""
        assert self.scan
        return self.scan.beyond(outward(points, between(self.scanned_at, odometry)))

    def _sound_rays(self, scan: Scan, p: Params) -> Rays | None:
        """None if the scan is an old one again, or the laser is blind."""
        is_repeat = self.scan and scan.ranges.tobytes() == self.scan.ranges.tobytes()
        if is_repeat and scan.is_hit.any() and self._counted.any():
            if abs(self._counted).max() > _FROZEN:
                self._laser_fault = (
                    f"The ranges on {scan.topic} have frozen while the wheels turned."
                )
            return None
        rays, self._laser_fault, self._counted = Rays.of(scan, p), "", np.zeros(3)
        # Glass takes the walls out of sight little by little, and a fault all at once.
        if not scan.is_hit.any() and self._saw_walls and self.localiser.is_placed:
            causes = Causes(*rays.causes(self.fix.pose[None], p)[0, :-1])
            if causes.swallowed > _BLIND * rays.weights.sum():
                self._laser_fault = f"The laser on {scan.topic} sees none of the walls around it."
                return None
        self._saw_walls = len(rays.hits) > _BLIND * len(rays.ends)
        return rays

    def _locate(self, count: int, rng: np.random.Generator) -> None:
        localiser, (pose, particles, *_) = self.localiser, self.fix
        if len(localiser.totals):
            pose = localiser.hypotheses.poses[0]
            particles = localiser.hypotheses.sample(localiser.totals, count, rng)
        is_known = localiser.is_placed and not (localiser.is_lost or self.fault)
        correction = (
            compose(pose, inverse(self._wheels.pose)) if self._wheels and is_known else None
        )
        self.fix = Fix(pose, particles, localiser.state, localiser.is_sure, correction)
