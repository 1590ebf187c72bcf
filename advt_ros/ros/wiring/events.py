"""Topics that change the problem's parameters or the belief, whenever a message comes."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from ...control.health import Health
from ...jit.compiler import Floats
from ...messages.adapters import BELIEF, Adapter
from ...planner.agent import Agent
from ..common import Topics, qos_of
from ..worker import Worker

_RESET_SECONDS = 5.0

Read = Callable[[Any, Floats], dict[str, Any]]


class FrameError(ValueError):
    pass


class Events:
    """They have a thread of their own, since a new map can take seconds."""

    def __init__(
        self,
        topics: Topics,
        planner: Agent,
        adapters: list[Adapter],
        frame_id: str,
        health: Health,
        reset_belief: Callable[[Floats | None], None],
    ) -> None:
        self._planner, self._frame_id, self._health = planner, frame_id, health
        self._reset_belief = reset_belief
        self.reframe: Callable[[Any], Any] = lambda message: message  # into frame_id, if it can
        self._newest: dict[Adapter, Any] = {}
        for each in adapters:
            topics.subscribe(each.type, each.topic, partial(self._on_message, each), qos_of(each))
        self._worker = Worker("advt_events")

    def request(self, read: Read, message: Any, source: str = "") -> Future[Any]:
        """An event that is no topic's. It gives the new parameters. A `source` logs a refusal."""
        future: Future[Any] = Future()
        self._worker.submit(partial(self._attempt, read, message, source, future))
        return future

    def close(self) -> None:
        self._worker.close(self._newest.clear)

    def _on_message(self, adapter: Adapter, message: Any) -> None:
        self._newest[adapter] = message  # Of messages that pile up, only the last counts.
        self._worker.submit(partial(self._handle, adapter))

    def _handle(self, adapter: Adapter) -> None:
        if (message := self._newest.pop(adapter, None)) is not None:
            self._attempt(adapter.read, message, adapter.topic, Future())

    def _attempt(self, read: Read, message: Any, source: str, future: Future[Any]) -> None:
        try:
            future.set_result(self._apply(read, self.reframe(message)))
        except Exception as error:  # A converter is the user's code.
            future.set_exception(error)
            if source:
                text = f"Refusing a message on {source}. {error}"
                self._health.reject(f"{source} {str(error)[-20:]}", text)

    def _apply(self, read: Read, message: Any) -> Any:
        problem = self._planner.problem
        frame = getattr(getattr(message, "header", None), "frame_id", "").lstrip("/")
        if frame and frame != self._frame_id.lstrip("/"):
            raise FrameError(
                f"It is in the frame {frame!r}, from which no way is known into frame_id, "
                f"{self._frame_id!r}, at its stamp. If you did not set that frame, it may be the "
                "argument `frame_id` of another launch file."
            )
        changes = read(message, self._planner.particles)
        sets_belief, belief = BELIEF in changes, changes.pop(BELIEF, None)
        particles = None if belief is None else problem.state_space.rows(belief)
        problem.set_parameters(**changes)
        parameters = problem.parameters
        if sets_belief:
            old, deadline = self._planner.belief, time.monotonic() + _RESET_SECONDS
            self._reset_belief(particles)
            while self._planner.belief is old and time.monotonic() < deadline:
                time.sleep(0.01)  # The next event must see the new belief.
        return parameters
