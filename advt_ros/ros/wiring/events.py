"""Topics that change the problem's parameters or the belief, whenever a message comes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ...control.health import Health
from ...model.jit import Floats
from ...planner.open_planner import OpenPlanner
from ..common import Topics
from ..worker import Worker
from .adapters import BELIEF, Adapter

_RESET_SECONDS = 5.0


class Events:
    """They have a thread of their own, since a new map can take seconds."""

    def __init__(
        self,
        topics: Topics,
        planner: OpenPlanner,
        adapters: list[Adapter],
        frame_id: str,
        health: Health,
        reset_belief: Callable[[Floats | None], None],
    ) -> None:
        self._planner, self._frame_id, self._health = planner, frame_id, health
        self._reset_belief = reset_belief
        self._newest: dict[Adapter, Any] = {}
        for each in adapters:
            topics.subscribe(each.type, each.topic, partial(self._on_message, each), each.qos)
        self._worker = Worker("advt_events")

    def close(self) -> None:
        self._worker.close(self._newest.clear)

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
                    f"It is in the frame {frame!r}, and frame_id is {self._frame_id!r}. If you did "
                    "not set that, it may be the argument `frame_id` of another launch file."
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
            self._reset_belief(particles)
            while self._planner.belief is old and time.monotonic() < deadline:
                time.sleep(0.01)  # The next event must see the new belief.
