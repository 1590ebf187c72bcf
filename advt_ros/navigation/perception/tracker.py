"""Things that move, such as people, tracked in the odometry's frame."""

from collections import deque

import numpy as np

from ...problems.common import Vector
from ..fields import Mask
from ..geometry import Points, inward

MEMORY = 0.55  # seconds: how old the scan is that tells what was free, and a track's history
_RADIUS = 0.25  # of a person. Points within twice that belong to one.
_SLOWEST, _FASTEST = 0.35, 1.8
_MOST = 12


class _Track:
    def __init__(self, centre: complex, now: float) -> None:
        self.centre, self.velocity = centre, 0j
        self.stirred, self.moves = now, False  # One that has moved may pause, or turn round.
        self.sightings = deque([(now, centre)])

    def see(self, centre: complex, now: float) -> None:
        """The velocity is the slope of a line through the sightings."""
        self.centre, sightings = centre, self.sightings
        sightings.append((now, centre))
        while len(sightings) > 3 and sightings[0][0] < now - MEMORY:
            sightings.popleft()
        middle = sum(time for time, _ in sightings) / len(sightings)
        spread = sum((time - middle) ** 2 for time, _ in sightings)
        if len(sightings) > 2 and spread:
            velocity = sum((time - middle) * place for time, place in sightings) / spread
            self.velocity = velocity * min(_FASTEST / (abs(velocity) or 1.0), 1.0)


class Tracker:
    """A track begins where something stands in space that was free a moment ago."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self.now = 0.0

    def advance(self, seconds: float) -> None:
        self.now += seconds
        for track in self._tracks:
            track.centre += seconds * track.velocity
        self._tracks = [track for track in self._tracks if self.now - track.stirred < 2 * MEMORY]

    def see(self, hits: Points, is_fresh: Mask, eye: complex) -> Mask:
        """Returns which of the hits are of something that moves. Fresh ones are in free space."""
        is_free, is_moving = np.ones(len(hits), dtype=bool), np.zeros(len(hits), dtype=bool)

        def centre_of(members: Mask) -> complex:
            face = complex(hits[members].sum()) / int(np.count_nonzero(members))
            return face + 0.75 * _RADIUS * (face - eye) / (abs(face - eye) or 1.0)

        def fresh_share(members: Mask) -> float:
            return float(np.count_nonzero(is_fresh & members) / np.count_nonzero(members))

        gaps = self._gaps(hits)
        for track, is_own in zip(
            self._tracks, gaps <= gaps.min(0, initial=2 * _RADIUS), strict=True
        ):
            if (members := is_free & is_own).any():
                track.see(centre_of(members), self.now)
                is_leaving = (track.velocity * (track.centre - eye).conjugate()).real > 0
                is_fast = abs(track.velocity) > _SLOWEST
                if fresh_share(members) > 0.3 or (track.moves and is_fast and is_leaving):
                    track.stirred, track.moves = self.now, track.moves or is_fast
                is_free &= ~members
                is_moving |= members & track.moves
        while len(self._tracks) < _MOST and len(new := hits[is_free & is_fresh]):
            members = is_free & (abs(hits - new[abs(new - eye).argmin()]) < 2 * _RADIUS)
            is_free &= ~members
            if fresh_share(members) > 0.5:
                self._tracks.append(_Track(centre_of(members), self.now))
        return is_moving

    def may_own(self, points: Points) -> Mask:
        """Which are near a track, even one that is too young to tell."""
        return np.array((self._gaps(points) < 2 * _RADIUS).any(axis=0))

    def around(self, odometry: Vector, lead: float = 0.0) -> Vector:
        """[track, x, y, their rates and its radius], in the robot's frame, `lead` s from now."""
        rows = []
        for track in (track for track in self._tracks if track.moves):
            centre = inward(track.centre + lead * track.velocity, odometry)
            rate = inward(track.velocity, (0, 0, odometry[2]))
            rows.append((centre.real, centre.imag, rate.real, rate.imag, _RADIUS))
        return np.reshape(rows, (-1, 5))

    def _gaps(self, points: Points) -> Vector:
        return abs(points - np.array([track.centre for track in self._tracks], complex)[:, None])
