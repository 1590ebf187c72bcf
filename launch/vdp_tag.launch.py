"""VDP-Tag."""

from advt_ros.ros.launching import describe_mission
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe_mission("vdp_tag")
