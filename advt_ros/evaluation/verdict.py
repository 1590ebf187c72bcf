"""Whether episodes bear out a limit on the chance of failure, and exact intervals for a rate."""

import enum
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEVEL = 0.05  # the most that a verdict is wrong
_ALTERNATIVES = 32  # chances on either side of the limit


class Verdict(enum.Enum):
    """The values are exit statuses."""

    HOLDS = 0
    BROKEN = 3
    UNDECIDED = 4


def judge(failures: Sequence[bool], limit: float) -> tuple[Verdict, int]:
    """The verdict and the episodes that it took, by a mixture sequential probability ratio test.

    By Ville's inequality a ratio ever reaches 1 / LEVEL on the wrong side with at most that chance,
    so it may be asked after every episode.
    """
    counts = np.arange(1.0, len(failures) + 1)
    is_decided = _is_decided(np.cumsum(failures, dtype=float), counts, limit)
    if not is_decided.any():
        return Verdict.UNDECIDED, len(failures)
    first = int(is_decided.any(axis=0).argmax())
    return Verdict.HOLDS if is_decided[0, first] else Verdict.BROKEN, first + 1


def episodes_needed(failures: Sequence[bool], limit: float) -> int | None:
    """If they went on failing at this rate. None if that is too near the limit to ever tell."""
    counts = np.geomspace(len(failures) + 1, max(1e4 / limit, 2 * len(failures)), 1000)
    is_decided = _is_decided(sum(failures) / len(failures) * counts, counts, limit).any(axis=0)
    return math.ceil(counts[is_decided.argmax()]) if is_decided.any() else None


def _is_decided(failed: NDArray[Any], counts: NDArray[Any], limit: float) -> NDArray[np.bool_]:
    """[that it holds, or is broken; count]"""
    shares, odds = (np.arange(_ALTERNATIVES) + 0.5) / _ALTERNATIVES, limit / (1 - limit)
    sides = []
    for alternative_odds in odds * shares, odds / shares:
        alternatives = (alternative_odds / (1 + alternative_odds))[:, None]
        logs = failed * np.log(alternatives / limit) + (counts - failed) * np.log(
            (1 - alternatives) / (1 - limit)
        )
        sides.append(np.logaddexp.reduce(logs, axis=0) >= math.log(_ALTERNATIVES / LEVEL))
    return np.array(sides)


def exact_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's, of 95 %."""
    return 1 - _upper_bound(total - count, total), _upper_bound(count, total)


def _upper_bound(count: int, total: int) -> float:
    """The chance under which so few or fewer come with a probability of 2.5 %."""
    if count == total:
        return 1.0
    k, low, high = np.arange(count + 1), count / total, 1.0
    choices = np.append(0.0, np.cumsum(np.log((total - k[:-1]) / k[1:])))
    for _ in range(40):
        chance = (low + high) / 2
        tail = np.exp(choices + k * math.log(chance) + (total - k) * math.log1p(-chance)).sum()
        low, high = (chance, high) if tail > LEVEL / 2 else (low, chance)
    return high
