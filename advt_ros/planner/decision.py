"""What a search found, as plain data."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats


class Candidate(NamedTuple):
    action: tuple[float, ...]
    visits: int
    value: float
    cell_size: float  # its cell's diameter as a share of the whole space's; 0 without cells
    split_from: int | None  # the candidate out of whose Voronoi cell its own was cut


@dataclass(frozen=True, eq=False)
class Decision:
    action: Floats
    value: float  # the estimate of the discounted return from here on
    simulations: int
    seconds: float
    status: str  # what the problem's `guard` said, if it has one
    # Copies from the tree, which are unpacked only for those who ask.
    _root: Any = field(repr=False)
    _branch: Any = field(repr=False)
    failure_chance: float = math.nan  # from here on; it is estimated only under `max_failure`
    keeps_limit: bool = True  # If not, no action could, and this is the safest.

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The actions that the root has tried, oldest first."""
        return _unpack(*self._root)

    @cached_property
    def best_branch(self) -> list[Candidate]:
        """The chosen action, then the best one after each likeliest observation."""
        return [step._replace(split_from=None) for step in _unpack(*self._branch)]


class Root(NamedTuple):
    """A decision's candidates and best branch as arrays, which are quick to send and to keep."""

    actions: Floats
    rows: Any  # with the fields of a Candidate
    branch: Floats

    def candidates(self) -> list[Candidate]:
        return _unpack(self.actions, self.rows)


def root_of(decision: Decision) -> Root | None:
    (actions, rows), (branch, _) = decision._root, decision._branch  # noqa: SLF001
    return Root(actions, rows, branch) if len(rows) else None


def without_search(action: Floats, status: str) -> Decision:
    nothing = np.empty(0), np.empty(0)
    return Decision(action, np.nan, 0, 0.0, status, nothing, nothing)


def _unpack(actions: Floats, rows: Any) -> list[Candidate]:
    return [
        Candidate(tuple(action), visits, value, size, parent if parent >= 0 else None)
        for action, (visits, value, size, parent) in zip(
            actions.tolist(), rows.tolist(), strict=True
        )
    ]
