"""The tables and the plot of docs/results.md."""

import math
import re
from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure
from results_runs import (
    COMPARISON_SECONDS,
    EPISODES,
    EXACT,
    LCEOPT_PROBLEMS,
    ROOT,
    Run,
    Summaries,
)

from advt_ros.evaluation.summary import Summary
from advt_ros.evaluation.variants import LCEOPT_MEANS, Published, published
from advt_ros.problems import BENCHMARKS

PAGE = ROOT / "docs/results.md"
CLAIMS = [("advt", other) for other in ("pomcpow", "vomcpow", "advt_r", "advt_l0", "advt_mc")]
CLAIMS += [("vomcpow", "pomcpow")]
CLAIMS += [(s + plus, s) for plus in ("+rt", "+bb") for s in ("vomcpow", "pomcpow")]


def cell(summary: Summary | Published | None) -> str:
    if summary is None:
        return "not measured"
    return f"{summary.mean_return:.1f}±{summary.ci95:.1f} ({summary.success_rate:.0%})"


def best_published(problem: str) -> float:
    lceopt = [LCEOPT_MEANS[problem.removesuffix(EXACT)]] if problem in LCEOPT_PROBLEMS else []
    return max(lceopt + [row.mean_return for row in published(problem).values()])


def returns_table(summaries: Summaries) -> Iterator[list[str]]:
    ours = "Model alone, 20 ms", "Distance heuristic", "Preset", "`paper`"
    yield ["Problem", *ours, "Published ADVT", "Best published"]
    for problem in BENCHMARKS:
        runs = [Run(problem, setup, 0.1) for setup in ("distance", "default", "paper")]
        runs.insert(0, Run(problem, "bare", 0.02))
        cells = [cell(summaries.get(run)) if run in EPISODES else "" for run in runs]
        yield [problem, *cells, cell(published(problem)["advt"]), str(best_published(problem))]


def claims_table(summaries: Summaries) -> Iterator[list[str]]:
    """On how many problems one variant is better than, level with and worse than another."""

    def tally(pairs: list[tuple[Any, Any]]) -> str:
        gaps = [(a.mean_return - b.mean_return, math.hypot(a.ci95, b.ci95)) for a, b in pairs]
        better = sum(gap > margin for gap, margin in gaps)
        worse = sum(gap < -margin for gap, margin in gaps)
        return f"{better} : {len(gaps) - better - worse} : {worse}"

    yield ["Variant", "Against", "Here", "Published"]
    for names in CLAIMS:
        runs = {p: [Run(p, name, COMPARISON_SECONDS) for name in names] for p in BENCHMARKS}
        if problems := [p for p in BENCHMARKS if all(run in summaries for run in runs[p])]:
            here = [(summaries[runs[p][0]], summaries[runs[p][1]]) for p in problems]
            there = [(published(p)[names[0]], published(p)[names[1]]) for p in problems]
            yield [*names, tally(here), tally(there)]


def plot(summaries: Summaries) -> None:
    figure = Figure((11, 4.4), dpi=90, layout="constrained")
    for problem, axes in zip(BENCHMARKS, figure.subplots(2, 5, sharex=True).flat, strict=True):
        runs = sorted(run for run in summaries if run[:2] == (problem, "default"))
        means, errors = ([getattr(summaries[r], n) for r in runs] for n in ("mean_return", "ci95"))
        budgets = [1000 * run.seconds for run in runs]
        axes.errorbar(budgets, means, errors, fmt="o-", ms=4, capsize=2, label="default preset")
        axes.axhline(best_published(problem), ls="--", color="grey", label="best published, at 1 s")
        axes.set(title=problem, xscale="log")
        axes.set_xticks([3, 10, 30, 100], ["3", "10", "30", "100"])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.supxlabel("CPU time for each step (ms)")
    figure.supylabel("mean return")
    figure.savefig(ROOT / "docs/budget.png")


def write_tables(summaries: Summaries) -> None:
    page = PAGE.read_text(encoding="utf-8")
    tables = {"returns": returns_table(summaries), "claims": claims_table(summaries)}
    for name, (head, *rows) in tables.items():
        lines = [f"| {' | '.join(row)} |\n" for row in [head, *rows]]
        text = "".join([lines[0], "|---" * len(head) + "|\n", *lines[1:]])
        page = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{text}", page)
    PAGE.write_text(page, encoding="utf-8")
