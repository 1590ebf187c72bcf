"""The penalty on FAILURE under which a network practises for a limit."""

import math

import numpy as np

from ..jit.compiler import Floats

# In the network's units. Practice has too few particles to keep a small limit, whatever the
# penalty, and a larger one would only drown the rewards. The search makes up the rest.
_LEAST, _FIRST, _MOST = 0.02, 0.5, 8.0
_RATE, _LARGEST_PULL, _AVERAGING = 0.003, 10.0, 0.002  # for each episode
_MARGIN = 1.2


class DualAscent:
    def __init__(self, limit: float, unit: float) -> None:
        self._limit, self._unit = limit, unit
        self._log = self._average = math.log(_FIRST)
        self._is_settled = False

    @property
    def penalty(self) -> float:
        return self._unit * math.exp(self._log) if self._limit < 1 else 0.0

    def observe(self, risks: Floats) -> None:
        """It rises while episodes risk more than the limit, and falls while they risk less."""
        for pull in () if self._is_settled else np.minimum(risks / self._limit - 1, _LARGEST_PULL):
            self._log = min(max(self._log + _RATE * pull, math.log(_LEAST)), math.log(_MOST))
            self._average += _AVERAGING * (self._log - self._average)

    def settle(self) -> None:
        """It swings about the point at which the best way changes, and rests on the safe side."""
        self._log, self._is_settled = self._average + math.log(_MARGIN), True
