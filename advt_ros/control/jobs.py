"""The work that takes time. The cycle hands out one job at a time, and hears when it is done."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..jit.compiler import Floats
from ..planner.decision import Decision
from .tasks import Task


class Reading(NamedTuple):
    """What one input has told. Both vectors are NaN where it says nothing."""

    topic: str
    age: int  # in steps
    observation: Floats
    measured: Floats  # of the action, as it was executed


class Step(NamedTuple):
    command: Floats  # that was in force
    observation: Floats
    inputs: Mapping[str, list[int]]  # the entries of the observation that each topic gave
    measured: Floats | None = None  # what is known of the executed action; the rest is NaN
    details: tuple[Any, ...] = ()  # what else the inputs told, for the problem's estimator
    late: tuple[Reading, ...] = ()  # readings that came with this step, and belong to earlier ones
    is_assumed: bool = False  # whether `measured` is a guess, which a later step makes good

    @property
    def action(self) -> Floats:
        """As executed, for a robot that is not late."""
        if self.measured is None:
            return self.command
        return np.where(np.isnan(self.measured), self.command, self.measured)

    def with_reading(self, reading: Reading) -> "Step":
        is_given, step = ~np.isnan(reading.observation), self
        if is_given.any():
            inputs = {**self.inputs, reading.topic: np.flatnonzero(is_given).tolist()}
            observation = np.where(is_given, reading.observation, self.observation)
            step = self._replace(observation=observation, inputs=inputs)
        if np.isnan(reading.measured).all():
            return step
        known = reading.measured if self.measured is None else self.measured
        return step._replace(measured=np.where(np.isnan(reading.measured), known, reading.measured))


@dataclass(eq=False)
class Turn:
    """The right to send one command. A stop in the meantime voids it."""

    episode: int
    step: int
    since: float  # the tick, or when the observation came
    guess: Floats | None = None  # the action of a step whose observation is overdue
    is_first: bool = False
    is_filtered: bool = False
    measures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    cause: ClassVar[str]  # under which the ticks are counted that it makes the cycle miss
    cure: ClassVar[str]

    @property
    def complaint(self) -> str:
        return f"The {self.cause} hangs or is too slow. {self.cure}"


@dataclass(frozen=True)
class Restart(Job):
    cause, cure = "reset", "Lower `first_particles` or `particles`, or raise `search_timeout`."
    particles: Floats | None
    is_start: bool = False  # of an episode


@dataclass(frozen=True)
class Reconfigure(Job):
    cause, cure = "change of settings", "Make it while the planner is not active."
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Filter(Job):
    cause, cure = "filter", "Lower `particles`, or raise `period`."
    turn: Turn | None
    steps: list[Step]
    distrusted: frozenset[str]  # topics that are judged, but kept out of the belief
    allowance: float  # seconds for each step, beyond which a sharp reading counts only in part
    period: float
    depth: int  # how many steps back a late reading may reach
    task: Task | None
    certainty: float  # at which the belief ends the task


@dataclass(frozen=True)
class Conclude(Job):
    cause, cure = Filter.cause, Filter.cure
    task: Task
    steps: list[Step]  # The last has ended the episode.
    number: int  # of that step


@dataclass(frozen=True)
class Search(Job):
    cause, cure = "search", "Lower `max_depth`, or raise `period` or `search_timeout`."
    turn: Turn
    seconds: float
    simulations: int = 0  # unless 0, these replace the seconds


@dataclass(frozen=True)
class LookAhead(Job):
    cause, cure = Search.cause, Search.cure
    action: Floats
    seconds: float


@dataclass(frozen=True)
class Report(Job):
    cause, cure = "reporting", "Leave out a slow one of `reports`, or raise `period`."
    turn: Turn
    decision: Decision


class Filtered(NamedTuple):
    """What `Filter` and `Restart` return."""

    will_anneal: bool
    effective_sample_size: float
    recoveries: int = 0
    surprises: tuple[Mapping[str, float], ...] = ()  # for each step, by topic
    rest: Decision | None = None  # if the problem has nothing to do
    warning: str = ""  # of the belief
    outcomes: tuple[float, ...] = (1.0, 0.0, 0.0)  # the chances of RUNNING, SUCCESS and FAILURE
    has_new_parameters: bool = False
    hint: str = ""  # on the delay
    fault: str = ""  # that the estimator has found in the readings
