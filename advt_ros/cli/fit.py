"""Fit a model's parameters and the robot's delay to logs."""

import argparse
import itertools
import sys
import time
from contextlib import nullcontext
from pathlib import Path

from ..evaluation.workers import capacity, workers
from ..extras import require
from ..fitting import report
from ..fitting.data import collect
from ..fitting.fit import HELD_OUT, Fit, Setup
from ..fitting.unknowns import DELAYS, unknowns_of
from ..logs.log import Log, period_of
from .arguments import add_worker_arguments
from .logs import add_log_arguments, own_parameters, problem_with, wired


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser, nargs="+")
    add = parser.add_argument
    add("--free", required=True, metavar="NAMES", help="such as model.noise,command_delay")
    add("--out", type=Path, required=True, metavar="FILE.yaml", help="the parameter file to write")
    add("--check", metavar="LOG", help="also say how well the result predicts this log")
    add("--plot", nargs="?", const="", metavar="FILE.png", help="draw predictions against readings")
    add_worker_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    picture = (
        None
        if arguments.plot is None
        else Path(arguments.plot or arguments.out.with_suffix(".png"))
    )
    for path in filter(None, (arguments.out, picture)):
        report.check_writable(path)
    if picture:
        require("matplotlib", extra="plot")
    logs = [Log(each) for each in arguments.logs]
    given = own_parameters(arguments, logs[0])
    parameters = wired(arguments, given)
    problem, model = problem_with(arguments, parameters)
    period = period_of(problem, parameters)
    names = [name.strip() for name in arguments.free.split(",") if name.strip()] or [""]
    unknowns = unknowns_of(names, problem, parameters, period)
    data = collect(itertools.chain(*(log.items(problem, parameters) for log in logs)), problem)
    other = arguments.check and collect(Log(arguments.check).items(problem, parameters), problem)

    delays = {name: float(parameters.get(name, 0.0)) for name in DELAYS}
    fit = Fit(Setup(problem.name, model, delays, period), unknowns, data)
    is_shared = arguments.scheduler or arguments.jobs > 1
    with workers(arguments.jobs, arguments.scheduler) if is_shared else nullcontext() as pool:
        result = fit.run(pool, capacity(pool, arguments.jobs) if pool else 1, _Progress())
    report.write_parameters(arguments.out, given, result)

    steps = f"{len(data.commands)} steps of {period:g} s"
    print(f"{problem.name}, {steps}: log-likelihood {result.log_likelihood:.2f}")
    for each in result.estimates:
        print(f"  {each.unknown.name:24}{each.value:<12.4g}{report.describe(each)}")
    print(
        f"On the last {HELD_OUT:.0%} of the steps, fitted without them, against the model as given:"
    )
    print(*(f"  {line}" for line in report.compare(result.held_out, data, problem)), sep="\n")
    if other:
        comparison = fit.compare(result.parameters, other, slice(None))
        print(f"On {arguments.check}:", *report.compare(comparison, other, problem), sep="\n  ")
    print(f"Wrote {arguments.out}.")
    if picture:
        report.plot(picture, result.held_out, data, problem)
        print(f"Wrote {picture}.")


class _Progress:
    """A line a second."""

    def __init__(self) -> None:
        self._shown = 0.0

    def __call__(self, text: str) -> None:
        if time.monotonic() > self._shown + 1:
            self._shown = time.monotonic()
            print(text, file=sys.stderr, flush=True)
