"""`advt train`: a training, between episodes of the real planner without and with its guide."""

import hashlib
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..learning.trainer import Trainer
from ..model.problem import Problem
from ..planner.agent import Prepared
from ..problems import load_problem
from ..value.fingerprint import differences, fingerprint_of
from ..value.guide import Guide, Record
from ..value.guide_file import read_guide, write_guide
from ..value.randomisation import Randomisation, draw_values
from .experiment import Experiment, Runner, prepared_for
from .summary import half_width
from .workers import capacity, gather

_COMPARING_SHARE, _COMPARING_SECONDS = 0.05, (5.0, 20.0)
_LONGEST_DOUBT = 5  # An unclear comparison may take this many times as long.
_FEWEST_EPISODES, _MOST_EPISODES, _AT_ONCE = 8, 200, 4
_SEED = 2**66  # beyond the `seed` setting, so that no evaluation meets these episodes
_worker = threading.local()


@dataclass
class Training:
    executor: Executor
    processes: int
    experiment: Experiment  # the problem, and how it is planned without a guide
    randomisation: Randomisation
    say: Callable[[str], None]

    def run(self, guide: Guide | None, seconds: float, episodes: int, out: Path) -> Guide:
        """Go on with this guide, if any. The comparison has so many episodes, unless 0."""
        record, experiment = guide.record if guide else Record([]), self.experiment
        comparing = float(np.clip(_COMPARING_SHARE * seconds, *_COMPARING_SECONDS))
        conditions = hashlib.sha256(experiment.key.encode()).hexdigest()[:16]
        if record.conditions != conditions or episodes not in (0, len(record.unguided)):
            record.conditions, record.guided = conditions, []
            self.say("Playing without a guide, for comparison.")
            record.unguided = self._play_unguided(episodes, comparing)
        if not guide or record.seconds < seconds:
            load = partial(load_problem, experiment.problem, **experiment.model)
            on_workers = partial(gather, self.executor), self._count_workers
            trainer = Trainer(load, self.randomisation, seconds, *on_workers, self.say)
            for guide in trainer.train(guide, record, experiment.seed):  # noqa: B020
                write_guide(guide, out)
        assert guide
        if not record.guided:
            self.say("Playing the same episodes with the guide.")
            self._compare(guide, 0.0 if episodes else _LONGEST_DOUBT * comparing)
            write_guide(guide, out)
        return guide

    def _count_workers(self) -> int:
        return capacity(self.executor, self.processes)

    def _play_unguided(self, episodes: int, seconds: float) -> list[float]:
        """So many episodes, or with 0 as many as fit into the seconds."""
        workers = self._count_workers()
        returns = self._play(None, range(episodes or max(_FEWEST_EPISODES, workers)))
        deadline = time.monotonic() + seconds
        while not episodes and len(returns) < _MOST_EPISODES and time.monotonic() < deadline:
            more = range(len(returns), min(len(returns) + _AT_ONCE * workers, _MOST_EPISODES))
            returns += self._play(None, more)
        return returns

    def _compare(self, guide: Guide, seconds: float) -> None:
        """While the gain is unclear, `seconds` buy more episodes."""
        deadline, unguided = time.monotonic() + seconds, list(guide.record.unguided)
        # A record of no loss, since the planner would else set the guide aside.
        on_trial = replace(guide, record=Record(unguided=[0.0]))
        guided = self._play(on_trial, range(len(unguided)))
        while len(guided) < _MOST_EPISODES and time.monotonic() < deadline:
            gains = np.subtract(guided, unguided).tolist()
            if abs(np.mean(gains)) >= half_width(gains):
                break
            more = range(len(guided), min(len(guided) * 3 // 2, _MOST_EPISODES))
            unguided += self._play(None, more)
            guided += self._play(on_trial, more)
        guide.record.unguided, guide.record.guided = unguided, guided

    def _play(self, guide: Guide | None, episodes: range) -> list[float]:
        experiment = replace(self.experiment, seed=_SEED + self.experiment.seed)
        if (
            guide or self.randomisation
        ):  # No preparation could follow parameters that keep changing.
            experiment = replace(experiment, settings=experiment.settings | {"prepare_seconds": 0})
        task = partial(
            _play_one, experiment, self.randomisation, guide, time.time_ns() if guide else 0
        )
        tasks = [partial(task, episode) for episode in episodes]
        return [
            value
            for _, value in sorted(gather(self.executor, list(tasks), prepared_for(experiment)))
        ]


def _play_one(
    experiment: Experiment,
    randomisation: Randomisation,
    guide: Guide | None,
    series: int,
    episode: int,
    prepared: Prepared | None,
) -> tuple[int, float]:
    """A worker's task. The guide travels with it, since a cluster may share no files."""
    rng = np.random.default_rng([experiment.seed, episode, 1])
    if getattr(_worker, "key", None) != (experiment, series):
        _worker.runner = None  # Its memory is free for the next.
        _worker.runner, _worker.key = Runner(experiment, prepared), (experiment, series)
        if guide:
            problem = _worker.runner.planner.problem
            problem.set_parameters(**draw_values(problem, randomisation, np.random.default_rng(0)))
            with tempfile.TemporaryDirectory() as folder:
                write_guide(guide, Path(folder, "guide.npz"))
                _worker.runner.planner.configure(guide=str(Path(folder, "guide.npz")))
    runner: Runner = _worker.runner
    if values := draw_values(runner.worlds.truth, randomisation, rng):
        runner.worlds.truth.set_parameters(**values | runner.worlds.fixed_values)
        runner.planner.problem.set_parameters(**values)
    return episode, runner.result(episode).discounted_return


def guide_to_resume(out: Path, problem: Problem, randomisation: Randomisation) -> Guide | None:
    """No file is overwritten but a guide of this very model."""
    if not out.exists():
        return None
    try:
        guide = read_guide(str(out), problem)
    except ValueError as error:
        raise ValueError(f"{error} Choose another --out.") from None
    changes = differences(guide.fingerprint, fingerprint_of(problem))
    if changes := changes + ["--vary differs"] * (guide.randomisation != randomisation):
        raise ValueError(
            f"{out} holds the guide of another model: {'; '.join(changes)}. "
            "Choose another --out, or delete it."
        )
    return guide
