"""A named, described and bounded value: what settings and problem parameters have in common."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

UNSET = "none"  # how an optional value shows until it is set
_QUOTE = ' ROS reads a bare y, n, yes, no, on or off as true or false, so quote it, as in "y".'


@dataclass(frozen=True)
class Option:
    """The default fixes the type: bool, int, float, str, a tuple of floats, or a NumPy table."""

    default: Any
    description: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    optional: bool = False  # The default only fixes the type: setting it differs from leaving it.

    def parse(self, name: str, value: Any) -> Any:
        """Return `value` in the default's type, or raise a ValueError that names it."""
        try:
            return self._convert(value)
        except (TypeError, ValueError, OverflowError):
            shown = reprlib.repr(value)
            hint = _QUOTE if self.expectation == "text" and isinstance(value, bool) else ""
            raise ValueError(f"{name} must be {self.expectation}, not {shown}.{hint}") from None

    @property
    def expectation(self) -> str:
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return f"one of {', '.join(self.choices)}" if self.choices else "text"
        if isinstance(self.default, np.ndarray):
            return f"a {self.default.ndim}-dimensional array of {self.default.dtype}"
        if isinstance(self.default, tuple):
            return f"a list of {len(self.default)} finite numbers{self._range}"
        kind = "a whole number" if isinstance(self.default, int) else "a finite number"
        return kind + self._range

    @property
    def _range(self) -> str:
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f" from {self.low:.10g} to {self.high:.10g}"
        if math.isfinite(self.low):
            return f" of at least {self.low:.10g}"
        return f" of at most {self.high:.10g}" if math.isfinite(self.high) else ""

    def _convert(self, value: Any) -> Any:
        if isinstance(self.default, bool):
            _require(isinstance(value, bool | np.bool_))
            return bool(value)
        if isinstance(self.default, str):
            _require(isinstance(value, str) and (not self.choices or value in self.choices))
            return value
        if isinstance(self.default, np.ndarray):
            # A table that nobody can change is shared, since a map's may be large.
            is_fixed = isinstance(value, np.ndarray) and not value.flags.writeable
            make: Any = np.asarray if is_fixed and value.base is None else np.array
            table = make(value, dtype=self.default.dtype, order="C")
            _require(table.ndim == self.default.ndim)
            table.flags.writeable = False
            return table
        if isinstance(self.default, tuple):
            _require(not isinstance(value, str) and len(value) == len(self.default))
            return tuple(self._number(entry) for entry in value)
        number = self._number(value)
        if isinstance(self.default, int):
            _require(number.is_integer() and abs(number) < 2**63)
            return int(value) if isinstance(value, numbers.Integral) else int(number)
        return number

    def _number(self, value: Any) -> float:
        # Text counts too, since YAML 1.1 reads `1e-3` as text.
        _require(isinstance(value, numbers.Real | str) and not isinstance(value, bool))
        number = float(value)
        _require(math.isfinite(number) and self.low <= number <= self.high)
        return number


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a misspelt name, with the nearest real one."""
    names = list(known)
    if nearest := difflib.get_close_matches(str(name), names, n=1):
        return ValueError(f"There is no {kind} {name!r}. Did you mean {nearest[0]!r}?")
    return ValueError(f"There is no {kind} {name!r}. There are: {', '.join(names) or 'none'}.")
