"""The chance of failure against the penalty, by isotonic and unimodal regression."""

import numpy as np

from ..jit.compiler import Floats

_CLEAR_RISE = 10.0  # a log-likelihood ratio that the noise of a falling series seldom reaches


def risk_curve(risks: Floats) -> Floats:
    """From risks in order of their penalty. It falls, and rises again only if they clearly do.

    Too high a penalty makes a search dodge the least risk of its next step, into dead ends.
    """
    falling, valley = falling_fit(risks), _valley_fit(risks)
    gain = _log_likelihood(valley, risks) - _log_likelihood(falling, risks)
    return valley if gain > _CLEAR_RISE else falling


def falling_fit(values: Floats) -> Floats:
    """The nearest series that never rises."""
    return _pool_adjacent_violators(values)[0]


def _valley_fit(values: Floats) -> Floats:
    before, after = (_pool_adjacent_violators(each)[1] for each in (values, values[::-1]))
    bottom = int(np.argmax(before + after[::-1]))
    return np.append(falling_fit(values[:bottom]), falling_fit(values[bottom:][::-1])[::-1])


def _pool_adjacent_violators(values: Floats) -> tuple[Floats, Floats]:
    """The falling fit, and the sum of squares that it explains in each prefix, from the empty."""
    means: list[float] = []
    counts: list[int] = []
    explained = [0.0]
    for end, mean in enumerate(values.tolist(), 1):
        count = 1
        while means and means[-1] < mean:
            before = counts.pop()
            mean, count = (means.pop() * before + mean * count) / (before + count), before + count
        means.append(mean)
        counts.append(count)
        explained.append(explained[end - count] + count * mean**2)
    return np.repeat(means, np.array(counts, dtype=int)), np.array(explained)


def _log_likelihood(chances: Floats, risks: Floats) -> float:
    """As if of coins, whose noise is the most that a risk can have."""
    chances, risks = chances.clip(1e-9, 1 - 1e-9), risks.clip(0, 1)
    return float(risks @ np.log(chances) + (1 - risks) @ np.log1p(-chances))
