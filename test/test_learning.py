"""Demonstrations, training and the learner, by counts that no machine's speed changes."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import walk
from toys import tiger
from trained_guides import demonstrations, trained, trained_guide, training_tests

from advt_ros import ModelError, load_problem
from advt_ros.jit.clock import NO_LIMIT
from advt_ros.learning.demonstrations import blank_guide
from advt_ros.learning.learner import estimate_return
from advt_ros.model import normal_log_density
from advt_ros.model.particle_sets import STRATA, stratify


def test_the_beam_search_finds_a_goal_that_random_actions_miss():
    shown = demonstrations(load_problem(walk.PROBLEM), {}, searches=40)
    assert shown.successes == len(shown.paths) > 4
    for path in shown.paths:
        steps = np.diff([*path.states[:, 0], path.goal[0]])
        assert steps == pytest.approx(path.actions[:, 0], abs=0.3)
        assert path.goal[0] == pytest.approx(8, abs=0.5)
    assert min(path.states.min() for path in shown.detours) < -2  # These lead the other way too.


def test_a_seed_fixes_the_network_however_the_tasks_are_run():
    def backwards_on_threads(tasks):
        with ThreadPoolExecutor(2) as pool:
            return [*pool.map(lambda task: task(NO_LIMIT), tasks[::-1])][::-1]

    problem = load_problem(walk.PROBLEM)
    one, two = trained(problem, 1500), trained(problem, 1500, run=backwards_on_threads)
    assert one.network.value.any()
    assert np.array_equal(one.network.weights, two.network.weights)


def test_the_unit_of_reward_changes_no_weight():
    usual = load_problem("signpost")
    scaled = load_problem("signpost", stake=50 * 1024, step_cost=0.2 * 1024)
    assert np.array_equal(*(trained(problem, 1500).network.weights for problem in (usual, scaled)))


@pytest.mark.parametrize(
    ("name", "observed", "pairs"),
    [("building_search", (0, 1, 2), ((0, 3), (1, 4))), ("far_light", (), ()), ("signpost", (), ())],
)
def test_only_a_pose_that_is_sensed_well_counts_as_known(name, observed, pairs):
    problem = load_problem(name)
    shown = demonstrations(problem, {}, searches=40 if pairs else 8)
    layout = blank_guide(problem, {}, shown, np.random.default_rng(0)).layout
    assert (layout.observed, layout.pairs) == (observed, pairs)


def test_evenly_spaced_picks_of_a_stratified_set_cover_it_evenly():
    points, ordered = np.random.default_rng(0).random((2, 4096, 2))
    stratify(points, ordered, np.empty(STRATA + len(points), np.int64))
    assert sorted(map(tuple, ordered)) == sorted(map(tuple, points))
    counts = np.histogram2d(*ordered[::16].T, bins=4, range=[(0, 1)] * 2)[0]
    assert counts.std() < 1.7  # Random picks would give 3.9.


def far_from_one(state, action, observation, p):
    """Its exponential is 0 for every state."""
    return normal_log_density(observation[0], state[0], 0.05) - 5000.0


@pytest.mark.parametrize(
    "sensor",
    [{}, {"continuous_sensor": True, "likelihood": None, "log_likelihood": far_from_one}],
    ids=["no likelihood", "log-likelihood"],
)
def test_training_learns_to_listen_first(sensor):
    problem = tiger(**sensor)
    tests = training_tests(problem, trained(problem, 8000))
    assert estimate_return(tests)[0] == pytest.approx(8.5, abs=0.5)


def test_both_estimates_of_training_agree_where_an_episode_is_cut_off():
    """Nothing reaches a goal at 100, so each step of the 20 costs 1."""
    tests = training_tests(
        load_problem(walk.PROBLEM, goal=100.0), trained_guide(walk.PROBLEM), 4000
    )
    assert tests["plain"] == pytest.approx(-(1 - 0.95**20) / 0.05)
    assert tests["steady"].mean() == pytest.approx(tests["plain"].mean(), abs=0.5)


def test_a_function_that_breaks_in_training_is_named():
    def likelihood(state, action, observation, p):
        return -1.0 if action[0] < 0.3 else 1.0

    with pytest.raises(ModelError, match="likelihood"):
        trained(tiger(continuous_sensor=True, likelihood=likelihood), 1000)
