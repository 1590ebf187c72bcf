"""Search for the settings that do best within a budget, with Optuna."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..extras import require
from ..model.problem import code_of
from ..problems import load_problem
from ..settings.schema import AUTO, OPTIONS
from .evaluate import evaluate
from .experiment import Experiment
from .results_file import ResultsFile
from .summary import Summary, half_width, summarise

_REACH = 10.0  # A scale is sought within this factor of its starting value.
_RANDOM_TRIALS = 6
_EDGE = 0.1  # as a share of a range
_DEPTHS = (AUTO, 1, 2, 3, 5)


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
    space = _search_space(start, fixed)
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


def edges_reached(start: Experiment, settings: dict[str, Any], fixed: set[str]) -> list[str]:
    """A sentence for each setting that won at an end of its range, and could go further."""
    sentences = []
    for name, choice in _search_space(start, fixed).items():
        value, option = settings[name], OPTIONS[name]
        if value in (start.settings[name], AUTO):
            continue
        low, high = (1, _DEPTHS[-1]) if hasattr(choice, "choices") else (choice.low, choice.high)
        measure = math.log if getattr(choice, "log", False) else float
        place = (measure(value) - measure(low)) / (measure(high) - measure(low))
        if place <= _EDGE and low > max(option.low, name == "max_depth"):
            sentences.append(f"{name} won at {value:g}, the low end of {low:g} to {high:g}.")
        elif place >= 1 - _EDGE and high < option.high:
            sentences.append(f"{name} won at {value:g}, the high end of {low:g} to {high:g}.")
    return sentences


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


def _search_space(start: Experiment, fixed: set[str]) -> dict[str, Any]:
    kinds = require("optuna", extra="tune").distributions
    settings, problem = start.settings, load_problem(start.problem, **start.model)

    def scale(name: str) -> Any:
        """A scale that is left to the planner has no centre, and stays as it is."""
        if settings[name] == AUTO:
            return None
        centre = settings[name] or OPTIONS[name].default
        high = min(centre * _REACH, OPTIONS[name].high)
        return kinds.FloatDistribution(centre / _REACH, high, log=True)

    if (depth := settings["max_depth"]) == AUTO:
        depths = kinds.CategoricalDistribution(_DEPTHS)
    else:
        deepest = min(depth + 1 + depth // 2, int(OPTIONS["max_depth"].high))
        depths = kinds.IntDistribution((depth + 1) // 2, deepest)
    if settings["solver"] == "lceopt":
        return {} if "max_depth" in fixed else {"max_depth": depths}
    space = {"exploration": scale("exploration"), "max_depth": depths}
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
    if settings["proposals"] and "propose" in code_of(problem).functions:
        space["proposals"] = scale("proposals")
    return {name: choice for name, choice in space.items() if choice and name not in fixed}


def _rounded(value: Any) -> Any:
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _clipped(value: Any, distribution: Any) -> Any:
    if value == AUTO:
        return value
    return min(max(value, distribution.low), distribution.high)
