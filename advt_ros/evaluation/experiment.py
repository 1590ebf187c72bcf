"""An experiment is all that it takes to repeat an episode, in any process."""

import json
import math
import re
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..belief.surprise import surprise
from ..model.actuator import steps_of
from ..model.problem import Problem, code_of
from ..planner.agent import Agent, Prepared
from ..planner.decision import Decision
from ..planner.defaults import resolve_settings
from ..planner.preparation import needs_preparation, prepare, say_on_stderr
from ..planner.record import StepRecord
from ..planner.validity import GivenGuide
from ..problems import load_problem
from ..settings.options import UNSET
from ..settings.schema import BUDGET, LATENESS, Settings
from ..value.guide_file import digest_of
from .world import World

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
    guide_digest: str = ""  # so that a file that was trained further is another experiment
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
    world, lateness = _split_lateness(planned, world or {})
    true = load_problem(problem, **{**(model or {}), **world})
    seconds, simulations = (
        option.parse(name, overrides.pop(name, option.default)) for name, option in BUDGET.items()
    )
    settings = asdict(resolve_settings(planned, overrides.pop("preset", "default"), overrides))
    seed = settings.pop("seed")
    guide = settings["guide"]
    for name in "guide", "command_delay", "command_lag":  # Stored experiments lack these.
        if not settings[name]:
            del settings[name]
    for name, value in (*settings.items(), *lateness.items()):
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
        model=_plain(planned, model or {}),
        world=_plain(true, world) | lateness,
        guide_digest=digest_of(guide) if guide else "",
    )


def _split_lateness(problem: Problem, world: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
    """The world's parameters of the problem, and how late its robot is."""
    late = {
        n: LATENESS[n].parse(n, world[n]) for n in world if n in LATENESS.keys() - problem.options
    }
    return {name: value for name, value in world.items() if name not in late}, late


def _plain(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values as the problem read them, so that `1` and `1.0` are the same experiment."""
    values = problem.parameters._asdict()
    given = {
        k: v for k, v in given.items() if not (k in values and isinstance(v, str) and v == UNSET)
    }
    return {name: np.asarray(values.get(name, value)).tolist() for name, value in given.items()}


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
        self.true_values, lateness = _split_lateness(problem, experiment.world)
        self.truth = load_problem(experiment.problem, **experiment.model | self.true_values)
        # Unless the world is said to differ, it is as late as the planner takes it to be.
        self._lateness = {n: v for n, v in experiment.settings.items() if n in LATENESS} | lateness
        self.cpu_seconds = 0.0

    def begin(self, episode: int) -> World:
        seeds = np.random.SeedSequence(self.experiment.seed, spawn_key=(episode,))
        self.planner.reset(seed=int(seeds.generate_state(1)[0]))
        self.cpu_seconds = 0.0
        return World(self.truth, self.experiment.seed, episode, **self._lateness)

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


_worker = threading.local()


def run_episode(experiment: Experiment, episode: int, prepared: Prepared | None) -> Result:
    """The task that workers get. Each keeps its planner for as long as the experiment stays."""
    runner: Runner | None = getattr(_worker, "runner", None)
    if runner is None or runner.experiment != experiment:
        _worker.runner = runner = Runner(experiment, prepared)
    return runner.result(episode)
