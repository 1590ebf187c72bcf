"""Navigation on the messages of real drivers, on a virtual clock."""

import math

import numpy as np
import pytest
from sensor_msgs.msg import LaserScan

from advt_ros import load_problem
from advt_ros.messages.adapters import Timing
from advt_ros.ros import navigation

pytest.importorskip("PIL")
from navigation_harness import in_a_room
from room import Body, as_time, box


@pytest.mark.parametrize("laser", [{}, {"no_return": 0.0}, {"range_max": 3.5}], ids=str)
def test_a_laser_that_goes_blind_stops_the_robot_until_it_is_back(tmp_path, laser):
    robot = in_a_room(tmp_path, (2, 2, 0), goal=(8, 2, 0), **laser)
    robot.run(2)
    robot.body.is_blind = True
    assert robot.run(2.5, until=lambda: not robot.command.any())
    assert robot.run(2.5, until=lambda: "scan" in robot.health.fault)
    assert not robot.run(20, until=lambda: robot.command.any())
    assert robot.now - robot.driven[-1][0] < 0.1  # A fault goes on being sent.
    robot.body.is_blind = False
    assert robot.run(30, robot.says("arrived"))
    assert math.dist(robot.body.pose[:2], (8, 2)) < 0.25


@pytest.mark.parametrize(
    "laser", [{}, {"no_return": 0.0}, {"no_return": 0.0, "range_max": 3.5}], ids=str
)
def test_it_crosses_a_hall_and_forgets_a_board_that_is_lifted(tmp_path, laser):
    robot = in_a_room(tmp_path, (8, 8, 0), goal=(12, 8, 0), size=(20, 16), **laser)
    assert not robot.run(1, until=lambda: robot.health.fault)
    robot.body.walls += box(11.9, 7.7, 11.92, 8.3)
    assert robot.run(12, robot.says("blocked"))
    del robot.body.walls[-4:]
    assert robot.run(15, until=lambda: robot.body.pose[0] > 11)
    assert not robot.body.has_collided


@pytest.mark.parametrize("loses_every", [0, 3])
def test_with_no_goal_it_falls_silent_and_follows_a_fast_hand(tmp_path, loses_every):
    robot = in_a_room(tmp_path, (1.5, 3, 0))
    robot.run(3.5)
    assert robot.says("no goal")()
    robot.loses = lambda: loses_every and round(robot.now * 10) % loses_every == 0
    for robot.teleoperation in (1.5, 0.0), (1.5, 0.3), (0.0, 0.0):
        assert not robot.run(2, until=lambda: robot.error > 0.35)  # It is a step behind, or two.
    assert robot.error < 0.1
    assert robot.driven[-1][0] < 3
    assert not any(command.any() for _, command in robot.driven)


@pytest.mark.parametrize("reach", [5.5, 5.6])
def test_an_open_beam_counts_whatever_single_precision_makes_of_the_range(reach):
    scan = navigation.Scan(load_problem("navigation", laser_range=reach))
    readings = scan.read(Body(box(-1, -1, 20, 1), (0, 0, 0), reach).scan(0))
    assert readings["beam_0"] == reach


@pytest.mark.parametrize("stamped_at", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("delay", [-0.05, 0.0, 0.05, 0.2])
def test_every_drivers_scan_is_turned_to_the_odometrys_time(stamped_at, order, delay):
    """Each ray's range tells where it really pointed, as of the odometry's time."""
    problem, sweep, rate, end = load_problem("navigation"), 0.2, 1.0, 10.0
    odometry, body = navigation.Odometry(problem), Body([], (0, 0, 0))
    for stamp in end + delay - 0.1, end + delay:
        body.move(0, rate, 0.1)
        odometry.read(body.odometry(stamp))
    angles, times = np.linspace(-1.5, 1.5, 301), np.linspace(end - sweep, end, 301)[::order]
    ranges = 2.5 + angles - rate * (end + delay - times)
    message = LaserScan(angle_min=-1.5, angle_increment=0.01, range_max=9.0, ranges=ranges.tolist())
    message.header.stamp = as_time(end - sweep * (1 - stamped_at))
    message.time_increment = sweep / 301

    def error(readings):
        return abs(np.mean([readings[f"beam_{k % 24}"] - 2.5 for k in range(-4, 5)]))

    converter = navigation.Scan(problem)
    converter.input_timing = Timing("scan", sweep * (1 - stamped_at) + 0.01, 0.0)
    assert error(converter.read(message)) < 0.03
