"""Measure real time, with planner and simulator as separate processes on loopback.

Run it as: scripts/in-env python benchmarks/bench_realtime.py rate|footprint|idle|view|record
"""

import argparse
import math
import multiprocessing
import os
import re
import signal
import subprocess
import sys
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
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty

from advt_ros.evaluation.summary import half_width
from advt_ros.navigation import DEMO_MAP
from advt_ros.navigation.simulation import Base
from advt_ros.ros.common import header
from advt_ros.ros.launching.demo import command_of
from advt_ros.ros.launching.missions import plan_mission

PATIENCE = 120  # seconds without a decision
PAIRS = 6  # of runs with and without the view, since the machine's speed drifts


@dataclass
class Mission:
    node: Any
    planner: subprocess.Popen[bytes]
    simulator: subprocess.Popen[bytes] | None
    log: Path
    started: float = field(default_factory=time.monotonic)  # the planner
    heard: float = field(default_factory=time.monotonic)
    first_heard: float = math.inf
    latencies: list[float] = field(default_factory=list)
    missed: int = 0
    simulations: int = 0
    causes: dict[str, str] = field(default_factory=dict)

    def hear(self, statistics: Any) -> None:
        self.missed, self.heard = statistics.missed_ticks, time.monotonic()
        self.simulations += statistics.simulations
        self.first_heard = min(self.first_heard, self.heard)
        if statistics.step > 0:  # An episode's first action answers its start, and not a tick.
            self.latencies.append(statistics.latency)

    def diagnose(self, array: Any) -> None:
        self.causes = {p.key: p.value for p in array.status[0].values if "missed for" in p.key}

    def run_until(self, is_done: Callable[[], bool] = lambda: False) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self.node)
        while not (self.simulator and self.simulator.poll() is not None) and not is_done():
            if self.planner.poll() is not None or time.monotonic() - self.heard > PATIENCE:
                raise SystemExit(f"The planner is silent:\n{self.log.read_text()[-2000:]}")
            executor.spin_once(0.1)
        executor.shutdown()

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.run_until(lambda: time.monotonic() > end)

    @property
    def episodes(self) -> list[tuple[str, str]]:
        return re.findall(r": (\w+) after \d+ steps, discounted return (\S+)", self.log.read_text())

    @property
    def totals(self) -> list[float]:
        return [self.simulations, cpu_seconds(self.planner.pid), self.missed, len(self.latencies)]

    def describe(self) -> str:
        episodes = self.episodes
        returns = [float(total) for _, total in episodes]
        successes = np.mean([outcome == "success" for outcome, _ in episodes])
        middle, tail = 1000 * np.percentile(self.latencies, [50, 99])
        return (
            f"{len(episodes)} episodes, return {np.mean(returns):.1f} ± {half_width(returns):.1f}, "
            f"success {successes:.1%}; {len(self.latencies)} cycles, {self.missed} missed ticks, "
            f"latency {middle:.1f} ms (median), {tail:.1f} ms (99th percentile)"
        )


@contextmanager
def mission(problem: str, delay: float = 0.0, **arguments: Any) -> Iterator[Mission]:
    """The planner starts `delay` seconds after the simulator."""
    node = rclpy.create_node("benchmark")
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        given = {"mode": "realtime", "preset": "default"}
        given |= {name: str(value) for name, value in arguments.items()}
        own, *others = map(command_of, plan_mission(problem, given, Path(folder)))
        simulator = subprocess.Popen(others[0], stdout=log, stderr=log) if others else None
        viewer = subprocess.Popen(others[1], stdout=log, stderr=log) if others[1:] else None
        time.sleep(delay)
        planner = subprocess.Popen(own, stdout=log, stderr=log)
        running = Mission(node, planner, simulator, Path(log.name))
        node.create_subscription(Statistics, "statistics", running.hear, 1000)
        node.create_subscription(DiagnosticArray, "/diagnostics", running.diagnose, 1)
        try:
            yield running
        finally:
            for process in filter(None, [planner, simulator, viewer]):
                process.send_signal(signal.SIGINT)
                process.wait(30)
            node.destroy_node()


def bare_node(period: float, is_simulated: bool, ticks: Any) -> None:
    """Nothing but rclpy and one timer, which counts its calls."""
    rclpy.init()
    node = rclpy.create_node(
        "bare", parameter_overrides=[Parameter("use_sim_time", value=is_simulated)]
    )
    node.create_timer(period, lambda: setattr(ticks, "value", ticks.value + 1))
    rclpy.spin(node)


@contextmanager
def yardstick(period: float, is_simulated: bool = False) -> Iterator[tuple[int, Any]]:
    context = multiprocessing.get_context("spawn")
    ticks = context.RawValue("q")
    process = context.Process(target=bare_node, args=(period, is_simulated, ticks))
    process.start()
    try:
        yield process.pid or 0, ticks
    finally:
        process.kill()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def rate(cycles: int) -> None:
    """100 Hz, beside a bare timer; then lockstep on the same episodes, with the same budget."""
    for problem in "pushbox2d", "parking2d":
        with yardstick(0.01) as (_, ticks), mission(problem, period=0.01) as running:
            running.run_until(lambda: ticks.value > 0 and len(running.latencies) > 0)
            started, first = time.monotonic(), ticks.value
            running.run_until(lambda: len(running.latencies) >= cycles)
            missed = round((time.monotonic() - started) / 0.01) - (ticks.value - first)
            print(f"{problem} at 100 Hz: {running.describe()}; the bare timer missed {missed}")
            print(f"  by cause: {running.causes}", flush=True)
            episodes = len(running.episodes)
        with mission(problem, mode="lockstep", seconds=0.008, episodes=episodes) as running:
            running.run_until()
            print(f"{problem} in lockstep: {running.describe()}", flush=True)


def footprint(cycles: int) -> None:
    """The time to the first action, and the memory, with the default settings."""
    for problem in "parking2d", "pushbox2d", "lunar_lander", "navigation":
        for _ in range(2):  # The first start may compile.
            mode = {} if problem == "navigation" else {"mode": "lockstep"}
            with mission(problem, delay=4.0, **mode) as running:
                running.run_until(lambda: running.first_heard < math.inf)
                running.run_until(lambda: len(running.latencies) >= 30)
                pages = int(Path(f"/proc/{running.planner.pid}/statm").read_text().split()[1])
        seconds, size = running.first_heard - running.started, pages * os.sysconf("SC_PAGESIZE")
        print(f"{problem}: first action after {seconds:.2f} s, {size / 2**20:.0f} MiB", flush=True)


def idle(cycles: int) -> None:
    """The share of a core with nothing to do, beside that of a bare node."""
    room = {"model.map": DEMO_MAP, "simulator": "false", "model.laser_pose": [0, 0, 0]}
    for problem, arguments in [
        ("parking2d", {"simulator": "false"}),
        ("navigation", room),
        ("navigation", room | {"use_sim_time": "true"}),
    ]:
        is_simulated = "use_sim_time" in arguments
        with yardstick(0.1, is_simulated) as (bare, _), mission(problem, **arguments) as running:
            if problem == "navigation":
                stand_still(running.node, is_simulated)
            running.wait(12)
            before = np.array([cpu_seconds(running.planner.pid), cpu_seconds(bare)])
            running.wait(20)
            own, least = (
                np.array([cpu_seconds(running.planner.pid), cpu_seconds(bare)]) - before
            ) / 20
        print(
            f"{problem}{', /clock at 100 Hz' * is_simulated}: {own:.1%}, bare {least:.1%}",
            flush=True,
        )


def view(cycles: int) -> None:
    """With no viewer and with a browser on its page, in turns. The browser yields the cores."""
    sys.path.append(str(Path(__file__).parents[1] / "test"))
    from browser import chromium, free_port

    for problem, period in ("parking2d", 0.1), ("pushbox2d", 0.01):
        sums = np.zeros((PAIRS, 2, 4))
        for turn in range(2 * PAIRS):
            pair, is_watched = turn // 2, (turn + 1) // 2 % 2
            port = free_port() * is_watched
            with (
                chromium(yields=True) as browser,
                mission(problem, period=period, view=port) as run,
            ):
                run.run_until(lambda: len(run.latencies) > 0)
                if port:
                    run.run_until(lambda: "http" in run.log.read_text())
                    browser.open(port)
                    run.run_until(lambda: browser.step is not None)
                run.wait(2)
                sums[pair, is_watched] -= run.totals
                run.wait(20)
                sums[pair, is_watched] += run.totals
        off, on = (sums[..., 0] / sums[..., 1]).T
        kept = f"{np.mean(on / off):.1%} ± {half_width((on / off).tolist()):.1%}"
        without, watched = (f"{m:g} of {m + met:g}" for m, met in sums[..., 2:].sum(axis=0))
        print(
            f"{problem} at {1 / period:g} Hz: {kept} of the simulations per CPU second; "
            f"{watched} ticks missed, against {without}",
            flush=True,
        )


def record(cycles: int) -> None:
    """A minute at 10 Hz, with a bag of the sensors' topics."""
    for problem in "lunar_lander", "navigation":
        with tempfile.TemporaryDirectory() as bag, mission(problem, period=0.1, record=bag) as run:
            run.run_until(lambda: len(run.latencies) >= 600)
            size = sum(file.stat().st_size for file in Path(bag).rglob("*.mcap")) / 2**20
            print(f"{problem}: {run.missed} of 600 ticks missed, {size:.1f} MiB", flush=True)


def stand_still(node: Any, is_simulated: bool) -> None:
    """Play a robot that stands, and a user who has cancelled its goal."""
    base, kinds = (
        Base(0),
        {"odom": Odometry, "scan": LaserScan, "cancel_goal": Empty, "/clock": Clock},
    )
    odometry, scans, cancels, clock = (node.create_publisher(k, t, 1) for t, k in kinds.items())
    rays = {
        "angle_increment": math.tau / 360,
        "range_max": 5.0,
        "ranges": base.drive(0, 0).tolist(),
    }

    def send() -> None:
        odometry.publish(Odometry(header=header(node, "odom")))
        scans.publish(LaserScan(header=header(node, "laser"), **rays))

    node.create_timer(0.1, send)
    node.create_timer(5.0, lambda: cancels.publish(Empty()))
    if is_simulated:
        node.create_timer(0.01, lambda: clock.publish(Clock(clock=header(node, "").stamp)))


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (rate, footprint, idle, view, record)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--cycles", type=int, default=30_000, help="for rate")
    chosen = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    rclpy.init()
    measures[chosen.measure](chosen.cycles)
