"""The parameters `inputs`, `outputs`, `events` and `reports`: how topics map to a problem."""

import importlib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..model.problem import Problem
from ..settings.nodes import ADAPTER_KEYS
from ..settings.options import Option, unknown_name
from .bounded_call import BoundedCall
from .detections import Locate, Nearest
from .fields import Field, Types, check_named_lists, message_type
from .transforms import Transforms

BELIEF = "belief"  # what an event may set, beside the problem's parameters

_TEXT, _NUMBER = Option(""), Option(0.0)
_TABLES = {"fields": _TEXT, "scale": _NUMBER, "offset": _NUMBER, "constants": _NUMBER}


class Timing(NamedTuple):
    """Of the message that a converter reads."""

    topic: str
    latency: float  # from its stamp until it came
    delay: float  # by which it is older than its stamp
    tree: Transforms | None = None  # of the bag that it is from


class Adapter:
    """One topic. A value that it reads or writes is `scale * source + offset`."""

    def __init__(
        self,
        group: str,
        name: str,
        given: Mapping[str, Any],
        problem: Problem,
        stamped: bool,
        types: Types,
    ) -> None:
        self.name, self._is_input = name, group in ("inputs", "events")
        entries = {
            # An action's entry stands for what was measured to be executed.
            "inputs": [*problem.observation_space.names, *problem.action_space.names],
            "outputs": problem.action_space.names,
            "events": list(problem.options),
            "reports": [],
        }[group]
        keys, tables = _parse(given)
        self.topic: str = keys["topic"] or name
        self.frame_id: str = keys["frame_id"]
        self.max_age: float = keys["max_age"]
        self.delay: float = keys["delay"]
        self.latency = 0.0
        self.transforms: bool = keys["transform"]
        self.locate: Locate | None = None  # Its node gives it one, if it `transforms`.
        self.required: bool = keys["required"]
        self.rate: float = keys["rate"]
        self.is_latched: bool = keys["latched"]
        self.tree: Transforms | None = None  # of a bag, for a converter
        if not re.fullmatch(r"(~/|/)?[A-Za-z_{][\w{}]*(/[A-Za-z_{][\w{}]*)*", self.topic, re.ASCII):
            raise ValueError(f"{self.topic!r} is not a valid topic name.")

        self.type, prefix = types(keys["type"]), ""
        if (
            stamped
            and group == "outputs"
            and re.fullmatch("geometry_msgs(/msg)?/Twist", keys["type"])
        ):
            self.type, prefix = types("geometry_msgs/TwistStamped"), "twist."
        _check_entries(tables, entries)
        self._fields = {
            e: Field(self.type, prefix + path, types) for e, path in tables["fields"].items()
        }
        self._scale, self._offset = tables["scale"], tables["offset"]
        self._constants = [
            (Field(self.type, prefix + p, types), v) for p, v in tables["constants"].items()
        ]
        if group == "outputs":
            check_named_lists([*self._fields.values(), *(field for field, _ in self._constants)])
        self._nearest = Nearest(self.type, keys["nearest"], types) if keys["nearest"] else None
        if self.transforms and not any(field.is_spatial for field in self._fields.values()):
            raise ValueError("transform needs a field within a point or an orientation.")
        self._converter = self._load_converter(keys["converter"], problem)
        self.has_converter = self._converter is not None
        self.is_reversible = not self.has_converter or hasattr(self._converter, "read")
        self._is_foreign = self.has_converter and not keys["converter"].startswith("advt_ros.")
        self._bounded: BoundedCall | None = None

    def bound(self, seconds: Callable[[], float]) -> None:
        """From now on, a user's converter gets only so long for each call."""
        if self._is_foreign:
            self._bounded = BoundedCall(f"The converter of {self.topic}", seconds)

    def close(self) -> None:
        if self._bounded:
            self._bounded.close()

    @property
    def detail(self) -> Any:
        return getattr(self._converter, "estimator_detail", None)

    def read(self, message: Any, *context: Any) -> dict[str, Any]:
        """The entries that the message holds. For an output this undoes `write`."""
        if self._nearest:
            self._nearest.sort(message)
        if hasattr(self._converter, "input_timing"):
            self._converter.input_timing = Timing(self.topic, self.latency, self.delay, self.tree)
        values = {
            entry: self._transform(entry, field.read(message, self.locate), forwards=self._is_input)
            for entry, field in self._fields.items()
        }
        return values | dict(self._call("read", message, *context)) if self._converter else values

    def miss(self) -> Mapping[str, float]:
        """Tell a converter of a step in which nothing was read. It may say what to assume."""
        assumed = self._call("miss") if hasattr(self._converter, "miss") else None
        return assumed if isinstance(assumed, Mapping) else {}

    def write(self, values: Mapping[str, float], stamp: Any, is_stop: bool = False) -> Any:
        """The message for these entries. For an input this undoes `read`."""
        message = self.type()
        if hasattr(message, "header"):
            message.header.stamp, message.header.frame_id = stamp, self.frame_id
        if self.type.__name__ == "NavSatFix":  # A new one says that it has no fix.
            message.status.status = message.status.STATUS_FIX
        for field, value in self._constants:
            field.write(message, value)
        for entry, field in self._fields.items():
            field.write(message, self._transform(entry, values[entry], not self._is_input))
        if self._converter:
            self._call("write", values, message, insists=is_stop)
        return message

    def report(self, particles: Any, decision: Any, header: Any) -> Any:
        """The message about a decision, or None if the converter has nothing new to tell."""
        message = self.type()
        if hasattr(message, "header"):
            message.header = header
        return None if self._converter.write(particles, decision, message) is False else message

    def _call(self, method: str, *arguments: Any, insists: bool = False) -> Any:
        function = getattr(self._converter, method)
        if self._bounded:
            return self._bounded(function, *arguments, insists=insists)
        return function(*arguments)

    def _transform(self, entry: str, value: float, forwards: bool) -> float:
        scale, offset = self._scale.get(entry, 1.0), self._offset.get(entry, 0.0)
        return float(scale * value + offset if forwards else (value - offset) / scale)

    def _load_converter(self, name: str, problem: Problem) -> Any:
        if not name:
            if not self._fields:
                raise ValueError("It needs `fields` or a `converter`.")
            return None
        module, _, attribute = name.partition(":")
        try:
            converter = getattr(importlib.import_module(module), attribute)(problem)
        except Exception as error:
            raise ValueError(f"Cannot make the converter {name}: {error!r}.") from error
        if not hasattr(converter, method := "read" if self._is_input else "write"):
            raise ValueError(f"The converter {name} has no method `{method}`.")
        return converter


class Wiring(NamedTuple):
    inputs: list[Adapter]
    outputs: list[Adapter]
    events: list[Adapter]
    reports: list[Adapter]


def make_wiring(parameters: Mapping[str, Any], problem: Problem, stamped: bool) -> Wiring:
    return Wiring(*(make_adapters(group, parameters, problem, stamped) for group in Wiring._fields))


def make_adapters(
    group: str,
    parameters: Mapping[str, Any],
    problem: Problem,
    stamped: bool,
    types: Types = message_type,
) -> list[Adapter]:
    """The adapters of one group. A mistake raises a ValueError that places it."""
    given: dict[str, dict[str, Any]] = {}
    for parameter, value in parameters.items():
        first, name, key = [*parameter.split(".", 2), "", ""][:3]
        if first == group:
            given.setdefault(name, {})[key] = value
    adapters = []
    for name, keys in given.items():
        try:
            adapters.append(Adapter(group, name, keys, problem, stamped, types))
        except ValueError as error:
            raise ValueError(f"{group}.{name}: {error}") from error
    return adapters


def _parse(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    keys = {key: option.default for key, option in ADAPTER_KEYS.items()}
    tables: dict[str, dict[str, Any]] = {table: {} for table in _TABLES}
    for key, value in given.items():
        table, _, entry = key.partition(".")
        if key in ADAPTER_KEYS:
            keys[key] = ADAPTER_KEYS[key].parse(key, value)
        elif table in _TABLES and entry:
            tables[table][entry] = _TABLES[table].parse(key, value)
        elif table in _TABLES:
            raise ValueError(f"`{table}` needs a value for each entry, as in {table}.NAME.")
        else:
            raise unknown_name("key", table, [*ADAPTER_KEYS, *_TABLES])
    return keys, tables


def _check_entries(tables: Mapping[str, Mapping[str, Any]], entries: Sequence[str]) -> None:
    for table in "fields", "scale", "offset":
        known = entries if table == "fields" else list(tables["fields"])
        for entry in tables[table]:
            if entry not in known:
                raise unknown_name(f"entry for `{table}` named", entry, known)
    if 0 in tables["scale"].values():
        raise ValueError("A scale cannot be 0.")
