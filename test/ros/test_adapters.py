"""Fields of real message types, in and out."""

import math

import cart
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState, LaserScan, NavSatFix, Range
from std_msgs.msg import Bool, Float64MultiArray, Int32

from advt_ros import load_problem
from advt_ros.messages.adapters import make_adapters
from advt_ros.messages.fields import Field
from advt_ros.settings.presets import read_preset


def adapter(group="inputs", stamped=False, **keys):
    given = {f"{group}.a.{key.replace('__', '.')}": value for key, value in keys.items()}
    return make_adapters(group, given, cart.make_problem(), stamped)[0]


def read(message, path):
    return Field(type(message), path).read(message)


def test_standard_sensors():
    odometry, imu = Odometry(), Imu()
    odometry.twist.twist.linear.x, odometry.pose.covariance[7], imu.angular_velocity.z = 1.5, 2, 3.0
    imu.orientation.z, imu.orientation.w = math.sin(0.35), math.cos(0.35)
    assert read(odometry, "twist.twist.linear.x") == 1.5
    assert read(odometry, "pose.covariance[7]") == 2
    assert read(imu, "angular_velocity.z") == 3
    assert read(imu, "orientation.yaw") == pytest.approx(0.7)
    assert (read(Int32(data=-4), "data"), read(Bool(data=True), "data")) == (-4, 1)
    assert math.isnan(read(Float64MultiArray(data=[1.0]), "data[1]"))


def test_joints_are_found_by_name_in_any_order():
    joints = JointState(name=["wrist", "elbow-1.a"], position=[1.0, 2.0])
    assert read(joints, "position[elbow-1.a]") == 2
    assert math.isnan(read(joints, "position[knee]"))
    assert math.isnan(read(joints, "velocity[wrist]"))


def test_ranges_follow_rep_117():
    readings, expected = (
        [2.0, math.inf, -math.inf, math.nan, 0.0, 9.0],
        [2, 8, 0.5, *[math.nan] * 3],
    )
    scan = LaserScan(range_min=0.5, range_max=8.0, ranges=readings)
    sonars = [Range(min_range=0.5, max_range=8.0, range=reading) for reading in readings]
    assert [read(scan, f"ranges[{i}]") for i in range(6)] == pytest.approx(expected, nan_ok=True)
    assert [read(sonar, "range") for sonar in sonars] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        ("geometry_msgs/msg/Twist", "angular.z"),
        ("geometry_msgs/TwistStamped", "twist.linear.x"),
        ("geometry_msgs/msg/WrenchStamped", "wrench.force.z"),
        ("std_msgs/msg/Float64MultiArray", "data[2]"),
        ("sensor_msgs/msg/JointState", "velocity[elbow]"),
        ("trajectory_msgs/msg/JointTrajectory", "points[0].positions[1]"),
    ],
)
def test_commands_are_scaled_into_their_field(kind, path):
    output = adapter("outputs", type=kind, fields__speed=path, scale__speed=10, offset__speed=1)
    message = output.write({"speed": 0.1}, Time(sec=5))
    assert read(message, path) == 2
    assert output.read(message) == {"speed": pytest.approx(0.1)}
    if hasattr(message, "header"):
        assert (message.header.stamp.sec, message.header.frame_id) == (5, "base_link")


def test_one_switch_stamps_a_twist():
    output = adapter("outputs", True, type="geometry_msgs/Twist", fields__speed="linear.x")
    message = output.write({"speed": 0.1}, Time())
    assert (type(message), message.twist.linear.x) == (TwistStamped, 0.1)


class Nearest:
    def __init__(self, problem):
        self.entry = problem.observation_space.names[0]

    def read(self, scan):
        return {self.entry: min(scan.ranges)}


def test_a_converter_does_what_paths_cannot():
    nearest = adapter(type="sensor_msgs/LaserScan", converter="test_adapters:Nearest")
    assert nearest.read(LaserScan(ranges=[3.0, 1.0])) == {"left": 1}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"type": "sensor_msgs/IMU"}, "has no message 'IMU'. It has: .*Imu"),
        ({"type": "sensr_msgs/Imu"}, "no message package 'sensr_msgs'"),
        ({"fields__left": "angular.z"}, "Imu has no field 'angular'. It has: .*angular_velocity"),
        ({"fields__left": "angular_velocity"}, "not a number. It has: x, y, z"),
        ({"fields__left": "angular_velocity.z.x"}, "goes on after z"),
        ({"fields__left": "orientation_covariance"}, "needs an index"),
        ({"fields__left": "orientation_covariance[9]"}, "from 0 to 8"),
        ({"fields__lft": "angular_velocity.z"}, "Did you mean 'left'"),
        ({"max_aeg": 1}, "Did you mean 'max_age'"),
        ({"scale__left": 0}, "cannot be 0"),
        ({"topic": "no spaces"}, "not a valid topic"),
        ({"converter": "nowhere:Thing"}, "Cannot make the converter"),
    ],
)
def test_a_mistake_is_placed_and_the_choices_are_listed(keys, cause):
    with pytest.raises(ValueError, match=f"inputs.a: .*{cause}"):
        adapter(**{"type": "sensor_msgs/Imu", "fields__left": "angular_velocity.z"} | keys)


def test_a_sensor_with_one_distance_tells_detected_from_clear():
    detected, clear = (
        read(Range(min_range=0.25, max_range=0.25, range=reading), "range")
        for reading in (-math.inf, math.inf)
    )
    assert (detected, clear) == (0, 0.25)


def test_what_a_message_marks_as_absent_is_missing():
    imu, fix = Imu(), NavSatFix(latitude=48.0)
    imu.orientation_covariance[0] = imu.linear_acceleration_covariance[0] = -1
    assert math.isnan(read(imu, "orientation.yaw"))
    assert math.isnan(read(imu, "linear_acceleration.x"))
    assert read(imu, "angular_velocity.z") == 0
    fix.status.status = fix.status.STATUS_FIX
    assert read(fix, "latitude") == 48
    fix.status.status = fix.status.STATUS_NO_FIX
    assert math.isnan(read(fix, "latitude"))


def test_what_the_simulator_writes_is_not_absent():
    gps = adapter(type="sensor_msgs/NavSatFix", fields__left="latitude")
    assert gps.read(gps.write({"left": 3.0}, Time())) == {"left": 3}


def test_a_tilted_lander_that_sinks_straight_down_does_not_drift():
    wiring = read_preset("lunar_lander", "realtime")
    odometry = make_adapters("inputs", wiring, load_problem("lunar_lander"), False)[0]
    message, pitch = Odometry(), 0.3
    turn, twist = message.pose.pose.orientation, message.twist.twist.linear
    turn.y, turn.w = math.sin(pitch / 2), math.cos(pitch / 2)
    # With its nose down, a body that sinks at 5 m/s moves forwards in its own frame.
    twist.x, twist.z = 5 * math.sin(pitch), -5 * math.cos(pitch)
    assert odometry.read(message) == {"velocity_x": pytest.approx(0)}
    assert odometry.read(odometry.write({"velocity_x": 2.0}, Time())) == {"velocity_x": 2}


def test_the_lists_of_a_joint_state_are_whole_or_refused():
    keys = {"type": "sensor_msgs/JointState", "fields__speed": "velocity[b]"}
    with pytest.raises(ValueError, match=r"position needs a value for each name.*'b'"):
        adapter("outputs", **keys, **{"constants__position[a]": 1})
    rest = {f"constants__{path}": 1 for path in ("position[a]", "position[b]", "velocity[a]")}
    message = adapter("outputs", **keys, **rest).write({"speed": 0.5}, Time())
    assert (message.name, list(message.position)) == (["a", "b"], [1, 1])
    assert list(message.velocity) == [1, 0.5]
