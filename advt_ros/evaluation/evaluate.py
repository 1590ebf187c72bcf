"""Run the episodes that an experiment still lacks."""

import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache, partial

from .experiment import Experiment, Result, prepared_for
from .results_file import ResultsFile
from .workers import run_episodes

_BAR, _BATCH = 30, 50


def evaluate(
    executor: Executor,
    experiment: Experiment,
    episodes: int,
    file: ResultsFile | None = None,
    label: str = "",
    is_enough: Callable[[list[Result]], bool] | None = None,
) -> list[Result]:
    """The results of episodes 0 to `episodes` - 1. With a label, progress goes to stderr.

    `is_enough` may end it early. It sees no gaps, since short episodes would else come first.
    """
    experiment = file.as_begun(experiment) if file else experiment
    results = dict(file.results(experiment)) if file else {}
    prepared, started, done, end = cache(partial(prepared_for, experiment)), math.nan, 0, 0
    lacking = sum(episode not in results for episode in range(episodes))
    while end < episodes:
        end = min(end + max(end // 10, _BATCH), episodes) if is_enough else episodes
        if missing := [episode for episode in range(end) if episode not in results]:
            played = run_episodes(executor, experiment, missing, prepared())
            started = started if done else time.monotonic()
            for result in played:
                results[result.episode], done = result, done + 1
                if file:
                    file.add(experiment, result)
                if label:
                    left = lacking - done
                    _show(
                        label, episodes - left, episodes, (time.monotonic() - started) / done * left
                    )
        if is_enough and is_enough([results[episode] for episode in range(end)]):
            break
    if label and done and end < episodes and sys.stderr.isatty():
        print(file=sys.stderr)
    return [results[episode] for episode in range(end)]


def _show(label: str, done: int, total: int, seconds_left: float) -> None:
    bar = ("#" * (_BAR * done // total)).ljust(_BAR, ".")
    line = f"{label} [{bar}] {done}/{total}, {seconds_left:.0f} s left"
    if sys.stderr.isatty():
        print(f"\r{line}\033[K", end="\n" * (done == total), file=sys.stderr, flush=True)
    elif 10 * done // total > 10 * (done - 1) // total:  # A log gets ten lines.
        print(line, file=sys.stderr, flush=True)
