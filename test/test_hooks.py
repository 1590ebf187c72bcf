"""What a problem can do in Python beside its compiled functions, and the filter's two aids."""

import numpy as np
import pytest
from toys import small_planner

from advt_ros import Continuous, Problem
from advt_ros.model import normal_density


def line(**hooks):
    """The best action is `target`. The sensor reads x squared, and so cannot tell its sign."""

    def start(state, p, rng):
        state[0] = rng.uniform(-100, 100)

    def step(state, action, next_state, p, rng):
        next_state[0] = state[0]
        return -abs(action[0] - p.target), False

    def observe(state, action, observation, p, rng):
        observation[0] = rng.normal(state[0] ** 2, p.noise)

    def likelihood(state, action, observation, p):
        return normal_density(observation[0], state[0] ** 2, p.noise) + 1e-300

    return Problem(
        state=["x"],
        action=[Continuous("a", -1, 1)],
        observation=["square"],
        parameters={"target": 0.0, "half": 0.25, "noise": 10.0},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=lambda state, depth, p, rng: 0.0,
        **hooks,
    )


def test_derived_parameters_follow_and_a_refusal_changes_nothing():
    def derive(p, changed):
        if p.half > 0.5:
            raise ValueError("too far")
        return {"target": 2 * p.half} if "half" in changed else {}

    problem = line(derive=derive)
    assert problem.parameters.target == 0.5
    problem.set_parameters(half=-0.1)
    with pytest.raises(ValueError, match="too far"):
        problem.set_parameters(half=0.7)
    assert problem.parameters[:2] == (-0.2, -0.1)


def test_a_lookahead_changes_the_search_alone():
    problem = line(lookahead=lambda particles, p: {"target": particles.mean() / 10})
    planner = small_planner(problem, exploration=0.1, lipschitz=1, max_depth=1)
    planner.reset([[7.0]])
    assert planner.plan(simulations=3000).action == pytest.approx([0.7], abs=0.1)
    assert problem.parameters.target == 0


def test_a_guard_has_the_last_word_within_the_bounds():
    def guard(action, particles, readings, p):
        action[0] = 5.0
        return f"saw {readings[0]}"

    planner = small_planner(line(guard=guard))
    planner.update([0], [9])
    planner.update([0], [np.nan])
    decision = planner.plan(simulations=10)
    assert (decision.action.tolist(), decision.status) == ([1], "saw 9.0")


@pytest.mark.parametrize(("tempering", "deviation"), [(1, 0.1), (0.25, 0.2)])
def test_annealing_finds_both_peaks_with_their_true_width(tempering, deviation):
    planner = small_planner(line(), particles=2000, first_particles=20_000, tempering=tempering)
    planner.update([0], [np.nan])
    assert len(planner.particles) == 20_000
    planner.update([0], [2500])
    x = planner.particles[:, 0]
    assert len(set(x)) > 1500
    assert np.mean(x > 0) == pytest.approx(0.5, abs=0.15)
    assert abs(x).mean() == pytest.approx(50, abs=0.03)
    assert abs(x).std() == pytest.approx(deviation, rel=0.1)
