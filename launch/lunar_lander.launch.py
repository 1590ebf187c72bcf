"""LunarLander. With `mode:=realtime` the nodes talk through standard topics."""

from advt_ros.ros.launching import describe_mission
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe_mission("lunar_lander")
