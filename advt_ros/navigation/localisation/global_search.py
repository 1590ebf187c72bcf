"""The search of the whole map for places that fit. It yields after each millisecond or so."""

import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ...problems.common import Params, Vector
from ..fields import VALUES, WALLS, array, compiled
from ..geometry import between
from ..grids import points_of
from .hypotheses import Hypotheses
from .sensor_model import Rays

PLACES = 10.0  # the log of how many places a map has, and so the handicap of any one of them
HOPELESS = 30.0  # of log odds, by which a hypothesis has fallen behind
_LATTICE, _HEADINGS, _CANDIDATES = 0.2, 90, 800


class Keyframe(NamedTuple):
    rays: Rays
    odometry: Vector
    null: float  # the null hypothesis's score before it. The best score is 0 then ...
    gain: float  # ... and has risen by this much after it.


def candidates(
    rays: Rays, p: Params, rng: np.random.Generator
) -> Generator[None, None, Hypotheses]:
    """The poses of a lattice at which the most hits lie near walls."""
    size = p.placement[4]
    stride = max(round(_LATTICE / size), 1)
    places = np.argwhere(p.clearance[::stride, ::stride] > 0) * stride
    few = rng.permutation(rays.hits[:: 1 + len(rays.hits) // 32]) / size
    headings = (np.arange(_HEADINGS) + rng.random()) * math.tau / _HEADINGS
    offsets = np.exp(1j * headings)[:, None] * few + (0.5 + 0.5j)
    steps = np.floor(np.stack([offsets.imag, offsets.real], axis=-1)).astype(np.int64)
    toll = np.clip(np.arange(256) * size - _LATTICE / 2, 0, 2 * _LATTICE)
    bound, parts = 0.6 * len(few) * toll[-1], 1 + len(places) // 500
    costs: Vector = np.empty(0)
    poses: Any = np.empty((0, 3), dtype=int)
    for part in range(parts if len(few) else 0):
        yield
        some = places[part::parts].copy()
        found = _score(p.walls, some, steps, toll, bound)
        place, heading = np.nonzero(found < bound)
        # Of equal poses any may be the true one, so chance chooses.
        costs = np.hstack([costs, found[place, heading] + 1e-4 * rng.random(len(place))])
        poses = np.vstack([poses, np.column_stack([some[place], heading])])
        if len(costs) > _CANDIDATES:
            kept = np.argpartition(costs, _CANDIDATES)[:_CANDIDATES]
            costs, poses, bound = costs[kept], poses[kept], costs[kept].max() + 1e-4
    points = points_of(poses[:, 1] + 1j * poses[:, 0] + (0.5 + 0.5j), p)
    headings = headings[poses[:, 2]] + math.atan2(p.placement[3], p.placement[2])
    lattice = Hypotheses.at(np.column_stack([points.real, points.imag, headings]), _LATTICE / 2)
    return (yield from judged(lattice, rays, p))


def judged(found: Hypotheses, rays: Rays, p: Params) -> Generator[None, None, Hypotheses]:
    """Matched to the rays, and scored by their evidence."""
    batches = []
    for first in range(0, len(found.poses) or 1, 100):
        yield
        batch = found.take(slice(first, first + 100)).matched(rays, p)
        batches.append(batch._replace(scores=rays.evidence(batch.poses, p)))
    return Hypotheses(*map(np.concatenate, zip(*batches, strict=True)))


def retraced(
    found: Hypotheses, now: Keyframe, keyframes: Sequence[Keyframe], p: Params
) -> Generator[None, None, Hypotheses]:
    """With the scores that they would have now, had they been followed since the best moment."""
    scores, left = np.full(len(found.poses), now.null), np.arange(len(found.poses))
    sums, earlier, odometry = np.zeros(len(left)), found, now.odometry
    for keyframe in reversed(keyframes):
        if not len(left):
            break
        moved = earlier.moved(between(odometry, keyframe.odometry), 1.0, p)
        earlier, odometry = (yield from judged(moved, keyframe.rays, p)), keyframe.odometry
        sums += keyframe.rays.levelled(earlier.scores, keyframe.gain) - keyframe.gain
        scores[left] = np.maximum(scores[left], keyframe.null + sums)
        may_win = sums + found.scores[left] > max((sums + found.scores[left]).max(), 0) - HOPELESS
        earlier, left, sums = earlier.take(may_win), left[may_win], sums[may_win]
    return found._replace(scores=scores - PLACES)


@compiled((WALLS, array(types.int64, 2), array(types.int64, 3), VALUES, types.float64))
def _score(walls: Any, places: Any, steps: Any, toll: Vector, bound: float) -> Vector:
    """[place, heading]: what the rays' ends cost, as far as `bound`."""
    costs = np.empty((len(places), len(steps)))
    rows, columns = np.uint64(walls.shape[0]), np.uint64(walls.shape[1])
    for i in range(len(places)):
        for heading in range(len(steps)):
            cost = 0.0
            for ray in range(steps.shape[1]):
                row = np.uint64(places[i, 0] + steps[heading, ray, 0])
                column = np.uint64(places[i, 1] + steps[heading, ray, 1])
                cost += toll[walls[row, column]] if row < rows and column < columns else toll[-1]
                if cost >= bound:
                    break
            costs[i, heading] = cost
    return costs
