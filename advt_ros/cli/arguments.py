"""The arguments that commands share."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..evaluation.experiment import Experiment, Runner, make_experiment
from ..evaluation.variants import VARIANTS
from ..evaluation.workers import cores
from ..evaluation.worlds import Range
from ..planner.sizing import check_memory
from ..settings.nodes import drop_strangers, is_node_only
from ..settings.options import unknown_name
from ..settings.parameter_files import (
    PLANNER,
    SIMULATOR,
    parse_assignment,
    read_parameters,
    split_model,
)
from ..settings.presets import PRESET
from ..settings.schema import LATENESS

PROBLEM_HELP = "a bundled problem such as parking2d, FILE.py, FILE.pomdp or package.module:function"
_ASSIGNMENTS: dict[str, Any] = {"action": "append", "default": [], "metavar": "NAME=VALUE"}


def count(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def whole(text: str) -> int:
    if not text.isdigit():
        raise argparse.ArgumentTypeError(f"must be a whole number, not {text!r}")
    return int(text)


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help=PROBLEM_HELP)
    add("--solver", type=str.lower, metavar="S", help=f"one of {', '.join(VARIANTS)}")
    add("--preset", choices=PRESET.choices, help=PRESET.description)
    add("--max-failure", metavar="CHANCE", help="that an episode ends in FAILURE, such as 0.01")
    add("--params-file", metavar="FILE", help="a ROS parameter file; the other options win")
    add("--namespace", metavar="NAME", help="whose sections of that file count, if it has several")
    add("--set", help="a setting, or as model.NAME a parameter of the problem", **_ASSIGNMENTS)


def add_experiment_arguments(parser: argparse.ArgumentParser, seconds: float = 0.1) -> None:
    add_problem_arguments(parser)
    add, budget = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    budget(
        "--seconds", metavar="T", help=f"CPU time a step, search and filter together ({seconds})"
    )
    budget("--simulations", type=count, metavar="N", help="simulations a step; repeats exactly")
    add("--seed", metavar="N", help="fixes the episodes' worlds and the planner's draws (0)")
    add("--world", help="where the true world differs; LOW:HIGH draws it anew", **_ASSIGNMENTS)


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=count, default=cores(), metavar="N", help="local processes (all cores)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def experiment_from(
    arguments: argparse.Namespace,
    defaults: dict[str, Any] | None = None,
    fixed: dict[str, Any] | None = None,
) -> Experiment:
    values: dict[str, Any] = {}
    world: dict[str, Any] = {}
    if arguments.params_file:
        stored = read_parameters(arguments.params_file, PLANNER, arguments.namespace)
        drop_strangers(stored)
        values = {name: value for name, value in stored.items() if not is_node_only(name)}
        simulated = read_parameters(arguments.params_file, SIMULATOR, arguments.namespace)
        world = {
            name.removeprefix("model."): value
            for name, value in simulated.items()
            if (name.startswith("model.") or name in LATENESS) and values.get(name) != value
        }
    if arguments.solver is not None:
        if arguments.solver not in VARIANTS:
            raise unknown_name("solver", arguments.solver, VARIANTS)
        values |= VARIANTS[arguments.solver]
    if arguments.seconds is not None:
        values["simulations"] = 0
    for name in "preset", "seconds", "simulations", "seed", "max_failure":
        if getattr(arguments, name) is not None:
            values[name] = getattr(arguments, name)
    model, overrides = split_model(values | dict(map(parse_assignment, arguments.set)))
    for name, value in map(_parse_world, arguments.world):
        world[name.removeprefix("model.")] = value
    overrides = (defaults or {}) | overrides | (fixed or {})
    return make_experiment(arguments.problem, overrides, model, world)


def _parse_world(text: str) -> tuple[str, Any]:
    """Before YAML, which would read 1:30 as a time."""
    if match := re.fullmatch(r"([^=]+=)([-+.\deE]+):([-+.\deE]+)", text.replace(" ", "")):
        (name, low), (_, high) = (parse_assignment(match[1] + match[end]) for end in (2, 3))
        return name, Range(low, high)
    return parse_assignment(text)


def stem_of(experiment: Experiment) -> str:
    """The problem's name, as the start of a file's."""
    stem = re.sub(r"\.(py|pomdp|POMDP)$", "", Path(experiment.problem).name)
    return re.sub(r"\W+", "_", stem)


def try_locally(experiment: Experiment, arguments: argparse.Namespace) -> None:
    """Mistakes show here, and the workers find the code compiled."""
    unprepared = replace(experiment, settings=experiment.settings | {"prepare_seconds": 0.0})
    planner = Runner(unprepared).planner
    problem, settings = planner.problem, planner.settings
    del planner
    if not arguments.scheduler:
        check_memory(problem, settings, min(arguments.jobs, arguments.episodes or arguments.jobs))
