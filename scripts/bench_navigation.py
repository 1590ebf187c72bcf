"""Measure navigation over random trips, with no ROS.

  trips MAP.yaml   from a start that is known to 0.3 m, or with --lost not at all
  look-alike       from the far parts of the demo's corridors, with no initial pose

The world is the planner's own model. Unlike there, only standing at the goal counts as arriving.
"""

import argparse
import math
import time
from concurrent.futures import as_completed
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from advt_ros import Planner, Problem, load_problem
from advt_ros.evaluation.summary import half_width
from advt_ros.evaluation.workers import cores, workers
from advt_ros.model import FAILURE
from advt_ros.problems.navigation.hypotheses import hypotheses
from advt_ros.problems.navigation.tables import look_up
from advt_ros.problems.navigation.tasks import HEADING_DEVIATION, Task, draw_task, time_limit

HINT = np.array([0.3, 0.3, HEADING_DEVIATION])
FAR_PARTS = (11.0, 0.4), (15.0, 8.0)


class Trip(NamedTuple):
    outcome: str
    detour: float  # the path's length over the shortest
    cycle_seconds: float


@cache
def robot(map_file: str) -> tuple[Problem, Planner, Planner]:
    problem = load_problem("navigation", map=map_file, endless=True)
    guesser = Planner(problem, particles=1, first_particles=0)
    return load_problem("navigation", map=map_file), Planner(problem), guesser


def look_alike_task(p: Any, rng: np.random.Generator) -> Task:
    while True:
        start = np.array([*rng.uniform(*FAR_PARTS), rng.uniform(-math.pi, math.pi)])
        if look_up(p.clearance, start[:1], start[1:2], p, outside=0.0)[0] >= p.radius + 0.1:
            return draw_task(p, rng, start)


def drive(options: argparse.Namespace, episode: int, best_guess: bool) -> Trip:
    world, planner, guesser = robot(options.map)
    p, rng = world.parameters, np.random.default_rng([options.seed, episode])
    task = look_alike_task(p, rng) if options.kind == "look-alike" else draw_task(p, rng)
    planner.problem.set_parameters(goal=task.goal)
    hint = rng.normal(rng.normal(task.start, HINT), HINT, (20_000, 3))
    planner.reset(None if options.lost or options.kind == "look-alike" else hint, seed=episode)

    state, action, driven, outcome, cycles = task.start, np.zeros(2), 0.0, "timeout", []
    for _ in range(round(time_limit(task, p) / p.period)):
        state, observation, _, ending = world.transition(state, action, rng)
        driven += action[0] * p.period
        if ending == FAILURE:
            outcome = "collision"
            break
        started = time.thread_time()
        planner.update(action, observation)
        if best_guess:
            guesser.reset([hypotheses(planner.particles)[0].pose])
            guesser.update([0.0, 0.0], observation)
        decision = (guesser if best_guess else planner).plan(options.seconds, cpu_time=True)
        action = decision.action
        cycles.append(time.thread_time() - started)
        if decision.status == "arrived":
            is_there = math.dist(state[:2], task.goal[:2]) < p.goal_tolerance
            outcome = "arrival" if is_there else "wrong place"
            break
    detour = (driven + math.dist(state[:2], task.goal[:2])) / task.shortest
    return Trip(outcome, detour, float(np.median(cycles)))


def describe(trips: list[Trip]) -> str:
    outcomes = [trip.outcome for trip in trips]
    counts = ", ".join(f"{kind} {outcomes.count(kind)}" for kind in sorted(set(outcomes)))
    detours = [trip.detour for trip in trips if trip.outcome == "arrival"] or [math.nan]
    cycle = 1000 * np.median([trip.cycle_seconds for trip in trips])
    ratio = f"{np.mean(detours):.3f} ± {half_width(detours):.3f}"
    return f"{len(trips)} trips: {counts}; path over shortest {ratio}; {cycle:.0f} ms a cycle"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("kind", choices=["trips", "look-alike"])
    parser.add_argument("map", nargs="?", default="")
    parser.add_argument("--lost", action="store_true")
    parser.add_argument("--episodes", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=0.01, help="of search in each cycle")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with workers(cores()) as pool:
        for guess in [False, True] if arguments.kind == "look-alike" else [False]:
            jobs = [pool.submit(drive, arguments, e, guess) for e in range(arguments.episodes)]
            results = [job.result() for job in as_completed(jobs)]
            print("most likely pose" if guess else "whole belief", describe(results), flush=True)
