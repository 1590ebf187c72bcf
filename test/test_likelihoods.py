"""Each problem's likelihood is the distribution that its sampler draws from."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from toys import OTHER_SIZES

from advt_ros import load_problem
from advt_ros.model.problem import code_of
from advt_ros.problems import BENCHMARKS, arm

DRAWS = 3000


def observations(problem, state, action, rng):
    drawn = np.empty((DRAWS, len(problem.observation_space)))
    for row in drawn:
        code_of(problem).call("observe", rng, state, action, row)
    return drawn


def informative_states(problem, rng):
    for _ in range(4):
        state = problem.initial_state(rng)
        if problem.name.startswith("parking"):
            state[0] = 3
        if problem.name.startswith("sensor_placement"):
            turns, p = np.empty_like(state), problem.parameters
            arm.reach(state, np.add(p.goal, (0, *rng.normal(0, 0.3, 2))), 1.0, turns, p)
            state += turns
        yield state


@pytest.mark.parametrize("name", sorted({*BENCHMARKS} - {"vdp_tag", "lunar_lander", *OTHER_SIZES}))
def test_frequencies_match_probabilities(name):
    problem, rng = load_problem(name), np.random.default_rng(1)
    values = list(itertools.product(*(range(a.count) for a in problem.observation_space.axes)))
    seen = set()
    for state in informative_states(problem, rng):
        action = problem.action_space.sample(rng)
        counts = Counter(map(tuple, observations(problem, state, action, rng)))
        odds = np.array([problem.likelihood(state, action, value) for value in values])
        assert odds.sum() == pytest.approx(1)
        errors = abs(np.array([counts[value] for value in values]) / DRAWS - odds)
        assert (errors <= 4.5 * np.sqrt(odds * (1 - odds) / DRAWS) + 1e-9).all()
        seen |= counts.keys()
    assert len(seen) > 1


@pytest.mark.parametrize(
    ("name", "action"), [("vdp_tag", [1, 0]), ("vdp_tag", [1, 1]), ("lunar_lander", [0.5, 0])]
)
def test_density_is_the_gaussian_that_fits_the_samples(name, action):
    problem, rng = load_problem(name), np.random.default_rng(1)
    for state in informative_states(problem, rng):
        drawn = observations(problem, state, np.array(action, dtype=float), rng)
        mean, deviation = drawn.mean(axis=0), drawn.std(axis=0)
        for reading in drawn[:30]:
            errors = (reading - mean) / deviation
            fitted = np.sum(-0.5 * errors**2 - np.log(deviation * math.sqrt(math.tau)))
            density = problem.likelihood(state, action, reading)
            assert math.log(density) == pytest.approx(fitted, abs=0.4)


@pytest.mark.parametrize("name", ["pushbox3d", "vdp_tag", "lunar_lander"])
def test_a_missing_reading_is_summed_out(name):
    problem, rng = load_problem(name), np.random.default_rng(2)
    action = problem.safe_action
    state, observation, *_ = problem.step(problem.initial_state(rng), action, rng)
    is_discrete = problem.observation_space.is_discrete
    grid, width = (range(12), 1) if is_discrete else (np.arange(-40, 40, 0.25), 0.25)
    total = width * sum(problem.likelihood(state, action, [*observation[:-1], x]) for x in grid)
    assert problem.likelihood(state, action, [*observation[:-1], math.nan]) == pytest.approx(total)
