"""Robots that act late, and readings that come late, on a virtual clock."""

import random
import re

import pytest
from late_cart import LateCart, Physics
from storm import Gauge

from advt_ros.control import jobs


def docks(cart):
    cart.run(8)
    return cart.body.is_docked() and not cart.faults


@pytest.mark.parametrize(("delay", "lag"), [(0, 0), (0.38, 0), (0.15, 0.2), (0.3, 0.2)])
def test_a_cart_that_is_told_how_late_it_is_docks_with_no_fault(delay, lag):
    cart = LateCart(Physics(2.0, delay, lag), told={"command_delay": delay, "command_lag": lag})
    assert docks(cart)
    assert "command_delay" not in cart.health.warning


def test_readings_that_come_late_count_at_their_own_time():
    assert docks(LateCart(Physics(), transit=lambda: 0.35))


def test_so_do_those_that_overtake_each_other():
    dice = random.Random(0)
    cart = LateCart(Physics(), transit=lambda: dice.uniform(0.0, 0.4))
    assert docks(cart)
    assert not cart.health.rejected


def test_so_do_those_that_are_older_than_their_stamps():
    assert docks(LateCart(Physics(), age=0.3, gauge=Gauge("range", delay=0.3)))
    assert not docks(LateCart(Physics(), age=0.3))


def test_readings_that_are_too_late_are_named_with_the_cure():
    cart = LateCart(Physics(), transit=lambda: 0.8)
    cart.run(2)
    assert cart.body.gap == 2.0
    assert re.search(r"range is too old \(0\.8.*sensor_timeout", cart.health.warning)
    assert docks(LateCart(Physics(), transit=lambda: 0.8, sensor_timeout=1.0))


def named_delay(cart):
    found = re.search(r"Set `command_delay` to ([\d.]+)", cart.health.fault + cart.health.warning)
    return found and float(found[1])


@pytest.mark.parametrize("delay", [0.2, 0.4])
def test_a_delay_that_nobody_has_told_of_is_named(delay):
    cart = LateCart(Physics(delay=delay))
    assert cart.shuttle(10, until=lambda: named_delay(cart))
    assert named_delay(cart) == pytest.approx(delay, abs=0.1001)


def test_none_is_named_for_a_cart_that_is_not_late():
    cart = LateCart(Physics())
    assert not cart.shuttle(30, until=lambda: named_delay(cart))


def test_a_burst_of_settings_merges_and_costs_no_command():
    performed = []

    def duration(job, measured):
        performed.append(job)
        return 0.05 if isinstance(job, jobs.Reconfigure) else 1e-4

    cart = LateCart(Physics(), duration=duration)
    for i in range(600):
        change = jobs.Reconfigure({"caution": 1 + i / 600})
        cart.later(0.2 + i / 600, lambda change=change: cart.tell(change))
    cart.later(0.6, lambda: cart.tell(jobs.Reconfigure({"memory_mb": 5})))
    assert docks(cart)
    assert sum(isinstance(job, jobs.Reconfigure) for job in performed) < 30
    assert (cart.planner.settings.caution, cart.planner.settings.memory_mb) == (1 + 599 / 600, 5)


def test_a_command_expires_though_no_single_job_hangs():
    cart = LateCart(Physics(3.0), search_timeout=0.5)
    cart.run(0.5)
    cart.duration = lambda job, measured: 0.45
    assert cart.run(1.5, until=lambda: "No new command" in cart.health.fault)
    assert not cart.command.any()


def test_a_sensor_that_freezes_stops_the_robot_however_loose_its_model(monkeypatch):
    cart = LateCart(Physics(3.0))
    cart.planner.problem.set_parameters(slip=0.3)
    cart.run(0.5)
    frozen = cart.body.gap
    monkeypatch.setattr(cart.dice, "gauss", lambda mean, noise: frozen)
    assert cart.run(2.5, until=lambda: "range" in cart.health.fault)
    assert not cart.run(2, until=lambda: cart.command.any())
    monkeypatch.undo()
    assert cart.run(5, until=lambda: cart.command.any())


def test_a_coarse_sensor_has_not_frozen(monkeypatch):
    cart = LateCart(Physics())
    monkeypatch.setattr(cart.dice, "gauss", lambda mean, noise: 3 * noise * round(mean / 3 / noise))
    assert docks(cart)
