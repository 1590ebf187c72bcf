"""The search for the Lagrange multiplier: the least penalty under which episodes keep the limit.

One regression of the risk on the penalty pools all episodes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..jit.compiler import Floats
from .isotonic import risk_curve

# Each episode draws the logarithm of its penalty within this of the multiplier's. Where a bolder
# and a safer way of acting lie on either side of the limit, the best policy mixes them.
SPREAD = 0.5
FEWEST_EPISODES = 40
_FIRST_WIDTH, _NARROWING, _GRID = 2.5, 0.85, 0.025  # of logarithms
# From the start. Too high a penalty costs at most itself times the limit, so little is left below.
_REACH = np.array([-2.5, 9.0])
_FIRST_BATCH, _LARGEST_BATCH = 8, 64
_ENOUGH_EPISODES, _ENOUGH_PRECISION = 300, 0.04  # The latter is a share of the limit.

# It plays an episode under each log penalty, and gives the risk of each; none once time is up.
Play = Callable[[Floats], list[float]]


class Multiplier(NamedTuple):
    log: float
    failure: float  # the chance that goes with it ...
    error: float  # ... and its standard error
    episodes: int


def find_multiplier(play: Play, start: float, limit: float) -> Multiplier:
    logs: list[float] = []
    risks: list[float] = []
    found, width = Multiplier(start, math.nan, math.inf, 0), _FIRST_WIDTH
    rng = np.random.default_rng(0)
    while len(logs) < _ENOUGH_EPISODES or found.error > _ENOUGH_PRECISION * limit:
        count = min(max(len(logs) // 5, _FIRST_BATCH), _LARGEST_BATCH)
        places = (rng.permutation(count) + rng.random(count)) / count
        batch = (found.log + width * (2 * places - 1)).clip(*start + _REACH)
        played = play(batch)
        logs, risks = logs + batch[: len(played)].tolist(), risks + played
        if len(played) < count:
            break
        found = _least_sufficient(np.array(logs), np.array(risks), limit, None)
        width = max(width * _NARROWING, SPREAD)
    return _least_sufficient(np.array(logs), np.array(risks), limit, start) if logs else found


def _least_sufficient(logs: Floats, risks: Floats, limit: float, start: float | None) -> Multiplier:
    """With a margin of one standard error. If none suffices, the largest of the safest.

    The last choice knows the `start`, and then takes the least of them. It goes below that first
    guess only where the risk is well measured, even given one more of the worst episodes.
    """
    order = np.argsort(logs)
    logs, risks = logs[order], risks[order]
    fitted = risk_curve(risks)
    grid = np.arange(logs[0], logs[-1] + _GRID, _GRID)
    drawn = grid[:, None] + np.linspace(-SPREAD, SPREAD, 21)
    failures = np.interp(drawn, logs, fitted).mean(axis=1)
    first, last = (np.searchsorted(logs, grid + side * 1.5 * SPREAD) for side in (-1, 1))
    squares = np.append(0.0, np.cumsum((risks - fitted) ** 2))
    errors = np.sqrt(squares[last] - squares[first]) / np.maximum(last - first, 1)
    suffices = failures + np.minimum(errors, limit / 2) <= limit
    if start is not None:
        worst = np.maximum.accumulate(risks[::-1])[::-1][np.minimum(first, len(risks) - 1)]
        doubt = np.maximum(errors, worst / np.maximum(last - first, 1))
        suffices &= (grid >= start) | (doubt <= limit / 4)
    if not suffices.any():
        safest = np.flatnonzero(np.isclose(failures, failures.min(), atol=1e-12))[-1]
        is_as_safe = failures <= failures[safest] + errors[safest]
        suffices = grid == grid[safest] if start is None else is_as_safe
    best = int(suffices.argmax())
    # To have met no failure at this penalty is no proof that there is none.
    unseen = 0.0 if start is None else risks.max() / max(last[best] - first[best], 1)
    error = float(max(errors[best], unseen))
    return Multiplier(float(grid[best]), float(failures[best]), error, len(logs))
