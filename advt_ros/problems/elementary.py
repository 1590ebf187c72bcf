"""Elementary functions as short polynomials, good to 1e-13.

The C library's versions were most of a simulation's time. These compile inline, without branches.
"""

import math

import numpy as np

_PI_REMAINDER = math.sin(math.pi)  # what the float `math.pi` lacks
_TAN_EIGHTH = math.tan(math.pi / 8)

# Coefficients in the square of the argument, highest first.
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9, -1, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(9, -1, -1))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in range(15, -1, -1))
_ERF = tuple((-0.5) ** k / (math.factorial(k) * (2 * k + 1)) for k in range(11, -1, -1))
_ERF = tuple(coefficient / sum(_ERF) for coefficient in _ERF)


def series(coefficients: tuple[float, ...], square: float) -> float:
    """Horner's rule, as two interleaved chains that the processor runs side by side."""
    odd = even = 0.0
    for i in range(0, len(coefficients), 2):
        odd = odd * (square * square) + coefficients[i]
        even = even * (square * square) + coefficients[i + 1]
    return odd * square + even


def sin_cos(angle: float) -> tuple[float, float]:
    half_turns = np.rint(angle * (1 / math.pi))
    x = (angle - half_turns * math.pi) - half_turns * _PI_REMAINDER
    sign = 1.0 - 2.0 * (int(half_turns) & 1)
    return sign * x * series(_SIN, x * x), sign * series(_COS, x * x)


def atan2(y: float, x: float) -> float:
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y), 1e-300)
    shift = 1.0 * (small > _TAN_EIGHTH * large)  # by an eighth of a turn, into the series' range
    z = (small - shift * large) / (large + shift * small)
    angle = shift * (math.pi / 4) + z * series(_ATAN, z * z)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0.0 else angle, y)


def truncated_normal_below(x: float) -> float:
    """The probability that a standard normal number, redrawn until in [-1, 1], is below x."""
    inside = min(max(x, -1.0), 1.0)
    balance = inside * series(_ERF, inside * inside)
    return 0.5 + 0.5 * (balance if inside == x else inside)
