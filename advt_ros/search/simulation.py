"""One simulation: down the tree with the model, and back up with the returns."""

import math

import numpy as np

from ..model import calls
from ..model.calls import RUNNING
from ..model.jit import Floats, inlined
from ..model.random import below, scramble
from . import ranking
from .geometry import draw_point, write_action
from .observations import discrete_child, widened_child
from .selection import select_action
from .tree import NONE, ROOT, Tree
from .workspace import HEURISTIC, STEP, Workspace


@inlined
def simulate(tree: Tree, work: Workspace) -> None:
    calls.copy(work.belief[below(work.rng, len(work.belief))], work.states[0])
    node_id, depth, outcome = ROOT, 0, RUNNING
    past = int(work.committed != NONE)  # A committed action does not count towards the depth.
    while node_id != NONE and outcome == RUNNING:
        state, after = work.states[depth], work.states[depth + 1]
        edge_id = work.committed if depth < past else select_action(tree, work, node_id, state)
        if edge_id == NONE:
            break
        edge, move = tree.edges[edge_id], work.path[depth]
        move.node, move.edge = node_id, edge_id
        if depth == 0 and work.rules.common_random_numbers:
            _enter_scenario(work, edge.visits)

        write_action(work.geometry, edge.mode, tree.points[edge_id], work.action)
        move.reward, outcome = _step(work, state, after)
        depth += 1

        if depth - past == work.rules.max_depth:
            node_id = NONE
        elif tree.observations.shape[1] > 0:
            node_id, move.reward, outcome = widened_child(
                tree, work, edge, after, move.reward, outcome
            )
        elif outcome == RUNNING:
            node_id = discrete_child(tree, work, edge, after)

    value = _estimate(work, work.states[depth], depth - past) if outcome == RUNNING else 0.0
    if work.tally[0].fault == 0:
        _back_up(tree, work, depth, value)


@inlined
def _back_up(tree: Tree, work: Workspace, depth: int, value: float) -> None:
    for level in range(depth - 1, -1, -1):
        move = work.path[level]
        node, edge = tree.nodes[move.node], tree.edges[move.edge]
        target = move.reward + work.model.discount * value
        node.visits += 1
        edge.visits += 1
        has_fallen = target < edge.value
        edge.value += (target - edge.value) / edge.visits
        ranking.rerank(tree, work.rules, node, move.edge)

        if node.best_edge == move.edge:
            if has_fallen:  # Only a ranked node repeats an action.
                node.best_edge = ranking.leader(tree, tree.values, node)
        elif node.best_edge == NONE or edge.value > tree.edges[node.best_edge].value:
            node.best_edge = move.edge
        value = tree.edges[node.best_edge].value if work.rules.is_bellman else target


@inlined
def _enter_scenario(work: Workspace, number: int) -> None:
    """Give the n-th try of every root action the same particle and the same noise."""
    work.noise[0] = scramble(work.scenarios + np.uint64(number))
    # Steps of the golden ratio spread the first tries evenly over the particles.
    place = (work.scenarios + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    particle = (np.int64(place) * len(work.belief)) >> 32
    calls.copy(work.belief[particle], work.states[0])


@inlined
def _step(work: Workspace, state: Floats, after: Floats) -> tuple[float, int]:
    work.tally[0].steps += 1
    reward, outcome = calls.step(work.model, work.noise, state, work.action, after)
    if math.isnan(reward):
        work.tally[0].fault = STEP
        return 0.0, calls.FAILURE
    return reward, outcome


@inlined
def _estimate(work: Workspace, state: Floats, depth: int) -> float:
    """The value of the leaf state: the problem's heuristic, or else a rollout of random actions."""
    if work.model.heuristic != 0:
        work.tally[0].estimates += 1
        value = calls.heuristic(work.model, work.noise, state, depth)
        if math.isnan(value):
            work.tally[0].fault = HEURISTIC
        return value
    value, weight, after = 0.0, 1.0, work.states[-1]
    for _ in range(depth, work.model.max_steps):
        draw_point(work.geometry, work.noise, work.point)
        mode = below(work.noise, len(work.geometry.modes))
        write_action(work.geometry, mode, work.point, work.action)
        reward, outcome = _step(work, state, after)
        value += weight * reward
        weight *= work.model.discount
        if outcome != RUNNING or weight < 0.01:
            break
        state, after = after, state
    return value
