"""Any problem, bundled or your own: name it with `problem:=`."""

from advt_ros.ros.launching import describe_mission
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe_mission("parking2d")
