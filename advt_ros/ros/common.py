"""What all nodes need of ROS."""

import array
import copy
import logging
from collections.abc import Callable
from functools import partial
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
TF, TF_STATIC = QoSProfile(depth=100), QoSProfile(depth=100, durability=LATCHED.durability)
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
        self.tap: Callable[..., None] | None = None  # It gets what later subscriptions get.

    def publisher(self, kind: Any, topic: str, qos: Any = RELIABLE) -> Any:
        options = _options(qos, PublisherEventCallbacks)
        self.publishers.append(self._node.create_publisher(kind, topic, **options))
        return self.publishers[-1]

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], Any], qos: Any = RELIABLE
    ) -> None:
        options = _options(qos, SubscriptionEventCallbacks)
        if tap := self.tap:
            is_latched, handle = qos.durability == LATCHED.durability, callback
            callback = lambda message: (tap(topic, message, is_latched), handle(message))  # noqa: E731
        self.subscriptions.append(self._node.create_subscription(kind, topic, callback, **options))

    def withdraw(self, publisher: Any) -> None:
        self.publishers.remove(publisher)
        self._node.destroy_publisher(publisher)

    def destroy(self) -> None:
        while self.subscriptions:
            self._node.destroy_subscription(self.subscriptions.pop())
        while self.publishers:
            self._node.destroy_publisher(self.publishers.pop())


def qos_of(adapter: Any) -> Any:
    return LATCHED if adapter.is_latched else RELIABLE


def follow_tf(topics: Topics, tree: Any, accepts: Callable[[Any], bool] = lambda _: True) -> None:
    from tf2_msgs.msg import TFMessage

    def on_message(is_static: bool, message: Any) -> None:
        for each in filter(accepts, message.transforms):
            tree.add(each, is_static)

    topics.subscribe(TFMessage, "/tf", partial(on_message, False), TF)
    topics.subscribe(TFMessage, "/tf_static", partial(on_message, True), TF_STATIC)


def packed(fields: dict[str, Any]) -> dict[str, Any]:
    """rclpy takes an array.array as it is, but checks each entry of anything else."""
    codes = {"f": "d", "u": "Q", "i": "i"}
    return {
        name: array.array(codes[each.dtype.kind], each.tobytes())
        if hasattr(each, "ndim") and each.ndim
        else each
        for name, each in fields.items()
    }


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
        if record.name in ("advt_ros.belief", "advt_ros.risk"):  # They may speak at every step.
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
