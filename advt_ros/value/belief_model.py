"""The model in which a search uses the network: its states are whole beliefs, of a few particles.

A step goes on in one of the branches. Its reward also holds what the other branches would have
been worth, so that the luck of the draw cancels, and only the action's worth is left.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from ..jit import calls
from ..jit.calls import RUNNING, SUCCESS, Model, ValueKernels, key_of
from ..jit.compiler import Floats
from ..jit.kernels import compile_readers
from ..jit.random import noise_at, scramble, uniform
from ..model.particle_sets import STRATA, resample, stratify
from .backup import Evaluator, back_up, read_policy
from .features import Layout
from .policy_head import key_of_best, write_best, write_draw

VALUE, KEY = EXTRAS = range(2)  # follow a state's particles: its value, and what was observed
# Of the proposals. The others are drawn from the policy.
_BEST_SHARE, _PROBLEMS_SHARE = 0.4, 0.3

_SORTED = 1500  # More particles would take long to sort, and tell no more.

read: Any = None  # filled in for the compiled copies


def belief_model(evaluator: Evaluator) -> tuple[Model, ValueKernels]:
    (step, observe, propose, value), memory = compile_readers(
        evaluator, _step, _observe, _propose, _value
    )
    model = evaluator.model._replace(start=0, likelihood=0, heuristic=0, parameters=memory)
    kernels = ValueKernels(value, 0, memory)
    return model._replace(step=step, observe=observe, propose=propose), kernels


def draw_states(layout: Layout, belief: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Each takes one particle from every stretch of the belief, in random order."""
    few, observed = layout.particles, [*layout.observed]
    some = belief[:: max(len(belief) // _SORTED, 1)].copy()
    pinned, ordered = some[rng.integers(len(some), size=(count, 1))][:, :, observed], some.copy()
    some[:, observed] = 0.0
    stratify(some, ordered, np.empty(STRATA + len(some), np.int64))
    places = rng.permuted(np.arange(few) + rng.random((count, few)), axis=1)
    sets = ordered[np.minimum((places * (len(some) / few)).astype(int), len(some) - 1)]
    sets[:, :, observed] = pinned
    return np.hstack([sets.reshape(count, -1), np.full((count, len(EXTRAS)), math.nan)])


def _step(memory: Any, rng: Any, a: Any, b: Any, c: Any, outcome: Any) -> Any:
    evaluator = read(memory)
    branches = evaluator.branches
    shape, end = branches.particles.shape, branches.particles.size
    worth = back_up(evaluator, carray(a, shape), carray(b, len(evaluator.bins)), rng[0])
    rng[0] = scramble(rng[0])
    left, outcome[0] = uniform(rng), SUCCESS
    for k in range(len(branches.chances)):
        left -= branches.chances[k]
        if left < 0.0:
            resample(rng, branches.particles, branches.weights[k], carray(c, shape))
            c[end + VALUE] = branches.values[k]
            c[end + KEY] = key_of(branches.observations[k]) >> np.uint64(12)  # exact as a float
            worth, outcome[0] = worth - evaluator.model.discount * branches.values[k], RUNNING
            break
    return math.nan if evaluator.tally[0].fault else worth


def _observe(memory: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    """Real readings never repeat. So beliefs share a node if the policy acts alike in them."""
    evaluator = read(memory)
    particles = carray(a, evaluator.branches.particles.shape)
    c[0] = a[particles.size + KEY]
    if not evaluator.branches.is_discrete:
        read_policy(evaluator, particles)
        c[0] = key_of_best(evaluator.bins, evaluator.activations.outputs) >> np.uint64(12)
    return 0.0


def _propose(memory: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    evaluator = read(memory)
    particles, bins = carray(a, evaluator.branches.particles.shape), evaluator.bins
    kind, action = uniform(rng), carray(b, len(bins))
    if evaluator.model.propose and kind > 1.0 - _PROBLEMS_SHARE:
        evaluator.noise[0] = scramble(rng[0])
        is_sound = calls.propose(evaluator.model, evaluator.noise, particles[0], action)
        return 0.0 if is_sound else math.nan
    read_policy(evaluator, particles)
    is_only_proposal = True  # as among a finite set of actions
    for axis in bins:
        is_only_proposal &= not axis.is_real
    if is_only_proposal or kind < _BEST_SHARE:
        write_best(bins, evaluator.activations.outputs, action)
    else:
        write_draw(bins, evaluator.activations.outputs, rng, action)
    return 0.0


def _value(memory: Any, scenario: Any, a: Any, b: Any, c: Any, depth: Any) -> Any:
    """At the root it is the worth of the policy's action, which shares the others' luck."""
    evaluator = read(memory)
    particles = carray(a, evaluator.branches.particles.shape)
    if not math.isnan(a[particles.size + VALUE]):
        return a[particles.size + VALUE]
    read_policy(evaluator, particles)
    write_best(evaluator.bins, evaluator.activations.outputs, evaluator.action)
    return back_up(evaluator, particles, evaluator.action, noise_at(scenario[0], depth[0]))
