"""The bundled problems against the specification's test values and rules."""

import math

import numpy as np
import pytest

from advt_ros import load_problem
from advt_ros.model import FAILURE, RUNNING, SUCCESS
from advt_ros.problems import arm, elementary, parking, pushbox, sensor_placement, vdp_tag


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_pushbox_push(rng):
    problem = load_problem("pushbox2d", push_noise=0)
    before, action = [5.5, 7, 5.8, 5.5, 0], [0, -0.8]
    state, observation, reward, done = problem.step(before, action, rng)
    assert state == pytest.approx([5.5, 6.2, 6.94473, 1.86, 1], abs=1e-5)
    assert (observation[0], reward, done) == (1, -10, False)
    contact = pushbox.contact_time(before, action, problem.parameters)
    assert contact == pytest.approx(0.68258, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "state", "action", "reward", "outcome"),
    [
        ("pushbox2d", [5, 5, 8.1, 9.9, 0], [0, 0], 990, SUCCESS),  # The 2D goal is a square,
        ("pushbox3d", [5, 5, 0, 8.1, 9.9, 0, 0], [0, 0, 0], -10, RUNNING),  # the 3D one round,
        ("pushbox3d", [5, 5, 0, 8.5, 9.5, 40, 0], [0, 0, 0], 990, SUCCESS),  # at any height.
        ("pushbox2d", [1.5, 5, 8.5, 9.5, 0], [-1, 0], -10, FAILURE),  # goal and wall at once
        ("pushbox2d", [8.5, 8.5, 5, 5, 0], [0.5, 0.5], -1010, FAILURE),
        ("pushbox2d", [7.5, 10.5, 5, 5, 0], [0.5, 0], -1010, FAILURE),
        ("parking2d", [9.9, 0, 0, 0], [0, 0], 99, SUCCESS),
        ("parking2d", [9.97, 0, 0, 0], [0, 0], -1, FAILURE),  # The end wall cuts the goal,
        ("parking3d", [9.97, 0, 0, 0, 0], [0, 0, 0], 99, SUCCESS),  # but less so in 3D.
        ("parking2d", [7, 0.3, 0, 0], [0, 0], -1, RUNNING),
        ("parking2d", [7, 0.3, 0.2, 0], [0, 0], -101, FAILURE),  # Turned, a corner touches.
        ("lunar_lander", [0, 0.1, 0, 0, -5, 0], [0, 0], -1000, FAILURE),
        ("lunar_lander", [0, 9, -0.6, 0, 0, 0], [0, 0], -1000, FAILURE),
        ("lunar_lander", [2, 0.4, 0, 0, -1, 0], [9.81 / 40, 0], 97, SUCCESS),
        ("vdp_tag", [-0.5, 0, 0, 0], [0, 1], 95, SUCCESS),
        ("vdp_tag", [1, 1, 0, 0], [0, 1], -6, RUNNING),
        ("sensor_placement6", [0] * 6, [0] * 6, -501, FAILURE),
    ],
)
def test_rewards_and_outcomes(name, state, action, reward, outcome, rng):
    problem = load_problem(name, **({"target_noise": 0} if name == "vdp_tag" else {}))
    result = problem.transition(state, action, rng)[2:]
    assert result == (pytest.approx(reward, abs=0.02), outcome)


def test_overlapping_discs_do_not_push(rng):
    state, *_ = load_problem("pushbox2d").step([5, 5, 5.5, 5, 0], [0.3, 0], rng)
    assert state == pytest.approx([5.3, 5, 5.5, 5, 0])


def test_heuristic_values():
    p = load_problem("pushbox2d").parameters
    value = pushbox.paper_heuristic([5.5, 9.5, 5.5, 5.5, 0], 0, p, None)
    assert value == pytest.approx(526.502, abs=1e-3)
    p = load_problem("parking3d").parameters
    assert parking.paper_heuristic([-1, 0, 0, 0, 0], 0, p, None) == pytest.approx(48.473, abs=1e-3)


def test_parking_step(rng):
    state, *_ = load_problem("parking3d").step([-1, 0, 0, 0, 0], [0.6, 6, 1.5], rng)
    assert state == pytest.approx([0.88146, 0.65167, 1.5, 0.6, 6], abs=1e-5)


def test_parking_stops_at_the_sub_step_that_collides(rng):
    state, *_ = load_problem("parking2d").step([4, 3, 0, 3], [0, 0], rng)
    assert state == pytest.approx([5, 3, 0, 3])


def test_parking_sensor_accuracy():
    for accuracy in 0.7, 1:
        problem = load_problem("parking2d", sensor_accuracy=accuracy)
        odds = [problem.likelihood([3, 3, 0, 0], [0, 0], [seen]) for seen in range(4)]
        assert odds == pytest.approx([0, accuracy, (1 - accuracy) / 2, (1 - accuracy) / 2])


def test_lander_step(rng):
    problem = load_problem("lunar_lander", control_noise=(0, 0))
    state, *_ = problem.step([0, 10, 0.1, 0, -10, 0], [0.5, 0.5], rng)
    assert state == pytest.approx([-0.0322, 8.16142, 0.116, -0.41206, -7.98331, 0.2], abs=1e-5)


@pytest.mark.parametrize(
    ("joints", "turned"),
    [
        (6, (4.93498, 1.00624, 0.09407)),
        (8, (6.64344, 1.87605, -0.46919)),
        (10, (8.14720, 3.08537, -0.98773)),
        (12, (9.38632, 4.58601, -1.44088)),
    ],
)
def test_arm_tip(joints, turned):
    p = load_problem(f"sensor_placement{joints}").parameters
    angles = np.array(p.initial_angles)
    assert arm.tip_of(angles, p) == pytest.approx((joints - 0.9367, 0, 1), abs=1e-5)
    assert arm.tip_of(angles + 0.1, p) == pytest.approx(turned, abs=1e-5)


def test_touch_names_the_wall():
    p = load_problem("sensor_placement6").parameters
    tips = [(5, 0, 0), (5.2, -1, 2), (5.2, -1, 1), (5.2, 1, 2), (5.2, 1, 1)]
    assert [sensor_placement.touched_wall(tip, p) for tip in tips] == [0, 1, 2, 3, 4]


def test_link_collisions_are_optional(rng):
    # The arm reaches 5 m out, through a wall at 4.25 m, and its last link points back.
    angles, goal = [0, 0, 0, 0, 0, math.pi], (4.225, 0, 1.5)
    for enabled, outcome in (False, RUNNING), (True, FAILURE):
        problem = load_problem("sensor_placement6", goal=goal, link_collisions=enabled)
        assert problem.transition(angles, [0] * 6, rng)[3] == outcome
    assert problem.transition([0, -1.57, 0, 0, 0, 0], [0] * 6, rng)[3] == RUNNING


def test_arm_control_noise(rng):
    problem = load_problem("sensor_placement6", control_noise_variance=1e-3)
    turns = [problem.step([0] * 6, [0] * 6, rng)[0] for _ in range(500)]
    assert np.var(turns) == pytest.approx(1e-3, rel=0.1)


def test_target_flows_and_barriers_stop_the_agent(rng):
    problem = load_problem("vdp_tag", target_noise=0)
    state, *_ = problem.step([1, 0.2, 1, 1], [1.5 * math.pi, 0], rng)
    assert state == pytest.approx([1, 0, 0.49874, 1.19553], abs=1e-5)
    assert state[1] > 0
    for x in 0.1, 3.1:  # The gap in the middle, and beyond the end.
        assert vdp_tag.walk(x, 0.2, 1.5 * math.pi, problem.parameters) == pytest.approx((x, -0.3))


def test_beams_count_anticlockwise_and_end_at_a_full_turn():
    p = load_problem("vdp_tag").parameters
    targets = [(1, 0.1), (0.1, 1), (-1, -0.1), (1, -0.1), (1, 0)]
    assert [vdp_tag.sighting([0, 0, *q], [0, 0], p)[0] + 1 for q in targets] == [1, 2, 5, 8, 8]


def test_start_distributions(rng):
    def starts(name):
        problem = load_problem(name)
        return np.array([problem.initial_state(rng) for _ in range(3000)])

    pucks = starts("pushbox3d")[:, 3:6] - (5.5, 5.5, 0)
    assert abs(pucks).max() <= 2
    assert pucks.std() == pytest.approx(2 * 0.53956, rel=0.03)  # redrawn, not clipped
    lanes = starts("parking2d")[:, 1]
    assert abs(lanes - 3 * np.round(lanes / 3)).max() == pytest.approx(0.175, abs=0.002)
    assert np.bincount(np.round(lanes / 3).astype(int) + 1) == pytest.approx([1000] * 3, rel=0.1)
    assert starts("lunar_lander").std(axis=0) == pytest.approx([1.5, 1, 0.1, 0, 0.5, 0.1], rel=0.05)


def test_elementary_functions_agree_with_the_library(rng):
    for a, b in [*rng.normal(0, 20, (500, 2)), (0, 1), (0, -1), (1, 0), (0, 0), (1, 1)]:
        assert elementary.sin_cos(a) == pytest.approx((math.sin(a), math.cos(a)), abs=1e-13)
        assert elementary.atan2(a, b) == pytest.approx(math.atan2(a, b), abs=1e-13)
        exact = 0.5 + 0.5 * math.erf(np.clip(a / 20, -1, 1) / 2**0.5) / math.erf(2**-0.5)
        assert elementary.truncated_normal_below(a / 20) == pytest.approx(exact, abs=1e-13)
