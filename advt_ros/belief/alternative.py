"""A second filter that supposes that the world has jumped, and the test between the two."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.compiler import Floats
from ..model.particle_sets import real_axes
from . import gate
from .filter import Estimate, Filter
from .particles import Mask, distinct_values, equally_likely
from .simulator import Simulator, Step

_MOST_GAIN = 5.0  # in log odds, from one reading: so it takes three to win
_WINS, _LOSES = 12.0, -8.0
_LIFETIME = 50  # readings
_SLACK, _CLIP, _ALARM = 1.0, 4.0, 9.0  # of the CUSUM, in standard deviations of a reading
_WIDTHS, _NARROW = 2.0 ** np.arange(1, 25), 0.125  # in standard deviations of the prior
_NEAR, _RARE, _RELATED = 2.0, 0.02, 0.1  # an innovation, a symbol's share, and a correlation
_WALK = 16  # random steps, over which discrete states are collected


class Alternative(NamedTuple):
    estimate: Estimate
    log_odds: float  # against the belief
    readings: int = 1

    @property
    def has_won(self) -> bool:
        return self.log_odds > _WINS


def accumulate(drift: Floats, innovations: Floats) -> Floats:
    """Page's CUSUM, upward and downward for each entry: it finds a shift too small for the gate."""
    signed = np.minimum(np.multiply.outer((1.0, -1.0), innovations), _CLIP)
    return np.asarray(np.maximum(drift + signed - _SLACK, 0.0))


def has_drifted(drift: Floats) -> bool:
    return bool(drift.max() > _ALARM)


def challenge(
    updater: Filter, before: Estimate, step: Step, is_outlier: bool
) -> Alternative | None:
    """An alternative that has taken in this step, if any can."""
    is_depleted = is_outlier and _is_depleted(updater, before)
    states = _forgetful(updater, before, step, _NARROW if is_depleted else 1.0)
    estimate = updater.update(
        before._replace(particles=equally_likely(states), sample=states), step
    )
    return estimate and Alternative(estimate, math.inf if is_depleted else _MOST_GAIN * is_outlier)


def follow(
    updater: Filter, alternative: Alternative, step: Step, log_evidence: float
) -> Alternative | None:
    """After a step that has given the belief this evidence; None if it is refuted."""
    if (estimate := updater.update(alternative.estimate, step)) is None:
        return None
    if np.isnan(step.observation).all():
        return alternative._replace(estimate=estimate)
    gain = estimate.log_evidence - alternative.estimate.log_evidence - log_evidence
    alternative = Alternative(
        estimate, alternative.log_odds + min(gain, _MOST_GAIN), alternative.readings + 1
    )
    return (
        alternative if alternative.log_odds > _LOSES and alternative.readings <= _LIFETIME else None
    )


def _is_depleted(updater: Filter, estimate: Estimate) -> bool:
    """Whether a symbol that no particle explains more likely shows a lack of them than a glitch."""
    values, size = distinct_values(estimate.sample)
    is_few = updater.prior.is_dense & (values < size / 4)
    return updater.simulator.problem.observation_space.is_discrete and bool(is_few.any())


def _forgetful(updater: Filter, estimate: Estimate, step: Step, first: float) -> Floats:
    """The belief with its constants drawn anew, and spread until the reading is an ordinary one."""
    simulator, is_still = updater.simulator, estimate.is_still
    space, count = simulator.problem.state_space, len(estimate.sample)
    is_movable = updater.movable_axes(estimate.sample, is_still)
    starts = updater.prior.draw(simulator, count)
    states = np.where(is_still, starts, estimate.sample)
    if (jumps := ~is_movable & ~is_still).any():  # Half keep those, since they may be well known.
        states[::2] = np.where(jumps, _reachable(updater, starts), states)[::2]
    spreads = [gate.spreads_of(space.unwrapped(each)) for each in (starts, estimate.sample)]
    noise = np.max(spreads, axis=0) * is_movable * simulator.rng.standard_normal(states.shape)
    widths = np.where(is_still, 0.0, first)
    for width in first * _WIDTHS:
        shaken = space.wrapped(states + widths * noise)
        is_possible = ((space.low <= shaken) & (shaken <= space.high)).all(axis=1)
        is_possible &= updater.allows(is_still, shaken)
        shaken[~is_possible] = states[~is_possible]
        readings = simulator.readings(simulator.moved(shaken, step.action, count), step.action)
        is_far = _far_entries(simulator, readings, step.observation)
        if not is_far.any() or not is_movable.any() or is_possible.mean() < 0.5:
            break
        # An axis that the reading cannot correct would stay absurdly wide.
        is_related = _are_related(shaken, readings[:, is_far]) & is_movable
        widths = np.where(is_related if is_related.any() else is_movable, width, widths)
    return shaken


def _far_entries(simulator: Simulator, readings: Floats, reading: Floats) -> Mask:
    is_far = np.abs(gate.innovations(simulator, readings, reading)) > _NEAR
    is_rare = ((readings == reading).mean(axis=0) < _RARE) & ~np.isnan(reading)
    return np.where(real_axes(simulator.problem.observation_space), is_far, is_rare)


def _are_related(states: Floats, readings: Floats) -> Mask:
    covariances = (states - states.mean(axis=0)).T @ (readings - readings.mean(axis=0))
    least = _RELATED * len(states) * np.outer(gate.spreads_of(states), gate.spreads_of(readings))
    return np.asarray((np.abs(covariances) > least).any(axis=1))


def _reachable(updater: Filter, starts: Floats) -> Floats:
    """As many states, from all along some random walks."""
    simulator, visited = updater.simulator, [starts[: -(-len(starts) // _WALK)]]
    for _ in range(_WALK - 1):
        action = simulator.problem.action_space.sample(simulator.rng)
        visited.append(simulator.moved(visited[-1], action, len(starts)))
    return np.vstack(visited)[: len(starts)]
