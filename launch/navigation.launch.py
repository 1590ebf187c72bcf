"""Navigation on a map. `map:=FILE.yaml` names one, and `simulator:=false` drives a real base."""

from advt_ros.ros.launching import describe_mission
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe_mission("navigation")
