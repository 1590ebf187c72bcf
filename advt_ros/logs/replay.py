"""Runs the filter and the planner anew over a log, and notes where they part from it."""

import logging
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..control.executor import JobExecutor
from ..control.jobs import Filter, Restart, Step
from ..jit.compiler import Floats
from ..messages.adapters import BELIEF
from ..model.actuator import MOST_STEPS
from ..model.problem import ModelError
from ..planner.agent import Agent
from ..planner.record import StepRecord
from ..settings.options import UNSET
from ..settings.parameter_files import split_model
from ..settings.schema import OPTIONS
from .csv_file import Start
from .log import Changed, Event, Item

logger = logging.getLogger("advt_ros.logs")

_SURPRISING, _DIFFERENT = 4.0, 0.25  # standard deviations; and a share of an axis of the action
_LISTED = 5


@dataclass
class Findings:
    """The steps at which something was remarkable, of which it keeps the worst few."""

    limit: float
    count: int = 0
    of: int = 0
    worst: list[tuple[float, str]] = field(default_factory=list)

    def note(self, size: float, text: str) -> None:
        self.of += 1
        if size > self.limit:
            self.count += 1
            self.worst = sorted([*self.worst, (size, text)], key=lambda each: -each[0])[:_LISTED]


class Replay:
    """`fixed` are the parameters that the user has given, which the log's changes leave alone."""

    def __init__(
        self, planner: Agent, period: float, budget: tuple[float, int], fixed: Collection[str]
    ) -> None:
        self._planner, self._period, self._budget, self._fixed = planner, period, budget, fixed
        self._executor = JobExecutor(planner, lambda report: None)
        self.surprises, self.decisions = Findings(_SURPRISING), Findings(_DIFFERENT)
        self.beliefs = Findings(1.0)  # in standard deviations of the recorded belief
        self._applied: dict[str, Any] = {}
        self._wanted: dict[str, Any] = {}
        self._episode = self._step = 0
        self._surprise = math.nan

    def play(self, items: Iterable[Item], has_records: bool) -> Iterator[StepRecord]:
        """A recording says when to decide. Any other log gets a decision before each step."""
        for item in items:
            match item:
                case Start(episode):
                    self._executor.perform(Restart(None, is_start=True))
                    self._episode, self._step, self._surprise = episode, 0, math.nan
                case Step():
                    if not has_records:
                        yield self._decide(item.command)
                    self._filter(item)
                case StepRecord():
                    yield self._repeat(item)
                case Changed(parameters):
                    self._wanted = {k: v for k, v in parameters.items() if k not in self._fixed}
                    self._follow_parameters()
                case Event(adapter, message):
                    self._apply(adapter, message)

    @property
    def _where(self) -> str:
        return f"episode {self._episode}, step {self._step}"

    def _filter(self, step: Step) -> None:
        self._step += 1
        job = Filter(None, [step], frozenset(), math.inf, self._period, MOST_STEPS, None, 2.0)
        filtered = self._executor.perform(job)
        if surprises := filtered.surprises[0]:
            topic = max(surprises, key=surprises.get)
            self._surprise = surprises[topic]
            cause = filtered.fault or f"{topic} had a surprise of {self._surprise:.3g}"
            self.surprises.note(
                math.inf if filtered.fault else self._surprise, f"{self._where}: {cause}"
            )

    def _repeat(self, recorded: StepRecord) -> StepRecord:
        # A belief that was set from outside, or before the oldest file that is left.
        is_unknown = recorded.is_new_belief or (
            recorded.step > self._step + 1 and not self.beliefs.of
        )
        if is_unknown:
            self._executor.perform(Restart(recorded.particles))
        self._episode, self._step = recorded.episode, recorded.step
        if recorded.ending:
            return replace(recorded, particles=self._planner.particles[: len(recorded.particles)])
        record, space = self._decide(recorded.action), self._planner.problem.state_space
        mean = recorded.summary[1]
        spread = np.hypot(
            *(space.unwrapped(each.particles).std(axis=0) for each in (record, recorded))
        )
        shifts = abs(space.wrapped(record.summary[1], mean) - mean) / np.maximum(spread, 1e-9)
        name = space.names[int(shifts.argmax())]
        self.beliefs.note(shifts.max(), f"{self._where}: {name} by {shifts.max():.2g}")
        return replace(record, state=recorded.state, reward=recorded.reward)

    def _decide(self, logged: Floats | None) -> StepRecord:
        planner, (seconds, simulations) = self._planner, self._budget
        decision = planner.rest() or planner.plan(
            None if simulations else seconds, simulations or None
        )
        space = planner.problem.action_space
        if logged is not None:
            gap = abs(space.wrapped(decision.action, logged) - logged) / np.maximum(
                space.high - space.low, 1e-9
            )
            is_other = not space.are_close(decision.action, logged, _DIFFERENT)
            actions = f"{space.describe(decision.action)} in place of {space.describe(logged)}"
            self.decisions.note(is_other * (_DIFFERENT + gap.max()), f"{self._where}: {actions}")
        return StepRecord.of(
            planner, decision, self._episode, self._step, decision.seconds, self._surprise
        )

    def _follow_parameters(self) -> None:
        """One that is refused, as a goal is before its map, is tried again after each event."""
        for name, value in self._wanted.items():
            if self._applied.get(name, UNSET) == value:
                continue
            model, others = split_model({name: value})
            try:
                if model.keys() & self._planner.problem.options.keys():
                    self._planner.problem.set_parameters(**model)
                elif name in OPTIONS and getattr(self._planner.settings, name) != value:
                    self._planner.configure(**others)
            except ValueError:
                continue
            self._applied[name] = value

    def _apply(self, adapter: Any, message: Any) -> None:
        problem = self._planner.problem
        try:
            changes = adapter.read(message, self._planner.particles)
            sets_belief, belief = BELIEF in changes, changes.pop(BELIEF, None)
            problem.set_parameters(**changes)
            if sets_belief:
                self._executor.perform(Restart(belief))
        except (ValueError, ModelError) as error:
            logger.warning(f"Refusing a message on {adapter.topic}. {error}")
        self._follow_parameters()
