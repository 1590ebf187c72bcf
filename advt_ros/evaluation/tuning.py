"""Search for the settings that do best within a budget, with Optuna."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..extras import require
from ..model.problem import Problem
from ..problems import load_problem
from ..settings import OPTIONS
from .evaluate import evaluate
from .experiment import Experiment
from .results_file import ResultsFile
from .summary import Summary, half_width, summarise

_REACH = 10.0  # A scale is sought within this factor of its starting value.
_RANDOM_TRIALS = 6


@dataclass(frozen=True)
class Verdict:
    """The winner against the starting settings, on seeds that the search never saw."""

    settings: dict[str, Any]  # whichever of the two did better there
    start: Summary
    winner: Summary
    gain_ci95: float  # of the paired difference


def tune(
    executor: Executor,
    start: Experiment,
    fixed: set[str],
    trials: int,
    episodes: int,
    study: ResultsFile,
    report: Callable[[str], None],
) -> Experiment:
    """The best of `trials` experiments, of which `start` is the first.

    The study is nothing but its episodes. The sampler is seeded, so a second run proposes the same
    trials again, finds their results in the file, and so goes on where the first one stopped.
    """
    optuna = require("optuna", extra="tune")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space = _search_space(optuna.distributions, start, load_problem(start.problem, **start.model))
    space = {name: choice for name, choice in space.items() if name not in fixed}
    sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=start.seed)
    search = optuna.create_study(direction="maximize", sampler=sampler)

    best, best_return = start, -math.inf
    for number in range(trials):
        trial = search.ask(space) if number else None
        changes = {name: _rounded(value) for name, value in trial.params.items()} if trial else {}
        experiment = replace(start, settings=start.settings | changes, seed=_tuning_seed(start))
        summary = summarise(evaluate(executor, experiment, episodes, study))
        if trial:
            search.tell(trial, summary.mean_return)
        else:
            inside = {name: _clipped(start.settings[name], d) for name, d in space.items()}
            first = {"params": inside, "distributions": space, "value": summary.mean_return}
            search.add_trial(optuna.trial.create_trial(**first))
        if summary.mean_return > best_return:
            best, best_return = replace(experiment, seed=start.seed), summary.mean_return
        report(
            f"trial {number + 1}/{trials}: {summary.mean_return:.1f} ± {summary.ci95:.1f}, "
            f"best {best_return:.1f}"
        )
    return best


def check_winner(
    executor: Executor, start: Experiment, winner: Experiment, episodes: int, study: ResultsFile
) -> Verdict:
    before, after = (
        evaluate(executor, replace(experiment, seed=_checking_seed(start)), episodes, study)
        for experiment in (start, winner)
    )
    gains = [b.discounted_return - a.discounted_return for a, b in zip(before, after, strict=True)]
    better = winner if np.mean(gains) >= 0 else start
    return Verdict(better.settings, summarise(before), summarise(after), half_width(gains))


# Beyond the range of the `seed` setting, so that no evaluation can ever meet these episodes.
def _tuning_seed(start: Experiment) -> int:
    return 2**64 + start.seed


def _checking_seed(start: Experiment) -> int:
    return 2**65 + start.seed


def _search_space(kinds: Any, start: Experiment, problem: Problem) -> dict[str, Any]:
    settings = start.settings

    def scale(name: str) -> Any:
        centre = settings[name] or OPTIONS[name].default
        high = min(centre * _REACH, OPTIONS[name].high)
        return kinds.FloatDistribution(centre / _REACH, high, log=True)

    depth = settings["max_depth"]
    deepest = min(depth + 1 + depth // 2, int(OPTIONS["max_depth"].high))
    space = {
        "exploration": scale("exploration"),
        "max_depth": kinds.IntDistribution((depth + 1) // 2, deepest),
    }
    if settings["solver"] in ("advt", "advt_r"):
        space |= {"lipschitz": scale("lipschitz"), "refinement": scale("refinement")}
    else:
        space["action_widening"] = scale("action_widening")
        space["action_exponent"] = kinds.FloatDistribution(0.0, 0.7)
    if settings["solver"] == "vomcpow":
        space["uniform_share"] = kinds.FloatDistribution(0.05, 0.95)
        space["voronoi_spread"] = scale("voronoi_spread")
    if not problem.observation_space.is_discrete:
        space["observation_widening"] = scale("observation_widening")
        space["observation_exponent"] = kinds.FloatDistribution(0.0, 0.5)
    # The additions to the paper's algorithm are tuned only where they are switched on.
    if settings["caution"]:
        space["caution"] = scale("caution")
    if settings["proposals"] and "propose" in problem._functions:
        space["proposals"] = scale("proposals")
    return space


def _rounded(value: Any) -> Any:
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _clipped(value: Any, distribution: Any) -> Any:
    return min(max(value, distribution.low), distribution.high)
