"""The one-step belief backup: what an action is worth to a few particles, by the network."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.calls import Model
from ..jit.compiler import Floats, inlined
from ..jit.memory import Floats32, Records, pool, record
from ..jit.random import Rng
from ..jit.set_kernels import Integers
from ..model.problem import Problem
from .branches import (
    Branches,
    count_outcomes,
    draw_observations,
    highest,
    make_branches,
    step,
    sum_of,
    weigh,
)
from .features import Features, place, write_inputs
from .network import Activations, Network, as_value, make_activations, value_output, write_policy
from .policy_head import make_bins, to_chances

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


class Evaluator(NamedTuple):
    """A network with its model, and one thread's memory for both."""

    model: Model
    network: Network
    activations: Activations
    features: Features
    bins: Records  # [action axis] of policy_head.ACTION_AXIS
    branches: Branches
    observed: Integers  # the axes that count as known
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
    count = features.places.shape[1]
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
        branches=make_branches(problem, model, count, bool(observed), is_rough),
        observed=np.array(observed, dtype=np.int64),
        even=np.full(count, 1 / count, dtype=np.float32),
        action=pool(len(problem.action_space), np.float64),
        noise=pool(1, np.uint64),
        tally=tally,
    )


@inlined
def back_up(evaluator: Evaluator, particles: Floats, action: Floats, scenario: np.uint64) -> float:
    """The action's value. The branches stay in `evaluator`. A scenario fixes all the noise."""
    model, branches, tally = evaluator.model, evaluator.branches, evaluator.tally[0]
    step(branches, model, particles, action, scenario)
    rewards, outcomes, count = branches.results, branches.outcomes, len(particles)
    reward, (running, failed) = sum_of(rewards), count_outcomes(outcomes)
    tally.steps, tally.failing = tally.steps + count, failed / count
    branches.chances[:] = 0.0
    if math.isnan(reward):
        tally.fault = STEP
        return reward
    tally.usual_reward = max(tally.usual_reward, highest(rewards, outcomes, True))
    if running < count:
        tally.last_reward = max(tally.last_reward, highest(rewards, outcomes, False))

    found = draw_observations(branches, model, action, ~scenario) if running else 0
    if found < 0:
        tally.fault = OBSERVE
    if found > 0:
        weigh(branches, model, action, found)
        place(evaluator.features, branches.particles)
    whole, later = sum_of(branches.chances), 0.0
    if math.isnan(whole):
        tally.fault = LIKELIHOOD
    for k in range(found):
        if branches.chances[k] > 0.0:
            branches.values[k] = evaluate(evaluator, branches.weights[k])
            branches.chances[k] *= running / count / whole
            later += branches.chances[k] * branches.values[k]
    return reward / count - tally.penalty * tally.failing + model.discount * later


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
