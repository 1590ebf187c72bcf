"""Look for mistakes in a problem, and measure its speed."""

import argparse
import logging

from ..evaluation.check import find_mistakes, judge_belief
from ..evaluation.speed import model_rate, update_seconds
from ..model.problem import code_of
from ..planner.agent import Agent
from ..planner.slots import own_slots
from ..problems import load_problem
from ..settings.parameter_files import MODEL_PREFIX, parse_assignment
from .arguments import PROBLEM_HELP

_FEWEST_SIMULATIONS = 100  # ten tries each of ten actions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help=PROBLEM_HELP)
    parser.add_argument(
        "--set", action="append", default=[], metavar="model.NAME=VALUE", help="a parameter"
    )


def execute(arguments: argparse.Namespace) -> int:
    logging.getLogger("advt_ros.belief").setLevel(logging.ERROR)
    given = {k.removeprefix(MODEL_PREFIX): v for k, v in map(parse_assignment, arguments.set)}
    problem = load_problem(arguments.problem, **given)
    if mistakes := find_mistakes(problem):
        print(*mistakes, sep="\n")
        return 1
    searched, alone = model_rate(planner := Agent(problem, prepare_seconds=0))
    how = "partly in Python" if code_of(problem).is_interpreted else "compiled"
    print(f"No mistakes found in {problem.name}.")
    if not own_slots(problem):  # Its own estimator would have a say.
        print(judge_belief(problem))
    print(
        f"The model ({how}) allows {alone:.0f} simulations/s, and the search makes {searched:.0f}.",
        what_speed_allows(searched, update_seconds(planner), problem.step_seconds),
    )
    return 0


def what_speed_allows(rate: float, filtering: float, period: float) -> str:
    """From simulations a second, and the seconds of the filter's update and of a step."""
    count = int(rate * max(period - filtering, 0.0))
    text = (
        f"In a step of {period:g} s the filter takes {1000 * filtering:.1f} ms, "
        f"which leaves time for {count} simulations."
    )
    if count >= _FEWEST_SIMULATIONS:
        return text
    return (
        f"{text} That is too few to compare actions: {_FEWEST_SIMULATIONS} need a step of "
        f"{filtering + _FEWEST_SIMULATIONS / rate:.2g} s. It helps to have a `heuristic`, "
        "fewer `particles`, and a model that compiles."
    )
