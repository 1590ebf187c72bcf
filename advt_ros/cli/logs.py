"""What `fit` and `replay` share: the parameters under which a log is read."""

import argparse
from typing import Any

from ..logs.log import Log
from ..model.problem import Problem
from ..problems import load_problem
from ..settings.nodes import drop_strangers
from ..settings.parameter_files import PLANNER, parse_assignment, read_parameters, split_model
from ..settings.presets import SHORT_NAMES, standard_wiring
from .arguments import PROBLEM_HELP

LOG_HELP = "a rosbag2 folder, a .mcap, .db3 or .bag file, or a CSV file with a row for each step"
_OF_THAT_RUN = "problem", "record", "view", "episodes", "gif", "use_sim_time"


def add_log_arguments(parser: argparse.ArgumentParser, **logs: Any) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help=PROBLEM_HELP)
    add("logs", metavar="LOG", help=LOG_HELP, **logs)
    add("--params-file", metavar="FILE", help="the node's; it wins over a recording's own settings")
    add("--namespace", metavar="NAME", help="whose sections of that file count, if it has several")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the node")


def given_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    path = arguments.params_file
    given = read_parameters(path, PLANNER, arguments.namespace) if path else {}
    given |= dict(map(parse_assignment, arguments.set))
    drop_strangers(given)
    return given


def own_parameters(arguments: argparse.Namespace, log: Log) -> dict[str, Any]:
    """The recording's, under the given ones. No code is loaded because a log names it."""
    given = given_parameters(arguments)
    recorded = {k: v for k, v in log.recorded_parameters().items() if k not in _OF_THAT_RUN}
    for name, value in recorded.items():
        is_foreign = not str(value).startswith("advt_ros.ros.navigation:")
        if name.endswith(".converter") and is_foreign and name not in given:
            raise ValueError(
                f"{log.path} was recorded with the converter {value!r}. If you trust it, give the "
                "run's parameter file with --params-file."
            )
    return recorded | given


def wired(arguments: argparse.Namespace, parameters: dict[str, Any]) -> dict[str, Any]:
    """With the standard topics of a bundled problem, as a launch file adds them."""
    name = SHORT_NAMES.get(arguments.problem, arguments.problem)
    return standard_wiring(parameters | {"problem": name}, PLANNER) | parameters


def problem_with(
    arguments: argparse.Namespace, parameters: dict[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    """The problem, and what it was loaded with. A goal may have to wait for the log's map."""
    model = split_model(parameters)[0]
    if model.get("map") == "topic":
        model.pop("goal", None)
    problem = load_problem(arguments.problem, **model)
    if parameters.get("period") and "period" in problem.options:
        problem.set_parameters(period=model.setdefault("period", parameters["period"]))
    return problem, model
