"""A robot, its network and a worker on a virtual clock, all misbehaving, around a real Cycle.

Storms and calm take turns. The promises are checked from outside, on the cycle's orders alone.
"""

import math
import random

import numpy as np
from harness import EPOCH, QUIET, WATCHDOG, Agenda, node_parameters
from toys import nothing, see_nothing

from advt_ros import Continuous, Problem
from advt_ros.control import events, jobs, orders
from advt_ros.control.cycle import Cycle
from advt_ros.control.health import Health
from advt_ros.control.sensors import Hang
from advt_ros.control.states import State
from advt_ros.control.tasks import Task
from advt_ros.control.timeline import Moment, Timeline
from advt_ros.planner.decision import without_search

STORM_SECONDS, CALM_SECONDS = 3.0, 4.0
KINDS = "lockstep", "observation", "sensors"
PROBLEM = Problem(
    state=["x"],
    action=[Continuous("speed", -1, 1)],
    observation=["left", "right"],
    start=nothing,
    step=lambda state, action, after, p, rng: (0.0, False),
    observe=see_nothing,
    likelihood=lambda state, action, observation, p: 1.0,
)


class Gauge:
    """Its message is the reading itself."""

    detail, has_converter = None, False

    def __init__(self, topic, required=False, max_age=0.0, delay=0.0):
        self.topic, self.required, self.max_age, self.delay = topic, required, max_age, delay

    def read(self, message):
        if self.hangs():
            raise Hang(f"The converter of {self.topic} hangs.")
        return {self.topic: message}

    def hangs(self):
        return False

    def miss(self):
        return {}


class Storm(Agenda):
    def __init__(self, seed):
        super().__init__()
        self.dice, self.kind = random.Random(seed), KINDS[seed % 3]
        self.period = 0.05 if self.kind == "lockstep" else self.dice.choice([0.01, 0.02, 0.1])
        mode = "lockstep" if self.kind == "lockstep" else "realtime"
        timeouts = {"search_timeout": 0.3, "sensor_timeout": 0.5}
        self.parameters = node_parameters(PROBLEM, self.period, mode=mode, **timeouts)
        right = Gauge("right", delay=self.dice.choice([0, 3]) * self.period)
        right.hangs = lambda: self.now < self.hanging_until
        inputs = [Gauge("left", required=True), right] * (self.kind == "sensors")
        self.tasks, self.holds, self.is_told_to_stand = [], 0, False
        self.hanging_until = self.idle_until = self.slow_until = self.moved_at = 0.0
        self.offset, self.health = EPOCH, Health(QUIET, lambda: self.now)
        timeline = Timeline(Moment(EPOCH, 0.0), is_simulated=False)
        self.cycle = Cycle(PROBLEM, self.parameters, inputs, self.health, timeline)
        self.is_stormy, self.is_active, self.alarm, self.job = False, False, 0, None
        self.silent_until = self.senseless_until = 0.0
        self.episode, self.step, self.is_answered, self.sent = 0, 0, False, None
        # What the promises are checked against.
        self.turns, self.used, self.seen = 0, set(), set()
        self.last, self.stops, self.stops_at_job = None, 0, 0
        self.heard_at = self.commanded_at = 0.0
        self.hung_from, self.jumped_at, self.jumps = math.inf, -math.inf, 0

    def run(self, turns):
        self.activate()
        self.begin_episode()
        self.every(WATCHDOG, lambda: self.tell(events.Wake()))
        self.every(1.3 * WATCHDOG, lambda: self.tell(events.Repeat()))
        self.every(self.period, self.robot_step)
        self.every(0.1937, self.mischief)  # out of step with the ticks
        self.later(1.0, self.turn_weather)
        while self.turns < turns:
            happening = self.advance()
            self.check_deadlines()
            happening()
        return self

    def happens(self, chance):
        return self.is_stormy and self.dice.random() < chance

    # The weather, and the user.

    def turn_weather(self):
        if not self.is_stormy:
            assert self.now - self.commanded_at < 3 * self.period, "it has not resumed"
            assert not self.health.fault, "it has not resumed"
            assert all(task.ending for task in self.tasks), "a task never ends"
            self.tasks = []
        self.is_stormy = not self.is_stormy
        self.later(STORM_SECONDS if self.is_stormy else CALM_SECONDS, self.turn_weather)
        if not self.is_stormy:
            self.activate()
            self.start_task(Task())
            self.later(1.0, self.help_if_asked)
            self.later(1.0, lambda: self.start_task(Task()))

    def help_if_asked(self):
        """Only a failed reset, or a lost start or step on `observation`, may need the user."""
        if self.kind == "sensors" and self.cycle.state is State.DESYNCHRONISED:
            assert "the model is broken" in self.health.fault
            self.tell(jobs.Restart(None))
        elif self.cycle.state is State.DESYNCHRONISED or self.kind == "lockstep":
            self.begin_episode()

    def activate(self):
        if not self.is_active:
            self.is_active, self.heard_at = True, self.now
            self.tell(events.Activate())

    def start_task(self, task):
        self.is_told_to_stand = False
        self.tasks += [task] * task.is_requested
        self.tell(events.StartTask(task))

    def hold(self, change):
        self.holds += change
        self.tell(events.Hold(is_release=change < 0))

    def mischief(self):
        if self.happens(0.1):
            self.start_task(Task(True, self.dice.choice([0.0, 0.3])))
        if self.tasks and not self.tasks[-1].ending and self.happens(0.1):
            task, was_concluding = self.tasks[-1], self.kind != "sensors"
            self.tell(events.CancelTask(task))
            self.is_told_to_stand = not was_concluding
        if self.happens(0.03):
            self.hold(1)
            self.later(0.4, lambda: self.hold(-1))
        for i in range(100 * self.happens(0.02)):
            self.later(i / 100, lambda: self.tell(jobs.Reconfigure({})))
        for trouble, chance in ("hanging_until", 0.02), ("idle_until", 0.03), ("slow_until", 0.08):
            if self.happens(chance):
                setattr(self, trouble, self.now + self.dice.uniform(0.2, 0.9))
        if self.happens(0.05):
            self.offset += self.dice.choice([-100, -0.7, 30, 1e6])
            self.jumped_at, self.jumps = self.now, self.jumps + 1
        if self.happens(0.05):
            self.silent_until = self.now + self.dice.uniform(0, 1)
        if self.happens(0.03):
            self.senseless_until = self.now + 1.5
        if self.happens(0.05):
            self.parameters["seconds"] = self.dice.uniform(0.1, 0.8) * self.period
            self.tell(jobs.Reconfigure({}))
        if self.happens(0.03):
            self.tell(jobs.Restart(None))
        if self.happens(0.2):
            self.tell(events.Stop())
        if self.is_active and self.happens(0.05):
            self.tell(events.Deactivate())
            self.is_active = False
            assert self.last.safe, "no stop at deactivation"
        elif self.happens(0.5):
            self.activate()

    # The robot and its network.

    def begin_episode(self):
        if self.kind != "sensors":
            self.episode, self.step = self.episode + 1, 0
            self.observe()

    def robot_step(self):
        if self.now < self.silent_until:
            return
        if self.kind == "sensors":
            for source in 0, 1:
                self.send(events.Sensed(source, self.reading(), self.now + self.offset))
        elif not self.is_answered and (self.kind == "lockstep" or self.step == 0):
            self.send(self.sent)
        else:
            self.step += 1
            is_over = self.happens(0.02)
            self.observe([self.reading(), math.nan], is_over)
            if is_over:
                self.begin_episode()

    def reading(self):
        """No two are equal, and one that makes no sense is negative."""
        return next(self.serial) * (-1.0 if self.now < self.senseless_until else 1.0)

    def observe(self, values=(), terminal=False):
        stamp, self.is_answered = self.now + self.offset, False
        self.sent = events.Observed(self.episode, self.step, values, (), terminal, stamp)
        self.send(self.sent)

    def send(self, message):
        for _ in range(1 - self.happens(0.1) + self.happens(0.1)):
            delay = self.dice.uniform(0, 4 if self.happens(0.1) else 0.01) * self.period
            self.later(delay, lambda: self.deliver(message))

    def deliver(self, message):
        if getattr(message, "source", 0) == 0:
            self.heard_at = self.now
        self.tell(message)

    # The worker.

    def begin(self, job):
        assert self.job is None, "two jobs at once"
        seconds = getattr(job, "seconds", 0.1 * self.period)
        self.job, self.stops_at_job, self.is_stuck = job, self.stops, self.happens(0.01)
        result = self.result_of(job)
        result = RuntimeError("the model is broken") if self.happens(0.01) else result
        self.finish = lambda: self.job is job and self.end(result)
        if self.is_stuck and not isinstance(job, jobs.Reconfigure):
            self.hung_from = self.now + seconds
        seconds += 0.25 * (self.now < self.slow_until)  # which is not yet a hang
        self.later(self.dice.uniform(0, 0.9) if self.is_stuck else seconds, self.finish)

    def result_of(self, job):
        if isinstance(job, jobs.Search):
            speed = self.dice.choice([math.nan, math.inf, 7]) if self.happens(0.02) else 0.5
            return without_search(np.array([speed]), "")
        if isinstance(job, jobs.Filter):
            parts = [part for step in job.steps for part in (step, *step.late)]
            readings = [x for part in parts for x in part.observation if not math.isnan(x)]
            assert self.used.isdisjoint(readings), "an observation is used twice"
            self.used.update(readings)
            judged = (
                {t: 99.0 * (step.observation[e[0]] < 0) for t, e in step.inputs.items()}
                for step in job.steps
            )
            rest = without_search(np.zeros(1), "idle") if self.now < self.idle_until else None
            is_over = self.kind == "sensors" and self.happens(0.003)
            outcomes = (0.0, 1.0, 0.0) if is_over else (1.0, 0.0, 0.0)
            return jobs.Filtered(False, 1.0, 0, tuple(judged), rest, "", outcomes)
        if isinstance(job, jobs.Restart) and job.is_start:
            self.used.clear()  # A clock that jumps back makes an echo look like a new start.
        if isinstance(job, jobs.Conclude):
            return 0.0, 0.5, 0.5
        return jobs.Filtered(self.happens(0.5), 1.0) if isinstance(job, jobs.Restart) else 1

    def end(self, result):
        job, self.job, self.hung_from = self.job, None, math.inf
        is_fresh = isinstance(job, jobs.Search) and self.stops == self.stops_at_job
        self.tell(events.Done(result), may_command=is_fresh)

    # The promises.

    def tell(self, event, may_command=False):
        is_echo = isinstance(event, events.Observed)  # which may get its answer again
        for order in self.cycle.handle(event, Moment(self.now + self.offset, self.now)):
            match order:
                case orders.Announce():
                    self.check_command(order, may_command, is_echo)
                case orders.Drive(values):
                    assert abs(values[0]) <= 1, "a command is out of bounds"
                    assert self.is_active, "a command after a stop"
                    is_held = self.last is not None and values is self.last.values
                    assert is_held or may_command or is_echo or not values[0], (
                        "a command after a stop"
                    )
                case orders.Alarm(seconds):
                    self.alarm = alarm = next(self.serial)
                    self.later(max(seconds, 1e-6), lambda a=alarm: self.ring(a))
                case orders.Interrupt() if not self.is_stuck:
                    self.later(1e-4, self.finish)
                case jobs.Job():
                    self.begin(order)
        self.seen.add(self.cycle.state)

    def ring(self, alarm):
        if alarm == self.alarm and self.is_active:
            self.tell(events.Wake())

    def check_command(self, command, may_command, is_echo):
        assert abs(command.values[0]) <= 1, "a command is out of bounds"
        place = command.episode, command.step
        self.is_answered |= place == (self.episode, self.step)
        is_new_place = self.last is None or place != (self.last.episode, self.last.step)
        self.turns += is_new_place
        if command.safe:
            assert not command.values.any()
            self.stops += command is not self.last
        elif command.values.any():
            assert not (self.holds or self.is_told_to_stand), "it drives with no task"
            self.moved_at = self.now
            is_repeat = (
                is_echo and not is_new_place and (self.kind == "lockstep" or not self.last.safe)
            )
            assert self.is_active and (may_command or is_repeat), "a command after a stop"
            self.commanded_at = self.now if may_command else self.commanded_at
        self.last = command

    def check_deadlines(self):
        if self.last is None or not self.last.values.any():
            return
        slack = self.period + 1e-5
        if self.now - self.jumped_at < 1:  # A jump hides the time since the event before it.
            slack += self.jumps * min(self.period, WATCHDOG)
        else:
            self.jumps = 0
        owed_from = max(self.heard_at, self.commanded_at * (self.kind == "lockstep"))
        is_owed = self.kind != "lockstep" or self.is_answered
        assert not is_owed or self.now - owed_from < 0.5 + slack, "it drives on in silence"
        assert self.now - self.hung_from < 0.3 + slack, "it drives on while the search hangs"
        is_fresh = self.now - self.moved_at < 2 * self.period + 0.3 + slack
        assert is_fresh or self.kind == "lockstep", "a command is older than its timeout"
