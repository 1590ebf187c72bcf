"""`math.exp` for likelihoods. The C library's would keep a loop from using vector instructions."""

import math
from types import ModuleType

import numpy as np

from .compiler import assembled_helper

_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest whole number in the lowest bits.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # The first has few digits.
_TERMS = tuple(1 / math.factorial(n) for n in range(14))


@assembled_helper  # so that its branches are gone by the time the vectoriser weighs them
def exp(x: float) -> float:
    """2^n times Taylor's series of the rest, to the last digit but one."""
    x = -746.0 if x < -746.0 else 710.0 if x > 710.0 else float(x)  # NaN passes.
    rounded = np.float64(x * (1 / math.log(2.0)) + _ROUNDER)
    n, c = rounded - _ROUNDER, _TERMS
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = c[2] + c[3] * r + r2 * (c[4] + c[5] * r)
    middle = c[6] + c[7] * r + r2 * (c[8] + c[9] * r)
    high = c[10] + c[11] * r + r2 * (c[12] + c[13] * r)
    series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    # In two factors, since 2^n itself may be out of range.
    biased = rounded.view(np.uint64) - np.float64(_ROUNDER - 2046).view(np.uint64)
    half, shift = biased >> np.uint64(1), np.uint64(52)
    first, second = np.uint64(half << shift), np.uint64((biased - half) << shift)
    return float(series * first.view(np.float64) * second.view(np.float64))


_math = ModuleType("math")
vars(_math).update(vars(math), exp=exp)
INLINE_EXP = (math, _math), (math.exp, exp)
