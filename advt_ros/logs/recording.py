"""What a recording holds of the planner itself: its settings, its steps and its own messages."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.problem import Problem
from ..planner.record import StepRecord
from ..settings.parameter_files import MODEL_PREFIX
from .definitions import FORMAT, SETTINGS, STEPS
from .recorder import Entry, Recorder
from .typestore import make_typestore


class Recording:
    """`parameters` are those that were given. With `waits`, no message is ever dropped."""

    def __init__(
        self,
        folder: str,
        megabytes: float,
        problem: Problem,
        parameters: Mapping[str, Any],
        namespace: str = "/",
        waits: bool = False,
    ) -> None:
        self.recorder, self._store = Recorder(folder, megabytes), make_typestore()
        self._problem, self._values = problem, problem.parameters
        self._parameters, self._is_told = dict(parameters), False
        self._namespace, self._waits = namespace.rstrip("/"), waits

    def full_name(self, topic: str) -> str:
        return topic if topic.startswith("/") else f"{self._namespace}/{topic}"

    def change(self, parameters: Mapping[str, Any]) -> None:
        self._parameters, self._is_told = self._parameters | dict(parameters), False

    def tell_settings(self, seconds: float) -> None:
        """If they are news. A goal, say, may have changed the problem's parameters."""
        old, self._values = self._values, self._problem.parameters
        if old is not self._values:
            pairs = zip(old._fields, old, self._values, strict=True)
            self.change(
                {
                    MODEL_PREFIX + name: new
                    for name, was, new in pairs
                    if not isinstance(new, np.ndarray) and new != was
                }
            )
        if not self._is_told:
            self._is_told = True
            text = json.dumps({"format": FORMAT, "parameters": self._parameters}, default=str)
            self._add(SETTINGS, "std_msgs/msg/String", seconds, {"data": text}, is_latched=True)

    def add_step(self, record: StepRecord, seconds: float) -> None:
        self.tell_settings(seconds)
        self.add_own(STEPS, "Step", seconds, **record.as_fields())

    def add_own(self, topic: str, kind: str, seconds: float, **fields: Any) -> None:
        types = self._store.types
        stamp = types["builtin_interfaces/msg/Time"](int(seconds), int(seconds % 1 * 1e9))
        fields["header"] = types["std_msgs/msg/Header"](stamp, "")
        self._add(topic, f"advt_ros/msg/{kind}", seconds, fields)

    def _add(
        self,
        topic: str,
        kind: str,
        seconds: float,
        fields: dict[str, Any],
        is_latched: bool = False,
    ) -> None:
        store = self._store
        entry = Entry(
            self.full_name(topic),
            kind,
            lambda: store.generate_msgdef(kind, ros_version=2)[0],
            lambda: bytes(store.serialize_cdr(store.types[kind](**fields), kind)),
            round(seconds * 1e9),
            is_latched,
        )
        self.recorder.add(entry, self._waits)
