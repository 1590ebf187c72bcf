"""Experience collection: where episodes start, and what their beliefs turn out to be worth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import calls
from ..jit.clock import Limit, start_watch, tick
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.memory import Records, pool, record
from ..jit.random import below, log_uniform, uniform
from ..model.particle_sets import dense_axes, draw_prior, draw_starts, resample
from ..model.problem import Problem, code_of, horizon_of
from ..value.backup import ROLES, Evaluator
from ..value.guide import Guide
from .beam_search import Path
from .episodes import Environment, make_environment, play
from .gradients import Samples

# How episodes start. A test is as the robot will meet it, and all the others stray now and then.
TEST, PRIOR, DETOUR, NARROWED, ALONG_A_PATH = range(5)
TRAINING, ONLY_TESTS = np.cumsum([[0.15, 0.15, 0.2, 0.25, 0.25], [1, 0, 0, 0, 0]], axis=1)
_MOST_STRAYING = 0.3
_SIGHTED = 0.01, 0.15  # shares of the prior's spread
_TRAINING_STEPS = 32  # A poor network goes round in circles, and each round teaches the same.
_LAMBDA = 0.6  # of TD(lambda): how far later steps correct a value

TEST_RESULT = record(
    plain=np.float64,  # its return, from the rewards
    steady=np.float64,  # the same with the luck taken out, which needs a sane network
    surplus=np.float64,  # by how much it exceeds the first forecast
    risk=np.float64,  # the sum of its steps' chances of failure
    succeeds=np.bool_,
)


class Paths(NamedTuple):
    states: Floats  # [step of any path, axis]
    actions: Floats
    starts: NDArray[np.int64]  # [path], and the end of the last
    demonstrations: int  # So many come first, and the others are detours.


class Experience(NamedTuple):
    samples: Samples  # valid until the actor collects again
    tests: Records
    steps: int  # of the model
    beliefs: int  # that the network has valued


def pack(problem: Problem, demonstrations: list[Path], detours: list[Path]) -> Paths:
    paths = demonstrations + detours
    states = np.vstack([np.empty((0, len(problem.state_space))), *(p.states for p in paths)])
    actions = np.vstack([np.empty((0, len(problem.action_space))), *(p.actions for p in paths)])
    starts = np.cumsum([0, *(len(path.states) for path in paths)])
    return Paths(states, actions, starts, len(demonstrations))


class Actor:
    def __init__(self, problem: Problem, guide: Guide, beliefs: int, seed: int) -> None:
        """It collects whole episodes, until they hold so many beliefs."""
        self._problem, self._code, self._guide = problem, code_of(problem), guide
        model = self._code.model("rollout", self._code.parameters, 1.0, problem.max_steps)
        self._evaluator = guide.evaluator_for(problem, model)
        self._beliefs, self._tests = beliefs, pool(beliefs, TEST_RESULT)
        space, rng = problem.state_space, np.random.default_rng(seed)
        rough = guide.evaluator_for(problem, model, is_rough=True)
        self._env = make_environment(self._evaluator, rough, space, horizon_of(problem), beliefs)
        self._env.rng[0] = rng.integers(2**63)
        self._env.is_dense[:] = dense_axes(space, draw_starts(problem, model, 200, rng))

    def collect(
        self, paths: Paths, kinds: Floats, limit: Limit, penalty: float = 0.0, samples: int = 0
    ) -> Experience:
        """Under the problem's present parameters. `kinds` are the summed shares of the starts."""
        parameters, tally = self._code.parameters, self._evaluator.tally[0]
        evaluator = self._guide.under(parameters, self._evaluator)
        tally["steps"], tally["beliefs"], tally["penalty"] = 0, 0, penalty
        rough = self._guide.under(parameters, self._env.rough)
        env = self._env._replace(rough=rough, risk_samples=samples)
        limit = limit._replace(turns=min(limit.turns, self._beliefs))
        rows, tests = _collect(
            evaluator, env, paths, kinds, self._problem.discount, self._tests, limit
        )
        if (fault := tally["fault"]) or rows < 0:
            tally["fault"] = 0
            raise self._code.fault(ROLES[fault] or "start")
        found = Samples._make(column[:rows] for column in self._env.samples)
        return Experience(
            found, self._tests[:tests].copy(), int(tally["steps"]), int(tally["beliefs"])
        )


@entry_point
def _collect(
    evaluator: Evaluator,
    env: Environment,
    paths: Paths,
    kinds: Floats,
    discount: float,
    tests: Records,
    limit: Limit,
) -> tuple[int, int]:
    """Returns the numbers of samples, or -1 if `start` has failed, and of tests."""
    rng, horizon, watch = env.rng, len(env.notes) - 1, start_watch(limit)
    rows = tested = 0
    while rows < limit.turns and watch[0] and not evaluator.tally[0].fault:
        kind, chance = TEST, uniform(rng)
        while kind < ALONG_A_PATH and chance >= kinds[kind]:
            kind += 1
        if not draw_prior(evaluator.model, rng, env.belief):
            return -1, 0
        hints, most = _begin(evaluator, env, paths, kind, horizon)
        forced = len(hints) if kind == DETOUR else 0
        straying = _MOST_STRAYING * uniform(rng) * (kind != TEST)
        steps = play(evaluator, env, rows, hints, forced, straying, min(most, horizon))
        _write_targets(evaluator, env.notes[:steps], env.samples.values[rows:])
        if kind == TEST:
            _score(env.notes[:steps], evaluator.model.discount, discount, horizon, tests[tested:])
            tested += 1
        rows, watch = rows + steps, tick(limit, watch)
    return rows, tested


@inlined
def _begin(
    evaluator: Evaluator, env: Environment, paths: Paths, kind: int, horizon: int
) -> tuple[Floats, int]:
    """What is learned with the state known, near a reward, spreads to ever vaguer beliefs.

    Detours lead to wherever there is something to find out. Returns the hints and the most steps.
    """
    rng, shown = env.rng, paths.demonstrations
    detours = len(paths.starts) - 1 - shown
    if kind <= PRIOR or (detours if kind == DETOUR else shown) == 0:
        return paths.actions[:0], horizon if kind == TEST else _TRAINING_STEPS
    number = shown + below(rng, detours) if kind == DETOUR else below(rng, shown)
    first, end = paths.starts[number], paths.starts[number + 1]
    if kind == ALONG_A_PATH:
        first += below(rng, end - first)
        # One sighting leaves a single particle here, but a real belief with some spread.
        spread = log_uniform(rng, *_SIGHTED) if len(evaluator.observed) else 0.0
        for i in range(len(env.belief) - 1, -1, -1):
            for j in range(len(env.is_dense)):
                offset = env.is_dense[j] * (env.belief[i, j] - env.belief[0, j])
                env.belief[i, j] = paths.states[first, j] + spread * offset
        return paths.actions[first:end], end - first + 4
    if kind == NARROWED:
        _narrow(evaluator, env, paths.states[first])
    return paths.actions[first:end], end - first + min(end - first + 8, _TRAINING_STEPS)


@inlined
def _narrow(evaluator: Evaluator, env: Environment, centre: Floats) -> None:
    """Keep the states nearest to the centre: anything from one of them to all."""
    states, gaps, count = env.posterior.moved, env.posterior.weights, len(env.belief)
    for i in range(count):
        calls.copy(env.belief[i], states[i])
        gaps[i] = 0.0
        for j in range(len(centre)):
            gaps[i] += ((env.belief[i, j] - centre[j]) * evaluator.features.axes[j].scale) ** 2
    widest, kept = math.inf, 0
    for _ in range(int(count ** (1.0 - math.sqrt(uniform(env.rng))))):
        widest = min(widest, gaps[below(env.rng, count)])
    for i in range(count):
        kept += gaps[i] <= widest
    for i in range(count):
        gaps[i] = (gaps[i] <= widest) / kept
    resample(env.rng, states, gaps, env.belief)


@inlined
def _write_targets(evaluator: Evaluator, notes: Records, values: Floats) -> None:
    tally, discount, later = evaluator.tally[0], evaluator.model.discount, 0.0
    # Choosing the best also chooses the network's errors, which could feed on themselves.
    endless = tally.usual_reward / (1.0 - discount)
    highest = max(tally.last_reward, endless, tally.last_reward + endless)
    for step in range(len(notes) - 1, -1, -1):
        note = notes[step]
        later = note.found - note.expected + _LAMBDA * discount * note.is_best * later
        values[step] = min(note.expected + later, highest)


@inlined
def _score(
    notes: Records, own_discount: float, discount: float, horizon: int, into: Records
) -> None:
    plain = steady = surplus = risk = 0.0
    for step in range(len(notes) - 1, -1, -1):
        note, later = notes[step], notes[step + 1].expected if step + 1 < len(notes) else 0.0
        # What follows the horizon is never collected.
        gain = note.reward if step + 1 == horizon else note.found - own_discount * later
        plain, steady = note.reward + discount * plain, gain + discount * steady
        surplus = note.found - note.expected + own_discount * surplus
        risk += note.failing
    test = into[0]
    test.plain, test.steady, test.surplus = plain, steady, surplus
    test.risk, test.succeeds = risk, notes[-1].succeeds
