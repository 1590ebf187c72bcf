"""How the rewards of a simulation go back up the tree."""

import math
from typing import Any

import numpy as np

from ..jit.compiler import inlined
from . import ranking
from .rules import ADVANTAGE, BELLMAN
from .tree import NONE, Tree
from .workspace import Workspace

_PRIOR_VISITS = 4.0


@inlined
def back_up(tree: Tree, work: Workspace, depth: int, value: float) -> None:
    gain, rules = value, work.rules
    for level in range(depth - 1, -1, -1):
        move = work.path[level]
        node, edge = tree.nodes[move.node], tree.edges[move.edge]
        target = move.reward + work.model.discount * value
        node.visits += 1
        edge.visits += 1
        if rules.is_scale_free or rules.backup == ADVANTAGE:
            sample = move.reward + work.model.discount * gain
            node.squares += (sample - edge.value) ** 2 * (1.0 - 1.0 / edge.visits)
        edge.value += (target - edge.value) / edge.visits
        ranking.rerank(tree, node, move.edge)

        if rules.backup == ADVANTAGE:
            node.baseline += (move.baseline - node.baseline) / node.visits
            value = _update_gain(tree, node, move.edge)
            gain = node.gain
        else:
            _follow_best(tree, node, move.edge)
            gain = value = tree.edges[node.best_edge].value if rules.backup == BELLMAN else target


@inlined
def _follow_best(tree: Tree, node: Any, edge_id: int) -> None:
    value, best = tree.edges[edge_id].value, tree.edges[node.best_edge].value
    if node.best_edge == edge_id:
        if np.float32(value) < node.runner_up:  # Only a ranked node repeats an action.
            other_id, node.runner_up = ranking.best_other(tree, node, edge_id)
            if np.float32(value) < node.runner_up:
                node.best_edge = other_id
    elif node.best_edge == NONE:
        node.best_edge, node.runner_up = edge_id, -math.inf
    else:
        node.runner_up = max(node.runner_up, np.float32(min(value, best)))
        node.best_edge = edge_id if value > best else node.best_edge


@inlined
def _update_gain(tree: Tree, node: Any, edge_id: int) -> float:
    """Take the surest action's advantage as the node's. Returns the sample for the edge above.

    That sample also corrects all that the node has passed up before, so Q is never out of date.
    """
    edge, best = tree.edges[edge_id], tree.edges[node.best_edge]
    if node.best_edge != edge_id:
        doubt = ranking.noise_of(node)
        if node.best_edge == NONE or _surely(edge, doubt) > _surely(best, doubt):
            node.best_edge, best = edge_id, edge
    earlier = node.gain
    # The heuristic counts as a few samples of no advantage, which damps a lucky first try.
    node.gain = best.value * best.visits / (best.visits + _PRIOR_VISITS)
    return float(node.gain + node.visits * (node.gain - earlier))


@inlined
def _surely(edge: Any, doubt: float) -> float:
    return float(edge.value - doubt / math.sqrt(edge.visits))
