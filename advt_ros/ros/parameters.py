"""ROS parameters made from Options: described, checked, and lenient about `1` and `1.0`."""

import array
import itertools
import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from ..model.problem import Problem, code_of
from ..problems import load_problem
from ..settings.nodes import ADAPTER_PREFIXES, QOS_PREFIX, drop_strangers
from ..settings.options import UNSET, Option
from ..settings.parameter_files import MODEL_PREFIX, read_parameters, split_model
from .common import relay_log


class NodeParameters:
    """A node's parameters, each in its Option's type. Its dump starts the same node again."""

    def __init__(self, node: Any) -> None:
        relay_log(node)
        self._node = node
        self._options: dict[str, Option] = {}
        self.values: dict[str, Any] = {}
        # rclpy has no public way to see the given parameters before declaring them.
        overrides = node._parameter_overrides  # noqa: SLF001
        self.given = {name: _plain(p.value) for name, p in overrides.items()}
        drop_strangers(self.given)
        self._set = dict(self.given)
        for flag, path in itertools.pairwise(sys.argv):
            if flag == "--params-file":  # ROS reads it, and says nothing of a misspelt section.
                with suppress(ValueError):
                    read_parameters(path, node.get_name(), node.get_namespace())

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
            self._show(name, value, _describe(option, read_only))

    def declare_problem(self) -> Problem:
        """Load the problem that `problem` names, and declare its parameters as `model.NAME`."""
        given = split_model(self.given)[0]
        problem = load_problem(self["problem"], **given)
        if "period" in problem.options and self.given.get("period"):
            problem.set_parameters(period=self.given["period"])
        for name, option in problem.options.items():
            if np.size(option.default) and not isinstance(option.default, np.ndarray):
                value, key = getattr(problem.parameters, name), MODEL_PREFIX + name
                if option.optional and value == option.default and given.get(name, UNSET) == UNSET:
                    self._options[key], self.values[key] = option, UNSET
                    self._show(key, UNSET, _describe(option, read_only=False))
                else:
                    self.given.pop(key, None)
                    self.declare({key: option}, {key: value})
        fixed = ParameterDescriptor(description="Given to make_problem, once.", read_only=True)
        for name, value in code_of(problem).arguments.items():
            if name not in problem.options and _is_storable(value):
                self._show(MODEL_PREFIX + name, value, fixed)
        return problem

    def declare_adapters(self) -> dict[str, Any]:
        """The given `inputs.*` and `outputs.*`, which are fixed once the node is up."""
        names = [name for name in self.given if name.startswith(ADAPTER_PREFIXES)]
        description = "Connects a topic to the problem: see docs/robot.md."
        for name in names:
            fixed = ParameterDescriptor(description=description, read_only=True)
            self._node.declare_parameter(name, self.given[name], fixed)
        return {name: self.given[name] for name in names}

    def as_given(self) -> dict[str, Any]:
        """Those that someone has set, at the start or since."""
        return dict(self._set)

    def warn_of_unused_overrides(self) -> None:
        for name in self.given:
            if name.startswith(QOS_PREFIX) and not self._node.has_parameter(name):
                self._node.get_logger().warning(f"{name} has no effect on this node's topics.")

    def _show(self, name: str, value: Any, descriptor: Any) -> None:
        shown = list(value) if isinstance(value, tuple) else value
        self._node.declare_parameter(name, shown, descriptor, ignore_override=True)

    def watch(self, apply: Callable[[dict[str, Any]], None]) -> None:
        """From now on, hand each change to `apply`, which may refuse it with a ValueError."""

        def on_set(parameters: list[Any]) -> Any:
            try:
                changes = {
                    p.name: self._options[p.name].parse(p.name, _plain(p.value))
                    for p in parameters
                    if p.name in self._options and not UNSET == p.value == self.values[p.name]
                }
                apply(changes)
                self._set |= changes
            except ValueError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self.values.update(changes)
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(on_set)


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, array.array) else value


def _is_storable(value: Any) -> bool:
    entries = value if isinstance(value, list | tuple) else [value]
    return {*map(type, entries)} in ({bool}, {int}, {float}, {str})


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
