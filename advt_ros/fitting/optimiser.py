"""Climbs a log-likelihood that is known only with noise: the response surface method.

Each round draws points around the best guess, and fits a quadratic to their values. That averages
the noise out, and its curvature gives the standard errors.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..jit.compiler import Floats
from .unknowns import Unknown

WIDEST = 2.5  # units. A standard error as large means that the data tell nothing.
_ROUNDS, _SPAN = 12, 1.7  # at most; and the standard errors over which the points spread
_NOISE = 0.5  # of the values, above which the filter gets more particles

Evaluate = Callable[[Floats], Floats]  # [point, unknown] → [point, all data or the training part]


class Optimum(NamedTuple):
    position: Floats
    errors: Floats  # standard errors of the position
    trained: Floats  # the best position for the training part alone


def maximise(
    evaluate: Evaluate, sharpen: Callable[[], bool], unknowns: Sequence[Unknown]
) -> Optimum:
    """`sharpen` lowers the noise of the values, and says whether it could."""
    bounds = np.transpose(
        [(each.position(each.low), each.position(each.high)) for each in unknowns]
    )
    units, rng = np.array([each.unit for each in unknowns]), np.random.default_rng(0)
    centre, count = _scan(evaluate, unknowns), 3 * math.comb(len(units) + 2, 2) + 8
    root = np.diag(0.2 * units)  # turns standard normal draws into offsets from the centre
    points: Floats = np.empty((0, len(units)))
    values: Floats = np.empty((0, 2))
    settled = 0
    for turn in range(_ROUNDS):
        draws = rng.normal(size=(count // 2, len(units))).clip(-2, 2)
        new = (centre + np.vstack([draws, -draws]) @ root.T).clip(*bounds)
        kept = slice(len(points) * (not settled), None)  # Once settled, the rounds are pooled.
        points, values = np.vstack([points[kept], new]), np.vstack([values[kept], evaluate(new)])
        local = np.linalg.solve(root, (points - centre).T).T
        (step, curvature, noise), (trained, _, _) = (_peak(local, each) for each in values.T)
        trained = (centre + root @ trained).clip(*bounds)
        moved = (centre + root @ step).clip(*bounds)
        step, centre = np.linalg.solve(root, moved - centre), moved
        sizes, directions = np.linalg.eigh(curvature)
        covariance = _capped(root @ directions / sizes**0.5, WIDEST * units)
        is_close = step @ curvature @ step < 1 + 4 * noise**2 and sizes.max() < 4 * _SPAN**2
        wanted = (_SPAN / sizes**0.5).clip(0.25, 2.5)
        root = np.linalg.cholesky(_capped(root @ directions * wanted, WIDEST * units))
        settled = (settled + 1) * bool(is_close)
        is_noisy = noise > _NOISE and evaluate(np.tile(centre, (8, 1)))[:, 0].std() > _NOISE
        if is_noisy and (settled or turn > 3) and sharpen():
            settled = 0
        elif settled > 1:
            break
    return Optimum(centre, np.sqrt(covariance.diagonal()), trained)


def _scan(evaluate: Evaluate, unknowns: Sequence[Unknown]) -> Floats:
    """From a start that may be far off: along one unknown after another, while that gains."""
    best, height = np.array([each.position(each.start) for each in unknowns]), -math.inf
    for _ in range(4):
        before = height
        for index, each in enumerate(unknowns):
            positions = np.append(best[index], each.scan(best[index]))
            points = np.tile(best, (len(positions), 1))
            points[:, index] = positions
            heights = evaluate(points)[:, 0]
            # The nearest of those that are about as good, so that a flat one stays where it is.
            is_good = heights >= heights.max() - 1.5
            chosen = np.where(is_good, abs(positions - best[index]), math.inf).argmin()
            best, height = points[chosen], heights[chosen]
        if not math.isfinite(height):
            raise ValueError("The model fails with all the values that were tried.")
        if height < before + 10:
            break
    return best


def _peak(points: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """The step to the quadratic's top, its curvature, and the values' residual from it."""
    size, is_finite = points.shape[1], np.isfinite(values)
    points, values = points[is_finite], values[is_finite]
    if len(points) <= math.comb(size + 2, 2):
        return np.zeros(size), 100 * np.eye(size), 0.0
    drops = values.max() - values
    pairs = list(combinations_with_replacement(range(size), 2))
    terms = np.column_stack(
        [np.ones(len(points)), points, *(points[:, i] * points[:, j] for i, j in pairs)]
    )
    weights = 1 / (1 + drops / (3 + size))  # Far down, it is no quadratic.
    solution = np.linalg.lstsq(terms * weights[:, None], drops * weights, rcond=None)[0]
    noise = np.linalg.norm((terms @ solution - drops) * weights) / math.sqrt(
        len(terms) - len(solution)
    )
    curvature = np.zeros((size, size))
    curvature[tuple(np.transpose(pairs))] = solution[1 + size :]
    sizes, directions = np.linalg.eigh(curvature + curvature.T)
    slopes, sizes = directions.T @ solution[1 : 1 + size], np.maximum(sizes, 1e-2)
    # No further than the points reach, and not at all along what is flat within the noise.
    steps = (-slopes / (sizes + noise / 2 + 0.05)).clip(-2, 2)
    return directions @ steps, directions * sizes @ directions.T, float(noise)


def _capped(root: Floats, most: Floats) -> Floats:
    """The covariance of this root, no wider than `most` in any direction."""
    directions, sizes, _ = np.linalg.svd(root / most[:, None])
    scaled = most[:, None] * directions * sizes.clip(1e-7, 1.0)
    return np.asarray(scaled @ scaled.T)
