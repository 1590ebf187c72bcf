"""Where the robot is in its episode, going by the messages on `observation`."""

import enum
from typing import Any

from ..model.problem import Problem
from .common import stamp_of


class Kind(enum.Enum):
    START = enum.auto()
    REPEAT = enum.auto()
    STEP = enum.auto()
    UNKNOWN_EPISODE = enum.auto()  # whose start the planner has not seen


class Refusal(ValueError):
    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


class Position:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.episode: int | None = None
        self.step = 0
        self.stamp = 0.0
        self.is_over = False

    def classify(self, message: Any, largest_gap: int) -> Kind:
        """What the message means, or a Refusal. At most `largest_gap` steps may be missing."""
        is_same = message.episode == self.episode
        if is_same and message.step == self.step:
            return Kind.REPEAT
        is_start = message.step == 0
        # A robot that restarts counts from 0 again, so only its stamp tells a start from an echo.
        is_stale = 0 < stamp_of(message) <= self.stamp if is_start else True
        if self.episode is not None and is_stale:
            if message.episode < self.episode or (is_start and not is_same):
                raise Refusal("old", f"It is from an old episode; this is episode {self.episode}.")
            if is_same and self.is_over:
                raise Refusal("old", "Its episode has ended.")
            if is_same and not self.step < message.step <= self.step + 1 + largest_gap:
                raise Refusal("order", f"It is out of order; the last step was {self.step}.")
        self._check_values(message)
        return Kind.START if is_start else Kind.STEP if is_same else Kind.UNKNOWN_EPISODE

    def move_to(self, message: Any) -> None:
        self.episode, self.step, self.is_over = message.episode, message.step, message.terminal
        self.stamp = stamp_of(message)

    def _check_values(self, message: Any) -> None:
        if message.step == 0 and len(message.values):
            raise Refusal("start", "Step 0 starts an episode, and must have no values.")
        if message.step == 0 or message.terminal:  # An end counts, whatever comes with it.
            return
        try:
            self._problem.observation_space.member(list(message.values), missing_allowed=True)
            if len(message.executed_action):
                self._problem.action_space.vector(list(message.executed_action))
        except ValueError as error:
            raise Refusal(str(error).partition(", not ")[0], str(error)) from None
