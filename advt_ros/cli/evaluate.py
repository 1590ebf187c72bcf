"""Measure the return and the rate of failures over many episodes."""

import argparse
import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from ..evaluation import findings
from ..evaluation.evaluate import evaluate
from ..evaluation.experiment import Experiment, Result, with_controller
from ..evaluation.results_file import open_results
from ..evaluation.summary import summarise
from ..evaluation.variants import BEST_KNOWN
from ..evaluation.verdict import Verdict, judge
from ..evaluation.workers import workers
from ..settings.schema import OPTIONS
from .arguments import (
    add_experiment_arguments,
    add_worker_arguments,
    count,
    experiment_from,
    try_locally,
)

_USUAL_EPISODES = 100
_PATIENCE = 20  # failures that the limit allows in all the episodes, after which it is undecided
_NO_END = """No episode ended: each ran until max_steps. If the problem has a goal:
  - `advt run PROBLEM --verbose` shows the states, observations and rewards of one episode.
  - Check that `step` returns SUCCESS at the goal, and that max_steps is enough to get there.
  - A distant goal needs a guide from `advt train`, or a heuristic such as the distance to it."""
_OVERRUN = 1.2
_TOO_SHORT = """The steps took longer than --seconds, since the filter and the search's set-up
cannot be cut short. That leaves almost no time to search: raise --seconds, or lower `particles`."""
_AGAIN = "To watch one, give `advt run` the same problem and options, and --episode {} --view 8270."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser)
    add_worker_arguments(parser)
    add = parser.add_argument
    add("--episodes", type=count, metavar="N", help="(100, or with a limit until the verdict)")
    add("--prove", metavar="CHANCE", help="the limit for the verdict, if it is not --max-failure")
    add("--controller", metavar="FILE.py:Class", help="also play your own, on the same episodes")
    add("--out", type=Path, metavar="FILE.jsonl", help="keep each episode here, and resume from it")


def execute(arguments: argparse.Namespace) -> int:
    experiment = experiment_from(arguments)
    limit = arguments.prove or experiment.settings.get("max_failure", 1.0)
    limit = OPTIONS["max_failure"].parse("--prove", limit)
    own = arguments.controller and with_controller(experiment, arguments.controller)
    try_locally(experiment, arguments)
    with (
        open_results(arguments.out) if arguments.out else nullcontext() as file,
        workers(arguments.jobs, arguments.scheduler) as executor,
    ):
        play = partial(evaluate, executor, file=file, label=experiment.problem)
        if arguments.episodes or limit == 1:
            results = play(experiment, arguments.episodes or _USUAL_EPISODES)
        else:
            results = _until_the_verdict(partial(play, experiment), limit)
        print(findings.describe(experiment, results), *_hints(experiment, results), sep="\n")
        if own:
            print(findings.compare(own, play(own, len(results), label=own.controller), results))
    if limit == 1:
        return 0
    verdict, episodes = judge(_failures(results), limit)
    print(findings.explain(verdict, episodes, _failures(results), limit))
    return verdict.value


def _until_the_verdict(play: Callable[..., list[Result]], limit: float) -> list[Result]:
    def is_enough(results: list[Result]) -> bool:
        return judge(_failures(results), limit)[0] is not Verdict.UNDECIDED

    return play(max(math.ceil(_PATIENCE / limit), _USUAL_EPISODES), is_enough=is_enough)


def _failures(results: list[Result]) -> list[bool]:
    return [each.outcome == "failure" for each in results]


def _hints(experiment: Experiment, results: list[Result]) -> list[str]:
    seconds = summarise(results).seconds_per_step
    is_overrun = not experiment.simulations and seconds > _OVERRUN * experiment.seconds
    may_be_endless = experiment.problem in BEST_KNOWN or experiment.problem.endswith(".pomdp")
    has_no_end = all(each.outcome == "timeout" for each in results) and not may_be_endless
    failed = [_AGAIN.format(each.episode) for each in results if each.outcome == "failure"]
    return failed[:1] + [_TOO_SHORT] * is_overrun + [_NO_END] * has_no_end
