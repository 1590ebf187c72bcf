"""What the standard messages mean beyond their numbers: absent values, limits and frames."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats

PLANAR: Any = np.ix_([0, 1, 5], [0, 1, 5])  # x, y and yaw in a 6 x 6 covariance

# REP 117: the fields that hold ranges, and those with their limits.
RANGE_LIMITS = {
    ("Range", "range"): ("min_range", "max_range"),
    ("LaserScan", "ranges"): ("range_min", "range_max"),
}


def kind_of(message: Any) -> str:
    """Such as Odometry. A bag's reader puts the package before that."""
    return type(message).__name__.rpartition("__")[2]


def stamp_of(message: Any) -> float:
    """The time in the message's header, or 0 if it has none."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return stamp.sec + stamp.nanosec * 1e-9 if stamp else 0.0


def is_absent(message: Any, name: str) -> bool:
    """Whether the message marks this field as not measured."""
    match kind_of(message):
        case "Imu" | "MagneticField":
            return bool(getattr(message, f"{name}_covariance", [0])[0] == -1)
        case "NavSatFix":
            return name in ("latitude", "longitude", "altitude") and message.status.status < 0
        case "Quaternion":
            return not (message.x or message.y or message.z or message.w)
        case kind if "WithCovariance" in kind and name in ("pose", "twist", "accel"):
            return bool(getattr(message, "covariance", [0])[0] == -1)
    return False


def valid_range(reading: float, least: float, most: float) -> float:
    """REP 117: +inf is nothing in reach, -inf is too near, and anything else outside is invalid."""
    if math.isinf(reading):
        # A sensor with one fixed distance only tells whether something is nearer.
        return most if reading > 0 else least if least < most else 0.0
    is_unlimited = least == most == 0  # A driver that gives no limits
    return float(reading) if is_unlimited or least <= reading <= most else math.nan


def yaw_of(q: Any) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def planar(pose: Any) -> Floats:
    values = np.array([pose.position.x, pose.position.y, yaw_of(pose.orientation)])
    if not np.isfinite(values).all():
        raise ValueError("Its pose is not finite.")
    return values


def _set_yaw(q: Any, yaw: float) -> None:
    q.z, q.w = math.sin(yaw / 2), math.cos(yaw / 2)


def _velocity_of(odometry: Any) -> Any:
    """The twist is in the child frame, and this is in the header's."""
    q, v = odometry.pose.pose.orientation, odometry.twist.twist.linear
    axis, vector = np.array([q.x, q.y, q.z]), np.array([v.x, v.y, v.z])
    norm = axis @ axis + q.w**2 or math.nan
    x, y, z = vector + 2 / norm * np.cross(axis, np.cross(axis, vector) + q.w * vector)
    return type(v)(x=x, y=y, z=z)


class Derived(NamedTuple):
    """A field that a message lacks, but that follows from its others."""

    kind: str
    read: Callable[[Any], Any]
    write: Callable[..., Any]  # sets a number, or returns the part to write into


DERIVED = {
    ("Quaternion", "yaw"): Derived("double", yaw_of, _set_yaw),
    # Written with no orientation, the two frames are parallel.
    ("Odometry", "velocity"): Derived(
        "geometry_msgs/Vector3", _velocity_of, lambda odometry, _: odometry.twist.twist.linear
    ),
}
