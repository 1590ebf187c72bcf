"""Paths to the numbers in a message of any type, such as `twist.linear.x` or `position[elbow]`."""

import importlib
import math
import re
from collections.abc import Callable, MutableSequence, Sequence
from typing import Any

import numpy as np

from .conventions import DERIVED, RANGE_LIMITS, is_absent, kind_of, valid_range

_PART = re.compile(r"([A-Za-z_]\w*)(?:\[([^\]]+)\])?(?:\.(?=.)|$)")
_WHOLE = re.compile(r"u?int(\d+)")
_NUMBER = re.compile(r"float|double|boolean|u?int\d+")
_ARRAY = re.compile(r"sequence<([^,>]+).*>|(.+)\[(\d+)\]")
_MAX_INDEX = 100_000
_SPATIAL = "Point", "Point32", "Quaternion"


Types = Callable[[str], Any]  # the class of a message type, by its name


def message_type(name: str) -> Any:
    """The class of `package/msg/Type` or `package/Type`."""
    if not (match := re.fullmatch(r"([a-z]\w*)(?:/msg)?/([A-Za-z]\w*)", name)):
        raise ValueError(f"{name!r} is no message type such as sensor_msgs/msg/Imu.")
    try:
        module = importlib.import_module(f"{match[1]}.msg")
    except ImportError:
        raise ValueError(f"There is no message package {match[1]!r}.") from None
    if not isinstance(getattr(module, match[2], None), type):
        known = ", ".join(entry for entry in dir(module) if entry[0].isupper())
        raise ValueError(f"{match[1]} has no message {match[2]!r}. It has: {known}.")
    return getattr(module, match[2])


class Field:
    """One number in messages of one type.

    An index is a position, or an entry of the message's `name` list.
    """

    def __init__(self, message_class: Any, path: str, types: Types = message_type) -> None:
        self._parts: list[tuple[str, int | str | None]] = []
        self.classes: list[Any] = []  # of each part's value; None for the number
        owner, position, kind = message_class, 0, ""
        while position < len(path) or not self._parts:
            if not (match := _PART.match(path, position)):
                raise ValueError(f"{path!r} is no field path such as twist.linear.x or ranges[3].")
            if owner is None:
                raise ValueError(f"{path!r} goes on after {self._parts[-1][0]}, a {kind}.")
            name, index, position = match[1], match[2], match.end()
            fields = dict(owner.get_fields_and_field_types())
            fields |= {key: d.kind for (of, key), d in DERIVED.items() if of == owner.__name__}
            if name not in fields:
                known = ", ".join(fields)
                raise ValueError(f"{owner.__name__} has no field {name!r}. It has: {known}.")
            kind = _element_kind(name, fields[name], index, "name" in fields)
            self._limits = RANGE_LIMITS.get((owner.__name__, name))
            owner = types(kind) if "/" in kind else None
            self._parts.append((name, int(index) if index and index.isdigit() else index))
            self.classes.append(owner)
        if not _NUMBER.fullmatch(kind):
            inner = f" It has: {', '.join(owner.get_fields_and_field_types())}." if owner else ""
            raise ValueError(f"{path!r} is a {kind}, not a number.{inner}")
        self._kind = kind
        self.named_entry = next(((n, i) for n, i in self._parts if isinstance(i, str)), None)

    @property
    def is_spatial(self) -> bool:
        return any(each and each.__name__ in _SPATIAL for each in self.classes)

    def read(self, message: Any, locate: Callable[[Any, Any], Any] | None = None) -> float:
        """The number, or NaN if this message does not hold it.

        `locate` gets the innermost part that has a frame, and a point or an orientation in it.
        """
        owner, stamped = message, None
        value: Any = message
        for name, index in self._parts:
            if locate and hasattr(value, "header") and value.header.frame_id:
                stamped = value
            if locate and kind_of(value) in _SPATIAL:
                value = locate(stamped, value)
            owner, derived = value, DERIVED.get((kind_of(value), name))
            if is_absent(owner, name):
                return math.nan
            value = derived.read(owner) if derived else getattr(owner, name)
            if isinstance(index, str):
                index = list(owner.name).index(index) if index in owner.name else len(value)
            if index is not None:
                if index >= len(value):
                    return math.nan
                value = value[index]
        if self._limits:
            return valid_range(value, *(getattr(owner, limit) for limit in self._limits))
        return float(value)

    def write(self, message: Any, number: float) -> None:
        owner = message
        for (name, index), inner in zip(self._parts, self.classes, strict=True):
            if derived := DERIVED.get((type(owner).__name__, name)):
                owner = derived.write(owner, number)
            elif index is None and inner:
                owner = getattr(owner, name)
            elif index is None:
                setattr(owner, name, self._convert(number))
            else:
                entries = getattr(owner, name)
                position = _make_room(owner, entries, index, inner or (lambda: self._convert(0)))
                if inner:
                    owner = entries[position]
                else:
                    entries[position] = self._convert(number)

    def _convert(self, number: float) -> Any:
        if self._kind == "boolean":
            return number > 0.5
        if whole := _WHOLE.fullmatch(self._kind):
            limits = np.iinfo(whole[0])
            return min(max(round(number), limits.min), limits.max)
        return float(number)


def check_named_lists(fields: Sequence[Field]) -> None:
    """Lists that go by `name` need a value for each name, and a filler could move a joint."""
    given = {field.named_entry for field in fields if field.named_entry}
    for path in sorted({path for path, _ in given}):
        if lacking := sorted({name for _, name in given if (path, name) not in given}):
            raise ValueError(
                f"{path} needs a value for each name, but has none for {lacking[0]!r}. Give "
                f"{path}[{lacking[0]}] in `fields` or `constants`, or use two outputs."
            )


def _element_kind(name: str, kind: str, index: str | None, has_names: bool) -> str:
    array = _ARRAY.fullmatch(kind)
    if (array is None) != (index is None):
        hint = f"is a list, so it needs an index, as in {name}[0]" if array else "is not a list"
        raise ValueError(f"The field {name} {hint}.")
    if array is None or index is None:
        return kind
    size = int(array[3] or _MAX_INDEX)
    if int(index) >= size if index.isdigit() else not has_names:
        raise ValueError(f"The index of {name} must be from 0 to {size - 1}, not {index!r}.")
    return array[1] or array[2]


def _make_room(owner: Any, entries: MutableSequence[Any], index: int | str, blank: Any) -> int:
    if isinstance(index, str):
        if index not in owner.name:
            owner.name.append(index)
        index = list(owner.name).index(index)
    while len(entries) <= index:
        entries.append(blank())
    return index
