"""A problem's parameters. Compiled code reads them from memory, so a change needs no compiling."""

import copy
import keyword
from collections import namedtuple
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numba
import numpy as np

from ..settings.options import Option, unknown_name
from .memory import image_of


class Parameters:
    """One immutable set of values: a named tuple for Python, and its image for compiled code."""

    def __init__(self, options: Mapping[str, Option]) -> None:
        self._options = options
        fields = self._parse({name: option.default for name, option in options.items()})
        tuple_class: Any = namedtuple("Parameters", fields)  # type: ignore[misc]
        self.hold(tuple_class(**fields))
        # A flag fills a word like the others, so that the image needs no padding.
        words = (int(v) if isinstance(v, bool) else v for v in fields.values())
        self.numba_type = numba.typeof(tuple_class(*words))

    def changed(self, changes: Mapping[str, Any]) -> "Parameters":
        """Another set, which shares the tables that stay."""
        other = copy.copy(self)
        other.hold(self.values._replace(**self._parse(changes)))
        return other

    def _parse(self, values: Mapping[str, Any]) -> dict[str, Any]:
        if stranger := next((name for name in values if name not in self._options), None):
            raise unknown_name("problem parameter", stranger, self._options)
        return {name: self._options[name].parse(name, value) for name, value in values.items()}

    def hold(self, values: Any) -> None:
        self.values = values
        self.image = image_of(values)


def declare(parameters: Mapping[str, Any]) -> dict[str, Option]:
    """Give every parameter an Option; a bare value is its own default."""
    options = {}
    for name, given in parameters.items():
        if not str(name).isidentifier() or name.startswith("_") or keyword.iskeyword(name):
            raise ValueError(f"The parameter name {name!r} cannot follow `p.` in Python.")
        option = given if isinstance(given, Option) else Option(given)
        default = option.default
        if isinstance(default, list | tuple) and np.ndim(default) > 1:
            default = np.array(default, dtype=float)
        elif isinstance(default, list):
            default = tuple(default)
        elif isinstance(default, np.generic):
            default = default.item()
        if not isinstance(default, int | float | tuple | np.ndarray):
            raise ValueError(
                f"The parameter {name} must be a number, a flag, a list of numbers or an array, "
                f"not {default!r}."
            )
        options[name] = replace(option, default=default, choices=())
    return options
