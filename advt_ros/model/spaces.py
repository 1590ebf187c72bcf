"""The named axes of states, actions and observations."""

import math
import reprlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..jit.compiler import Floats


@dataclass(frozen=True)
class Continuous:
    """A real axis. `periodic` joins its two ends. On an action, `weight` scales distances."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    weight: float = 1.0
    periodic: bool = False

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise ValueError(f"Axis {self.name!r} needs low < high, not {self.low}, {self.high}.")
        if not 0 < self.weight < math.inf:
            raise ValueError(f"Axis {self.name!r} needs a positive weight, not {self.weight}.")


@dataclass(frozen=True, init=False)
class Discrete:
    """An axis that takes the values 0, 1, ..., count - 1. A list in place of `count` names them."""

    name: str
    count: int
    labels: tuple[str, ...] = field(init=False)  # empty if the values have no names

    def __init__(self, name: str, count: int | Sequence[str]) -> None:
        labels = tuple(count) if isinstance(count, list | tuple) else ()
        size = len(labels) or count
        if not isinstance(size, int) or size < 1:
            raise ValueError(
                f"Axis {name!r} needs a count of 1 or more, or a list of names, not {count!r}."
            )
        if not all(isinstance(label, str) and label for label in labels):
            raise ValueError(f"Axis {name!r} needs texts as names, not {reprlib.repr(count)}.")
        if twice := [label for label, times in Counter(labels).items() if times > 1]:
            raise ValueError(f"Axis {name!r} has two values named {twice[0]!r}.")
        vars(self).update(name=name, count=size, labels=labels)  # It is frozen.

    def spell(self, value: float) -> str:
        """The value's name, or else its number."""
        is_named = 0 <= value < len(self.labels) and value % 1 == 0
        return self.labels[int(value)] if is_named else f"{value:.10g}"

    @property
    def low(self) -> float:
        return 0.0

    @property
    def high(self) -> float:
        return self.count - 1.0


Axis = Continuous | Discrete


class Space:
    """The axes of one kind of vector. A bare name stands for an unbounded real axis."""

    def __init__(self, kind: str, axes: Iterable[Axis | str]) -> None:
        self.kind = kind
        if not isinstance(axes, Iterable) or isinstance(axes, str):
            raise ValueError(f"The {kind} must be a list of axes, not {axes!r}.")
        self.axes: Sequence[Axis] = [Continuous(a) if isinstance(a, str) else a for a in axes]
        if not self.axes or not all(isinstance(axis, Axis) for axis in self.axes):
            raise ValueError(f"The {kind} needs axes: names, Continuous(...) or Discrete(...).")
        self.names = [axis.name for axis in self.axes]
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"The {kind} names an axis twice: {', '.join(self.names)}.")
        self.low = np.array([axis.low for axis in self.axes], dtype=float)
        self.high = np.array([axis.high for axis in self.axes], dtype=float)
        self.is_discrete = all(isinstance(axis, Discrete) for axis in self.axes)
        joins_ends = [isinstance(axis, Continuous) and axis.periodic for axis in self.axes]
        self.periodic = np.flatnonzero(joins_ends & np.isfinite(self.high - self.low)).tolist()

    def __len__(self) -> int:
        return len(self.axes)

    def spell(self, vector: Floats, form: str = ".4g") -> list[str]:
        """Each entry as its name, or else as a number in this format."""
        return [
            axis.spell(value) if isinstance(axis, Discrete) and axis.labels else f"{value:{form}}"
            for axis, value in zip(self.axes, vector, strict=True)
        ]

    def describe(self, vector: Floats) -> str:
        """Such as `x=0.5 door=left`."""
        return " ".join(map("{}={}".format, self.names, self.spell(vector)))

    def sample(self, rng: np.random.Generator) -> Floats:
        """A uniform draw from a bounded space."""
        return np.array(
            [
                rng.integers(a.count) if isinstance(a, Discrete) else rng.uniform(a.low, a.high)
                for a in self.axes
            ],
            dtype=float,
        )

    def weights(self, is_unitless: bool) -> Floats:
        """Of the real axes. Unitless, they are equally long, unless the problem gives weights."""
        real = [axis for axis in self.axes if isinstance(axis, Continuous)]
        if is_unitless and all(axis.weight == 1 for axis in real):
            return np.array([1 / (axis.high - axis.low) for axis in real])
        return np.array([axis.weight for axis in real])

    def vector(self, values: ArrayLike, missing_allowed: bool = False) -> Floats:
        """A copy of `values` as floats, with the right length, and finite or missing (NaN)."""
        try:
            vector = np.array(values, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            vector = np.empty(0)
        if vector.shape != (len(self),):
            raise ValueError(
                f"The {self.kind} must be {len(self)} numbers ({', '.join(self.names)}), "
                f"not {reprlib.repr(values)}."
            )
        for name, value in zip(self.names, vector.tolist(), strict=True):
            if math.isinf(value) or (math.isnan(value) and not missing_allowed):
                raise ValueError(f"The {self.kind}'s {name} must be finite, not {value}.")
        return vector

    def rows(self, values: ArrayLike) -> Floats:
        """A copy of `values` as one or more finite vectors, one to a row."""
        try:
            rows = np.array(values, dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError):
            rows = np.empty(0)
        if rows.shape[1:] != (len(self),) or not len(rows) or not np.isfinite(rows).all():
            names = ", ".join(self.names)
            raise ValueError(f"Expected rows of {len(self)} finite numbers ({names}).")
        return rows

    def wrapped(self, rows: Floats, around: Floats | None = None) -> Floats:
        """With periodic entries within their bounds, or within half a period of `around`."""
        rows = rows.copy() if self.periodic else rows
        for i in self.periodic:
            period = self.high[i] - self.low[i]
            low = self.low[i] if around is None else around[i] - period / 2
            rows[..., i] -= period * np.floor((rows[..., i] - low) / period)
        return rows

    def unwrapped(self, rows: Floats, weights: Floats | None = None) -> Floats:
        """With periodic entries gathered around their circular mean, ready for plain statistics."""
        centre = np.zeros(len(self))
        for i in self.periodic:
            radians = math.tau / (self.high[i] - self.low[i])
            angles = (radians * (rows[:, i] - self.low[i])).astype(np.float32)
            sin, cos = (np.average(f(angles), weights=weights) for f in (np.sin, np.cos))
            centre[i] = self.low[i] + math.atan2(sin, cos) % math.tau / radians
        return self.wrapped(rows, centre)

    def nearest(self, rows: Floats) -> Floats:
        """The members that are nearest to these vectors."""
        is_whole = [isinstance(axis, Discrete) for axis in self.axes]
        rows = rows if self.kind == "action" else self.wrapped(rows)
        return np.clip(np.where(is_whole, rows.round(), rows), self.low, self.high)

    def are_close(self, a: Floats, b: Floats, share: float) -> bool:
        """Whether they agree to this share of each real axis, and exactly on the others."""
        is_real = [isinstance(axis, Continuous) for axis in self.axes]
        return bool(np.all(np.abs(a - b) <= share * (self.high - self.low) * is_real))

    def member(
        self, values: ArrayLike, missing_allowed: bool = False, margin: float = 0.0
    ) -> Floats:
        """Like `vector`, and each value must lie on its axis, or within `margin` widths of it."""
        vector = self.vector(values, missing_allowed)
        if self.kind != "action":  # A reading of an angle may have any number of turns.
            vector = self.wrapped(vector)
        for axis, value in zip(self.axes, vector.tolist(), strict=True):
            whole = isinstance(axis, Discrete)
            slack = margin * (axis.high - axis.low) if margin and not whole else 0.0
            if value < axis.low - slack or value > axis.high + slack or (whole and value % 1 > 0):
                raise ValueError(
                    f"The {self.kind}'s {axis.name} must be {'a whole number ' * whole}"
                    f"from {axis.low:g} to {axis.high:g}, not {value:g}."
                )
        return vector
