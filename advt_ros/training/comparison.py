"""The real planner with and without the guide, on episodes that training never meets."""

import tempfile
import threading
import time
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..evaluation.experiment import Runner
from ..evaluation.summary import half_width
from ..evaluation.workers import gather
from ..guides.file import write_guide
from ..guides.guide import Record, TrainedGuide
from ..guides.variation import draw_values
from .syllabus import Syllabus

_FEWEST_EPISODES, _MOST_EPISODES, _AT_ONCE = 8, 200, 4
_SEED = 2**66  # beyond the `seed` setting, so that no evaluation meets these episodes
_worker = threading.local()


def play_unguided(
    executor: Executor, syllabus: Syllabus, workers: int, episodes: int, seconds: float
) -> list[float]:
    """So many episodes, or with 0 as many as fit into the seconds."""
    returns = _play(executor, syllabus, None, range(episodes or max(_FEWEST_EPISODES, workers)))
    deadline = time.monotonic() + seconds
    while not episodes and len(returns) < _MOST_EPISODES and time.monotonic() < deadline:
        more = range(len(returns), min(len(returns) + _AT_ONCE * workers, _MOST_EPISODES))
        returns += _play(executor, syllabus, None, more)
    return returns


def compare(
    executor: Executor, syllabus: Syllabus, guide: TrainedGuide, seconds: float
) -> tuple[list[float], list[float]]:
    """The returns without and with the guide. While the gain is unclear, `seconds` buy more."""
    deadline, unguided = time.monotonic() + seconds, list(guide.record.unguided)
    # A record of no loss, since the planner would else set the guide aside.
    on_trial = replace(guide, record=Record(unguided=[0.0]))
    guided = _play(executor, syllabus, on_trial, range(len(unguided)))
    while len(guided) < _MOST_EPISODES and time.monotonic() < deadline:
        gains = np.subtract(guided, unguided).tolist()
        if abs(np.mean(gains)) >= half_width(gains):
            break
        more = range(len(guided), min(len(guided) * 3 // 2, _MOST_EPISODES))
        unguided += _play(executor, syllabus, None, more)
        guided += _play(executor, syllabus, on_trial, more)
    return unguided, guided


def _play(
    executor: Executor, syllabus: Syllabus, guide: TrainedGuide | None, episodes: range
) -> list[float]:
    series, syllabus = time.time_ns() if guide else 0, replace(syllabus, paths=[])
    tasks = [partial(_play_one, syllabus, guide, series, episode) for episode in episodes]
    return [value for _, value in sorted(gather(executor, list(tasks)))]


def _play_one(
    syllabus: Syllabus, guide: TrainedGuide | None, series: int, episode: int
) -> tuple[int, float]:
    """A worker's task. The guide travels with it, since a cluster may share no files."""
    experiment = replace(syllabus.experiment, seed=_SEED + syllabus.experiment.seed)
    rng = np.random.default_rng([experiment.seed, episode, 1])
    if getattr(_worker, "key", None) != (experiment, series):
        _worker.runner = None  # Its memory is free for the next.
        _worker.runner, _worker.key = Runner(experiment), (experiment, series)
        if guide:
            problem = _worker.runner.planner.problem
            problem.set_parameters(
                **draw_values(problem, syllabus.variation, np.random.default_rng(0))
            )
            with tempfile.TemporaryDirectory() as folder:
                write_guide(guide, Path(folder, "guide.npz"))
                _worker.runner.planner.configure(guide=str(Path(folder, "guide.npz")))
    runner: Runner = _worker.runner
    if values := draw_values(runner.truth, syllabus.variation, rng):
        runner.truth.set_parameters(**values | experiment.world)
        runner.planner.problem.set_parameters(**values)
    return episode, runner.result(episode).discounted_return
