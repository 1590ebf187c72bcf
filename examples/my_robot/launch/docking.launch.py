from pathlib import Path

from advt_ros.ros.launching import describe_mission


def generate_launch_description():
    parameters = Path(__file__).parents[1] / "config" / "docking.yaml"
    return describe_mission("my_robot.docking:make_problem", params_file=str(parameters))
