"""Navigation's three slots in the agent: its estimator, its local model and its safety filter."""

import math
from typing import Any

import numpy as np

from .. import Problem
from ..planner.slots import Sensing, Slots
from ..problems.common import Params, Vector, wrap_angle
from . import safety
from .calibration import Calibration
from .estimator import Estimator
from .footprint import SPACING, outer_radius
from .geometry import NO_POINTS, Points, arc, between, compose, inward, outward
from .grids import NO_WAY
from .localisation.states import State
from .perception.odometry import Odometry
from .perception.scan import Scan
from .planning.costmap import Costmap
from .planning.local_model import SHARED, first_states, make_local_model
from .planning.trip import ARRIVED, GAVE_UP, Trip

_LONGEST_STEP = 0.8  # metres of one step in the search
_SEARCHED_PARTICLES = 64
_FINEST_CELL, _MOST_CELLS = 0.05, 70  # of the local costmap, to each side


class Navigator(Slots):
    adopts_delay = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.local_model = make_local_model(problem)
        # Other threads set these three.
        self.external_correction: Vector | None = None  # of the odometry, by another localiser
        self.external_fault = ""
        self.should_forget = False  # the obstacles
        self.trip: Trip | None = None
        self.reset(np.zeros((1, 3)), True, problem.parameters)

    # The estimator

    def reset(self, particles: Vector, is_prior: bool, p: Params) -> None:
        self.known = Estimator(particles, is_told=not is_prior or len(p.first_pose) > 0)
        self._speeds: Vector = np.zeros(2)
        self._command: Vector | None = None  # since the last step
        self._dead_band, self._mount = safety.DeadBand(), p.laser_pose
        self._is_under_way = False  # whether a late base has yet to execute a motion
        self._ahead: Vector = np.zeros(3)  # that move ...
        self._lead = 0.0  # ... and its seconds
        if self.trip and not self.trip.outcome:  # Its frames were those of the last belief.
            recoveries, self.trip = self.trip.recoveries, Trip(p)
            self.trip.recoveries = recoveries

    @property
    def fault(self) -> str:
        return self.external_fault or self.known.fault

    def estimate(self, step: Sensing, count: int, p: Params, rng: Any) -> Vector:
        action, readings, details, _ = step
        known, trip, was_lost = self.known, self._trip(p), self.known.localiser.is_lost
        if trip and not trip.outcome and self._command is not None:
            trip.advance(known, p)
        self._speeds, self._command = action if self._command is None else self._command, None
        self._dead_band.watch(self._speeds, action, p)
        if self._mount != p.laser_pose:
            self._mount, pose, known.odometry = p.laser_pose, known.odometry.pose, Odometry()
            known.odometry.pose = pose
        if self.should_forget:
            self.should_forget = False
            known.obstacles.forget(known.odometry.pose, 0.0)
        scan = next((each for each in details if isinstance(each, Scan)), None)
        if scan is None and not np.isnan(readings[:-1]).all():
            scan = Scan.of_beams(readings[:-1], p, step.log_likelihoods)
        known.move(action, self._speeds, details, p)
        known.observe(scan, self.external_correction, count, p, rng)
        if trip and known.localiser.is_lost and not was_lost:
            trip.recoveries += 1
            trip.outcome = "no goal" if trip.outcome == ARRIVED else trip.outcome
        return known.fix.particles

    def calibration(self) -> Calibration:
        return Calibration()

    def snapshot(self) -> Estimator:
        return self.known.snapshot()

    def restore(self, snapshot: Estimator) -> None:
        self.known = snapshot.snapshot()

    # The local model

    @property
    def has_local_model(self) -> bool:
        return True

    def search_seconds(self, p: Params) -> float:
        """How long a step of the local model lasts. One of the problem lasts `p.period`."""
        return float(min(p.search_step, _LONGEST_STEP / p.limits[0]))

    def view(
        self, particles: Vector, pending: list[tuple[Vector, float]], p: Params
    ) -> tuple[Vector, dict[str, Any]]:
        self._ahead, self._lead = np.zeros(3), p.period * sum(share for _, share in pending)
        for action, share in pending:
            self._ahead = compose(self._ahead, arc(*(action * share * p.period)))
        self._is_under_way = any(abs(action).max() > safety.CREEP / 2 for action, _ in pending)
        known, trip, odometry = self.known, self._trip(p), self._odometry
        seconds, accelerations = self.search_seconds(p), safety.accelerations(p)
        run = 2 * seconds * p.limits[0] + p.limits[0] ** 2 / (2 * accelerations[0])
        reach = max(run + p.stop_distance + outer_radius(p) + 0.2, 2.0)
        cell = max(_FINEST_CELL, reach / _MOST_CELLS)
        costmap = Costmap(reach, cell, known.obstacles_around(odometry), p)
        if trip:
            trip.plan(costmap, known, odometry, p)
        way, frame = (trip.way, between(trip.way_frame, odometry)) if trip else (None, np.zeros(3))
        some = particles[:: -(-len(particles) // _SEARCHED_PARTICLES)]
        return first_states(some, self._speeds, p), {name: getattr(p, name) for name in SHARED} | {
            "clearance": p.clearance if known.localiser.is_mapped else NO_WAY,
            "map_cell": p.placement[4],
            "seen": costmap.seen,
            "cell": cell,
            "way": way.costs if way else np.zeros_like(costmap.seen),
            "way_origin": frame[:2],
            "way_turn": (math.cos(frame[2]), math.sin(frame[2])),
            "margin": way.margin - SPACING / 2 * bool(len(p.outline)) if way else 0.0,
            "comfort": way.comfort(p) if way else p.comfort,
            "tracks": known.obstacles.tracker.around(odometry, self._lead),
            "outer": outer_radius(p),
            "seconds": seconds,
            "accelerations": accelerations,
            "least_speed": -p.limits[0] * 1e3 if self._may_drive(-1.0, p) else 0.0,
        }

    # The safety filter

    def guard(self, action: Vector, particles: Vector, readings: Vector, p: Params) -> str:
        if status := self.idle(p) or self._reason_to_stand(readings):
            action[:] = 0.0
        else:
            status = self._approach(action, p) or self._status
            wanted, action[:] = action.copy(), self._safe(action, readings[-1], p)
            stands = abs(action[0]) < safety.CREEP < abs(wanted[0]) and not action[1]
            status = "blocked" if status == "driving" and stands else status
        action[:] = self._command = safety.ramp(self._dead_band.raised(action, p), self._speeds, p)
        return status

    def outcomes(self, p: Params) -> tuple[float, ...] | None:
        outcome = trip.outcome if (trip := self._trip(p)) else ""
        ends = float(outcome == ARRIVED), float(outcome == GAVE_UP)
        return (1 - sum(ends), *ends) if p.endless else None

    def idle(self, p: Params) -> str:
        trip = self._trip(p)
        if not p.floor.size:
            return "no map"
        reason = trip.outcome if trip else "no goal"
        return "lost" if reason and self.known.localiser.is_lost else reason

    def path(self, p: Params) -> Points:
        trip = self.trip
        is_under_way = trip and trip.goal is p.goal and p.way.size and not trip.outcome
        return trip.path(self.known, p) if trip and is_under_way else NO_POINTS

    def _trip(self, p: Params) -> Trip | None:
        if not p.way.size:
            self.trip = None
        elif self.trip is None or self.trip.goal is not p.goal:
            self.trip, self._dead_band = Trip(p), safety.DeadBand()
        else:
            self.trip.follow(p)
        return self.trip

    @property
    def _odometry(self) -> Vector:
        """As it will be when the next command acts."""
        return compose(self.known.odometry.pose, self._ahead)

    @property
    def _status(self) -> str:
        localiser = self.known.localiser
        return "lost" if localiser.is_lost else "driving" if localiser.is_sure else "unsure"

    def _reason_to_stand(self, readings: Vector) -> str:
        known, trip = self.known, self.trip
        assert trip
        if math.isnan(readings[-1]) or self.fault:
            return "no scan"
        if trip.way:
            return ""
        if self._status != "driving":
            return self._status
        has_laser = known.scan and not known.scan.noise
        return "blocked" if trip.route.is_obstructed or has_laser else "out of reach"

    def _approach(self, action: Vector, p: Params) -> str:
        """At the goal it turns to its heading, and waits until its place is confirmed."""
        localiser, pose = self.known.localiser, compose(self.known.fix.pose, self._ahead)
        if not (self.trip and localiser.is_sure and self.trip.is_at_goal(pose, p)):
            return ""
        error = wrap_angle(p.goal[2] - pose[2])
        if abs(error) >= p.heading_tolerance / 2:
            rate = min(3 * abs(error), math.sqrt(safety.accelerations(p)[1] * abs(error)))
            action[:] = 0.0, math.copysign(min(rate, p.limits[1]), error)
            return ""
        action[:] = 0.0
        is_moving = self._is_under_way or safety.ramp(action, self._speeds, p).any()
        if is_moving or localiser.state is not State.CONFIRMED or localiser.is_checking:
            return ""
        self.trip.outcome = ARRIVED if p.endless else ""
        return ARRIVED

    def _may_drive(self, direction: float, p: Params) -> bool:
        """Unless it can go by the map, only into space that the laser shows."""
        known = self.known
        if not known.scan or known.localiser.is_sure:
            return True
        metres = max(
            outer_radius(p) + p.stop_distance, abs(known.scan.origin) + 2 * known.scan.blind
        )
        ahead = np.array([math.copysign(metres, direction) + 0j])
        return not np.isnan(known.beyond(ahead, self._odometry)[0])

    def _safe(self, action: Vector, free_ahead: float, p: Params) -> Vector:
        known, odometry = self.known, self._odometry
        if known.localiser.is_lost:
            action[0] = np.clip(action[0], -p.limits[0] / 2, p.limits[0] / 2)
        action[0] *= self._may_drive(action[0], p)
        obstacles, margin = (
            known.obstacles,
            self.trip.way.margin if self.trip and self.trip.way else 0,
        )
        points = np.hstack([obstacles.around(odometry), inward(obstacles.seen, odometry)])
        if not known.scan or known.scan.noise:  # Of all its beams, only the free run is sure.
            nearest = outward(np.array([p.radius + free_ahead + 0j]), known.odometry.pose)
            points, margin = inward(nearest, odometry), 0.0
        tracks = obstacles.tracker.around(odometry, self._lead)
        return safety.monitored(action, self._speeds, points, tracks, margin, p)
