"""Show a recorded run, or run the filter and the planner anew over any log."""

import argparse
import logging

from ..logs.log import Log, period_of
from ..logs.replay import Findings, Replay
from ..planner.agent import Agent
from ..planner.preparation import say_on_stderr
from ..planner.record import StepRecord
from ..settings.schema import BUDGET, OPTIONS
from .arguments import count
from .logs import add_log_arguments, given_parameters, own_parameters, problem_with, wired
from .viewing import add_view_arguments, open_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser)
    add_view_arguments(parser)
    budget = parser.add_mutually_exclusive_group().add_argument
    budget("--seconds", default=0.02, metavar="T", help="of search in each step (%(default)s)")
    budget("--simulations", type=count, default=0, metavar="N", help="in place of --seconds")
    parser.add_argument("--anew", action="store_true", help="view the new run, not the recorded")


def execute(arguments: argparse.Namespace) -> None:
    log, fixed = Log(arguments.logs), given_parameters(arguments)
    parameters = wired(arguments, own_parameters(arguments, log))
    problem, model = problem_with(arguments, parameters)
    items, view = log.items(problem, parameters), open_view(arguments, problem.name, model)
    if view and log.has_records and not (arguments.anew or fixed):
        view.show_recorded(items)
    else:
        logging.getLogger("advt_ros.belief").setLevel(logging.ERROR)  # The summary tells that.
        settings = {name: value for name, value in parameters.items() if name in OPTIONS}
        period, preset = period_of(problem, parameters), parameters.get("preset", "default")
        planner = Agent(problem, preset, None, say_on_stderr, period, **settings)
        budget = BUDGET["seconds"].parse("--seconds", arguments.seconds), arguments.simulations
        replay = Replay(planner, period, budget, fixed)
        record: StepRecord
        for record in replay.play(items, log.has_records):
            if view:
                view.add(record, problem)
        _tell(replay.surprises, "readings were surprising")
        _tell(replay.decisions, "decisions differ from the log's commands")
        _tell(replay.beliefs, "beliefs differ from the recorded ones by over a standard deviation")
    if view:
        view.linger()


def _tell(findings: Findings, what: str) -> None:
    if findings.of:
        lines = [text for _, text in findings.worst]
        print(
            f"{findings.count} of {findings.of} {what}{', most of all:' if lines else '.'}",
            *lines,
            sep="\n  ",
        )
