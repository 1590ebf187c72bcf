"""A short training that decides by itself when it is done, and repeats exactly."""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit.clock import Limit
from ..jit.memory import Records
from ..model.problem import Problem
from ..value.guide import Guide
from .demonstrations import ENOUGH_SUCCESSES, Demonstrations, blank_guide, demonstrate
from .learner import LAST_RATE, RATE, Learner, Round, estimate_return, load_code

THREADS = 2
# Of the budget, by when each stage must end. The rest is for the comparison.
_DEMONSTRATED, _TRAINED, _COOLED = 0.12, 0.68, 0.9
_BUSY = 0.85  # the share of the time for which both threads have work
_FEWEST_SEARCHES, _MOST_SEARCHES = 16, 128
_FIRST_REVIEW, _GROWTH = 12_000, 2**0.5  # in beliefs
_FEWEST_REVIEWS, _NEGLIGIBLE_GAIN = 6, 0.015
_LEARNED = 0.9  # the share of episodes that succeed
_SHORTEST_COOLING = 60_000  # beliefs, where there is time
# On a slow core, so that the clock seldom has to cut in. A step is counted for each of its axes.
_AXIS_SECONDS, _PASS_SECONDS, _SEARCH_STEP = 1.3e-8, 1.4e-6, 3


class Budget:
    """Seconds on each of two cores. They are counted by the work done, which repeats exactly.

    Only a slow model or machine runs out of real CPU time first.
    """

    def __init__(
        self, problem: Problem, seconds: float, pool: Executor | None, stop: NDArray[np.bool_]
    ) -> None:
        spaces = problem.state_space, problem.action_space, problem.observation_space
        self._step_seconds = _AXIS_SECONDS * sum(map(len, spaces))
        self._all, self._map, self._stop = THREADS * seconds, pool.map if pool else map, stop
        self._counted = self._measured = 0.0
        self.is_cut_by_the_clock = False

    @property
    def seconds(self) -> float:
        return self._measured / THREADS

    @property
    def counted_share(self) -> float:
        return self._counted / self._all

    @property
    def spent_share(self) -> float:
        return self._measured_share if self.is_cut_by_the_clock else self.counted_share

    @property
    def _measured_share(self) -> float:
        return self._measured / (_BUSY * self._all)

    def count(self, steps: float, passes: float = 0.0) -> None:
        self._counted += self._step_seconds * steps + _PASS_SECONDS * passes

    def allows(self, share: float) -> bool:
        if self._stop[0] or self.counted_share >= share:
            return False
        self.is_cut_by_the_clock |= self._measured_share >= share
        return self._measured_share < share

    def run(self, tasks: list[Callable[[Limit], Any]]) -> list[Any]:
        def timed(task: Callable[[Limit], Any]) -> tuple[Any, float]:
            started, left = time.thread_time(), (_BUSY * self._all - self._measured) / THREADS
            result = task(Limit(2**62, time.CLOCK_THREAD_CPUTIME_ID, started + left, self._stop))
            return result, time.thread_time() - started

        results, seconds = zip(*self._map(timed, tasks), strict=True)
        self._measured += sum(seconds)
        return list(results)


def train(
    problem: Problem,
    budget: Budget,
    say: Callable[[str], None],
    seed: int = 0,
    max_failure: float = 1.0,
    risk_samples: int = 0,
) -> tuple[Guide, float]:
    """Find demonstrations, learn until the return stops rising, and let the rate cool down.

    Returns also the penalty on failure under which it has learned.
    """
    rng = np.random.default_rng(seed)
    load_code(problem)
    shown = _demonstrations(problem, budget, rng)
    guide = blank_guide(problem, {}, shown, rng)
    learner, curve = Learner(problem, guide, shown, seed, max_failure), guide.record.curve

    def learn(beliefs: float, share: float, rate: Callable[[], float]) -> Records:
        rounds: list[Round] = []
        while not rounds or (learner.beliefs < beliefs and budget.allows(share)):
            rounds.append(learner.round(budget.run, rate()))
            budget.count(rounds[-1].steps, rounds[-1].passes)
        tests = np.concatenate([each.tests for each in rounds])
        if len(tests):
            curve.append([budget.seconds, learner.beliefs, *estimate_return(tests)])
            say(
                f"{budget.seconds:4.1f} s: training returns {curve[-1][2]:.3g} ± {curve[-1][3]:.2g}"
            )
        return tests

    while budget.allows(_TRAINED):
        tests = learn(max(_GROWTH * learner.beliefs, _FIRST_REVIEW), _TRAINED, lambda: RATE)
        # A plateau before the first successes says nothing.
        is_stuck = shown.successes and tests["succeeds"].sum() < 0.5 * len(tests)
        is_moving = is_stuck or learner.ascent.is_rising
        is_level = not is_moving and _has_levelled_off(curve, guide.network.unit)
        if is_level and not learner.ascent.wants_samples:
            break
        # Small risks are costly and noisy to see, so they wait until the task is learned.
        if is_level or tests["succeeds"].sum() > _LEARNED * len(tests):
            learner.ascent.most_samples = risk_samples
    learner.ascent.settle()
    start = learner.beliefs
    affordable = start * (_COOLED / max(budget.spent_share, 1e-9) - 1)
    length = max(min(max(start / 3, _SHORTEST_COOLING), affordable), 1)
    learn(
        start + length,
        _COOLED,
        lambda: RATE * max(1 - (learner.beliefs - start) / length, LAST_RATE),
    )
    return guide, learner.ascent.penalty


def _has_levelled_off(curve: list[list[float]], unit: float) -> bool:
    """Whether twice the training has gained next to nothing, and that is not only by chance."""
    if len(curve) < _FEWEST_REVIEWS:
        return False
    (*_, earlier, _), (*_, later, error) = np.reshape(curve[-4:], (2, 2, -1)).mean(axis=1)
    return bool(later - earlier + error / 4 <= _NEGLIGIBLE_GAIN * max(abs(later), unit / 2))


def _demonstrations(problem: Problem, budget: Budget, rng: np.random.Generator) -> Demonstrations:
    """For longer where successes are hard to find."""
    shown = Demonstrations([], [])
    for searches in itertools.count(THREADS, THREADS):
        seeds = rng.integers(2**63, size=THREADS).tolist()
        found = budget.run([partial(demonstrate, problem, {}, shown, seed) for seed in seeds])
        budget.count(sum(each.steps for each in found) * _SEARCH_STEP)
        shown = shown.joined(found)
        # Where an episode can fail it can likely succeed too, and training would not find out how.
        is_elusive = shown.failures > 0 and shown.successes < ENOUGH_SUCCESSES // 2
        needed = _FEWEST_SEARCHES if shown.successes >= ENOUGH_SUCCESSES else _MOST_SEARCHES
        is_enough = searches >= needed and not is_elusive
        if is_enough or not budget.allows(_DEMONSTRATED * (1 + is_elusive)):
            break
    return shown.best(False, rng)
