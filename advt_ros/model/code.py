"""A problem's functions and their current parameters, as the rest of the package calls them."""

import inspect
import logging
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ..settings.options import unknown_name
from .calls import Model
from .interpreted import InterpretedKernel, obstacle, origin
from .jit import Floats
from .kernels import CALL, Sizes, compile_kernel
from .parameters import Parameters
from .random import make_rng

logger = logging.getLogger("advt_ros.model")

Function = Callable[..., Any]
ARGUMENTS = {
    "start": ("state", "p", "rng"),
    "step": ("state", "action", "next_state", "p", "rng"),
    "observe": ("state", "action", "observation", "p", "rng"),
    "likelihood": ("state", "action", "observation", "p"),
    "heuristic": ("state", "depth", "p", "rng"),
    "propose": ("state", "action", "p", "rng"),
}
_HOOK_ARGUMENTS = {
    "derive": ("p", "changed"),
    "lookahead": ("particles", "p"),
    "guard": ("action", "particles", "readings", "p"),
}


class ModelError(RuntimeError):
    """One of a problem's functions raised, or produced something that is not a finite number."""


@cache  # once for each line, however often the problem is loaded
def _warn_of_python(line: str) -> None:
    logger.warning(f"Numba cannot compile {line}, so the problem runs partly in Python, slowly.")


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
        self.heuristics = dict(heuristics)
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
        """The problem for compiled code. Its tables live only as long as `parameters` is held."""
        functions = self.functions | {"heuristic": self.heuristic(heuristic)}
        return Model(
            **{role: self._kernel(role, functions.get(role)) for role in ARGUMENTS},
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

    def fault(self, role: str) -> BaseException:
        """What to raise after a kernel of this role has returned NaN."""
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
        return ModelError(
            f"{role} of {self.name} raised an error or produced a bad number (NaN, infinite, or a "
            "negative likelihood). `advt check` may tell more."
        )

    def _kernel(self, role: str, function: Function | None) -> int:
        if function is None:
            return 0
        if (role, function) not in self.kernels:
            try:
                address = compile_kernel(role, function, self._sizes, self.parameters)
            except Exception as error:  # Numba's errors have no common class.
                if not self._interpreted:
                    _warn_of_python(obstacle(error, function))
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
