"""LunarLander. With `mode:=realtime` the nodes talk through standard topics."""

from launch import LaunchDescription

from advt_ros.ros.launching import describe_mission


def generate_launch_description() -> LaunchDescription:
    return describe_mission("lunar_lander")
