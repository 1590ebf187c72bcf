"""The penalty on FAILURE under which a network trains for a limit."""

import math

import numpy as np

from ..jit.compiler import Floats

# In the network's units. A backup has too few particles to see a small risk, and a larger penalty
# would only drown the rewards in noise. Further samples of each step allow one in proportion.
_LEAST, _FIRST, _MOST = 0.02, 0.5, 8.0
_RATE, _LARGEST_PULL, _AVERAGING = 0.003, 10.0, 0.002  # for each episode
_MARGIN, _SAMPLES_A_UNIT = 1.2, 16


class DualAscent:
    def __init__(self, limit: float, unit: float) -> None:
        self._limit, self._unit = limit, unit
        self._log = self._average = math.log(_FIRST)
        self._is_settled = False
        self.most_samples = 0

    @property
    def penalty(self) -> float:
        return self._unit * math.exp(self._log) if self._limit < 1 else 0.0

    @property
    def samples(self) -> int:
        """From which a step's chance of failure is estimated; with 0, the backup's own."""
        units = math.exp(self._log)
        return min(round(_SAMPLES_A_UNIT * units), self.most_samples) if units > _MOST / 2 else 0

    @property
    def wants_samples(self) -> bool:
        """It has none, though the penalty is large for the few particles of a backup."""
        return not self.most_samples and math.exp(self._log) > _MOST / 2

    @property
    def is_rising(self) -> bool:
        """The return then falls, though the network may still be learning."""
        return self._log > self._average + math.log(_MARGIN)

    def observe(self, risks: Floats) -> None:
        """It rises while episodes risk more than the limit, and falls while they risk less."""
        highest = math.log(max(_MOST, self.most_samples / _SAMPLES_A_UNIT))
        for pull in () if self._is_settled else np.minimum(risks / self._limit - 1, _LARGEST_PULL):
            self._log = min(max(self._log + _RATE * pull, math.log(_LEAST)), highest)
            self._average += _AVERAGING * (self._log - self._average)

    def settle(self) -> None:
        """It swings about the point at which the best way changes, and rests on the safe side."""
        self._log, self._is_settled = self._average + math.log(_MARGIN), True
