"""Message types for bags: the standard ones, the package's own, and those that a bag defines."""

from functools import cache
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from .definitions import OWN_TYPES

_IDL_NAMES = {"float64": "double", "float32": "float", "bool": "boolean", "byte": "octet"}
_SEPARATOR = "=" * 80 + "\n"


def make_typestore(definitions: dict[str, str] | None = None) -> Any:
    """A bag's own definitions win."""
    types = dict(_known_types())
    for name, text in (definitions or {}).items():
        if not text.startswith(f"{_SEPARATOR}IDL: "):
            types |= get_types_from_msg(text, name)
            continue
        for part in text.split(_SEPARATOR)[1:]:
            types |= get_types_from_idl(part.partition("\n")[2])
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


@cache
def _known_types() -> dict[str, Any]:
    types = dict(get_typestore(Stores.ROS2_JAZZY).fielddefs)
    for name, text in OWN_TYPES.items():
        types |= get_types_from_msg(text, name)
    return types


def described(store: Any, name: str) -> Any:
    """What `Field` needs to know of a type, in the form in which rclpy tells it."""
    package, *_, short = name.split("/")
    if (full := f"{package}/msg/{short}") not in store.fielddefs:
        raise ValueError(f"The log does not define the type {name}, and it is no standard one.")
    fields = {field: _spelled(kind) for field, kind in store.fielddefs[full][1]}
    return type(short, (), {"get_fields_and_field_types": staticmethod(lambda: fields)})


def _spelled(description: Any) -> str:
    kind, details = description
    if kind == Nodetype.BASE:
        return str(_IDL_NAMES.get(details[0], details[0]))
    if kind == Nodetype.NAME:
        return str(details.replace("/msg/", "/"))
    element = _spelled(details[0])
    return f"{element}[{details[1]}]" if kind == Nodetype.ARRAY else f"sequence<{element}>"
