"""The node's `record`: what it hears and sends goes into a bag, beside its settings and steps."""

import re
from functools import partial
from typing import Any

from rclpy.serialization import serialize_message

from ...logs.recorder import Entry
from ...logs.recording import Recording
from ...messages.fields import message_type
from ...model.problem import Problem
from ..common import now
from ..parameters import NodeParameters

_MSG_NAMES = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}


class NodeRecording(Recording):
    def __init__(self, node: Any, config: NodeParameters, problem: Problem) -> None:
        folder, megabytes = config["record"], config["record_mb"]
        super().__init__(folder, megabytes, problem, config.as_given(), node.get_namespace())
        self._node = node
        self.tell_settings(now(node))
        node.get_logger().info(f"Recording to {self.recorder.folder}, at most {megabytes:g} MiB.")

    def tap(self, topic: str, message: Any, is_latched: bool = False) -> None:
        """Any thread may call it, and it returns at once."""
        kind, nanoseconds = type(message), self._node.get_clock().now().nanoseconds
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        lazy = partial(definition_of, kind), partial(serialize_message, message)
        self.recorder.add(Entry(self.full_name(topic), name, *lazy, nanoseconds, is_latched))


def definition_of(kind: Any) -> str:
    """As rosbag2 stores it: the type's fields, and then those of each type within it."""
    texts: dict[str, str] = {}

    def add(name: str, kind: Any) -> None:
        fields = kind.get_fields_and_field_types().items()
        texts[name] = "".join(f"{_spelled(each)} {field}\n" for field, each in fields)
        for inner in re.findall(r"\w+/\w+", texts[name]):
            if inner not in texts:
                add(inner, message_type(inner))

    add("", kind)
    own = texts.pop("")
    return own + "".join(f"{'=' * 80}\nMSG: {name}\n{text}" for name, text in texts.items())


def _spelled(kind: str) -> str:
    if match := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", kind):
        return f"{_spelled(match[1])}[{'<=' + match[2] if match[2] else ''}]"
    base, bracket, size = kind.partition("[")
    return re.sub(r"<(\d+)>", r"<=\1", _MSG_NAMES.get(base, base)) + bracket + size
