"""When a planner relies on a given guide, and what it gains."""

from dataclasses import replace

import numpy as np
import pytest
import walk
from toys import small_planner
from trained_guides import returns, trained_guide

from advt_ros import load_problem
from advt_ros.value.guide import Record
from advt_ros.value.guide_file import write_guide


def stored(guide, folder):
    write_guide(guide, folder / "guide.npz")
    return str(folder / "guide.npz")


@pytest.fixture
def guide(tmp_path):
    return stored(trained_guide(walk.PROBLEM), tmp_path)


def is_guided(planner):
    planner.plan(simulations=10)
    return planner._agent.uses_network


def test_a_guide_leads_to_a_reward_that_random_actions_never_meet(guide):
    assert np.mean(returns(walk.PROBLEM, 8, heuristic="rollout")) < -6
    assert min(returns(walk.PROBLEM, heuristic="rollout", guide=guide)) > 4  # at best 7.9


def test_a_guide_values_information(tmp_path):
    """The light is ten steps off the way to the goal, and guessing returns less than 0."""
    guide = stored(trained_guide("light_dark", 20_000), tmp_path)
    assert np.mean(returns("light_dark", 20, guide=guide)) > 45


def test_one_guide_serves_a_range_of_goals(tmp_path, caplog):
    guide = stored(trained_guide(walk.PROBLEM, 20_000, goal=(-8.0, 8.0)), tmp_path)
    for goal in -7.0, 6.0:
        assert min(returns(walk.PROBLEM, model={"goal": goal}, guide=guide)) > 4
    planner = small_planner(load_problem(walk.PROBLEM), guide=guide)
    planner.problem.set_parameters(goal=-5.0)
    assert planner.plan(simulations=100).action[0] < -0.5
    assert "guide" not in caplog.text
    planner.problem.set_parameters(goal=9.0)
    assert not is_guided(planner)
    assert "goal is 9, outside of the range" in caplog.text


def test_a_count_repeats_exactly_on_two_threads(guide):
    assert returns(walk.PROBLEM, guide=guide, threads=2) == returns(
        walk.PROBLEM, guide=guide, threads=2
    )


@pytest.mark.parametrize(("stride", "is_used"), [(1.01, True), (-0.2, False)])
def test_a_changed_model_is_named_and_the_guide_judged_in_it(guide, caplog, stride, is_used):
    planner = small_planner(load_problem(walk.PROBLEM, stride=stride), guide=guide)
    assert f"stride is {stride}, not 1" in caplog.text
    assert is_guided(planner) == is_used


def test_changed_code_is_named_and_a_changed_comment_is_not(guide, tmp_path, caplog):
    source = (tmp_path / "commented.py", tmp_path / "edited.py")
    with open(walk.PROBLEM) as file:
        text = file.read()
    source[0].write_text(text.replace("    return (20.0", "    # Is it there?\n    return (20.0"))
    source[1].write_text(text.replace("0.05)", "0.06)"))
    assert is_guided(small_planner(load_problem(source[0]), guide=guide))
    assert "guide" not in caplog.text
    small_planner(load_problem(source[1]), guide=guide)
    assert "trained: the function step has changed." in caplog.text


def test_a_guide_is_set_aside_while_the_model_differs_or_the_robot_is_far_off(guide, caplog):
    planner = small_planner(load_problem(walk.PROBLEM), guide=guide)
    for goal, is_used in (-3.0, False), (8.0, True):
        planner.problem.set_parameters(goal=goal)
        assert is_guided(planner) == is_used
    assert "goal is -3, not 8" in caplog.text
    planner.reset([[500.0]])
    assert not is_guided(planner)
    assert "x is far from all" in caplog.text
    planner.reset()
    assert is_guided(planner)
    planner.configure(guide="")
    assert not is_guided(planner)


@pytest.mark.parametrize(("guided", "is_used"), [([1, 2, 0], False), ([9, 0, 5], True)])
def test_only_a_guide_that_lost_its_comparison_is_set_aside(tmp_path, caplog, guided, is_used):
    guide = replace(trained_guide(walk.PROBLEM), record=Record([5, 5, 5], guided))
    planner = small_planner(load_problem(walk.PROBLEM), guide=stored(guide, tmp_path))
    assert is_guided(planner) == is_used
    assert ("did not help" in caplog.text) != is_used
