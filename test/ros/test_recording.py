"""From a robot that differs from its model to one that fits it, on the real nodes."""

import re

import pytest
from graph import COMPILING, SMALL
from test_realtime import WIRED, Robot
from toys import REPOSITORY

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.control.jobs import Step
from advt_ros.logs.log import Log
from advt_ros.settings.parameter_files import PLANNER, read_parameters

pytest.importorskip("rosbags")

DOCKING = str(REPOSITORY / "examples/my_robot/my_robot/docking.py")
EPISODES, TRUTH = 60, {"model.gain": 2.0}


def successes(graph, **parameters):
    planner = graph.planner(**parameters | {"problem": DOCKING, "simulations": 1000})
    robot = graph.start("simulator", problem=DOCKING, episodes=EPISODES, **TRUTH)
    graph.until(lambda: robot.popen.poll() is not None, COMPILING)
    assert planner.interrupt() == 0
    outcomes = re.findall(r"(\w+) after \d+ steps", robot.log)
    assert len(outcomes) == EPISODES
    return outcomes.count("success")


def test_a_robot_that_does_poorly_is_recorded_and_fitted_and_then_does_well(
    graph, tmp_path, capsys
):
    bag, fitted = tmp_path / "bag", tmp_path / "fitted.yaml"
    before = successes(graph, record=str(bag))
    assert main(["fit", DOCKING, str(bag), "--free=model.gain", f"--out={fitted}", "--jobs=1"]) == 0
    parameters = read_parameters(fitted, PLANNER, None)
    assert parameters["model.gain"] == pytest.approx(2.0, abs=0.15)
    after = successes(graph, **parameters, record=str(tmp_path / "after"))
    assert before + 15 < after >= successes(graph, **TRUTH) - 8

    assert main(["replay", DOCKING, str(tmp_path / "after"), "--simulations=20"]) == 0
    counts = re.search(r"(\d+) of (\d+) beliefs", capsys.readouterr().out).groups()
    assert int(counts[0]) < 0.1 * int(counts[1])


def test_standard_topics_are_recorded_in_real_time_and_outlast_a_kill(graph, tmp_path):
    planner = graph.planner(**WIRED, record=str(tmp_path / "bag"))
    Robot(graph).drives()
    graph.next(graph.actions, lambda action: action.step > 25)
    planner.kill()
    log = Log(tmp_path / "bag")
    assert {"/sonar", "/cmd_vel", "/action", "/advt/step"} <= log.bag.types.keys()
    parameters = log.recorded_parameters()
    assert parameters["particles"] == SMALL["particles"]
    items = log.items(load_problem(WIRED["problem"]), parameters)
    steps = [each for each in items if isinstance(each, Step)]
    assert len(steps) > 5
    assert steps[-1].observation[0] == 2.0
    assert any(each.command[0] > 0.05 for each in steps)
