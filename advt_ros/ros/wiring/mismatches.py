"""Topics whose two ends cannot hear each other, of which ROS itself says little or nothing."""

from collections.abc import Iterator
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ..common import Topics

_TWISTS = {"geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"}


def mismatches(node: Any, topics: Topics) -> Iterator[tuple[str, str]]:
    """Each topic and its complaint. A topic on which one partner fits has none."""
    for own in *topics.publishers, *topics.subscriptions:
        sends, topic = own in topics.publishers, own.topic_name
        ask = node.get_subscriptions_info_by_topic if sends else node.get_publishers_info_by_topic
        complaints = [_complaint(own, other, sends) for other in ask(topic)]
        if complaints and all(complaints):
            yield topic, complaints[0]


def _complaint(own: Any, other: Any, sends: bool) -> str:
    kind = f"{own.msg_type.__module__.partition('.')[0]}/msg/{own.msg_type.__name__}"
    partner = f"The node {other.node_name} {'reads' if sends else 'writes'} {own.topic_name}"
    if other.topic_type != kind:
        cure = f"Set enable_stamped_cmd_vel to {str('Stamped' in other.topic_type).lower()}."
        is_twist = sends and {kind, other.topic_type} == _TWISTS
        return f"{partner} as {other.topic_type}, and this one as {kind}. {cure * is_twist}".strip()
    offered, wanted = (own.qos_profile, other.qos_profile)[:: 1 if sends else -1]
    for policy, weak, strong in (
        ("reliability", ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE),
        ("durability", DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL),
    ):
        if (getattr(offered, policy), getattr(wanted, policy)) == (weak, strong):
            theirs = (strong if sends else weak).name.lower()
            key = f"{own.topic_name}.{'publisher' if sends else 'subscription'}.{policy}"
            return f"{partner} with another QoS. Set qos_overrides.{key} to {theirs}."
    return ""
