"""What the particles look like along each axis, judged from a few of them."""

import numpy as np
from numpy.typing import NDArray

from ..model.jit import Floats

_SAMPLE = 200
_WIDEST_GAP = 0.25  # as a share of the range


def is_dense(particles: Floats) -> NDArray[np.bool_]:
    """Whether the values are all different, and not counts or a few alternatives."""
    gaps = _gaps(particles)
    return np.asarray((gaps > 0).all(axis=0))


def is_in_one_piece(particles: Floats) -> NDArray[np.bool_]:
    """Whether no wide gap parts the values into rival hypotheses."""
    gaps = _gaps(particles)
    return gaps.max(axis=0, initial=0.0) < _WIDEST_GAP * gaps.sum(axis=0)


def variety(particles: Floats) -> float:
    """The share of the particles that are no twin of their neighbour."""
    stride = 1 + len(particles) // (2 * _SAMPLE)
    differ = (particles[1::stride] != particles[:-1:stride]).any(axis=1)
    return float(differ.mean()) if len(differ) else 1.0


def _gaps(particles: Floats) -> Floats:
    return np.diff(np.sort(particles[:: 1 + len(particles) // _SAMPLE], axis=0), axis=0)
