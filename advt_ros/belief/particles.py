"""The compiled loops of the particle filter."""

import math

from ..model import calls
from ..model.calls import RUNNING, Model
from ..model.jit import Floats, entry_point, inlined
from ..model.random import Rng, below, uniform

STEP_FAULT, SENSOR_FAULT = 1, 2


@entry_point
def draw_prior(model: Model, rng: Rng, particles: Floats) -> bool:
    for i in range(len(particles)):  # noqa: SIM110 (Numba has no `all` over a generator)
        if not calls.start(model, rng, particles[i]):
            return False
    return True


@entry_point
def propagate(
    model: Model,
    rng: Rng,
    particles: Floats,
    action: Floats,
    observation: Floats,
    sample: Floats,
    moved: Floats,
    weights: Floats,
) -> int:
    """Step each particle and weigh it by the observation. Returns 0, or a fault.

    A particle that ends the episode weighs nothing, since the real episode is known to go on.
    """
    is_blind = True
    for i in range(len(observation)):
        is_blind &= math.isnan(observation[i])
    # Separate passes, so that the processor can overlap the work on neighbouring particles.
    for i in range(len(particles)):
        reward, outcome = calls.step(model, rng, particles[i], action, moved[i])
        if math.isnan(reward):
            return STEP_FAULT
        weights[i] = outcome == RUNNING
    weighed = -1
    for i in range(0 if is_blind else len(particles)):
        if weights[i] == 0.0:
            continue
        if model.likelihood == 0:
            weights[i] = matches(model, rng, moved[i], action, observation, sample)
        elif weighed >= 0 and _are_equal(moved[i], moved[weighed]):
            weights[i] = weights[weighed]  # Resampling makes many twins.
        else:
            weights[i] = calls.likelihood(model, rng, moved[i], action, observation)
            weighed = i
    for i in range(len(particles)):
        if math.isnan(weights[i]):
            return SENSOR_FAULT
    return 0


@entry_point
def weigh(
    model: Model, rng: Rng, states: Floats, action: Floats, observation: Floats, weights: Floats
) -> None:
    for i in range(len(states)):
        weights[i] = calls.likelihood(model, rng, states[i], action, observation)


@inlined
def _are_equal(a: Floats, b: Floats) -> bool:
    equal = True
    for i in range(len(a)):
        equal &= a[i] == b[i]
    return equal


@inlined
def matches(
    model: Model, rng: Rng, state: Floats, action: Floats, observation: Floats, sample: Floats
) -> float:
    """Without a likelihood, a particle must draw the very observation."""
    if not calls.observe(model, rng, state, action, sample):
        return math.nan
    for i in range(len(sample)):
        if sample[i] != observation[i] and not math.isnan(observation[i]):
            return 0.0
    return 1.0


@entry_point
def resample(rng: Rng, moved: Floats, weights: Floats, particles: Floats) -> None:
    """Low-variance resampling: one comb of evenly spaced teeth over weights that sum to 1."""
    last = len(weights) - 1
    while last > 0 and weights[last] == 0.0:  # Rounding must not carry a tooth onto these.
        last -= 1
    offset, source, reached = uniform(rng), 0, weights[0] * len(particles)
    for i in range(len(particles)):
        while reached <= offset + i and source < last:
            source += 1
            reached += weights[source] * len(particles)
        calls.copy(moved[source], particles[i])


@entry_point
def rejuvenate(rng: Rng, particles: Floats, strength: Floats) -> None:
    """Part the twins that resampling made, each by `strength` times the gap between two others.

    Such gaps have the belief's own shape, so what is known exactly stays exact.
    """
    for i in range(len(particles) - 1):
        if _are_equal(particles[i], particles[i + 1]):
            a, b = particles[below(rng, len(particles))], particles[below(rng, len(particles))]
            for axis in range(len(strength)):
                particles[i, axis] += strength[axis] * (a[axis] - b[axis])
