"""Faults and their right outcomes, with a real planner on a virtual clock."""

import math
import random

import cart
import numpy as np
import pytest
from harness import Harness
from storm import Gauge
from toys import tiger

from advt_ros.belief.surprise import surprise
from advt_ros.control import events, jobs
from advt_ros.control.states import State
from advt_ros.planner.agent import Agent
from advt_ros.planner.sizing import memory_for, particles_for
from advt_ros.settings.schema import Settings

PERIOD = 0.05


class Cart(Harness):
    """It moves as it is told, and has two gauges. `lie` turns the right one's reading."""

    def __init__(self, **changes):
        settings = {"particles": 500, "memory_mb": 4, "max_depth": 1, "exploration": 0.01}
        planner = Agent(cart.make_problem(), **settings)
        changes = {"seconds": 5e-4, "final_seconds": 5e-4} | changes
        super().__init__(planner, PERIOD, [Gauge("left"), Gauge("right")], **changes)
        self.x, self.dice, self.lie = 0.0, random.Random(0), lambda reading: reading
        self.every(PERIOD, self.move)

    def move(self):
        self.x = self.dice.gauss(self.x + self.command[0], 0.05)
        left, right = (self.dice.gauss(self.x, 1.0) for _ in range(2))
        self.tell(events.Sensed(0, left, self.stamp))
        self.tell(events.Sensed(1, self.lie(right), self.stamp))

    def drives(self):
        return self.cycle.state is State.DRIVING and self.command[0] != 0

    def stands(self):
        return self.cycle.state is State.STOPPED and self.command[0] == 0


def test_a_sensor_that_stops_making_sense_stops_the_robot_and_spoils_no_belief():
    robot = Cart()
    assert not robot.run(15, until=lambda: robot.health.fault)
    assert robot.cycle.figures["surprise of right"] < 6
    robot.lie = lambda reading: reading - 12
    assert robot.run(1.5, robot.stands)
    assert "readings on right do not fit" in robot.health.fault
    assert robot.cycle.figures["surprise of right"] > 6
    assert not robot.run(10, robot.drives)
    assert robot.planner.particles.mean() == pytest.approx(robot.x, abs=0.7)
    robot.lie = lambda reading: reading
    assert robot.run(1.5, robot.drives)


def test_a_lone_outlier_is_left_out_and_named_in_the_health_report():
    robot = Cart()
    robot.run(1, until=lambda: False)
    lies = [40.0]
    robot.lie = lambda reading: reading + (lies.pop() if lies else 0)
    assert not robot.run(0.5, until=lambda: robot.health.fault)
    assert "cannot explain the reading right=" in robot.health.warning
    assert robot.planner.particles.mean() == pytest.approx(robot.x, abs=1.0)


def test_a_limit_of_zero_trusts_every_sensor():
    robot = Cart(surprise_limit=0.0)
    robot.lie = lambda reading: reading - 12
    assert not robot.run(3, until=lambda: robot.health.fault)


@pytest.mark.parametrize("factor", [1e-30, 1.0, 1e30])
def test_surprise_ignores_a_constant_factor_of_the_likelihood(factor):
    def likelihood(state, action, observation, p):
        return factor * math.exp(-0.5 * ((observation[0] - state[0]) / 0.05) ** 2)

    planner = Agent(tiger(True, likelihood=likelihood), memory_mb=4, heuristic="rollout")
    noise, states, listen = np.zeros(1, dtype=np.uint64), np.zeros((50, 1)), np.zeros(1)
    fair, odd = (surprise(planner.model, noise, states, listen, np.array([x])) for x in (0.05, 0.3))
    assert fair < 1
    assert odd == pytest.approx(17.5, rel=0.3)  # (6² - 1) / 2


@pytest.mark.parametrize(
    ("slow", "cause", "cure"),
    [(jobs.Filter, "filter", "particles"), (jobs.Report, "reporting", "reports")],
)
def test_work_that_never_fits_is_counted_and_named_with_its_cure(slow, cause, cure):
    def duration(job, measured):
        return (
            1.5 * PERIOD * len(getattr(job, "steps", [0] * 20)) if isinstance(job, slow) else 1e-4
        )

    robot = Cart(duration=duration)
    assert robot.run(10, until=lambda: robot.health.fault)
    assert robot.stands()
    assert cause in robot.health.fault
    assert cure in robot.health.fault
    assert set(robot.health.missed) == {cause}


def test_a_search_that_overruns_a_little_keeps_the_robot_going():
    robot = Cart(duration=lambda job, _: 1.6 * PERIOD if isinstance(job, jobs.Search) else 1e-4)
    assert not robot.run(5, until=lambda: robot.health.fault)
    assert robot.health.missed["search"] > 20
    assert robot.planner.particles.mean() == pytest.approx(robot.x, abs=0.7)


def test_a_clock_that_leaps_ahead_costs_no_tick_and_no_belief():
    robot = Cart()
    robot.run(2)
    robot.offset += 1e9
    assert not robot.run(2, until=lambda: robot.health.fault)
    assert not robot.health.missed
    assert robot.planner.particles.mean() == pytest.approx(robot.x, abs=0.7)


@pytest.mark.parametrize(("safe_action", "falls_silent"), [(0.0, True), (-0.01, False)])
def test_after_an_episode_only_a_command_to_stand_falls_silent(safe_action, falls_silent):
    robot = Cart(safe_action=(safe_action,))
    robot.run(1)
    robot.tell(events.Observed(0, 5, terminal=True))
    robot.run(5)
    when, command = robot.driven[-1]
    assert command == [safe_action]
    assert (when < 4) == falls_silent


def test_a_late_observation_takes_back_the_guess_and_is_answered_at_once():
    planner = Agent(cart.make_problem(), particles=2000, memory_mb=4)
    harness = Harness(planner, PERIOD, seconds=5e-4)
    harness.tell(events.Observed(0, 0))
    harness.run(1, until=lambda: len(harness.announced) == 2)
    assert harness.now == pytest.approx(1.25 * PERIOD, abs=1e-3)
    harness.tell(events.Observed(0, 1, [2.0, 2.0], [0.1]))
    harness.run(1, until=lambda: len(harness.announced) == 3)
    assert harness.now == pytest.approx(1.25 * PERIOD, abs=2e-3)
    assert [command.step for command in harness.announced] == [0, 1, 1]
    assert planner.particles.mean() == pytest.approx((0.1 + 4) / 3, abs=0.06)


def test_sizes_follow_the_period():
    settings, problem = Settings(), cart.make_problem()
    assert memory_for(settings, 0.008, 0) < memory_for(settings, 0.1, 0) < settings.memory_mb
    assert memory_for(settings, 10.0, 0) == memory_for(settings, 0.1, 10**7) == settings.memory_mb
    assert particles_for(problem, settings, 1e-6) == 200
    assert particles_for(problem, settings, 1000.0) == settings.particles


def test_a_senseless_optional_sensor_that_is_unplugged_frees_the_robot():
    robot = Cart()
    robot.run(2)
    robot.lie = lambda reading: reading - 12
    assert robot.run(2, robot.stands)
    robot.lie = lambda reading: math.nan
    assert robot.run(4, robot.drives)


def test_a_precaution_after_an_episode_does_not_end_the_silence():
    robot = Cart()
    robot.run(1)
    robot.tell(events.Observed(0, 5, terminal=True))
    for event in events.Stop(), events.Deactivate(), events.Activate():
        robot.tell(event)
    robot.run(5)
    assert robot.driven[-1][0] < 4


def test_a_robot_that_answers_each_action_at_once_is_held_to_the_period():
    harness = Harness(Agent(cart.make_problem(), particles=100, memory_mb=4), PERIOD, seconds=5e-4)

    def answer(command):
        harness.announced.append(command)
        harness.later(
            1e-3, lambda: harness.tell(events.Observed(0, command.step + 1, [0.0, 0.0], [0.0]))
        )

    harness.on_command = answer
    harness.tell(events.Observed(0, 0))
    harness.run(40 * PERIOD)
    assert [command.step for command in harness.announced] == list(range(len(harness.announced)))
    assert 40 <= len(harness.announced) <= 42
