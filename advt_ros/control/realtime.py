"""Real time: an action every period of the robot's clock, whatever has arrived by then.

With sensors, the clock gives the ticks. On `observation`, each message is a tick, and the clock
stands in for one that is overdue. Between two ticks the worker plans ahead under the action that
is being executed, so that a tick needs only the filter and a short refinement.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..jit.compiler import Floats
from .events import Observed
from .jobs import LookAhead, Search, Step, Turn
from .lockstep import OBSERVATION, Lockstep, Tick
from .sequence import SequenceTracker

_GRACE = 0.25  # of the period: how long a tick waits for a message that is due
_FILTER_SHARE = 0.4  # of the period
_BACKLOG_SECONDS = 10.0
_IDLE_LOOK_SECONDS = 0.5  # between the observations of a robot that stands with nothing to do
_FASTEST, _CREDIT_SECONDS = 0.99, 1.0  # the robot's shortest period, and how much it may catch up


def check_timing(parameters: Mapping[str, Any], period: float) -> None:
    if parameters["simulations"]:
        raise ValueError("simulations must be 0 in real time, where the budget is `seconds`.")
    if parameters["seconds"] >= period:
        raise ValueError(
            f"seconds ({parameters['seconds']:g}) cannot fit the period ({period:g} s): "
            "it must leave time for the filter."
        )


class Realtime(Lockstep):
    LARGEST_GAP = 2**32
    CONFIGURE_SECONDS = 0.0

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self._tick = math.inf  # when the next one is due
        self._started = self._looked = -math.inf
        self._earliest, self._is_held = -math.inf, False  # for the next message on `observation`
        self._issued: deque[Floats] = deque(maxlen=1000)  # at each tick with no observation
        self._silence = ""  # as of the last tick
        self._blind = np.full(len(self._problem.observation_space), np.nan)

    @property
    def longest_backlog(self) -> int:
        return max(super().longest_backlog, round(_BACKLOG_SECONDS / self.period))

    @property
    def filter_seconds(self) -> float:
        return _FILTER_SHARE * self.period

    @property
    def depth(self) -> int:
        return self._sensors.depth(self.period, self.timeout)

    @property
    def command_timeout(self) -> float:
        return float(2 * self.period + self._parameters["search_timeout"])

    @property
    def silence(self) -> str:
        return self._silence

    @property
    def timeout(self) -> float:
        return self._parameters["sensor_timeout"] or max(5 * self.period, 0.5)

    def activate(self) -> None:
        super().activate()
        self._sensors.discard()
        self._schedule(self._time.now + self.period)

    def forget_steps(self) -> None:
        super().forget_steps()
        self._issued.clear()

    def start(self) -> Tick:
        self._started, self._silence = self._time.now, ""
        self._earliest = self._time.now + self.period / 2
        self._sensors.discard()
        self._schedule(self._time.now + self._parameters["seconds"] + self.period)
        return super().start()

    def observe(self, message: Observed, missing: int) -> Tick | None:
        was_guessed, issued = bool(self._issued), [*self._issued, self._gate.in_force]
        self._issued.clear()
        self.unannounced, missing = 0, min(missing, self.longest_backlog)
        *unseen, last = (issued[min(i, len(issued) - 1)] for i in range(missing + 1))
        self.steps += [Step(action, self._blind, {}) for action in unseen]
        self._add(message, last)
        if self._sensors:
            return None
        now, due = self._time.now, min(self._earliest, self._tick)
        self._earliest = max(due + _FASTEST * self.period * (1 + missing), now - _CREDIT_SECONDS)
        if now < due and not was_guessed:  # The robot runs ahead, and is held to the period.
            self._is_held, self.alarm = True, min(due, self.alarm)
            return None
        return self._answer(is_urgent=was_guessed)

    def wake(self, sequence: SequenceTracker, is_idle: bool) -> Tick | None:
        if self._time.now < self.alarm - 1e-6:
            return None
        if self._is_held and sequence.is_running:
            return self._answer(is_urgent=False)
        skipped, commanded = self._skipped(), self._gate.in_force
        tick = self._tick + skipped * self.period
        self._schedule(tick + self.period)
        unseen = min(skipped, self.longest_backlog)
        steps = (
            self._sensors.take(commanded, self.period, unseen, self.timeout)
            if self._sensors
            else []
        )
        if not sequence.is_running:  # The first readings start an episode.
            if sequence.episode is not None or not steps or self._sensors.silence(self.timeout):
                return None
            steps, skipped = steps[-1:], 0
        self.unannounced += 1 + skipped
        self.is_still = bool(steps) and not any(map(self.has_moved, steps))
        self.steps += map(self._thinned, steps) if is_idle else steps
        if not steps:
            self._issued += [commanded] * (1 + unseen)
        self._listen()
        return Tick(tick, skipped, None if steps or self._silence else commanded, is_urgent=False)

    def search(self, turn: Turn) -> Search:
        whole = self._parameters["seconds"]
        final = min(self._parameters["final_seconds"], whole)
        left = 0.9 * (self._tick - self._time.now)
        return Search(turn, whole if turn.is_first else min(final, max(left, final / 4)))

    def after(self, turn: Turn) -> LookAhead | None:
        if turn.is_first and not self._is_held:  # Robot and ticks start with the first command.
            self._schedule(self._time.now + self.period)
        seconds = self._parameters["seconds"] - self._parameters["final_seconds"]
        return LookAhead(self._gate.in_force, seconds) if seconds > 0 else None

    def _answer(self, is_urgent: bool) -> Tick:
        now, skipped = self._time.now, self._skipped()
        self._schedule(now + self.period)
        self._listen()
        return Tick(now, skipped, is_urgent=is_urgent)

    def _skipped(self) -> int:
        return max(int((self._time.now - self._tick) / self.period), 0)

    def _schedule(self, tick: float) -> None:
        self._is_held = False
        self._tick, self.alarm = tick, tick + (0.0 if self._sensors else _GRACE * self.period)

    def _listen(self) -> None:
        now, topics = self._time.now, ""
        if not self._sensors:
            topics = OBSERVATION if now - self.heard > self.timeout else ""
        elif now - self._started > self.timeout:  # They get that long after a start.
            topics = self._sensors.silence(self.timeout)
        self._silence = topics and f"Nothing on {topics} for {self.timeout:g} s."

    def _thinned(self, step: Step) -> Step:
        """A robot that stands sees the same again and again, which is not worth the filter."""
        if not self.has_moved(step) and self._time.now - self._looked < _IDLE_LOOK_SECONDS:
            return Step(step.command, self._blind, {}, step.measured)
        if step.inputs or step.late:
            self._looked = self._time.now
        return step
