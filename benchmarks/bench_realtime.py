"""Measure real time, with planner and simulator as separate processes on loopback.

Run it as: scripts/in-env python benchmarks/bench_realtime.py timing|rates|returns|memory
"""

import argparse
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from advt_ros.msg import Statistics

from advt_ros.evaluation.summary import half_width
from advt_ros.ros.launching.demo import command_of
from advt_ros.ros.launching.missions import plan_mission

PATIENCE = 120  # seconds without a decision


@dataclass
class Mission:
    node: Any
    planner: subprocess.Popen[bytes]
    simulator: subprocess.Popen[bytes]
    log: Path
    latencies: list[float] = field(default_factory=list)
    missed: int = 0
    heard: float = field(default_factory=time.monotonic)

    def hear(self, statistics: Any) -> None:
        self.missed, self.heard = statistics.missed_ticks, time.monotonic()
        if statistics.step > 0:  # An episode's first action answers its start, and not a tick.
            self.latencies.append(statistics.latency)

    def run_until(self, is_done: Callable[[], bool] = lambda: False) -> None:
        while self.simulator.poll() is None and not is_done():
            if self.planner.poll() is not None or time.monotonic() - self.heard > PATIENCE:
                raise SystemExit(f"The planner is silent:\n{self.log.read_text()[-2000:]}")
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def describe(self) -> str:
        episodes = re.findall(
            r": (\w+) after \d+ steps, discounted return (\S+)", self.log.read_text()
        )
        returns = [float(total) for _, total in episodes]
        successes = np.mean([outcome == "success" for outcome, _ in episodes])
        middle, tail = 1000 * np.percentile(self.latencies, [50, 99])
        return (
            f"{len(episodes)} episodes, return {np.mean(returns):.1f} ± {half_width(returns):.1f}, "
            f"success {successes:.1%}; {len(self.latencies)} cycles, {self.missed} missed ticks, "
            f"latency {middle:.1f} ms (median), {tail:.1f} ms (99th percentile)"
        )


@contextmanager
def mission(problem: str, **arguments: Any) -> Iterator[Mission]:
    node = rclpy.create_node("benchmark")
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        given = {"mode": "realtime"} | {name: str(value) for name, value in arguments.items()}
        commands = map(command_of, plan_mission(problem, given, Path(folder)))
        planner, simulator = (subprocess.Popen(c, stdout=log, stderr=log) for c in commands)
        running = Mission(node, planner, simulator, Path(log.name))
        node.create_subscription(Statistics, "statistics", running.hear, 1000)
        try:
            yield running
        finally:
            for process in planner, simulator:
                process.send_signal(signal.SIGINT)
                process.wait(30)
            node.destroy_node()


def timing(episodes: int) -> None:
    with mission("pushbox2d", period=0.1) as running:
        running.run_until(lambda: len(running.latencies) >= 3000)
        print(f"pushbox2d at 10 Hz: {running.describe()}")


def rates(episodes: int) -> None:
    for rate in 50, 75, 100:
        budget = {"period": 1 / rate, "final_seconds": min(0.004, 0.25 / rate)}
        with mission("pushbox2d", episodes=episodes, **budget) as running:
            running.run_until()
            print(f"pushbox2d at {rate} Hz: {running.describe()}", flush=True)


def returns(episodes: int) -> None:
    for problem, period in ("pushbox2d", 0.05), ("parking2d", 0.05), ("lunar_lander", 0.2):
        for mode in "lockstep", "realtime":
            with mission(
                problem, mode=mode, episodes=episodes, period=period, seconds=0.03
            ) as running:
                running.run_until()
                print(f"{problem}, {mode}: {running.describe()}", flush=True)


def memory(episodes: int) -> None:
    with mission("parking2d", period=0.002, final_seconds=0.0003, seconds=0.0005) as running:
        for steps in 5_000, 25_000, 50_000, 75_000, 100_000:
            running.run_until(lambda steps=steps: len(running.latencies) >= steps)
            pages = int(Path(f"/proc/{running.planner.pid}/statm").read_text().split()[1])
            print(
                f"after {steps} steps: {pages * os.sysconf('SC_PAGESIZE') / 2**20:.1f} MiB",
                flush=True,
            )


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (timing, rates, returns, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--episodes", type=int, default=100, help="for rates and returns")
    chosen = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    rclpy.init()
    measures[chosen.measure](chosen.episodes)
