"""An experiment is all that it takes to repeat an episode, in any process."""

import json
import math
import re
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ..belief.surprise import surprise
from ..model.actuator import steps_of
from ..model.problem import code_of
from ..planner.agent import Agent, Prepared
from ..planner.decision import Decision
from ..planner.defaults import resolve_settings
from ..planner.preparation import needs_preparation, prepare, say_on_stderr
from ..planner.record import StepRecord
from ..planner.validity import GivenGuide
from ..problems import load_problem
from ..settings.schema import BUDGET, LATENESS, Settings
from ..value.guide_file import digest_of
from .controller import Controller
from .world import World
from .worlds import Worlds, as_read, checked_world

_LEAST_SEARCH_SHARE = 0.1
_UNPREPARED = {"prepare_seconds": 0.0}  # as an experiment is that does not name the setting


@dataclass(frozen=True)
class Experiment:
    problem: str
    settings: dict[str, Any]  # all of them, so that no later change of a preset matters
    seconds: float  # of CPU time for each step, search and filter together
    simulations: int  # unless 0, these replace the seconds
    seed: int
    model: dict[str, Any] = field(default_factory=dict)  # changed parameters of the problem
    world: dict[str, Any] = field(default_factory=dict)  # those in which the truth differs
    guide_digest: str = ""  # so that a guide or a controller that has changed is another experiment
    controller: str = ""  # a user's own, which plays in the planner's place

    @property
    def key(self) -> str:
        """Equal for equal experiments, even where a tool has rewritten 1 as 1.0."""
        return re.sub(r"(?<=\d)\.0(?=[],}])", "", json.dumps(asdict(self), sort_keys=True))


@dataclass(frozen=True)
class Result:
    episode: int
    outcome: str
    discounted_return: float
    steps: int
    simulations: int
    recoveries: int
    cpu_seconds: float


def make_experiment(
    problem: str,
    overrides: Mapping[str, Any] | None = None,
    model: Mapping[str, Any] | None = None,
    world: Mapping[str, Any] | None = None,
) -> Experiment:
    """`overrides` may hold settings, `preset` and the budget. Bad input raises a ValueError."""
    overrides = dict(overrides or {})
    planned = load_problem(problem, **(model or {}))
    world = checked_world(planned, model or {}, world or {})
    seconds, simulations = (
        option.parse(name, overrides.pop(name, option.default)) for name, option in BUDGET.items()
    )
    settings = asdict(resolve_settings(planned, overrides.pop("preset", "default"), overrides))
    seed = settings.pop("seed")
    guide = settings["guide"]
    for name in "guide", "command_delay", "command_lag":  # Stored experiments lack these.
        if not settings[name]:
            del settings[name]
    for name, value in settings.items():
        if name in LATENESS:
            steps_of(name, value, planned.step_seconds)
    if settings["max_failure"] == 1:  # Likewise.
        del settings["max_failure"]
        if not code_of(planned).is_learned(settings["heuristic"]):
            del settings["prepare_seconds"]
    return Experiment(
        planned.name,
        settings,
        0.0 if simulations else seconds,
        simulations,
        seed,
        model=as_read(planned, model or {}),
        world=world,
        guide_digest=digest_of(guide) if guide else "",
    )


def with_controller(experiment: Experiment, name: str) -> Experiment:
    """The same episodes, with none of the planner's settings but how late the robot is."""
    digest = Controller(name, load_problem(experiment.problem, **experiment.model)).digest
    lateness = {k: v for k, v in experiment.settings.items() if k in LATENESS}
    unplanned = replace(experiment, settings=lateness, seconds=0.0, simulations=0)
    return replace(unplanned, controller=name, guide_digest=digest)


def prepared_for(experiment: Experiment) -> Prepared | None:
    """What its planners would prepare, so that no worker has to."""
    if experiment.controller:
        return None
    problem = load_problem(experiment.problem, **experiment.model)
    settings = Settings().changed(_UNPREPARED | experiment.settings)
    if settings.max_failure < 1:
        return Agent(problem, **vars(settings)).prepared
    if not needs_preparation(problem, settings):
        return None
    if settings.guide and GivenGuide(settings.guide, problem, warns=False).is_sound:
        return None
    return Prepared(prepare(problem, settings.prepare_seconds, 1.0, say_on_stderr))


class Runner:
    """Plays an experiment's episodes. Each depends on its number alone, not on those before."""

    def __init__(self, experiment: Experiment, prepared: Prepared | None = None) -> None:
        self.experiment = experiment
        problem = load_problem(experiment.problem, **experiment.model)
        self.planner = Agent(problem, "default", prepared, **_UNPREPARED | experiment.settings)
        self.worlds = Worlds(problem, experiment.model, experiment.world, experiment.seed)
        self.cpu_seconds = 0.0

    def begin(self, episode: int) -> World:
        seeds = np.random.SeedSequence(self.experiment.seed, spawn_key=(episode,))
        self.planner.reset(seed=int(seeds.generate_state(1)[0]))
        self.cpu_seconds = 0.0
        return self.worlds.of(episode, self.experiment.settings)

    def play(self, world: World) -> Iterator[Decision]:
        """Yield each decision just before the world executes it."""
        seconds, filtering = self.experiment.seconds, 0.0
        while not world.is_over:
            if self.experiment.simulations:
                decision = self.planner.plan(simulations=self.experiment.simulations, cpu_time=True)
            else:
                left = max(seconds - filtering, _LEAST_SEARCH_SHARE * seconds)
                decision = self.planner.plan(seconds=left, cpu_time=True)
            yield decision
            observation = world.step(decision.action)
            started = time.thread_time()
            if not world.is_over:
                self.planner.update(decision.action, observation)
            filtering = time.thread_time() - started
            self.cpu_seconds += decision.seconds + filtering

    def records(self, episode: int) -> Iterator[StepRecord]:
        """One for each decision, and one for the end."""
        world, planner = self.begin(episode), self.planner
        noise = np.zeros(1, dtype=np.uint64)  # Its own, so that watching changes no decision.
        for decision in self.play(world):
            seen = planner.model, noise, planner.belief.particles, world.executed, world.observation
            wonder = surprise(*seen) if world.steps else math.nan
            record = StepRecord.of(planner, decision, episode, 0, decision.seconds, wonder)
            yield world.told(record)
        yield world.told(StepRecord(episode, 0, record.particles, space=record.space))

    def result(self, episode: int) -> Result:
        world = self.begin(episode)
        simulations = sum(decision.simulations for decision in self.play(world))
        return Result(
            episode,
            world.outcome,
            world.discounted_return,
            world.steps,
            simulations,
            self.planner.belief.recoveries,
            round(self.cpu_seconds, 6),
        )


class ControllerRunner:
    def __init__(self, experiment: Experiment, prepared: object) -> None:
        self.experiment, problem = experiment, load_problem(experiment.problem, **experiment.model)
        self._controller = Controller(experiment.controller, problem)
        self._worlds = Worlds(problem, experiment.model, experiment.world, experiment.seed)

    def result(self, episode: int) -> Result:
        world, started = self._worlds.of(episode, self.experiment.settings), time.thread_time()
        self._controller.play(world)
        seconds = round(time.thread_time() - started, 6)
        return Result(episode, world.outcome, world.discounted_return, world.steps, 0, 0, seconds)


_worker = threading.local()


def run_episode(experiment: Experiment, episode: int, prepared: Prepared | None) -> Result:
    """The task that workers get. Each keeps its planner for as long as the experiment stays."""
    runner: Runner | ControllerRunner | None = getattr(_worker, "runner", None)
    if runner is None or runner.experiment != experiment:
        kind = ControllerRunner if experiment.controller else Runner
        _worker.runner = runner = kind(experiment, prepared)
    return runner.result(episode)
