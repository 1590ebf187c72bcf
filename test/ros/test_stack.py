"""The planner node among other people's nodes."""

import math
import sys

import pytest
import yaml
from advt_ros.msg import Action
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from graph import COMPILING, program
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from test_realtime import WIRED

from advt_ros.ros.common import LATCHED
from advt_ros.ros.launching.missions import plan_mission
from advt_ros.ros.navigation.poses import pose_of
from advt_ros.settings.parameter_files import PLANNER, read_parameters

pytest.importorskip("PIL")
from room import Body, as_time, write_room

DEMO = sys.executable, "-m", "advt_ros.ros.launching.demo", "navigation", "simulator:=false"


def dump(graph):
    """The nested values that `ros2 param dump` writes."""
    names = graph.call(ListParameters, "advt_planner/list_parameters").result.names
    values, tree = graph.call(GetParameters, "advt_planner/get_parameters", names=names).values, {}
    for name, value in zip(names, map(parameter_value_to_python, values), strict=True):
        *groups, last = name.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[last] = value
    return tree


@pytest.mark.parametrize(
    ("given", "is_learned"),
    [({"seed": "3"}, True), ({"caution": "2"}, False), ({"simulator": "false"}, False)],
)
def test_only_the_plain_demo_of_parking_prepares_a_network(tmp_path, given, is_learned):
    plan_mission("parking", given, tmp_path)
    assert ("learned" in (tmp_path / "advt_planner.yaml").read_text()) == is_learned


def test_a_dump_starts_the_same_planner(graph, tmp_path):
    path = write_room(tmp_path)[0]
    first = graph.run(*DEMO, f"map:={path}", "model.max_speed:=0.2", "first_particles:=0")
    graph.until(lambda: "Planning for" in first.log, COMPILING)
    before = dump(graph)
    assert first.interrupt() == 0
    assert [before["model"][key] for key in ("map", "max_speed", "goal")] == [path, 0.2, "none"]
    stored = tmp_path / "dump.yaml"
    stored.write_text(yaml.safe_dump({"/advt_planner": {"ros__parameters": before}}))
    for command in (
        [*DEMO, f"params_file:={stored}"],
        [program("planner"), "--ros-args", "--params-file", stored],
    ):
        again = graph.run(*command)
        graph.until(lambda again=again: "Planning for" in again.log or again.popen.poll())
        graph.forget_clients()
        assert dump(graph) == before
        assert graph.set("model.goal", "none").successful
        assert again.interrupt() == 0
        assert "WARN" not in again.log


def test_it_drives_when_the_pose_comes_before_a_large_clock(graph, tmp_path):
    path, walls = write_room(tmp_path)
    body, now, publisher = Body(walls, (2, 3, 0)), [1e5], graph.node.create_publisher
    clock, odometry, scans = (
        publisher(Clock, "/clock", 10),
        publisher(Odometry, "odom", 10),
        publisher(LaserScan, "scan", 10),
    )
    starts, goals = (
        publisher(PoseWithCovarianceStamped, "initialpose", 10),
        publisher(PoseStamped, "goal_pose", 10),
    )
    commands, statuses = (
        graph.listen(Twist, "cmd_vel"),
        graph.listen(String, "navigation_status", LATCHED),
    )
    graph.run(*DEMO, f"map:={path}", "use_sim_time:=true", "model.laser_pose:=[0, 0, 0]")
    graph.until(lambda: statuses and starts.get_subscription_count(), COMPILING)
    start = PoseWithCovarianceStamped()
    start.pose.pose = pose_of(2, 3, 0)
    starts.publish(start)
    goals.publish(PoseStamped(pose=pose_of(3, 3, 0)))
    graph.pause(0.3)

    def advance():
        now[0] += 0.05
        body.move(*(commands[-1].linear.x, commands[-1].angular.z) if commands else (0, 0), 0.05)
        clock.publish(Clock(clock=as_time(now[0])))
        odometry.publish(body.odometry(now[0]))
        scans.publish(body.scan(now[0]))

    graph.every(0.03, advance)
    graph.until(lambda: statuses[-1].data == "arrived")
    assert math.dist(body.pose[:2], (3, 3)) < 0.25
    graph.pause(3)
    count = len(commands)
    graph.pause(0.5)
    assert len(commands) == count


def test_overrides_mismatches_and_warnings_under_a_namespace(graph, tmp_path):
    overrides = {
        "qos_overrides./r1/gauge.subscription.reliability": "reliable",
        "qos_overrides./r1/action.publisher.reliability": "best_effort",
        "qos_overrides./r1/belief.publisher.durability": "transient_local",
    }
    stray = tmp_path / "stray.yaml"
    stray.write_text("/**: {ros__parameters: {seed: 1}}\nadvt_planer: {ros__parameters: {seed: 2}}")
    history = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    log = graph.listen(Log, "/rosout", history)
    graph.listen(TwistStamped, "/r1/cmd_vel")
    graph.listen(Action, "/r1/action")
    graph.planner("-r", "__ns:=/r1", "--params-file", stray, **WIRED | overrides)

    def qos(topic, is_read=False):
        ask = (
            graph.node.get_subscriptions_info_by_topic
            if is_read
            else graph.node.get_publishers_info_by_topic
        )
        profile = ask(f"/r1/{topic}")[0].qos_profile
        is_latched = profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        return profile.reliability == ReliabilityPolicy.RELIABLE, is_latched

    assert [qos("gauge", True), qos("action"), qos("belief")] == [(1, 0), (0, 0), (1, 1)]
    assert qos("sonar", True) == (0, 0)
    assert {qos("observation", True), *map(qos, ("cmd_vel", "statistics", "markers"))} == {(1, 0)}
    for words in (
        "/advt_planer has no effect",
        "Set enable_stamped_cmd_vel to true",
        "Set qos_overrides./r1/action.publisher.reliability to reliable",
    ):
        graph.until(lambda words=words: any(words in entry.msg for entry in log))
    assert graph.status(lambda status: status.level == status.WARN)


def test_rviz_is_told_of_simulated_time(tmp_path):
    arguments = {"use_sim_time": "true", "rviz": "true"}
    assert "use_sim_time:=true" in plan_mission("parking2d", arguments, tmp_path)[-1].arguments
    assert read_parameters(tmp_path / f"{PLANNER}.yaml", PLANNER)["use_sim_time"]


def test_an_override_of_the_qos_can_be_a_launch_argument(tmp_path):
    override = {"qos_overrides./action.publisher.reliability": "best_effort"}
    plan_mission("parking2d", override, tmp_path)
    assert override.items() <= read_parameters(tmp_path / f"{PLANNER}.yaml", PLANNER).items()
