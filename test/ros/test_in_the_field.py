"""Navigation among the troubles of ordinary buildings and robots, on a virtual clock."""

import itertools
import math
import re

import numpy as np
import pytest

pytest.importorskip("PIL")
from navigation_harness import arrives, in_a_room, statuses
from room import RAYS, box, specks

from advt_ros.control.jobs import Restart

CART = "[[0.5, 0.4], [-0.5, 0.4], [-0.5, -0.4], [0.5, -0.4]]"


def worst_error(robot):
    """A list whose entry follows the largest error of the pose."""
    worst = [0.0]
    robot.every(0.1, lambda: worst.__setitem__(0, max(worst[0], robot.error)))
    return worst


@pytest.mark.parametrize("length", [2, 6])
@pytest.mark.parametrize("behind", ["nothing", "desks", "a mirror image"])
def test_it_keeps_its_pose_beside_glass(tmp_path, length, behind):
    pane = 2, 2.9, 2 + length, 3
    robot = in_a_room(tmp_path, (1.5, 2.2, 0), goal=(8.3, 2.2, 0), furniture=[pane])
    body, worst = robot.body, worst_error(robot)
    body.walls, body.glass = body.walls[:-4], box(*pane)
    if behind == "desks":
        body.walls += box(2, 3.6, 4.5, 4) + box(5, 3.8, 8, 4.2)
    elif behind == "a mirror image":  # of the opposite wall
        body.walls += [(1, 5.8, 9, 5.8), *box(0, 4.8, 1, 5.8)]
    assert arrives(robot, 25)
    assert not {"lost", "unsure"} & statuses(robot, since=1)
    assert worst[0] < 0.2


@pytest.mark.parametrize("no_return", [math.inf, 0.0, math.nan])
def test_it_keeps_its_pose_beside_a_black_wall_with_nothing_else_in_sight(tmp_path, no_return):
    robot = in_a_room(tmp_path, (3, 0.7, 0), (14, 0.7, 0), size=(20, 12), no_return=no_return)
    body, worst = robot.body, worst_error(robot)
    body.walls[0], body.glass = (0, 0, 6, 0), [(6, 0, 12, 0)]
    body.walls.append((12, 0, 20, 0))
    assert arrives(robot, 35)
    assert "lost" not in statuses(robot)
    assert worst[0] < 0.3


@pytest.mark.parametrize("grip", [(0, 0), (0, 1)], ids=["on a sill", "against a low step"])
def test_it_gives_up_when_its_wheels_spin(tmp_path, caplog, grip):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(8, 3, 0), model={"patience": 8.0})
    worst = worst_error(robot)
    robot.run(3)
    robot.body.grip = np.array(grip)
    assert robot.run(8.2, robot.says("gave up"))
    assert "Its wheels spin" in caplog.text
    assert worst[0] < 0.35


@pytest.mark.parametrize("grip", [(0.6, 1), (1, 0.5), (0, 0)], ids=["rug", "skid", "cable"])
def test_it_follows_its_true_motion_while_the_wheels_slip(tmp_path, grip):
    robot = in_a_room(tmp_path, (2, 3, 2), goal=(8, 3, 0))
    worst, robot.body.grip = worst_error(robot), np.array(grip)
    robot.later(5, lambda: setattr(robot.body, "grip", np.ones(2)))
    assert arrives(robot, 25)
    assert "lost" not in statuses(robot)
    assert worst[0] < 0.35


@pytest.mark.parametrize("start", [(2, 3, 0), (2, 3, 3)], ids=["driving", "turning"])
def test_a_frozen_laser_stops_the_robot_and_is_named(tmp_path, start):
    robot = in_a_room(tmp_path, start, goal=(8, 3, 0))
    robot.run(1)
    frozen = np.array(robot.body.scan(0).ranges)
    robot.body.distort = lambda ranges: frozen
    assert robot.run(1, until=lambda: "ranges on scan have frozen" in robot.health.fault)
    assert not robot.run(5, until=lambda: robot.command.any())
    robot.body.distort = lambda ranges: ranges
    assert arrives(robot, 25)


def test_frozen_odometry_stops_the_robot_and_is_named(tmp_path):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(8, 3, 0))
    robot.run(2)
    odometry, frozen = robot.body.odometry, robot.body.odometry(0).pose

    def stuck(stamp):
        message = odometry(stamp)
        message.pose = frozen
        return message

    robot.body.odometry = stuck
    assert robot.run(2.5, until=lambda: "odometry stands still" in robot.health.fault)
    assert not robot.run(3, until=lambda: robot.command.any())
    robot.body.odometry = odometry
    assert arrives(robot, 25)


@pytest.mark.parametrize(
    ("late", "stamped_at"), [(0.0, 1.0), (0.0, 0.5), (0.0, 0.0), (0.1, 0.0)], ids=str
)
def test_the_heading_is_right_wherever_a_slow_laser_stamps_its_sweep(tmp_path, late, stamped_at):
    """0 is the start of the sweep, as the message defines it, and 1 its end."""
    robot = in_a_room(tmp_path, (3, 3, 0), harness={"scan_every": 2, "scan_latency": late})
    robot.body.sweep, robot.stamp_offset = 0.2, -0.2 * (1 - stamped_at)
    robot.run(1)
    robot.teleoperation, errors = (0.0, 1.0), []
    robot.run(1)
    # The belief is that of the last tick, which has had the odometry of the last step.
    robot.on_command = lambda _: errors.append(robot.pose[2] - robot.body.pose[2])
    robot.run(6)
    assert abs(np.angle(np.exp(1j * np.array(errors)))).max() < 0.06
    assert "lost" not in statuses(robot)


def shortened(rays, metres):
    return lambda ranges: np.where(np.isin(np.arange(RAYS), rays), metres, ranges)


def veiled(ranges):
    """A ray across an edge reads something in between."""
    following = np.fmin(np.roll(ranges, 1), 5.0)
    return np.where(abs(np.fmin(ranges, 5.0) - following) > 0.3, (ranges + following) / 2, ranges)


def glints(rng):
    return lambda ranges: shortened(rng.integers(RAYS) + np.arange(3), rng.uniform(0.25, 0.8))(
        ranges
    )


@pytest.mark.parametrize(
    "distort",
    [
        specks(np.random.default_rng(0), 0.03),
        glints(np.random.default_rng(0)),
        veiled,
        shortened([45, 46, 135, 136, 225, 226, 315, 316], 0.15),
    ],
    ids=["dust", "sunlight", "edges", "posts of the robot"],
)
def test_it_drives_though_the_laser_reports_what_is_no_obstacle(tmp_path, distort):
    door = (4.5, 0, 4.6, 2.6), (4.5, 3.4, 4.6, 6)
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(7, 3, 0), furniture=door)
    robot.body.distort = distort
    assert arrives(robot, 14)
    assert not robot.body.has_collided


@pytest.mark.parametrize("metres", [0.26, -math.inf], ids=["a cable", "too near to measure"])
def test_a_part_of_the_robot_that_blocks_it_is_named_with_its_cure(tmp_path, caplog, metres):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(7, 3, 0))
    robot.body.distort = shortened(np.arange(175, 185), metres)
    assert robot.run(6, until=lambda: "own_parts" in caplog.text)
    cure = float(re.search(r"`model.own_parts` to ([\d.]+\d)", caplog.text)[1])
    robot.planner.problem.set_parameters(own_parts=cure)
    assert arrives(robot, 25)


def test_a_thin_pole_is_no_speck(tmp_path):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(6, 3, 0))
    robot.body.walls += box(4, 2.99, 4.02, 3.01)
    gaps = []
    robot.every(0.1, lambda: gaps.append(math.dist(robot.body.pose[:2], (4, 3))))
    assert arrives(robot, 15)
    assert min(gaps) > 0.3


def test_a_wide_cart_keeps_to_the_middle_of_a_door(tmp_path):
    """It has 0.1 m on each side. The least gap is 0.06 ± 0.016 m, by the search's seed."""
    door, edge, gaps = [(4.5, 0, 4.6, 2.5), (4.5, 3.5, 4.6, 6)], np.linspace(-1, 1, 81), []
    starts = (3, 1.2, 0.8), (3.5, 5, -1.4), (2, 3.6, 0), (3.6, 1.5, 1.6)
    for seed, (start, late_steps) in enumerate(itertools.product(starts, [0, 3])):
        told = {"command_delay": late_steps / 10, "seed": seed}
        options = {"model": {"footprint": CART}, "told": told, "late_steps": late_steps}
        robot = in_a_room(tmp_path, start, goal=(6.5, 6 - start[1], 0), furniture=door, **options)
        robot.body.rim = np.hstack(
            [side * half for side in (1, -1) for half in (0.5 * edge + 0.4j, 0.5 + 0.4j * edge)]
        )
        assert arrives(robot, 40), (start, late_steps)
        gaps.append(robot.body.least_gap)
    assert min(gaps) > 0
    assert np.median(gaps) > 0.045


@pytest.mark.parametrize("fan", [slice(90, 270), slice(45, 315)], ids=["180°", "270°"])
def test_a_lost_robot_does_not_back_into_what_it_has_not_seen(tmp_path, fan):
    model = {"max_reverse_speed": 0.4}
    robot = in_a_room(tmp_path, (4, 5.6, 1.57), goal=(4, 2, 1.57), model=model)
    scan = robot.body.scan

    def narrow(stamp):
        message = scan(stamp)
        message.angle_min += fan.start * message.angle_increment
        message.ranges = message.ranges[fan]
        return message

    robot.body.scan = narrow
    robot.body.walls += box(3.6, 5.0, 4.4, 5.2)
    robot.tell(Restart(None))
    robot.run(10, robot.says("driving"))
    assert min(report.decision.action[0] for report in robot.reports[:-1]) >= 0
    assert not robot.body.has_collided


@pytest.mark.parametrize("trouble", ["a noisy laser", "a skirting board", "a box"])
def test_it_arrives_at_a_goal_beside_a_wall(tmp_path, trouble):
    robot = in_a_room(tmp_path, (3, 2, 0), goal=(5, 0.28, 0))
    if trouble == "a noisy laser":
        robot.body.distort = lambda ranges: ranges + robot.body.rng.normal(0, 0.03, RAYS)
    else:
        robot.body.walls += box(5.15, 0, 5.6, 0.6) if trouble == "a box" else box(2, 0, 9, 0.09)
    assert arrives(robot, 25)
    assert not robot.body.has_collided


def test_it_arrives_though_its_base_ignores_small_commands(tmp_path):
    robot = in_a_room(tmp_path, (3, 2, 0), goal=(5, 0.4, -1.2), model={"goal_tolerance": 0.1})
    robot.body.dead_band = 0.12, 0.35
    assert arrives(robot, 20)
    assert robot.body.pose == pytest.approx((5, 0.4, -1.2), abs=0.15)
