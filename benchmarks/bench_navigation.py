"""Measure navigation over random trips: scripts/in-env python benchmarks/bench_navigation.py KIND

  trips MAP.yaml    in the planner's own model, from a start known to 0.3 m
  look-alike        the same from the far parts of the demo's corridors, with no initial pose
  ir-sim MAP.yaml   the planner node in real time, with ir-sim behind the standard topics
  crowd MAP.yaml    the same among ten unmapped boxes and five walkers

With --virtual, the last two run the node's control cycle and converters on a virtual clock, on
which each job takes the CPU time that it took. With --lost, the planner is told no start. A robot
has arrived when it comes to rest within the goal's tolerance.
"""

import argparse
import math
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from advt_ros import Planner, Problem, load_problem
from advt_ros.control.jobs import Restart
from advt_ros.evaluation.summary import half_width
from advt_ros.evaluation.workers import cores, workers
from advt_ros.model import FAILURE
from advt_ros.navigation.geometry import spot
from advt_ros.navigation.grids import look_up
from advt_ros.navigation.localisation.hypotheses import likeliest
from advt_ros.navigation.simulation import HEADING_STD, Task, draw_task, time_limit
from advt_ros.planner.agent import Agent

HINT = np.array([0.3, 0.3, HEADING_STD])
TESTS, LASER_POSE = Path(__file__).parents[1] / "test/ros", [-0.06, 0.0, math.pi]
BASES = {"ir-sim": TESTS / "irsim_base.py", "crowd": TESTS / "irsim_crowd.py"}
FAR_PARTS = (11.0, 0.4), (15.0, 8.0)


class Trip(NamedTuple):
    outcome: str
    detour: float  # the path's length over the shortest


@cache
def robot(map_file: str) -> tuple[Problem, Planner, Planner]:
    planner, guesser = (
        Planner(load_problem("navigation", map=map_file, endless=True), **settings)
        for settings in ({}, {"particles": 1, "first_particles": 0})
    )
    return load_problem("navigation", map=map_file), planner, guesser


def look_alike_task(p: Any, rng: np.random.Generator) -> Task:
    while True:
        start = np.array([*rng.uniform(*FAR_PARTS), rng.uniform(-math.pi, math.pi)])
        if look_up(p.clearance, np.array([spot(start)]), p, outside=0.0)[0] >= p.radius + 0.1:
            return draw_task(p, rng, start)


def drive(options: argparse.Namespace, episode: int, best_guess: bool) -> Trip:
    world, planner, guesser = robot(options.map)
    p, rng = world.parameters, np.random.default_rng([options.seed, episode])
    task = look_alike_task(p, rng) if options.kind == "look-alike" else draw_task(p, rng)
    for each in planner, guesser:
        each.problem.set_parameters(goal=task.goal)
    hint = rng.normal(rng.normal(task.start, HINT), HINT, (20_000, 3))
    planner.reset(None if options.lost or options.kind == "look-alike" else hint, seed=episode)

    state, action, driven, outcome = task.start, np.zeros(2), 0.0, "timeout"
    for _ in range(round(time_limit(task, p) / p.period)):
        state, observation, _, ending = world.transition(state, action, rng)
        driven += abs(action[0]) * p.period
        if ending == FAILURE:
            outcome = "collision"
            break
        planner.update(action, observation)
        if best_guess:
            guesser.reset([likeliest(planner.particles)])
            guesser.update([0.0, 0.0], observation)
        decision = (guesser if best_guess else planner).plan(options.seconds, cpu_time=True)
        action = decision.action
        if decision.status == "arrived":
            is_there = math.dist(state[:2], task.goal[:2]) < p.goal_tolerance
            outcome = "arrival" if is_there else "wrong place"
            break
        if decision.status == "gave up":
            break
    detour = (driven + math.dist(state[:2], task.goal[:2])) / task.shortest
    return Trip(outcome, detour)


@cache
def virtual_robot(kind: str, map_file: str, seed: int) -> tuple[Any, Agent]:
    sys.path += [str(TESTS), str(TESTS.parent / "control")]
    simulator = import_module(BASES[kind].stem)
    base = (simulator.CrowdBase if kind == "crowd" else simulator.IrSimBase)(seed, map=map_file)
    problem = load_problem("navigation", map=map_file, endless=True, laser_pose=LASER_POSE)
    return base, Agent(problem)


def drive_virtually(options: argparse.Namespace, episode: int, best_guess: bool) -> Trip:
    base, planner = virtual_robot(options.kind, options.map, options.seed)
    from irsim_base import Sensors
    from navigation_harness import NavigationHarness

    rng, p = np.random.default_rng([options.seed, episode]), base.problem.parameters
    task = draw_task(p, rng)
    for each in planner.problem, base.problem:
        each.set_parameters(goal=task.goal)
    base.place(task.start)
    harness = NavigationHarness(
        planner, Sensors(base), None, duration=lambda job, measured: measured
    )
    if not options.lost:
        harness.tell(Restart(rng.normal(rng.normal(task.start, HINT), HINT, (20_000, 3))))
    places = [spot(task.start)]

    def is_over() -> bool:
        places.append(spot(base.pose))
        return base.has_collided or harness.status in ("arrived", "gave up")

    harness.run(time_limit(task, p), is_over)
    left = abs(places[-1] - spot(task.goal))
    outcome = "arrival" if left < p.goal_tolerance else "wrong place"
    outcome = outcome if harness.status == "arrived" else "timeout"
    detour = (abs(np.diff(places)).sum() + left) / task.shortest
    return Trip("collision" if base.has_collided else outcome, detour)


def drive_ir_sim(options: argparse.Namespace, pair: int) -> list[Trip]:
    """One pair of nodes, which has its own namespace and seed, and its share of the trips."""
    env = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "101"}
    episodes, space = (options.episodes + pair) // options.pairs, f"/bench{os.getpid()}_{pair}"
    demo = [sys.executable, "-m", "advt_ros.ros.launching.demo", "navigation", "simulator:=false"]
    demo += [f"map:={options.map}", f"namespace:={space}", f"model.laser_pose:={LASER_POSE}"]
    base = [sys.executable, str(BASES[options.kind]), "--ros-args", "-r", f"__ns:={space}"]
    for name, value in ("model.map", options.map), ("episodes", episodes):
        base += ["-p", f"{name}:={value}"]
    base += ["-p", "start_deviation:=0.0"] * options.lost
    base += ["-p", f"seed:={100 * options.seed + pair}"]
    base, log = ["timeout", "--foreground", str(300 * episodes), *base], ""
    with (
        subprocess.Popen(demo, env=env) as planner,
        subprocess.Popen(base, env=env, text=True, stdout=subprocess.PIPE) as simulator,
    ):
        try:
            for line in simulator.stdout:
                log += line
                if line.startswith("episode"):
                    print(f"pair {pair}, {line}", end="", flush=True)
        finally:
            planner.send_signal(signal.SIGINT)
            simulator.terminate()
    names = {"success": "arrival", "failure": "collision", "timeout": "timeout"}
    found = re.findall(r"episode \d+: (\w+) .* path ([\d.]+) times", log)
    if bumps := log.count("has run into the robot"):
        print(f"In {episodes} trips, a walker ran into the robot {bumps} times.")
    return [Trip(names[outcome], float(detour)) for outcome, detour in found]


def describe(trips: list[Trip]) -> str:
    outcomes = [trip.outcome for trip in trips]
    counts = ", ".join(f"{kind} {outcomes.count(kind)}" for kind in sorted(set(outcomes)))
    detours = [trip.detour for trip in trips if trip.outcome == "arrival"] or [math.nan]
    ratio = f"{np.mean(detours):.3f} ± {half_width(detours):.3f}"
    return f"{len(trips)} trips: {counts}; path over shortest {ratio}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("kind", choices=["trips", "look-alike", *BASES])
    parser.add_argument("map", nargs="?", default="")
    parser.add_argument("--lost", action="store_true")
    parser.add_argument("--guess", action="store_true", help="also from the likeliest pose alone")
    parser.add_argument("--virtual", action="store_true")
    parser.add_argument("--episodes", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=0.002, help="of search in each cycle")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pairs", type=int, default=2, help="of nodes that run side by side")
    arguments = parser.parse_args()
    if arguments.kind in BASES and not arguments.virtual:
        with ThreadPoolExecutor(arguments.pairs) as threads:
            shares = threads.map(lambda pair: drive_ir_sim(arguments, pair), range(arguments.pairs))
            print(arguments.kind, describe([trip for share in shares for trip in share]))
        sys.exit()
    with workers(cores()) as pool:
        for guess in [False, True] if arguments.guess else [False]:
            play = drive_virtually if arguments.kind in BASES else drive
            jobs = [pool.submit(play, arguments, e, guess) for e in range(arguments.episodes)]
            results = []
            for episode, job in enumerate(jobs):
                results.append(job.result())
                if results[-1].outcome != "arrival":
                    print(f"episode {episode}: {results[-1].outcome}", flush=True)
            print("most likely pose" if guess else "whole belief", describe(results), flush=True)
