"""Turn a problem's functions into kernels: machine code behind the one signature of `calls`."""

import ctypes
import hashlib
import math
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

from numba import carray, typeof, types
from numba.core.errors import NumbaError

from .calls import FAILURE, LARGEST_REWARD, RUNNING, SUCCESS
from .compiler import Floats, assembled_helper, callback, inlined
from .exponential import INLINE_EXP
from .memory import image_of
from .parameters import Parameters
from .random import GeneratorType
from .references import Constant, Reference, reader
from .sources import Sources

Sizes = tuple[int, int, int]  # of a state, an action and an observation
CALL = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * 6)
_VECTOR = types.CPointer(types.float64)
SIGNATURE = types.float64(
    types.voidptr, GeneratorType(), _VECTOR, _VECTOR, _VECTOR, types.CPointer(types.int64)
)

# The templates below are copied for each problem, with these globals filled in.
function: Any = None
read: Any = None
STATE = ACTION = OBSERVATION = 0


@inlined
def _clear(vector: Floats) -> Floats:
    """Outputs start as zeros, so an entry that a function skips never holds an old value."""
    for i in range(len(vector)):
        vector[i] = 0.0
    return vector


@inlined
def _fault(vector: Floats) -> float:
    """0 if every entry is finite, else NaN."""
    total = 0.0
    for i in range(len(vector)):
        total += vector[i]
    return total * 0.0


def _start(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    state = _clear(carray(a, STATE))
    try:
        function(state, read(p), rng)
    except Exception:
        return math.nan
    return _fault(state)


def _step(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    after = _clear(carray(c, STATE))
    try:
        reward, outcome = function(carray(a, STATE), carray(b, ACTION), after, read(p), rng)
    except Exception:
        return math.nan
    if outcome != RUNNING and outcome != SUCCESS and outcome != FAILURE:
        return math.nan
    note[0] = outcome
    return reward + _fault(after) if abs(reward * 1.0) <= LARGEST_REWARD else math.nan


def _observe(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    observation = _clear(carray(c, OBSERVATION))
    try:
        function(carray(a, STATE), carray(b, ACTION), observation, read(p), rng)
    except Exception:
        return math.nan
    return _fault(observation)


def _likelihood(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    try:
        weight = function(carray(a, STATE), carray(b, ACTION), carray(c, OBSERVATION), read(p))
    except Exception:
        return math.nan
    return weight if 0.0 <= weight < math.inf else math.nan


def _log_likelihood(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    note[0] = 1
    try:
        fit = function(carray(a, STATE), carray(b, ACTION), carray(c, OBSERVATION), read(p))
    except Exception:
        return math.nan
    return fit if fit < math.inf else math.nan


def _heuristic(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    try:
        value = function(carray(a, STATE), note[0], read(p), rng)
    except Exception:
        return math.nan
    return value if abs(value * 1.0) <= LARGEST_REWARD else math.nan


def _propose(p: Any, rng: Any, a: Any, b: Any, c: Any, note: Any) -> Any:
    action = _clear(carray(b, ACTION))
    try:
        function(carray(a, STATE), action, read(p), rng)
    except Exception:
        return math.nan
    return _fault(action)


_TEMPLATES = {
    template.__name__[1:]: template
    for template in (_start, _step, _observe, _likelihood, _log_likelihood, _heuristic, _propose)
}
_kernels: dict[str, Any] = {}  # Kept for good: models hold bare addresses.
_sources: dict[int, FunctionType] = {}


def compile_kernel(role: str, source: Callable[..., Any], sizes: Sizes, p: Parameters) -> int:
    """The address of the kernel for one of a problem's functions, from the cache if it is there."""
    sources = Sources(source, INLINE_EXP if role == "likelihood" else ())
    identity = (role, sources.fingerprint, sizes, p.values._fields, str(p.numba_type))
    key = hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
    if key not in _kernels:
        if sources.is_recursive:
            sources = Sources(source, compiler=assembled_helper)
        scope = globals() | {"function": sources.compiled}
        scope["STATE"], scope["ACTION"], scope["OBSERVATION"] = sizes
        try:
            _kernels[key] = _compile(role, key, scope, Constant(p.numba_type))
        except NumbaError:  # A reference compiles far sooner, but code may take `p` as a tuple.
            _kernels[key] = _compile(role, key, scope, p.numba_type)
    return int(_kernels[key].address)


def _compile(role: str, key: str, scope: dict[str, Any], parameters_type: Any) -> Any:
    source = FunctionType(_TEMPLATES[role].__code__, scope | {"read": reader(parameters_type)})
    source.__qualname__ = f"{role}_{key}_{type(parameters_type).__name__}"  # its name in the cache
    kernel = callback(source, SIGNATURE)
    _sources[kernel.address] = source
    return kernel


def source_of(address: int) -> FunctionType | None:
    """The filled-in template of a problem's kernel, unless that runs in Python."""
    return _sources.get(address)


def compile_readers(memory: tuple[Any, ...], *templates: Any) -> tuple[list[int], Any]:
    """Kernels whose global `read` turns an image back into this named tuple, and that image."""
    return _compile_readers(typeof(memory), templates), image_of(memory)


@cache
def _compile_readers(memory_type: Any, templates: tuple[Any, ...]) -> list[int]:
    scope = templates[0].__globals__ | {"read": reader(Reference(memory_type))}
    kernels = [callback(FunctionType(each.__code__, scope), SIGNATURE) for each in templates]
    _kernels[str(memory_type)] = kernels
    return [kernel.address for kernel in kernels]
