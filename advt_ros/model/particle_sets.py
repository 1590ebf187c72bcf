"""Sets of particles, as the filter and the learner both draw, resample and roughen them."""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit import calls
from ..jit.calls import Model
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.random import Rng, below, make_rng, uniform
from .problem import Problem, code_of
from .spaces import Continuous, Space

USUAL_REJUVENATION = 0.15
SAMPLE = 200  # A set's shape is judged from about so many of its particles.
_KEY_BITS = 8
STRATA = 2**_KEY_BITS
_BINS, _WIDEST_GAP = 32, 8  # the latter in bins


def draw_starts(problem: Problem, model: Model, count: int, rng: np.random.Generator) -> Floats:
    particles = np.empty((count, len(problem.state_space)))
    if not draw_prior(model, make_rng(rng), particles):
        raise code_of(problem).fault("start")
    return particles


@entry_point
def draw_prior(model: Model, rng: Rng, particles: Floats) -> bool:
    for i in range(len(particles)):  # noqa: SIM110 (Numba has no `all` over a generator)
        if not calls.start(model, rng, particles[i]):
            return False
    return True


@entry_point
def resample(rng: Rng, moved: Floats, weights: Floats, particles: Floats) -> None:
    """Low-variance resampling: one comb of evenly spaced teeth over weights that sum to 1."""
    last = len(weights) - 1
    while last > 0 and weights[last] == 0.0:  # Rounding must not carry a tooth onto these.
        last -= 1
    offset, source, reached = uniform(rng), 0, weights[0] * len(particles)
    for i in range(len(particles)):
        while reached <= offset + i and source < last:
            source += 1
            reached += weights[source] * len(particles)
        calls.copy(moved[source], particles[i])


@entry_point
def rejuvenate(rng: Rng, particles: Floats, strength: Floats, limits: Floats) -> None:
    """Roughen: move each duplicate by `strength` times the gap between two others.

    Such gaps have the belief's own shape, so what is known exactly stays exact.
    """
    for i in range(len(particles) - 1):
        if calls.are_equal(particles[i], particles[i + 1]):
            a, b = particles[below(rng, len(particles))], particles[below(rng, len(particles))]
            for j in range(len(strength)):
                moved = particles[i, j] + strength[j] * (a[j] - b[j])
                particles[i, j] = min(max(moved, limits[0, j]), limits[1, j])


@entry_point
def stratify(particles: Floats, ordered: Floats, work: NDArray[np.int64]) -> None:
    """Sort along a Z-order curve, so that one pick from each stretch covers the set evenly.

    `work` has room for a key for each particle, and for STRATA counts.
    """
    keys, starts, varying, slot = work[STRATA:], work[:STRATA], 0, 0
    work[:] = 0
    for j in range(particles.shape[1]):
        low, high = _ends(particles, j)
        varying = min(varying + (high > low), _KEY_BITS)
    for j in range(particles.shape[1]):
        low, high = _ends(particles, j)
        if high > low and slot < varying:
            bits = _KEY_BITS // varying
            scale = 0.999 * (1 << bits) / (high - low)
            for i in range(len(particles)):
                level = int(scale * (particles[i, j] - low))
                for bit in range(bits):
                    keys[i] |= (level >> bit & 1) << (bit * varying + slot)
            slot += 1
    for key in keys[: len(particles)]:
        starts[key] += 1
    place = 0
    for key in range(STRATA):
        starts[key], place = place, place + starts[key]
    for i in range(len(particles)):
        calls.copy(particles[i], ordered[starts[keys[i]]])
        starts[keys[i]] += 1


@inlined
def _ends(particles: Floats, axis: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for i in range(len(particles)):
        low, high = min(low, particles[i, axis]), max(high, particles[i, axis])
    return low, high


def real_axes(space: Space) -> NDArray[np.bool_]:
    return np.array([isinstance(axis, Continuous) for axis in space.axes])


def dense_axes(space: Space, prior: Floats) -> NDArray[np.bool_]:
    """Those whose values are all different, and not counts or a few alternatives."""
    gaps = np.diff(np.sort(prior[:: 1 + len(prior) // SAMPLE], axis=0), axis=0)
    return real_axes(space) & (gaps > 0).all(axis=0)


@entry_point
def is_in_one_piece(particles: Floats, axis: int) -> bool:
    """Whether no wide gap parts the values into alternative hypotheses."""
    stride = 1 + len(particles) // SAMPLE
    low, high = _ends(particles[::stride], axis)
    filled, gap = 0, (1 << _WIDEST_GAP) - 1  # one bit for each bin
    for i in range(0, len(particles) * (high > low), stride):
        filled |= 1 << int(_BINS * (particles[i, axis] - low) / (high - low))
    for first in range(_BINS - _WIDEST_GAP + 1):  # noqa: SIM110
        if filled >> first & gap == 0:
            return False
    return True
