"""SensorPlacement. `problem:=sensor_placement8`, 10 or 12 gives a longer arm."""

from advt_ros.ros.launching import describe_mission
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe_mission("sensor_placement6")
