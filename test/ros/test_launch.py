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
