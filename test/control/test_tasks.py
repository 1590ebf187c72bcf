"""How tasks start and end, on a virtual clock."""

import dock
import pytest
from harness import Harness
from late_cart import LateCart, Physics

from advt_ros.control import events
from advt_ros.control.jobs import Restart
from advt_ros.control.states import State
from advt_ros.control.tasks import Outcome, Task
from advt_ros.planner.agent import Agent


def ends(cart, task, seconds=8):
    assert cart.run(seconds, until=lambda: task.ending)
    return task.ending.outcome


def test_with_no_task_and_no_terminal_it_stops_at_its_goal_and_a_new_goal_starts_it_again():
    cart = LateCart(Physics())
    cart.run(8)
    assert cart.body.is_docked()
    assert (cart.cycle.state, cart.reports[-1].decision.status) == (State.IDLE, "succeeded")
    assert cart.driven[-1][0] < 7  # It has fallen silent.
    cart.planner.problem.set_parameters(gap=1.0)
    cart.run(5)
    assert cart.body.is_docked(1.0)


def test_it_waits_for_a_task_and_tells_how_that_has_ended():
    cart = LateCart(Physics(delay=0.38), told={"command_delay": 0.38}, wait_for_task=True)
    cart.run(2)
    assert cart.body.gap == 2.0
    task = cart.start()
    assert ends(cart, task) is Outcome.SUCCEEDED
    assert task.ending.certainty == pytest.approx(task.chance_over, abs=0.05)
    assert 0.9 <= task.chance_over <= 1
    assert 20 < task.steps < 50
    cart.planner.problem.set_parameters(gap=1.0)
    cart.run(2)
    assert cart.body.is_docked()
    assert ends(cart, cart.start()) is Outcome.SUCCEEDED
    cart.run(1)
    assert cart.body.is_docked(1.0)


def test_a_crash_is_a_failure():
    cart = LateCart(Physics(1.05), safe_action=(1.0,))
    cart.tell(events.Hold())
    assert ends(cart, cart.start()) is Outcome.FAILED


def test_no_success_is_claimed_against_the_readings():
    cart = LateCart(Physics(1.0))
    cart.run(0.6)
    task, cart.body.gap = cart.start(), 2.5
    assert ends(cart, task) is Outcome.SUCCEEDED
    assert cart.body.gap < 0.2


def test_time_a_client_and_a_newer_task_each_end_one_and_the_robot_stands():
    cart = LateCart(Physics(3.0))
    first, second = cart.start(), cart.start(timeout=0.7)
    assert first.ending.outcome is Outcome.CANCELLED
    assert ends(cart, second) is Outcome.TIMED_OUT
    assert cart.now == pytest.approx(0.7, abs=0.06)
    assert not cart.command.any()
    third = cart.start()
    assert cart.run(1, until=lambda: cart.command.any())
    cart.tell(events.CancelTask(third))
    assert (third.ending.outcome, cart.command.any()) == (Outcome.CANCELLED, False)
    cart.planner.problem.set_parameters(gap=0.2)
    assert not cart.run(1, until=lambda: cart.command.any())


def test_a_fault_that_lasts_ends_it_with_the_cause():
    cart = LateCart(Physics(3.0))
    task = cart.start()
    cart.run(0.5)
    cart.transit = lambda: 1e6
    assert ends(cart, task) is Outcome.FAULTED
    assert "Nothing on range" in task.ending.reason


def test_a_hold_stops_it_at_once_until_the_release():
    cart = LateCart(Physics(3.0))
    cart.run(0.5)
    cart.tell(events.Hold())
    assert not cart.run(1, until=lambda: cart.command.any())
    cart.tell(events.Hold(is_release=True))
    assert cart.run(0.2, until=lambda: cart.command.any())


@pytest.mark.parametrize(
    ("gaps", "speed", "outcome"),
    [((0.13, 0.12), 0.1, Outcome.SUCCEEDED), ((0.05, -0.05), 1.0, Outcome.FAILED)],
)
def test_when_the_robot_ends_a_task_the_belief_tells_how(gaps, speed, outcome):
    planner = Agent(dock.make_problem(), particles=500, memory_mb=4)
    harness, task = Harness(planner, 0.1, mode="lockstep", simulations=50), Task(is_requested=True)
    for event in events.StartTask(task), Restart([[gaps[0]]]), events.Observed(0, 0):
        harness.tell(event)
        harness.run(0.1)
    harness.tell(events.Observed(0, 1, [gaps[1]], [speed], terminal=True))
    assert ends(harness, task) is outcome
    assert task.ending.certainty > 0.99
