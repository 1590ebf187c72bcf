"""Converters for `odom` and `scan`."""

import math
from typing import Any

import numpy as np

from ... import Problem
from ...jit.compiler import Floats
from ...messages.adapters import Timing
from ...messages.conventions import planar, stamp_of
from ...navigation.estimator import Wheels
from ...navigation.geometry import arc, between, compose, inward, spot
from ...navigation.perception import scan
from ...problems.common import wrap_angle
from .chassis import Mount, Stamped, chassis_of

_LONGEST_GUESS = 3  # steps with no odometry, for which the robot is taken to keep its speed
_TF_LAG = 0.2  # seconds by which TF may be behind the topic
_FRONT = 0.5  # radians to each side of straight ahead
_CLOSE = 0.3  # metres, within which what vanishes from the scan may have come too near to be seen


class Odometry:
    """The action that explains the change of the pose. Unlike speeds, that loses no motion.

    The pose is TF's where that has one, since a user's odometry filter puts its result there.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._told: Floats | None = None  # the pose to which the belief has been moved
        self._own: Floats = np.zeros(3)  # in the last message
        self._rates, self._missed, self._is_filtered = np.zeros(2), 0, False

    @property
    def estimator_detail(self) -> Wheels | None:
        return None if self._told is None else Wheels(self._told)

    def miss(self) -> dict[str, float]:
        """A guess, which the next message makes good."""
        self._missed += 1
        speed, turn_rate = rates = self._rates * (self._missed <= _LONGEST_GUESS)
        if self._told is not None:
            self._told = compose(self._told, arc(*rates * self._problem.parameters.period))
        return {"speed": speed, "turn_rate": turn_rate}

    def read(self, message: Any) -> dict[str, float]:
        chassis, own = (
            chassis_of(self._problem),
            Stamped(stamp_of(message), planar(message.pose.pose)),
        )
        chassis.frames = message.header.frame_id or "odom", message.child_frame_id or "base_link"
        filtered = chassis.filtered()
        sample = filtered if filtered and abs(filtered.stamp - own.stamp) < _TF_LAG else own
        pose, before = sample.pose, sample.pose if self._told is None else self._told
        if (sample is filtered) != self._is_filtered and self._told is not None:
            before = compose(pose, between(own.pose, self._own))  # The two differ by their drift.
            chassis.track.clear()
        self._told, self._own, self._is_filtered = pose, own.pose, sample is filtered
        chassis.add(sample)
        turn = wrap_angle(pose[2] - before[2])
        length = inward(spot(pose), (before[0], before[1], before[2] + turn / 2)).real
        speed, turn_rate = rates = np.array([length, turn]) / self._problem.parameters.period
        guessed = self._rates * min(self._missed, _LONGEST_GUESS)
        self._rates, self._missed = (guessed + rates) / (1 + self._missed), 0
        return {"speed": speed, "turn_rate": turn_rate}


class Scan:
    """The whole scan for the estimator. The observation has a few of its rays, and the free run."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._names = problem, problem.observation_space.names
        self.estimator_detail: scan.Scan | None = None
        self.input_timing = Timing("scan", math.nan, 0.0)
        self._free_ahead, self._is_mount_open = math.inf, not any(problem.parameters.laser_pose)

    def read(self, message: Any) -> dict[str, float]:
        side = self._mount(message.header.frame_id)
        if not len(message.ranges):
            raise ValueError("The scan has no ranges.")
        if not math.isfinite(message.angle_min + message.angle_increment):
            raise ValueError("The scan's angles are not finite.")
        p, (moved, skew) = self._problem.parameters, self._motion(message)
        reach, blind = min(message.range_max, p.laser_range), max(message.range_min, p.own_parts)
        self.estimator_detail = whole = scan.Scan(
            origin=inward(spot(p.laser_pose), moved),
            first=side * message.angle_min + p.laser_pose[2] - moved[2],
            increment=side * message.angle_increment,
            ranges=_ranges(message, blind, reach),
            reach=reach,
            blind=blind,
            skew=skew,
            topic=self.input_timing.topic,
        )
        readings = [*whole.beams(len(self._names) - 1, p).tolist(), self._free_run(whole, p)]
        return dict(zip(self._names, readings, strict=True))

    def _free_run(self, whole: scan.Scan, p: Any) -> float:
        hits = whole.hits[(whole.hits.real > 0) & (abs(whole.hits.imag) < p.radius)]
        runs = hits.real - np.sqrt(p.radius**2 - hits.imag**2)
        is_told = ~np.isnan(whole.ranges)
        is_blank = not is_told[whole.directions.real > math.cos(_FRONT)].any()
        if not (is_blank and self._free_ahead < max(_CLOSE, whole.blind)):
            self._free_ahead = max(float(runs.min(initial=p.laser_range)), 0.0)
        return self._free_ahead if is_told.any() else math.nan

    def _mount(self, frame: str) -> int:
        """Take the laser's pose from TF, if that has it. Returns -1 if it is upside down."""
        chassis, tree = chassis_of(self._problem), self.input_timing.tree
        mount = chassis.mount_of(frame)
        if (
            tree
            and self._is_mount_open
            and (matrix := tree.between(chassis.frames[1], frame)) is not None
        ):
            mount = Mount.of(matrix)
        if mount is None:
            return 1
        if mount.pose != self._problem.parameters.laser_pose:
            self._problem.set_parameters(laser_pose=mount.pose)
        return -1 if mount.is_flipped else 1

    def _motion(self, message: Any) -> tuple[Floats, float]:
        """The robot's move from the middle of the scan to the newest odometry, and the skew.

        Drivers stamp the start, the middle or the end of a scan, but none sends it before it is
        over. They also store its rays in either order, so that the turn within it stays as skew.
        """
        chassis, (_, latency, delay, _) = chassis_of(self._problem), self.input_timing
        duration = abs(message.time_increment) * len(message.ranges)
        duration = duration if duration < 1 else 0.0
        if math.isnan(latency):  # Nobody has told when it came.
            latency = chassis.track[-1].stamp - stamp_of(message) if chassis.track else 0.0
        end = stamp_of(message) + min(duration, max(latency, 0.0)) - delay
        move = chassis.move_since(end - duration / 2)
        return move, abs(move[2] - chassis.move_since(end - duration)[2]) if duration else 0.0


def _ranges(message: Any, blind: float, reach: float) -> Floats:
    """By REP 117, and by what drivers do instead."""
    ranges = np.array(message.ranges, dtype=float)
    is_void = (ranges == 0) | ((ranges > message.range_max) & (ranges < math.inf))
    # A few such values are dropouts, but where most rays have one, it is the driver's "none".
    is_none = 2 * np.count_nonzero(is_void) > len(ranges)
    is_too_near = (ranges == -math.inf) & (blind == message.range_min)
    ranges[ranges >= reach] = math.inf
    ranges[ranges <= blind] = math.nan
    ranges[is_void], ranges[is_too_near] = math.inf if is_none else math.nan, blind
    return ranges
