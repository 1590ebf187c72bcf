"""Pushbox. `problem:=pushbox3d` adds the height."""

from advt_ros.ros.launching import describe_mission
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe_mission("pushbox2d")
