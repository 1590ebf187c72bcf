"""A problem's functions and their current parameters, as the rest of the package calls them."""

import dis
import inspect
import logging
import math
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ..jit.calls import LARGEST_REWARD, Model
from ..jit.compiler import Floats
from ..jit.interpreted import LIKELIHOODS, VECTORS, InterpretedKernel, obstacle, origin, remedy
from ..jit.kernels import CALL, Sizes, compile_kernel
from ..jit.parameters import Parameters
from ..jit.random import make_rng
from ..settings.options import unknown_name

logger = logging.getLogger("advt_ros.model")

Function = Callable[..., Any]
ARGUMENTS = {
    "start": ("state", "p", "rng"),
    "step": ("state", "action", "next_state", "p", "rng"),
    "observe": ("state", "action", "observation", "p", "rng"),
    "likelihood": ("state", "action", "observation", "p"),
    "log_likelihood": ("state", "action", "observation", "p"),
    "heuristic": ("state", "depth", "p", "rng"),
    "propose": ("state", "action", "p", "rng"),
}
_HOOK_ARGUMENTS = {
    "derive": ("p", "changed"),
    "lookahead": ("particles", "p"),
    "guard": ("action", "particles", "readings", "p"),
    "idle": ("p",),
}
OUT_OF_RANGE = (
    "A product of many densities underflows to 0 or overflows: give `log_likelihood` instead, "
    "as a sum of `normal_log_density`."
)


class ModelError(RuntimeError):
    """One of a problem's functions raised, or produced something that is not a finite number."""


@cache  # once for each line, however often the problem is loaded
def _warn_of_python(line: str, remedy: str) -> None:
    slowly = "so the problem runs partly in Python, slowly"
    logger.warning(f"Numba cannot compile {line}, {slowly}. {remedy}")


class Code:
    def __init__(
        self,
        name: str,
        sizes: Sizes,
        parameters: Parameters,
        given: Mapping[str, Function | None],
        heuristics: Mapping[str, Function],
    ) -> None:
        self.name, self._sizes, self.parameters = name, sizes, parameters
        self.functions = {role: f for role, f in given.items() if f and role in ARGUMENTS}
        self.hooks = {role: f for role, f in given.items() if f and role in _HOOK_ARGUMENTS}
        # Which of the two the problem gives, if any.
        self.likelihood_role = next((role for role in LIKELIHOODS if role in self.functions), "")
        self.heuristics = dict(heuristics)
        self.bundled_as = ""  # A user's own problem may have the same `name`.
        self.arguments: dict[str, Any] = {}  # of the function that made the problem
        self.kernels: dict[tuple[str, Function], int] = {}
        self._interpreted: dict[tuple[str, Function], InterpretedKernel] = {}
        required = [(role, given[role]) for role in ("start", "step", "observe")]
        optional = [*self.functions.items(), *self.hooks.items()]
        for role, function in required + optional + [("heuristic", f) for f in heuristics.values()]:
            _check_function(role, function)

    @property
    def is_interpreted(self) -> bool:
        return bool(self._interpreted)

    def model(self, heuristic: str, parameters: Parameters, discount: float, steps: int) -> Model:
        """The problem for compiled code."""
        functions = self.functions | {"heuristic": self.heuristic(heuristic)}
        kernels = {role: self._kernel(role, functions.get(role)) for role in ARGUMENTS}
        kernels["likelihood"] = kernels.pop("log_likelihood") or kernels["likelihood"]
        return Model(
            **kernels,
            parameters=parameters.image,
            discount=discount,
            max_steps=steps,
        )

    def heuristic(self, name: str = "default") -> Function | None:
        names = dict.fromkeys(["default", *self.heuristics, "learned", "rollout"])
        if name not in names:
            raise unknown_name("heuristic", name, names)
        return self.heuristics.get(name)

    def is_learned(self, heuristic: str) -> bool:
        return heuristic == "learned" and heuristic not in self.heuristics

    def estimate(self, state: Floats, rng: np.random.Generator) -> float:
        return self.call("heuristic", rng, state, state, state)[0]

    def call(
        self, role: str, rng: np.random.Generator | None, *vectors: Floats
    ) -> tuple[float, int]:
        parameters, note = self.parameters, np.zeros(1, dtype=np.int64)
        arrays = [parameters.image, note if rng is None else make_rng(rng), *vectors, note]
        function = self.heuristic() if role == "heuristic" else self.functions[role]
        kernel = CALL(self._kernel(role, function))
        result = kernel(*(array.ctypes.data for array in arrays))
        if math.isnan(result):
            raise self.fault(role)
        return result, int(note[0])

    def log_likelihoods(self, state: Floats, action: Floats, observations: Floats) -> Floats:
        """Of each row. Finding the arrays' addresses is most of a call, and is done once here."""
        parameters, note = self.parameters, np.zeros(1, dtype=np.int64)
        rows = np.ascontiguousarray(observations, dtype=np.float64)
        kernel = CALL(self._kernel(self.likelihood_role, self.functions[self.likelihood_role]))
        same = [array.ctypes.data for array in (parameters.image, note, state, action)]
        addresses = rows.ctypes.data + rows.strides[0] * np.arange(len(rows))
        results = np.array([kernel(*same, address, same[1]) for address in addresses.tolist()])
        if np.isnan(results).any():
            raise self.fault("likelihood")
        with np.errstate(divide="ignore"):
            return results if self.likelihood_role == "log_likelihood" else np.log(results)

    def fault(self, role: str) -> BaseException:
        """What to raise after a kernel of this role has returned NaN."""
        role = self.likelihood_role if role == "likelihood" else role
        for (kernel_role, function), kernel in self._interpreted.items():
            if kernel_role == role and (cause := kernel.error):
                kernel.error = None
                if not isinstance(cause, Exception):  # Ctrl-C
                    return cause
                error = ModelError(
                    f"{role} of {self.name} raised {cause!r}{origin(cause, function)}."
                )
                error.__cause__ = cause
                return error
        hint = f" {OUT_OF_RANGE}" if role == "likelihood" else ""
        return ModelError(
            f"{role} of {self.name} raised an error or produced a bad number (NaN, infinite, a "
            f"negative likelihood, a reward beyond ±{LARGEST_REWARD:g} or an unknown outcome). "
            f"`advt check` may tell more.{hint}"
        )

    def _kernel(self, role: str, function: Function | None) -> int:
        if function is None:
            return 0
        if (role, function) not in self.kernels:
            try:
                address = compile_kernel(role, function, self._sizes, self.parameters)
            except Exception as error:  # Numba's errors have no common class.
                if not self._interpreted:
                    _warn_of_python(obstacle(error, function), remedy(error, function))
                kernel = InterpretedKernel(role, function, self._sizes)
                self._interpreted[role, function], address = kernel, kernel.address
            self.kernels[role, function] = address
        return self.kernels[role, function]


def _check_function(role: str, function: Any) -> None:
    arguments = (ARGUMENTS | _HOOK_ARGUMENTS)[role]
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise ValueError(f"{role} must be a function of ({', '.join(arguments)}).") from None
    if role in VECTORS and VECTORS[role][1] and (name := _replaced(function, len(arguments) - 3)):
        raise ValueError(
            f"{role} says `{name} = ...`, which makes a new array and writes nothing. "
            f"Write `{name}[:] = ...` instead."
        )


def _replaced(function: Any, position: int) -> str:
    """The name of this argument, if the function's first use of it is to give it another value."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function) or function.__code__.co_argcount <= position:
        return ""
    name = function.__code__.co_varnames[position]
    for instruction in dis.get_instructions(function):
        # Since Python 3.13, one instruction may store or load two variables.
        verbs = re.findall(r"(LOAD|STORE)_(?:FAST|DEREF|CLOSURE)", instruction.opname)
        names = instruction.argval if len(verbs) > 1 else [instruction.argval]
        if verbs and name in names:
            return name if verbs[list(names).index(name)] == "STORE" else ""
    return ""
