"""The beliefs that may follow an action, one for each of a few observations."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import calls
from ..jit.calls import FAILURE, RUNNING, Model, are_equal
from ..jit.compiler import Floats, inlined, reduction
from ..jit.memory import Floats32, pool
from ..jit.random import Rng, noise_at
from ..jit.set_kernels import (
    Integers,
    SetKernels,
    compile_set_kernels,
    observe_each,
    step_each,
    weigh_each,
)
from ..model.particle_sets import real_axes
from ..model.problem import Problem

_DISCRETE_BRANCHES, _CONTINUOUS_BRANCHES = 8, 3
# Observations are drawn in ever larger groups, until there are enough.
_FIRST_DRAWS, _GROWTH = 4, 4
_RADIX = 0x2545F4914F6CDD1D
_LEAST_FLOAT = float(np.finfo(float).min)


class Branches(NamedTuple):
    kernels: SetKernels
    noises: Rng  # [particle]
    particles: Floats  # [particle, axis], after the step
    results: Floats  # [particle], of the last kernel
    outcomes: Integers  # [particle]
    note: Integers  # [1]
    drawn: Floats  # [particle, axis], the observation of each
    keys: Integers  # [particle], a hash of its discrete axes
    observations: Floats  # [branch, axis]
    found_keys: Integers  # [branch]
    likelihoods: Floats  # [branch, particle], which may be too small for the weights' float32
    weights: Floats32  # [branch, particle]
    chances: Floats  # [branch]; what they lack of 1 is the chance that the episode ends
    values: Floats  # [branch]
    symbols: Integers  # the observation's discrete axes
    quota: int  # how many branches may agree on those
    is_discrete: int
    shares_noise: int  # among all particles, since some axes count as observed


def make_branches(
    problem: Problem, model: Model, count: int, shares_noise: bool, is_rough: bool
) -> Branches:
    space = problem.observation_space
    symbols = np.flatnonzero(~real_axes(space))
    # Where the motion counts as known, the real axes tell next to nothing beside the discrete ones.
    is_one_enough = space.is_discrete or bool(shares_noise and len(symbols))
    quota = 1 if is_one_enough else _CONTINUOUS_BRANCHES - is_rough - bool(len(symbols))
    most = int(min(_DISCRETE_BRANCHES, quota * math.prod(space.high[symbols] + 1)))
    return Branches(
        kernels=compile_set_kernels(model, space.is_discrete),
        noises=pool(count, np.uint64),
        particles=pool((count, len(problem.state_space)), np.float64),
        results=pool(count, np.float64),
        outcomes=pool(count, np.int64),
        note=pool(1, np.int64),
        drawn=pool((count, len(space)), np.float64),
        keys=pool(count, np.int64),
        found_keys=pool(most, np.int64),
        observations=pool((most, len(space)), np.float64),
        likelihoods=pool((most, count), np.float64),
        weights=pool((most, count), np.float32),
        chances=pool(most, np.float64),
        values=pool(most, np.float64),
        symbols=symbols,
        quota=quota,
        is_discrete=int(space.is_discrete),
        shares_noise=int(shares_noise),
    )


@inlined
def step(
    branches: Branches, model: Model, particles: Floats, action: Floats, scenario: np.uint64
) -> None:
    """The rewards are left in `results`."""
    noises, outcomes, stride = branches.noises, branches.outcomes, 1 - branches.shares_noise
    for i in range(len(noises)):
        noises[i], outcomes[i] = noise_at(scenario, i * stride), RUNNING
    after, rewards = branches.particles, branches.results
    step_each(branches.kernels, model, noises, particles, action, after, rewards, outcomes)


@inlined
def count_outcomes(outcomes: Integers) -> tuple[int, int]:
    """Those that go on, and those that have failed."""
    running = failed = 0
    for i in range(len(outcomes)):
        running, failed = running + (outcomes[i] == RUNNING), failed + (outcomes[i] == FAILURE)
    return running, failed


@reduction
def highest(values: Floats, outcomes: Integers, is_running: bool) -> float:
    """Among the particles that go on, or among the others."""
    peak = -math.inf
    for i in range(len(values)):
        value = values[i]
        peak = max(peak, value if (outcomes[i] == RUNNING) == is_running else -math.inf)
    return peak


@reduction
def sum_of(values: Floats) -> float:
    whole = 0.0
    for i in range(len(values)):
        whole += values[i]
    return whole


@inlined
def draw_observations(branches: Branches, model: Model, action: Floats, scenario: np.uint64) -> int:
    """Fill the branches with different observations. Returns how many, or -1 after a fault."""
    needs_all = not model.likelihood or (len(branches.symbols) > 0 and not branches.is_discrete)
    noises, drawn, keys, faults = branches.noises, branches.drawn, branches.keys, branches.results
    found, first, end = 0, 0, len(drawn) if needs_all else _FIRST_DRAWS
    while first < end and found < len(branches.chances):
        for i in range(first, end):
            noises[i] = noise_at(scenario, i)
        given = noises[first:end], branches.particles[first:end], action
        observe_each(branches.kernels, model, *given, drawn[first:], faults[first:], branches.note)
        keys[first:end] = 0
        for j in branches.symbols:
            for i in range(first, end):
                keys[i] = keys[i] * _RADIX + int(drawn[i, j])
        for i in range(first, end):
            if branches.outcomes[i] != RUNNING:
                continue
            if math.isnan(faults[i]):
                return -1
            if (
                found < len(branches.chances)
                and _count(branches.found_keys[:found], keys[i]) < branches.quota
            ):
                calls.copy(drawn[i], branches.observations[found])
                branches.found_keys[found], found = keys[i], found + 1
        first, end = end, min(_GROWTH * end, len(drawn))
    return found


@inlined
def weigh(branches: Branches, model: Model, action: Floats, found: int) -> None:
    """Write each branch's weights, and its chance up to a common factor, or NaN after a fault.

    This is the hottest loop of training, so it takes no logarithm of a plain likelihood.
    """
    outcomes, seen, is_log = branches.outcomes, branches.observations[:found], False
    if model.likelihood:
        given = branches.noises, branches.particles, action, seen
        is_log = weigh_each(branches.kernels, model, *given, branches.likelihoods, branches.note)
    for k in range(found):
        fits, weights = branches.likelihoods[k], branches.weights[k]
        for i in range(0 if model.likelihood else len(fits)):
            fits[i] = are_equal(branches.drawn[i], seen[k])
        peak = max(highest(fits, outcomes, True), _LEAST_FLOAT) if is_log else 0.0
        for i in range(len(fits) * is_log):
            fits[i] = math.exp(fits[i] - peak)
        for i in range(len(fits)):
            fit = fits[i]
            fits[i] = fit if outcomes[i] == RUNNING else 0.0
        whole = sum_of(fits)
        for i in range(len(fits)):
            weights[i] = fits[i] * (1.0 / whole)
        if branches.is_discrete or not whole > 0.0:
            branches.chances[k] = whole * math.exp(peak) if is_log else whole
        else:
            branches.chances[k] = _share(branches, k, found)


@inlined
def _count(keys: Integers, key: int) -> int:
    count = 0
    for other in keys:
        count += other == key
    return count


@inlined
def _share(branches: Branches, k: int, found: int) -> float:
    """Sampling is stratified by the discrete axes, so that a rare detection is never missed."""
    if len(branches.symbols) == 0:
        return 1.0
    drawn, key = 0, branches.found_keys[k]
    for i in range(len(branches.keys)):
        drawn += (branches.outcomes[i] == RUNNING) & (branches.keys[i] == key)
    return drawn / _count(branches.found_keys[:found], key)
