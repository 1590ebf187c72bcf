"""Reading the root's choice, and moving the root down after a real step."""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit.calls import copy, key_of
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.memory import Floats32, Records
from .geometry import Geometry, read_action, write_action
from .observations import find_child
from .rules import Rules
from .tree import NONE, ROOT, UNMEASURED, Tree
from .voronoi import squared_distance

CANDIDATE = np.dtype([("visits", "i8"), ("value", "f8"), ("cell_size", "f8"), ("split_from", "i8")])
_SAME_POINT = 1e-6
_GUESS_VISITS = 4


@entry_point
def choose(tree: Tree, rules: Rules) -> tuple[float, int]:
    """The best score Q - caution C / sqrt(N) among the root's edges, and the edge that has it."""
    root = tree.nodes[ROOT]
    doubt = rules.caution * (rules.exploration if rules.exploration >= 0.0 else root.exploration)
    best_id, best_score = NONE, -math.inf
    for rank in range(root.edges):
        slot = root.first_slot + rank
        if tree.values[slot] >= np.float32(best_score):
            edge = tree.edges[tree.slot_edges[slot]]
            score = edge.value - doubt / math.sqrt(edge.visits)
            if score > best_score:
                best_id, best_score = tree.slot_edges[slot], score
    return best_score + root.baseline, best_id


@entry_point
def follow_branch(tree: Tree, edge_id: int, branch: NDArray[np.uint32], baselines: Floats) -> int:
    """Write the edges from this one down through the most visited children. Returns how many."""
    length, likeliest = 0, ROOT
    while edge_id != NONE and length < len(branch):
        branch[length], baselines[length] = edge_id, tree.nodes[likeliest].baseline
        length += 1
        likeliest, child = NONE, tree.edges[edge_id].child
        while child != NONE:
            if tree.nodes[child].visits > tree.nodes[likeliest].visits:
                likeliest = child
            child = tree.nodes[child].sibling
        edge_id = tree.nodes[likeliest].best_edge
    return length


@entry_point
def describe(
    tree: Tree, geometry: Geometry, ids: NDArray[np.uint32], actions: Floats, rows: Records
) -> None:
    for i in range(len(ids)):
        edge, row = tree.edges[ids[i]], rows[i]
        write_action(geometry, edge.mode, tree.points[ids[i]], actions[i])
        row.visits, row.value = edge.visits, edge.value
        row.split_from = -1 if edge.source == NONE else tree.edges[edge.source].rank
        # A cell that has yet to be measured is no larger than the one that it was cut from.
        while edge.diameter == UNMEASURED and edge.source != NONE:
            edge = tree.edges[edge.source]
        row.cell_size = 1.0 if edge.diameter == UNMEASURED else edge.diameter


@entry_point
def find_action(tree: Tree, geometry: Geometry, action: Floats, point: Floats32) -> int:
    """The root's edge for this action, or NONE."""
    mode = read_action(geometry, action, point)
    edge_id = tree.nodes[ROOT].first_edge
    while edge_id != NONE:
        edge = tree.edges[edge_id]
        if edge.mode == mode and squared_distance(tree.points[edge_id], point) < _SAME_POINT**2:
            break
        edge_id = edge.next
    return int(edge_id)


@entry_point
def move_root(tree: Tree, edge_id: int, observation: Floats, into: Tree) -> None:
    """Copy what lies below the edge and the observation, if anything, into a cleared tree."""
    child = find_child(tree, tree.edges[edge_id], key_of(observation))
    if child != NONE:
        _copy_subtree(tree, child, into)


@entry_point
def loosen_root(tree: Tree) -> None:
    """Keep the root's actions and values as a first guess, which a few simulations can outweigh."""
    root = tree.nodes[ROOT]
    root.visits = root.ranked_at = 0
    edge_id = root.first_edge
    while edge_id != NONE:
        edge = tree.edges[edge_id]
        edge.visits, edge.child, edge.children = min(edge.visits, _GUESS_VISITS), NONE, 0
        edge.turn, edge.widen_at = NONE, 0.0
        root.visits += edge.visits
        edge_id = edge.next


@inlined
def _copy_subtree(tree: Tree, top: int, into: Tree) -> None:
    """Breadth first: a copied node still links into the old tree until its turn comes."""
    usage = into.usage[0]
    into.nodes[ROOT] = tree.nodes[top]
    into.nodes[ROOT].sibling = NONE
    node_id = ROOT
    while node_id < usage.nodes:
        node, first = into.nodes[node_id], usage.edges
        old_id = node.first_edge
        while old_id != NONE:
            old, edge = tree.edges[old_id], into.edges[usage.edges]
            into.edges[usage.edges] = old
            copy(tree.points[old_id], into.points[usage.edges])
            usage.edges += 1
            edge.next = _moved(tree, old.next, first)
            edge.source = _moved(tree, old.source, first)
            edge.newest = _moved(tree, old.newest, first)
            edge.older = _moved(tree, old.older, first)
            child, edge.child = old.child, NONE
            while child != NONE:
                into.nodes[usage.nodes] = tree.nodes[child]
                into.nodes[usage.nodes].sibling, edge.child = edge.child, usage.nodes
                usage.nodes += 1
                child = tree.nodes[child].sibling
            old_id = old.next
        node.first_edge = _moved(tree, node.first_edge, first)
        node.last_edge = _moved(tree, node.last_edge, first)
        node.best_edge = _moved(tree, node.best_edge, first)
        node.refining = _moved(tree, node.refining, first)
        node.waiting = _moved(tree, node.waiting, first)
        node.slots = 0
        node_id += 1


@inlined
def _moved(tree: Tree, edge_id: int, first: int) -> int:
    """An edge's new id: the copies of a node's edges lie side by side from `first` on."""
    return NONE if edge_id == NONE else first + tree.edges[edge_id].rank
