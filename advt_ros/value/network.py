"""A small dense network with a value head and a policy head, evaluated with vector instructions."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.compiler import inlined
from ..jit.lanes import WIDTH, bits_above, filled, load, lowest_bit, maximum, store, total
from ..jit.memory import Floats32, pool

BLOCK = 4 * WIDTH  # So many outputs stay in registers, and every layer has a multiple of them.
LARGEST_OUTPUT = 12.0

Indices = NDArray[np.uint32]


class Network(NamedTuple):
    """Each layer is [input, output], with the biases as its last row."""

    weights: Floats32  # of which the layers are views
    first: Floats32
    middle: Floats32  # [layer, input, output]
    policy: Floats32
    value: Floats32  # [input], for asinh(value / unit), which is equally exact at every size
    unit: float  # of reward

    def __reduce__(self) -> Any:
        """A worker must get views too."""
        sizes = len(self.first) - 1, len(self.value) - 1, len(self.middle) + 1, self.policy.shape[1]
        return make_network, (*sizes, self.unit, self.weights)


class Activations(NamedTuple):
    hidden: Floats32  # of the layer that was computed last
    outputs: Floats32  # of the policy head
    indices: Indices  # [layer, unit], of the units that are not zero ...
    values: Floats32  # ... and their values
    counts: NDArray[np.int64]  # [layer]


def make_network(
    inputs: int, width: int, layers: int, outputs: int, unit: float, weights: Any = 0.0
) -> Network:
    outputs = math.ceil(outputs / BLOCK) * BLOCK
    shapes = (inputs + 1, width), (layers - 1, width + 1, width), (width + 1, outputs), (width + 1,)
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    memory = pool(ends[-1], np.float32)
    memory[:] = weights
    first, middle, policy, value = map(np.reshape, np.split(memory, ends[:-1]), shapes)
    return Network(memory, first, middle, policy, value, unit)


def copy_of(network: Network) -> Network:
    make, arguments = network.__reduce__()
    return make(*arguments)


def make_activations(network: Network) -> Activations:
    layers, width = len(network.middle) + 1, network.first.shape[1]
    return Activations(
        hidden=pool(width, np.float32),
        outputs=pool(network.policy.shape[1], np.float32),
        indices=pool((layers, width), np.uint32),
        values=pool((layers, width), np.float32),
        counts=pool(layers, np.int64),
    )


@inlined
def value_output(network: Network, work: Activations, indices: Indices, values: Floats32) -> float:
    """For the inputs that are not zero. The last hidden layer stays in `work`."""
    hidden = work.hidden
    _apply(network.first, indices, values, hidden, 0.0)
    for layer in range(len(network.middle)):
        count = _compact(work, layer)
        _apply(network.middle[layer], work.indices[layer, :count], work.values[layer], hidden, 0.0)
    sums = filled(0.0)
    for at in range(0, len(hidden), WIDTH):
        sums = sums + load(hidden, at) * load(network.value, at)
    return float(min(max(total(sums) + network.value[-1], -LARGEST_OUTPUT), LARGEST_OUTPUT))


@inlined
def as_value(network: Network, output: float) -> float:
    growth = math.exp(output)
    return network.unit * 0.5 * (growth - 1.0 / growth)


@inlined
def write_policy(network: Network, work: Activations) -> None:
    """After `value_output`."""
    count = _compact(work, len(network.middle))
    _apply(network.policy, work.indices[-1, :count], work.values[-1], work.outputs, -math.inf)


@inlined
def _compact(work: Activations, layer: int) -> int:
    """Most units are zero, and their rows of the next layer are never read."""
    indices, values, count = work.indices[layer], work.values[layer], np.uint64(0)
    hidden = work.hidden
    for block in range(0, len(hidden), BLOCK):
        bits = 0
        for at in range(0, BLOCK, WIDTH):
            bits |= bits_above(load(hidden, block + at), 0.0) << at
        while bits:
            unit = np.uint64(block + lowest_bit(bits))
            indices[count], values[count] = unit, hidden[unit]
            count, bits = count + np.uint64(1), bits & (bits - 1)
    work.counts[layer] = count
    return int(work.counts[layer])


@inlined
def _apply(
    weights: Floats32, indices: Indices, values: Floats32, outputs: Floats32, floor: float
) -> None:
    width = len(outputs)
    for block in range(0, width, BLOCK):
        at = (len(weights) - 1) * width + block
        a, b = load(weights, at), load(weights, at + WIDTH)
        c, d = load(weights, at + 2 * WIDTH), load(weights, at + 3 * WIDTH)
        for i in range(len(indices)):
            at, value = indices[i] * width + block, values[i]
            a, b = a + value * load(weights, at), b + value * load(weights, at + WIDTH)
            c = c + value * load(weights, at + 2 * WIDTH)
            d = d + value * load(weights, at + 3 * WIDTH)
        store(outputs, block, maximum(a, filled(floor)))
        store(outputs, block + WIDTH, maximum(b, filled(floor)))
        store(outputs, block + 2 * WIDTH, maximum(c, filled(floor)))
        store(outputs, block + 3 * WIDTH, maximum(d, filled(floor)))
