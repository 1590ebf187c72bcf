"""Which task the robot has, if any, and how it ends."""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..model.problem import FAILURE, RUNNING, SUCCESS, Problem
from ..planner.slots import own_slots

_LONGEST_FAULT = 5.0  # seconds
# How sure the belief must be that a task is over. A robot on `observation` may yet say so itself.
_SURE, _SURE_ON_OBSERVATION = 0.9, 0.999


class Outcome(enum.Enum):
    SUCCEEDED = enum.auto()
    FAILED = enum.auto()
    TIMED_OUT = enum.auto()
    CANCELLED = enum.auto()
    FAULTED = enum.auto()

    @property
    def word(self) -> str:
        return self.name.lower().replace("_", " ")


_OF_THE_MODEL = Outcome.SUCCEEDED, Outcome.FAILED
Chances = tuple[float, ...]  # of RUNNING, SUCCESS and FAILURE


class Ending(NamedTuple):
    outcome: Outcome
    certainty: float
    reason: str


@dataclass(eq=False)
class Task:
    """The cycle writes how it goes, and whoever has started it may read that from any thread."""

    is_requested: bool = False  # by a client; else the robot simply pursues its problem
    timeout: float = 0.0  # none, if it is 0
    steps: int = 0
    value: float = math.nan
    failure_chance: float = math.nan
    chance_over: float = 0.0
    ending: Ending | None = None


class Tasks:
    def __init__(
        self, problem: Problem, parameters: Mapping[str, Any], say: Callable[[str], None]
    ) -> None:
        self._parameters, self._say, self._max_steps = parameters, say, problem.max_steps
        self._judges_itself = own_slots(problem) is not None  # Then it judges its tasks itself.
        self.running: Task | None = None
        self.holds = 0
        self.certainty = _SURE  # at which the belief ends a task; above 1 if the robot says so
        self._last: Ending | None = None
        self._deadline = self._faulty_from = math.inf

    @property
    def reason_to_stand(self) -> str:
        if self.running:
            return "held" * (self.holds > 0)
        return self._last.outcome.word if self._last else "no task"

    def start(self, task: Task, now: float) -> None:
        self.end(Outcome.CANCELLED, "Another task has taken its place.")
        self.running, self._deadline = task, now + (task.timeout or math.inf)
        self._faulty_from = math.inf

    def end(self, outcome: Outcome, reason: str, certainty: float = 1.0) -> None:
        if task := self.running:
            self.running = None
            self._record(task, Ending(outcome, certainty, reason))

    def on_episode(self, now: float, is_announced: bool) -> None:
        """A robot that was not asked to wait pursues its problem in every episode."""
        if is_announced:
            self.certainty = max(self.certainty, _SURE_ON_OBSERVATION)
        if not self.running and not self._parameters["wait_for_task"]:
            self.start(Task(), now)

    def on_news(self, now: float) -> None:
        """A new goal or belief may undo an ending, but not a client's or a fault's."""
        if self._last and self._last.outcome in _OF_THE_MODEL:
            self.on_episode(now, is_announced=False)

    def on_inactive(self) -> None:
        if self.running and self.running.is_requested:
            self.end(Outcome.FAULTED, "The planner is no longer active.")

    def on_terminal(self) -> Task | None:
        """Returns the task if a client waits to hear how it has ended."""
        task, self.running, self.certainty = self.running, None, math.inf
        return task if task and task.is_requested else None

    def conclude(self, task: Task, step: int, chances: Chances | Exception) -> None:
        """The robot has said that the episode is over, but not how."""
        if isinstance(chances, Exception):
            ending = Ending(Outcome.FAULTED, 1.0, str(chances))
        elif step >= self._max_steps and chances[RUNNING] > 0.5:
            ending = Ending(
                Outcome.TIMED_OUT, chances[RUNNING], "The robot has ended it at max_steps."
            )
        else:
            outcome, chance = _likelier_end(chances)
            certainty = chance / (chances[SUCCESS] + chances[FAILURE] or 1.0)
            ending = Ending(outcome, certainty, "The robot has ended it, and the belief tells how.")
        self._record(task, ending)

    def weigh(self, task: Task | None, steps: int, chances: Chances) -> None:
        """Take in steps of this task. Navigation goes idle by itself, unless someone waits."""
        if task and task is self.running and (task.is_requested or not self._judges_itself):
            task.steps, task.chance_over = task.steps + steps, 1 - chances[RUNNING]
            if task.chance_over >= (_SURE if self._judges_itself else self.certainty):
                outcome, chance = _likelier_end(chances)
                self.end(outcome, f"The belief gives that a chance of {chance:.0%}.", chance)

    def watch(self, now: float, fault: str) -> bool:
        """Returns whether time or a lasting fault has ended the task."""
        self._faulty_from = min(self._faulty_from, now) if fault else math.inf
        if not (task := self.running) or not task.is_requested:
            return False
        if now >= self._deadline:
            self.end(Outcome.TIMED_OUT, f"It has had its {task.timeout:g} s.")
        elif now - self._faulty_from > _LONGEST_FAULT:
            self.end(Outcome.FAULTED, fault)
        return self.running is None

    def _record(self, task: Task, ending: Ending) -> None:
        task.ending = self._last = ending
        if task.is_requested or ending.outcome in _OF_THE_MODEL:
            self._say(f"The task has ended: {ending.outcome.word}. {ending.reason}")


def _likelier_end(chances: Chances) -> tuple[Outcome, float]:
    if chances[SUCCESS] > chances[FAILURE]:
        return Outcome.SUCCEEDED, chances[SUCCESS]
    return Outcome.FAILED, chances[FAILURE]
