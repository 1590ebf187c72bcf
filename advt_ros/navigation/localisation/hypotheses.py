"""The places at which the robot may be, as a mixture of Gaussians."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...problems.common import Params, Vector
from ..fields import Mask
from ..geometry import spot
from ..model import odometry_variances
from .matching import match
from .sensor_model import Rays

SAME_PLACE = 0.5  # metres and radians


Likelihood = Callable[[Vector], Vector]  # its logarithm, for poses in rows


class Hypotheses(NamedTuple):
    poses: Vector
    covariances: Vector
    scores: Vector  # log weights

    @classmethod
    def at(cls, poses: Vector, std: float, scores: Any = 0.0) -> "Hypotheses":
        covariances = np.tile(std**2 * np.diag([1.0, 1.0, 0.25]), (len(poses), 1, 1))
        return cls(np.array(poses), covariances, np.zeros(len(poses)) + scores)

    @classmethod
    def of_particles(cls, particles: Vector) -> "Hypotheses":
        """Some of them, each moved to the mean of its neighbours and weighed by their number."""
        sample = particles[:: -(-len(particles) // 400)]
        seeds = sample[:: -(-len(sample) // 100)]
        offsets = sample - seeds[:, None]
        offsets[..., 2] = (offsets[..., 2] + math.pi) % math.tau - math.pi
        is_near = is_alike(sample, seeds[:, None])
        counts = is_near.sum(axis=1)
        means = seeds + (offsets * is_near[..., None]).sum(axis=1) / counts[:, None]
        mixture = cls.at(means, SAME_PLACE / 3, np.log(counts / counts.max()))
        return mixture.take(mixture.distinct(mixture.scores))

    def take(self, indices: Any) -> "Hypotheses":
        return Hypotheses(*(each[indices] for each in self))

    def joined(self, others: "Hypotheses") -> "Hypotheses":
        return Hypotheses(*map(np.concatenate, zip(self, others, strict=True)))

    def moved(self, move: Vector, seconds: float, p: Params) -> "Hypotheses":
        """The Kalman filter's prediction."""
        shifts = spot(move) * np.exp(1j * self.poses[:, 2])
        poses, jacobians = self.poses + move, np.zeros_like(self.covariances) + np.eye(3)
        poses[:, 0], poses[:, 1] = self.poses[:, 0] + shifts.real, self.poses[:, 1] + shifts.imag
        jacobians[:, 0, 2], jacobians[:, 1, 2] = -shifts.imag, shifts.real
        position, heading = odometry_variances(abs(spot(move)), move[2], seconds, p)
        noise = np.diag([position, position, heading]) + 1e-9 * np.eye(3)
        covariances = jacobians @ self.covariances @ jacobians.transpose(0, 2, 1) + noise
        return Hypotheses(poses, covariances, self.scores)

    def matched(self, rays: Rays, p: Params) -> "Hypotheses":
        return Hypotheses(*match(self.poses, self.covariances, rays, p), self.scores)

    def weighed(self, fits: Likelihood, rng: np.random.Generator) -> "Hypotheses":
        """The update by importance sampling, on draws that have just the right mean and spread."""
        draws: Vector = rng.normal(size=(100, 3))
        draws = np.vstack([draws, -draws])
        draws = draws @ np.linalg.inv(np.linalg.cholesky(draws.T @ draws / len(draws))).T
        offsets: Vector = draws @ np.linalg.cholesky(self.covariances).transpose(0, 2, 1)
        poses = (self.poses[:, None] + offsets).reshape(-1, 3)
        logs = np.maximum(fits(poses), -1e9).reshape(-1, len(draws), 1)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        sums = weights.sum(axis=1, keepdims=True)
        means = (offsets * weights).sum(axis=1, keepdims=True) / sums
        spreads = (offsets - means).transpose(0, 2, 1) @ ((offsets - means) * weights) / sums
        evidence = logs.max(axis=(1, 2)) + np.log(sums.ravel())
        scores = self.scores + evidence - (self.scores + evidence).max() + self.scores.max()
        # Few draws with any weight say little about the spread.
        return Hypotheses(self.poses + means[:, 0], spreads + self.covariances / sums**2, scores)

    def no_better_than(self, known: "Hypotheses") -> "Hypotheses":
        """Each with at most the score of the best known one at its place."""
        theirs = np.where(is_alike(known.poses, self.poses[:, None]), known.scores, np.nan)
        best = np.fmax.reduce(theirs, axis=1, initial=np.nan)
        return self._replace(scores=np.fmin(self.scores, best))

    def distinct(self, merits: Vector) -> Any:
        """The indices of the best in each small box of poses, best first."""
        order = np.argsort(-merits, kind="stable")
        if len(order) < 2:
            return order
        boxes = np.rint(self.poses[order] / (SAME_PLACE / 2)) @ [2.0**32, 2.0**8, 1.0]
        return order[np.sort(np.unique(boxes, return_index=True)[1])]

    def sample(self, logs: Vector, count: int, rng: np.random.Generator) -> Vector:
        """Particles, if the hypotheses have these log weights."""
        weights = np.exp(logs - logs.max())
        if len(weights) > 1:  # How many a search finds at a place is chance, so its best counts.
            around = is_alike(self.poses, self.poses[:, None]) * weights
            weights *= around.max(axis=1) / np.maximum(around.sum(axis=1), 1e-300)
        bounds = np.cumsum(weights)
        chosen = np.searchsorted(bounds, (np.arange(count) + rng.random()) / count * bounds[-1])
        roots = np.linalg.cholesky(self.covariances)[chosen]
        particles = self.poses[chosen] + np.einsum("nij,nj->ni", roots, rng.normal(size=(count, 3)))
        particles[:, 2] = (particles[:, 2] + math.pi) % math.tau - math.pi
        return particles


def is_alike(poses: Vector, others: Vector, metres: float = SAME_PLACE) -> Mask:
    gaps = poses - others
    is_near = gaps[..., 0] ** 2 + gaps[..., 1] ** 2 < metres**2
    return is_near & (np.cos(gaps[..., 2]) > math.cos(SAME_PLACE))


def likeliest(particles: Vector) -> Vector:
    return Hypotheses.of_particles(particles).poses[0]
