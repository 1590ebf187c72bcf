"""Navigation's CPU time: scripts/in-env python benchmarks/bench_cycle.py MAP.yaml

The control cycle runs on a virtual clock, with the converters of its topics, but for the two that
only draw: first in ir-sim's crowd on the given map, then on 4000 x 4000 cells with a new wall.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Header

from advt_ros import load_problem
from advt_ros.messages.adapters import make_adapters
from advt_ros.navigation.simulation import draw_task, time_limit
from advt_ros.planner.agent import Agent
from advt_ros.ros import navigation
from advt_ros.ros.navigation.poses import pose_of
from advt_ros.settings.presets import read_preset

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("test/ros", "test/control")]
from irsim_base import LASER_POSE, Sensors
from irsim_crowd import CrowdBase
from navigation_harness import NavigationHarness
from room import Body, box, write_room


class TimedHarness(NavigationHarness):
    """It counts all CPU time but the simulator's, from one scan to the next."""

    def __init__(self, planner: Agent, body: Any, told: Any) -> None:
        self.cycles = [0.0]
        super().__init__(planner, body, told, duration=lambda job, measured: measured)
        wiring = read_preset("navigation", "realtime")
        writers = make_adapters("reports", wiring, planner.problem, False)
        self._writers = [each for each in writers if each.topic not in ("particles", "plan")]

    def tell(self, event: Any) -> None:
        started = time.thread_time()
        super().tell(event)
        self.cycles[-1] += time.thread_time() - started

    def step(self) -> None:
        started = time.thread_time()
        for writer in self._writers if self.reports else ():
            writer.report(self.planner.particles, self.reports[-1].decision, Header())
        self.cycles.append(time.thread_time() - started)
        super().step()


def describe(cycles: list[float]) -> str:
    median, high, most = 1000 * np.percentile(cycles, [50, 99, 100])
    return f"{len(cycles)} cycles: median {median:.1f} ms, 99 % {high:.1f} ms, most {most:.1f} ms"


def among_walkers(map_file: str, trips: int) -> None:
    base, cycles = CrowdBase(0, map=map_file), []
    problem = load_problem("navigation", map=map_file, endless=True, laser_pose=LASER_POSE)
    planner = Agent(problem)
    for trip in range(trips):
        task = draw_task(problem.parameters, np.random.default_rng([0, trip]))
        for each in problem, base.problem:
            each.set_parameters(goal=task.goal)
        base.place(task.start)
        harness = TimedHarness(planner, Sensors(base), task.start)
        harness.run(time_limit(task, problem.parameters), harness.says("arrived"))
        cycles += harness.cycles[3:-1]
    print(f"{Path(map_file).stem} with a crowd, {describe(cycles)}")


def in_a_hall() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, walls = write_room(Path(folder), 199.8, 199.8)
        problem = load_problem("navigation", map=path, endless=True)
    harness = TimedHarness(Agent(problem), Body(walls, (3, 3, 0)), (3, 3, 0))
    harness.run(1.0)
    started, goal = time.thread_time(), PoseStamped(pose=pose_of(195.0, 3.0, 0.0))
    problem.set_parameters(**navigation.Goal(problem).read(goal, harness.planner.particles))
    seconds, began = time.thread_time() - started, harness.now
    harness.run(5.0, until=lambda: harness.command.any())
    seconds += harness.now - began
    print(f"4000 x 4000 cells: a goal 192 m away is under way in {seconds:.2f} s")
    harness.body.walls += box(7, 0, 7.2, 6)
    harness.cycles = [0.0]
    has_passed = harness.run(60.0, until=lambda: harness.body.pose[0] > 10)
    print(
        f"a new wall {'is' if has_passed else 'is not'} passed in {describe(harness.cycles[1:-1])}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--trips", type=int, default=5)
    options = parser.parse_args()
    among_walkers(options.map, options.trips)
    in_a_hall()
