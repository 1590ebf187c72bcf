"""Kernels that call one of a problem's functions for a whole set of particles.

The function is compiled into the loop, so that what all particles share is worked out once, and the
compiler may use vector instructions.
"""

from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from . import calls
from .calls import Model, invoke
from .compiler import Floats, assembled_helper, callback, inlined
from .kernels import SIGNATURE, source_of
from .random import Rng

Integers = NDArray[np.int64]
_SIGNATURE = SIGNATURE.return_type(*SIGNATURE.args, types.CPointer(types.float64), types.int64)

# The templates below are copied for each problem, with these globals filled in.
kernel: Any = None
STATE = OBSERVATION = 0


class SetKernels(NamedTuple):
    """Addresses, each of which is 0 where the function runs in Python or is not given."""

    step: int
    observe: int
    likelihood: int


@intrinsic
def _at(typing: Any, pointer: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]], inbounds=True)

    return pointer(pointer, types.intp), generate


def _step(p: Any, rng: Any, a: Any, b: Any, c: Any, notes: Any, results: Any, count: Any) -> Any:
    for i in range(count):
        results[i] = kernel(p, _at(rng, i), _at(a, i * STATE), b, _at(c, i * STATE), _at(notes, i))
    return 0.0


def _observe(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any, results: Any, count: Any) -> Any:
    for i in range(count):
        results[i] = kernel(p, _at(rng, i), _at(a, i * STATE), b, _at(c, i * OBSERVATION), note)
    return 0.0


def _masses(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any, fits: Any, count: Any) -> Any:
    """A discrete reading's chance mostly hangs on the state, which is looked at once for all."""
    readings, note[0] = note[0], 0
    for i in range(count):
        state = _at(a, i * STATE)
        for k in range(readings):
            fits[k * count + i] = kernel(p, rng, state, b, _at(c, k * OBSERVATION), note)
    return 0.0


def _densities(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any, fits: Any, count: Any) -> Any:
    """A real reading's density is arithmetic, which is done for several particles at once."""
    readings, note[0] = note[0], 0
    for k in range(readings):
        reading = _at(c, k * OBSERVATION)
        for i in range(count):
            state, zero = _at(a, i * STATE), 0.0
            for j in range(STATE):  # An axis that only a branch reads would stop the vectoriser.
                zero *= state[j]
            fits[k * count + i] = kernel(p, rng, state, b, reading, note) + zero
    return 0.0


_kernels: dict[tuple[int, Any], Any] = {}  # by the kernel for one particle, and the template


def compile_set_kernels(model: Model, has_discrete_readings: bool) -> SetKernels:
    weigh = _masses if has_discrete_readings else _densities
    loops = (model.step, _step), (model.observe, _observe), (model.likelihood, weigh)
    return SetKernels(*(_compile(*loop) for loop in loops))


def _compile(address: int, template: Any) -> int:
    if (source := source_of(address)) is None:
        return 0
    if (address, template) not in _kernels:
        scope = globals() | {name: source.__globals__[name] for name in ("STATE", "OBSERVATION")}
        scope["kernel"] = assembled_helper(source)  # Else the vectoriser meets reference counts.
        loop = FunctionType(template.__code__, scope)
        loop.__qualname__ = f"each{template.__name__}_{source.__qualname__}"
        _kernels[address, template] = callback(loop, _SIGNATURE, are_disjoint=True)
    return int(_kernels[address, template].address)


@inlined
def step_each(
    kernels: SetKernels,
    model: Model,
    noises: Rng,
    states: Floats,
    action: Floats,
    after: Floats,
    rewards: Floats,
    outcomes: Integers,
) -> None:
    """Each particle has its own word of `noises`. A fault leaves NaN for its reward."""
    if kernels.step:
        given = model.parameters, noises, states, action, after, outcomes, rewards
        invoke(kernels.step, (*given, len(states)))
        return
    for i in range(len(states)):
        rewards[i], outcomes[i] = calls.step(model, noises[i:], states[i], action, after[i])


@inlined
def observe_each(
    kernels: SetKernels,
    model: Model,
    noises: Rng,
    states: Floats,
    action: Floats,
    observations: Floats,
    faults: Floats,
    note: Integers,
) -> None:
    """A fault is NaN, and all else 0."""
    if kernels.observe:
        given = model.parameters, noises, states, action, observations, note, faults
        invoke(kernels.observe, (*given, len(states)))
        return
    for i in range(len(states)):
        is_sound = calls.observe(model, noises[i:], states[i], action, observations[i])
        faults[i] = 0.0 if is_sound else np.nan


@inlined
def weigh_each(
    kernels: SetKernels,
    model: Model,
    noises: Rng,
    states: Floats,
    action: Floats,
    observations: Floats,
    fits: Floats,
    note: Integers,
) -> bool:
    """Write the likelihoods as [observation, particle]. Returns whether they are logarithms."""
    if kernels.likelihood:
        note[0] = len(observations)  # and on the way back, whether they are logarithms
        given = model.parameters, noises, states, action, observations, note, fits
        invoke(kernels.likelihood, (*given, len(states)))
        return bool(note[0])
    is_log = False
    for k in range(len(observations)):
        for i in range(len(states)):
            seen = observations[k]
            fits[k, i], is_log = calls.likelihood_as_given(model, noises, states[i], action, seen)
    return is_log
