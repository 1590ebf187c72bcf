"""Pushbox. `problem:=pushbox3d` adds the height."""

from launch import LaunchDescription

from advt_ros.ros.launching import describe_mission


def generate_launch_description() -> LaunchDescription:
    return describe_mission("pushbox2d")
