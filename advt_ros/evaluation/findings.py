"""What `advt evaluate` says of a set of results."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from .experiment import Experiment, Result
from .summary import half_width, summarise
from .variants import BEST_KNOWN, published, variant_of
from .verdict import LEVEL, Verdict, episodes_needed, exact_interval
from .worlds import drawn_values, ranges_of

_PARTS, _LISTED = 4, 10
_RATES = {"success": "success rate", "failure": "failure rate", "timeout": "timeout rate"}


def describe(experiment: Experiment, results: Sequence[Result]) -> str:
    variant, summary = variant_of(experiment.settings), summarise(results)
    rows = _outcomes(results)
    changed = ", with the standard parameters" if experiment.model or experiment.world else ""
    if experiment.problem in BEST_KNOWN:
        known = f"best known{changed}: {BEST_KNOWN[experiment.problem]:g}"
        rows["mean return"] = f"{rows['mean return']:26}{known}"
    elif paper := published(experiment.problem).get(variant):
        known = f"published at 1 s{changed}: {paper.mean_return} ± {paper.ci95}"
        rows["mean return"] = f"{rows['mean return']:26}{known}"
        rows["success rate"] += f"  published: {paper.success_rate:.1%}"
    rows |= {
        "depletions": f"{summary.recoveries}",
        "steps per episode": f"{summary.steps:.1f}",
        "simulations per step": f"{summary.simulations_per_step:.0f}",
        "CPU time per step": f"{1000 * summary.seconds_per_step:.1f} ms",
    }
    if failed := [each.episode for each in results if each.outcome == "failure"]:
        more = f" and {len(failed) - _LISTED} more" * (len(failed) > _LISTED)
        rows["failed episodes"] = ", ".join(map(str, failed[:_LISTED])) + more
    title = f"{experiment.problem}, {variant}, {summary.episodes} episodes, seed {experiment.seed}"
    return "\n".join([_table(title, rows), *_over_the_ranges(experiment, results)])


def compare(experiment: Experiment, own: Sequence[Result], planned: Sequence[Result]) -> str:
    """The controller's results, and the planner's gain on the same episodes."""
    pairs = list(zip(planned, own, strict=True))
    gains = [a.discounted_return - b.discounted_return for a, b in pairs]
    failed = [(a.outcome == "failure", b.outcome == "failure") for a, b in pairs]
    rows = _outcomes(own) | {
        "planner's gain": f"{np.mean(gains):+.2f} ± {half_width(gains):.2f} (95 %, paired)",
        "failed alone": f"the planner in {failed.count((True, False))} episodes, "
        f"the controller in {failed.count((False, True))}",
    }
    title = f"{experiment.controller}, on the same episodes"
    return "\n".join([_table(title, rows), *_over_the_ranges(experiment, own)])


def explain(verdict: Verdict, episodes: int, failures: Sequence[bool], limit: float) -> str:
    subject = f"The limit of {100 * limit:g} % on failures"
    if verdict is not Verdict.UNDECIDED:
        state = "holds" if verdict is Verdict.HOLDS else "is broken"
        sureness = f"Such a verdict is wrong at most once in {1 / LEVEL:.0f} times."
        return f"{subject} {state}, as the first {episodes} episodes show. {sureness}"
    if needed := episodes_needed(failures, limit):
        return f"{subject} is undecided. At this rate it needs about {needed} episodes."
    return (
        f"{subject} is undecided. The rate is so near it that even {1e4 / limit:.0f} episodes "
        "would not tell. Give the planner a lower limit than the one to --prove."
    )


def _outcomes(results: Sequence[Result]) -> dict[str, str]:
    summary, outcomes = summarise(results), [each.outcome for each in results]
    rates = {name: _rate(outcomes.count(kind), len(outcomes)) for kind, name in _RATES.items()}
    return {"mean return": f"{summary.mean_return:.1f} ± {summary.ci95:.1f} (95 %)"} | rates


def _rate(count: int, total: int) -> str:
    low, high = exact_interval(count, total)
    return f"{count / total:<7.1%}({low:.2%} to {high:.2%}; {count} of {total})"


def _over_the_ranges(experiment: Experiment, results: Sequence[Result]) -> Iterator[str]:
    drawn = [drawn_values(experiment.world, experiment.seed, each.episode) for each in results]
    has_failed = np.array([each.outcome == "failure" for each in results])
    for name, (low, high) in ranges_of(experiment.world).items():
        values, ends = [each[name] for each in drawn], np.linspace(low, high, _PARTS + 1)
        parts, rows = np.searchsorted(ends[1:-1], values), {}
        for part, (first, last) in enumerate(pairwise(ends)):
            if len(some := has_failed[parts == part]):
                rows[f"{first:.4g} to {last:.4g}"] = _rate(int(some.sum()), len(some))
        yield _table(f"Failures by {name}", rows)


def _table(title: str, rows: dict[str, str]) -> str:
    return "\n".join([title, *(f"  {name:22}{value}" for name, value in rows.items())])
