"""Localisation on the logs of real robots: scripts/in-env python benchmarks/bench_localisation.py

Each folder holds map.yaml and log.npz. Its rows pass through the converters of `odom` and `scan`.
"""

import argparse
import logging
import math
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from advt_ros import load_problem
from advt_ros.evaluation.workers import cores, workers
from advt_ros.messages.conventions import planar
from advt_ros.navigation.geometry import between, compose
from advt_ros.planner.agent import Agent
from advt_ros.ros import navigation
from advt_ros.ros.navigation.poses import pose_of

BEFORE, AFTER, HOLD, NEAR = 10.0, 40.0, 3.0, 0.5  # metres


class Track(NamedTuple):
    """For each row that has a reference pose."""

    travelled: np.ndarray
    errors: np.ndarray
    deviations: np.ndarray
    is_lost: np.ndarray

    @property
    def is_found(self) -> bool:
        """Whether it stays near for long enough."""
        runs = np.split(self.travelled, np.flatnonzero(self.errors >= NEAR))
        return any(len(run) > 1 and run[-1] - run[1] >= HOLD for run in runs)

    @property
    def is_sure_but_wrong(self) -> np.ndarray:
        return (self.errors > 1.0) & (self.deviations < NEAR)


@cache
def load(folder: Path) -> tuple[dict[str, Any], Agent]:
    logging.getLogger("advt_ros").setLevel(logging.ERROR)
    log = {name: values.astype(float) for name, values in np.load(folder / "log.npz").items()}
    log["metres"] = np.cumsum(np.hypot(*np.diff(log["odom"][:, :2], axis=0, prepend=0).T))
    log["starts"] = np.flatnonzero(~np.isnan(log["reference"][:, 0]))
    robot = {"laser_pose": log["laser_pose"], "laser_range": 10.0, "endless": True}
    period = float(np.median(np.diff(log["t"])))
    problem = load_problem("navigation", map=folder / "map.yaml", period=period, **robot)
    return log, Agent(problem, memory_mb=8)


def play(folder: Path, stretches: list[np.ndarray], is_told: bool, seed: int) -> Track:
    """The odometry shows no jump between the stretches."""
    log, planner = load(folder)
    problem, first = planner.problem, log["reference"][stretches[0][0]]
    planner.reset(
        np.random.default_rng(seed).normal(first, 0.05, (2000, 3)) if is_told else None, seed=seed
    )
    wheels, laser = navigation.Odometry(problem), navigation.Scan(problem)
    estimator, blind = (
        navigation.PoseEstimate(problem),
        np.full(len(problem.observation_space), np.nan),
    )
    limits = {k: float(log[k]) for k in ("angle_min", "angle_increment", "range_min", "range_max")}
    odometry, travelled, rows = np.zeros(3), 0.0, []
    for stretch in stretches:
        for last, row in zip([stretch[0], *stretch], stretch, strict=False):
            move = between(log["odom"][last], log["odom"][row])
            odometry, travelled = compose(odometry, move), travelled + math.hypot(*move[:2])
            message = Odometry()
            message.pose.pose = pose_of(*odometry)
            action = np.array(list(wheels.read(message).values()))
            readings, details = blind, [wheels.estimator_detail]
            if not np.isnan(log["ranges"][row]).all():
                scan = LaserScan(ranges=log["ranges"][row].tolist(), **limits)
                readings = np.array(list(laser.read(scan).values()))
                details.append(laser.estimator_detail)
            planner.take_in(action, readings, details=details)
            if not np.isnan(log["reference"][row, 0]):
                estimator.write(planner.particles, None, told := PoseWithCovarianceStamped())
                error = math.dist(planar(told.pose.pose)[:2], log["reference"][row, :2])
                deviation = math.sqrt(max(told.pose.covariance[0], told.pose.covariance[7]))
                is_lost = planner.rest().status == "lost" or bool(planner.slots.fault)
                rows.append((travelled, error, deviation, is_lost))
    return Track(*np.transpose(rows))


def stretch_of(log: dict[str, Any], metres: float, rng: np.random.Generator) -> np.ndarray:
    """Rows for so many metres; of a short log, half of it."""
    metres = min(metres, np.ptp(log["metres"]) / 2)
    first = rng.choice(log["starts"][log["metres"][log["starts"]] <= log["metres"][-1] - metres])
    return np.arange(first, np.searchsorted(log["metres"], log["metres"][first] + metres))


def follow(folder: Path, seed: int) -> Track:
    log = load(folder)[0]
    return play(folder, [np.arange(log["starts"][0], len(log["t"]))], True, seed)


def find(folder: Path, seed: int) -> Track:
    return play(
        folder, [stretch_of(load(folder)[0], AFTER, np.random.default_rng(seed))], False, seed
    )


def kidnap(folder: Path, seed: int) -> tuple[Track, Track]:
    """The whole run, and its part after the kidnapping."""
    log, rng = load(folder)[0], np.random.default_rng(seed)
    while True:
        before, after = stretch_of(log, BEFORE, rng), stretch_of(log, AFTER, rng)
        known = np.intersect1d(before, log["starts"])
        if math.dist(log["reference"][known[-1], :2], log["reference"][after[0], :2]) >= 2.0:
            track = play(folder, [before, after], True, seed)
            return track, Track(*(values[len(known) :] for values in track))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=40, help="kidnappings, and half as many starts")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    seeds = 1000 * options.seed + np.arange(options.runs)
    with workers(cores()) as pool:
        for log_folder in options.folders:
            whole = pool.submit(follow, log_folder, options.seed)
            starts = [pool.submit(find, log_folder, int(seed)) for seed in seeds[::2]]
            runs = [
                job.result() for job in [pool.submit(kidnap, log_folder, int(s)) for s in seeds]
            ]
            known = whole.result()
            wrong = np.mean([run.is_sure_but_wrong.mean() for run, _ in runs])
            found = sum(job.result().is_found for job in starts)
            print(
                f"{log_folder.name}: from a known pose, lost in {known.is_lost.sum():.0f} rows,"
                f" unsure in {100 * np.mean(known.deviations >= NEAR):.1f} %,"
                f" median error {np.median(known.errors):.2f} m, worst {known.errors.max():.2f} m;"
                f" found from scratch {found} of {len(starts)};"
                f" found again {sum(after.is_found for _, after in runs)} of {len(runs)},"
                f" sure but wrong {100 * wrong:.1f} %",
                flush=True,
            )
