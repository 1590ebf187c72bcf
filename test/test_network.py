"""The network, its inputs and its gradients, against NumPy."""

import math

import numba
import numpy as np
import pytest

from advt_ros import Continuous, Discrete
from advt_ros.learning import gradients
from advt_ros.model.spaces import Space
from advt_ros.value import features, network, policy_head

BINS = policy_head.make_bins(Space("action", [Continuous("a", -1, 1), Discrete("b", 3)]))
EVEN = np.full(32, 1 / 32, np.float32)


def random_network(rng):
    net = network.make_network(21, 64, 3, 18, unit=7.0)
    net.weights[:] = rng.normal(0, 0.15, len(net.weights))
    return net


def forward(layers, inputs):
    first, middle, policy, value = layers
    for layer in first, *middle:
        inputs = np.maximum(inputs.astype(float) @ layer[:-1] + layer[-1], 0)
    return inputs @ value[:-1] + value[-1], inputs @ policy[:-1] + policy[-1]


@numba.njit
def evaluate(net, work, indices, values):
    output = network.value_output(net, work, indices, values)
    network.write_policy(net, work)
    return network.as_value(net, output)


@numba.njit
def list_inputs(work, particles, weights):
    features.place(work, particles)
    return features.write_inputs(work, weights)


@numba.njit
def best_action(bins, outputs, action):
    policy_head.to_chances(bins, outputs)
    policy_head.write_best(bins, outputs, action)


def inputs_of(axis, values, ends=(-2.0, 2.0)):
    ranges = np.array(ends)[:, None]
    work = features.make_features(Space("state", [axis]), features.Layout(32, ranges, ranges), 0)
    count = list_inputs(work, np.resize(values, (32, 1)).astype(float), EVEN)
    return np.bincount(work.indices[:count], work.values[:count], work.size)


def test_the_vector_instructions_compute_the_network():
    rng = np.random.default_rng(0)
    net = random_network(rng)
    work = network.make_activations(net)
    for inputs in (rng.normal(size=(5, 21)) * (rng.random((5, 21)) < 0.6)).astype(np.float32):
        (value, odds), listed = forward(net[1:5], inputs), np.flatnonzero(inputs)
        found = evaluate(net, work, listed.astype(np.uint32), inputs[listed])
        assert found == pytest.approx(7 * np.sinh(value), abs=1e-4)
        assert work.outputs == pytest.approx(odds, abs=1e-4)


@pytest.mark.parametrize("drift", [0, 80])
def test_the_gradients_are_the_slopes_of_the_loss(drift):
    """In a long training, all the odds of an axis drift together."""
    rng = np.random.default_rng(1)
    net, samples = random_network(rng), gradients.make_samples(9, 21, 2)
    net.policy[-1] += drift
    samples.counts[:], samples.indices[:] = 21, np.arange(21)
    samples.inputs[:], samples.values[:] = rng.normal(size=(9, 21)), rng.normal(0, 5, 9)
    chosen = np.transpose([rng.integers(15, size=9), rng.integers(3, size=9)])
    samples.actions[:] = chosen * [1 / 7, 1] - [1, 0]
    layers = [layer.astype(float) for layer in net[1:5]]

    def loss():
        guess, odds = forward(layers, samples.inputs)
        total = np.log(np.cosh(guess)) - samples.values / 7 * np.arctan(np.sinh(guess))
        for x, taken in zip((odds[:, :15], odds[:, 15:18]), chosen.T, strict=True):
            surprise = np.log(np.exp(x).sum(1)) - x[range(9), taken]
            total += gradients.POLICY_WEIGHT / 2**0.5 * surprise
        return total.mean()

    # After a first step, Adam's running mean is a tenth of the slopes.
    optimiser = gradients.make_optimiser(net, BINS)
    gradients.descend(optimiser, samples, np.arange(9)[None], 0.0, 0.0)
    slopes = network.make_network(21, 64, 3, 18, 7.0, 10 * optimiser.means)[1:5]
    for layer, slope in zip(layers, slopes, strict=True):
        nudge, before = 1e-7 * np.sign(slope) * rng.random(layer.shape), loss()
        layer += nudge
        assert loss() - before == pytest.approx((slope * nudge).sum(), rel=0.01)


def test_two_hypotheses_differ_from_a_broad_one_of_the_same_mean_and_spread():
    broad = np.linspace(-1, 1, 32)
    one, two = (inputs_of("x", values) for values in (broad / broad.std(), np.sign(broad)))
    assert one[:3] == pytest.approx(two[:3], abs=1e-5)
    assert np.abs(one[3:] - two[3:]).sum() > 0.5 * one[3:].sum()


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("spread", [0.0, 0.1, 3.0])
def test_a_particle_counts_for_the_two_nearest_bins(periodic, spread):
    values = np.random.default_rng(0).normal(1.9, spread, 32)
    if periodic:
        gaps = (4 * (values + 2) - np.arange(16)[:, None] + 8) % 16 - 8
    else:
        gaps = 3.75 * (np.clip(values, -2, 2) + 2) - np.arange(16)[:, None]
    inputs = inputs_of(Continuous("x", -2, 2, periodic=periodic), values)
    assert inputs[3:19] == pytest.approx(0.4 * np.maximum(1 - abs(gaps), 0).mean(1), abs=2e-4)


def test_the_inputs_of_an_angle_wrap():
    angle = Continuous("heading", -math.pi, math.pi, periodic=True)
    seam = inputs_of(angle, [math.pi - 0.05, 0.05 - math.pi])
    assert seam == pytest.approx(inputs_of(angle, [0.05 - math.pi, math.pi - 0.05]), abs=1e-3)
    assert seam[1:3] == pytest.approx(inputs_of(angle, [-0.05, 0.05])[1:3], abs=1e-3)  # spreads
    before, beyond = (inputs_of(angle, [x]) for x in (math.pi - 1e-3, 1e-3 - math.pi))
    assert before == pytest.approx(beyond, abs=0.01)


def test_a_target_is_seen_from_a_known_heading():
    space = Space("state", ["x", "y", Continuous("h", -math.pi, math.pi, periodic=True), "u", "v"])
    ranges = np.outer([-1.0, 1.0], np.full(5, 4.0))
    layout = features.Layout(32, ranges, ranges, ((0, 3), (1, 4)), (0, 1, 2))
    work = features.make_features(space, layout, 0)
    for state in [0, 0, 0, 2, 0], [1, 1, math.pi / 2, 1, 3]:
        list_inputs(work, np.tile(state, (32, 1)).astype(float), EVEN)
        assert work.places[-2:, 0] == pytest.approx([-0.5, 0], abs=1e-6)


def test_neighbours_among_many_discrete_values_differ_clearly():
    one, two = (inputs_of(Discrete("cell", 900), [value], (0, 899)) for value in (411, 412))
    assert np.abs(one - two).max() > 1


def test_the_best_action_lies_on_the_higher_of_two_peaks():
    outputs, action = np.full(64, -20.0, np.float32), np.zeros(2)
    outputs[[1, 12, 13, 17]] = 0.0, 0.5, 0.5, 0.0
    best_action(BINS, outputs, action)
    assert action == pytest.approx([12.5 / 7 - 1, 2], abs=1e-3)
