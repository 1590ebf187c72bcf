"""The one gate through which every command leaves."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..jit.compiler import Floats
from ..model.spaces import Space
from .orders import Announce, Drive, Order
from .timeline import Timeline

_FINAL_SECONDS = 2.0  # for which a robot with nothing to do is told to stand


class Gate:
    def __init__(
        self,
        space: Space,
        parameters: Mapping[str, Any],
        time: Timeline,
        order: Callable[[Order], None],
    ) -> None:
        self._space, self._parameters, self._time, self._order = space, parameters, time, order
        self._place = (0, 0)
        self._last: Announce | None = None
        self._quiet_from = math.inf
        self.answer: Announce | None = None  # the current step's first; later stops leave it
        self.answered_at = self._sent_at = -math.inf

    @property
    def safe_action(self) -> Floats:
        return np.array(self._parameters["safe_action"])

    @property
    def in_force(self) -> Floats:
        """What the robot was last told to do."""
        return self._last.values if self._last else self.safe_action

    @property
    def is_stopped(self) -> bool:
        return self._last is None or self._last.safe

    @property
    def is_moving(self) -> bool:
        return not self.is_stopped and self.in_force.tolist() != [*self._parameters["safe_action"]]

    def time_left(self, timeout: float) -> float:
        """Until a command that moves the robot is that old."""
        return self._sent_at + timeout - self._time.now if self.is_moving else math.inf

    def open(self, episode: int, step: int) -> None:
        self._place, self.answer = (episode, step), None

    def send(self, action: Floats, safe: bool = False, is_final: bool = False) -> None:
        """A final command that means to stand falls silent, so that others can drive."""
        values = np.clip(action, self._space.low, self._space.high)
        command = Announce(*self._place, values, safe, self._time.moment.robot)
        if self.answer is None:
            self.answer, self.answered_at = command, self._time.now
        self.enforce(command, is_final)

    def enforce(self, command: Announce, is_final: bool = False) -> None:
        quiet_from = min(self._quiet_from, self._time.moment.steady + _FINAL_SECONDS)
        self._quiet_from = quiet_from if is_final and not command.values.any() else math.inf
        self._last, self._sent_at = command, self._time.now
        self.hold()
        self._order(command)

    def hold(self) -> None:
        if self._last and self._time.moment.steady < self._quiet_from:
            self._order(Drive(self._last.values))

    def announce_again(self) -> None:
        if self.answer and self._last:
            self._order(self._last)
