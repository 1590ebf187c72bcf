"""LCEOPT: the cross-entropy method over policies, which are trees of actions.

It uses the tree of the other solvers with one edge to a node, whose point is the mean of a
Gaussian. A candidate policy draws an action only for the nodes that its trajectories reach.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import calls
from ..jit.calls import RUNNING
from ..jit.clock import Limit, start_watch, tick
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.memory import Floats32, Records, pool, record
from ..jit.random import noise_at, normal, scramble, spread_over
from .geometry import write_action
from .leaves import estimate, step
from .observations import discrete_child
from .rules import depth_limit
from .tree import NONE, ROOT, Tree, add_edge
from .workspace import Workspace

CANDIDATES, _KEPT = 96, 16
_ROUNDS = 20  # which the budget is to last for
_FIRST_STD = 0.25  # as a share of an axis
_STEP_SIZE = 0.8  # how far a round moves a Gaussian
_MOST_TRAJECTORIES = 256
_MOST_NODES = 2**15

ROUND = record(
    scenarios=np.int64,  # used up by the rounds before
    trajectories=np.int64,  # for each candidate
    done=np.int64,  # trajectories of this round
    draws=np.int64,
    depth=np.int64,
)
FIT = record(mean=np.float32, std=np.float32, total=np.float32, squares=np.float32)


class Population(NamedTuple):
    fits: Records  # [edge, axis] of FIT
    counts: NDArray[np.int32]  # [edge], how many kept candidates drew an action for it
    latest: NDArray[np.int64]  # [edge], its newest draw
    owners: NDArray[np.uint32]  # [draw], the edge
    points: Floats32  # [draw, axis]
    firsts: NDArray[np.int64]  # [candidate], its first draw
    returns: Floats  # [candidate], summed
    round: Records  # [1] of ROUND


def make_population(tree: Tree) -> Population:
    edges, axes = min(len(tree.edges), _MOST_NODES), tree.points.shape[1]
    draws = CANDIDATES * _MOST_TRAJECTORIES * 2
    return Population(
        fits=pool((edges, axes), FIT),
        counts=pool(edges, np.int32),
        latest=pool(edges, np.int64),
        owners=pool(draws, np.uint32),
        points=pool((draws, axes), np.float32),
        firsts=pool(CANDIDATES + 1, np.int64),
        returns=pool(CANDIDATES, np.float64),
        round=pool(1, ROUND),
    )


@entry_point
def run(tree: Tree, work: Workspace, population: Population, limit: Limit) -> int:
    """A simulation is one trajectory, and the next call goes on where this one stops."""
    tally, state, turns, watch = work.tally[0], population.round[0], 0, start_watch(limit)
    while turns < limit.turns and watch[0] and not tally.fault:
        if state.done == 0:
            budget = max(work.expected, tree.nodes[ROOT].visits)
            state.trajectories = min(max(budget // (_ROUNDS * CANDIDATES), 2), _MOST_TRAJECTORIES)
            state.depth, state.draws = depth_limit(work.rules, budget), 0
        candidate, number = divmod(state.done, state.trajectories)
        if number == 0:
            population.firsts[candidate], population.returns[candidate] = state.draws, 0.0
        value = _follow(tree, work, population, candidate, state.scenarios + number)
        population.returns[candidate] += value
        state.done += 1
        if state.done == CANDIDATES * state.trajectories:
            _refit(tree, work, population)
            state.done, state.scenarios = 0, state.scenarios + state.trajectories
        tree.nodes[ROOT].visits += 1
        tally.simulations += 1
        turns, watch = turns + 1, tick(limit, watch)
    return turns


@inlined
def _follow(
    tree: Tree, work: Workspace, population: Population, candidate: int, number: int
) -> float:
    """The return of one trajectory. All the candidates of a round meet the same scenarios."""
    work.scenario[0] = scramble(work.scenarios + np.uint64(number))
    calls.copy(work.belief[spread_over(len(work.belief), work.scenarios, number)], work.states[0])
    node_id, depth, total, weight = ROOT, 0, 0.0, 1.0
    while node_id != NONE:
        node, after = tree.nodes[node_id], work.states[depth + 1]
        draw = _draw(tree, work, population, node, candidate)
        if draw < 0:
            break
        write_action(work.geometry, 0, population.points[draw], work.action)
        work.noise[0] = noise_at(work.scenario[0], depth)
        reward, outcome = step(work, work.states[depth], work.action, after)
        total, weight, depth = total + weight * reward, weight * work.model.discount, depth + 1
        if outcome != RUNNING:
            return total
        if depth == population.round[0].depth:
            break
        edge, children = tree.edges[node.first_edge], tree.edges[node.first_edge].children
        node_id = discrete_child(tree, work, edge, after)
        if edge.children > children:
            node_id = edge.child
    return total + weight * estimate(work, work.states[depth], depth)


@inlined
def _draw(tree: Tree, work: Workspace, population: Population, node: Any, candidate: int) -> int:
    """The candidate's draw for this node, which is made if it has none. -1 at the memory cap."""
    state = population.round[0]
    if node.edges == 0:
        if tree.usage[0].edges == len(population.fits):
            return -1
        edge_id = node.best_edge = add_edge(tree, node)
        population.latest[edge_id] = -1
        for i in range(len(work.point)):
            fit, extent = population.fits[edge_id, i], work.geometry.axes[i].extent
            fit.mean, fit.std = extent / 2, _FIRST_STD * extent
            fit.total = fit.squares = 0.0
            tree.points[edge_id, i] = fit.mean
    edge_id = node.first_edge
    draw: int = population.latest[edge_id]
    if population.firsts[candidate] <= draw < state.draws and population.owners[draw] == edge_id:
        return draw
    # Each candidate has its share of the room, so that every one can draw for the root.
    if state.draws - population.firsts[candidate] == len(population.owners) // CANDIDATES:
        return -1
    draw = population.latest[edge_id] = state.draws
    population.owners[draw], state.draws = edge_id, draw + 1
    for i in range(len(work.point)):
        fit = population.fits[edge_id, i]
        position = fit.mean + fit.std * normal(work.rng)
        population.points[draw, i] = min(max(position, 0.0), work.geometry.axes[i].extent)
    return draw


@inlined
def _refit(tree: Tree, work: Workspace, population: Population) -> None:
    """Move each Gaussian towards the actions that the best candidates drew from it."""
    state, total = population.round[0], 0.0
    population.firsts[CANDIDATES] = state.draws
    for _ in range(_KEPT):
        best = _best_of(population.returns)
        total, population.returns[best] = total + population.returns[best], -math.inf
        for draw in range(population.firsts[best], population.firsts[best + 1]):
            _count(population, population.owners[draw], population.points[draw])
    for draw in range(state.draws):
        if population.counts[population.owners[draw]]:
            _move(tree, work, population, population.owners[draw])
    tree.edges[tree.nodes[ROOT].first_edge].value = total / (_KEPT * state.trajectories)


@inlined
def _best_of(returns: Floats) -> int:
    best = 0
    for candidate in range(len(returns)):
        if returns[candidate] > returns[best]:
            best = candidate
    return best


@inlined
def _count(population: Population, edge_id: int, point: Floats32) -> None:
    population.counts[edge_id] += 1
    for i in range(len(point)):
        fit = population.fits[edge_id, i]
        fit.total += point[i] - fit.mean
        fit.squares += (point[i] - fit.mean) ** 2


@inlined
def _move(tree: Tree, work: Workspace, population: Population, edge_id: int) -> None:
    """The fewer of the best have reached a node, the less they move it."""
    count, population.counts[edge_id] = population.counts[edge_id], 0
    tree.edges[edge_id].visits += count * population.round[0].trajectories
    share = _STEP_SIZE * count / _KEPT
    for i in range(len(work.point)):
        fit = population.fits[edge_id, i]
        # About the old mean, so that a Gaussian that is still on its way stays wide.
        shift, variance = fit.total / count, fit.squares / count
        fit.std = math.sqrt((1.0 - share) * fit.std**2 + share * variance)
        fit.mean, fit.total, fit.squares = fit.mean + share * shift, 0.0, 0.0
        tree.points[edge_id, i] = fit.mean
