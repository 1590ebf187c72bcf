"""One update of the filter, as a function from one estimate to the next."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..jit.compiler import Floats
from ..model import particle_sets
from ..settings.schema import AUTO, Settings
from . import gate
from .constants import factored_posterior, passive_axes
from .moves import Population
from .particles import (
    Mask,
    Particles,
    diversity,
    effective_size,
    equally_likely,
    resampled,
    takes_many_values,
    weighted,
)
from .prior import Prior
from .simulator import Simulator, Step, Stepped
from .tempering import in_one_stage, temper

_SCARCE = 0.02  # Below this effective share, a step that no move can help is drawn again ...
_DRAWS, _RESCUE_DRAWS = 4, 16  # ... up to so many times in all, and more while none fits.
_DRAWS_AN_AXIS, _LEAST_SHARE, _MOST_SHARE = 50, 1 / 12, 1 / 3  # that a smooth density is fitted to
_CONSTANT_SHARE = 1 / 4  # A constant keeps every error of that fit, and so needs more.
_SAMPLE = 64
_FEWEST_TO_FACTOR = 200  # particles


class Estimate(NamedTuple):
    particles: Particles
    sample: Floats  # equally likely states
    effective_size: float  # of the last update's weights
    log_evidence: float
    is_still: Mask  # the axes that no step has changed
    is_passive: Mask  # those of them that have had no effect on another
    is_factored: bool = False  # whether the last update has kept those apart


class Posterior(NamedTuple):
    particles: Particles
    effective_size: float
    log_evidence: float


def first_estimate(states: Floats) -> Estimate:
    every = np.ones(states.shape[1], dtype=bool)
    return Estimate(equally_likely(states), states, float(len(states)), 0.0, every, every)


class Filter:
    def __init__(
        self, simulator: Simulator, prior: Prior, settings: Settings, deadline: float
    ) -> None:
        self._deadline = deadline  # on the steady clock, after which no further stage begins
        self.simulator, self.prior = simulator, prior
        self._count, self._rejuvenation = settings.particles, settings.rejuvenation
        self._is_auto = settings.rejuvenation == AUTO
        self._space, self._rng = simulator.problem.state_space, simulator.rng
        share = _DRAWS_AN_AXIS * np.count_nonzero(prior.is_real) / self._count
        self._needed = self._count * min(max(share, _LEAST_SHARE), _MOST_SHARE)

    def update(self, estimate: Estimate, step: Step, tempers: bool = False) -> Estimate | None:
        """There is none if the reading is an outlier. `tempers` has it taken in by stages."""
        stepped = self.simulator.update(estimate.particles, step)
        if estimate.is_still.any():
            # Constants get no care of their own where the user has set the rejuvenation.
            still = estimate.is_still & self._is_auto
            if still.any():
                changes = stepped.states != estimate.particles.states
                still &= np.ones(len(changes)) @ changes == 0
            estimate = estimate._replace(is_still=still, is_passive=estimate.is_passive & still)
        if (posterior := self._posterior(estimate, stepped, step, tempers)) is None:
            return None
        # Constants that were kept apart are likely to be so again, and need no moves here.
        watched = ~(estimate.is_passive & estimate.is_factored)
        particles, sample = self._renewed(posterior.particles, estimate.is_still, watched, step)
        is_factored = False
        if self._is_auto and (block := self._constants(estimate, stepped)).any():
            is_passive = passive_axes(self.simulator, estimate.sample, step.action, block)
            estimate = estimate._replace(is_passive=estimate.is_passive & (is_passive | ~block))
            factored = self._factored(stepped, sample, is_passive, step)
            least = min(posterior.effective_size, self._needed)
            if factored and effective_size(factored.weights) >= least:
                is_factored = True
                particles, sample = self._renewed(factored, estimate.is_still, is_passive, step)
        size = min(posterior.effective_size, self._count)
        evidence = estimate.log_evidence + posterior.log_evidence
        axes = estimate.is_still, estimate.is_passive
        return Estimate(particles, sample, size, evidence, *axes, is_factored)

    def movable_axes(self, states: Floats, is_still: Mask) -> Mask:
        """Those on which a value between two others is possible."""
        is_dense = self.prior.is_dense
        if (may_be := self.prior.is_real & ~is_dense & ~is_still).any():
            is_dense = is_dense | (may_be & takes_many_values(states))
        return is_dense

    def allows(self, is_still: Mask, states: Floats) -> Mask:
        """Which states have constants that the prior can have."""
        if not (is_still & self.prior.is_dense).any():
            return np.ones(len(states), dtype=bool)
        return self.prior.support(self.simulator).holds(states, is_still)

    def _posterior(
        self, estimate: Estimate, stepped: Stepped, step: Step, tempers: bool
    ) -> Posterior | None:
        """By the cheapest sampler that leaves enough particles, or none for an outlier."""
        size = effective_size(stepped.weights)
        fits = size > 0 and self._explains(stepped.states[stepped.fits.argmax()], step)
        plain = Posterior(stepped.posterior, size, stepped.log_evidence) if fits else None
        if size < (self._needed / 2 if self._is_auto else _SCARCE * self._count) or tempers:
            plain = None
        # Constants never forget the errors of sampling, so they are worth a better proposal sooner.
        is_costly = self._is_auto and size < self._count / 2 and not estimate.is_factored
        is_costly = is_costly and not self._is_discrete
        if plain and not (is_costly and (estimate.is_still & self.prior.is_uncertain).any()):
            return plain
        running = stepped.states[np.isfinite(stepped.predicted)]
        if not len(running):
            return self._redrawn(estimate, stepped, step)
        is_suspect = not fits and not self._is_discrete
        if is_suspect and gate.stray_entries(self.simulator, running, step).any():
            return None
        is_movable = self.movable_axes(running, estimate.is_still)
        if plain and not is_movable.any():
            return plain
        samplers = [partial(self._redrawn, estimate, stepped, step)]
        if is_movable.any():
            samplers.append(partial(self._moved, estimate, stepped, is_movable, step, plain))
        # Where the user has set the rejuvenation, moves are the last resort.
        if tempers or self._is_auto or not (fits or self._is_discrete):
            samplers.reverse()
        return next(filter(None, (sampler() for sampler in samplers)), None)

    @property
    def _is_discrete(self) -> bool:
        return self.simulator.problem.observation_space.is_discrete

    def _explains(self, state: Floats, step: Step) -> bool:
        return gate.explains(self.simulator, state, step)

    def _moved(
        self,
        estimate: Estimate,
        stepped: Stepped,
        is_movable: Mask,
        step: Step,
        plain: Posterior | None,
    ) -> Posterior | None:
        """By a Kalman proposal, else by the `plain` weights if they will do, else by tempering."""
        prediction, log_running = weighted(stepped.states, stepped.predicted)
        chosen = resampled(prediction.weights, len(stepped.states), self._rng)
        population = self._population(stepped.states[chosen], is_movable, estimate.is_still)
        is_worth_trying = self._is_auto and len(chosen) == self._count and not self._is_discrete
        if is_worth_trying and (found := in_one_stage(population, self.simulator, step)):
            particles, evidence = found
            size, best = effective_size(particles.weights), particles.weights.argmax()
            least = max(self._needed, plain.effective_size if plain else 0.0)
            if size >= least and self._explains(particles.states[best], step):
                return Posterior(particles, size, log_running + evidence)
        if plain:
            return plain
        fits = stepped.fits[chosen[population.order]]
        evidence, is_whole = temper(
            population, fits, self._count, self.simulator, step, self._deadline
        )
        if evidence == -math.inf:
            return None
        states = self._shuffled(population.states)
        best = states[self.simulator.fits(states[:_SAMPLE], step).argmax()]
        if is_whole and not self._explains(best, step):
            return None
        copies = np.unique(states @ is_movable, return_counts=True)[1].astype(float)
        return Posterior(equally_likely(states), effective_size(copies), log_running + evidence)

    def _redrawn(self, estimate: Estimate, stepped: Stepped, step: Step) -> Posterior | None:
        """Draw the step again and again, until enough particles explain the observation."""
        first = stepped.states
        states, logs = first[:0], stepped.fits[:0]
        posterior = None
        for draws in range(1, _RESCUE_DRAWS + 1):
            if draws > 1:
                stepped = self.simulator.update(estimate.particles, step)
                if self.simulator.model.likelihood and np.array_equal(stepped.states, first):
                    break  # The step has no noise.
            if (fits := np.isfinite(stepped.fits)).any():
                states = np.vstack([states, stepped.states[fits]])
                logs = np.append(logs, (stepped.predicted + stepped.fits)[fits])
            if len(logs):
                particles, log_total = weighted(states, logs)
                size = effective_size(particles.weights)
                posterior = Posterior(particles, size, log_total - math.log(draws))
                if size >= _SCARCE * self._count or draws >= _DRAWS or len(logs) > self._count:
                    break
        return posterior if posterior and self._explains(states[logs.argmax()], step) else None

    def _constants(self, estimate: Estimate, stepped: Stepped) -> Mask:
        """The uncertain constants that may be passive, if uncertain axes move beside them."""
        states, block = stepped.states, estimate.is_passive
        is_possible = self.simulator.model.likelihood and len(states) >= _FEWEST_TO_FACTOR
        if is_possible and len(states) == self._count and block.any() and not block.all():
            varies = (states[:: len(states) // _SAMPLE] != states[0]).any(axis=0)
            if (varies & ~estimate.is_still).any():
                return np.asarray(block & varies)
        return np.zeros_like(block)

    def _factored(
        self, stepped: Stepped, joint: Floats, block: Mask, step: Step
    ) -> Particles | None:
        if not block.any() or np.isinf(stepped.predicted).all():
            return None
        prediction = weighted(stepped.states, stepped.predicted)[0]
        loss = max(1 - effective_size(stepped.weights) / effective_size(prediction.weights), 0.0)
        return factored_posterior(self.simulator, prediction, joint, block, step, loss)

    def _renewed(
        self, particles: Particles, is_still: Mask, watched: Mask, step: Step
    ) -> tuple[Particles, Floats]:
        """Resample and rejuvenate where that is due. Also returns equally likely states."""
        states, _, weights = particles
        sample = self.simulator.resampled(states, weights, self._count)
        if not self._is_auto:
            if self._rejuvenation:
                sample = self._jittered(sample)
        elif (is_movable := self._due_axes(particles, is_still, watched)).any():
            population = self._population(sample, is_movable, is_still, is_fine=True)
            population.redraw(partial(self._admits, step))
            sample = self._shuffled(population.states)
        elif len(states) == self._count and effective_size(weights) > self._count / 2:
            return particles, sample
        return equally_likely(sample), sample

    def _due_axes(self, particles: Particles, is_still: Mask, watched: Mask) -> Mask:
        """The watched ones that can be moved, once one of them is running out of values."""
        if not (watched := watched & self.prior.is_real).any():
            return watched
        sizes = diversity(self._space.unwrapped(particles.states), particles.weights)
        least = np.maximum(self._needed, _CONSTANT_SHARE * self._count * is_still)
        if not (is_low := watched & (sizes < least)).any():
            return is_low
        is_movable = self.movable_axes(particles.states, is_still) & watched
        return is_movable if (is_movable & is_low).any() else np.zeros_like(is_low)

    def _admits(self, step: Step, old: Floats, new: Floats) -> Mask:
        """Which moves cross no hard edge that the last reading has drawn."""
        simulator = self.simulator
        if simulator.model.likelihood:
            return np.isfinite(simulator.fits(new, step))
        seed = int(self._rng.integers(2**63))
        before, after = (simulator.readings(states, step.action, seed) for states in (old, new))
        return np.asarray((before == after).all(axis=1))

    def _jittered(self, states: Floats) -> Floats:
        """Part duplicates by as much as the setting says."""
        space = self._space
        states, limits = space.unwrapped(states), np.array([space.low, space.high])
        for axis in space.periodic:
            limits[:, axis] = -math.inf, math.inf
        strength = np.where(self.prior.is_real, self._rejuvenation, 0.0)
        particle_sets.rejuvenate(self.simulator.noise, states, strength, limits)
        return space.wrapped(states)

    def _population(
        self, states: Floats, is_movable: Mask, is_still: Mask, is_fine: bool = False
    ) -> Population:
        allows = partial(self.allows, is_still)
        return Population(states, self._space, is_movable, allows, self._rng, is_fine)

    def _shuffled(self, states: Floats) -> Floats:
        """After moves, neighbours are no longer kin."""
        return states.take(self._rng.permutation(len(states)), axis=0)
