"""Measure `advt fit`: scripts/in-env python benchmarks/bench_fit.py coverage|scale

coverage   how often the intervals hold the true values, on simulated logs
scale      the time and memory of `fit` and `replay` on a recording, and on one ten times as long
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from advt_ros import load_problem
from advt_ros.control.jobs import Step
from advt_ros.evaluation.workers import cores, workers
from advt_ros.evaluation.world import World
from advt_ros.fitting.data import collect
from advt_ros.fitting.fit import Fit, Setup
from advt_ros.fitting.unknowns import unknowns_of
from advt_ros.logs.csv_file import Start

DOCKING = str(Path(__file__).parents[1] / "examples/my_robot/my_robot/docking.py")
# The problem, the truth, the episodes in a log, and the commands of whoever drives.
CASES = [
    (DOCKING, {"slip": 0.25, "gain": 1.3, "command_delay": 0.3}, 30, lambda u: 0.2 + 1.2 * u),
    ("lunar_lander", {"thrust": 33.0, "torque": 2.6}, 60, lambda u: (0.4 * u[0], 2 * u[1] - 1)),
]


def covers(case: int, seed: int) -> list[bool]:
    name, truth, episodes, drive = CASES[case]
    delay = {"command_delay": truth.get("command_delay", 0.0)}
    problem, rng, items = load_problem(name), np.random.default_rng(seed), []
    real = load_problem(name, **{k: v for k, v in truth.items() if k not in delay})
    for episode in range(episodes):
        world = World(real, seed, episode, **delay)
        items.append(Start(episode))
        while not world.is_over:
            command = np.array(drive(rng.random(len(problem.action_space))))
            items.append(Step(command, world.step(command), {}))
    unknowns = unknowns_of(list(truth), problem, {}, problem.step_seconds)
    fit = Fit(Setup(name, {}, {}, problem.step_seconds), unknowns, collect(items, problem))
    found = zip(fit.run(None, 1, lambda text: None).estimates, truth.values(), strict=True)
    return [bool(e.interval and e.interval[0] <= true <= e.interval[1]) for e, true in found]


def coverage(runs: int, seed: int) -> None:
    with workers(cores()) as pool:
        for case, (name, truth, *_) in enumerate(CASES):
            jobs = [pool.submit(covers, case, 1000 * seed + run) for run in range(runs)]
            counts = np.sum([job.result() for job in jobs], axis=0).tolist()
            print(Path(name).stem, f"of {runs}:", dict(zip(truth, counts, strict=True)), flush=True)


def advt(*arguments: object) -> str:
    started = time.monotonic()
    command = [sys.executable, "-m", "advt_ros", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return f"{time.monotonic() - started:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB"


def scale(runs: int, seed: int) -> None:
    small = "--simulations", 50, "--set", "particles=500", "--set", "memory_mb=8"
    with tempfile.TemporaryDirectory() as folder:
        for episodes in 3 * runs, 30 * runs:
            log = f"{folder}/{episodes}"
            advt("run", DOCKING, *small, "--episodes", episodes, "--seed", seed, "--record", log)
            fit = advt("fit", DOCKING, log, "--free", "gain", "--jobs", 1, "--out", f"{log}.yaml")
            print(f"{episodes} episodes: fit {fit}; replay {advt('replay', DOCKING, log, *small)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["coverage", "scale"])
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    {"coverage": coverage, "scale": scale}[options.measure](options.runs, options.seed)
