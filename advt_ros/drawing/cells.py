"""The root's Voronoi cells as an image, rebuilt from the candidates' plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.jit import Floats
from ..model.spaces import Space
from ..planner.decision import Candidate


def cell_image(space: Space, candidates: Sequence[Candidate], pixels: int) -> NDArray[np.int64]:
    """[row, column]: the candidate that owns each pixel of a two-dimensional action space."""
    actions = np.array([candidate.action for candidate in candidates])
    parents = [candidate.split_from or 0 for candidate in candidates]

    def at_home(weights: Floats) -> int:
        owners = _owners(actions * weights, actions * weights, parents)
        return int((owners == np.arange(len(actions))).sum())

    # The search has used the measure under which each action lies in its own cell.
    weights = max((space.weights(is_unitless) for is_unitless in (False, True)), key=at_home)
    shares = (np.arange(pixels) + 0.5) / pixels
    grid = np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2)
    points = space.low + grid * (space.high - space.low)
    return _owners(points * weights, actions * weights, parents).reshape(pixels, pixels)


def _owners(points: Floats, actions: Floats, parents: list[int]) -> NDArray[np.int64]:
    owned: list[Any] = [np.arange(len(points))]
    for action, parent in zip(actions[1:], parents[1:], strict=True):
        inside = points[owned[parent]]
        is_taken = np.square(inside - action).sum(1) < np.square(inside - actions[parent]).sum(1)
        owned.append(owned[parent][is_taken])
        owned[parent] = owned[parent][~is_taken]
    owners = np.empty(len(points), dtype=np.int64)
    for index, members in enumerate(owned):
        owners[members] = index
    return owners
