import math

import numpy as np
import pytest
from toys import shared_map

from advt_ros import Planner, load_problem
from advt_ros.model import FAILURE
from advt_ros.navigation.simulation import draw_task

pytest.importorskip("PIL")

EXACT = {"laser_noise": 0.001, "outliers": 0.0, "slip": (0, 0, 0), "drift": 0.0}
CORRIDORS = 1.2, 4.2, 7.2  # their middles in y


def drive(planner, state, steps):
    """Until the planner says that it has arrived. Returns the states and the statuses."""
    world, rng = load_problem("navigation"), np.random.default_rng(0)
    world.set_parameters(**planner.problem.parameters._asdict() | {"endless": False})
    action, states, statuses = np.zeros(2), [], []
    while len(states) < steps and "arrived" not in statuses:
        state, observation, _, outcome = world.transition(state, action, rng)
        assert outcome != FAILURE
        planner.update(action, observation)
        decision = planner.plan(simulations=1000)
        action = decision.action
        states.append(state)
        statuses.append(decision.status)
    return np.array(states), statuses


def test_the_robot_drives_an_arc_and_its_laser_sees_the_walls():
    problem = load_problem("navigation", laser_pose=(0.1, 0, math.pi / 2), period=1.0, **EXACT)
    rng = np.random.default_rng(0)
    after = problem.step([5, 1, 0], [0.5, 0.5], rng)[0]
    assert after == pytest.approx([5 + math.sin(0.5), 2 - math.cos(0.5), 0.5], abs=1e-3)
    observation = problem.step([5, 1, math.pi / 2], [0, 0], rng)[1]
    # To the west, the south, the east (nothing in reach) and the north, then the free run.
    assert observation[::6] == pytest.approx([3.8, 0.7, 5.0, 0.9, 0.78], abs=0.03)


def test_something_that_is_not_on_the_map_costs_little_likelihood():
    problem, pose = load_problem("navigation"), [2.2, 4.2, 0.0]
    scan = load_problem("navigation", **EXACT).step(pose, [0, 0], np.random.default_rng(0))[1]
    scan[:8] = 0.4
    here, beside = (problem.likelihood(at, [0, 0], scan) for at in (pose, [2.5, 4.2, 0.0]))
    assert here > 1000 * beside > 0


def test_the_true_pose_stays_likeliest_with_150_of_360_beams_blocked():
    problem, pose = load_problem("navigation", beams=360), [2.2, 4.2, 0.0]
    scan = problem.step(pose, [0, 0], np.random.default_rng(0))[1]
    scan[:150] = 0.25
    here, beside = (problem.log_likelihood(at, [0, 0], scan) for at in (pose, [2.2, 4.4, 0.0]))
    assert -700 > here > beside + 100 > -math.inf


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ((8, 2.7, 0), "in a wall"),
        ((9.5, 0.7, 0), "in unknown space"),
        ((-3, 2, 0), "off the map"),
        ((5, 0.5, 0), "too near a wall"),
    ],
)
def test_a_bad_goal_is_refused_and_the_last_one_stays(goal, cause):
    problem = load_problem("navigation", goal=(2, 2, 0))
    with pytest.raises(ValueError, match=cause):
        problem.set_parameters(goal=goal)
    assert problem.parameters.goal == (2, 2, 0)


def test_it_drives_to_find_out_though_one_of_its_guesses_is_at_the_goal():
    planner = Planner(load_problem("navigation", goal=(9.0, 4.2, 0), endless=True), particles=1000)
    guesses = np.repeat([[9.0, y, math.pi] for y in CORRIDORS[1:]], 500, axis=0)
    planner.reset(np.random.default_rng(0).normal(guesses, 0.05))
    states, statuses = drive(planner, [9.0, 7.1, math.pi], 600)
    assert set(statuses[:20]) == {"unsure"}
    assert states[:, 0].min() < 8
    assert statuses[-1] == "arrived"
    assert states[-1] == pytest.approx([9.0, 4.2, 0], abs=0.25)


@pytest.mark.parametrize("same_scans", [True, False])
def test_from_scratch_it_finds_every_place_that_fits(same_scans):
    """The three corridors look the same, so none may be ruled out, whatever the seed."""
    problem = load_problem("navigation", endless=True)
    planner = Planner(problem, first_particles=0, memory_mb=8)
    for seed in range(6):
        planner.reset(seed=seed)
        state, rng = [13.0, 4.2, 1.0], np.random.default_rng(0 if same_scans else seed)
        for action in [0, 0], [0, -1], [0, -1]:
            state, observation, _, _ = problem.transition(state, action, rng)
            planner.update(action, observation)
        for y in CORRIDORS:
            is_there = (abs(planner.particles - [13.0, y, state[2]]) < [1.2, 0.4, 0.4]).all(axis=1)
            assert 0.05 < is_there.mean() < 0.65


def test_it_crosses_a_real_map_from_scratch():
    problem = load_problem("navigation", map=shared_map("tb3_sandbox"), endless=True)
    task = draw_task(problem.parameters, np.random.default_rng(1))
    problem.set_parameters(goal=task.goal)
    states, statuses = drive(Planner(problem), task.start, 400)
    assert statuses[-1] == "arrived"
    assert math.dist(states[-1, :2], task.goal[:2]) < 0.25


def test_it_stands_with_no_map_goal_or_scan():
    for parameters, status in ({"map": "topic"}, "no map"), ({}, "no scan"):
        planner = Planner(load_problem("navigation", **parameters), first_particles=0)
        decision = planner.plan(simulations=50)
        assert (decision.status, decision.action.tolist()) == (status, [0, 0])


@pytest.mark.parametrize(
    "footprint", ["[[1, 1], [2, 1], [2, 2]]", "[[0.3, 0.2], [0, 0]]", "[0.3, 0.2]", "round", "[["]
)
def test_a_footprint_must_be_a_polygon_around_the_centre(footprint):
    with pytest.raises(ValueError, match="footprint must be at least three corners"):
        load_problem("navigation", footprint=footprint)


def test_a_long_robot_collides_across_a_corridor_and_not_along_it():
    footprint = "[[0.9, 0.15], [-0.9, 0.15], [-0.9, -0.15], [0.9, -0.15]]"
    problem, rng = (
        load_problem("navigation", footprint=footprint, **EXACT),
        np.random.default_rng(0),
    )
    along, across = (problem.transition([7, 4.2, yaw], [0.1, 0], rng)[3] for yaw in (0, 1.57))
    assert along != FAILURE == across
