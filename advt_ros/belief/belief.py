"""A particle belief that outlives an observation which none of its particles explains."""

import logging
from collections import deque
from typing import NamedTuple

import numpy as np

from ..model.calls import Model
from ..model.jit import Floats
from ..model.problem import Problem
from ..model.random import make_rng
from .particles import SENSOR_FAULT, STEP_FAULT, draw_prior, propagate, resample

logger = logging.getLogger("advt_ros")

_SCARCE = 0.02  # Below this effective share of the particles, the step is drawn again ...
_MAX_ROUNDS = 4  # ... up to this many times in all.
_RESCUE_ROUNDS = 16
_REPLAYED_STEPS = 12
_WIDENINGS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)  # in standard deviations


class _Step(NamedTuple):
    before: Floats | None  # None stands for the prior, which can be drawn afresh.
    action: Floats
    observation: Floats


class _Posterior(NamedTuple):
    particles: Floats
    effective_size: float


class Belief:
    """Equally weighted particles. An update replaces the array and never writes to the old one."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        count: int,
        rng: np.random.Generator,
        particles: Floats | None = None,
    ) -> None:
        self._problem, self._model, self._rng = problem, model, rng
        self._history: deque[_Step] = deque(maxlen=_REPLAYED_STEPS)
        self._is_prior = particles is None
        self.count = count
        self.recoveries = 0
        if particles is None:
            self.particles = self._prior(count)
        else:
            self.particles = self._resample(particles, np.ones(len(particles))).particles
        self.effective_size = float(count)
        self._first_spread = self.particles.std(axis=0)

    def update(self, model: Model, action: Floats, observation: Floats) -> None:
        if model.parameters is not self._model.parameters:
            self._history.clear()  # Steps taken under other parameters cannot be replayed.
        self._model = model
        step = _Step(None if self._is_prior else self.particles, action, observation)
        posterior = self._filter(self.particles, step, _MAX_ROUNDS)
        if posterior is None:
            posterior, remedy = self._recover(step)
            self.recoveries += 1
            logger.warning(
                "No particle explains the observation %s; %s.", observation.tolist(), remedy
            )
        else:
            self._history.append(step)
        self.particles, self.effective_size = posterior
        self._is_prior = False

    def warm_up(self) -> None:
        nothing, rng = np.empty((0, 1)), make_rng(np.random.default_rng(0))
        vector = np.ones(1)
        draw_prior(self._model, rng, nothing)
        propagate(self._model, rng, nothing, vector, vector, vector, nothing, vector)
        resample(rng, nothing, vector, nothing)

    def _recover(self, step: _Step) -> tuple[_Posterior, str]:
        if posterior := self._filter(self.particles, step, _RESCUE_ROUNDS):
            self._history.append(step)
            return posterior, "recovered with more draws"
        if posterior := self._replay([*self._history, step]):
            self._history.append(step)
            return posterior, "recovered by replaying the history"
        # From here on the belief no longer follows from its history.
        posterior = self._widen(step)
        blind = step._replace(observation=np.full_like(step.observation, np.nan))
        prediction = posterior or self._filter(self.particles, blind, _MAX_ROUNDS)
        self._history.clear()
        if posterior:
            return posterior, "recovered with a widened prediction"
        particles = prediction.particles if prediction else self.particles
        return _Posterior(particles, 0.0), "it is left out"

    def _replay(self, steps: list[_Step]) -> _Posterior | None:
        particles = self._prior(2 * self.count) if steps[0].before is None else steps[0].before
        posterior = None
        for step in steps:
            if (posterior := self._filter(particles, step, _MAX_ROUNDS)) is None:
                return None
            particles = posterior.particles
        return posterior

    def _widen(self, step: _Step) -> _Posterior | None:
        """Shake the particles harder and harder before the step, along the uncertain axes."""
        earlier = [past.before.std(axis=0) for past in self._history if past.before is not None]
        spread = np.max([self._first_spread, self.particles.std(axis=0), *earlier], axis=0)
        spread[(self.particles % 1 == 0).all(axis=0)] = 0.0  # Flags and counts must stay whole.
        noise = spread * self._rng.standard_normal(self.particles.shape)
        space = self._problem.state_space
        for width in _WIDENINGS:
            shaken = np.clip(self.particles + width * noise, space.low, space.high)
            if posterior := self._filter(shaken, step, rounds=1):
                return posterior
        return None

    def _filter(self, particles: Floats, step: _Step, rounds: int) -> _Posterior | None:
        batches = [self._propagate(particles, step)]
        survivors, weights = batches[0]
        while len(batches) < rounds and _effective_size(weights) < _SCARCE * self.count:
            batches.append(self._propagate(particles, step))
            if len(survivors) and np.array_equal(batches[-1][0], batches[0][0]):
                break  # The survivors met no noise, so more draws would only repeat them.
            survivors, weights = map(np.concatenate, zip(*batches, strict=True))
        return self._resample(survivors, weights) if len(weights) else None

    def _propagate(self, particles: Floats, step: _Step) -> tuple[Floats, Floats]:
        survivors, weights = np.empty_like(particles), np.empty(len(particles))
        inputs = particles, step.action, step.observation, np.empty_like(step.observation)
        kept = propagate(self._model, make_rng(self._rng), *inputs, survivors, weights)
        if kept == STEP_FAULT:
            raise self._problem._fault("step")
        if kept == SENSOR_FAULT:
            raise self._problem._fault("likelihood" if self._model.likelihood else "observe")
        return survivors[:kept], weights[:kept]

    def _resample(self, survivors: Floats, weights: Floats) -> _Posterior:
        particles = np.empty((self.count, survivors.shape[1]))
        resample(make_rng(self._rng), survivors, weights / weights.sum(), particles)
        return _Posterior(particles, min(_effective_size(weights), self.count))

    def _prior(self, count: int) -> Floats:
        particles = np.empty((count, len(self._problem.state_space)))
        if not draw_prior(self._model, make_rng(self._rng), particles):
            raise self._problem._fault("start")
        return particles


def _effective_size(weights: Floats) -> float:
    return float(1.0 / np.square(weights / weights.sum()).sum()) if len(weights) else 0.0
