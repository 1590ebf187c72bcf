"""What Nav2's programs expect of the node: TF, the actions and AMCL's services."""

import cmath
import math
import sys

import numpy as np
import pytest

pytest.importorskip("PIL")
pytest.importorskip("nav2_msgs", reason="scripts/test builds the types of TF and Nav2")
from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import (
    PoseStamped,
    PoseWithCovarianceStamped,
    Quaternion,
    TransformStamped,
    Twist,
    Vector3,
)
from graph import COMPILING
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import (
    ComputePathToPose,
    FollowWaypoints,
    NavigateThroughPoses,
    NavigateToPose,
    UndockRobot,
)
from nav2_msgs.srv import LoadMap, ManageLifecycleNodes, SetInitialPose
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from room import Body, as_time, write_room
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header, String
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage
from toys import REPOSITORY

from advt_ros import load_problem
from advt_ros.messages.transforms import Transforms
from advt_ros.ros import navigation
from advt_ros.ros.common import LATCHED
from advt_ros.ros.launching.missions import plan_mission
from advt_ros.settings.parameter_files import read_parameters

DEMO = sys.executable, "-m", "advt_ros.ros.launching.demo", "navigation", "simulator:=false"
BRISK = "model.max_speed:=1.0", "model.max_turn_rate:=3.0", "model.laser_range:=10.0"
ROLLED = 1.0, 0.0, 0.0, 0.0  # half a turn about x


def about_z(yaw):
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def link(parent, child, place, rotation, stamp=None):
    message = TransformStamped(header=Header(frame_id=parent), child_frame_id=child)
    message.header.stamp = stamp or message.header.stamp
    message.transform.translation = Vector3(**dict(zip("xyz", map(float, place), strict=False)))
    message.transform.rotation = Quaternion(**dict(zip("xyzw", map(float, rotation), strict=True)))
    return message


def stamped(x, y, yaw=0.0, frame="map"):
    message = PoseStamped(header=Header(frame_id=frame))
    message.pose.position.x, message.pose.position.y = float(x), float(y)
    message.pose.orientation.z, message.pose.orientation.w = about_z(yaw)[2:]
    return message


class Robot:
    """Its laser hangs upside down from a mast, which is turned by 90°."""

    def __init__(self, graph, pose, *arguments, has_mast=True):
        self.graph, node = graph, graph.node
        self.path, walls = write_room(graph.folder, 6.0, 4.0)
        self.body = Body(walls, pose, 10.0, mount=(0.1, 0.05, math.pi / 2), side=-1)
        self.commands, self.tf = graph.listen(Twist, "cmd_vel"), graph.listen(TFMessage, "/tf")
        self.statuses = graph.listen(String, "navigation_status", LATCHED)
        self.odometry = node.create_publisher(Odometry, "odom", 10)
        self.scans = node.create_publisher(LaserScan, "scan", 10)
        self.broadcast = node.create_publisher(TFMessage, "/tf", 10).publish
        fixed = [
            link("base_link", "mast", (0.1, 0, 0.3), about_z(math.pi / 2)),
            link("mast", "laser", (0.05, 0, 0.1), ROLLED),
            link("map", "dock", (4, 1), about_z(math.pi / 2)),
        ]
        tell_fixed = node.create_publisher(TFMessage, "/tf_static", LATCHED).publish
        tell_fixed(TFMessage(transforms=fixed[not has_mast :]))
        graph.every(0.1, self.step)
        self.planner = graph.run(*DEMO, f"map:={self.path}", *BRISK, *arguments)
        if not has_mast:
            graph.until(
                lambda: "'base_link' to the laser's, 'laser'" in self.planner.log, COMPILING
            )
            assert all(status.data != "no goal" for status in self.statuses)
            tell_fixed(TFMessage(transforms=fixed))
        graph.until(lambda: self.statuses and self.statuses[-1].data == "no goal", COMPILING)

    def step(self):
        twist = self.commands[-1] if self.commands else Twist()
        self.body.move(twist.linear.x, twist.angular.z, 0.1)
        now = self.graph.node.get_clock().now().nanoseconds / 1e9
        odometry = self.body.odometry(now)
        odometry.pose.pose.position.x *= 0.5  # The wheels are off, and TF has the filter's result.
        self.odometry.publish(odometry)
        self.scans.publish(self.body.scan(now))
        *place, yaw = self.body.counted
        base = link("odom", "base_link", place, about_z(yaw), odometry.header.stamp)
        self.broadcast(TFMessage(transforms=[base]))

    @property
    def corrections(self):
        return [each for m in self.tf for each in m.transforms if each.child_frame_id == "odom"]

    def is_at(self, x, y):
        return math.dist(self.body.pose[:2], (x, y)) < 0.25

    def connect(self, kind, name):
        client = ActionClient(self.graph.node, kind, name)
        self.graph.until(client.server_is_ready)

        def send(**fields):
            feedback = []
            sent = client.send_goal_async(
                kind.Goal(**fields), lambda m: feedback.append(m.feedback)
            )
            self.graph.until(sent.done)
            return sent.result(), sent.result().get_result_async(), feedback

        return send

    def end_of(self, goal):
        self.graph.until(goal[1].done, 60)
        return goal[1].result().status, goal[1].result().result


def poses_for(kind, poses):
    """Kilted wraps them."""
    holder = kind.Goal().poses
    if not hasattr(holder, "goals"):
        return poses
    header, poses[-1].header = poses[-1].header, Header()
    return type(holder)(header=header, goals=poses)


def test_the_actions_and_tf(graph):
    robot = Robot(graph, (2, 2, 0.5), has_mast=False)
    navigate = robot.connect(NavigateToPose, "navigate_to_pose")
    through = robot.connect(NavigateThroughPoses, "navigate_through_poses")
    follow = robot.connect(FollowWaypoints, "follow_waypoints")
    estimates = graph.listen(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    assert graph.call(GetState, "bt_navigator/get_state").current_state.label == "active"
    start = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    start.pose.pose = stamped(2, 2, 0.5).pose
    graph.call(SetInitialPose, "set_initial_pose", pose=start)
    graph.next(estimates)

    goal = navigate(pose=stamped(1, 0.5, 0.0, frame="dock"))
    assert robot.end_of(goal)[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.is_at(3.5, 2)
    assert robot.body.pose[2] == pytest.approx(math.pi / 2, abs=0.25)
    assert max(each.distance_remaining for each in goal[2]) == pytest.approx(1.5, abs=0.3)
    assert goal[2][-1].current_pose.pose.position.x == pytest.approx(3.5, abs=0.25)

    told = robot.corrections[-1]
    shift, q = told.transform.translation, told.transform.rotation
    turn, (x, y, yaw) = 2 * math.atan2(q.z, q.w), robot.body.counted
    place = complex(shift.x, shift.y) + complex(x, y) * cmath.rect(1, turn)
    assert (place.real, place.imag, turn + yaw) == pytest.approx(robot.body.pose, abs=0.1)
    assert told.header.frame_id == "map"
    assert told.header.stamp.sec >= graph.stamp().sec
    graph.until(lambda: robot.corrections[-1].header.stamp != told.header.stamp)

    refusals = {206: stamped(0.5, 0.5), 204: stamped(30, 2), 202: stamped(2, 2, frame="moon")}
    for code, pose in refusals.items():
        status, result = robot.end_of(navigate(pose=pose))
        assert (status, result.error_code) == (GoalStatus.STATUS_ABORTED, code)
        assert result.error_msg

    first = navigate(pose=stamped(1, 3))
    graph.until(lambda: any(each.distance_remaining for each in first[2]))
    second = navigate(pose=stamped(2, 0, frame="base_link"))
    assert robot.end_of(first)[0] == GoalStatus.STATUS_ABORTED
    graph.until(lambda: second[1].done() or second[2])
    third = navigate(pose=stamped(1, 3))
    graph.next(robot.commands, lambda twist: twist.linear.x > 0.1)
    broken = through(poses=poses_for(NavigateThroughPoses, [stamped(3, 3), stamped(math.nan, 3)]))
    assert "not finite" in robot.end_of(broken)[1].error_msg
    assert not third[1].done()
    third[0].cancel_goal_async()
    assert robot.end_of(third)[0] == GoalStatus.STATUS_CANCELED
    graph.until(lambda: robot.statuses[-1].data == "no goal" and robot.commands[-1] == Twist())

    goal = through(
        poses=poses_for(NavigateThroughPoses, [stamped(3, 3), stamped(2, -0.5, -1.57, "dock")])
    )
    assert robot.end_of(goal)[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.is_at(4.5, 3)
    assert {each.number_of_poses_remaining for each in goal[2]} == {1, 2}

    goal = follow(poses=[stamped(5.2, 3), stamped(0.5, 0.5), stamped(5.2, 2.3, -1.5)])
    status, result = robot.end_of(goal)
    assert status == GoalStatus.STATUS_SUCCEEDED
    assert robot.is_at(5.2, 2.3)
    assert [missed.error_code for missed in result.missed_waypoints] == [206]
    assert {each.current_waypoint for each in goal[2]} == {0, 1, 2}
    assert not robot.body.has_collided

    def manage(command):
        service = "lifecycle_manager_navigation/manage_nodes"
        return graph.call(ManageLifecycleNodes, service, command=command).success

    # One on the topic becomes an action goal, so that cancelling all goals stops it.
    listed = graph.listen(GoalStatusArray, "navigate_to_pose/_action/status", LATCHED)
    clicks = graph.node.create_publisher(PoseStamped, "goal_pose", 10)
    graph.until(clicks.get_subscription_count)
    clicks.publish(stamped(1, 3))
    graph.until(lambda: listed and listed[-1].status_list[-1].status == GoalStatus.STATUS_EXECUTING)
    graph.call(CancelGoal, "navigate_to_pose/_action/cancel_goal")
    graph.until(lambda: robot.statuses[-1].data == "no goal" and robot.commands[-1] == Twist())

    goal = navigate(pose=stamped(1, 3))
    graph.next(robot.commands, lambda twist: twist != Twist())
    assert manage(ManageLifecycleNodes.Request.PAUSE)
    assert robot.end_of(goal)[0] == GoalStatus.STATUS_ABORTED
    graph.until(lambda: robot.commands[-1] == Twist())
    assert manage(ManageLifecycleNodes.Request.RESUME)

    robot.body.pose[:] = 2.0, 2.0, 3.0
    graph.call(Empty, "reinitialize_global_localization")
    graph.next(estimates, lambda m: abs(m.pose.pose.position.x - 2) < 0.2)

    robot.body.is_blind = True
    graph.until(lambda: robot.statuses[-1].data == "fault")
    count = len(robot.corrections)
    graph.pause(0.4)
    assert len(robot.corrections) <= count + 1
    robot.body.is_blind = False

    compute = robot.connect(ComputePathToPose, "compute_path_to_pose")
    path = robot.end_of(compute(goal=stamped(5, 3), start=stamped(2, 1), use_start=True))[1].path
    ends = [
        (each.pose.position.x, each.pose.position.y) for each in path.poses[:: len(path.poses) - 1]
    ]
    assert ends == pytest.approx(np.array([(2, 1), (5, 3)]), abs=0.1)
    assert robot.end_of(compute(goal=stamped(0.5, 0.5)))[1].error_code == 206
    status, result = robot.end_of(robot.connect(UndockRobot, "undock_robot")())
    assert (status, result.success) == (GoalStatus.STATUS_ABORTED, False)
    assert "advt_ros has no undock_robot" in result.error_msg

    maps = graph.listen(OccupancyGrid, "map", LATCHED)
    graph.until(lambda: maps and maps[-1].info.width == 124)
    assert graph.call(LoadMap, "map_server/load_map", map_url="/no/such.yaml").result == 1
    larger = write_room(graph.folder, 7.0, 4.0)[0]
    assert graph.call(LoadMap, "map_server/load_map", map_url=larger).map.info.width == 144
    graph.until(lambda: maps[-1].info.width == 144)
    assert robot.planner.interrupt() == 0


def test_it_follows_another_localiser_and_keeps_its_own_transform_back(graph):
    graph.env["PYTHONPATH"] += f":{REPOSITORY / 'test'}"
    slow = "events.slow.type:=std_msgs/msg/String", "events.slow.converter:=dock:Slow"
    robot = Robot(graph, (2, 2, 0.5), "tf_broadcast:=false", *slow)
    keep_busy = graph.node.create_publisher(String, "slow", 10).publish
    navigate = robot.connect(NavigateToPose, "navigate_to_pose")

    def localise():
        theirs = link("map", "odom", (2, 2), about_z(0.5), graph.stamp())
        robot.broadcast(TFMessage(transforms=[theirs]))

    graph.node.create_service(GetState, "amcl/get_state", lambda request, response: response)
    graph.node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    localiser = graph.every(0.1, localise)
    graph.pause(0.5)
    assert robot.end_of(navigate(pose=stamped(3, 2.5, 0.5)))[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.is_at(3, 2.5)
    assert {each.transform.translation.x for each in robot.corrections} == {2.0}

    # A cancellation stops the robot at once, though a slow event is ahead of it.
    goal = navigate(pose=stamped(5.5, 3.3))
    graph.next(robot.commands, lambda twist: twist.linear.x > 0.1)
    keep_busy(String())
    graph.pause(0.2)
    goal[0].cancel_goal_async()
    graph.next(robot.commands, lambda twist: twist == Twist())
    moving = len(robot.commands)
    assert not goal[1].done()
    assert robot.end_of(goal)[0] == GoalStatus.STATUS_CANCELED
    assert robot.commands[moving:] == [Twist()] * len(robot.commands[moving:])
    assert not robot.is_at(5.5, 3.3)

    assert (
        graph.node.count_services("amcl/get_state") == graph.node.count_publishers("amcl_pose") == 1
    )
    assert (
        graph.node.count_services("reinitialize_global_localization") == 1
    )  # ours, as it has none
    navigate(pose=stamped(1, 3))
    localiser.cancel()
    graph.until(lambda: "from map to odom is over 1 s old" in robot.planner.log)
    graph.until(lambda: robot.commands[-1] == Twist())
    assert not robot.is_at(1, 3)


def hamilton(a, b):
    (u, s), (v, t) = (a[:3], a[3]), (b[:3], b[3])
    return np.append(s * v + t * u + np.cross(u, v), s * t - u @ v)


def carried(point, place, q):
    return place + hamilton(hamilton(q, np.append(point, 0)), q * [-1, -1, -1, 1])[:3]


@pytest.mark.parametrize("seed", range(5))
def test_transforms_agree_with_quaternion_products(seed):
    rng, tree = np.random.default_rng(seed), Transforms()
    parents = {"a": "root", "b": "a", "c": "b", "d": "a", "e": "d"}
    links = {name: (rng.normal(size=3), rng.normal(size=4)) for name in parents}
    for name, (place, q) in links.items():
        q /= np.linalg.norm(q)
        tree.add(link(parents[name], name, place, q))

    def at_root(point, frame):
        return point if frame == "root" else at_root(carried(point, *links[frame]), parents[frame])

    point = rng.normal(size=3)
    in_e = (tree.between("e", "c") @ np.append(point, 1))[:3]
    assert at_root(in_e, "e") == pytest.approx(at_root(point, "c"))
    assert tree.between("e", "elsewhere") is None


def moving_base(tree, stamps):
    for stamp in stamps:
        tree.add(link("odom", "base", (stamp - 100, 0), about_z(0), as_time(stamp)))


def test_transforms_are_kept_for_ten_seconds_in_any_order_and_fail_beyond():
    tree = Transforms()
    moving_base(tree, [*np.arange(100, 120, 0.01), 115.005, 50])
    assert tree.between("odom", "base", 111.9)[0, 3] == pytest.approx(11.9)
    assert tree.between("odom", "base")[0, 3] == pytest.approx(19.99)
    assert tree.between("odom", "base", 105) is tree.between("odom", "base", 125) is None


def test_a_clock_that_goes_back_voids_all_but_the_static_transforms():
    now = [120.0]
    tree = Transforms(lambda: now[0])
    tree.add(link("base", "laser", (1, 0), about_z(0), as_time(3)), is_static=True)
    moving_base(tree, [119, 120])
    now[0] = 115.0
    moving_base(tree, [115])
    assert tree.between("odom", "laser")[0, 3] == pytest.approx(16)


def test_an_initial_pose_waits_for_the_map():
    problem = load_problem("navigation", map="topic")
    start = PoseWithCovarianceStamped()
    start.pose.pose = stamped(2, 1).pose
    assert navigation.InitialPose(problem).read(start, None) == {}
    grid = OccupancyGrid(data=[0] * 10_000)
    grid.info.width, grid.info.height, grid.info.resolution = 100, 100, 0.05
    belief = navigation.NewMap(problem).read(grid, None)["belief"]
    assert belief.mean(axis=0) == pytest.approx([2, 1, 0], abs=0.01)


def test_the_arguments_of_nav2s_bring_up_take_effect(tmp_path):
    arguments = {"slam": "True", "log_level": "warn", "use_respawn": "True", "simulator": "false"}
    (planner,) = plan_mission("navigation", arguments | {"map": "old.yaml"}, tmp_path)
    parameters = read_parameters(tmp_path / "advt_planner.yaml", "advt_planner")
    assert (parameters["tf_broadcast"], parameters["model.map"]) == (False, "topic")
    assert parameters["reports.pose.topic"] != "pose"
    assert "--log-level warn" in " ".join(planner.arguments)
    assert planner.respawns and not planner.ends_mission
