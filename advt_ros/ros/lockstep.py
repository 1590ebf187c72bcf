"""Lockstep: each observation gets one action, and the robot waits for it."""

import math
from functools import partial

from ..model.jit import Floats
from .commands import Ticket
from .common import now
from .loop import LOST, Loop, Step

_SENSOR_TIMEOUT = 5.0
_MAX_BACKLOG = 100


class Lockstep(Loop):
    _answered_at = math.inf  # The robot owes nothing while it waits for an answer.
    _progress = 0

    def watch(self) -> None:
        # A number of simulations has no deadline, so all is well while their count rises.
        progress, self._progress = self._progress, self._planner._progress
        if self._parameters["simulations"] and progress != self._progress:
            self._worker.extend()
        super().watch()
        timeout = self._parameters["sensor_timeout"] or _SENSOR_TIMEOUT
        if self._is_running and now(self._node) - max(self._answered_at, self._heard) > timeout:
            self._stop_once(f"No observation for {timeout:g} s.")

    def _on_start(self) -> None:
        self._answer([])

    def _on_step(self, executed: Floats | None, observation: Floats, missing: int) -> None:
        self._answer([(self._commands.answered if executed is None else executed, observation)])

    def _on_clock_jump(self, time_now: float) -> None:
        if self._answered_at < math.inf:
            self._answered_at = time_now

    def _answer(self, steps: list[Step]) -> None:
        ticket, self._answered_at = self._open_step(), math.inf
        self._is_lost |= self._worker.backlog > _MAX_BACKLOG
        if self._is_lost:
            self._commands.stop(LOST)
            return
        seconds = 0.0 if self._parameters["simulations"] else self._parameters["seconds"]
        self._worker.submit(partial(self._decide, ticket, steps, now(self._node)), seconds)
        if self._is_hung:
            self._commands.stop(self._health.fault)

    def _decide(self, ticket: Ticket, steps: list[Step], received: float) -> None:
        filter_seconds = self._filter(steps)
        if not self._commands.is_valid(ticket):
            return
        if simulations := self._parameters["simulations"]:
            decision = self._planner.plan(simulations=simulations)
        else:
            decision = self._planner.plan(self._parameters["seconds"])
        self._act(ticket, decision, received, filter_seconds=filter_seconds)
        self._answered_at = now(self._node)
