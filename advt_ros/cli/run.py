"""Play an episode and print each step."""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..drawing.animation import Animation
from ..evaluation.experiment import Experiment, Runner
from ..extras import require
from ..model.problem import Problem
from ..planner.record import StepRecord
from ..settings.nodes import PLANNER_FIXED
from ..settings.parameter_files import MODEL_PREFIX
from .arguments import add_experiment_arguments, count, experiment_from, whole
from .viewing import add_view_arguments, open_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser)
    add = parser.add_argument
    add("--episodes", type=count, default=1, metavar="N", help="(1)")
    add("--episode", type=whole, default=0, metavar="N", help="the number of the first (0)")
    add("--gif", metavar="FILE", help="save an animation of the first episode")
    add("--record", metavar="FOLDER", help="write a bag")
    add("--verbose", action="store_true", help="also print each state, observation and reward")
    add_view_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    experiment = experiment_from(arguments)
    runner = Runner(experiment)
    problem = runner.planner.problem
    animation = Animation(problem, arguments.gif) if arguments.gif else None
    view = open_view(arguments, experiment.problem, experiment.model)
    with ExitStack() as stack:
        keep = arguments.record and _recorder(arguments.record, experiment, problem, stack)
        for episode in range(arguments.episode, arguments.episode + arguments.episodes):
            for record in runner.records(episode):
                print(*_lines(record, problem, arguments.verbose), sep="\n")
                if view:
                    view.add(record)
                if keep:
                    keep(record)
                if animation and not record.ending:
                    animation.add(record)
            if animation and record.state is not None:
                animation.save(record.state, record.ending)
                animation = None
                print(f"Wrote {arguments.gif}.")
    if view:
        view.linger()


def _recorder(
    folder: str, experiment: Experiment, problem: Problem, stack: ExitStack
) -> Callable[[StepRecord], None]:
    """It writes the messages that the two nodes would exchange, a period apart."""
    parameters = experiment.settings | {MODEL_PREFIX + k: v for k, v in experiment.model.items()}
    megabytes, now = PLANNER_FIXED["record_mb"].default, [time.time()]
    module = require("advt_ros.logs.recording", extra="bags")
    recording = module.Recording(folder, megabytes, problem, parameters, waits=True)
    stack.callback(print, f"Wrote {recording.recorder.folder}.")
    stack.callback(recording.recorder.close)

    def keep(record: StepRecord) -> None:
        now[0] += problem.step_seconds
        when: dict[str, Any] = {"episode": record.episode, "step": record.step}
        values = record.observation if record.step else np.empty(0)
        sensed = {"values": values, "executed_action": np.empty(0), "terminal": bool(record.ending)}
        recording.tell_settings(now[0])
        recording.add_own("observation", "Observation", now[0], **when, **sensed)
        if record.action is not None:
            recording.add_own("action", "Action", now[0], **when, values=record.action, safe=False)
        recording.add_step(record, now[0])

    return keep


def _lines(record: StepRecord, problem: Problem, is_verbose: bool) -> Iterator[str]:
    if is_verbose and record.state is not None:
        yield f"         state        {problem.state_space.describe(record.state)}"
    if is_verbose and record.step and record.observation is not None:
        yield f"         observation  {problem.observation_space.describe(record.observation)}"
        yield f"         reward       {record.reward:.4g}"
    if record.action is None:
        yield f"episode {record.episode}: {record.ending}"
        return
    action, figures = " ".join(problem.action_space.spell(record.action, "6.2f")), record.figures
    yield (
        f"step {record.step:2}: action [{action}]  value {figures.expected_return:7.1f}  "
        f"{figures.simulations:.0f} simulations"
    )
