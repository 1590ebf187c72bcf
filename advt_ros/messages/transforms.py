"""The tree of frames that /tf and /tf_static tell of. A transform is a 4 x 4 matrix."""

import bisect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats
from .conventions import stamp_of

_KEPT_SECONDS = 10.0  # as in tf2
_SLACK = 1.0  # seconds beyond what has been heard, for which the nearest counts: nothing here waits
_DEEPEST = 100  # A loop has no root.


class _Link(NamedTuple):
    stamp: float  # inf if it is static
    parent: str
    values: tuple[float, ...]  # the translation, then the quaternion


class Transforms:
    """One thread may add while others look up. A clock that goes back voids what is not static."""

    def __init__(self, clock: Callable[[], float] = lambda: 0.0) -> None:
        self._links: dict[str, list[_Link]] = {}
        self._clock, self._now = clock, -math.inf

    def add(self, message: Any, is_static: bool = False) -> None:
        t, q = message.transform.translation, message.transform.rotation
        values = t.x, t.y, t.z, q.x, q.y, q.z, q.w
        before, self._now = self._now, self._clock()
        if self._now < before:
            self._links = {
                k: links for k, links in self._links.items() if links[0].stamp == math.inf
            }
        if not (math.isfinite(sum(values)) and any(values[3:])):
            return
        stamp = math.inf if is_static else stamp_of(message) or math.inf
        link = _Link(stamp, message.header.frame_id.lstrip("/"), values)
        links = self._links.get(child := message.child_frame_id.lstrip("/"), [])
        if not links or links[-1].parent != link.parent or math.inf in (stamp, links[-1].stamp):
            self._links[child] = [link]
        elif links[-1].stamp < stamp < links[0].stamp + _KEPT_SECONDS + _SLACK:
            links.append(link)
        else:  # A new list, since another thread may be reading.
            oldest = max(stamp, links[-1].stamp) - _KEPT_SECONDS
            others = (each for each in links if each.stamp != stamp)
            self._links[child] = sorted(each for each in (*others, link) if each.stamp >= oldest)

    def between(self, target: str, source: str, stamp: float = 0.0) -> Floats | None:
        """What takes points from `source` into `target`, if TF knows. A stamp of 0 is now."""
        if (chains := self._chains(target, source)) is None:
            return None
        ends = [np.eye(4), np.eye(4)]
        for side, chain in enumerate(chains):
            for links in chain:
                is_known = links[0].stamp - _SLACK <= stamp <= links[-1].stamp + _SLACK
                if stamp and links[0].stamp < math.inf and not is_known:
                    return None
                ends[side] = _at(links, stamp or math.inf) @ ends[side]
        return np.linalg.solve(*ends).astype(float) if chains[0] else ends[1]

    def newest(self, target: str, source: str) -> float:
        """The stamp up to which the way between them is known: inf if static, NaN if none."""
        chains = self._chains(target, source)
        stamps = [links[-1].stamp for chain in chains or () for links in chain]
        return min(stamps, default=math.inf) if chains else math.nan

    def _chains(self, target: str, source: str) -> list[list[list[_Link]]] | None:
        """The links from each frame up to the nearest ancestor of both."""
        (frames, chain), (others, other_chain) = self._ancestors(target), self._ancestors(source)
        for depth, frame in enumerate(others):
            if frame in frames:
                return [chain[: frames.index(frame)], other_chain[:depth]]
        return None

    def _ancestors(self, frame: str) -> tuple[list[str], list[list[_Link]]]:
        frames, chain = [frame.lstrip("/")], []
        while len(frames) < _DEEPEST and (links := self._links.get(frames[-1])):
            frames.append(links[-1].parent)
            chain.append(links)
        return frames, chain


def _at(links: list[_Link], stamp: float) -> Floats:
    index = bisect.bisect(links, stamp, key=lambda link: link.stamp)
    early, late = links[max(index - 1, 0)], links[min(index, len(links) - 1)]
    if early is late:
        return matrix_of(*early.values)
    first, second = np.array(early.values), np.array(late.values)
    second[3:] *= math.copysign(1.0, first[3:] @ second[3:])  # q and -q are the same rotation.
    return matrix_of(
        *(first + (stamp - early.stamp) / (late.stamp - early.stamp) * (second - first))
    )


def matrix_of(x: float, y: float, z: float, i: float, j: float, k: float, w: float) -> Floats:
    cross, matrix = np.array([[0, -k, j], [k, 0, -i], [-j, i, 0]]), np.eye(4)
    matrix[:3, :3] += 2 * (w * cross + cross @ cross) / (i * i + j * j + k * k + w * w or 1.0)
    matrix[:3, 3] = x, y, z
    return matrix


def quaternion_of(matrix: Floats) -> Floats:
    """x, y, z and w of its rotation. They are a row of this symmetric matrix, once scaled."""
    turn, products = matrix[:3, :3], np.empty((4, 4))
    products[:3, :3] = turn + turn.T + (1 - turn.trace()) * np.eye(3)
    products[3, :3] = products[:3, 3] = (turn - turn.T)[[2, 0, 1], [1, 2, 0]]
    products[3, 3] = 1 + turn.trace()
    row = products[products.diagonal().argmax()]
    return np.asarray(row / math.copysign(np.linalg.norm(row), row[3]))


def flattened(matrix: Floats) -> Floats:
    """x, y and heading, as seen from above."""
    return np.array([matrix[0, 3], matrix[1, 3], math.atan2(matrix[1, 0], matrix[0, 0])])
