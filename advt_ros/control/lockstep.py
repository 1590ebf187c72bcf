"""Lockstep: each observation gets one action, and the robot waits for it.

A scheduling mode says when a step has passed, and how much time it gets. This is the plain one,
and real time builds on it.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats
from ..model.problem import Problem
from .events import Observed
from .gate import Gate
from .jobs import LookAhead, Search, Step, Turn
from .sensors import Sensors
from .sequence import SequenceTracker
from .timeline import Timeline

OBSERVATION = "observation"
_SENSOR_TIMEOUT = 5.0
_STILL = 0.01  # of each action axis


class Tick(NamedTuple):
    """A command is due."""

    since: float
    skipped: int = 0  # ticks before it that passed unnoticed
    guess: Floats | None = None  # the action of a step whose observation is overdue
    is_urgent: bool = True  # It replaces a turn that is still open, and does not wait for it.


class Lockstep:
    LARGEST_GAP = 0  # in the steps on `observation`
    CONFIGURE_SECONDS = 60.0  # that new settings may take, since the robot waits anyway

    def __init__(
        self,
        problem: Problem,
        parameters: Mapping[str, Any],
        time: Timeline,
        gate: Gate,
        sensors: Sensors,
    ) -> None:
        self._problem, self._parameters = problem, parameters
        self._time, self._gate, self._sensors = time, gate, sensors
        self.is_still = False  # whether the sensors show that the robot stands
        self.steps: list[Step] = []  # that the belief has yet to take in
        self.unannounced = 0  # steps that have passed since the last message on `observation`
        self.heard = -math.inf  # on `observation`
        self.alarm = math.inf

    @property
    def period(self) -> float:
        return self._parameters["period"] or self._problem.step_seconds

    @property
    def longest_backlog(self) -> int:
        """By how many steps the belief may fall behind, and still catch up."""
        return 100

    @property
    def filter_seconds(self) -> float:
        return math.inf

    @property
    def depth(self) -> int:
        """How many steps back a late reading may reach."""
        return 0

    @property
    def command_timeout(self) -> float:
        """In lockstep a command is for one step, which the robot does not repeat."""
        return math.inf

    @property
    def silence(self) -> str:
        """The robot owes nothing while it waits for an answer."""
        timeout = self._parameters["sensor_timeout"] or _SENSOR_TIMEOUT
        waited = self._time.now - max(self._gate.answered_at, self.heard)
        return (
            f"No observation for {timeout:g} s." if self._gate.answer and waited > timeout else ""
        )

    def activate(self) -> None:
        self.heard = self._time.now

    def forget_steps(self) -> None:
        self.steps = []

    def start(self) -> Tick:
        self.unannounced, self.heard = 0, self._time.now
        return Tick(self._time.now)

    def observe(self, message: Observed, missing: int) -> Tick | None:
        answer = self._gate.answer
        self._add(message, answer.values if answer else self._gate.in_force)
        return Tick(self._time.now)

    def last_step(self, message: Observed) -> Step:
        """That which has ended the episode. Its values count only if they are sound."""
        answer = self._gate.answer
        command = answer.values if answer else self._gate.in_force
        try:
            self._problem.observation_space.member(list(message.values), missing_allowed=True)
            if len(message.executed):
                self._problem.action_space.vector(list(message.executed))
        except ValueError:
            return Step(command, np.full(len(self._problem.observation_space), np.nan), {})
        return self._step_of(message, command)

    def wake(self, sequence: SequenceTracker, is_idle: bool) -> Tick | None:
        return None

    def search(self, turn: Turn) -> Search:
        simulations = self._parameters["simulations"]
        return Search(turn, 0.0 if simulations else self._parameters["seconds"], simulations)

    def after(self, turn: Turn) -> LookAhead | None:
        """What to do once the turn's command is out."""
        return None

    def has_moved(self, step: Step) -> bool:
        """Whether something other than the command has moved the robot."""
        return not self._problem.action_space.are_close(step.action, self._gate.in_force, _STILL)

    def _add(self, message: Observed, commanded: Floats) -> None:
        self.steps.append(step := self._step_of(message, commanded))
        if step.inputs:
            self.heard = self._time.now

    def _step_of(self, message: Observed, commanded: Floats) -> Step:
        measured = np.array(message.executed) if len(message.executed) else None
        observed = np.array(message.values, dtype=float)
        entries = np.flatnonzero(~np.isnan(observed)).tolist()
        return Step(commanded, observed, {OBSERVATION: entries} if entries else {}, measured)
