"""Learn a guide from the model alone, for the setting `guide`."""

import argparse
import math
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..evaluation.summary import half_width
from ..evaluation.training import Training, guide_to_resume
from ..evaluation.workers import workers
from ..extras import require
from ..jit.locks import locked
from ..learning.curve import draw_curve
from ..problems import load_problem
from ..settings.parameter_files import MODEL_PREFIX, parse_assignment
from ..value.guide import Record
from ..value.randomisation import make_randomisation
from .arguments import (
    add_experiment_arguments,
    add_worker_arguments,
    count,
    experiment_from,
    stem_of,
    try_locally,
)

_SECONDS = 0.02  # for each step of the comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, _SECONDS)
    add_worker_arguments(parser)
    add = parser.add_argument
    add("--minutes", type=_minutes, default=5.0, metavar="M", help="of training in all (5)")
    add("--out", type=Path, metavar="FILE.npz", help="the guide, to resume from (PROBLEM.npz)")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="a range of one of the problem's parameters, all of which the guide is to serve",
    )
    add("--episodes", type=count, default=0, metavar="N", help="for the comparison (8 to 200)")
    add("--plot", type=Path, metavar="FILE.png", help="draw the learning curve")


def execute(arguments: argparse.Namespace) -> None:
    # A parameter file may well name the guide that is yet to be trained.
    experiment = experiment_from(arguments, {"seconds": _SECONDS}, {"guide": ""})
    problem = load_problem(experiment.problem, **experiment.model)
    randomisation = make_randomisation(problem, dict(map(_parse_range, arguments.vary)))
    out = (arguments.out or Path(f"{stem_of(experiment)}.npz")).expanduser()
    _check_outputs(out, arguments.plot)
    say = partial(print, flush=True)
    with locked(out, waits=False):
        guide = guide_to_resume(out, problem, randomisation)
        try_locally(experiment, arguments)
        if guide:
            say(f"Resuming {out}, which has had {guide.record.seconds / 60:.1f} minutes.")
        with workers(arguments.jobs, arguments.scheduler) as pool:
            training = Training(pool, arguments.jobs, experiment, randomisation, say)
            guide = training.run(guide, 60 * arguments.minutes, arguments.episodes, out)
    print(describe(guide.record), f"Wrote {out}.", sep="\n")
    if arguments.plot:
        draw_curve(guide, arguments.plot)


def describe(record: Record) -> str:
    gains = np.subtract(record.guided, record.unguided).tolist()
    rows = {"without a guide": record.unguided, "with the guide": record.guided, "gain": gains}
    lines = [f"  {name:17}{np.mean(row):.1f} ± {half_width(row):.1f}" for name, row in rows.items()]
    if record.does_harm:
        verdict = "The guide does not help, so a planner will set it aside. Try more --minutes."
    elif record.gain <= half_width(gains):
        verdict = "The guide does not clearly help. More --episodes or --minutes may show a gain."
    else:
        verdict = "The guide helps."
    return "\n".join([f"Returns of {len(gains)} fresh episodes (95 %):", *lines, verdict])


def _minutes(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")


def _parse_range(text: str) -> tuple[str, tuple[Any, Any]]:
    if not (match := re.fullmatch(r"([^=:]+)=([^:]+):([^:]+)", text)):
        raise ValueError(
            f"--vary takes NAME=LOW:HIGH, such as mass=1:3 or goal=[0,0]:[4,2], not {text!r}."
        )
    low, high = (parse_assignment(f"end={end}")[1] for end in match.group(2, 3))
    return match[1].strip().removeprefix(MODEL_PREFIX), (low, high)


def _check_outputs(out: Path, plot: Path | None) -> None:
    """Now, and not after the training."""
    if plot:
        require("matplotlib", extra="plot")
        if plot.suffix.lower() not in (".png", ".svg", ".pdf") or plot.resolve() == out.resolve():
            raise ValueError(f"--plot must be a .png, .svg or .pdf file of its own, not {plot}.")
    for path in filter(None, (out, plot)):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise ValueError(f"Cannot write a file at {path}.")
