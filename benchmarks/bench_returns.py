"""Compare real time with lockstep on the same episodes, on a virtual clock.

The planner is the real one in its control cycle, and each of its jobs counts for the CPU time that
it took. Run it as: scripts/in-env python benchmarks/bench_returns.py [PROBLEM ...]
"""

import argparse
import logging
import sys
import time
from functools import cache, partial
from pathlib import Path

import numpy as np

from advt_ros import load_problem
from advt_ros.control.events import Observed
from advt_ros.evaluation.summary import half_width
from advt_ros.evaluation.workers import cores, workers
from advt_ros.evaluation.world import World
from advt_ros.planner.agent import Agent

sys.path.append(str(Path(__file__).parents[1] / "test/control"))
from harness import Harness

PERIOD = 0.1


@cache
def planner_for(problem: str) -> Agent:
    logging.getLogger("advt_ros").setLevel(logging.ERROR)
    # Budgets count CPU time here, so that a busy machine changes nothing.
    time.CLOCK_MONOTONIC = time.CLOCK_THREAD_CPUTIME_ID
    return Agent(load_problem(problem), memory_mb=64)


def play(problem: str, seconds: float, mode: str, episode: int) -> float:
    planner = planner_for(problem)
    planner.reset(seed=episode)
    harness = Harness(
        planner, PERIOD, duration=lambda _, measured: measured, mode=mode, seconds=seconds
    )
    world = World(planner.problem, 0, episode)
    harness.tell(Observed(0, 0))
    harness.run(10, until=lambda: harness.announced)
    started = harness.now

    while not world.is_over:
        if mode == "lockstep":
            harness.run(10, until=lambda: harness.announced[-1].step == world.steps)
        else:
            harness.later(wait := started + (world.steps + 1) * PERIOD - harness.now, lambda: None)
            harness.run(wait)
        action = harness.announced[-1].values
        harness.tell(Observed(0, world.steps + 1, world.step(action), action))
    return world.discounted_return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=["pushbox2d", "parking2d", "lunar_lander"])
    parser.add_argument("--episodes", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=0.03)
    arguments = parser.parse_args()
    with workers(cores()) as pool:
        for name in arguments.problems:
            run, episodes = partial(play, name, arguments.seconds), range(arguments.episodes)
            lockstep, realtime = (
                np.array(list(pool.map(partial(run, mode), episodes)))
                for mode in ("lockstep", "realtime")
            )
            columns = {"lockstep": lockstep, "real time": realtime, "gain": realtime - lockstep}
            cells = (f"{k} {v.mean():.1f} ± {half_width(v):.1f}" for k, v in columns.items())
            print(f"{name}: {', '.join(cells)}", flush=True)
