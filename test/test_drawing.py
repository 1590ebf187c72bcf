import numpy as np
import pytest
from toys import OTHER_SIZES, advt, cube, small_planner, tiger

from advt_ros import load_problem
from advt_ros.drawing.animation import Animation
from advt_ros.drawing.cells import cell_image
from advt_ros.drawing.view import places, thoughts_of
from advt_ros.problems import BUNDLED


@pytest.mark.parametrize("name", sorted({*BUNDLED} - {"tiger", "gamble", *OTHER_SIZES}))
def test_every_bundled_scene_moves_with_the_state(name):
    planner = small_planner(load_problem(name))
    decision = planner.plan(simulations=2000)
    branch = [step.action for step in decision.best_branch]
    thoughts = thoughts_of(planner.problem, planner.particles, decision.candidates, branch)
    assert np.ptp(thoughts.particles, axis=0).max() > 0.1
    assert not np.allclose(thoughts.branch[0], thoughts.branch[-1])
    assert len(thoughts.candidates) == len(thoughts.values) > 1


def test_the_puck_and_the_robot_stand_where_the_state_says():
    assert places(load_problem("pushbox3d"), np.arange(7.0)).tolist() == [[0, 1, 2], [3, 4, 5]]


def test_each_candidate_lies_in_its_own_cell_of_the_picture():
    problem = cube(2)
    candidates = (
        small_planner(problem, refinement=0.5, exploration=5).plan(simulations=200).candidates
    )
    image = cell_image(problem.action_space, candidates, 1000)
    columns, rows = ((np.array([c.action for c in candidates]) + 1) * 500).astype(int).T
    assert len(candidates) > 10
    assert (image[rows, columns] == np.arange(len(candidates))).mean() > 0.9


@pytest.mark.parametrize(
    ("name", "solver"),
    [("parking2d", "advt"), ("lunar_lander", "pomcpow"), ("sensor_placement6", "advt")],
)
def test_a_gif_has_a_frame_for_each_step_and_one_for_the_end(name, solver, tmp_path):
    image = pytest.importorskip("PIL.Image")
    done = advt("run", name, "--solver", solver, "--simulations", 5000, "--gif", tmp_path / "a.gif")
    with image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == done.stdout.count("simulations\n") + 1


def test_what_would_stop_an_animation_is_said_before_the_episode(tmp_path):
    pytest.importorskip("matplotlib")
    with pytest.raises(ValueError, match="has no `scene`"):
        Animation(tiger(), tmp_path / "a.gif")
    with pytest.raises(ValueError, match="no such folder"):
        Animation(load_problem("parking2d"), tmp_path / "missing" / "a.gif")
