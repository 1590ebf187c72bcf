"""Things that move, such as people, tracked in the odometry's frame."""

from collections import deque

import numpy as np

from ..problems.common import Vector
from .fields import Mask
from .frames import Points, inward, outward
from .sweeps import Sweep

_MEMORY = 0.55  # seconds: how old the scan is that tells what was free, and a track's history
_VACANT = 0.15  # metres by which a ray must have passed a spot
_SIZE, _GATE = 0.25, 0.5  # the radius of a person, and within which points belong to one
_SLOWEST, _FASTEST = 0.35, 2.5
_UNSEEN_SECONDS, _STILL_SECONDS = 0.7, 1.0
_MOST = 12


class _Track:
    def __init__(self, centre: complex, now: float) -> None:
        self.centre, self.velocity = centre, 0j
        self.stirred = now
        self.sightings = deque([(now, centre)])

    def see(self, centre: complex, now: float) -> None:
        self.sightings.append((now, centre))
        while len(self.sightings) > 3 and self.sightings[0][0] < now - _MEMORY:
            self.sightings.popleft()
        times, places = (np.array(each) for each in zip(*self.sightings, strict=True))
        times -= times.mean()
        if len(times) > 2 and times.any():
            self.velocity = complex(times @ places / (times @ times))
        self.centre = centre

    @property
    def moves(self) -> bool:
        return _SLOWEST < abs(self.velocity) < _FASTEST


class Movers:
    """A track begins where something stands in space that was free a moment ago."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self._sweeps: deque[tuple[float, Sweep, Vector]] = deque()
        self._now = 0.0

    def advance(self, seconds: float) -> None:
        self._now += seconds
        for track in self._tracks:
            track.centre += seconds * track.velocity
        self._tracks = [
            track
            for track in self._tracks
            if self._now - track.sightings[-1][0] < _UNSEEN_SECONDS
            and self._now - track.stirred < _STILL_SECONDS
        ]

    def see(self, sweep: Sweep, odometry: Vector, may_move: Mask) -> Mask:
        """Returns which of the sweep's hits are of something that moves."""
        now, sweeps = self._now, self._sweeps
        sweeps.append((now, sweep, odometry))
        while len(sweeps) > 2 and sweeps[0][0] < now - _MEMORY:
            sweeps.popleft()
        hits, eye = outward(sweep.hits, odometry), outward(sweep.origin, odometry)
        is_fresh = sweeps[0][1].beyond(inward(hits, sweeps[0][2])) > _VACANT
        is_free, is_moving = may_move.copy(), np.zeros(len(hits), dtype=bool)

        def claim(near: complex) -> tuple[Mask, complex]:
            members = is_free & (abs(hits - near) < _GATE)
            is_free[members] = False
            face = complex(hits[members].mean()) if members.any() else near
            return members, face + 0.75 * _SIZE * (face - eye) / (abs(face - eye) or 1.0)

        for track in self._tracks:
            members, centre = claim(track.centre)
            if members.any():
                track.see(centre, now)
                is_leaving = (track.velocity * (centre - eye).conjugate()).real > 0
                if is_fresh[members].mean() > 0.3 or (track.moves and is_leaving):
                    track.stirred = now
                is_moving |= members & track.moves
        while len(self._tracks) < _MOST and (is_new := is_free & is_fresh).any():
            members, centre = claim(hits[is_new][np.argmin(abs(hits[is_new] - eye))])
            if is_fresh[members].mean() > 0.5:
                self._tracks.append(_Track(centre, now))
        return is_moving

    def around(self, odometry: Vector) -> Vector:
        """[mover, x, y, their rates and its radius], in the robot's frame."""
        moving = [track for track in self._tracks if track.moves]
        centres: Points = inward(np.array([track.centre for track in moving], complex), odometry)
        rates = inward(np.array([track.velocity for track in moving], complex), (0, 0, odometry[2]))
        sizes = np.full(len(moving), _SIZE)
        return np.column_stack([centres.real, centres.imag, rates.real, rates.imag, sizes])
