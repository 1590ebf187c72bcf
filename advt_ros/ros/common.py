"""What both nodes need of ROS."""

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from std_msgs.msg import Header

RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscriber matches every driver; a reliable one would not.
SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
OVERRIDABLE = QoSOverridingOptions.with_default_policies()

# What was measured to be executed may overshoot an action's bounds, by this many of its widths.
EXECUTION_MARGIN = 1.0


def now(node: Any) -> float:
    return node.get_clock().now().nanoseconds * 1e-9


def header(node: Any, frame_id: str) -> Any:
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=frame_id)


def stamp_of(message: Any) -> float:
    """The time in the message's header, or 0 if it has none."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return stamp.sec + stamp.nanosec * 1e-9 if stamp else 0.0
