"""ROS parameters made from Options: described, checked, and lenient about `1` and `1.0`."""

import array
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from ..model.problem import Problem
from ..problems import load_problem
from ..settings.nodes import ADAPTER_PREFIXES, check_names
from ..settings.options import Option
from ..settings.parameter_files import MODEL_PREFIX, split_model


class NodeParameters:
    """A node's parameters, each in its Option's type. `values` is replaced, never changed."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._options: dict[str, Option] = {}
        self.values: dict[str, Any] = {}
        # rclpy has no public way to see the given parameters before declaring them.
        overrides = node._parameter_overrides  # noqa: SLF001
        self.given = {name: _plain(p.value) for name, p in overrides.items()}
        for name in check_names(self.given):
            node.get_logger().warning(f"There is no parameter {name!r}, so it has no effect.")

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def declare(
        self,
        options: Mapping[str, Option],
        defaults: Mapping[str, Any] | None = None,
        read_only: bool = False,
    ) -> None:
        for name, option in options.items():
            default = (defaults or {}).get(name, option.default)
            value = option.parse(name, self.given.get(name, default))
            self._options[name], self.values[name] = option, value
            shown = list(value) if isinstance(value, tuple) else value
            descriptor = _describe(option, read_only)
            self._node.declare_parameter(name, shown, descriptor, ignore_override=True)

    def declare_problem(self) -> Problem:
        """Load the problem that `problem` names, and declare its parameters as `model.NAME`."""
        problem = load_problem(self["problem"], **split_model(self.given)[0])
        if "period" in problem.options and self.given.get("period"):
            problem.set_parameters(period=self.given["period"])
        for name, option in problem.options.items():
            if np.size(option.default) and not isinstance(option.default, np.ndarray):
                value = getattr(problem.parameters, name)
                self.declare({MODEL_PREFIX + name: option}, {MODEL_PREFIX + name: value})
        return problem

    def declare_adapters(self) -> dict[str, Any]:
        """The given `inputs.*` and `outputs.*`, which are fixed once the node is up."""
        names = [name for name in self.given if name.startswith(ADAPTER_PREFIXES)]
        description = "Connects a topic to the problem: see docs/robot.md."
        for name in names:
            fixed = ParameterDescriptor(description=description, read_only=True)
            self._node.declare_parameter(name, self.given[name], fixed)
        return {name: self.given[name] for name in names}

    def watch(self, apply: Callable[[dict[str, Any]], None]) -> None:
        """From now on, hand each change to `apply`, which may refuse it with a ValueError."""

        def on_set(parameters: list[Any]) -> Any:
            try:
                changes = {
                    p.name: self._options[p.name].parse(p.name, _plain(p.value))
                    for p in parameters
                    if p.name in self._options
                }
                apply(changes)
            except ValueError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self.values = self.values | changes
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(on_set)


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, array.array) else value


def _describe(option: Option, read_only: bool) -> Any:
    descriptor = ParameterDescriptor(
        description=option.description,
        additional_constraints=f"Must be {option.expectation}.",
        read_only=read_only,
        dynamic_typing=True,  # so that 50 is as good as 50.0; the Option checks the type
    )
    if math.isfinite(option.low) or math.isfinite(option.high):
        if type(option.default) is int:
            least, most = int(max(option.low, -(2**63))), int(min(option.high, 2**63 - 1))
            descriptor.integer_range = [IntegerRange(from_value=least, to_value=most)]
        elif type(option.default) is float:
            low, high = max(option.low, -sys.float_info.max), min(option.high, sys.float_info.max)
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
    return descriptor
