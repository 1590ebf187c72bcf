"""A real planner in its control cycle, on a virtual clock. A job takes the time that it took."""

import heapq
import itertools
import logging
import time

import numpy as np

from advt_ros.control import events, jobs, orders
from advt_ros.control.cycle import Cycle
from advt_ros.control.executor import JobExecutor
from advt_ros.control.health import Health
from advt_ros.control.timeline import Moment, Timeline
from advt_ros.settings.nodes import PLANNER_LIVE, budget_for

EPOCH, WATCHDOG = 1000.0, 0.05
QUIET = logging.Logger("quiet", logging.CRITICAL)


class Agenda:
    def __init__(self):
        self.now, self._heap, self.serial = 0.0, [], itertools.count(1)

    def later(self, seconds, happening):
        heapq.heappush(self._heap, (self.now + seconds, next(self.serial), happening))

    def every(self, seconds, happening):
        self.later(seconds, lambda: (self.every(seconds, happening), happening()))

    def advance(self):
        """Move on to the next happening, and return it."""
        self.now, _, happening = heapq.heappop(self._heap)
        return happening


def node_parameters(problem, period, **changes):
    parameters = {name: option.default for name, option in PLANNER_LIVE.items()}
    parameters |= {"mode": "realtime", "period": period, "first_particles": 0}
    parameters |= {"wait_for_task": False}
    return parameters | budget_for(period) | {"safe_action": problem.safe_action} | changes


class Harness(Agenda):
    """`duration(job, measured)` says how long a job counts for."""

    def __init__(self, planner, period, inputs=(), duration=lambda job, measured: 1e-4, **changes):
        super().__init__()
        changes["first_particles"] = planner.settings.first_particles
        self.planner, self.duration, self.alarm = planner, duration, 0
        self.parameters = node_parameters(planner.problem, period, **changes)
        self.health, self.offset = Health(QUIET, lambda: self.now), EPOCH
        timeline = Timeline(Moment(self.stamp, 0.0), is_simulated=False)
        self.cycle = Cycle(planner.problem, self.parameters, inputs, self.health, timeline)
        self.reports, self.driven, self.announced = [], [], []
        self.executor, self.on_command = (
            JobExecutor(planner, self.reports.append),
            self.announced.append,
        )
        self.tell(events.Activate())
        self.every(WATCHDOG, lambda: self.tell(events.Wake()))
        self.every(WATCHDOG, lambda: self.tell(events.Repeat()))

    @property
    def stamp(self):
        return self.now + self.offset

    @property
    def command(self):
        """What a driver with a timeout executes."""
        is_fresh = self.driven and self.now - self.driven[-1][0] < 0.5
        return self.driven[-1][1] if is_fresh else np.zeros(len(self.planner.problem.action_space))

    def run(self, seconds, until=lambda: False):
        """Returns whether the condition came true in time."""
        end = self.now + seconds
        while self.now < end and not until():
            self.advance()()
        return bool(until())

    def perform(self, job):
        return self.executor.perform(job)

    def tell(self, event):
        for order in self.cycle.handle(event, Moment(self.stamp, self.now)):
            match order:
                case orders.Announce():
                    self.on_command(order)
                case orders.Drive(values):
                    self.driven.append((self.now, values))
                case orders.Alarm(seconds):
                    self.alarm = alarm = next(self.serial)
                    self.later(
                        seconds, lambda a=alarm: a == self.alarm and self.tell(events.Wake())
                    )
                case jobs.Job():
                    started, result = time.thread_time(), self.perform(order)
                    seconds = self.duration(order, time.thread_time() - started)
                    self.later(seconds, lambda r=result: self.tell(events.Done(r)))
