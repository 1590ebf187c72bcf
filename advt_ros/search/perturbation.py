"""New actions near the good ones. Cells alone close in on a peak too slowly in many dimensions."""

import math
from typing import Any

from ..jit import calls
from ..jit.compiler import inlined
from ..jit.lanes import WIDTH, lane_of, largest, load
from ..jit.random import log_uniform, normal, uniform
from .geometry import onto_axis, read_action
from .rules import ADVT
from .tree import Tree
from .workspace import Workspace

_PERTURBATIONS = 0.7  # for each axis, times the root of the visits
_ADVISED, _RECOMBINED = 0.3, 0.7  # shares of those
_SHORTEST_STEP, _LONGEST_STEP, _LONGEST_JITTER = 0.01, 0.3, 0.1  # as shares of an axis
_PARENTS, _SPREAD = 8, 1.5


@inlined
def is_due(work: Workspace, node: Any) -> bool:
    if node.edges == 0:
        return work.kernels.action != 0
    is_free = work.rules.refinement < 0.0 and work.rules.solver == ADVT
    return bool(
        is_free and node.perturbations**2 < (_PERTURBATIONS * len(work.point)) ** 2 * node.visits
    )


@inlined
def write_action(tree: Tree, work: Workspace, node: Any, depth: int) -> int:
    """Write the value function's action, or one near the best, as a point; return its mode."""
    node.perturbations += 1
    # At the root the proposal is always the same.
    asks = node.edges == 0 or (depth > 0 and uniform(work.rng) < _ADVISED)
    if work.kernels.action != 0 and asks:
        calls.first_action(work.kernels, work.rng, work.states[depth], depth, work.action)
        return read_action(work.geometry, work.action, work.point)
    calls.copy(tree.points[node.best_edge], work.point)
    recombines = node.edges >= 2 * WIDTH and uniform(work.rng) < _RECOMBINED
    if recombines:
        _recombine(tree, work, node)
    size = log_uniform(work.rng, _SHORTEST_STEP, _LONGEST_JITTER if recombines else _LONGEST_STEP)
    for i in range(len(work.point)):
        axis = work.geometry.axes[i]
        work.point[i] = onto_axis(axis, work.point[i] + size * axis.extent * normal(work.rng))
    return int(tree.edges[node.best_edge].mode)


@inlined
def _recombine(tree: Tree, work: Workspace, node: Any) -> None:
    """Draw from a Gaussian that has the shape of the winners of the newest blocks of actions."""
    blocks = node.edges // WIDTH
    end, parents = node.first_slot // WIDTH + blocks, min(blocks, _PARENTS)
    best = tree.points[node.best_edge]
    for block in range(end - parents, end):
        values = load(tree.values, block * WIDTH)
        lane = lane_of(values, largest(values))
        parent = tree.points[tree.slot_edges[block * WIDTH + lane]]
        weight = 1.0 / parents + _SPREAD * normal(work.rng) / math.sqrt(parents)
        for i in range(len(work.point)):
            work.point[i] += weight * (parent[i] - best[i])
