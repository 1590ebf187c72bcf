"""Compile and train beforehand, so that the node's first start is like its second."""

import argparse
import time

from ..control.executor import JobExecutor
from ..jit.cache import cache_root
from ..planner.agent import Agent
from ..problems import load_problem
from .arguments import add_problem_arguments, experiment_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.set_defaults(seconds=None, simulations=None, seed=None, world=[])


def execute(arguments: argparse.Namespace) -> None:
    started, experiment = time.monotonic(), experiment_from(arguments)
    agent = Agent(load_problem(experiment.problem, **experiment.model), **experiment.settings)
    JobExecutor(agent, print)  # It loads what only the node needs.
    print(f"Ready after {time.monotonic() - started:.0f} s. Keep {cache_root()} for the robot.")
