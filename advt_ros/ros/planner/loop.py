"""What the lockstep and the real-time loop share: episodes, faults and the worker.

Methods run in the executor's thread, apart from those that are given to the worker as jobs. Only
jobs use the planner.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...model.jit import Floats
from ...planner.decision import Decision
from ...planner.open_planner import OpenPlanner
from ..common import now
from ..parameters import NodeParameters
from ..wiring.commands import Commands, Ticket
from ..wiring.reports import Reports
from ..wiring.sensors import Sensors
from .episodes import Kind, Position, Refusal
from .health import Health
from .worker import Worker

Step = tuple[Floats, Floats]  # an executed action, and the observation after it

PLANNING = "Planning."
LOST = "The belief has missed a part of this episode. Reset it, or start a new episode."


@dataclass(frozen=True)
class Parts:
    node: Any
    parameters: NodeParameters
    planner: OpenPlanner
    commands: Commands
    sensors: Sensors
    reports: Reports
    health: Health


class Loop(ABC):
    LARGEST_GAP = 0
    CONFIGURE_SECONDS = (
        0.0  # for which new settings may compile or allocate, and not count as a hang
    )

    def __init__(self, parts: Parts) -> None:
        self._node, self._parameters, self._planner = parts.node, parts.parameters, parts.planner
        self._commands, self._sensors = parts.commands, parts.sensors
        self._reports, self._health = parts.reports, parts.health
        self._worker = Worker(self._on_fault)
        self._position = Position(self._planner.problem)
        self._is_lost = False
        self._start_belief: Floats | None = None
        self._heard = -math.inf
        self._last_time = now(self._node)
        self.is_active = False

    @property
    def activity(self) -> str:
        if not self.is_active:
            return "Not active."
        return PLANNING if self._is_running else "Waiting for an episode."

    def input_ages(self) -> dict[str, float]:
        return self._sensors.ages() or {"observation": now(self._node) - self._heard}

    def activate(self) -> None:
        self.is_active, self._heard = True, now(self._node)

    def deactivate(self) -> None:
        self.is_active = False
        self._commands.stop()
        self._planner.stop()

    def close(self) -> None:
        self._worker.close(self._planner.stop)

    def configure(self, settings: dict[str, Any]) -> None:
        self._worker.submit(partial(self._planner.configure, **settings), self.CONFIGURE_SECONDS)

    def reset_belief(self, particles: Floats | None) -> None:
        """A belief that is set between episodes is the one that the next starts from."""
        if not self._is_running:
            self._start_belief = particles
        self._position.may_skip = True
        self._replace_belief(particles)

    def on_observation(self, message: Any) -> None:
        if not self.is_active:
            return
        self._watch_clock()
        try:
            kind = self._position.classify(message, self.LARGEST_GAP)
        except Refusal as refusal:
            where = f"episode {message.episode}, step {message.step}"
            self._health.reject(refusal.kind, f"Ignoring the observation of {where}. {refusal}")
            return
        if kind is Kind.REPEAT:
            self._on_repeat()
            return
        missing = message.step - self._position.step - 1
        self._position.move_to(message)
        if kind is Kind.START or not np.isnan(message.values).all():
            self._heard = now(self._node)
        if kind is not Kind.START:
            self._start_belief = None
        if message.terminal:
            self._commands.open_step(message.episode, message.step)
            self._commands.stop()
            self._health.resume()
        elif kind is Kind.START:
            self._replace_belief(self._start_belief)
            self._on_start()
        else:
            self._is_lost |= kind is Kind.UNKNOWN_EPISODE
            executed = np.array(message.executed_action) if len(message.executed_action) else None
            self._on_step(executed, np.array(message.values), missing * (kind is Kind.STEP))

    def watch(self) -> None:
        """The watchdog. It runs on the steady clock, since simulated time may stand still."""
        self._watch_clock()
        if self._is_hung:
            self._stop_once("The search hangs.")

    @abstractmethod
    def _on_repeat(self) -> None: ...

    @abstractmethod
    def _on_start(self) -> None: ...

    @abstractmethod
    def _on_step(self, executed: Floats | None, observation: Floats, missing: int) -> None: ...

    @property
    def _is_running(self) -> bool:
        return self._position.episode is not None and not self._position.is_over

    @property
    def _is_hung(self) -> bool:
        return self._worker.overdue > self._parameters["search_timeout"]

    def _replace_belief(self, particles: Floats | None) -> None:
        self._is_lost = False
        self._worker.submit(partial(self._reset, particles))

    def _open_step(self, ahead: int = 0) -> Ticket:
        return self._commands.open_step(self._position.episode or 0, self._position.step + ahead)

    def _stop_once(self, fault: str) -> None:
        if self._health.fault != fault:
            self._commands.stop(fault)

    def _watch_clock(self) -> None:
        time_now = now(self._node)
        if (jump := self._last_time - time_now) > 0:
            self._health.warn("clock", f"The clock jumped back by {jump:.3g} s.")
            self._position.stamp = 0.0
            self._heard -= jump
            self._sensors.discard()
            self._on_clock_jump(time_now)
        self._last_time = time_now

    def _on_clock_jump(self, time_now: float) -> None:  # noqa: B027 (optional)
        pass

    # Jobs, and their parts.

    def _on_fault(self, error: Exception) -> None:
        if self.is_active:
            self._commands.stop(str(error) or repr(error))
        else:
            self._health.warn("job", str(error) or repr(error))

    def _reset(self, particles: Floats | None) -> None:
        try:
            self._planner.reset(particles)
        except Exception:
            self._is_lost = True  # The planner still holds the belief of another episode.
            raise

    def _filter(self, steps: Iterable[Step]) -> float:
        """Update the belief, and return how long that took."""
        started, before = time.monotonic(), self._planner.recoveries
        for action, observation in steps:
            self._planner.update(action, observation)
        self._health.effective_sample_size = self._planner.effective_sample_size
        if recoveries := self._planner.recoveries - before:
            self._health.recoveries += recoveries
            self._health.note("No particle explained an observation.")
        return time.monotonic() - started

    def _act(self, ticket: Ticket, decision: Decision, since: float, **measures: Any) -> bool:
        """Send and report the decision, unless a stop has overtaken it."""
        if not self._commands.send(ticket, decision.action):
            return False
        latency = now(self._node) - since
        self._health.latencies.append(latency)
        measures = {
            "simulations": decision.simulations,
            "search_seconds": decision.seconds,
        } | measures
        missed = self._health.missed_ticks
        self._reports.publish(ticket, decision, latency=latency, missed_ticks=missed, **measures)
        return True
