"""What the bundled problems share."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator as Rng

from ..model.jit import Floats as Vector

__all__ = ["DISCOUNT", "Params", "Rng", "Vector", "distance_value", "sin_cos", "wrap_angle"]

Params = Any  # the named tuple of a problem's parameters
DISCOUNT = 0.95

_PI_REMAINDER = math.sin(math.pi)  # what the float `math.pi` lacks
_SIN_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(10)))
_COS_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(10)))


def distance_value(distance: float, base: float, reward: float, cost: float) -> float:
    """The paper's heuristic H: a reward `distance` steps away, and a cost on the way there."""
    decay = math.exp(distance * math.log(base))
    return reward * decay - cost * (decay - 1.0) / math.log(base)


def wrap_angle(angle: float) -> float:
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


def sin_cos(angle: float) -> tuple[float, float]:
    """Both at once, to 1e-14, without the branches and calls that make the library's slow."""
    turns = np.rint(angle * (1 / math.pi))
    x = (angle - turns * math.pi) - turns * _PI_REMAINDER
    square, sin, cos = x * x, 0.0, 0.0
    for i in range(len(_SIN_SERIES)):
        sin, cos = sin * square + _SIN_SERIES[i], cos * square + _COS_SERIES[i]
    sign = 1.0 - 2.0 * (int(turns) & 1)
    return sign * x * sin, sign * cos
