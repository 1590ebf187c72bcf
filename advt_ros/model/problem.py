"""One definition of a problem, for the planner, the filter and the simulator alike."""

import inspect
import logging
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..options import Option, unknown_name
from .calls import FAILURE, RUNNING, SUCCESS, Model
from .interpreted import InterpretedKernel, obstacle, origin
from .jit import Floats
from .kernels import CALL, compile_kernel
from .parameters import Parameters, declare
from .random import make_rng
from .spaces import Axis, Discrete, Space

__all__ = ["FAILURE", "RUNNING", "SUCCESS", "ModelError", "Problem"]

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
_PYTHON_ARGUMENTS = {
    "derive": ("p", "changed"),
    "lookahead": ("particles", "p"),
    "guard": ("action", "particles", "readings", "p"),
}
MAX_DISCRETE_ACTIONS = 4096
_LONGEST_HORIZON, _NEGLIGIBLE = 200, 0.1
_changing_parameters = threading.RLock()


class ModelError(RuntimeError):
    """One of a problem's functions raised, or produced something that is not a finite number."""


@cache  # once for each line, however often the problem is loaded
def _warn_of_python(line: str) -> None:
    logger.warning(f"Numba cannot compile {line}, so the problem runs partly in Python, slowly.")


class Problem:
    """A POMDP, given by its axes, its parameters and plain functions: see docs/own-problem.md."""

    def __init__(
        self,
        *,
        state: Iterable[Axis | str],
        action: Iterable[Axis],
        observation: Iterable[Axis | str],
        start: Function,
        step: Function,
        observe: Function,
        likelihood: Function | None = None,
        heuristic: Function | Mapping[str, Function] | None = None,
        propose: Function | None = None,
        derive: Function | None = None,
        lookahead: Function | None = None,
        guard: Function | None = None,
        scene: Function | None = None,
        parameters: Mapping[str, Any] | None = None,
        discount: float = 0.95,
        max_steps: int = 50,
        safe_action: ArrayLike | None = None,
        step_seconds: float = 0.1,
        name: str = "problem",
    ) -> None:
        self.name = name
        self.scene = scene
        self._derive, self._lookahead, self._guard = derive, lookahead, guard
        self.state_space = Space("state", state)
        self.action_space = Space("action", action)
        self.observation_space = Space("observation", observation)
        self.discount: float = Option(0.0, low=0, high=1).parse("discount", discount)
        self.max_steps: int = Option(0, low=1).parse("max_steps", max_steps)
        self.step_seconds: float = Option(0.0, low=1e-3).parse("step_seconds", step_seconds)
        stillness = np.clip(0.0, self.action_space.low, self.action_space.high)
        self.safe_action = self.action_space.member(
            stillness if safe_action is None else safe_action
        )
        self.options = declare(parameters or {})
        self._parameters = Parameters(self.options)
        self._heuristics = {"default": heuristic} if callable(heuristic) else dict(heuristic or {})
        optional = {"likelihood": likelihood, "propose": propose}
        self._functions = {"start": start, "step": step, "observe": observe}
        self._functions |= {role: f for role, f in optional.items() if f is not None}
        self._kernels: dict[tuple[str, Function], int] = {}
        self._interpreted: dict[tuple[str, Function], InterpretedKernel] = {}
        self._check_definition()
        self.set_parameters(**self.parameters._asdict() if derive else {})

    @property
    def parameters(self) -> Any:
        """The current values as a named tuple: the `p` that the functions get."""
        return self._parameters.values

    def set_parameters(self, **values: Any) -> None:
        """Change parameters, all or none. A planner uses them from its next call on."""
        with _changing_parameters:
            parameters = self._parameters.changed(values)
            if self._derive and values:
                parameters = parameters.changed(self._derive(parameters.values, set(values)))
            self._parameters = parameters

    def initial_state(self, rng: np.random.Generator) -> Floats:
        state = np.empty(len(self.state_space))
        self._call("start", rng, state, state, state)
        return state

    def step(
        self, state: ArrayLike, action: ArrayLike, rng: np.random.Generator
    ) -> tuple[Floats, Floats, float, bool]:
        """Draw the next state, the observation, the reward, and whether the episode is over."""
        after, observation, reward, outcome = self.transition(state, action, rng)
        return after, observation, reward, outcome != RUNNING

    def transition(
        self, state: ArrayLike, action: ArrayLike, rng: np.random.Generator
    ) -> tuple[Floats, Floats, float, int]:
        """Like `step`, but it ends with RUNNING, SUCCESS or FAILURE."""
        before, applied = self.state_space.vector(state), self.action_space.vector(action)
        after, observation = np.empty_like(before), np.empty(len(self.observation_space))
        reward, outcome = self._call("step", rng, before, applied, after)
        self._call("observe", rng, after, applied, observation)
        return after, observation, reward, outcome

    def likelihood(self, state: ArrayLike, action: ArrayLike, observation: ArrayLike) -> float:
        """The probability or density of the observation, once `action` has led to `state`."""
        if "likelihood" not in self._functions:
            raise ValueError(f"The problem {self.name} defines no likelihood.")
        vectors = (
            self.state_space.vector(state),
            self.action_space.vector(action),
            self.observation_space.vector(observation, missing_allowed=True),
        )
        return self._call("likelihood", None, *vectors)[0]

    @property
    def _horizon(self) -> int:
        """How many steps ahead a reward is worth looking for."""
        steps = min(self.max_steps, _LONGEST_HORIZON)
        return next((n for n in range(1, steps) if self.discount**n < _NEGLIGIBLE), steps)

    def _estimate(self, state: Floats, rng: np.random.Generator) -> float:
        return self._call("heuristic", rng, state, state, state)[0]

    def _model(self, heuristic: str, parameters: Parameters) -> Model:
        """The problem for compiled code. Its tables live only as long as `parameters` is held."""
        functions = self._functions | {"heuristic": self._heuristic(heuristic)}
        return Model(
            **{role: self._kernel(role, functions.get(role)) for role in ARGUMENTS},
            parameters=parameters.image,
            discount=self.discount,
            max_steps=self.max_steps,
        )

    def _heuristic(self, name: str) -> Function | None:
        if name not in (
            names := dict.fromkeys(["default", *self._heuristics, "learned", "rollout"])
        ):
            raise unknown_name("heuristic", name, names)
        return self._heuristics.get(name)

    def _is_learned(self, heuristic: str) -> bool:
        return heuristic == "learned" and heuristic not in self._heuristics

    def _fault(self, role: str) -> BaseException:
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
        if (role, function) not in self._kernels:
            sizes = len(self.state_space), len(self.action_space), len(self.observation_space)
            try:
                address = compile_kernel(role, function, sizes, self._parameters)
            except Exception as error:  # Numba's errors have no common class.
                if not self._interpreted:
                    _warn_of_python(obstacle(error, function))
                kernel = self._interpreted[role, function] = InterpretedKernel(
                    role, function, sizes
                )
                address = kernel.address
            self._kernels[role, function] = address
        return self._kernels[role, function]

    def _call(
        self, role: str, rng: np.random.Generator | None, *vectors: Floats
    ) -> tuple[float, int]:
        parameters, note = self._parameters, np.zeros(1, dtype=np.int64)
        arrays = [parameters.image, note if rng is None else make_rng(rng), *vectors, note]
        function = self._heuristic("default") if role == "heuristic" else self._functions[role]
        kernel = CALL(self._kernel(role, function))
        result = kernel(*(array.ctypes.data for array in arrays))
        if math.isnan(result):
            raise self._fault(role)
        return result, int(note[0])

    def _check_definition(self) -> None:
        heuristics = [("heuristic", function) for function in self._heuristics.values()]
        hooks = [(role, hook) for role in _PYTHON_ARGUMENTS if (hook := getattr(self, f"_{role}"))]
        for role, function in [*self._functions.items(), *heuristics, *hooks]:
            arguments = (ARGUMENTS | _PYTHON_ARGUMENTS)[role]
            try:
                inspect.signature(function).bind(*arguments)
            except TypeError:
                expected = ", ".join(arguments)
                raise ValueError(f"{role} must be a function of ({expected}).") from None
        if "likelihood" not in self._functions and not self.observation_space.is_discrete:
            raise ValueError("A problem with continuous observations needs a likelihood.")
        axes = self.action_space.axes
        if loose := [axis.name for axis in axes if math.isinf(axis.high - axis.low)]:
            raise ValueError(f"The action axis {loose[0]!r} needs finite bounds.")
        if math.prod(a.count for a in axes if isinstance(a, Discrete)) > MAX_DISCRETE_ACTIONS:
            raise ValueError(f"Discrete action axes may combine in {MAX_DISCRETE_ACTIONS} ways.")
