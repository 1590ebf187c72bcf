"""Whether a sensor repeats one reading, though the model says that it should have changed."""

import numpy as np

from ..jit.compiler import Floats
from ..model.actuator import MOST_STEPS
from .simulator import Simulator

_PARTICLES, _FEWEST_REPEATS = 32, 3
_STDS = 4.0  # of the sensor's noise. A coarse one that works steps on well before that.


class FrozenSensor:
    """While the reading repeats, a few particles go on by the model alone.

    The belief cannot tell, since a loose model lets it stay with the reading.
    """

    def __init__(self, axes: list[int], values: Floats, particles: Floats) -> None:
        self.axes, self.values, self.is_frozen = axes, values, False
        self._first = self._states = particles[:: -(-len(particles) // _PARTICLES)].copy()
        self._actions: list[Floats] = []  # that the states have yet to take
        self._repeats = 0

    def add_step(self, action: Floats) -> None:
        self._actions += [action] * (len(self._actions) < MOST_STEPS)

    def repeat(self, simulator: Simulator) -> None:
        """The same reading has come again."""
        self._repeats += 1
        if self.is_frozen or self._repeats < _FEWEST_REPEATS or not self._actions:
            return
        action = self._actions[-1]
        for each in self._actions:
            self._states = simulator.moved(self._states, each, len(self._states))
        self._actions.clear()
        one = np.repeat(self._first[:1], _PARTICLES, axis=0)
        noise = simulator.readings(one, action)[:, self.axes].std(axis=0)
        # Both get the same noise, which so cancels.
        before, after = (
            simulator.readings(each, action, 0) for each in (self._first, self._states)
        )
        shift = np.median(
            simulator.problem.observation_space.wrapped(after - before, 0 * after[0]), 0
        )
        self.is_frozen = bool(((abs(shift[self.axes]) > _STDS * noise) & (noise > 0)).any())
