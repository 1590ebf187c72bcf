"""The launch files, under the real `ros2 launch`."""

import re
import shutil

import pytest
from graph import COMPILING
from toys import REPOSITORY

pytest.importorskip("launch_ros", reason="launch and launch_ros are in no package registry")
if not shutil.which("ros2"):
    pytest.skip("the ros2 command is in no package registry", allow_module_level=True)

from advt_ros.msg import Statistics

MISSIONS = sorted(path.name for path in (REPOSITORY / "launch").glob("*.launch.py"))


@pytest.mark.parametrize("name", MISSIONS)
def test_a_launch_ends_after_its_episodes(graph, name):
    launch = graph.run("ros2", "launch", "advt_ros", name, "episodes:=1", "seconds:=0.01")
    assert launch.popen.wait(COMPILING) == 0
    assert len(re.findall(r"episode \d+: \w+ after", launch.log)) == 1
    assert "ERROR" not in launch.log
    assert not launch.has_survivors()


def test_namespace_and_parameter_file_reach_the_planner(graph, tmp_path):
    path = tmp_path / "my params.yaml"
    path.write_text("/r1/advt_planner:\n  ros__parameters:\n    simulations: 777\n", "utf-8-sig")
    statistics = graph.listen(Statistics, "/r1/statistics")
    arguments = "namespace:=r1", f"params_file:={path}"
    launch = graph.run("ros2", "launch", "advt_ros", "parking.launch.py", *arguments)
    assert graph.next(statistics, timeout=COMPILING).simulations == 777
    assert launch.interrupt() == 0
    assert not launch.has_survivors()


def test_a_node_that_fails_fails_the_launch(graph):
    launch = graph.run("ros2", "launch", "advt_ros", "parking.launch.py", "model.goal:=[1]")
    assert launch.popen.wait(COMPILING) != 0
    assert "goal must be a list of 2" in launch.log


def bring_up(folder, *lines):
    path = folder / "bring_up.launch.py"
    path.write_text(
        "from launch import LaunchDescription\n"
        "from launch.actions import *\n"
        "from launch.substitutions import LaunchConfiguration\n"
        f"generate_launch_description = lambda: LaunchDescription([{', '.join(lines)}])\n"
    )
    return path


PARKING, BRIEF = (
    str(REPOSITORY / "launch/parking.launch.py"),
    [("episodes", "1"), ("seconds", "0.001")],
)
OURS = f"IncludeLaunchDescription({PARKING!r}, launch_arguments={BRIEF})"


def test_it_leaves_no_argument_behind_for_a_later_file(graph, tmp_path):
    later = "DeclareLaunchArgument('params_file', default_value='theirs.yaml')"
    path = bring_up(tmp_path, OURS, later, "LogInfo(msg=LaunchConfiguration('params_file'))")
    launch = graph.run("ros2", "launch", path)
    assert launch.popen.wait(COMPILING) == 0
    assert "theirs.yaml" in launch.log


@pytest.mark.parametrize("is_safe", [False, True])
def test_an_earlier_files_argument_is_named_or_kept_out(graph, tmp_path, is_safe):
    ours = f"GroupAction([{OURS}], forwarding={not is_safe})"
    earlier = "DeclareLaunchArgument('frame_id', default_value='laser')"
    launch = graph.run("ros2", "launch", bring_up(tmp_path, earlier, ours))
    assert launch.popen.wait(COMPILING) == 0
    assert ("frame_id:=laser" in launch.log) != is_safe
