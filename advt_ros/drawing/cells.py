"""The root's Voronoi cells as an image, rebuilt from the candidates' plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decision import Candidate
from ..model.spaces import Continuous, Space


def cell_image(space: Space, candidates: Sequence[Candidate], pixels: int) -> NDArray[np.int64]:
    """[row, column]: the candidate that owns each pixel of a two-dimensional action space."""
    weights = [axis.weight for axis in space.axes if isinstance(axis, Continuous)]
    shares = (np.arange(pixels) + 0.5) / pixels
    grid = np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2)
    points = (space.low + grid * (space.high - space.low)) * weights
    actions = np.array([candidate.action for candidate in candidates]) * weights
    owned: list[Any] = [np.arange(len(points))]
    for action, candidate in zip(actions[1:], candidates[1:], strict=True):
        parent = candidate.split_from or 0
        inside = points[owned[parent]]
        is_taken = np.square(inside - action).sum(1) < np.square(inside - actions[parent]).sum(1)
        owned.append(owned[parent][is_taken])
        owned[parent] = owned[parent][~is_taken]
    image = np.empty(len(points), dtype=np.int64)
    for index, members in enumerate(owned):
        image[members] = index
    return image.reshape(pixels, pixels)
