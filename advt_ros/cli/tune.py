"""Search the settings for a budget, and write them as a ROS parameter file."""

import argparse
from pathlib import Path

from ..evaluation.results_file import open_results
from ..evaluation.tuning import check_winner, edges_reached, tune
from ..evaluation.variants import VARIANTS
from ..evaluation.workers import workers
from ..extras import require
from ..settings.parameter_files import MODEL_PREFIX, PLANNER, format_parameters, parse_assignment
from .arguments import (
    add_experiment_arguments,
    add_worker_arguments,
    count,
    experiment_from,
    stem_of,
    try_locally,
)

_HEADLINE = "# Written by advt tune."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser)
    add_worker_arguments(parser)
    add = parser.add_argument
    add("--trials", type=count, default=30, metavar="N", help="settings to try (30)")
    add("--episodes", type=count, default=50, metavar="N", help="for each trial (50)")
    add("--check-episodes", type=count, default=200, metavar="N", help="for the winner (200)")
    add("--out", type=Path, metavar="FILE.yaml", help="the parameter file (PROBLEM.tuned.yaml)")
    add("--study", type=Path, metavar="FILE.jsonl", help="episodes to resume from (beside --out)")


def execute(arguments: argparse.Namespace) -> None:
    require("optuna", extra="tune")
    start = experiment_from(arguments)
    if start.guide_digest:
        raise ValueError("A guided search has no settings to tune. Leave out `guide`.")
    out: Path = arguments.out or Path(f"{stem_of(start)}.tuned.yaml")
    study_path: Path = arguments.study or out.with_name(f"{out.stem}.study.jsonl")
    if out.exists() and not out.read_bytes().startswith(_HEADLINE.encode()):
        raise ValueError(f"{out} exists, and advt tune did not write it. Choose another --out.")
    if out.resolve() == study_path.resolve():
        raise ValueError("--out and --study must be different files.")
    out.parent.mkdir(parents=True, exist_ok=True)
    fixed = {parse_assignment(text)[0] for text in arguments.set}
    fixed |= VARIANTS.get(arguments.solver, {}).keys()
    try_locally(start, arguments)

    with open_results(study_path) as study, workers(arguments.jobs, arguments.scheduler) as pool:
        winner = tune(pool, start, fixed, arguments.trials, arguments.episodes, study, _say)
        verdict = check_winner(pool, start, winner, arguments.check_episodes, study)
    gain = verdict.winner.mean_return - verdict.start.mean_return
    findings = [
        f"On {arguments.check_episodes} fresh episodes the best trial returns "
        f"{verdict.winner.mean_return:.1f} ± {verdict.winner.ci95:.1f},",
        f"a gain of {gain:.1f} ± {verdict.gain_ci95:.1f} on the starting settings"
        + ("." if gain >= 0 else ", which are therefore kept."),
    ]
    if edges := edges_reached(start, verdict.settings, fixed):
        findings += [*edges, "To search beyond, tune again with this file as --params-file."]
    budget = {"simulations": start.simulations} if start.simulations else {"seconds": start.seconds}
    model = {MODEL_PREFIX + name: value for name, value in start.model.items()}
    comment = "\n# ".join([_HEADLINE, *findings]) + "\n"
    draft = out.with_name(f".{out.name}.part")
    draft.write_text(
        comment + format_parameters(PLANNER, budget | verdict.settings | model), "utf-8"
    )
    draft.replace(out)
    print(*findings, f"Wrote {out}.", sep="\n")


def _say(text: str) -> None:
    print(text, flush=True)
