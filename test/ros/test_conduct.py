"""Navigation in a world that differs from its map, on a virtual clock."""

import math
import re

import numpy as np
import pytest

pytest.importorskip("PIL")
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from navigation_harness import arrives, in_a_room, statuses
from room import box

from advt_ros import load_problem
from advt_ros.control.events import StartTask
from advt_ros.control.jobs import Restart
from advt_ros.control.tasks import Outcome, Task
from advt_ros.navigation.geometry import NO_POINTS
from advt_ros.navigation.safety import monitored
from advt_ros.ros.navigation import NewMap, PoseEstimate

JACKAL = "[[0.4, 0.2], [-0.4, 0.2], [-0.4, -0.2], [0.4, -0.2]]"


def test_a_robot_that_is_carried_off_says_so_and_then_truly_arrives(tmp_path):
    robot = in_a_room(tmp_path, (2, 2, 0), goal=(8, 2, 0), range_max=10.0)
    robot.run(3)
    assert "lost" not in statuses(robot)
    robot.body.pose += -1.0, 2.8, 2.0
    assert robot.run(2, robot.says("lost"))
    assert arrives(robot)
    assert not robot.body.has_collided


def test_a_late_base_that_is_told_so_brakes_in_time_and_arrives(tmp_path):
    fast = {"max_speed": 1.0, "max_turn_rate": 2.0}
    options = {"model": fast, "told": {"command_delay": 0.4}, "late_steps": 4}
    robot = in_a_room(tmp_path, (2, 2, 0), goal=(6, 2, 1.0), **options)
    robot.body.walls += box(3.5, 1.5, 4.0, 2.5)
    robot.tell(StartTask(task := Task(is_requested=True)))
    assert arrives(robot, 20)
    robot.run(1)
    assert task.ending.outcome is Outcome.SUCCEEDED
    assert robot.body.pose == pytest.approx((6, 2, 1.0), abs=0.25)
    assert not robot.body.has_collided
    assert "command_delay" not in robot.health.warning


@pytest.mark.parametrize("steps", [2, 4])
def test_the_delay_of_a_base_is_named(tmp_path, steps):
    robot = in_a_room(tmp_path, (2, 2, 2), goal=(8, 4, 0), late_steps=steps)
    assert robot.run(10, until=lambda: "command_delay" in robot.health.warning)
    named = float(re.search(r"`command_delay` to ([\d.]+)", robot.health.warning)[1])
    assert named == pytest.approx(steps / 10, abs=0.1001)


def test_the_pose_is_told_as_uncertain_before_the_robot_is_sure_to_be_lost(tmp_path):
    robot = in_a_room(tmp_path, (2, 2, 0), goal=(8, 2, 0), range_max=10.0)
    estimator, told = PoseEstimate(robot.planner.problem), PoseWithCovarianceStamped()

    def deviation():
        estimator.write(robot.planner.particles, None, told)
        return math.sqrt(told.pose.covariance[0])

    assert not robot.run(3, until=lambda: deviation() > 0.3)
    robot.body.pose += -1.0, 2.8, 2.0
    assert robot.run(1, until=lambda: deviation() > 0.3)
    assert 1 < deviation() < 5
    assert "lost" not in statuses(robot)


def test_a_laser_that_is_turned_unannounced_stops_the_robot_and_is_named(tmp_path):
    robot = in_a_room(tmp_path, (3, 3, 0), goal=(8, 3, 0), mount=(0, 0, math.pi / 2))
    assert robot.run(30, lambda: "scans do not fit the motion" in robot.health.fault)
    assert "turned by 90°" in robot.health.fault
    robot.run(2)
    assert not robot.run(5, until=lambda: robot.command.any())
    assert not robot.body.has_collided
    robot.planner.problem.set_parameters(laser_pose=(0, 0, math.pi / 2))
    assert arrives(robot)


@pytest.mark.parametrize("distance", np.arange(1.8, 2.4, 0.05).round(2))
def test_no_distance_to_the_goal_hides_the_way(tmp_path, distance):
    robot = in_a_room(tmp_path, (3, 3, 0), goal=(3 + distance, 3, 0))
    assert not robot.run(1, robot.says("blocked"))
    assert robot.command[0] > 0


def test_it_drives_round_a_box_on_its_way(tmp_path):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(7, 3, 0))
    robot.body.walls += box(4, 2.2, 4.6, 3.8)
    assert arrives(robot, 25)
    assert not robot.body.has_collided
    assert "lost" not in statuses(robot)


def test_it_gives_up_with_a_reason_when_no_way_is_left(tmp_path, caplog):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(7, 3, 0), model={"patience": 5.0})
    robot.body.walls += box(4, 0, 4.2, 6)
    assert robot.run(40, robot.says("gave up"))
    assert "For 5 s no way is left" in caplog.text
    assert not robot.body.has_collided


def test_it_lets_a_walker_pass_who_would_cross_it(tmp_path):
    robot = in_a_room(tmp_path, (2, 6, 0), goal=(7, 6, 0), size=(9, 12))
    room, gaps = robot.body.walls, []

    def walk():  # The robot, driving straight on, would be at (4, 6) at 4.2 s.
        y = 1.8 + robot.now
        robot.body.walls = room + box(3.85, y - 0.15, 4.15, y + 0.15)
        gaps.append(math.dist((4, y), robot.body.pose[:2]))

    robot.every(0.1, walk)
    assert arrives(robot, 25)
    assert min(gaps) > 0.5


@pytest.mark.parametrize(
    ("x", "y", "allowed"), [(3.0, 1.0, 0.5), (0.0, 0.97, 0.2), (0.0, -0.7, 0.0), (-0.7, 0.3, 0.5)]
)
def test_it_slows_beside_a_walker_who_could_turn_into_its_way(x, y, allowed):
    walking_along, p = np.array([[x, y, 0.5, 0.0, 0.25]]), load_problem("navigation").parameters
    ahead = np.array([0.5, 0.0])
    assert monitored(ahead, ahead, NO_POINTS, walking_along, 0.0, p)[0] == pytest.approx(allowed)


def test_a_long_robot_backs_out_of_a_bay_within_its_accelerations(tmp_path):
    model = {"footprint": JACKAL, "max_reverse_speed": 0.3, "comfort": 0.1}
    model |= {"max_acceleration": 0.5, "max_turn_acceleration": 1.0}
    bay = (5.5, 3.4, 7, 3.5), (5.5, 2.5, 7, 2.6), (6.7, 2.5, 7, 3.5)
    robot = in_a_room(tmp_path, (6, 3, 0), (3, 3, math.pi), model=model, furniture=bay)
    edge = np.linspace(-1, 1, 9)
    robot.body.rim = np.hstack([0.4 * edge + 0.2j, 0.4 * edge - 0.2j, 0.4 + 0.2j * edge])
    assert arrives(robot)
    assert not robot.body.has_collided
    commands = np.array([report.decision.action for report in robot.reports])
    assert commands[:, 0].min() < -0.1
    assert (abs(np.diff(commands, axis=0)) <= [0.05 + 1e-9, 0.1 + 1e-9]).all()


def test_it_goes_on_over_a_map_that_grows_toward_the_goal(tmp_path):
    model = {"allow_unknown": True}
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(7.5, 3, 0), model=model)
    problem = robot.planner.problem

    def survey():
        """As SLAM does: the walls that it has come near."""
        cells = np.zeros((124, 184), dtype=np.int8)
        cells[:2] = cells[-2:] = cells[:, :2] = cells[:, -2:] = cells[:22, :22] = 100
        y, x = np.indices(cells.shape) * 0.05 - 0.1
        cells[np.hypot(np.maximum(x - robot.body.pose[0], 0), y - 3) > 4] = -1
        message = OccupancyGrid(data=cells.ravel().tolist())
        message.info.height, message.info.width, message.info.resolution = *cells.shape, 0.05
        message.info.origin.position.x = message.info.origin.position.y = -0.1
        changes = NewMap(problem).read(message, robot.planner.particles)
        assert "belief" not in changes or robot.now == 0
        changes.pop("belief", None)
        problem.set_parameters(**changes)

    survey()
    problem.set_parameters(goal=(7.5, 3, 0))
    robot.every(1.0, survey)
    assert arrives(robot, 25)
    assert "lost" not in statuses(robot)


def test_it_never_arrives_in_a_room_whose_halves_it_cannot_tell_apart(tmp_path):
    robot = in_a_room(tmp_path, (2, 3, 0), goal=(3, 3, 0), furniture=[(8, 5, 9, 6)])
    robot.tell(Restart(None))
    assert not robot.run(30, robot.says("arrived"))
    assert "unsure" in statuses(robot)
    assert not robot.body.has_collided


def test_an_open_space_is_not_taken_for_the_void_beyond_the_map(tmp_path):
    robot = in_a_room(tmp_path, (8, 8, 0), size=(16, 16))
    places = np.repeat([[8.0, 8.0, 0.0], [-6.0, 8.0, 0.0]], 250, axis=0)
    robot.tell(Restart(places))
    robot.run(3)
    assert (robot.planner.particles[:, 0] > 0).all()
