"""Navigation's whole control cycle on a virtual clock, with the real converters and messages."""

import math
from dataclasses import replace

import numpy as np
from harness import Harness
from room import Body, write_room

from advt_ros import load_problem
from advt_ros.control import events, jobs
from advt_ros.messages.adapters import make_adapters
from advt_ros.planner.agent import Agent
from advt_ros.settings.nodes import PLANNER_LIVE
from advt_ros.settings.presets import read_preset


class NavigationHarness(Harness):
    """`body` can `move`, and write its `odometry` and its `scan`."""

    def __init__(self, planner, body, told, step=0.1, scan_every=1, scan_latency=0.0, **options):
        wiring = read_preset("navigation", "realtime")
        inputs = make_adapters("inputs", wiring, planner.problem, False)
        options = {name: wiring[name] for name in PLANNER_LIVE.keys() & wiring.keys()} | options
        super().__init__(planner, 0.1, inputs, **options)
        self.body, self.teleoperation, self.loses = body, None, lambda: False
        self._step, self._scan_every, self._steps = step, scan_every, 0
        self._scan_latency, self.stamp_offset = scan_latency, 0.0  # of the scans
        rng = np.random.default_rng(0)
        self.tell(jobs.Restart(None if told is None else rng.normal(told, 0.05, (1000, 3))))
        self.later(0.07, lambda: self.every(step, self.step))

    def step(self):
        self.body.move(*self.teleoperation or self.command, self._step)
        self._steps += 1
        if not self.loses():
            self.tell(events.Sensed(0, self.body.odometry(self.stamp), self.stamp))
        if self._steps % self._scan_every == 0:
            stamp = self.stamp + self.stamp_offset
            scan = events.Sensed(1, self.body.scan(stamp), stamp)
            self.later(self._scan_latency, lambda: self.tell(scan))

    def perform(self, job):
        """A number of simulations repeats exactly."""
        if isinstance(job, jobs.Search):
            job = replace(job, simulations=self.parameters["simulations"])
        return super().perform(job)

    @property
    def status(self):
        return self.reports[-1].decision.status if self.reports else ""

    def says(self, status):
        return lambda: self.status == status

    @property
    def pose(self):
        return self.planner.slots.known.fix.pose

    @property
    def error(self):
        return math.dist(self.pose[:2], self.body.pose[:2])


def in_a_room(
    folder, pose, goal=None, size=(9, 6), model=None, furniture=(), told=None, harness=None, **body
):
    path, walls = write_room(folder, *size, furniture)
    problem = load_problem("navigation", map=path, endless=True, **model or {})
    if goal:
        problem.set_parameters(goal=goal)
    planner = Agent(problem, memory_mb=8, **{"seed": 0} | (told or {}))
    return NavigationHarness(
        planner, Body(walls, pose, **body), pose, simulations=800, **harness or {}
    )


def arrives(robot, seconds=60):
    goal = robot.planner.problem.parameters.goal
    is_there = robot.run(seconds, robot.says("arrived"))
    return is_there and math.dist(robot.body.pose[:2], goal[:2]) < 0.25


def statuses(robot, since=0):
    return {report.decision.status for report in robot.reports[10 * since :]}
