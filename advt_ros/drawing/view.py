"""What the planner thinks, as places in the scene: the same for RViz and for animations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..jit.compiler import Floats
from ..model.problem import Problem
from ..planner.decision import Candidate
from .shapes import MOVING, Ball, Box, Shape, in_space

_PARTICLES = 300
_CANDIDATES = 60


@dataclass(frozen=True)
class Thoughts:
    particles: Floats  # [point, xyz], wherever the belief is unsure of a shape's place
    branch: Floats  # [step, shape, xyz], along the best branch
    candidates: Floats  # [candidate, xyz], where the best actions lead
    values: Floats  # [candidate]


def shapes_of(problem: Problem, state: Floats) -> list[Shape]:
    if problem.scene is None:
        raise ValueError(f"The problem {problem.name} has no `scene`, so there is nothing to draw.")
    return list(problem.scene(state, problem.parameters))


def places(problem: Problem, state: Floats) -> Floats:
    """[shape, xyz]: the centres of the balls and boxes that move."""
    moving = [shape for shape in shapes_of(problem, state) if shape.role in MOVING]
    centres = [in_space(shape.centre) for shape in moving if isinstance(shape, Ball | Box)]
    return np.array(centres).reshape(-1, 3)


def thoughts_of(
    problem: Problem,
    particles: Floats,
    candidates: Sequence[Candidate],
    branch: Sequence[Sequence[float]],
) -> Thoughts:
    """Actions are played out on the most typical particle."""
    rng = np.random.default_rng(0)
    shown = particles[:: -(-len(particles) // _PARTICLES)]
    particle_sets = np.array([places(problem, state) for state in shown])
    is_unsure = np.ptp(particle_sets, axis=0).max(axis=1) > 1e-9
    distances = np.square(particle_sets - particle_sets.mean(axis=0)).sum(axis=(1, 2))
    typical = state = shown[np.argmin(distances)]

    trajectory = [places(problem, state)]
    for action in branch:
        state, _, _, done = problem.step(state, action, rng)
        trajectory.append(places(problem, state))
        if done:
            break
    best = sorted(candidates, key=lambda c: c.visits)[-_CANDIDATES:] if len(trajectory[0]) else []
    ends = [places(problem, problem.step(typical, c.action, rng)[0])[0] for c in best]
    return Thoughts(
        particle_sets[:, is_unsure if is_unsure.any() else slice(None)].reshape(-1, 3),
        np.array(trajectory),
        np.array(ends).reshape(-1, 3),
        np.array([candidate.value for candidate in best]),
    )
