"""A long training on many workers. Each has a learner, and their networks are averaged often."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..jit.clock import NO_LIMIT
from ..jit.memory import Floats32, Records
from ..model.problem import Problem
from ..value.guide import Guide, Record
from ..value.network import Network, copy_of
from ..value.randomisation import Randomisation
from .demonstrations import ENOUGH_SUCCESSES, Demonstrations, blank_guide, demonstrate
from .learner import LAST_RATE, RATE, Learner, Round, estimate_return, load_code

_SEARCH_SHARE, _LONGEST_SEARCH, _MOST_SEARCHES = 0.03, 20.0, 5
_ROUND_SECONDS, _REPORTS, _LONGEST_UNSAVED = 0.5, 20, 15.0


_worker = threading.local()


@dataclass
class Trainer:
    load: Callable[[], Problem]  # which can be sent to a worker
    randomisation: Randomisation
    seconds: float  # in all, those of earlier runs included
    gather: Callable[[list[Callable[[], Any]]], Iterator[Any]]  # runs tasks on the workers
    count_workers: Callable[[], int]
    say: Callable[[str], None]

    def train(self, guide: Guide | None, record: Record, seed: int) -> Iterator[Guide]:
        """Go on with this guide, if any. It yields the best so far after each report."""
        self._rng = np.random.default_rng([seed, len(record.curve)])
        self.say("Loading the compiled code.")
        _load_code(self.load)  # once here, for all local workers
        self._on_all(partial(_load_code, self.load))
        self._start = time.monotonic() - record.seconds
        shown = self._demonstrations()
        guide = guide or replace(
            blank_guide(self.load(), self.randomisation, shown, self._rng), record=record
        )
        newest = replace(guide, network=copy_of(guide.network), record=Record([]))
        training, rounds, reported = time.time_ns(), [], self._elapsed
        interval = min(self.seconds / _REPORTS, _LONGEST_UNSAVED)
        while True:
            left = self.seconds - self._elapsed
            rate = RATE * float(np.clip(LAST_RATE + 2 * left / self.seconds, LAST_RATE, 1))
            seconds = min(_ROUND_SECONDS, interval, left)
            found = self._on_all(partial(_learn, training, self.load, newest, shown, seconds, rate))
            newest.network.weights[:] = np.mean([weights for weights, *_ in found], axis=0)
            rounds += [others for _, *others in found]
            is_over = self._elapsed >= self.seconds
            # The last report too rests on a whole interval.
            if is_over or (self._elapsed - reported >= interval and left > interval / 2):
                beliefs, tests = zip(*rounds, strict=True)
                review(guide, newest.network, np.concatenate(tests), sum(beliefs), self._elapsed)
                self.say(
                    "{:5.0f} s, {:9.0f} beliefs: training returns {:.1f} ± {:.1f}, ".format(
                        *record.curve[-1]
                    )
                    + f"the planner without a guide {np.mean(record.unguided):.1f}"
                )
                yield guide
                rounds, reported = [], self._elapsed
            if is_over:
                return

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    def _on_all(self, task: Callable[[int], Any]) -> list[Any]:
        """Any worker can take any task, so a lost one is simply replaced."""
        seeds = self._rng.integers(2**63, size=self.count_workers()).tolist()
        return list(self.gather([partial(task, seed) for seed in seeds]))

    def _demonstrations(self) -> Demonstrations:
        """For longer where the problem has successes that are hard to find."""
        seconds = min(_SEARCH_SHARE * (self.seconds - self._elapsed), _LONGEST_SEARCH)
        shown = Demonstrations([], [])
        for _ in range(_MOST_SEARCHES):
            shown = shown.joined(
                self._on_all(partial(_search, self.load, self.randomisation, seconds))
            )
            if shown.successes >= ENOUGH_SUCCESSES:
                break
        found = f"{shown.successes} ways to a success" if shown.successes else "no success"
        self.say(f"The search for demonstrations has found {found}.")
        return shown.best(bool(self.randomisation), self._rng)


def review(guide: Guide, network: Network, tests: Records, beliefs: int, seconds: float) -> None:
    """Keep the newer network, unless the best so far was clearly better."""
    record = guide.record
    mean, error = (
        estimate_return(tests) if len(tests) > 1 else (record.practice_return, network.unit)
    )
    least = max((point[2] - point[3] for point in record.curve), default=-math.inf)
    if mean + error >= least or len(tests) < 2:
        guide.network, record.guided = copy_of(network), []
        record.practice_return = mean
        record.surplus = float(tests["surplus"].sum() / max(len(tests), 1))
    record.curve.append([seconds, beliefs + (record.curve or [[0, 0]])[-1][1], mean, error])


def _load_code(load: Callable[[], Problem], seed: int = 0) -> None:
    load_code(load())


def _search(
    load: Callable[[], Problem], randomisation: Randomisation, seconds: float, seed: int
) -> Demonstrations:
    problem, shown, deadline = load(), Demonstrations([], []), time.thread_time() + seconds
    while not shown.paths or time.thread_time() < deadline:
        shown = shown.joined(
            [demonstrate(problem, randomisation, shown, seed + shown.steps, NO_LIMIT)]
        )
    return shown


def _learn(
    training: int,
    load: Callable[[], Problem],
    guide: Guide,
    shown: Demonstrations,
    seconds: float,
    rate: float,
    seed: int,
) -> tuple[Floats32, int, Records]:
    """The new weights, the number of beliefs, and the tests. A worker keeps its learner."""
    if getattr(_worker, "training", None) != training:
        _worker.training, _worker.guide = training, replace(guide, network=copy_of(guide.network))
        _worker.learner = Learner(load(), _worker.guide, shown, seed)
    _worker.learner.adopt(guide.network.weights)
    deadline = time.monotonic() + seconds
    rounds: list[Round] = []
    limit = NO_LIMIT._replace(deadline=deadline)
    while not rounds or time.monotonic() < deadline:
        rounds.append(_worker.learner.round(lambda tasks: [task(limit) for task in tasks], rate))
    tests = np.concatenate([each.tests for each in rounds])
    return _worker.guide.network.weights.copy(), sum(each.beliefs for each in rounds), tests
