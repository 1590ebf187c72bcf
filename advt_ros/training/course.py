"""A whole training: scout, practise in rounds, keep the best network, and compare."""

import hashlib
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..evaluation.summary import half_width
from ..evaluation.workers import capacity, gather
from ..guides.file import read_guide, write_guide
from ..guides.fingerprint import differences, fingerprint_of
from ..guides.guide import Record, TrainedGuide
from ..guides.network import Network, copy_of, layers_of
from .comparison import compare, play_unguided
from .lessons import Lesson, take_lesson, warm_up
from .syllabus import Syllabus, blank_guide, explore

_SCOUTING_SHARE, _LONGEST_SCOUTING = 0.03, 20.0
_MOST_SCOUTINGS, _ENOUGH_SUCCESSES = 5, 32
_COMPARING_SHARE, _COMPARING_SECONDS = 0.05, (5.0, 20.0)
_LONGEST_DOUBT = 5  # An unclear comparison may take this many times as long.
_ROUND_SECONDS, _REPORTS, _LONGEST_UNSAVED = 0.5, 20, 15.0
_RATE, _LAST_RATE = 2e-3, 0.03  # The rate falls to this share of itself in the second half.


@dataclass
class Course:
    executor: Executor
    processes: int
    syllabus: Syllabus
    seconds: float  # of scouting and practice, those of earlier runs included
    out: Path
    say: Callable[[str], None]

    def train(self, guide: TrainedGuide | None, episodes: int) -> TrainedGuide:
        """Go on with this guide, if any. The comparison has so many episodes, unless 0."""
        record = guide.record if guide else Record([])
        self._rng = np.random.default_rng([self.syllabus.experiment.seed, len(record.curve)])
        comparing = float(np.clip(_COMPARING_SHARE * self.seconds, *_COMPARING_SECONDS))
        conditions = hashlib.sha256(self.syllabus.experiment.key.encode()).hexdigest()[:16]
        if record.conditions != conditions or episodes not in (0, len(record.unguided)):
            record.conditions, record.guided = conditions, []
            self.say("Playing without a guide, for comparison.")
            record.unguided = play_unguided(
                self.executor, self.syllabus, self._workers, episodes, comparing
            )
        if not guide or record.seconds < self.seconds:
            self._warm_up()
            self._start = time.monotonic() - record.seconds
            self._scout()
            guide = guide or blank_guide(self.syllabus, record, self._rng)
            for network, lessons in self._practise(guide):
                self._review(guide, network, lessons)
                write_guide(guide, self.out)
        if not record.guided:
            self.say("Playing the same episodes with the guide.")
            seconds = 0.0 if episodes else _LONGEST_DOUBT * comparing
            record.unguided, record.guided = compare(self.executor, self.syllabus, guide, seconds)
            write_guide(guide, self.out)
        return guide

    @property
    def _workers(self) -> int:
        return capacity(self.executor, self.processes)

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    def _seeds(self) -> list[int]:
        return self._rng.integers(2**63, size=self._workers).tolist()

    def _warm_up(self) -> None:
        """Compiling is not training, and it is done once here for all local workers."""
        self.say("Loading the compiled code. A first start takes about a minute.")
        warm_up(self.syllabus)
        list(gather(self.executor, [partial(warm_up, self.syllabus)] * self._workers))

    def _scout(self) -> None:
        """For longer where the problem has successes that are hard to find."""
        seconds = min(_SCOUTING_SHARE * (self.seconds - self._elapsed), _LONGEST_SCOUTING)
        paths = []
        for _ in range(_MOST_SCOUTINGS):
            tasks = [partial(explore, self.syllabus, seconds, seed) for seed in self._seeds()]
            paths += [path for found in gather(self.executor, list(tasks)) for path in found]
            if (successes := sum(path.goal is not None for path in paths)) >= _ENOUGH_SUCCESSES:
                break
        self.syllabus = self.syllabus.with_paths(paths, self._rng)
        found = f"{successes} ways to a success" if successes else "good paths, but no success"
        self.say(f"Scouting has found {found}.")

    def _practise(self, guide: TrainedGuide) -> Iterator[tuple[Network, list[Lesson]]]:
        """Each round, all workers start from one network, and theirs are averaged."""
        pupil = replace(guide, network=copy_of(guide.network), record=Record([]))
        course, lessons, reported = time.time_ns(), [], self._elapsed
        interval = min(self.seconds / _REPORTS, _LONGEST_UNSAVED)
        while True:
            left = self.seconds - self._elapsed
            rate = _RATE * float(np.clip(_LAST_RATE + 2 * left / self.seconds, _LAST_RATE, 1))
            seconds = min(_ROUND_SECONDS, interval, left)
            task = partial(take_lesson, course, self.syllabus, pupil, seconds, rate)
            taken = list(gather(self.executor, [partial(task, seed) for seed in self._seeds()]))
            pupil.network = _average([lesson.network for lesson in taken])
            lessons += [lesson._replace(network=pupil.network) for lesson in taken]
            is_over = self._elapsed >= self.seconds
            # The last report too rests on a whole interval.
            is_due = self._elapsed - reported >= interval and left > interval / 2
            if is_over or (is_due and sum(len(lesson.returns) for lesson in lessons) > 1):
                yield pupil.network, lessons
                lessons, reported = [], self._elapsed
            if is_over:
                return

    def _review(self, guide: TrainedGuide, network: Network, lessons: list[Lesson]) -> None:
        """Keep the newer network, unless the best so far was clearly better."""
        record = guide.record
        estimates = zip(*(pair for lesson in lessons for pair in lesson.returns), strict=True)
        returns = min(estimates, key=half_width, default=())
        surpluses = [value for lesson in lessons for value in lesson.surpluses]
        mean = float(np.mean(returns or record.practice_return))
        error = half_width(returns) if len(returns) > 1 else network.unit
        least = max((point[2] - point[3] for point in record.curve), default=-math.inf)
        if mean + error >= least or len(returns) < 2:
            guide.network, record.guided = network, []
            record.practice_return, record.surplus = mean, float(np.mean(surpluses or 0.0))
        beliefs = sum(lesson.beliefs for lesson in lessons) + (record.curve or [[0, 0]])[-1][1]
        record.curve.append([self._elapsed, beliefs, mean, error])
        self.say(
            f"{self._elapsed:5.0f} s, {beliefs:9.0f} beliefs: practice returns {mean:.1f} ± "
            f"{error:.1f}, the planner without a guide {np.mean(record.unguided):.1f}"
        )


def _average(networks: list[Network]) -> Network:
    stacks = zip(*map(layers_of, networks), strict=True)
    first, middle, value, advice = (np.mean(stack, axis=0) for stack in stacks)
    return Network(first, middle, value, advice, networks[0].unit)


def guide_to_resume(out: Path, syllabus: Syllabus) -> TrainedGuide | None:
    """No file is overwritten but a guide of this very model."""
    if not out.exists():
        return None
    problem = syllabus.load()
    try:
        guide = read_guide(str(out), problem)
    except ValueError as error:
        raise ValueError(f"{error} Choose another --out.") from None
    changes = differences(guide.fingerprint, fingerprint_of(problem))
    if changes := changes + ["--vary differs"] * (guide.variation != syllabus.variation):
        raise ValueError(
            f"{out} holds the guide of another model: {'; '.join(changes)}. "
            "Choose another --out, or delete it."
        )
    return guide
