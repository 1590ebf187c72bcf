"""The one-step belief backup: what an action is worth to a few particles, by the network."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import calls
from ..jit.calls import FAILURE, RUNNING, Model, are_equal
from ..jit.compiler import Floats, inlined
from ..jit.memory import Floats32, Records, pool, record
from ..jit.random import Rng, noise_at
from ..model.particle_sets import real_axes
from ..model.problem import Problem
from .features import Features, place, write_inputs
from .network import Activations, Network, as_value, make_activations, value_output, write_policy
from .policy_head import make_bins, to_chances

_DISCRETE_BRANCHES, _CONTINUOUS_BRANCHES = 8, 3
_LEAST_FLOAT = float(np.finfo(float).min)
ROLES = ("", "step", "observe", "likelihood")  # by the number of the fault
STEP, OBSERVE, LIKELIHOOD = range(1, len(ROLES))

TALLY = record(
    fault=np.int64,
    steps=np.int64,  # of the model
    beliefs=np.int64,  # that the network has valued
    inputs=np.int64,  # how many the last of them has listed
    last_reward=np.float64,  # the highest that has ended an episode ...
    usual_reward=np.float64,  # ... and the highest of any other step
    penalty=np.float64,  # on a failure
    failing=np.float64,  # the chance of one in the last backup
)


class Branches(NamedTuple):
    """The beliefs that may follow an action, one for each of a few observations."""

    particles: Floats  # [particle, axis], after the step
    is_running: Floats32  # [particle]
    drawn: Floats  # [particle, axis], the observation of each
    observations: Floats  # [branch, axis]
    likelihoods: Floats  # [particle], which may be too small for the weights' float32
    weights: Floats32  # [branch, particle]
    chances: Floats  # [branch]; what they lack of 1 is the chance that the episode ends
    values: Floats  # [branch]
    symbols: NDArray[np.int64]  # the observation's discrete axes
    quota: int  # how many branches may agree on those
    is_discrete: int


class Evaluator(NamedTuple):
    """A network with its model, and one thread's memory for both."""

    model: Model
    network: Network
    activations: Activations
    features: Features
    bins: Records  # [action axis] of policy_head.ACTION_AXIS
    branches: Branches
    observed: NDArray[np.int64]  # axes; if there are any, all particles get the same noise
    even: Floats32  # [particle], equal weights
    action: Floats
    noise: Rng
    tally: Records  # [1] of TALLY


def make_evaluator(
    problem: Problem,
    model: Model,
    network: Network,
    features: Features,
    observed: tuple[int, ...],
    is_rough: bool,
) -> Evaluator:
    count, is_discrete = features.places.shape[1], problem.observation_space.is_discrete
    symbols = np.flatnonzero(~real_axes(problem.observation_space))
    # Where the motion counts as known, the real axes tell next to nothing beside the discrete ones.
    is_one_enough = is_discrete or bool(observed and len(symbols))
    quota = 1 if is_one_enough else _CONTINUOUS_BRANCHES - is_rough - bool(len(symbols))
    most = _DISCRETE_BRANCHES if len(symbols) else quota
    branches = Branches(
        particles=pool((count, len(problem.state_space)), np.float64),
        is_running=pool(count, np.float32),
        drawn=pool((count, len(problem.observation_space)), np.float64),
        observations=pool((most, len(problem.observation_space)), np.float64),
        likelihoods=pool(count, np.float64),
        weights=pool((most, count), np.float32),
        chances=pool(most, np.float64),
        values=pool(most, np.float64),
        symbols=symbols,
        quota=quota,
        is_discrete=int(is_discrete),
    )
    tally = pool(1, TALLY)
    tally["last_reward"] = tally["usual_reward"] = -math.inf
    # The network does not count steps, so it needs a discount under which every value is finite.
    discount = min(problem.discount, 1 - 1 / (problem.max_steps + 1))
    return Evaluator(
        model=model._replace(discount=discount),
        network=network,
        activations=make_activations(network),
        features=features,
        bins=make_bins(problem.action_space),
        branches=branches,
        observed=np.array(observed, dtype=np.int64),
        even=np.full(count, 1 / count, dtype=np.float32),
        action=pool(len(problem.action_space), np.float64),
        noise=pool(1, np.uint64),
        tally=tally,
    )


@inlined
def back_up(evaluator: Evaluator, particles: Floats, action: Floats, scenario: np.uint64) -> float:
    """The action's value. The branches stay in `evaluator`. A scenario fixes all the noise."""
    branches, tally, count = evaluator.branches, evaluator.tally[0], len(particles)
    reward, running, failed, usual, last = 0.0, 0.0, 0.0, tally.usual_reward, tally.last_reward
    for i in range(count):
        evaluator.noise[0] = noise_at(scenario, 0 if len(evaluator.observed) else i)
        gain, outcome = calls.step(
            evaluator.model, evaluator.noise, particles[i], action, branches.particles[i]
        )
        branches.is_running[i] = outcome == RUNNING
        reward, running = reward + gain, running + (outcome == RUNNING)
        failed += outcome == FAILURE
        if outcome == RUNNING:
            usual = max(usual, gain)
        else:
            last = max(last, gain)
    tally.usual_reward, tally.last_reward, tally.failing = usual, last, failed / count
    tally.steps += count
    if math.isnan(reward):
        tally.fault = STEP
    found = _draw_observations(evaluator, action, ~scenario)
    place(evaluator.features, branches.particles)
    whole = later = 0.0
    for k in range(len(branches.chances)):
        evidence = _weigh(evaluator, action, k) if k < found else 0.0
        is_weighed = branches.is_discrete or evidence == 0.0
        branches.chances[k] = evidence if is_weighed else _share(branches, k, found)
        if evidence > 0.0:
            branches.values[k] = evaluate(evaluator, branches.weights[k])
            whole += branches.chances[k]
    for k in range(found if whole > 0.0 else 0):
        branches.chances[k] *= running / count / whole
        later += branches.chances[k] * branches.values[k]
    return reward / count - tally.penalty * tally.failing + evaluator.model.discount * later


@inlined
def evaluate(evaluator: Evaluator, weights: Floats32) -> float:
    """The network's value of the particles that were placed last, with these weights."""
    features, network, tally = evaluator.features, evaluator.network, evaluator.tally[0]
    tally.inputs, tally.beliefs = write_inputs(features, weights), tally.beliefs + 1
    indices = features.indices[: tally.inputs]
    return as_value(network, value_output(network, evaluator.activations, indices, features.values))


@inlined
def read_policy(evaluator: Evaluator, particles: Floats) -> float:
    """The network's value of this belief. Its policy stays in the outputs, as chances."""
    place(evaluator.features, particles)
    value = evaluate(evaluator, evaluator.even)
    write_policy(evaluator.network, evaluator.activations)
    to_chances(evaluator.bins, evaluator.activations.outputs)
    return value


@inlined
def _draw_observations(evaluator: Evaluator, action: Floats, scenario: np.uint64) -> int:
    """Fill the branches with different observations, and return how many there are."""
    model, branches, found = evaluator.model, evaluator.branches, 0
    for i in range(len(branches.particles)):
        is_full = found == len(branches.chances)
        if is_full and model.likelihood and (branches.is_discrete or len(branches.symbols) == 0):
            break
        if branches.is_running[i]:
            evaluator.noise[0], drawn = noise_at(scenario, i), branches.drawn[i]
            if not calls.observe(model, evaluator.noise, branches.particles[i], action, drawn):
                evaluator.tally[0].fault = OBSERVE
            if (
                not is_full
                and _count_alike(branches, drawn, branches.observations[:found]) < branches.quota
            ):
                calls.copy(drawn, branches.observations[found])
                found += 1
    return found


@inlined
def _count_alike(branches: Branches, observation: Floats, others: Floats) -> int:
    """Those that agree with it on the discrete axes."""
    count = 0
    for other in others:
        is_alike = True
        for j in branches.symbols:
            is_alike &= other[j] == observation[j]
        count += is_alike
    return count


@inlined
def _share(branches: Branches, k: int, found: int) -> float:
    """Sampling is stratified by the discrete axes, so that a rare detection is never missed."""
    if len(branches.symbols) == 0:
        return 1.0
    drawn, observation = 0, branches.observations[k]
    for i in range(len(branches.drawn)):
        drawn += (
            branches.is_running[i] > 0
            and _count_alike(branches, observation, branches.drawn[i : i + 1]) > 0
        )
    return drawn / _count_alike(branches, observation, branches.observations[:found])


@inlined
def _weigh(evaluator: Evaluator, action: Floats, k: int) -> float:
    """Write the branch's weights, and return the observation's evidence, up to a common factor.

    This is the hottest loop of training, so it takes no logarithm of a plain likelihood.
    """
    model, branches, tally = evaluator.model, evaluator.branches, evaluator.tally[0]
    observation, fits, is_log = branches.observations[k], branches.likelihoods, False
    peak, whole = _LEAST_FLOAT, 0.0
    for i in range(len(fits)):
        if branches.is_running[i] and model.likelihood:
            state, rng = branches.particles[i], evaluator.noise
            fits[i], is_log = calls.likelihood_as_given(model, rng, state, action, observation)
            peak = max(peak, fits[i])
        else:
            fits[i] = are_equal(branches.drawn[i], observation)
    for i in range(len(fits)):
        if is_log:
            fits[i] = math.exp(fits[i] - peak)
        fits[i] = fits[i] if branches.is_running[i] else 0.0
        whole += fits[i]
    if math.isnan(whole):
        tally.fault = tally.fault or LIKELIHOOD
    for i in range(len(fits)):
        branches.weights[k, i] = fits[i] * (1.0 / whole)
    return whole * math.exp(peak) if is_log and branches.is_discrete else whole
