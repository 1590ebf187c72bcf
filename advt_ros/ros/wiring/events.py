"""Topics that change the problem's parameters or the belief, whenever a message comes."""

import queue
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ...model.jit import Floats
from ...planner.open_planner import OpenPlanner
from ..common import OVERRIDABLE
from ..planner.health import Health
from ..planner.worker import Worker
from .adapters import BELIEF, Adapter

_RESET_SECONDS = 5.0


class Events:
    """They have a thread of their own, since a new map can take seconds."""

    def __init__(
        self,
        node: Any,
        planner: OpenPlanner,
        adapters: list[Adapter],
        frame_id: str,
        health: Health,
        reset_belief: Callable[[Floats | None], None],
    ) -> None:
        self._node, self._planner, self._frame_id, self._health = node, planner, frame_id, health
        self._reset_belief = reset_belief
        self._worker = Worker(lambda error: health.warn("event", repr(error)))
        self._beliefs: queue.SimpleQueue[Floats | None] = queue.SimpleQueue()
        self._bell = node.create_guard_condition(self._on_belief)
        self._newest: dict[Adapter, Any] = {}
        self._subscriptions = [
            node.create_subscription(
                a.type,
                a.topic,
                partial(self._on_message, a),
                a.qos,
                qos_overriding_options=OVERRIDABLE,
            )
            for a in adapters
        ]

    def destroy(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._worker.close(self._newest.clear)
        self._node.destroy_guard_condition(self._bell)

    def _on_message(self, adapter: Adapter, message: Any) -> None:
        self._newest[adapter] = message  # Of messages that pile up, only the last counts.
        self._worker.submit(partial(self._handle, adapter))

    def _handle(self, adapter: Adapter) -> None:
        if (message := self._newest.pop(adapter, None)) is None:
            return
        problem = self._planner.problem
        try:
            frame = getattr(getattr(message, "header", None), "frame_id", "").lstrip("/")
            if frame and frame != self._frame_id.lstrip("/"):
                raise ValueError(
                    f"It is in the frame {frame!r}, and frame_id is {self._frame_id!r}."
                )
            changes = adapter.read(message, self._planner.particles)
            sets_belief, belief = BELIEF in changes, changes.pop(BELIEF, None)
            particles = None if belief is None else problem.state_space.rows(belief)
            problem.set_parameters(**changes)
        except Exception as error:  # A converter is the user's code.
            text = f"Refusing a message on {adapter.topic}. {error}"
            self._health.reject(f"{adapter.topic} {str(error)[-20:]}", text)
            return
        if sets_belief:
            old, deadline = self._planner.belief, time.monotonic() + _RESET_SECONDS
            self._beliefs.put(particles)
            self._bell.trigger()
            while self._planner.belief is old and time.monotonic() < deadline:
                time.sleep(0.01)  # The next event must see the new belief.

    def _on_belief(self) -> None:
        while not self._beliefs.empty():
            self._reset_belief(self._beliefs.get())
