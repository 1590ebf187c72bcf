"""Paths to the best rewards, found with the state in full view. Training starts along them."""

import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import calls
from ..jit.calls import RUNNING, SUCCESS, Model
from ..jit.clock import Limit
from ..jit.compiler import Floats, entry_point
from ..jit.random import Rng, make_rng
from ..model.particle_sets import real_axes
from ..model.problem import Problem, code_of, horizon_of

_TRIES_FOR_EACH_KEPT = 8
_MOST_SUCCESSES, _DETOURS = 2, 12  # of one search
_FEWEST_TRIES = 500
_REPEATED = 0.25  # Paths that hold an action for a while get further.
_NEAR, _TINY = 0.2, 1e-30

Indices = NDArray[np.int64]


class Path(NamedTuple):
    states: Floats  # [step, axis], before each action
    actions: Floats
    discounted_return: float
    goal: Floats | None  # the state in which it has succeeded
    values: Mapping[str, Any] = {}  # of the varied parameters


class _Level(NamedTuple):
    states: Floats
    actions: Floats  # that led to them
    parents: Indices  # in the level before
    returns: Floats


def search_beam(
    problem: Problem,
    model: Model,
    starts: Floats,
    width: int,
    goals: list[Floats],
    rng: np.random.Generator,
    limit: Limit,
) -> tuple[list[Path], list[Path], int, int]:
    """The best paths, detours to any states of the beam, and its counts of steps and failures.

    Half of the beam is the most varied. The other half has the highest return so far or, given
    earlier paths' goals, is nearest to one. Each turn of the limit is a level.
    """
    space, steps, safe = problem.action_space, 0, np.tile(problem.safe_action, (len(starts), 1))
    levels, ends = [_Level(starts, safe, np.arange(len(starts)), np.zeros(len(starts)))], []
    coarseness, gentleness = rng.uniform(0.1, 1.0), rng.choice([1.0, 1.0, 0.5, 0.25])
    is_real, failures = real_axes(space), 0
    aim, slack = (goals[rng.integers(len(goals))], np.std(goals, axis=0)) if goals else (None, 0.0)
    for depth in range(limit.turns):
        level = levels[-1]
        tries = max(_TRIES_FOR_EACH_KEPT * len(level.states), min(_FEWEST_TRIES, 8 * width))
        steps += tries
        parents = rng.integers(len(level.states), size=tries)
        actions = space.low + rng.random((tries, len(space))) * (space.high + ~is_real - space.low)
        gentle = problem.safe_action + gentleness * (actions - problem.safe_action)
        actions = np.where(is_real, gentle, np.floor(actions))
        held = int(_REPEATED * tries)
        actions[:held] = level.actions[parents[:held]]
        after, (rewards, outcomes) = np.empty((tries, starts.shape[1])), np.empty((2, tries))
        _step_all(model, make_rng(rng), level.states, parents, actions, after, rewards, outcomes)
        if np.isnan(rewards).any():
            raise code_of(problem).fault("step")
        returns = level.returns[parents] + problem.discount**depth * rewards
        won, open_ = np.flatnonzero(outcomes == SUCCESS), np.flatnonzero(outcomes == RUNNING)
        failures += tries - len(won) - len(open_)
        ends += [
            _trace(levels, parents[i], actions[i], returns[i], after[i].copy())
            for i in won[np.argsort(-returns[won])[:_MOST_SUCCESSES]]
        ]
        is_late = limit.stop[0] or time.clock_gettime(limit.clock) > limit.deadline
        if len(open_) == 0 or depth == limit.turns - 1 or is_late:
            best = returns.argmax()
            ends.append(_trace(levels, parents[best], actions[best], returns[best], None))
            break
        states, merits = after[open_], returns[open_]
        spread = states[:width].std(axis=0) + _TINY
        if aim is not None:
            merits = -(np.abs(states - aim) @ (1 / (slack + _NEAR * spread)))
        kept = open_[_select(states / (coarseness * spread), merits, width, rng)]
        levels.append(_Level(after[kept], actions[kept], parents[kept], returns[kept]))
    successes = [path for path in ends if path.goal is not None]
    paths = sorted(successes or ends, key=lambda path: -path.discounted_return)[:_MOST_SUCCESSES]
    longest = min(len(levels) - 1, horizon_of(problem) // 2)  # The way back is as long.
    detours = []
    for depth in rng.integers(1, longest + 1, size=_DETOURS) if longest else ():
        level = levels[depth]
        i = rng.integers(len(level.states))
        detours.append(_trace(levels[:depth], level.parents[i], level.actions[i], 0.0, None))
    return paths, detours, steps, failures


def _select(places: Floats, merits: Floats, width: int, rng: np.random.Generator) -> Indices:
    """The best state of each cell of a grid competes, so a crowd counts no more than a pioneer."""
    cells = np.floor(places - places[0]) @ rng.random(places.shape[1])
    order = np.argsort(-merits)
    first = np.sort(np.unique(cells[order], return_index=True)[1])
    best, others = first[: width // 2], rng.permutation(first[width // 2 :])
    return order[np.concatenate([best, others[: math.ceil(width / 2)]])]


def _trace(
    levels: list[_Level], index: int, action: Floats, gain: float, goal: Floats | None
) -> Path:
    states, actions = [], []
    for level in reversed(levels):
        states.append(level.states[index])
        actions.append(action)
        action, index = level.actions[index], level.parents[index]
    return Path(np.array(states[::-1]), np.array(actions[::-1]), float(gain), goal)


@entry_point
def _step_all(
    model: Model,
    rng: Rng,
    states: Floats,
    parents: Indices,
    actions: Floats,
    after: Floats,
    rewards: Floats,
    outcomes: Floats,
) -> None:
    for i in range(len(parents)):
        rewards[i], outcomes[i] = calls.step(model, rng, states[parents[i]], actions[i], after[i])
