"""What all nodes need of ROS."""

import copy
import logging
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from std_msgs.msg import Header

STEADY = Clock(clock_type=ClockType.STEADY_TIME)
RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscriber matches every driver; a reliable one would not.
SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_OVERRIDABLE = QoSOverridingOptions(
    [QoSPolicyKind[name] for name in ("HISTORY", "DEPTH", "RELIABILITY", "DURABILITY")]
)


class Topics:
    """A node's publishers and subscriptions, which `qos_overrides` can change one by one.

    They have no handlers for QoS events, each of which would slow every turn of the executor.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self.publishers: list[Any] = []
        self.subscriptions: list[Any] = []

    def publisher(self, kind: Any, topic: str, qos: Any = RELIABLE) -> Any:
        options = _options(qos, PublisherEventCallbacks)
        self.publishers.append(self._node.create_publisher(kind, topic, **options))
        return self.publishers[-1]

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], Any], qos: Any = RELIABLE
    ) -> None:
        options = _options(qos, SubscriptionEventCallbacks)
        self.subscriptions.append(self._node.create_subscription(kind, topic, callback, **options))

    def withdraw(self, publisher: Any) -> None:
        self.publishers.remove(publisher)
        self._node.destroy_publisher(publisher)

    def destroy(self) -> None:
        while self.subscriptions:
            self._node.destroy_subscription(self.subscriptions.pop())
        while self.publishers:
            self._node.destroy_publisher(self.publishers.pop())


def _options(qos: Any, callbacks: Any) -> dict[str, Any]:
    return {
        "qos_profile": copy.copy(qos),  # rclpy writes the overrides into the profile it is given.
        "qos_overriding_options": _OVERRIDABLE,
        "event_callbacks": callbacks(use_default_callbacks=False),
    }


class _RosLog(logging.Handler):
    def __init__(self, logger: Any) -> None:
        super().__init__()
        self._logger = logger

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "advt_ros.belief":  # It may have something to say at every step.
            self._logger.warning(record.getMessage(), throttle_duration_sec=1.0)
        else:
            self._logger.warning(record.getMessage())


def relay_log(node: Any) -> None:
    """Only the node's own logger reaches /rosout, whatever its name and namespace."""
    logging.getLogger("advt_ros").addHandler(_RosLog(node.get_logger()))


def now(node: Any) -> float:
    return node.get_clock().now().nanoseconds * 1e-9


def header(node: Any, frame_id: str) -> Any:
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=frame_id)


def stamp_of(message: Any) -> float:
    """The time in the message's header, or 0 if it has none."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return stamp.sec + stamp.nanosec * 1e-9 if stamp else 0.0
