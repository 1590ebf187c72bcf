"""The BARN courses: scripts/in-env python benchmarks/bench_barn.py worlds.npz

The planner's whole control cycle runs on a virtual clock, on which each job takes the CPU time that
it took. The Jackal is kinematic, and written from the benchmark's rules alone.
"""

import argparse
import math
import sys
from collections import deque
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from advt_ros import load_problem
from advt_ros.evaluation.summary import half_width
from advt_ros.evaluation.workers import cores, workers
from advt_ros.navigation.grids import map_tables
from advt_ros.navigation.maps import FREE, OCCUPIED, Map
from advt_ros.planner.agent import Agent
from advt_ros.ros.navigation.poses import pose_of

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("test/ros", "test/control")]
from navigation_harness import NavigationHarness
from room import as_time

HALF_LENGTH, HALF_WIDTH, CYLINDER, LASER = 0.254, 0.215, 0.075, -0.065
TOP, ACCELERATIONS = np.array([2.0, 4.0]), np.array([4.0, 10.0])
ANGLES = np.linspace(-0.75 * math.pi, 0.75 * math.pi, 720)
STEP, CELL = 0.02, 0.05
ROBOT = {
    "footprint": "[[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]",
    "max_speed": 2.0,
    "max_reverse_speed": 0.5,
    "max_turn_rate": 2.5,
    "max_acceleration": 4.0,
    "max_turn_acceleration": 10.0,
    "laser_pose": (LASER, 0.0, 0.0),
    "braking_seconds": 0.3,
    "stop_distance": 0.05,
    "comfort": 0.2,
}


class Jackal:
    """Its wheels slip by a few percent, which its odometry does not know."""

    def __init__(
        self, cylinders: np.ndarray, start: np.ndarray, rng: np.random.Generator, delay: float
    ) -> None:
        self.pose, self.has_collided, self._rng = start.copy(), False, rng
        self._cylinders, self._counted = cylinders @ [1, 1j], np.zeros(3)
        self._pipe = deque([(0.0, 0.0)] * round(delay / STEP))
        self._speeds, self._grip = np.zeros(2), rng.normal(1.0, 0.02, 2)

    def move(self, speed: float, turn_rate: float, seconds: float) -> None:
        self._pipe.append((speed, turn_rate))
        wanted = np.clip(self._pipe.popleft(), -TOP, TOP) - self._speeds
        self._speeds += np.clip(wanted, -ACCELERATIONS * seconds, ACCELERATIONS * seconds)
        counted = self._speeds * self._rng.normal(self._grip, 0.05)
        for pose, (forward, turn) in (self.pose, self._speeds), (self._counted, counted):
            heading = pose[2] + turn * seconds / 2
            pose += seconds * np.array(
                [forward * math.cos(heading), forward * math.sin(heading), turn]
            )
        near = self._around()
        outside = np.maximum([abs(near.real) - HALF_LENGTH, abs(near.imag) - HALF_WIDTH], 0)
        self.has_collided |= np.hypot(*outside).min() < CYLINDER

    def odometry(self, stamp: float) -> Any:
        message = Odometry()
        message.header.stamp, message.pose.pose = as_time(stamp), pose_of(*self._counted)
        return message

    def scan(self, stamp: float) -> Any:
        centres, increment = self._around() - LASER, ANGLES[1] - ANGLES[0]
        middle = np.rint((np.angle(centres) - ANGLES[0]) / increment).astype(int)
        span = int(math.asin(min(CYLINDER / abs(centres).min(), 1.0)) / increment) + 2
        rays = np.clip(middle[:, None] + np.arange(-span, span + 1), 0, len(ANGLES) - 1)
        seen = centres[:, None] * np.exp(-1j * ANGLES)[rays]
        meets, ranges = (abs(seen.imag) < CYLINDER) & (seen.real > 0), np.full(len(ANGLES), np.inf)
        depths = seen.real[meets] - np.sqrt(CYLINDER**2 - seen.imag[meets] ** 2)
        np.minimum.at(ranges, rays[meets], depths)
        ranges += self._rng.normal(0.0, 0.01, len(ranges))
        message = LaserScan(range_min=0.1, range_max=30.0, ranges=ranges.tolist())
        message.header.stamp = as_time(stamp)
        message.angle_min, message.angle_increment = float(ANGLES[0]), float(increment)
        return message

    def _around(self) -> np.ndarray:
        return (self._cylinders - complex(*self.pose[:2])) * np.exp(-1j * self.pose[2])


class Run(NamedTuple):
    world: int
    outcome: str
    seconds: float
    score: float


@cache
def load(path: str, has_walls: bool, delay: float) -> tuple[dict[str, Any], Agent]:
    """The planner's map is empty, or has the outer walls that all worlds share."""
    worlds, origin = dict(np.load(path)), np.array([-6.0, -1.0])
    places, counts = np.unique(worlds["centres"].round(3), axis=0, return_counts=True)
    y, x = (np.indices((340, 150)) + 0.5) * CELL + origin[::-1, None, None]
    cells = np.full(x.shape, FREE, dtype=np.int8)
    for place in places[counts >= len(worlds["path_length"])] if has_walls else ():
        cells[np.hypot(x - place[0], y - place[1]) <= CYLINDER] = OCCUPIED
    problem = load_problem("navigation", map="topic", endless=True, **ROBOT)
    problem.set_parameters(**map_tables(Map(cells, CELL, (*origin, 0.0))))
    return worlds, Agent(problem, command_delay=delay)


def drive(path: str, has_walls: bool, delay: float, world: int, seed: int) -> Run:
    worlds, planner = load(path, has_walls, delay)
    start, goal = worlds["start"].astype(float), worlds["goal"].astype(float)
    cylinders = worlds["centres"][worlds["first"][world] : worlds["first"][world + 1]]
    jackal = Jackal(cylinders, start, np.random.default_rng([seed, world]), delay)
    planner.problem.set_parameters(goal=(*goal[:2], start[2]))
    planner.configure(seed=seed)
    planner.offer_delay(0.0)  # Each run starts afresh.
    harness = NavigationHarness(
        planner, jackal, start, STEP, 5, duration=lambda job, measured: measured
    )
    harness.run(10.0, until=lambda: math.dist(jackal.pose[:2], start[:2]) > 0.1)
    began = harness.now
    ends = harness.run(
        100.0, lambda: jackal.has_collided or math.dist(jackal.pose[:2], goal[:2]) < 1
    )
    outcome = "collision" if jackal.has_collided else "success" if ends else "timeout"
    seconds, best = harness.now - began, worlds["path_length"][world] / TOP[0]
    score = (outcome == "success") * best / np.clip(seconds, 2 * best, 8 * best)
    return Run(world, outcome, seconds, float(score))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds")
    parser.add_argument("--runs", type=int, default=10, help="of each world")
    parser.add_argument("--tuning", type=int, help="take this many of the other 250 worlds instead")
    parser.add_argument("--walls", action="store_true", help="give the planner the outer walls")
    parser.add_argument("--delay", type=float, default=0.0, help="of the base, which is told")
    options = parser.parse_args()
    chosen = np.load(options.worlds)["test_worlds"]
    if options.tuning:
        others = np.setdiff1d(np.arange(300), chosen)
        chosen = others[np.linspace(len(others) - 1, 0, options.tuning).astype(int)]
    with workers(cores()) as pool:
        tasks = [(int(world), seed) for seed in range(options.runs) for world in chosen]
        jobs = [
            pool.submit(drive, options.worlds, options.walls, options.delay, *task)
            for task in tasks
        ]
        runs = [job.result() for job in jobs]
    for kind in "success", "collision", "timeout":
        some = [run for run in runs if run.outcome == kind]
        where = "" if kind == "success" else sorted(run.world for run in some) or ""
        print(f"{kind}: {len(some)} of {len(runs)}", where)
    scores, times = [run.score for run in runs], [run.seconds for run in runs if run.score]
    print(
        f"score {np.mean(scores):.3f} ± {half_width(scores):.3f}; median {np.median(times):.1f} s"
    )
