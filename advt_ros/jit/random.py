"""The generator of compiled code: SplitMix64, whose whole state is the one word `rng[0]`."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import models, overload_method, register_model
from numpy.typing import NDArray

from .compiler import INLINED, Floats, inlined

Rng = NDArray[np.uint64]


def make_rng(source: np.random.Generator) -> Rng:
    # A cache line of padding, so that the generators of two threads never share one.
    return source.integers(2**64, size=8, dtype=np.uint64)


@inlined
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def next_word(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(rng[0])


@inlined
def uniform(rng: Rng) -> float:
    """A number in [0, 1)."""
    return float(np.int64(next_word(rng) >> np.uint64(11))) * 2.0**-53


@inlined
def log_uniform(rng: Rng, low: float, high: float) -> float:
    return low * math.exp(uniform(rng) * math.log(high / low))


@inlined
def below(rng: Rng, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(rng) * count)


@inlined
def noise_at(scenario: np.uint64, depth: int) -> np.uint64:
    """The generator's state for one step of a scenario, however much earlier steps have drawn."""
    return scenario + np.uint64(depth) * np.uint64(0xD1342543DE82EF95)


@inlined
def spread_over(count: int, offset: np.uint64, number: int) -> int:
    """The number-th of a series of indices that covers [0, count) evenly from its start on."""
    return index_of(offset + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15), count)


@inlined
def index_of(word: np.uint64, count: int) -> int:
    """The word's place in its range, as an index in [0, count)."""
    return int((np.int64(word >> np.uint64(32)) * count) >> 32)


@inlined
def stratified_noise(offset: np.uint64, number: int) -> np.uint64:
    """The number-th of a series of states whose first words cover their range evenly.

    It steps by the root of 2, so that it is independent of `spread_over`, and undoes `next_word`.
    """
    word = scramble(offset) + np.uint64(number) * np.uint64(0x6A09E667F3BCC909)
    word = _unshifted(word, 31) * np.uint64(0x319642B2D24D8EC3)
    word = _unshifted(word, 27) * np.uint64(0x96DE1B173F119089)
    return _unshifted(word, 30) - np.uint64(0x9E3779B97F4A7C15)


@inlined
def _unshifted(word: np.uint64, bits: int) -> np.uint64:
    return word ^ (word >> np.uint64(bits)) ^ (word >> np.uint64(2 * bits))


def _ziggurat() -> tuple[Floats, Floats]:
    """Widths and floor heights of 256 layers of equal area that cover the normal density."""
    tail = 3.6541528853610088
    area = tail * math.exp(-0.5 * tail**2) + math.sqrt(math.pi / 2) * math.erfc(tail / 2**0.5)
    widths = [area / math.exp(-0.5 * tail**2), tail]
    while len(widths) < 256:
        roof = math.exp(-0.5 * widths[-1] ** 2) + area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(roof)))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-0.5 * edges**2)


_WIDTH, _HEIGHT = _ziggurat()


@inlined
def normal(rng: Rng) -> float:
    """A standard normal number, by Marsaglia and Tsang's ziggurat."""
    while True:
        word = next_word(rng)
        layer = np.int64(word & np.uint64(255))
        x = float(np.int64(word) >> 11) * 2.0**-52 * float(_WIDTH[layer])
        if abs(x) < _WIDTH[layer + 1]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log(1.0 - uniform(rng)) / _WIDTH[1]
                if -2.0 * math.log(1.0 - uniform(rng)) > beyond * beyond:
                    return math.copysign(_WIDTH[1] + beyond, x)
        height = _HEIGHT[layer] + uniform(rng) * (_HEIGHT[layer + 1] - _HEIGHT[layer])
        if height < math.exp(-0.5 * x * x):
            return x


class GeneratorType(types.CPointer):
    """What a compiled problem gets as `rng`: the scalar methods of `numpy.random.Generator`."""

    def __init__(self) -> None:
        super().__init__(types.uint64)
        self.name = "advt_ros.Generator"


register_model(GeneratorType)(models.PointerModel)


def _method(name: str) -> Any:
    # A strict overload would need the same annotations on the lambdas.
    return overload_method(GeneratorType, name, jit_options=INLINED, strict=False)


def _has_array(*arguments: Any) -> bool:
    """Arrays are refused, since one draw would serve every entry, unlike in NumPy."""
    return any(isinstance(argument, types.Array) for argument in arguments)


@_method("random")
def _random(rng: Any) -> Any:
    return lambda rng: uniform(rng)


@_method("uniform")
def _uniform(rng: Any, low: Any = 0.0, high: Any = 1.0) -> Any:
    if _has_array(low, high):
        return None
    return lambda rng, low=0.0, high=1.0: low + (high - low) * uniform(rng)


@_method("standard_normal")
def _standard_normal(rng: Any) -> Any:
    return lambda rng: normal(rng)


@_method("normal")
def _normal(rng: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    if _has_array(loc, scale):
        return None
    return lambda rng, loc=0.0, scale=1.0: loc + scale * normal(rng)


@_method("integers")
def _integers(rng: Any, low: Any, high: Any = None) -> Any:
    if isinstance(high, types.Integer):
        return lambda rng, low, high=None: low + below(rng, high - low)
    return lambda rng, low, high=None: below(rng, low)
