"""The belief backup, which calls a model for whole sets of particles, against Bayes' rule."""

import math

import numba
import numpy as np
import pytest

from advt_ros import Continuous, Discrete, Problem
from advt_ros.jit import kernels
from advt_ros.jit.exponential import exp
from advt_ros.jit.set_kernels import SetKernels, compile_set_kernels
from advt_ros.model import FAILURE, RUNNING, normal_density, normal_log_density
from advt_ros.model.problem import code_of
from advt_ros.value import backup, features, network

PARTICLES = np.random.default_rng(0).uniform(-1, 1, (32, 2))
ACTION = np.array([0.5])


def start(state, p, rng):
    pass


def step(state, action, after, p, rng):
    after[0], after[1] = state[0] + action[0], rng.normal(state[1], 0.1)
    return state[0] / p.divisor, FAILURE if after[0] > 1 else RUNNING


def read(state, action, observation, p, rng):
    observation[0] = rng.normal(state[0], 0.3)


def density(state, action, observation, p):
    return normal_density(observation[0], state[0], 0.3) * p.factor


def log_density(state, action, observation, p):
    return normal_log_density(observation[0], state[0], 0.3) - 2000


def detect(state, action, observation, p, rng):
    observation[0] = (state[0] > 0) == (rng.random() < 0.8)


def mass(state, action, observation, p):
    return 0.8 if observation[0] == (state[0] > 0) else 0.2


SENSORS = {
    "density": {"observation": ["seen"], "observe": read, "likelihood": density},
    "logarithm": {"observation": ["seen"], "observe": read, "log_likelihood": log_density},
    "mass": {"observation": [Discrete("right", 2)], "observe": detect, "likelihood": mass},
}


@numba.njit
def back_up(evaluator, particles, action):
    return backup.back_up(evaluator, particles, action, np.uint64(7))


def evaluator_for(sensor, **parameters):
    problem = Problem(
        state=["x", "y"],
        action=[Continuous("move", -1, 1)],
        parameters={"divisor": 1.0, "factor": 1.0} | parameters,
        start=start,
        step=step,
        discount=0.9,
        **SENSORS[sensor],
    )
    code, ranges = code_of(problem), np.outer([-2.0, 2.0], [1, 1])
    inputs = features.make_features(problem.state_space, features.Layout(32, ranges, ranges), 0)
    net = network.make_network(inputs.size, 64, 2, 15, unit=1.0)
    net.weights[:] = np.random.default_rng(1).normal(0, 0.2, len(net.weights))
    model = code.model("rollout", code.parameters, problem.discount, problem.max_steps)
    return backup.make_evaluator(problem, model, net, inputs, (), is_rough=False)


@pytest.mark.parametrize("sensor", SENSORS)
def test_the_branches_follow_bayes_rule(sensor):
    evaluator = evaluator_for(sensor)
    value, branches = back_up(evaluator, PARTICLES, ACTION), evaluator.branches
    x, seen = PARTICLES[:, 0] + 0.5, branches.observations
    if sensor == "mass":
        fits = np.where(seen == (x > 0), 0.8, 0.2) * (x <= 1)
        chances = fits.mean(axis=1)
    else:
        fits = np.exp(-0.5 * ((seen - x) / 0.3) ** 2) * (x <= 1)
        chances = np.full(3, np.mean(x <= 1) / 3)
    assert all(branches.kernels)
    assert len(np.unique(seen)) == len(seen)
    assert 0.05 < np.std(branches.particles[:, 1] - PARTICLES[:, 1]) < 0.2
    assert branches.weights == pytest.approx(fits / fits.sum(axis=1, keepdims=True), abs=1e-6)
    assert branches.chances == pytest.approx(chances)
    assert evaluator.tally["failing"] == np.mean(x > 1) > 0
    assert value == pytest.approx(PARTICLES[:, 0].mean() + 0.9 * chances @ branches.values)


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_call_for_each_particle_gives_the_same(sensor):
    """That is how a model in Python is called."""
    evaluator = evaluator_for(sensor)
    singly = evaluator._replace(branches=evaluator.branches._replace(kernels=SetKernels(0, 0, 0)))
    assert back_up(singly, PARTICLES, ACTION) == pytest.approx(
        back_up(evaluator, PARTICLES, ACTION)
    )


@pytest.mark.parametrize(
    ("mistake", "role"), [({"divisor": 0.0}, "step"), ({"factor": -1.0}, "likelihood")]
)
def test_a_fault_is_put_down_to_its_function(mistake, role):
    evaluator = evaluator_for("density", **mistake)
    back_up(evaluator, PARTICLES, ACTION)
    assert backup.ROLES[evaluator.tally["fault"][0]] == role


def step_by_unpacking(state, action, after, p, rng):
    divisor, factor = p
    return factor / divisor, RUNNING


def test_code_that_takes_p_as_a_tuple_gets_its_loop_at_a_later_start_too(monkeypatch):
    def model():
        monkeypatch.setattr(kernels, "_kernels", {})  # as in a new process
        functions = {"start": start, "step": step_by_unpacking, **SENSORS["mass"]}
        parameters = {"divisor": 2.0, "factor": 1.0}
        problem = Problem(
            state=["x"], action=[Discrete("a", 2)], parameters=parameters, **functions
        )
        return code_of(problem).model("rollout", code_of(problem).parameters, 1.0, 5)

    model()
    assert all(compile_set_kernels(model(), has_discrete_readings=True))


def test_the_inline_exponential_is_the_librarys():
    each = numba.njit(lambda values: np.array([exp(value) for value in values]))
    values = np.random.default_rng(0).uniform(-1, 1, (3, 3000)) * [[1e-3], [5], [708]]
    assert each(values.ravel()) == pytest.approx(np.exp(values.ravel()), rel=5e-16, abs=0)
    ends = each(np.array([0.0, -740.0, -800.0, -math.inf, 709.7, 709.9, math.inf, math.nan]))
    expected = [1.0, math.exp(-740), 0.0, 0.0, math.exp(709.7), math.inf, math.inf, math.nan]
    assert ends == pytest.approx(expected, rel=5e-16, abs=0, nan_ok=True)
