"""Values from rollouts of a policy that is improved while planning. It needs no preparation.

Beyond the tree the state counts as known, so this sees no use in a detour for information.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from ..jit.calls import RUNNING, Model, SearchInput, ValueKernels
from ..jit.clock import NO_TURNS, Limit, spend, start_watch, tick
from ..jit.compiler import Floats, entry_point
from ..jit.kernels import compile_readers
from ..jit.memory import pool
from ..jit.random import Rng, below, make_rng, uniform
from ..model.problem import Problem, code_of, horizon_of
from .evolution import evolve, make_population
from .protocol import ValueFunction
from .rollout_policy import (
    Policy,
    Simulator,
    act,
    draw_action,
    make_simulator,
    roll_out,
    shift_policy,
    start_policy,
    step,
)

_SHARE, _SCALES_SHARE = 0.4, 0.15  # of a decision's budget
_RANDOM_STEPS, _WALK = 400, 16
_NEW_ACTION = 0.4  # Walks that hold an action for a while get further.

read: Any = None  # filled in for the compiled copies


class _Memory(NamedTuple):
    simulator: Simulator
    policy: Policy


class RolloutValue(ValueFunction):
    def __init__(self, problem: Problem, model: Model) -> None:
        super().__init__(problem)
        axes = len(problem.state_space)
        self._simulator = make_simulator(model, problem.action_space, axes)
        self._population = make_population(self._simulator, horizon_of(problem))
        self._walks, self._spread = pool((_RANDOM_STEPS, axes), np.float64), np.zeros(axes)
        self._rng = pool(1, np.uint64)
        self._belief: Floats = np.empty((0, axes))
        self._needs_scales = True
        self._use(model)
        self.reset()
        _walk(self._simulator, self._belief, self._rng, self._walks, NO_TURNS)  # Loads the code.
        self._evolve(NO_TURNS)

    @property
    def model_steps(self) -> int:
        return int(self._simulator.steps[0])

    def begin(self, model: Model, belief: Floats, rng: np.random.Generator) -> SearchInput:
        if model.parameters is not self._simulator.model.parameters:
            self._use(model)  # The policy stays, since it is judged afresh for every belief.
        if len(self._belief) == 0:
            self._simulator.origin[:] = belief[0]
        self._belief, self._needs_scales, trial = belief, True, self._population.trial[0]
        self._rng[0], trial["series"] = make_rng(rng)[:2]
        trial["earlier"] = trial["rollouts"]
        trial["rollouts"] = trial["run"] = trial["known"] = self._simulator.steps[0] = 0
        return SearchInput(model, self._kernels, belief)

    def improve(self, limit: Limit) -> None:
        """With a count, it makes half as many rollouts as the search has simulations."""
        simulator, own = self._simulator, limit.part(_SHARE)
        if self._needs_scales:
            short = limit.part(_SCALES_SHARE)._replace(turns=_RANDOM_STEPS)
            steps = _walk(simulator, self._belief, self._rng, self._walks, short)
            if not simulator.is_broken[0]:
                self._spread[:], self._needs_scales = self._walks[:steps].std(axis=0), False
        spend(own._replace(turns=math.ceil(limit.turns / 2)), self._evolve)
        if simulator.is_broken[0]:
            simulator.is_broken[0] = False
            self.reset()
            raise code_of(self.problem).fault("step")

    def advance(self) -> None:
        shift_policy(self._population.incumbent)

    def reset(self) -> None:
        start_policy(self._simulator, self._population.incumbent, self.problem.safe_action)
        self._population.trial[0], self._belief = 0, self._belief[:0]

    def _evolve(self, limit: Limit) -> int:
        parts = self._population, self._belief, self._spread, self._rng
        return evolve(self._simulator, *parts, limit)

    def _use(self, model: Model) -> None:
        self._simulator = self._simulator._replace(model=model)
        memory = _Memory(self._simulator, self._population.incumbent)
        (value, action), image = compile_readers(memory, _value, _action)
        self._kernels = ValueKernels(value, action, image)


@entry_point
def _walk(simulator: Simulator, belief: Floats, rng: Rng, states: Floats, limit: Limit) -> int:
    """Write the belief's mean, and the states of random walks. Returns how many of those."""
    steps, left, watch = 0, 0, start_watch(limit)
    while steps < limit.turns and watch[0]:
        before = states[steps - 1] if left else belief[below(rng, len(belief))]
        if left == 0 or uniform(rng) < _NEW_ACTION:
            draw_action(simulator, rng, simulator.action)
        goes_on = step(simulator, rng, before, states[steps])[1] == RUNNING
        steps, left, watch = steps + 1, ((left or _WALK) - 1) * goes_on, tick(limit, watch)
    for axis in range(len(simulator.mean)):
        total = 0.0
        for particle in range(len(belief)):
            total += belief[particle, axis]
        simulator.mean[axis] = total / len(belief)
    return steps


def _value(memory: Any, scenario: Any, a: Any, b: Any, c: Any, depth: Any) -> Any:
    simulator, policy = read(memory).simulator, read(memory).policy
    return roll_out(simulator, policy, carray(a, len(simulator.origin)), depth[0], scenario[0])


def _action(memory: Any, rng: Any, a: Any, b: Any, c: Any, depth: Any) -> Any:
    simulator, policy = read(memory).simulator, read(memory).policy
    state = carray(a, len(simulator.origin)) if depth[0] else simulator.mean
    turn = min(depth[0], len(policy.plan) - 1)
    act(simulator, policy, state, turn, carray(b, len(simulator.action)))
    return 0.0
