"""SensorPlacement. `problem:=sensor_placement8`, 10 or 12 gives a longer arm."""

from launch import LaunchDescription

from advt_ros.ros.launching import describe_mission


def generate_launch_description() -> LaunchDescription:
    return describe_mission("sensor_placement6")
