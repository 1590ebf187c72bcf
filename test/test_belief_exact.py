"""The filter with no settings, against exact filters."""

import copy
import math

import numpy as np
import pytest
from toys import small_planner

from advt_ros import Discrete, ModelError, Problem
from advt_ros.evaluation.calibration import coverage
from advt_ros.model import normal_log_density
from advt_ros.planner.defaults import UNTUNED
from advt_ros.planner.record import StepRecord
from advt_ros.settings.schema import Settings
from benchmarks.belief_cases import CASES, Tracker, compass_problem, linear_problem

BY_SCRIPT_ONLY = {"thirty constants", "half of a ring swept", "a thing at the prior's edge"}


@pytest.mark.parametrize("name", [name for name in CASES if name not in BY_SCRIPT_ONLY])
def test_the_belief_is_right(name):
    for seed in range(2 if "swept" in name or "peaks" in name else 3):
        verdict = CASES[name](seed)
        assert verdict.is_right, verdict
        assert verdict.evidence < 3
        assert verdict.recoveries <= (4 if "glitch" in name or "jump" in name else 1)


def test_a_warning_names_only_the_entry_that_is_left_out(caplog):
    tracker = Tracker(linear_problem(2, 2), seed=0)
    for reading in [0.5, 0.5], [0.5, 15.0], [0.5, 15.0], [0.5, 0.5]:
        tracker.update(0, reading)
    left_out = "The belief cannot explain the reading z1=15, so it is left out."
    assert caplog.messages == [left_out] * 2
    assert tracker.belief.particles.std(axis=0) == pytest.approx([0.05, 0.0707], rel=0.2)


def test_a_product_out_of_range_gets_its_cause_and_its_cure(caplog):
    Tracker(linear_problem(1, 360, unit=1000.0), seed=0, particles=100).update(0, np.zeros(360))
    assert len(caplog.messages[0]) < 400
    assert "underflows to 0 or overflows: give `log_likelihood`" in caplog.messages[0]
    tracker = Tracker(linear_problem(1, 360, unit=0.01), seed=0)
    with pytest.raises(ModelError, match="overflows: give `log_likelihood`"):
        tracker.update(0, np.zeros(360))


def test_the_search_weighs_by_a_log_likelihood_beyond_the_range_of_floats():
    problem = linear_problem(1, 360, True, unit=1000.0, noise=10.0)
    planner = small_planner(problem, heuristic="rollout", max_depth=2, prepare_seconds=0)
    planner.plan(simulations=200)
    tree = planner._agent.solver.searches[0].tree
    totals = tree.particles["total"][1 : tree.usage[0]["particles"]]
    assert len(totals) > 100
    assert 0 < totals.min() <= totals.max() < math.inf


def test_with_no_rejuvenation_no_value_is_made_up_and_the_collapse_is_told(caplog):
    tracker = Tracker(linear_problem(6, 6, noise=1.0), seed=0, rejuvenation=0.0, particles=500)
    first = set(tracker.belief.particles[:, 0])
    for _ in range(64):
        tracker.update(0, np.zeros(6))
    assert set(tracker.belief.particles[:, 0]) < first
    assert caplog.messages == [tracker.belief.warning]
    assert "degenerated" in tracker.belief.warning


def test_with_no_time_a_sharp_reading_is_spread_over_the_next_updates():
    """It is far from linear, so that it needs stages, of which each update gets only one."""

    def start(state, p, rng):
        state[0], state[1] = rng.uniform(-1, 1), rng.uniform(-1, 1)

    def step(state, action, after, p, rng):
        after[:] = state
        return 0.0, False

    def observe(state, action, observation, p, rng):
        observation[0] = rng.normal(math.hypot(state[0], state[1]), 1e-4)

    def log_likelihood(state, action, observation, p):
        return normal_log_density(observation[0], math.hypot(state[0], state[1]), 1e-4)

    functions = {"start": start, "step": step, "observe": observe, "log_likelihood": log_likelihood}
    problem = Problem(state=["x", "y"], action=[Discrete("a", 1)], observation=["r"], **functions)
    agent, errors = small_planner(problem, particles=2000)._agent, []
    for _ in range(20):
        agent.take_in(np.zeros(1), np.array([0.5]), seconds=0.0)
        errors.append(np.abs(np.hypot(*agent.particles.T) - 0.5).mean())
    assert errors[0] > 0.02
    assert errors[-1] < 3e-4
    assert agent.belief.recoveries == 0


def test_a_copy_is_a_snapshot_and_a_seed_repeats():
    problem = linear_problem(2, 2, wander=[0.05, 0.0])
    first, second = Tracker(problem, seed=0), Tracker(problem, seed=0)
    snapshot, before = copy.copy(first.belief), first.belief.particles.copy()
    for reading in [0, 0], [0, 9], [0, 0.1]:
        first.update(0, reading)
        second.update(0, reading)
    assert np.array_equal(first.belief.particles, second.belief.particles)
    assert np.array_equal(snapshot.particles, before)
    assert (snapshot.recoveries, snapshot.log_evidence) == (0, 0)


@pytest.mark.parametrize("rejuvenation", [-1, 0.1])
def test_a_heading_near_pi_is_shown_there(rejuvenation):
    problem = compass_problem()
    tracker, space = Tracker(problem, seed=0, rejuvenation=rejuvenation), problem.state_space
    for reading in [3.0, -3.0] * 10:
        tracker.update(0, reading)
    low, mean, high, truth = StepRecord(
        0, 0, tracker.belief.particles, None, np.array([-3.1]), space=space
    ).summary
    assert abs(mean) == pytest.approx(math.pi, abs=0.05)
    assert low < truth < high < low + 0.4
    assert problem.observation_space.member([3.2]) == pytest.approx(3.2 - math.tau)


def test_the_checker_tells_a_sound_belief_from_one_that_is_too_sure():
    problem, settings = linear_problem(2, 2), Settings().changed(UNTUNED | {"particles": 300})
    assert "as it should" in coverage(problem, settings, 40, 5).report()
    assert (
        "too sure of x0, x1"
        in coverage(problem, settings.changed({"rejuvenation": 0}), 40, 20).report()
    )
