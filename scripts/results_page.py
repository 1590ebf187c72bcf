"""Regenerate the tables and the plot of docs/results.md.

Run it as: ADVT_EXTRAS="plot dev" scripts/in-env python scripts/results.py

docs/results.csv holds a summary of each run. Runs that it lacks are measured, which takes hours
from nothing and can be interrupted: their episodes are kept in results/. To measure a run afresh,
delete its row and its episodes.
"""

import argparse
import csv
import re
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import asdict, fields
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from advt_ros.evaluation.evaluate import evaluate
from advt_ros.evaluation.experiment import make_experiment
from advt_ros.evaluation.results_file import open_results
from advt_ros.evaluation.summary import Summary, summarise
from advt_ros.evaluation.variants import published
from advt_ros.evaluation.workers import cores, workers
from advt_ros.problems import BENCHMARKS

ROOT = Path(__file__).parents[1]
PAGE, SUMMARIES = ROOT / "docs/results.md", ROOT / "docs/results.csv"


class Run(NamedTuple):
    problem: str
    preset: str
    seconds: float


Summaries = dict[Run, Summary]
EPISODES = {("default", 0.1): 500, ("paper", 0.1): 200, ("default", 0.01): 500}
EPISODES |= {("default", 0.003): 200, ("default", 0.03): 200}


def load() -> Summaries:
    with SUMMARIES.open(newline="") as file:
        return {
            Run(row["problem"], row["preset"], float(row["seconds"])): Summary(
                *(field.type(row[field.name]) for field in fields(Summary))
            )
            for row in csv.DictReader(file)
        }


def store(summaries: Summaries) -> None:
    with SUMMARIES.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*Run._fields, *(field.name for field in fields(Summary))])
        for run, summary in summaries.items():
            writer.writerow([*run, *(round(value, 5) for value in asdict(summary).values())])


def measure(executor: Executor, run: Run) -> Summary:
    experiment = make_experiment(run.problem, {"preset": run.preset, "seconds": run.seconds})
    episodes, label = EPISODES[run.preset, run.seconds], " ".join(map(str, run))
    with open_results(ROOT / "results" / f"{run.problem}.jsonl") as file:
        return summarise(evaluate(executor, experiment, episodes, file, label))


def cell(summary: Summary | None) -> str:
    if summary is None:
        return "not measured"
    return f"{summary.mean_return:.1f} ± {summary.ci95:.1f} ({summary.success_rate:.0%})"


def returns_table(summaries: Summaries) -> Iterator[list[str]]:
    yield [
        "Problem",
        "Default, 100 ms",
        "Default, 10 ms",
        "`paper`, 100 ms",
        "Published ADVT, 1 s",
        "Published best, 1 s",
    ]
    for problem in BENCHMARKS:
        runs = (Run(problem, *run) for run in [("default", 0.1), ("default", 0.01), ("paper", 0.1)])
        advt, best = published(problem)["advt"], max(published(problem).values())
        theirs = f"{advt.mean_return:.1f} ± {advt.ci95} ({advt.success_rate:.0%})"
        yield [problem, *(cell(summaries.get(run)) for run in runs), theirs, str(best.mean_return)]


def effort_table(summaries: Summaries) -> Iterator[list[str]]:
    yield ["Problem", "Simulations a step", "Recoveries", "With `paper`: simulations", "Recoveries"]
    for problem in BENCHMARKS:
        row = [problem]
        for summary in (summaries.get(Run(problem, name, 0.1)) for name in ("default", "paper")):
            per_100 = summary and 100 * summary.recoveries / summary.episodes
            row += (
                [f"{summary.simulations_per_step:.0f}", f"{per_100:.1f}"] if summary else ["", ""]
            )
        yield row


def plot(summaries: Summaries) -> None:
    figure = Figure((11, 4.4), dpi=90, layout="constrained")
    for problem, axes in zip(BENCHMARKS, figure.subplots(2, 5, sharex=True).flat, strict=True):
        runs = sorted(run for run in summaries if run[:2] == (problem, "default"))
        means, errors = ([getattr(summaries[r], n) for r in runs] for n in ("mean_return", "ci95"))
        budgets = [1000 * run.seconds for run in runs]
        axes.errorbar(budgets, means, errors, fmt="o-", ms=4, capsize=2, label="default preset")
        best = max(published(problem).values()).mean_return
        axes.axhline(best, ls="--", color="grey", label="best published, at 1 s")
        axes.set(title=problem, xscale="log")
        axes.set_xticks([3, 10, 30, 100], ["3", "10", "30", "100"])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.supxlabel("CPU time for each step (ms)")
    figure.supylabel("mean return")
    figure.savefig(ROOT / "docs/budget.png")


def write_tables(summaries: Summaries) -> None:
    page = PAGE.read_text(encoding="utf-8")
    for name, table in ("returns", returns_table), ("effort", effort_table):
        head, *rows = table(summaries)
        text = "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])
        page = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{text}", page)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--no-measuring", action="store_true", help="only redraw what is known")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="measure on this Dask cluster")
    arguments, known = parser.parse_args(), load()
    wanted = [Run(problem, *budget) for budget in EPISODES for problem in BENCHMARKS]
    with workers(cores(), arguments.scheduler) as pool:
        for missing in [run for run in wanted if run not in known and not arguments.no_measuring]:
            known[missing] = measure(pool, missing)
            store(known)
    write_tables(known)
    plot(known)
