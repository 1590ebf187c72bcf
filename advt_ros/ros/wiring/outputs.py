"""A command as messages: on `action`, and on each of the outputs."""

from typing import Any

from builtin_interfaces.msg import Time
from rclpy.duration import Duration
from std_msgs.msg import Header

from ...control.health import Health
from ...control.orders import Announce
from ...jit.compiler import Floats
from ...messages.adapters import Adapter
from ...msg import Action
from ..common import Topics


class Outputs:
    def __init__(
        self,
        topics: Topics,
        adapters: list[Adapter],
        names: list[str],
        frame_id: str,
        health: Health,
    ) -> None:
        self._names, self._frame_id, self._health = names, frame_id, health
        self._tap = topics.tap or (lambda topic, message: None)
        self._actions = topics.publisher(Action, "action")
        self._publishers = {each: topics.publisher(each.type, each.topic) for each in adapters}

    def announce(self, command: Announce) -> None:
        stamp = Time(sec=int(command.stamp), nanosec=int(command.stamp % 1 * 1e9))
        message = Action(
            header=Header(stamp=stamp, frame_id=self._frame_id),
            episode=command.episode,
            step=command.step,
            values=command.values.tolist(),
            safe=command.safe,
        )
        self._actions.publish(message)
        self._tap("action", message)

    def drive(self, action: Floats, stamp: Any, is_stop: bool) -> str:
        """Returns what failed. One broken converter must not keep a stop from the other outputs."""
        values, failure = dict(zip(self._names, action.tolist(), strict=True)), ""
        for adapter, publisher in self._publishers.items():
            try:
                publisher.publish(message := adapter.write(values, stamp, is_stop))
                self._tap(adapter.topic, message)
            except Exception as error:
                failure = f"Cannot write to {adapter.topic}: {error!r}"
                self._health.warn(adapter.topic, failure)
        return failure

    def flush(self) -> None:
        for publisher in self._actions, *self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=0.5))
