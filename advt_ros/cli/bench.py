"""Measure the planner's speed, in CPU time and against the model alone."""

import argparse
import importlib
import logging

from ..evaluation.peer import pomcp_rate
from ..evaluation.speed import Speed, first_step_rate, measure_speed
from ..planner.agent import Agent
from ..problems import BENCHMARKS, CLASSICS, load_problem
from ..settings.presets import PRESET
from .arguments import PROBLEM_HELP, count

_HEADINGS = "simulations/s", "model only/s", "share", "filter ms", "bytes/sim", "overshoot ms"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "problems",
        nargs="*",
        metavar="PROBLEM",
        help=f"{PROBLEM_HELP} (the benchmarks and the classics)",
    )
    add("--preset", choices=PRESET.choices, default="paper", help="(paper)")
    add("--seconds", type=float, default=0.1, metavar="T", help="budget for each step (0.1)")
    add("--steps", type=count, default=20, metavar="N", help="closed-loop steps to time (20)")
    add("--scaling", action="store_true", help="also two threads, and budgets of 1 s and 10 s")


def execute(arguments: argparse.Namespace) -> None:
    logging.getLogger("advt_ros").setLevel(logging.ERROR)
    problems = [load_problem(name) for name in arguments.problems or BENCHMARKS]
    width = max(len(problem.name) for problem in problems)
    print(f"{'':{width}}", *(f"{heading:>13}" for heading in _HEADINGS))
    rates = {}
    for problem in problems:
        planner = Agent(problem, arguments.preset)
        speed = measure_speed(planner, arguments.seconds, arguments.steps)
        rates[problem.name] = speed.simulations_per_second
        print(
            f"{problem.name:{width}} {speed.simulations_per_second:13.0f} "
            f"{speed.model_only_per_second:13.0f} {speed.share:13.1%} "
            f"{1000 * speed.filter_seconds:13.2f} {speed.bytes_per_simulation:13.1f} "
            f"{1000 * speed.overshoot_seconds:13.2f}",
            flush=True,
        )
        if speed.beliefs_per_second:
            print(_of_the_network(problem.name, speed))
    for name in () if arguments.problems else CLASSICS:
        speed = measure_speed(Agent(load_problem(name)), arguments.seconds, arguments.steps)
        print(_of_the_network(name, speed), flush=True)
    if "pushbox2d" in rates:
        _compare_with_peer(rates["pushbox2d"])
    for problem in problems if arguments.scaling else []:
        _show_scaling(
            Agent(problem, arguments.preset),
            Agent(problem, arguments.preset, threads=2),
        )


def _of_the_network(name: str, speed: Speed) -> str:
    if not speed.beliefs_per_second:
        return f"{name} does as well without its network, which is set aside."
    return (
        f"{name} with its network: {speed.beliefs_per_second:.0f} beliefs/s, "
        f"{speed.simulations_per_second:.0f} simulations/s."
    )


def _compare_with_peer(rate: float) -> None:
    try:
        peer = pomcp_rate(importlib.import_module("pomdp_py"))
    except ImportError:
        print("pomdp-py is not installed, so its POMCP is not measured.")
    else:
        print(f"POMCP of pomdp-py on pushbox2d: {peer:.0f}/s, {rate / peer:.0f} times slower.")


def _show_scaling(single: Agent, double: Agent) -> None:
    # Threads can only show on the wall clock. Taking turns evens out a noisy machine.
    turns = [[first_step_rate(p, 0.1, cpu_time=False) for p in (single, double)] for _ in range(20)]
    one, two = map(sum, zip(*turns, strict=True))
    short, long = first_step_rate(single, 1.0), first_step_rate(single, 10.0)
    print(
        f"{single.problem.name}: two threads make {two / one:.2f} times the simulations of one; "
        f"a budget of 10 s keeps {long / short:.0%} of the rate of 1 s."
    )
