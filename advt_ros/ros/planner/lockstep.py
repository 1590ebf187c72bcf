"""Lockstep: each observation gets one action, and the robot waits for it."""

from functools import partial

from ...model.jit import Floats
from ..common import now
from ..wiring.commands import Ticket
from .loop import LOST, Loop, Step

_SENSOR_TIMEOUT = 5.0
_MAX_BACKLOG = 100


class Lockstep(Loop):
    CONFIGURE_SECONDS = 60.0  # The robot waits anyway.

    # Which step was answered last, and when. The robot owes nothing while it waits for an answer.
    _answered: tuple[Ticket | None, float] = (None, 0.0)
    _asked: Ticket | None = None
    _progress = 0

    def watch(self) -> None:
        # A number of simulations has no deadline, so all is well while their count rises.
        progress, self._progress = self._progress, self._planner.solvers[0].model_steps
        if self._parameters["simulations"] and progress != self._progress:
            self._worker.extend()
        super().watch()
        timeout = self._parameters["sensor_timeout"] or _SENSOR_TIMEOUT
        ticket, answered_at = self._answered
        is_owed = self._is_running and ticket is not None and ticket == self._asked
        if is_owed and now(self._node) - max(answered_at, self._heard) > timeout:
            self._stop_once(f"No observation for {timeout:g} s.")

    def _on_repeat(self) -> None:
        self._heard = now(self._node)
        self._commands.answer_again()

    def _on_start(self) -> None:
        self._answer([])

    def _on_step(self, executed: Floats | None, observation: Floats, missing: int) -> None:
        self._answer([(self._commands.answered if executed is None else executed, observation)])

    def _on_clock_jump(self, time_now: float) -> None:
        self._answered = (self._answered[0], time_now)

    def _answer(self, steps: list[Step]) -> None:
        ticket = self._asked = self._open_step()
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
        self._answered = (ticket, now(self._node))
