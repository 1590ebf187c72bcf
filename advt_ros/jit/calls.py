"""How compiled code calls a problem: through addresses, so it compiles once for all problems."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .compiler import Floats, inlined
from .memory import as_c_arguments
from .random import Rng, scramble

# How a step ends. A plain False or True reads as RUNNING or SUCCESS.
RUNNING, SUCCESS, FAILURE = 0, 1, 2
LARGEST_REWARD = 1e30  # The search ranks sums of rewards in float32, which ends at 3e38.


class Model(NamedTuple):
    """A problem as compiled code sees it. A kernel is an address, and 0 where there is none.

    Every kernel is `double f(parameters, rng, state, action, other, int64 *note)`, and returns NaN
    when its function raised or produced something that is not finite. The kernel `likelihood` may
    give the logarithm instead, and then says so in its note.
    """

    start: int
    step: int
    observe: int
    likelihood: int
    heuristic: int
    propose: int
    parameters: NDArray[np.int64]
    discount: float
    max_steps: int


class ValueKernels(NamedTuple):
    """Two kernels that stand in for `heuristic` and `propose`, and the memory that they read."""

    value: int
    action: int
    memory: NDArray[np.int64]


NO_KERNELS = ValueKernels(0, 0, np.frombuffer(bytes(8), dtype=np.int64))


class SearchInput(NamedTuple):
    model: Model
    kernels: ValueKernels
    states: Floats  # at the root, equally likely


def _call(builder: Any, address: Any, values: list[Any]) -> Any:
    function_type = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
    return builder.call(builder.inttoptr(address, function_type.as_pointer()), values)


@intrinsic
def _invoke(
    typing: Any, kernel: Any, parameters: Any, rng: Any, a: Any, b: Any, c: Any, note: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = as_c_arguments(context, builder, signature.args[1:6], arguments[1:6])
        pointers.append(cgutils.alloca_once_value(builder, arguments[6]))
        results = [_call(builder, arguments[0], pointers), builder.load(pointers[-1])]
        return context.make_tuple(builder, signature.return_type, results)

    result_type = types.Tuple((types.float64, types.int64))
    return result_type(types.int64, parameters, rng, a, b, c, types.int64), generate


@intrinsic
def invoke(typing: Any, kernel: Any, given: Any) -> Any:
    """Call a kernel of another signature with a tuple, whose arrays it gets as pointers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[1])
        return _call(builder, arguments[0], as_c_arguments(context, builder, given, values))

    return types.float64(types.int64, given), generate


@inlined
def start(model: Model, rng: Rng, state: Floats) -> bool:
    """Draw a start state, and say whether that worked."""
    return not math.isnan(_invoke(model.start, model.parameters, rng, state, state, state, 0)[0])


@inlined
def step(model: Model, rng: Rng, state: Floats, action: Floats, after: Floats) -> tuple[float, int]:
    """Draw the next state into `after`. Returns the reward and the outcome."""
    reward, outcome = _invoke(model.step, model.parameters, rng, state, action, after, 0)
    return reward, outcome


@inlined
def observe(model: Model, rng: Rng, state: Floats, action: Floats, observation: Floats) -> bool:
    """Draw an observation, and say whether that worked."""
    status = _invoke(model.observe, model.parameters, rng, state, action, observation, 0)[0]
    return not math.isnan(status)


@inlined
def likelihood_as_given(
    model: Model, rng: Rng, state: Floats, action: Floats, observation: Floats
) -> tuple[float, bool]:
    """What the problem's function returns, and whether that is a logarithm."""
    value, note = _invoke(model.likelihood, model.parameters, rng, state, action, observation, 0)
    return value, note != 0


@inlined
def likelihood(model: Model, rng: Rng, state: Floats, action: Floats, observation: Floats) -> float:
    """For a problem that gives the logarithm, this may under- or overflow."""
    value, is_log = likelihood_as_given(model, rng, state, action, observation)
    return math.exp(value) if is_log else value


@inlined
def log_likelihood(
    model: Model, rng: Rng, state: Floats, action: Floats, observation: Floats
) -> float:
    value, is_log = likelihood_as_given(model, rng, state, action, observation)
    if is_log:
        return value
    return -math.inf if value == 0.0 else math.log(value)


@inlined
def heuristic(model: Model, rng: Rng, state: Floats, depth: int) -> float:
    return float(_invoke(model.heuristic, model.parameters, rng, state, state, state, depth)[0])


@inlined
def propose(model: Model, rng: Rng, state: Floats, action: Floats) -> bool:
    """Draw an action that suits the state, and say whether that worked."""
    status = _invoke(model.propose, model.parameters, rng, state, action, action, 0)[0]
    return not math.isnan(status)


@inlined
def leaf_value(kernels: ValueKernels, scenario: Rng, state: Floats, depth: int) -> float:
    """The value of a state `depth` steps from now, with the noise of this scenario."""
    return float(_invoke(kernels.value, kernels.memory, scenario, state, state, state, depth)[0])


@inlined
def first_action(
    kernels: ValueKernels, rng: Rng, state: Floats, depth: int, action: Floats
) -> None:
    _invoke(kernels.action, kernels.memory, rng, state, action, action, depth)


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Slice assignment may allocate, which the hot loops cannot."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def are_equal(a: Floats, b: Floats) -> bool:
    equal = True
    for i in range(len(a)):
        equal &= a[i] == b[i]
    return equal


@inlined
def key_of(observation: Floats) -> np.uint64:
    """One word for a discrete observation."""
    key = np.uint64(0)
    for i in range(len(observation)):
        key = scramble(key + np.uint64(np.int64(observation[i]) + 1))
    return key
