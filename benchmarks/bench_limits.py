"""Measure `max_failure` against the best policy that keeps it.

Run it as: scripts/in-env python benchmarks/bench_limits.py [PROBLEM ...] [--plot FILE.png]
"""

import argparse
import runpy
from pathlib import Path

from advt_ros.evaluation.evaluate import evaluate
from advt_ros.evaluation.experiment import make_experiment
from advt_ros.evaluation.summary import Summary, summarise
from advt_ros.evaluation.workers import cores, workers
from advt_ros.settings.parameter_files import parse_assignment, split_model

UNSEEN = Path(__file__).with_name("unseen")
Policies = list[tuple[float, float]]  # the chance of failure and the return of each


def gamble_policies() -> Policies:
    """Listen until one side leads by so many: the gambler's ruin."""
    odds, failures = 0.15 / 0.85, []
    for lead in range(8):
        wrong = odds**lead / (1 + odds**lead)
        failures.append((wrong, 10 - lead * (1 - 2 * wrong) / 0.7))
    return failures


def best_return(policies: Policies, limit: float) -> float:
    """Of any mixture of two."""
    safe = [each for each in policies if each[0] <= limit]
    mixed = (a + (b - a) * (limit - p) / (q - p) for p, a in safe for q, b in policies if q > limit)
    return max([*mixed, *(value for _, value in safe)])


def plot(path: str, found: dict[str, tuple[Policies, dict[float, Summary]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((3.3 * len(found), 3), layout="constrained")
    for axes, (name, (policies, rows)) in zip(
        figure.subplots(1, len(found), squeeze=False)[0], found.items(), strict=True
    ):
        limits = [0.005 * 1.1**n for n in range(38)]
        if policies:
            best = [best_return(policies, each) for each in limits]
            axes.plot([100 * each for each in limits], best, "k", label="best possible")
        means, errors = zip(*((each.mean_return, each.ci95) for each in rows.values()), strict=True)
        axes.errorbar([100 * each for each in rows], means, errors, fmt="o", label="planner")
        axes.set(title=name, xlabel="max_failure (%)", ylabel="mean return", xscale="log")
        axes.set_xticks([100 * each for each in rows], [f"{100 * each:g}" for each in rows])
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["gamble", "ledge", "aim"])
    parser.add_argument("--limits", type=float, nargs="+", default=[0.1, 0.05, 0.01])
    parser.add_argument("--episodes", type=int, default=1000)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--plot", metavar="FILE.png")
    options, found = parser.parse_args(), {}
    model, settings = split_model({"seconds": 0.01} | dict(map(parse_assignment, options.set)))
    with workers(cores()) as pool:
        for name in options.problems:
            is_unseen = (path := UNSEEN / f"{name}.py").exists()
            policies = runpy.run_path(str(path))["policies"]() if is_unseen else []
            found[name] = policies, rows = gamble_policies() if name == "gamble" else policies, {}
            for limit in options.limits:
                own = settings | {"max_failure": limit}
                experiment = make_experiment(str(path) if is_unseen else name, own, model)
                rows[limit] = s = summarise(evaluate(pool, experiment, options.episodes))
                share = policies and s.mean_return / best_return(policies, limit)
                print(
                    f"{name} at {limit:.1%}: fails {s.failure_rate:.2%} and succeeds "
                    f"{s.success_rate:.2%} of {s.episodes}, "
                    f"returns {s.mean_return:.2f} ± {s.ci95:.2f}"
                    + (f", {share:.3f} of the best" if policies else ""),
                    flush=True,
                )
    if options.plot:
        plot(options.plot, found)


if __name__ == "__main__":
    main()
