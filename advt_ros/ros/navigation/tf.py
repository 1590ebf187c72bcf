"""Navigation's part in TF: it reads the laser's mount and others' frames, and tells map → odom."""

import copy
import logging
import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from rclpy.duration import Duration
from tf2_msgs.msg import TFMessage

from ...messages.conventions import PLANAR, stamp_of
from ...messages.transforms import Transforms, flattened, matrix_of
from ...navigation.navigator import Navigator
from ..common import TF, Topics, follow_tf, header, now
from .chassis import Chassis, Mount, Stamped
from .poses import pose_of, spatial, transform_of

logger = logging.getLogger("advt_ros.navigation")

_TOLERANCE = 1.0  # seconds, as AMCL's: by which ours is stamped ahead, and another's may be old
_LEVEL = 0.98  # the cosine of the most that a laser may be tilted


class Tf:
    def __init__(
        self, node: Any, topics: Topics, config: Any, navigator: Navigator, chassis: Chassis
    ) -> None:
        self._node, self._config, self._navigator, self._chassis = node, config, navigator, chassis
        self._map: str = config["frame_id"]
        self._tree = Transforms(partial(now, node))
        self._sent: deque[float] = deque(maxlen=200)
        self._warned: set[str] = set()
        follow_tf(topics, self._tree, self._is_of_another)
        self._publisher = topics.publisher(TFMessage, "/tf", TF)
        chassis.mount_of, chassis.filtered = self._mount_of, self._filtered

    def tick(self, is_sound: bool) -> None:
        """Tell the correction of the odometry, or take that of the user's own localiser.

        While the robot is lost or blind it goes stale, by which others can tell.
        """
        odom, correction = self._chassis.frames[0], self._navigator.known.fix.correction
        if not self._config["tf_broadcast"]:
            self._follow(odom)
        elif is_sound and correction is not None and odom != self._map:
            stamped = header(self._node, self._map)
            message = transform_of(stamped, odom, correction)
            self._tree.add(message)
            stamped.stamp = (self._node.get_clock().now() + Duration(seconds=_TOLERANCE)).to_msg()
            self._sent.append(stamp_of(message))
            self._publisher.publish(TFMessage(transforms=[message]))

    def _follow(self, odom: str) -> None:
        if (theirs := self._tree.between(self._map, odom)) is not None:
            self._navigator.external_correction = flattened(theirs)
        is_stale = now(self._node) - self._tree.newest(self._map, odom) > _TOLERANCE
        self._navigator.external_fault = is_stale * (
            f"The transform from {self._map} to {odom} is over {_TOLERANCE:g} s old. Start the "
            "localiser again, or set tf_broadcast to true."
        )

    def onto_map(self, message: Any) -> Any:
        """A stamped pose in the map's frame, if TF knows its own. Anything else stays as it is."""
        if not hasattr(message, "pose") or not hasattr(message, "header"):
            return message
        matrix = self._tree.between(self._map, message.header.frame_id, stamp_of(message))
        if matrix is None or message.header.frame_id == self._map:
            return message
        moved = copy.deepcopy(message)
        holder = moved.pose if hasattr(moved.pose, "covariance") else moved
        at, q = holder.pose.position, holder.pose.orientation
        holder.pose = pose_of(*flattened(matrix @ matrix_of(at.x, at.y, at.z, q.x, q.y, q.z, q.w)))
        if holder is not moved:
            turn = np.eye(3)
            turn[:2, :2] = matrix[:2, :2]
            holder.covariance = spatial(
                turn @ np.reshape(holder.covariance, (6, 6))[PLANAR] @ turn.T
            )
        moved.header.frame_id = self._map
        return moved

    def _is_of_another(self, transform: Any) -> bool:
        if not self._sent or transform.child_frame_id != self._chassis.frames[0]:
            return True
        if stamp_of(transform) not in self._sent:
            self._warn(
                f"Another node also publishes the parent of {transform.child_frame_id}. Stop it, "
                "or set tf_broadcast to false to follow it."
            )
        return False

    def _filtered(self) -> Stamped | None:
        stamp = self._tree.newest(*self._chassis.frames)
        matrix = self._tree.between(*self._chassis.frames, stamp) if stamp < math.inf else None
        return None if matrix is None else Stamped(stamp, flattened(matrix))

    def _mount_of(self, frame: str) -> Mount | None:
        base = self._chassis.frames[1]
        if not frame or not isinstance(self._config["model.laser_pose"], str):  # It is given.
            return None
        if (matrix := self._tree.between(base, frame)) is None:
            raise ValueError(
                f"TF has no way from the odometry's frame {base!r} to the laser's, {frame!r}. "
                "Publish that transform, or set model.laser_pose."
            )
        if abs(matrix[2, 2]) < _LEVEL:
            self._warn(f"TF has the laser {frame!r} tilted, and navigation needs it level.")
        return Mount.of(matrix)

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            logger.warning(text)
