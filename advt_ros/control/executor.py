"""What each job means for the planner. It runs wherever its caller does."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..belief import simulator
from ..belief.delay_detector import DelayDetector
from ..belief.ending import GOES_ON, outcome_chances
from ..belief.frozen import FrozenSensor
from ..belief.surprise import MOST, surprise
from ..jit.calls import RUNNING
from ..jit.compiler import Floats
from ..model.code import ModelError
from ..model.particle_sets import real_axes
from ..planner.agent import Agent
from ..planner.slots import own_slots
from .history import Entry, History
from .jobs import (
    Conclude,
    Filter,
    Filtered,
    Job,
    LookAhead,
    Reconfigure,
    Report,
    Restart,
    Search,
    Step,
)


class JobExecutor:
    def __init__(self, planner: Agent, report: Callable[[Report], None]) -> None:
        self._planner, self._report, self._history = planner, report, History()
        self._blind = np.full(len(planner.problem.observation_space), math.nan)
        self._rng = np.random.default_rng(0)  # Its own, so that judging changes no decision.
        self._outcomes: Floats = GOES_ON
        self._task: object = None
        self._parameters = planner.problem.parameters
        self._detector: DelayDetector | None = None
        self._timing: object = None
        self._repeating: dict[str, FrozenSensor] = {}  # by topic, since its reading last changed
        planner.watches_delay = False  # That is done here, once no late reading can change a step.
        nothing, judge = planner.belief.particles[:0], self._simulator()
        surprise(planner.model, judge.noise, nothing, self._blind, self._blind)
        outcome_chances(judge, nothing, simulator.Step(self._blind, self._blind))
        planner.delay_detector().warm_up(planner.model)

    def perform(self, job: Job) -> Any:
        planner = self._planner
        match job:
            case Restart(particles, is_start):
                self._history, self._outcomes, actuator = History(), GOES_ON, planner.actuator
                planner.reset(particles)
                self._repeating.clear()
                if not is_start:  # The commands that are under way will still act.
                    planner.actuator = actuator
                return Filtered(planner.belief.first_count > 0, planner.belief.effective_size)
            case Reconfigure(settings):
                return planner.configure(**settings)
            case Filter():
                return self._filter(job)
            case Conclude(_, steps):
                return self._conclude(steps)
            case Search(_, seconds, simulations):
                return planner.plan(
                    None if simulations else seconds, simulations or None, repeats=False
                )
            case LookAhead(action, seconds):
                return planner.plan_ahead(action, seconds)
            case Report():
                return self._report(job)

    def _filter(self, job: Filter) -> Filtered:
        planner, history = self._planner, self._history
        planner.set_period(job.period)
        is_changed = planner.problem.parameters is not self._parameters
        if job.task is not self._task:
            planner.begin_task()
        if is_changed or job.task is not self._task:  # What had ended was another task.
            self._parameters, self._task = planner.problem.parameters, job.task
            self._forget_outcomes()
        if job.steps and (guess := history.take_back_guesses()):
            self._restore(guess, keeps_forecast=False)
        before, surprises, failure, warning = planner.belief.recoveries, [], None, ""
        for step in job.steps:
            entries = history.add(step, job.distrusted)
            judged: dict[str, float] = {}
            self._restore(entries[0], keeps_forecast=True)
            for entry in entries:
                try:
                    judged |= self._take_in(entry, job, is_newest=entry is entries[-1])
                    warning = planner.belief.warning or warning
                except ModelError as error:  # It costs this step, and not those after it.
                    failure = error
            surprises.append(judged)
            self._watch_delay(history.settle(job.depth), job)
        if failure:
            raise failure
        if job.turn and job.turn.guess is not None:
            entry = Entry(Step(job.turn.guess, self._blind, {}), is_guess=True)
            if not any(each.is_guess for each in history.entries[-1:]):
                history.entries.append(entry)  # Later guesses are taken back with the first.
            self._take_in(entry, job, is_newest=True)
        return Filtered(
            planner.belief.first_count > 0,
            planner.belief.effective_size,
            max(planner.belief.recoveries - before, 0),
            tuple(surprises),
            planner.rest(),
            warning,
            planner.slots.outcomes(self._parameters) or tuple(self._outcomes.tolist()),
            is_changed,
            self._detector.hint if self._detector else "",
            planner.slots.fault,
        )

    def _take_in(self, entry: Entry, job: Filter, is_newest: bool) -> dict[str, float]:
        """Filter the entry's step, and return the surprises of its new readings."""
        planner, step, trusted = self._planner, entry.step, entry.step.observation.copy()
        entry.before = planner.checkpoint(), self._outcomes
        for topic in entry.left_out & step.inputs.keys():
            trusted[step.inputs[topic]] = math.nan
        if job.task and job.certainty <= 1 and not entry.is_guess and not self._is_over(job):
            self._weigh_outcomes(step, trusted)
        # Once the task is over, the particles that have ended it are the ones to keep.
        ignores_ends = not job.task or self._is_over(job)
        executed = planner.take_in(
            step.command, trusted, step.measured, step.details, job.allowance, ignores_ends
        )
        if is_newest:
            planner.advance(step.command, executed, trusted)
            for sensor in self._repeating.values():
                sensor.add_step(executed)
        topics, entry.unjudged = entry.unjudged, set()
        if own_slots(planner.problem):  # It judges its readings itself.
            return dict.fromkeys(topics, 0.0)
        surprises, noise = {}, self._rng.bit_generator.random_raw(1)
        for topic in sorted(topics):
            own = self._blind.copy()
            own[step.inputs[topic]] = step.observation[step.inputs[topic]]
            surprises[topic] = surprise(
                planner.model, noise, planner.belief.particles, executed, own
            )
            if self._is_frozen(topic, step):
                surprises[topic] = MOST
        return surprises

    def _is_frozen(self, topic: str, step: Step) -> bool:
        axes, sensor, planner = step.inputs[topic], self._repeating.get(topic), self._planner
        if sensor and sensor.axes == axes and (sensor.values == step.observation[axes]).all():
            sensor.repeat(self._simulator())
            return sensor.is_frozen
        if real_axes(planner.problem.observation_space)[axes].all():
            self._repeating[topic] = FrozenSensor(axes, step.observation[axes], planner.particles)
        return False

    def _restore(self, entry: Entry, keeps_forecast: bool) -> None:
        if entry.before:
            self._planner.restore(entry.before[0], keeps_forecast)
            self._outcomes = entry.before[1]

    def _forget_outcomes(self) -> None:
        self._outcomes = GOES_ON
        for entry in self._history.entries:
            entry.before = entry.before and (entry.before[0], GOES_ON)

    def _is_over(self, job: Filter) -> bool:
        return bool(1 - self._outcomes[RUNNING] >= job.certainty)

    def _weigh_outcomes(self, step: Step, observation: Floats) -> None:
        """The belief is that of a task that goes on, so this step shares out what is left."""
        planner = self._planner
        if planner.slots.outcomes(self._parameters) is None:
            executed = simulator.Step(planner.executed(step.command, step.measured), observation)
            chances = outcome_chances(self._simulator(), planner.belief.particles, executed)
            self._outcomes = self._outcomes + self._outcomes[RUNNING] * (chances - GOES_ON)

    def _conclude(self, steps: list[Step]) -> tuple[float, ...]:
        """The chances of the outcomes of the last step, with which the robot has ended the task."""
        if guess := self._history.take_back_guesses():
            self._restore(guess, keeps_forecast=False)
        for step in steps[:-1]:
            self._planner.take_in(step.command, step.observation, step.measured, step.details)
        self._weigh_outcomes(steps[-1], steps[-1].observation)
        return tuple(self._outcomes.tolist())

    def _watch_delay(self, settled: list[Entry], job: Filter) -> None:
        """In lockstep nothing is late."""
        planner = self._planner
        timing = planner.actuator.delay, planner.actuator.lag, job.period
        if timing != self._timing and job.allowance < math.inf:
            self._detector, self._timing = planner.delay_detector(), timing
        for entry in settled:
            if self._detector and entry.before:
                step, particles = entry.step, entry.before[0].belief.particles
                self._detector.add(
                    planner.model, particles, step.command, step.measured, step.observation
                )
        if self._detector and (delay := self._detector.better_delay) is not None:
            planner.offer_delay(delay)

    def _simulator(self) -> simulator.Simulator:
        planner = self._planner
        model = planner.current_model()
        return simulator.Simulator(planner.problem, model, planner.settings.tempering, self._rng)
