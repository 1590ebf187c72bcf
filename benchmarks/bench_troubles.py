"""Trips through ordinary buildings: scripts/in-env python benchmarks/bench_troubles.py

Each trip draws a floor of six rooms, and each of its troubles with a chance of one half. The
planner has its defaults, is told its start to 0.3 m, and nothing of the troubles. The control cycle
and the converters run on a virtual clock, on which each job takes the CPU time that it took.
"""

import argparse
import itertools
import logging
import math
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from advt_ros import load_problem
from advt_ros.control.jobs import Restart
from advt_ros.evaluation.workers import cores, workers
from advt_ros.navigation.grids import map_tables
from advt_ros.navigation.maps import read_map
from advt_ros.planner.agent import Agent

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("test/ros", "test/control")]
from navigation_harness import NavigationHarness
from room import Body, box, cast, specks, write_room

TROUBLES = "glass", "sills", "specks", "delay", "dead band", "walkers", "old map"
HINT, SECONDS, WALKER = np.array([0.3, 0.3, 0.26]), 150.0, 0.25

Box = tuple[float, float, float, float]


class Floor:
    """Three by two rooms, with a door of 0.8 to 1.3 m in each wall between two."""

    def __init__(self, rng: np.random.Generator) -> None:
        xs, ys = (np.cumsum([0, *rng.integers(35, 65, count)]) / 10 for count in (3, 2))
        self.rng, self.size, self.doors, self.partitions = rng, (xs[-1], ys[-1]), [], []
        for lines, spans, order in (xs, ys, [0, 1, 2, 3]), (ys, xs, [1, 0, 3, 2]):
            for line, (low, high) in itertools.product(lines[1:-1], itertools.pairwise(spans)):
                width = rng.integers(8, 14) / 10
                door = round(rng.uniform(low + 1.1, high - 0.4 - width), 1)
                parts = (low, door), (door + width, high), (door, door + width)
                *walls, gap = (np.array([line, a, line + 0.1, b])[order] for a, b in parts)
                self.partitions.append([tuple(wall) for wall in walls])
                self.doors.append(tuple(gap))
        self.taken: list[Box] = [(0, 0, 1, 1), *itertools.chain(*self.partitions), *self.doors]

    def furniture(self) -> Box:
        """It shuts no way."""
        half = self.rng.integers(3, 10, 2) / 20
        centre = np.round(self.place(half.max() + 0.75), 1)
        self.taken.append((*(centre - half), *(centre + half)))
        return self.taken[-1]

    def place(self, room: float) -> np.ndarray:
        for _ in range(10_000):
            point = self.rng.uniform(room, np.subtract(self.size, room))
            if min(distance(point, each) for each in self.taken) > room:
                break
        return point


def distance(point: np.ndarray, corners: Box) -> float:
    return math.hypot(*np.maximum(np.maximum(corners[:2] - point, point - corners[2:]), 0))


class Walker:
    """It walks straight at 0.6 to 1.2 m/s, and turns away only a step short of the robot."""

    def __init__(self, place: np.ndarray, rng: np.random.Generator) -> None:
        self.place, self._rng, self._pace = place, rng, rng.uniform(0.06, 0.12)
        self._heading = rng.uniform(0, math.tau)

    def step(self, walls: list, robot: np.ndarray) -> list:
        """Returns its outline."""
        after = self.place + self._pace * np.array(
            [math.cos(self._heading), math.sin(self._heading)]
        )
        is_at_robot = math.dist(after, robot) < min(math.dist(self.place, robot), WALKER + 0.45)
        if (
            is_at_robot
            or cast(walls, self.place, self._heading + np.array([-0.7, 0, 0.7])).min() < 0.4
        ):
            self._heading += self._rng.uniform(-1.5, 1.5)
        else:
            self.place = after
        ring = complex(*self.place) + WALKER * np.exp(1j * np.linspace(0, math.tau, 9))
        return [(a.real, a.imag, b.real, b.imag) for a, b in itertools.pairwise(ring)]


class Trip(NamedTuple):
    number: int
    troubles: list[str]
    status: str
    error: float  # metres from the goal
    has_touched: bool
    seconds: float
    was_lost: bool


@cache
def agent() -> Agent:
    logging.getLogger("advt_ros").setLevel(logging.ERROR)
    return Agent(load_problem("navigation", map="topic", endless=True))


def set_up(seed: int, number: int) -> tuple[NavigationHarness, list[str]]:
    rng, planner = np.random.default_rng([seed, number]), agent()
    has, floor = {name: rng.random() < 0.5 for name in TROUBLES}, Floor(rng)
    mapped = [floor.furniture() for _ in range(5)]
    real = mapped[2:] + [floor.furniture() for _ in range(3)] if has["old map"] else mapped
    is_glass = has["glass"] * (rng.random(len(floor.partitions)) < 0.4)
    with tempfile.TemporaryDirectory() as folder:
        drawn = [*itertools.chain(*floor.partitions), *mapped]
        path, walls = write_room(Path(folder), *floor.size, drawn)
        planner.problem.set_parameters(**map_tables(read_map(path)))
    fixed, glass = walls[:8] + [side for each in real for side in box(*each)], []
    for partition, is_clear in zip(floor.partitions, is_glass, strict=True):
        (glass if is_clear else fixed).extend(side for each in partition for side in box(*each))
    if has["glass"]:  # and a front of windows
        glass.append(fixed.pop(rng.integers(4)))

    start = goal = floor.place(0.35)
    while math.dist(start, goal) < 4:
        goal = floor.place(0.35)
    planner.problem.set_parameters(goal=(*goal, rng.uniform(-math.pi, math.pi)))
    planner.configure(seed=number)
    planner.offer_delay(0.0)  # It is another robot.
    late_steps = has["delay"] * int(rng.integers(1, 5))
    body = Body(fixed, (*start, rng.uniform(-math.pi, math.pi)), late_steps=late_steps)
    body.glass, body.rng, grip = glass, rng, rng.normal(1.0, 0.02, 2)
    body.distort = specks(rng, has["specks"] * rng.uniform(0.005, 0.04))
    body.dead_band = has["dead band"] * rng.uniform(0.3, 1.0) * np.array([0.1, 0.3])
    holds = has["sills"] * rng.uniform(0.5, 4.0, len(floor.doors))  # seconds of spinning wheels
    places = [floor.place(0.4) for _ in range(has["walkers"] * int(rng.integers(2, 7)))]
    walkers = [Walker(place, rng) for place in places if math.dist(place, start) > 1]
    harness = NavigationHarness(planner, body, None, duration=lambda job, measured: measured)
    harness.tell(Restart(rng.normal(rng.normal(body.pose, HINT), HINT, (2000, 3))))

    def change_the_world() -> None:
        outlines = (walker.step(fixed + glass, body.pose[:2]) for walker in walkers)
        body.walls = fixed + list(itertools.chain(*outlines))
        is_on = [distance(body.pose[:2], door) < 0.03 for door in floor.doors] & (holds > 0)
        holds[is_on] -= 0.1
        body.grip = grip * (not is_on.any())

    harness.every(0.1, change_the_world)
    return harness, [name for name in TROUBLES if has[name]]


def drive(seed: int, number: int) -> Trip:
    harness, troubles = set_up(seed, number)
    harness.run(
        SECONDS, lambda: harness.status in ("arrived", "gave up") or harness.body.has_collided
    )
    error = math.dist(harness.body.pose[:2], harness.planner.problem.parameters.goal[:2])
    was_lost = any(report.decision.status == "lost" for report in harness.reports)
    status = harness.health.fault or harness.status
    return Trip(number, troubles, status, error, harness.body.has_collided, harness.now, was_lost)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options, trips = parser.parse_args(), []
    with workers(cores()) as pool:
        for job in [pool.submit(drive, options.seed, number) for number in range(options.trips)]:
            trips.append(trip := job.result())
            if trip.status != "arrived" or trip.error > 0.25 or trip.was_lost:
                print(trip, flush=True)
    arrivals = [trip for trip in trips if trip.status == "arrived"]
    seconds = np.mean([trip.seconds for trip in arrivals])
    print(
        f"{len(arrivals)} of {len(trips)} arrive, in {seconds:.1f} s,"
        f" at most {max(t.error for t in arrivals):.2f} m from the goal;"
        f" {sum(t.has_touched for t in trips)} touch something;"
        f" {sum(t.was_lost for t in trips)} say that they are lost"
    )
