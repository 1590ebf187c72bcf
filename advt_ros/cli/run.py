"""Play an episode and print each step."""

import argparse

import numpy as np

from ..drawing.animation import Animation
from ..evaluation.experiment import Runner
from .arguments import add_experiment_arguments, count, experiment_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser)
    parser.add_argument("--episodes", type=count, default=1, metavar="N", help="(1)")
    parser.add_argument("--gif", metavar="FILE", help="save an animation of the first episode")


def execute(arguments: argparse.Namespace) -> None:
    runner = Runner(experiment_from(arguments))
    animation = Animation(runner.planner.problem, arguments.gif) if arguments.gif else None
    for episode in range(arguments.episodes):
        world = runner.begin(episode)
        for decision in runner.play(world):
            if animation and episode == 0:
                branch = [step.action for step in decision.best_branch]
                particles = runner.planner.particles
                animation.add_step(world.state, particles, decision.candidates, branch)
            action = np.array2string(decision.action, formatter={"float": "{:6.2f}".format})
            print(
                f"step {world.steps:2}: action {action}  value {decision.value:7.1f}  "
                f"{decision.simulations} simulations"
            )
        print(f"episode {episode}: {world.report()}")
        if animation and episode == 0:
            animation.save(world.state, world.report())
            print(f"Wrote {arguments.gif}.")
