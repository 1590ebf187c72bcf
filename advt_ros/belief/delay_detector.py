"""Which dead time explains the readings best: multiple-model estimation, with small filters."""

import math

import numpy as np

from ..jit.calls import Model
from ..jit.compiler import Floats, entry_point
from ..jit.random import Rng, next_word
from ..model.actuator import MOST_STEPS, Actuator
from ..model.particle_sets import resample
from ..model.problem import Problem, code_of
from .update import Buffers, bayes_update

_CANDIDATES, _LONGEST_SECONDS, _FEWEST_STEPS = 11, 1.0, 5
_PARTICLES, _FEWEST_FITTING = 96, 5
_MEASURING_NOISE, _MEASURED_FIT = 0.05, -4.5  # a share of each axis, and three times that
# In log odds. One window cannot decide, so that neither a glitch nor a jump can.
_WINDOW, _MOST_A_STEP, _MOST_A_WINDOW, _CLEAR = 10, 5.0, 12.0, 20.0
_MEMORY = 0.98  # for each window
_LEAST_STEPS, _LEAST_SECONDS = 1.25, 0.05  # A smaller difference may be that of the ticks' phase.


class DelayDetector:
    """The first candidate is the delay that the planner has been told."""

    def __init__(self, problem: Problem, told: Actuator, period: float) -> None:
        longest = min(max(_LONGEST_SECONDS / period, _FEWEST_STEPS, 2 * told.delay), MOST_STEPS)
        self._delays = np.append(told.delay, np.linspace(0, longest, _CANDIDATES))
        self._actuator, self._period = told._replace(delay=longest), period
        self._can_filter = not code_of(problem).is_interpreted
        self._scores, self._window = np.zeros((2, len(self._delays)))
        self._states = np.zeros((len(self._delays), _PARTICLES, len(problem.state_space)))
        moved, numbers = np.zeros_like(self._states[0]), np.zeros((3, _PARTICLES))
        self._logs, sample = numbers[0], np.zeros(len(problem.observation_space))
        self._out = Buffers(moved, numbers[1], numbers[2], sample)
        self._rng, self._steps, self._is_tracking = np.zeros(1, dtype=np.uint64), 0, False

    @property
    def better_delay(self) -> float | None:
        """In seconds, if one is clearly better."""
        if self._scores.max() - self._scores[0] < _CLEAR:
            return None
        chances = np.exp(self._scores - self._scores.max())
        steps, told = np.average(self._delays, weights=chances), self._delays[0]
        if abs(steps - told) < max(_LEAST_STEPS, _LEAST_SECONDS / self._period):
            return None
        return round(float(steps) * self._period, 2)

    @property
    def hint(self) -> str:
        if self.better_delay is None:
            return ""
        seconds, told = f"{self.better_delay:.2g}", self._delays[0]
        return (
            f"The robot seems to act {seconds} s after its commands. Set `command_delay` to "
            f"{seconds}, where it is {told * self._period:g} now."
        )

    def add(
        self,
        model: Model,
        particles: Floats,
        command: Floats,
        measured: Floats | None,
        reading: Floats,
    ) -> None:
        """A step that began with these particles. `measured` is NaN where the motion was not."""
        self._actuator = self._actuator.after(command)
        actions = self._actuator.executed(self._delays)
        if (actions == actions[0]).all():
            fits, self._is_tracking = None, False
        elif measured is not None and not np.isnan(measured).all():
            fits = self._compare(actions, measured)
        else:
            fits = self._filter(model, particles, actions, reading) if self._can_filter else None
        if fits is not None:
            self._window += np.maximum(fits - fits.max(), -_MOST_A_STEP)
        self._steps += 1
        if self._steps % _WINDOW == 0:
            best = self._window.argmax()
            self._scores *= _MEMORY
            self._scores += np.maximum(self._window - self._window[best], -_MOST_A_WINDOW)
            self._scores = np.maximum(self._scores - self._scores.max(), -3 * _CLEAR)
            self._states[:], self._window[:] = self._states[best], 0.0
            self._is_tracking &= bool(best)  # The real filter is better, if its delay is right.

    def warm_up(self, model: Model) -> None:
        nothing = np.empty((0, 1))
        _filter_all(
            model, self._rng, self._states[:0], nothing, self._logs, self._logs, self._out, nothing
        )

    def _compare(self, actions: Floats, measured: Floats) -> Floats | None:
        space = self._actuator.space
        errors = space.wrapped(actions, np.nan_to_num(measured)) - measured
        fits = -0.5 * np.nansum(
            (errors / (_MEASURING_NOISE * (space.high - space.low))) ** 2, axis=1
        )
        return fits if fits.max() > _MEASURED_FIT else None

    def _filter(
        self, model: Model, particles: Floats, actions: Floats, reading: Floats
    ) -> Floats | None:
        """A step counts only if enough particles explain it under some delay."""
        if not self._is_tracking:
            self._states[:] = particles[np.arange(_PARTICLES) * len(particles) // _PARTICLES]
        results = np.empty((len(actions), 2))
        _filter_all(
            model, self._rng, self._states, actions, reading, self._logs, self._out, results
        )
        fits, sizes = results.T
        self._is_tracking = sizes[fits.argmax()] >= _FEWEST_FITTING
        return fits if self._is_tracking else None


@entry_point
def _filter_all(
    model: Model,
    rng: Rng,
    states: Floats,
    actions: Floats,
    reading: Floats,
    logs: Floats,
    out: Buffers,
    results: Floats,
) -> None:
    """Write each filter's log evidence and effective size. All get the same noise."""
    seed = next_word(rng)
    for k in range(len(states)):
        rng[0], logs[:] = seed, 0.0
        evidence, fault = bayes_update(
            model, rng, states[k], logs, actions[k], reading, 1.0, False, out
        )
        results[k, 0], results[k, 1], squares = -math.inf, 0.0, 0.0
        if not fault and evidence > -math.inf:
            for weight in out.weights:
                squares += weight * weight
            results[k, 0], results[k, 1] = evidence, 1.0 / squares
            resample(rng, out.moved, out.weights, states[k])
