"""The cart of dock.py as a real one: it moves in continuous time, and may be late in three ways."""

import random
from collections import deque

import dock
from harness import Harness
from storm import Gauge

from advt_ros.control import events, jobs
from advt_ros.control.tasks import Task
from advt_ros.planner.agent import Agent

TICK = 0.01


class Physics:
    """From the definitions of dead time and lag. It shares no code with the planner."""

    def __init__(self, gap=2.0, delay=0.0, lag=0.0):
        self.gap, self.least, self.speed, self.lag = gap, gap, 0.0, lag
        self.pipe = deque([0.0] * round(delay / TICK))

    def move(self, command):
        self.pipe.append(command)
        self.speed += (self.pipe.popleft() - self.speed) * TICK / (self.lag + TICK)
        self.gap -= TICK * self.speed
        self.least = min(self.least, self.gap)

    def is_docked(self, gap=0.12):
        return abs(self.gap - gap) < 0.1 and self.least > 0 and abs(self.speed) < 0.01


class LateCart(Harness):
    """Its readings come `transit()` after their stamps, and are `age` older than those."""

    def __init__(
        self, body, transit=lambda: 0.0, age=0.0, told=None, gauge=None, seed=0, **changes
    ):
        settings = {"particles": 500, "memory_mb": 4, "seed": seed} | (told or {})
        planner = Agent(dock.make_problem(), **settings)
        super().__init__(planner, dock.PERIOD, [gauge or Gauge("range")], **changes)
        self.body, self.transit, self.dice, self.faults = body, transit, random.Random(seed), 0
        self.past = deque([body.gap], maxlen=1 + round(age / TICK))
        self.every(TICK, self.move)
        self.later(0.043, lambda: self.every(0.05, self.sense))

    def perform(self, job):
        """A count stands for the time, so that no machine's speed matters."""
        if isinstance(job, jobs.Search):
            return self.planner.plan(simulations=400, repeats=False)
        return 1 if isinstance(job, jobs.LookAhead) else super().perform(job)

    def move(self):
        self.body.move(self.command[0])
        self.past.append(self.body.gap)
        self.faults += bool(self.health.fault)

    def sense(self):
        reading = events.Sensed(0, self.dice.gauss(self.past[0], dock.NOISE), self.stamp)
        self.later(self.transit(), lambda: self.tell(reading))

    def start(self, timeout=0.0, **parameters):
        self.planner.problem.set_parameters(**parameters)
        self.tell(events.StartTask(task := Task(True, timeout)))
        return task

    def shuttle(self, seconds, until=lambda: False):
        """To and fro, with a new goal every two seconds."""
        for turn in range(round(seconds / 2)):
            self.start(gap=(0.8, 2.2)[turn % 2] + 0.2 * self.dice.random())
            if self.run(2, until):
                return True
        return False
