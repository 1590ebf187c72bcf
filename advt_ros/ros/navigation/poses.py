"""Between x, y and heading, and the poses of ROS."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseWithCovariance, Quaternion, TransformStamped

from ...jit.compiler import Floats
from ...messages.conventions import PLANAR


def pose_of(x: float, y: float, yaw: float) -> Any:
    turn = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Pose(position=Point(x=float(x), y=float(y)), orientation=turn)


def transform_of(header: Any, child: str, pose: Floats) -> Any:
    message, place = TransformStamped(header=header, child_frame_id=child), pose_of(*pose)
    message.transform.translation.x, message.transform.translation.y = (
        place.position.x,
        place.position.y,
    )
    message.transform.rotation = place.orientation
    return message


def spatial(covariance: Floats) -> Floats:
    whole = np.zeros((6, 6))
    whole[PLANAR] = covariance
    return whole.ravel()


def estimate_of(pose: Floats, particles: Floats) -> Any:
    """The pose, with the particles' spread about it."""
    gaps = particles - pose
    gaps[:, 2] = (gaps[:, 2] + math.pi) % math.tau - math.pi
    return PoseWithCovariance(pose=pose_of(*pose), covariance=spatial(gaps.T @ gaps / len(gaps)))


def poses_in(holder: Any) -> list[Any]:
    """Of a list, or from Kilted on of `Goals`, whose header is that of the poses that have none."""
    for pose in getattr(holder, "goals", ()):
        pose.header = pose.header if pose.header.frame_id else holder.header
    return list(getattr(holder, "goals", holder))
