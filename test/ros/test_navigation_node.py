import math
import os
import re
import sys

import numpy as np
import pytest
from geometry_msgs.msg import (
    PoseArray,
    PoseStamped,
    PoseWithCovarianceStamped,
    Twist,
    TwistStamped,
)
from graph import COMPILING
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty, Header, String
from toys import REPOSITORY, shared_map

from advt_ros import load_problem
from advt_ros.messages.conventions import planar
from advt_ros.navigation import DEMO_MAP
from advt_ros.navigation.maps import read_map
from advt_ros.navigation.simulation import Base
from advt_ros.ros import navigation
from advt_ros.ros.common import LATCHED
from advt_ros.ros.navigation.poses import pose_of, spatial

Image = pytest.importorskip("PIL.Image")

DEMO = sys.executable, "-m", "advt_ros.ros.launching.demo", "navigation"


class Robot:
    """A base in the probe, in a room that may hold more than the map shows."""

    def __init__(self, graph, pose, **world):
        self.graph, self.base = graph, Base(0, **world)
        self.base.place(np.array(pose))
        self.commands = graph.listen(TwistStamped, "cmd_vel")
        self.statuses = graph.listen(String, "navigation_status", LATCHED)
        self.odometry, self.scans, self.starts, self.goals = (
            graph.node.create_publisher(kind, topic, 10)
            for kind, topic in [
                (Odometry, "odom"),
                (LaserScan, "scan"),
                (PoseWithCovarianceStamped, "initialpose"),
                (PoseStamped, "goal_pose"),
            ]
        )
        self.maps = graph.node.create_publisher(OccupancyGrid, "map", LATCHED)
        self.cancels = graph.node.create_publisher(Empty, "cancel_goal", 10)
        self.timer = graph.every(0.1, self.step)

    def step(self):
        twist = self.commands[-1].twist if self.commands else Twist()
        ranges = self.base.drive(twist.linear.x, twist.angular.z).tolist()
        odometry = Odometry(header=Header(stamp=self.graph.stamp()))
        odometry.pose.pose = pose_of(*self.base.odometry)
        self.odometry.publish(odometry)
        rays = {"angle_increment": math.tau / 360, "range_max": 5.0, "ranges": ranges}
        self.scans.publish(LaserScan(header=odometry.header, **rays))

    def send_map(self, cells):
        message = OccupancyGrid(data=cells.ravel().tolist())
        (message.info.height, message.info.width), message.info.resolution = cells.shape, 0.05
        self.maps.publish(message)

    def send_goal(self, *pose, frame="map"):
        self.goals.publish(PoseStamped(header=Header(frame_id=frame), pose=pose_of(*pose)))

    def wait_for(self, status, timeout=60):
        self.graph.until(lambda: self.statuses and self.statuses[-1].data == status, timeout)


def test_a_real_base_gets_its_map_pose_and_goals_from_topics(graph, tmp_path):
    shades = np.array(Image.open(DEMO_MAP.with_suffix(".png")))
    shades[80:112, 94:100] = 0  # A cart blocks the middle corridor.
    Image.fromarray(shades).save(tmp_path / "corridors.png")
    (tmp_path / "room.yaml").write_text(DEMO_MAP.read_text())
    robot = Robot(graph, [2.2, 3.0, 1.5], map=tmp_path / "room.yaml")
    poses, plans = graph.listen(PoseWithCovarianceStamped, "pose"), graph.listen(Path, "plan")
    particle_sets, maps = (
        graph.listen(PoseArray, "particles"),
        graph.listen(OccupancyGrid, "map_in_use", LATCHED),
    )
    graph.env["PYTHONPATH"] = os.pathsep.join(p for p in sys.path if "/nav2/" not in p)
    planner = graph.run(*DEMO, "simulator:=false", "enable_stamped_cmd_vel:=true")
    robot.wait_for("no map", COMPILING)
    if os.environ.get("ADVT_ROS"):  # With the wheels, that leaves the types of Nav2 out of reach.
        assert "tf2_msgs is not installed, so it neither publishes nor reads TF" in planner.log
        assert "nav2_msgs is not installed, so it offers no actions" in planner.log

    cells = read_map(DEMO_MAP).cells
    cells[:60, 120:124] = 100  # The map has the lower corridor shut.
    robot.send_map(cells)
    robot.wait_for("no goal")
    start = PoseWithCovarianceStamped()
    start.pose.pose, start.pose.covariance = pose_of(2.0, 3.2, 1.3), spatial(np.eye(3) * 0.09)
    robot.starts.publish(start)
    graph.next(poses, lambda m: m.pose.covariance[0] < 0.01)
    assert planar(poses[-1].pose.pose) == pytest.approx(robot.base.pose, abs=0.25)
    graph.until(lambda: np.array_equal(maps[-1].data, cells.ravel()))
    for goal, frame, reason in [
        ((8, 2.7, 0), "map", "in a wall"),
        ((30, 2, 0), "map", "off the map"),
        ((13, 1.2, 0), "map", "out of reach"),
        ((2, 2, 0), "moon", "in the frame 'moon'"),
    ]:
        robot.send_goal(*goal, frame=frame)
        graph.until(lambda reason=reason: reason in planner.log)
    assert not robot.base.odometry.any()

    robot.send_goal(8, 4.2, 0)
    path = graph.next(plans, lambda plan: plan.poses)
    assert planar(path.poses[-1].pose)[:2] == pytest.approx([8, 4.2], abs=0.1)
    robot.wait_for("blocked")
    assert robot.base.pose[0] < 4.7 - 0.22
    assert planar(poses[-1].pose.pose)[:2] == pytest.approx(robot.base.pose[:2], abs=0.25)
    assert particle_sets[-1].header.frame_id == "map"

    robot.send_map(read_map(DEMO_MAP).cells)  # an update, which keeps the belief
    robot.send_goal(3.6, 4.2, 3)
    robot.wait_for("arrived")
    assert math.dist(robot.base.pose[:2], (3.6, 4.2)) < 0.25
    assert not robot.base.has_collided
    parked = robot.base.odometry
    robot.starts.publish(start)  # An arrival is final, wherever the robot then thinks it is.
    graph.pause(1.5)
    assert robot.base.odometry is parked

    robot.send_goal(2.2, 7, 0)
    graph.until(lambda: robot.base.odometry is not parked)
    robot.cancels.publish(Empty())
    robot.wait_for("no goal")
    robot.send_map(np.zeros((50, 50), dtype=np.int8))
    graph.next(poses, lambda m: m.pose.covariance[0] > 0.2 and maps[-1].info.width == 50)
    robot.timer.cancel()
    robot.wait_for("fault")
    assert planner.interrupt() == 0


def test_the_demo_makes_its_trips_on_a_given_map(graph):
    demo = graph.run(*DEMO, f"map:={shared_map('tb3_sandbox')}", "episodes:=1")
    assert demo.popen.wait(COMPILING) == 0
    assert "episode 0: success" in demo.log


def test_it_drives_a_robot_of_another_simulator(graph):
    pytest.importorskip("irsim", reason="ir-sim is installed for the main test run only")
    from irsim_base import LASER_POSE

    place = shared_map("tb3_sandbox")
    graph.run(*DEMO, "simulator:=false", f"map:={place}", f"model.laser_pose:={LASER_POSE}")
    arguments = "--ros-args", "-p", f"model.map:={place}", "-p", "episodes:=2"
    base = graph.run(sys.executable, REPOSITORY / "test/ros/irsim_base.py", *arguments)
    assert base.popen.wait(COMPILING) == 0
    assert re.findall(r"episode \d: (\w+)", base.log) == ["success"] * 2


def test_odometry_gives_the_whole_move_and_a_late_scan_is_turned_back():
    problem = load_problem("navigation")
    odometry, scan = navigation.Odometry(problem), navigation.Scan(problem)
    for tenths, pose in (0, (5, 5, 3.1)), (1, (4.97, 5, 3.2)):
        message = Odometry()
        message.header.stamp.nanosec, message.pose.pose = tenths * 10**8, pose_of(*pose)
        action = odometry.read(message)
    assert action == pytest.approx({"speed": 0.3, "turn_rate": 1.0}, abs=0.01)

    # Half a circle, taken 0.1 rad ago, in which each ray's range tells its angle.
    angles = np.linspace(-1.57, 1.57, 315)
    limits = {"range_min": 0.1, "range_max": 4.0, "angle_min": -1.57, "angle_increment": 0.01}
    ranges = np.where(abs(angles + 0.95) < 0.03, np.inf, 2 + angles)
    readings = scan.read(LaserScan(ranges=ranges.tolist(), **limits))
    assert [readings["beam_0"], readings["beam_3"]] == pytest.approx([2.1, 2.885], abs=0.01)
    assert np.isnan([readings["beam_12"], readings["beam_20"]]).all()
    assert readings["free_ahead"] == pytest.approx(1.85, abs=0.05)
    odometry.miss()
    message.pose.pose = pose_of(4.91, 5, 3.2)
    assert odometry.read(message)["speed"] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("nearer", [0.15, -math.inf, 0.0, math.nan])
def test_what_comes_nearer_than_the_laser_can_see_still_blocks(nearer):
    scan = navigation.Scan(load_problem("navigation"))
    rays = {"angle_min": -1.8, "angle_increment": 0.1, "range_min": 0.12, "range_max": 8.0}
    runs = [
        scan.read(LaserScan(ranges=[3.0] * 12 + [front] * 13 + [3.0] * 12, **rays))["free_ahead"]
        for front in (0.3, nearer, math.inf)
    ]
    assert max(runs[:2]) < 0.1
    assert runs[2] > 4
