"""An episode in the model, in which the network acts, and notes what would have been better."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..belief.update import Buffers, correct, predict
from ..jit import calls
from ..jit.calls import RUNNING, SUCCESS, are_equal
from ..jit.compiler import Floats, inlined
from ..jit.memory import Records, pool, record
from ..jit.random import Rng, below, log_uniform, next_word, normal, uniform
from ..model.particle_sets import (
    STRATA,
    USUAL_REJUVENATION,
    is_in_one_piece,
    rejuvenate,
    resample,
    stratify,
)
from ..model.spaces import Space
from ..search.penalty import Penalty, first_step_chances
from ..value.backup import LIKELIHOOD, OBSERVE, STEP, Evaluator, back_up, evaluate, read_policy
from ..value.features import place
from ..value.policy_head import onto, write_best, write_draw
from .gradients import Samples, make_samples

_TRIES, _DISCRETE_TRIES = 10, 6  # actions, for each belief
_FEWEST_PARTICLES, _STRETCH = 256, 4  # in all, and for each that the network sees
_CALLS_A_STEP = 4  # of the model, as which a counted step of a backup goes
_DRAWN, _AT_RANDOM = 0.35, 0.15  # shares of the tries; the others are near the best so far
_SHORTEST_STEP, _LONGEST_STEP = 0.01, 0.25  # as shares of an axis

NOTE = record(
    expected=np.float64,  # the network's value of the belief
    found=np.float64,  # that of the best action
    reward=np.float64,  # of the action that was taken, as a mean over the belief
    failing=np.float64,  # the chance that the best action fails at once
    is_best=np.bool_,  # whether that was the best one
    succeeds=np.bool_,
)


class Environment(NamedTuple):
    """A belief, of which one particle is the truth at each step, and all that is noted of it."""

    belief: Floats  # [particle, axis]
    log_weights: Floats
    posterior: Buffers  # the belief before it was resampled
    resampled: Floats  # the belief before it was put in order
    strata: NDArray[np.int64]  # room for that
    few: Floats
    rough: Evaluator  # with fewer particles, which suffice to compare actions
    observation: Floats
    is_dense: NDArray[np.bool_]  # [axis]
    limits: Floats  # [low or high, axis]
    rejuvenation: Floats  # [axis]
    tried: Floats  # [try, axis]
    notes: Records  # [step] of NOTE
    samples: Samples
    rng: Rng
    risk_samples: int = 0  # of a step, for its chance of failure; 0 leaves that to the backup


def make_environment(
    evaluator: Evaluator, rough: Evaluator, space: Space, steps: int, rows: int
) -> Environment:
    few, bins = evaluator.branches.particles, evaluator.bins
    tries = (
        _TRIES if bins["is_real"].any() else min(math.prod(bins["bins"].tolist()), _DISCRETE_TRIES)
    )
    # A small set has too few different particles for a whole episode of observations.
    count = max(_FEWEST_PARTICLES // len(few), _STRETCH) * len(few)
    belief, moved, resampled = pool((3, count, len(space)), np.float64)
    log_weights, fits, weights = pool((3, len(belief)), np.float64)
    observation, sample = pool((2, evaluator.branches.drawn.shape[1]), np.float64)
    return Environment(
        belief=belief,
        log_weights=log_weights,
        posterior=Buffers(moved, fits, weights, sample),
        resampled=resampled,
        strata=pool(STRATA + len(belief), np.int64),
        few=np.zeros_like(few),
        rough=rough._replace(tally=evaluator.tally, activations=evaluator.activations),
        observation=observation,
        is_dense=pool(len(space), np.bool_),
        limits=np.array([space.low, space.high]),
        rejuvenation=pool(len(space), np.float64),
        tried=pool((tries, len(bins)), np.float64),
        notes=pool(steps + 1, NOTE),
        samples=make_samples(rows + steps + 1, len(evaluator.features.indices), len(bins)),
        rng=pool(1, np.uint64),
    )


@inlined
def play(
    evaluator: Evaluator,
    env: Environment,
    row: int,
    hints: Floats,
    forced: int,
    straying: float,
    most: int,
) -> int:
    """Play from the belief, write the samples from this row on, and return how many there are.

    A hint is one more action to try at its step, and the first `forced` of them are taken in any
    case. `straying` is the chance of taking another action than the best.
    """
    rng, steps, truth = env.rng, 0, below(env.rng, len(env.belief))
    for i in range(len(env.belief)):
        for j in evaluator.observed:
            env.belief[i, j] = env.belief[truth, j]
    stratify(env.belief, env.posterior.moved, env.strata)
    for i in range(len(env.belief)):
        calls.copy(env.posterior.moved[i], env.belief[i])
        env.posterior.weights[i] = 1.0
    while truth >= 0 and steps < most and not evaluator.tally[0].fault:
        note, best = env.notes[steps], env.samples.actions[row + steps]
        note.expected = _glimpse(evaluator, env, truth, row + steps)
        note.found = _choose(evaluator, env, hints[steps : steps + 1], best)
        note.failing = evaluator.tally[0].failing
        taken = env.tried[below(rng, len(env.tried))] if uniform(rng) < straying else best
        taken = hints[steps] if steps < forced else taken
        note.is_best = are_equal(taken, best)
        truth, steps = _act(evaluator, env, taken, steps), steps + 1
    return steps


@inlined
def _glimpse(evaluator: Evaluator, env: Environment, truth: int, row: int) -> float:
    """The belief's value as a backup sees one: through a few particles, among them the truth.

    Such a glimpse often looks surer than the belief is, and the network must learn by how much.
    """
    few, weights, stretch = env.few, evaluator.branches.weights[0], len(env.belief) // len(env.few)
    whole, samples, posterior = 0.0, env.samples, env.posterior
    for i in range(len(few)):
        whole += posterior.weights[i * stretch + truth % stretch]
    for i in range(len(few)):
        calls.copy(posterior.moved[i * stretch + truth % stretch], few[i])
        weights[i] = posterior.weights[i * stretch + truth % stretch] / whole
    place(evaluator.features, few)
    value = evaluate(evaluator, weights)
    count = samples.counts[row] = evaluator.tally[0].inputs
    calls.copy(evaluator.features.indices[:count], samples.indices[row])
    calls.copy(evaluator.features.values[:count], samples.inputs[row])
    return value


@inlined
def _choose(evaluator: Evaluator, env: Environment, hint: Floats, best: Floats) -> float:
    """Write the best of a few actions, and return its value."""
    judge, few = env.rough, env.few[: len(env.rough.even)]
    _draw_few(env.rng, env.belief, few)
    read_policy(judge, few)
    scenario, value, highest = next_word(env.rng), 0.0, -math.inf
    for number in range(len(env.tried) + 1):
        action = env.tried[number] if number < len(env.tried) else best
        if number == len(env.tried):  # On other particles and noise: the winner was also lucky.
            judge, few, scenario = evaluator, env.few, next_word(env.rng)
            _draw_few(env.rng, env.belief, few)
        elif number == 0:
            write_best(evaluator.bins, evaluator.activations.outputs, action)
        elif number == 1 and len(hint) and not are_equal(hint[0], best):
            calls.copy(hint[0], action)
        else:
            _write_try(evaluator, env, number, best)
        value = back_up(judge, few, action, scenario)
        if env.risk_samples:
            bar = highest if number < len(env.tried) else -math.inf
            value = _with_closer_risk(evaluator, env, action, scenario, value, bar)
        if value > highest:
            highest = value
            calls.copy(action, best)
    return value


@inlined
def _with_closer_risk(
    evaluator: Evaluator,
    env: Environment,
    action: Floats,
    scenario: np.uint64,
    value: float,
    bar: float,
) -> float:
    """If it passes the bar. By a few particles, the boldest action that was lucky would win."""
    tally = evaluator.tally[0]
    if value <= bar:
        return value
    penalty = Penalty(tally.penalty, env.risk_samples, evaluator.model, env.belief)
    chance = first_step_chances(penalty, action, ~scenario, 0, evaluator.noise, env.resampled[0])[0]
    value, tally.failing = value + tally.penalty * (tally.failing - chance), chance
    tally.steps += env.risk_samples // _CALLS_A_STEP
    return value


@inlined
def _write_try(evaluator: Evaluator, env: Environment, number: int, best: Floats) -> None:
    """Wide tries come first, so that the near ones improve on their winner. None is repeated."""
    rng, action, progress = env.rng, env.tried[number], number / len(env.tried)
    for attempt in range(32):
        write_draw(evaluator.bins, evaluator.activations.outputs, rng, action)
        size = log_uniform(rng, _SHORTEST_STEP, _LONGEST_STEP)
        for j in range(len(action) if progress >= _DRAWN or attempt > 3 else 0):
            axis = evaluator.bins[j]
            extent, is_wide = axis.high - axis.low, progress < _DRAWN + _AT_RANDOM or attempt > 0
            if is_wide or (not axis.is_real and uniform(rng) < size):
                action[j] = (
                    axis.low + extent * uniform(rng) if axis.is_real else below(rng, axis.bins)
                )
            else:
                action[j] = onto(axis, best[j] + axis.is_real * size * extent * normal(rng))
        is_new = True
        for earlier in env.tried[:number]:
            is_new &= not are_equal(earlier, action)
        if is_new:
            break


@inlined
def _draw_few(rng: Rng, particles: Floats, few: Floats) -> None:
    """One from each stretch of the particles, in random order: the first draw the observations."""
    for i in range(len(few)):
        j = below(rng, i + 1)
        calls.copy(few[j], few[i])
        calls.copy(particles[int((i + uniform(rng)) * len(particles) / len(few))], few[j])


@inlined
def _act(evaluator: Evaluator, env: Environment, action: Floats, step: int) -> int:
    """Filter a step in which one of the particles is the truth. Returns which, or -1 at an end."""
    model, rng, out, logs = evaluator.model, env.rng, env.posterior, env.log_weights
    note, tally, truth = env.notes[step], evaluator.tally[0], below(rng, len(logs))
    logs[:], tally.steps = 0.0, tally.steps + len(logs)
    noise, is_shared = evaluator.noise, len(evaluator.observed) > 0
    noise[0] = seed = next_word(rng)
    note.reward = predict(model, noise, env.belief, logs, action, is_shared, out.moved) / len(logs)
    note.reward -= tally.penalty * note.failing
    noise[0] = seed if is_shared else noise[0]
    outcome = calls.step(model, noise, env.belief[truth], action, out.moved[truth])[1]
    logs[truth], note.succeeds = 0.0, outcome == SUCCESS
    if math.isnan(note.reward):
        tally.fault = STEP
    if outcome != RUNNING or tally.fault:
        return -1
    if not calls.observe(model, rng, out.moved[truth], action, env.observation):
        tally.fault = OBSERVE
    elif math.isnan(correct(model, rng, logs, action, env.observation, 1.0, out)):
        tally.fault = LIKELIHOOD if model.likelihood else OBSERVE
    elif not model.likelihood and out.weights[truth] == 0.0:
        _admit(out.weights, truth)  # It has drawn this very observation, if not a second time.
    if tally.fault or out.weights[truth] == 0.0:
        return -1
    resample(rng, out.moved, out.weights, env.resampled)
    _roughen(env)
    stratify(env.resampled, env.belief, env.strata)
    return truth


@inlined
def _admit(weights: Floats, particle: int) -> None:
    """Let one more particle in among those that are equally likely."""
    count, weights[particle] = 0, 1.0
    for weight in weights:
        count += weight > 0.0
    for i in range(len(weights)):
        weights[i] = (weights[i] > 0.0) / count


@inlined
def _roughen(env: Environment) -> None:
    """Duplicates would be surer than any robot, and teach the network to be reckless."""
    is_needed = False
    for j in range(len(env.is_dense)):
        is_smooth = env.is_dense[j] and is_in_one_piece(env.resampled, j)
        env.rejuvenation[j], is_needed = USUAL_REJUVENATION * is_smooth, is_needed or is_smooth
    if is_needed:
        rejuvenate(env.rng, env.resampled, env.rejuvenation, env.limits)
