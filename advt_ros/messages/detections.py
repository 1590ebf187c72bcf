"""Lists of things that a sensor has found: their order, and their frames."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from ..jit.compiler import Floats
from .conventions import stamp_of
from .fields import Field, Types
from .transforms import Transforms, matrix_of, quaternion_of

Locate = Callable[[Any, Any], Any]  # a header, and a part of its message


class Nearest:
    """Sorts a list by the distance of a point in each entry from the origin of its own frame."""

    def __init__(self, message_class: Any, path: str, types: Types) -> None:
        head, mark, tail = path.partition("[]")
        if not mark or "[" in head:
            raise ValueError(
                f"nearest must mark one list with [], as in poses[].position, not {path!r}."
            )
        entry = Field(message_class, f"{head}[0]{tail}.x", types).classes[head.count(".")]
        self._list, self._axes = attrgetter(head), []
        for axis in "xyz":
            try:
                self._axes.append(Field(entry, f"{tail}.{axis}".lstrip("."), types))
            except ValueError:  # a point in a plane
                break

    def sort(self, message: Any) -> None:
        self._list(message).sort(key=self._distance)

    def _distance(self, entry: Any) -> float:
        distance = math.hypot(*(axis.read(entry) for axis in self._axes))
        return math.inf if math.isnan(distance) else distance


def locator(tree: Transforms, frame_id: str) -> Locate:
    """What takes a point or an orientation into this frame, as of its header's stamp."""

    def locate(stamped: Any, part: Any) -> Any:
        source = stamped.header.frame_id if stamped else ""
        matrix: Floats | None = (
            tree.between(frame_id, source, stamp_of(stamped)) if source else None
        )
        if matrix is None:
            raise ValueError(
                f"TF has no way from its frame {source!r} to frame_id, {frame_id!r}, at its stamp."
            )
        if hasattr(part, "w"):
            turn = matrix_of(0.0, 0.0, 0.0, part.x, part.y, part.z, part.w)
            values = (
                quaternion_of(matrix @ turn)
                if part.x or part.y or part.z or part.w
                else np.zeros(4)
            )
        else:
            values = (matrix @ (part.x, part.y, part.z, 1.0))[:3]
        return type(part)(**dict(zip("xyzw", values.tolist(), strict=False)))

    return locate
