"""Multiple-hypothesis tracking of the robot's pose (Jensfelt and Kristensen).

A hypothesis's score is the sum of its evidence over the keyframes, so that a view counts once
however long it lasts. The newest scan counts on top of that, until the next replaces it.
"""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from ...problems.common import Params, Vector
from ..geometry import between, spot, spots
from .global_search import HOPELESS, PLACES, Keyframe, candidates, judged, retraced
from .hypotheses import SAME_PLACE, Hypotheses, Likelihood, is_alike
from .sensor_model import Rays
from .states import PROVEN, SURE, State, Verdict, following

# The log odds against being elsewhere: while each scan follows from the last, and after a jump
# in the view or a person's word. And those against wheels that have slid.
_CONTINUITY, _JUMP, _SLIDE = 80.0, 7.0, 5.0
_STRIDE, _KEYFRAMES = 0.4, 40  # metres, or twice as many radians, between two; and how many
_BY_CHANCE = 0.3  # the share of a perfect fit that the best of many wrong places has
_MOST = 200  # hypotheses
_SEARCHES = 3  # that check a new place, since one may miss an alternative


class Localiser:
    """The first hypothesis is the held one. An update replaces values, so a copy is a snapshot."""

    def __init__(self, particles: Vector | None) -> None:
        is_told = particles is not None
        self.state = State.GIVEN if is_told else State.UNPLACED
        nothing = Hypotheses.at(np.empty((0, 3)), 0.0)
        self.hypotheses = nothing if particles is None else Hypotheses.of_particles(particles)
        self.totals: Vector = self.hypotheses.scores  # with the newest scan
        self._null = self._null_total = -_JUMP if is_told else 0.0  # as `scores` and `totals`
        self._has_jumped = False  # since the last keyframe
        self._keyframes: tuple[Keyframe, ...] = ()
        self._newest: Keyframe | None = None
        self._odometry: Vector = np.zeros(3)
        self._viewpoint: Vector = self._odometry  # of the last keyframe
        self._search: Generator[None, None, tuple[Hypotheses, Vector]] | None = None
        self._searches_due = 0 if is_told else _SEARCHES
        self._evidence = math.inf  # of the last scan for the held pose
        self.is_checking = is_told  # whether the map has yet to be searched since a jump or a word
        self._shortfall = 0.0  # of the evidence since the last search, from that of a fair fit

    @property
    def is_placed(self) -> bool:
        return self.state not in (State.UNPLACED, State.LOST)

    @property
    def is_sure(self) -> bool:
        return self.state in (State.PROVISIONAL, State.CONFIRMED)

    @property
    def is_lost(self) -> bool:
        return self.state in (State.LOST, State.RECOVERING)

    @property
    def is_searching(self) -> bool:
        return self._searches_due > 0

    @property
    def is_mapped(self) -> bool:
        """Whether the hypotheses are good or few enough for their walls to count."""
        totals = self.totals
        is_few = len(totals) and totals[0] > np.logaddexp.reduce(totals) - SURE / 2
        return self.is_placed or bool(is_few)

    def alternatives(self) -> list[Vector]:
        """The held pose, and the likeliest few that are far from it and not ruled out."""
        poses = self.hypotheses.poses[self.totals > self.totals[:1] - PROVEN]
        found: list[Vector] = []
        while len(poses) and len(found) < 8:
            found.append(poses[0])
            poses = poses[~is_alike(poses, poses[0], 3 * SAME_PLACE)]
        return found

    def follow(self, pose: Vector, odometry: Vector) -> None:
        """Take another localiser's word."""
        self.hypotheses = Hypotheses.at(pose[None], SAME_PLACE / 20)
        self.totals = self.hypotheses.scores
        self.state, self._searches_due, self._odometry = State.CONFIRMED, 0, odometry
        self.is_checking = False

    def move(self, odometry: Vector, p: Params) -> None:
        self.hypotheses = self.hypotheses.moved(between(self._odometry, odometry), p.period, p)
        self._odometry = odometry

    def observe(
        self, rays: Rays, has_jumped: bool, p: Params, rng: Any, fits: Likelihood | None = None
    ) -> None:
        """A few rough beams are too little to match by, so they bring their own likelihood."""
        last, self._newest = self._newest, Keyframe(rays, self._odometry, self._null, 0.0)
        if has_jumped:
            self._null, self._search = max(self._null, -_JUMP), None
            self._has_jumped = self.is_checking = True
        move = between(self._viewpoint, self._odometry)
        is_keyframe = abs(spot(move)) + abs(move[2]) / 2 >= _STRIDE
        hypotheses = self.hypotheses.matched(rays, p)
        if fits and len(self.totals):
            head = self.hypotheses.take(slice(_MOST // 10))
            weighed = head.weighed(fits, rng)
            if last and np.array_equal(last.odometry, self._odometry):  # The view has counted.
                weighed = weighed._replace(scores=head.scores)
            hypotheses = weighed.joined(hypotheses.take(slice(_MOST // 10, None)))
        evidence, best = rays.evidence(hypotheses.poses, p), rays.best_evidence(p)
        if len(evidence):
            has_fallen = evidence[0] < self._evidence - _SLIDE / 2
            if (has_fallen or is_keyframe) and best > evidence[0] + _SLIDE:
                travel = abs(spot(self._odometry) - spot(last.odometry)) if last else 0.0
                _allow_for_sliding(hypotheses, evidence, rays, travel, p, rng)
            self._evidence = evidence[0]
            # Unless even a perfect fit elsewhere would be no alternative, the map must be searched.
            self.is_checking &= (
                hypotheses.scores + evidence
            ).max() - SURE < self._null - PLACES + best
        self._searches_due = max(self._searches_due, self.is_checking)
        self.hypotheses = hypotheses
        self._null_total = self._null + self._null_evidence(rays, p)
        self._rank(hypotheses, rays, evidence, has_held_one=last is not None)
        if is_keyframe:
            self._add_keyframe(rays, p)

    def search(self, p: Params, rng: np.random.Generator) -> None:
        """Go on with the search of the map, if one is due. The less sure, the faster."""
        if not (self._searches_due and (newest := self._newest)):
            return
        self._search = self._search or self._search_map(newest, p, rng)
        is_urgent = not self.is_placed or self.is_checking
        try:
            for _ in range(40 if is_urgent else 1 if self.state is State.CONFIRMED else 10):
                next(self._search)
        except StopIteration as end:
            found, odometry = end.value
            self._search, self._shortfall, self.is_checking = None, 0.0, False
            self._searches_due -= 1
            found = found.moved(between(odometry, self._odometry), 0.0, p)
            self._admit(found, newest, p)

    def _search_map(
        self, view: Keyframe, p: Params, rng: np.random.Generator
    ) -> Generator[None, None, tuple[Hypotheses, Vector]]:
        if self._searches_due == 2:  # A bare view fits too many places for a search to list them.
            views = [view, *self._keyframes[-_KEYFRAMES // 3 :]]
            view = max(views, key=lambda each: len(each.rays.hits))
        found = yield from candidates(view.rays, p, rng)
        assert self._newest
        now, keyframes = self._newest._replace(null=self._null), self._keyframes
        found = found.take(found.distinct(found.scores))
        found = found.moved(between(view.odometry, now.odometry), 0.0, p)
        found = yield from judged(found, now.rays, p)
        found = found.take(found.distinct(found.scores)[: 2 * _MOST])
        return (yield from retraced(found, now, keyframes, p)), now.odometry

    def _admit(self, found: Hypotheses, newest: Keyframe, p: Params) -> None:
        known, was_confirmed = self.hypotheses.poses, self.state is State.CONFIRMED
        if newest.rays.is_rough:  # The known ones have been weighed by more than the keyframes.
            found = found.no_better_than(self.hypotheses)
        hypotheses = self.hypotheses.joined(found)
        then = hypotheses.moved(between(self._odometry, newest.odometry), 0.0, p)
        evidence = newest.rays.evidence(then.matched(newest.rays, p).poses, p)
        self._null_total = self._null + self._null_evidence(newest.rays, p)
        self._rank(hypotheses, newest.rays, evidence, has_held_one=True)
        if (
            not was_confirmed
            and self.is_placed
            and not is_alike(known, self.hypotheses.poses[0]).any()
        ):
            self._searches_due = max(self._searches_due, _SEARCHES - 1)

    def _rank(
        self, hypotheses: Hypotheses, rays: Rays, evidence: Vector, has_held_one: bool
    ) -> None:
        """Sort them, drop the hopeless, and move to the state that the lead calls for."""
        verdict = Verdict.NOWHERE
        if len(evidence):
            # The robot may have come to any of them just now.
            scores = np.maximum(hypotheses.scores, self._null - PLACES)
            totals, held = scores + rays.levelled(evidence, evidence.max()), hypotheses.poses[0]
            # Of equals the better fit goes first, and the held one stays against flicker.
            merits = totals + evidence / 100 + has_held_one * (np.arange(len(totals)) == 0)
            order = hypotheses.distinct(merits)
            may_win = (totals > totals.max() - HOPELESS) | (evidence > evidence[order[0]] + 1)
            # The best as of the last keyframe stays, since the newest scan may be a fluke.
            is_kept = may_win[order] & (np.arange(len(order)) < _MOST)
            order = order[is_kept | (order == scores.argmax())]
            self.hypotheses, self.totals = (
                hypotheses._replace(scores=scores).take(order),
                totals[order],
            )
            verdict = self._verdict(held if has_held_one else self.hypotheses.poses[0])
        before, self.state = self.state, following(self.state, verdict)
        is_news = self.state is not before and self.state not in (
            State.CONFIRMED,
            State.PROVISIONAL,
        )
        if verdict is Verdict.OVERTAKEN or (is_news and before in (State.CONFIRMED, State.GIVEN)):
            self._searches_due = _SEARCHES

    def _verdict(self, held: Vector) -> Verdict:
        poses, totals = self.hypotheses.poses, self.totals
        null = self._null_total
        others = np.logaddexp.reduce(totals[~is_alike(poses, poses[0])], initial=null)

        lead = totals[0] - others
        if totals[0] < null - (SURE if self.is_placed else 0.0):
            return Verdict.NOWHERE
        if not is_alike(poses[0], held):
            return Verdict.OVERTAKEN
        if self.is_checking or lead < SURE / (2 if self.is_sure else 1):
            return Verdict.TIE
        if self.is_searching:
            return Verdict.LEAD
        return Verdict.PROOF if lead >= PROVEN else Verdict.CHECKED

    def _null_evidence(self, rays: Rays, p: Params) -> float:
        """A place that was picked from all must beat chance. A trusted one is forgiven glass."""
        if self.state not in (State.GIVEN, State.CONFIRMED, State.DOUBTED):
            return _BY_CHANCE * rays.best_evidence(p)
        return 0.0 if self._has_jumped else rays.swallowed_evidence(self.hypotheses.poses[0], p)

    def _add_keyframe(self, rays: Rays, p: Params) -> None:
        null, self._has_jumped = self._null_total, False
        gain = float(self.totals.max(initial=null))
        keyframe = Keyframe(rays, self._odometry, self._null, gain)
        self._keyframes = (*self._keyframes[1 - _KEYFRAMES :], keyframe)
        self._viewpoint, self._null = self._odometry, max(null - gain, -_CONTINUITY)
        self.hypotheses = self.hypotheses._replace(scores=self.totals - gain)
        self.totals = self.hypotheses.scores
        self._shortfall = max(self._shortfall + 2 * _BY_CHANCE * rays.best_evidence(p) - gain, 0.0)
        if self.state is not State.CONFIRMED or self._shortfall > -self._null / 2:
            self._searches_due = max(self._searches_due, 1)


def _allow_for_sliding(
    hypotheses: Hypotheses, evidence: Vector, rays: Rays, travel: float, p: Params, rng: Any
) -> None:
    """Move the held pose, if one nearby fits so much better that the wheels must have slid."""
    held = hypotheses.poses[0]
    offsets = rng.normal(0.0, SAME_PLACE / 3, (8 + round(16 * min(travel, 1.0)), 3))
    along = rng.normal(0.0, travel, len(offsets))
    offsets[:, :2] += along[:, None] * np.array([math.cos(held[2]), math.sin(held[2])])
    near = Hypotheses.at(held + offsets, SAME_PLACE / 3).matched(rays, p)
    is_near = abs(spots(near.poses) - spot(held)) < SAME_PLACE + 2 * travel
    fits = np.where(is_near, rays.evidence(near.poses, p), -np.inf)
    if fits[best := fits.argmax()] > evidence[0] + _SLIDE:
        hypotheses.poses[0], hypotheses.covariances[0] = near.poses[best], near.covariances[best]
        evidence[0] = fits[best]
