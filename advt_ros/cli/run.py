"""Play an episode and print each step."""

import argparse

import numpy as np

from ..evaluation.experiment import Runner
from .arguments import add_experiment_arguments, count, experiment_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser)
    parser.add_argument("--episodes", type=count, default=1, metavar="N", help="(1)")


def execute(arguments: argparse.Namespace) -> None:
    runner = Runner(experiment_from(arguments))
    for episode in range(arguments.episodes):
        world = runner.begin(episode)
        for decision in runner.play(world):
            action = np.array2string(decision.action, formatter={"float": "{:6.2f}".format})
            print(
                f"step {world.steps:2}: action {action}  value {decision.value:7.1f}  "
                f"{decision.simulations} simulations"
            )
        print(f"episode {episode}: {world.report()}")
