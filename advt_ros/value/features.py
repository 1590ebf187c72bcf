"""A belief as the network's inputs: each axis's histogram, mean and spread, and the correlations.

The histograms are what tells two hypotheses from one broad one. Most inputs are zero, so the
others are listed, and an input that is listed twice counts with the sum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats, inlined
from ..jit.lanes import (
    WIDTH,
    bits_above,
    filled,
    largest,
    load,
    lowest_bit,
    maximum,
    minimum,
    store,
    total,
)
from ..jit.memory import Floats32, Records, pool, record
from ..model.spaces import Discrete, Space
from .network import Indices

_MOST_CORRELATED = 12  # axes; the pairs of more would cost more than the network
_MOST_VALUES = 2048  # of a discrete axis that have inputs of their own; more share them
_FARTHEST, _NARROW, _EXACT = 1e3, 0.05, 1e-5  # in half ranges; the last is a variance
_FAINT = 0.4  # Histograms are weaker inputs, so that smooth rules are learned before exceptions.
_NEGLIGIBLE = 1e-4
_STRONG = 2.0  # A belief over many values has little weight on each.

AXIS = record(
    source=np.int64,  # the state's axis ...
    less=np.int64,  # ... and one that is subtracted from it, or -1
    centre=np.float64,
    scale=np.float64,  # the inverse of half its range
    last_bin=np.float32,  # 0 for a flag, of which the mean says all
    is_correlated=np.bool_,
    is_periodic=np.bool_,
    extra=np.int64,  # the first of its further inputs, which are either ...
    values=np.int64,  # ... one for each of so many discrete values,
    reach_low=np.float64,  # ... or the mean's bins over all that can be reached, in half ranges
    reach_bins=np.float64,  # for each half range
)


class Features(NamedTuple):
    axes: Records  # [axis] of AXIS
    places: Floats32  # [axis, particle], from -1 to 1 within the range
    offsets: Floats32  # [axis, particle], from the mean
    spreads: Floats32  # [axis], inverse
    positions: Floats32  # [particle], in bins
    varied: Floats32  # where the varied parameters stand in their ranges: the last inputs
    size: int  # how many inputs there are
    heading: int  # the axis by which the last two are turned, or -1
    indices: Indices
    values: Floats32


class Layout(NamedTuple):
    """What a network sees of a belief. The arrays hold the two ends of each axis, in rows."""

    particles: int  # that stand for a belief
    ranges: Floats  # of the states on the way to a reward
    reach: Floats | None = None  # of all states that were met; format 1 of a guide has none
    pairs: tuple[tuple[int, int], ...] = ()  # of axes, whose difference counts as one more
    observed: tuple[int, ...] = ()  # axes that count as known, in which the particles agree


def make_features(space: Space, layout: Layout, varied: int) -> Features:
    particles, ranges, reach, pairs, observed = layout
    axes, own = pool(len(space) + len(pairs), AXIS), len(space)
    axes["source"], axes["less"] = np.transpose([*((j, -1) for j in range(own)), *pairs])
    counts = np.array(
        [a.count if isinstance(a, Discrete) else 0 for a in space.axes] + [0] * len(pairs)
    )
    is_listed = (counts > 0) & (counts <= WIDTH)
    ends = np.where(is_listed[:own], [space.low, np.maximum(space.high, 1)], ranges)
    if reach is not None:
        is_periodic = [
            getattr(a, "periodic", False) and a.high - a.low < math.inf for a in space.axes
        ]
        axes["is_periodic"][:own] = is_periodic
        ends = np.where(is_periodic, [space.low, space.high], ends)
    # Two differences are turned by an angle that is known: a target is then simply ahead or not.
    heading = next((j for j in space.periodic if j in observed and len(pairs) == 2), -1)
    widths = np.diff(ends, axis=0)[0, axes["source"][own:]]
    gaps = np.outer([-0.5, 0.5], widths if heading < 0 else [widths.max()] * 2)
    low, high = np.hstack([ends, gaps])
    axes["centre"], axes["scale"] = (low + high) / 2, 2 / (high - low)
    axes["last_bin"] = np.where(is_listed, (counts - 1) * (counts > 2), WIDTH - 1)
    axes["is_correlated"] = (counts == 0) & (np.cumsum(counts == 0) <= _MOST_CORRELATED)
    correlated, binned = int(axes["is_correlated"].sum()), np.count_nonzero(axes["last_bin"])
    usual = len(axes) + (WIDTH + 2) * binned + math.comb(correlated, 2)
    extras = np.zeros_like(counts)
    if reach is not None:
        near, far = (np.hstack([reach, gaps]) - axes["centre"]) * axes["scale"]
        is_wide = (counts == 0) & ~axes["is_periodic"] & (far - near > 3.0)
        axes["reach_low"], axes["reach_bins"] = near, is_wide * (WIDTH - 1) / (far - near)
        axes["values"] = np.minimum(counts, _MOST_VALUES) * ~is_listed
        extras = axes["values"] + WIDTH * is_wide + axes["is_periodic"]
    axes["extra"] = usual + np.cumsum(extras) - extras
    listed = usual + varied + 1 + int(np.where(axes["values"], particles, 3 * (extras > 0)).sum())
    places, offsets = pool((2, len(axes), particles), np.float32)
    spreads, positions, parameters = (
        pool(size, np.float32) for size in (len(axes), particles, varied)
    )
    # Lanes read past the end of the values.
    lists = pool(listed, np.uint32), pool(listed + WIDTH, np.float32)[:listed]
    size = usual + int(extras.sum()) + varied
    return Features(axes, places, offsets, spreads, positions, parameters, size, heading, *lists)


@inlined
def place(features: Features, particles: Floats) -> None:
    for j in range(len(features.axes)):
        axis, places = features.axes[j], features.places[j]
        source, less, centre, scale = np.uint64(axis.source), axis.less, axis.centre, axis.scale
        for at in range(0, len(particles), WIDTH):
            some, block = particles[at:], places[at:]
            for i in range(WIDTH):
                origin = centre if less < 0 else some[i, np.uint64(less)]
                block[i] = (some[i, source] - origin) * scale
        for at in range(0, len(particles), WIDTH):
            capped = minimum(load(places, at), filled(_FARTHEST))
            store(places, at, maximum(capped, filled(-_FARTHEST)))
        for i in range(len(particles) * axis.is_periodic):  # to the first one's side of the seam
            places[i] -= 2.0 * np.rint(0.5 * (places[i] - places[0] * (i > 0)))
    if features.heading >= 0:
        angle, (x, y) = (
            math.pi * features.places[features.heading, 0],
            (features.places[-2], features.places[-1]),
        )
        cos, sin = np.float32(math.cos(angle)), np.float32(math.sin(angle))
        for i in range(len(particles)):
            x[i], y[i] = cos * x[i] + sin * y[i], cos * y[i] - sin * x[i]


@inlined
def write_inputs(features: Features, weights: Floats32) -> int:
    """For the placed particles with these weights, which sum to 1. Returns how many are listed."""
    at = count = 0
    for j in range(len(features.axes)):
        axis, places, sums = features.axes[j], features.places[j], filled(0.0)
        for i in range(0, len(weights), WIDTH):
            sums = sums + load(weights, i) * load(places, i)
        mean, at = total(sums), at + 1
        count = _list_mean(features, count, axis, at - 1, mean)
        if axis.last_bin == 0.0:
            continue
        for i in range(0, len(weights), WIDTH):
            store(features.offsets[j], i, load(places, i) - mean)
        variance = _covariance(features, weights, j, j)
        spread = math.sqrt(variance + _EXACT)
        features.spreads[j] = 1.0 / spread
        count = _list(features, count, at, 2.0 * spread / (spread + _NARROW))
        count = _list(features, count, at + 1, 2.0 * min(spread, 2.0))
        count = _list_histogram(features, count, j, at + 2, weights, mean, variance < 1e-10)
        at += 2 + WIDTH
        for k in range(j if axis.is_correlated else 0):
            if features.axes[k].is_correlated:
                scale = 0.5 * features.spreads[j] * features.spreads[k]
                count = _list(features, count, at, scale * _covariance(features, weights, j, k))
                at += 1
    for i in range(len(features.varied)):
        count = _list(features, count, features.size - len(features.varied) + i, features.varied[i])
    return _drop_zeros(features, count)


@inlined
def _drop_zeros(features: Features, count: int) -> int:
    """Done last: if each input decided where the next is listed, each would wait for the last."""
    indices, values, kept = features.indices, features.values, np.uint64(0)
    for at in range(0, count, WIDTH):
        some = load(values, at)
        bits = bits_above(maximum(some, np.float32(0.0) - some), _NEGLIGIBLE)
        bits &= (1 << min(count - at, WIDTH)) - 1
        while bits:
            i = np.uint64(at + lowest_bit(bits))
            indices[kept], values[kept] = indices[i], values[i]
            kept, bits = kept + np.uint64(1), bits & (bits - 1)
    return int(np.int64(kept))


@inlined
def _list(features: Features, count: int, index: int, value: float) -> int:
    features.indices[np.uint64(count)], features.values[np.uint64(count)] = index, value
    return count + 1


@inlined
def _list_mean(features: Features, count: int, axis: Any, at: int, mean: float) -> int:
    if axis.is_periodic:
        count = _list(features, count, axis.extra, math.cos(math.pi * mean))
        return _list(features, count, at, math.sin(math.pi * mean))
    if axis.reach_bins:
        position = min(max((mean - axis.reach_low) * axis.reach_bins, 0.0), WIDTH - 1.001)
        share = position - int(position)
        count = _list(features, count, axis.extra + int(position), _FAINT * (1.0 - share))
        count = _list(features, count, axis.extra + int(position) + 1, _FAINT * share)
    return _list(features, count, at, 2.0 * mean / math.sqrt(1.0 + mean * mean / 9.0))


@inlined
def _covariance(features: Features, weights: Floats32, j: int, k: int) -> float:
    sums, offsets = filled(0.0), features.offsets
    for i in range(0, len(weights), WIDTH):
        sums = sums + load(weights, i) * load(offsets[j], i) * load(offsets[k], i)
    return float(total(sums))


@inlined
def _list_histogram(
    features: Features, count: int, j: int, at: int, weights: Floats32, mean: float, is_known: bool
) -> int:
    """A particle shares its weight between the two nearest bins. One stands for all that agree."""
    axis, places, positions = features.axes[j], features.places[j], features.positions
    half = np.float32(0.5) * (np.float32(WIDTH) if axis.is_periodic else axis.last_bin)
    least, most = (-WIDTH, 2.0 * WIDTH) if axis.is_periodic else (0.0, axis.last_bin)
    lowest = highest = filled(-math.inf)  # The former is negated.
    for i in range(0, len(weights), WIDTH):
        position = (load(places, i) + np.float32(1.0)) * half
        position = maximum(minimum(position, filled(most)), filled(least))
        store(positions, i, position)
        lowest, highest = maximum(lowest, np.float32(0.0) - position), maximum(highest, position)
    for number in range(math.floor(-largest(lowest)), math.ceil(largest(highest)) + 1):
        sums = filled(0.0)
        for i in range(0, len(weights), WIDTH):
            gaps = load(positions, i) - np.float32(number)
            nearness = np.float32(1.0) - maximum(gaps, np.float32(0.0) - gaps)
            sums = sums + load(weights, i) * maximum(nearness, filled(0.0))
        count = _list(features, count, at + number % WIDTH, _FAINT * total(sums))
    for i in range(0 if not axis.values else 1 if is_known else len(weights)):
        where, weight = (mean, 1.0) if is_known else (places[i], weights[i])
        value = int(where / axis.scale + axis.centre + 0.5)
        count = _list(features, count, axis.extra + value % axis.values, _STRONG * weight)
    return count
