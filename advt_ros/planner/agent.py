"""The agent: a belief, a search and the value beyond it. `Planner` is its public face."""

import copy
import hashlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..belief import Belief
from ..belief.delay_detector import DelayDetector
from ..jit.calls import Model
from ..jit.clock import Limit
from ..jit.compiler import Floats
from ..jit.parameters import Parameters
from ..model.actuator import Actuator
from ..model.problem import Problem, code_of, snapshot_of
from ..risk.limit import Calibration, FailureLimit, alternatives
from ..settings.schema import OPTIONS, Settings
from ..value.guide import Guide
from . import precompile
from .budget import UNCOUNTED, read_budget
from .decision import Decision, without_search
from .defaults import resolve_settings
from .portfolio import Portfolio
from .preparation import say_on_stderr
from .rehearsal import calibrate, check_limit
from .sizing import check_memory
from .slots import Sensing, Slots, own_slots
from .solver import Solver

logger = logging.getLogger("advt_ros.belief")

_FORECAST_SLACK = 0.1  # of each axis: what was measured to be executed is never quite the command
_OF_THE_LIMIT = {"max_failure", "guide", "heuristic"}  # settings for which it rehearses anew
_ALL_BUT_OVER = 0.1  # the chance that the episode outlasts the commands that are under way


class Checkpoint(NamedTuple):
    belief: Belief
    actuator: Actuator
    slots: Any


class Prepared(NamedTuple):
    guide: Guide | None
    calibration: Calibration | None = None


class Agent:
    """One thread at a time may use it; only `stop` may be called from another."""

    def __init__(
        self,
        problem: Problem,
        preset: str = "default",
        prepared: Prepared | None = None,
        say: Callable[[str], None] = say_on_stderr,
        period: float = 0.0,
        /,
        **settings: Any,
    ) -> None:
        """Unless it is given what was `prepared`, it may prepare, and `say` how that goes."""
        precompile.start()
        self.problem, self._code = problem, code_of(problem)
        self.slots: Slots = own_slots(problem) or Slots(problem)
        self._portfolio = Portfolio(problem, self.slots, prepared and prepared.guide, say)
        self._say = say
        self.limit: FailureLimit | None = None
        self.settings: Settings
        self.model: Model
        self.belief: Belief
        self.solver: Solver
        self._parameters: Parameters
        # The action whose predicted outcome the trees are rooted in, if they are not in the belief.
        self._forecast: Floats | None = None
        self._are_values_ahead = False  # of the belief, by the step that is being executed
        self._pool = ThreadPoolExecutor(int(OPTIONS["threads"].high), "advt_search")
        self._wrap_up_seconds = 0.0
        self.actuator, self._period = Actuator.at_rest(problem), period or problem.step_seconds
        self.watches_delay = not problem.observation_space.is_discrete
        self._detector: DelayDetector | None = None
        self._hint, self._found_delay = "", 0.0
        self._stop = np.zeros(1, dtype=np.bool_)
        self._rng = np.random.Generator(np.random.PCG64())  # shared with the belief
        self._adopt(resolve_settings(problem, preset, settings), held=0, reads_guide=True)
        self._set_limit(prepared)
        self._seed()
        self.reset()
        self.belief.warm_up(whole=not own_slots(problem))

    @property
    def particles(self) -> Floats:
        view = self.belief.particles.view()
        view.flags.writeable = False
        return view

    @property
    def prepared(self) -> Prepared:
        """For another agent of the same problem and settings."""
        return Prepared(self._portfolio.prepared, self.limit.calibration if self.limit else None)

    def plan(
        self,
        seconds: float | None = None,
        simulations: int | None = None,
        *,
        cpu_time: bool = False,
        repeats: bool = True,
    ) -> Decision:
        """A count that `repeats` takes a new network only at an episode's start, and waits."""
        clock = time.CLOCK_THREAD_CPUTIME_ID if cpu_time else time.CLOCK_MONOTONIC
        started = time.clock_gettime(clock)
        allowance, count = read_budget(seconds, simulations)
        self._follow_parameters()
        if self._forecast is not None:
            self._forget_trees()
        running = self._begin(self.actuator, [], count, repeats and allowance == math.inf)
        # Copying a large root into the decision takes a while, which belongs within the budget.
        allowance -= min(self._wrap_up_seconds, allowance / 4)
        # A slow local model may make the decision late, but never a guess.
        allowance = max(allowance, time.clock_gettime(clock) - started + allowance / 2)
        done = self.solver.run(Limit(count, clock, started + allowance, self._stop), self._pool)
        searched = time.clock_gettime(clock)
        search, edge = self.solver.best()
        root, (actions, rows) = search.describe_root(), search.describe_branch(edge)
        # The few particles that go on must not drive a robot past a goal that it is about to reach.
        chosen = self.problem.safe_action if running < _ALL_BUT_OVER else actions[0]
        value, chance, keeps = float(rows["value"][0]), math.nan, True
        if self.limit:
            penalty, others = search.work.penalty, alternatives(self.problem, *root)
            chosen, chance, keeps = self.limit.choose(chain([chosen], others), penalty, self._rng)
            value += penalty.weight * self.limit.last.failure
        action, status = self._guarded(chosen.copy())
        ended = time.clock_gettime(clock)
        spent, self._wrap_up_seconds = ended - started, ended - searched
        return Decision(action, value, done, spent, status, root, (actions, rows), chance, keeps)

    def plan_ahead(self, action: ArrayLike, seconds: float) -> int:
        deadline = time.clock_gettime(time.CLOCK_MONOTONIC) + read_budget(seconds, None)[0]
        executed, particles = self.problem.action_space.vector(action), self.belief.particles
        self._follow_parameters()
        is_forecast = self._forecast is not None and np.array_equal(self._forecast, executed)
        if self._forecast is not None and not is_forecast:
            self._forget_trees()
        # Under a delay the tree's observations are not the next that will come.
        can_commit = not is_forecast and not self.actuator.is_late
        is_committed = can_commit and self.solver.commit(self.model, particles, self._rng, executed)
        if not (is_forecast or is_committed):
            self._forget_trees()
            self._advance_values()
            first = [(self.executed(executed, None), 1.0)]
            self._begin(self.actuator.after(executed), first, UNCOUNTED, repeats=False)
            self._forecast = executed
        limit = Limit(UNCOUNTED, time.CLOCK_MONOTONIC, deadline, self._stop, gives_way=True)
        return self.solver.run(limit, self._pool)

    def update(self, action: ArrayLike, observation: ArrayLike) -> None:
        command = self.problem.action_space.vector(action)
        observed = self.problem.observation_space.member(observation, missing_allowed=True)
        # The detector costs a part of an update, so it starts only once a reading has not fitted.
        if self.watches_delay and self.belief.recoveries:
            self._watch_delay(command, observed)
        self.advance(command, self.take_in(command, observed), observed)

    def take_in(
        self,
        command: Floats,
        observation: Floats,
        measured: Floats | None = None,
        details: Sequence[Any] = (),
        seconds: float = math.inf,
        ignores_ends: bool = False,
    ) -> Floats:
        """Filter a step, and return its action as executed. `measured` has what is known of that.

        The `details` are what else the sensors have told, for the problem's estimator.
        """
        self._follow_parameters()
        belief, p = self.belief, self._parameters.values
        executed, self.actuator = self.executed(command, measured), self.actuator.after(command)
        observed = self.problem.observation_space.wrapped(observation)
        fits = partial(belief.log_likelihoods, self.model, executed, observed)
        step = Sensing(executed, observed, details, fits)
        own = self.slots.estimate(step, self.settings.particles, p, self._rng)
        if own is None:
            belief.update(self.model, executed, observed, seconds, ignores_ends)
        else:
            belief.adopt(own, executed, observed)
        return executed

    def advance(self, command: Floats, executed: Floats, observation: Floats) -> None:
        """Move the trees on by the step that was taken in last."""
        forecast, self._forecast = self._forecast, None
        self._advance_values()
        self._are_values_ahead = self._is_first_step = False
        if self.limit:
            self.limit.advance(self._rng)
        space, is_late = self.problem.action_space, self.actuator.is_late
        action = command if is_late else executed
        # An observation may overturn all that a search over beliefs has found before it.
        is_overturned = self.problem.observation_space.is_discrete and (
            self.uses_network or is_late
        )
        for search in self.solver.searches:
            if forecast is None and not is_late:
                search.advance(action, observation)
            elif (
                forecast is not None
                and space.are_close(forecast, action, _FORECAST_SLACK)
                and not is_overturned
            ):
                search.loosen()
            else:
                search.forget()

    def executed(self, command: Floats, measured: Floats | None) -> Floats:
        """In the coming step."""
        expected = self.actuator.after(command).executed() if self.actuator.is_late else command
        return expected if measured is None else np.where(np.isnan(measured), expected, measured)

    def begin_task(self) -> None:
        if self.limit:
            self.limit.begin_task(self._rng)

    def set_period(self, period: float) -> None:
        """The seconds that a step stands for."""
        if period != self._period:
            self.actuator = self._timed(self.actuator, self.settings, period)
            self._period = period

    def offer_delay(self, seconds: float) -> None:
        """One that the robot seems to have. It counts if the problem adopts it, and none is set."""
        if self.slots.adopts_delay:
            self._found_delay = seconds
            self.actuator = self._timed(self.actuator, self.settings, self._period)

    def delay_detector(self) -> DelayDetector:
        return DelayDetector(self.problem, self.actuator, self._period)

    def current_model(self) -> Model:
        self._follow_parameters()
        return self.model

    def reset(self, particles: ArrayLike | None = None, *, seed: int | None = None) -> None:
        states = None if particles is None else self.problem.state_space.rows(particles)
        if seed is not None:
            self.settings = self.settings.changed({"seed": seed})
            self._seed()
        self._follow_parameters()
        self.belief = Belief(self.problem, self.model, self.settings, self._rng, states)
        self.slots.reset(self.belief.particles, states is None, self._parameters.values)
        self._portfolio.reset()
        if self.limit:
            self.limit.begin_episode(self._rng)
        self.actuator = self._timed(Actuator.at_rest(self.problem), self.settings, self._period)
        self._detector = None
        self._are_values_ahead, self._is_first_step = False, True
        self._forget_trees()

    def configure(self, **settings: Any) -> None:
        self._adopt(self.settings.changed(settings), self.settings.memory_mb, "guide" in settings)
        self.belief.settings = self.settings
        if settings.keys() & _OF_THE_LIMIT:
            self._set_limit(None)
        if "seed" in settings:
            self._seed()

    def stop(self) -> None:
        """It holds until `resume`, so that it cannot come too early."""
        self._stop[0] = True

    def resume(self) -> None:
        self._stop[0] = False

    def close(self) -> None:
        self._portfolio.close()

    def rest(self) -> Decision | None:
        """The decision of a problem that has nothing to do, which needs no search."""
        reason = self.slots.idle(self._code.parameters.values)
        return without_search(self.problem.safe_action, reason) if reason else None

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(copy.copy(self.belief), self.actuator, self.slots.snapshot())

    def restore(self, checkpoint: Checkpoint, keeps_forecast: bool) -> None:
        """The trees of a forecast may stay if all the steps since will be taken in again."""
        self.belief = copy.copy(checkpoint.belief)
        self.slots.restore(checkpoint.slots)
        self.belief.settings = self.settings
        self.actuator = self._timed(checkpoint.actuator, self.settings, self._period)
        if not keeps_forecast or self._forecast is None:
            self._forget_trees()

    @property
    def uses_network(self) -> bool:
        return self.solver is not self._portfolio.plain

    def _begin(
        self, actuator: Actuator, first: list[tuple[Floats, float]], count: int, repeats: bool
    ) -> float:
        """Choose the solver, and root it where the robot will be when its next command acts.

        Returns the chance that the episode lasts until then.
        """
        pending = actuator.pending() if actuator.is_late else []
        belief, running = self.belief.particles, 1.0
        if first or pending:
            belief, running = self.belief.predict(self.model, first + pending)
        states, changes = self.slots.view(belief, pending, self._parameters.values)
        waits = repeats and self._is_first_step
        solver = self._portfolio.choose(belief, waits, may_change=waits or not repeats)
        if solver is not self.solver:
            self.solver = solver
            solver.forget()
        if self.limit:
            solver.penalise(self.limit.penalty(self.model, belief, self.uses_network))
        if self.uses_network:  # It has learned the problem itself.
            solver.begin(self.model, belief, self._rng, count)
            return running
        local = code_of(self.slots.local_model).parameters
        image = (local.changed(changes) if changes else local).image
        model = self._portfolio.local_model._replace(parameters=image)
        solver.begin(model, states, self._rng, count)
        return running

    def _watch_delay(self, command: Floats, observation: Floats) -> None:
        self._detector = self._detector or self.delay_detector()
        self._detector.add(self.model, self.particles, command, None, observation)
        if (hint := self._detector.hint) and hint != self._hint:
            self._hint = hint
            logger.warning(hint)

    def _timed(self, actuator: Actuator, settings: Settings, period: float) -> Actuator:
        delay = settings.command_delay or self._found_delay
        return actuator.timed(delay, settings.command_lag, period)

    def _advance_values(self) -> None:
        if not self._are_values_ahead:
            self.solver.advance_values()
        self._are_values_ahead = True

    def _guarded(self, action: Floats) -> tuple[Floats, str]:
        readings, space = self.belief.readings.copy(), self.problem.action_space
        status = self.slots.guard(action, self.particles, readings, self._parameters.values)
        return (action, "") if status is None else (space.nearest(space.vector(action)), status)

    def _adopt(self, settings: Settings, held: int, reads_guide: bool) -> None:
        problem, parameters = self.problem, self._code.parameters
        check_memory(problem, settings, held=held)
        check_limit(problem, settings)
        actuator = self._timed(self.actuator, settings, self._period)
        model = self._code.model(
            settings.heuristic, parameters, problem.discount, problem.max_steps
        )
        precompile.compile_filter_meanwhile(problem, model, settings)
        self._portfolio.configure(settings, model, reads_guide)
        self.solver, self._forecast = self._portfolio.plain, None
        self.actuator, self._detector = actuator, None
        self.settings, self._parameters, self.model = settings, parameters, model

    def _set_limit(self, prepared: Prepared | None) -> None:
        problem, settings, period = self.problem, self.settings, self._period
        if settings.max_failure == 1:
            self.limit = None
            return
        if not prepared and settings.prepare_seconds and not self._code.is_interpreted:
            own, guide = Prepared(self.prepared.guide), self._portfolio.guide

            def make_agent(trial: Settings) -> Agent:
                return Agent(snapshot_of(problem), "default", own, self._say, period, **vars(trial))

            identity = period, guide and hashlib.sha256(guide.network.weights.tobytes()).hexdigest()
            prepared = Prepared(None, calibrate(problem, settings, make_agent, identity, self._say))
        self.limit = FailureLimit(problem, settings.max_failure, prepared and prepared.calibration)

    def _seed(self) -> None:
        # Keyed, so that a world drawn from `default_rng(seed)` shares no numbers with the planner.
        seeds = np.random.SeedSequence(self.settings.seed, spawn_key=(0xAD7,))
        self._rng.bit_generator.state = np.random.PCG64(seeds).state

    def _follow_parameters(self) -> None:
        """Take up the problem's parameters if they changed, which outdates the tree."""
        if (parameters := self._code.parameters) is not self._parameters:
            self._parameters = parameters
            self.model = self.model._replace(parameters=parameters.image)
            self._forget_trees()

    def _forget_trees(self) -> None:
        self._forecast = None
        self.solver.forget()
